"""A result that can be shown on its signals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from streamer.core.events import Event
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.markup import caption, doubt_note, fold, note
from streamer.presentation.subject import SubjectResults, WindowFinals

MOST_FIGURES = 120
"""Of each kind, in a report."""


@dataclass(eq=False)
class Result:
    """An event, or one `part` of it, that may get figures. `number` is its place among its like, from 1."""

    event: Event
    window: WindowFinals
    part: str = ""
    number: int = 0
    figures: list[Element] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return self.event.end - self.event.start


class ChosenResults(list[Result]):
    """The few that get figures, in their order, out of `total`. `rule` says how they were chosen."""

    total = 0
    rule = ""
    opened = 3  # of their folds


def each_event(subject: SubjectResults, kind: str) -> Iterator[Result]:
    for event in subject.of_type(kind):
        windows = subject.windows_with_id(event.window)
        if len(windows) > 1:
            windows = [each for each in windows if any(final.id == event.id for final in each.finals)]
        if windows:
            yield Result(event, windows[0])


def folds(
    results: ChosenResults,
    title: Callable[[Result], str],
    tables: Callable[[Result], list[Element]] = lambda result: [],
) -> list[Element]:
    """A fold for each result. The longest are open."""
    opened = sorted(results, key=lambda result: (not result.figures, -result.seconds))[: results.opened]
    parts = []
    for result in results:
        figures = result.figures or [note("No figure: its samples were not found in a recording.")]
        doubtful = DoubtfulFigures.of(result.event.data)
        heading = title(result) + " (with doubtful figures)" * bool(doubtful)
        parts.append(fold(heading, [*figures, *doubt_note(doubtful), *tables(result)], result in opened))
    if others := results.total - len(results):
        parts.append(caption(f"No figure for {others:,} of {results.total:,}: {results.rule}."))
    return parts
