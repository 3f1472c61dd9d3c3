"""Score the methods on the reference recordings, and write the figures into docs/validation.md.

    python benchmarks/validate [DATA] [--only METHOD] [--no-write]

DATA is the folder of reference recordings (default: $KINESTREAM_DATA).

Every module in this folder whose name does not begin with `_` scores one method, and is found by itself.
It defines two names:

    TITLE = "Gait"                    # the heading of its section
    def report(data: Path) -> str     # the section's Markdown: how it was scored, and the tables

`events`, `pick`, `match`, `f1` and `table`, below, are for those modules. The page keeps each section
between two marker comments; a run replaces what lies between them and touches nothing else. A module that
lacks another program raises `Unavailable`: its section stays as it is, the others are still scored, and the
command exits with 1.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import replay
import streamer
from streamer.core.events import Event


class Unavailable(Exception):
    """A program to compare with cannot be installed or run. The message is one line."""


def events(source: Path | replay.Recording, *overrides: str) -> list[Event]:
    """What the real pipeline makes of a file or recording, with settings written as for `--set`."""
    settings = streamer.load_settings(config=None, overrides=list(overrides))
    recording = replay.open_recording(source, settings.files) if isinstance(source, Path) else source
    return list(streamer.analyze(recording, settings))


def pick(found: Iterable[Event], kind: str, status: str = "final") -> list[Event]:
    """The events of one type and status, in time order."""
    return sorted((e for e in found if e.type == kind and e.status == status), key=lambda e: e.start)


def match(found: Sequence[float], reference: Sequence[float], tolerance_s: float) -> list[tuple[int, int]]:
    """Pairs of (index in `found`, index in `reference`), nearest first, each index used at most once."""
    near = sorted(
        (abs(t - truth), i, j)
        for i, t in enumerate(found)
        for j, truth in enumerate(reference)
        if abs(t - truth) <= tolerance_s
    )
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for _, i, j in near:
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return sorted(pairs.items())


def f1(matched: int, found: int, reference: int) -> float:
    """The harmonic mean of precision and recall."""
    return 2 * matched / (found + reference) if found + reference else float("nan")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table whose columns line up on a terminal too. Format numbers before passing them."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
