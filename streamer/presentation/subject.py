"""One subject's final events, as a report shows them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from streamer.core.events import Event
from streamer.presentation.local_time import DateRange, clock_span, clock_time
from streamer.presentation.words import as_date, is_dated


@dataclass(frozen=True, eq=False)
class WindowFinals:
    """The event that closed a window, and the finals that the window gave.

    `since` is its start or, if it goes on from windows that reached the maximum length, that of the first.
    """

    closed: Event
    finals: Sequence[Event]
    since: float

    def of_type(self, kind: str) -> list[Event]:
        return [event for event in self.finals if event.type == kind]


@dataclass(eq=False)
class SubjectResults:
    """`finals` are in the order of their decision, and may be millions: go through them, and keep few.

    An analysis gets only its own events, and in `settings` those that it may have run with, newest first.
    The page gives clock times if there is a `zone`, and else counts seconds from `origin`. Of a subject who
    `spans_days` it shows less detail. `dates` are those that the report was asked for.
    """

    name: str
    origin: float = 0.0
    _finals: Sequence[Event] = ()  # a report's own subclass leaves them on disk
    settings: Sequence[Any] = ()
    zone: tzinfo | None = None
    spans_days: bool = False
    dates: DateRange = DateRange()  # noqa: RUF009 - it is frozen

    @property
    def finals(self) -> Sequence[Event]:
        return self._finals

    @property
    def windows(self) -> Sequence[WindowFinals]:
        return ()

    def types(self) -> list[str]:
        """Those of `finals`, in the order of their first appearance."""
        return list(dict.fromkeys(event.type for event in self.finals))

    def of_type(self, *kinds: str) -> Sequence[Event]:
        return [event for event in self.finals if event.type in kinds]

    def windows_with_id(self, window: str | None) -> list[WindowFinals]:
        """One, if it has closed. Under `id_version` 1, a clock that restarts can give two the same id."""
        return [each for each in self.windows if each.closed.window == window]

    def moment(self, t: float) -> str | float:
        """A time as a table shows it."""
        if self.zone is None:
            return t - self.origin
        return clock_time(t, self.zone) if is_dated(t) else f"{t:.2f} s"

    def span(self, start: float, end: float) -> str:
        """A stretch of time in words."""
        if self.zone and is_dated(start) and is_dated(end):
            return clock_span(start, end, self.zone)
        dated = f" ({as_date(start)})" if is_dated(start) else ""
        return f"{start - self.origin:.1f}–{end - self.origin:.1f} s{dated}"
