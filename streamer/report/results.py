"""A result that can be shown on its signals, and what an analysis must tell for that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from streamer.core.events import Event
from streamer.core.window import Window
from streamer.report.figures import SignalPlotter
from streamer.report.markup import caption, fold, note
from streamer.report.session import SubjectResults, WindowFinals

MOST_FIGURES = 120
"""Of each kind, in a report."""

_OPENED = 3


@dataclass(eq=False)
class Result:
    """A movement window, a bout or a test. One that was `chosen` has `figures` if its samples were found."""

    event: Event
    verdict: WindowFinals
    chosen: bool = False
    figures: list[Element] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return self.event.end - self.event.start


@dataclass(frozen=True)
class View:
    """`draw` takes a result, its window, the analysis' settings and the carry that the window began with.

    It draws up to `lines` signals, from `margin_s` before the result to as long after it.
    """

    results: Callable[[SubjectResults], list[Result]]
    draw: Callable[[Result, Window, Any, Any, SignalPlotter], list[Element]]
    lines: int
    margin_s: float = 0.0
    needs_carry: bool = False


def each_event(subject: SubjectResults, kind: str) -> list[Result]:
    verdicts = {
        event.id: verdict for verdict in reversed(subject.verdicts) for event in verdict.of_type(kind)
    }
    return [Result(event, verdicts[event.id]) for event in subject.of_type(kind) if event.id in verdicts]


def folds(
    results: Sequence[Result],
    title: Callable[[int, Event], str],
    tables: Callable[[Result], list[Element]],
) -> list[Element]:
    """A fold for each chosen result, numbered as in the table of all. The longest are open."""
    chosen = [result for result in results if result.chosen]
    opened = sorted(chosen, key=lambda result: (not result.figures, -result.seconds))[:_OPENED]
    parts = []
    for number, result in enumerate(results, 1):
        if result.chosen:
            figures = result.figures or [note("No figure: its samples were not found in a recording.")]
            parts.append(fold(title(number, result.event), [*figures, *tables(result)], result in opened))
    if len(chosen) < len(results):
        limit = f"a report draws the {MOST_FIGURES} longest, shared among its subjects"
        parts.append(caption(f"No figure for {len(results) - len(chosen):,} of {len(results):,}: {limit}."))
    return parts
