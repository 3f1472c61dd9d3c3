"""What an interrupted recording has reported already, so that its replay repeats nothing."""

import math
from collections.abc import Iterable

import msgspec

from streamer.core.events import Event
from streamer.core.window import PERIOD


class Reported:
    """The same version of the product decides the same events again, and their ids tell them."""

    def __init__(self) -> None:
        self.ids: set[str] = set()

    def note(self, event: Event) -> None:
        """Take the journal's next event."""
        self.ids.add(event.id)

    def new(self, events: Iterable[Event]) -> list[Event]:
        """Those that are still to be reported."""
        new = []
        for event in events:
            if event.id in self.ids:
                self.ids.discard(event.id)
            else:
                new.append(event)
        return new


class ReportedByOtherVersion(Reported):
    """Another version may have placed the same step a millisecond elsewhere, under another id.

    So what it had finished counts as reported, whatever the ids: each track up to the end of its last closed
    window, and the provisional events up to its last decision.
    """

    def __init__(self) -> None:
        super().__init__()
        self._decided_until = -math.inf
        self._closed_until: dict[tuple[str, str], float] = {}
        self._tracks: dict[str | None, tuple[str, str]] = {}  # by window
        self._periodic: set[tuple[str, str]] = set()
        self._unsettled: set[str] = set()

    def note(self, event: Event) -> None:
        super().note(event)
        self._settle(event)
        self._decided_until = max(self._decided_until, event.decided_at)
        if (track := self._track(event)) and event.type == "window" and event.data["state"] == "closed":
            self._closed_until[track] = event.end

    def new(self, events: Iterable[Event]) -> list[Event]:
        events = list(events)
        for event in events:
            self._track(event)
        new = []
        for event in super().new(events):
            open_ids = tuple(id_ for id_ in event.supersedes if id_ in self._unsettled)
            if open_ids if event.status == "retracted" else not self._finished(event):
                new.append(msgspec.structs.replace(event, supersedes=open_ids))
                self._settle(event)
        return new

    def _finished(self, event: Event) -> bool:
        if event.status == "provisional":
            return event.decided_at <= self._decided_until
        track = self._tracks.get(event.window)
        if track not in self._closed_until:
            return False
        if track in self._periodic:  # totals reach far back
            return event.decided_at <= self._closed_until[track]
        return (event.start + event.end) / 2 < self._closed_until[track]

    def _track(self, event: Event) -> tuple[str, str] | None:
        if event.type == "window" and "analysis" in event.data:
            self._tracks[event.window] = event.data["analysis"], event.data["track"]
            if event.data.get("reason") == PERIOD:
                self._periodic.add(self._tracks[event.window])
        return self._tracks.get(event.window)

    def _settle(self, event: Event) -> None:
        self._unsettled.difference_update(event.supersedes)
        if event.status == "provisional":
            self._unsettled.add(event.id)
