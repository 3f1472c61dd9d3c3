"""A result that can be shown on its signals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from streamer.core.events import Event
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.markup import caption, doubt_note, fold, note
from streamer.presentation.subject import SubjectResults, WindowFinals

MOST_FIGURES = 120
"""Of each kind, in a report."""

_OPENED = 3


@dataclass(eq=False)
class Result:
    """An event, or one `part` of it, that may get figures. Only the longest are `chosen`."""

    event: Event
    window: WindowFinals
    part: str = ""
    chosen: bool = False
    figures: list[Element] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return self.event.end - self.event.start


def each_event(subject: SubjectResults, kind: str) -> list[Result]:
    windows = {event.id: window for window in reversed(subject.windows) for event in window.of_type(kind)}
    return [Result(event, windows[event.id]) for event in subject.of_type(kind) if event.id in windows]


def folds(
    results: Sequence[Result],
    title: Callable[[int, Event], str],
    tables: Callable[[Result], list[Element]] = lambda result: [],
) -> list[Element]:
    """A fold for each chosen result, numbered as in the table of all. The longest are open."""
    chosen = [result for result in results if result.chosen]
    opened = sorted(chosen, key=lambda result: (not result.figures, -result.seconds))[:_OPENED]
    parts = []
    for number, result in enumerate(results, 1):
        if result.chosen:
            figures = result.figures or [note("No figure: its samples were not found in a recording.")]
            doubtful = DoubtfulFigures.of(result.event.data)
            heading = title(number, result.event) + " (with doubtful figures)" * bool(doubtful)
            parts.append(fold(heading, [*figures, *doubt_note(doubtful), *tables(result)], result in opened))
    if len(chosen) < len(results):
        limit = f"a report draws the {MOST_FIGURES} longest, shared among its subjects"
        parts.append(caption(f"No figure for {len(results) - len(chosen):,} of {len(results):,}: {limit}."))
    return parts
