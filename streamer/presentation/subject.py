"""One subject's final events, as a report shows them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from streamer.core.events import Event
from streamer.presentation.words import as_date, is_dated


@dataclass(frozen=True, eq=False)
class WindowFinals:
    """The event that closed a window, and the finals that the window gave."""

    closed: Event
    finals: list[Event]

    def of_type(self, kind: str) -> list[Event]:
        return [event for event in self.finals if event.type == kind]


@dataclass(eq=False)
class SubjectResults:
    """`finals` are in the order of their decision. The page counts seconds from `origin`.

    An analysis gets only its own events, and in `settings` those that it may have run with, newest first.
    """

    name: str
    origin: float = 0.0
    finals: list[Event] = field(default_factory=list)
    windows: list[WindowFinals] = field(default_factory=list)
    settings: Sequence[Any] = ()

    def of_type(self, *kinds: str) -> list[Event]:
        return [event for event in self.finals if event.type in kinds]

    def span(self, start: float, end: float) -> str:
        """A stretch of time in words."""
        dated = f" ({as_date(start)})" if is_dated(start) else ""
        return f"{start - self.origin:.1f}–{end - self.origin:.1f} s{dated}"
