"""Which figures of a `tug` event rest on a transition that was guessed. Older events have none."""

from collections.abc import Mapping
from typing import Any

from algorithms.tug.landmarks import PHASES


def guessed_figures(data: Mapping[str, Any]) -> list[str]:
    """The phases that begin or end at such a transition, then `total` if the test does."""
    guessed = set(data.get("guessed_transitions") or ())
    phases = [phase for number, phase in enumerate(PHASES) if guessed & {number, number + 1}]
    return [*phases, "total"] if guessed & {0, len(PHASES)} else phases


def explanation(data: Mapping[str, Any]) -> str:
    """The test's `doubts` as one text."""
    return " ".join(map(str, data.get("doubts") or ()))
