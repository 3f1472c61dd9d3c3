"""The little that is kept of each subject's events, so that a page opened late has something to show."""

import math
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec

from streamer.analyses.event_types import event_type
from streamer.core.events import Event
from streamer.runtime.processor import Processor
from streamer.storage.journal import EventRow

SPAN_S = 30.0  # of signal on the page

_MOST_MARKS = 200
_MOST_ROWS = 10
_MOST_PENDING = 4096  # of one type; a window of the longest default length holds half as many steps
_MOST_STREAMS = 64
_CLOCK_WENT_BACK_S = 10.0


class EventMark(NamedTuple):
    """An event as it is drawn on the signals. `where` is its location, side or kind."""

    type: str
    status: str
    start: float
    end: float
    where: Any


@dataclass
class StreamNotes:
    """What the notices have said about a stream."""

    silent: bool = False
    too_slow: bool = False
    gaps: int = 0
    lost_s: float = 0.0


class Digest:
    """One subject's latest events and counts.

    `version` changes with every event. What is superseded leaves `marks`, `rows`, `live` and `pending`.
    """

    def __init__(self) -> None:
        self.version = 0
        self.began = time.time()
        self.marks: dict[str, EventMark] = {}
        self.rows: dict[str, Event] = {}
        self.last: dict[str, Event] = {}
        self.live: dict[str, Event] = {}
        self.finals: Counter[str] = Counter()
        self.pending: defaultdict[str, set[str]] = defaultdict(set)
        self.streams: dict[str, StreamNotes] = {}
        self.newest = -math.inf

    def add(self, event: Event) -> None:
        self.version += 1
        if event.type in ("sensor", "gap"):
            self._note_stream(event)
        kind = event_type(event.type)
        if kind.card:
            event = msgspec.structs.replace(event, data=kind.card(event.data))
        self.newest = max(self.newest, event.decided_at)
        for gone in event.supersedes:
            self.marks.pop(gone, None)
            self.rows.pop(gone, None)
            for ids in self.pending.values():
                ids.discard(gone)
        if event.supersedes:
            self.live = {name: kept for name, kept in self.live.items() if kept.id not in event.supersedes}
        if event.status == "provisional":
            if kind.live and kind.live(event):
                self.live[event.type] = event
            if len(self.pending[event.type]) < _MOST_PENDING:
                self.pending[event.type].add(event.id)
        elif event.status == "final":
            self.finals[event.type] += 1
            if kind.card:
                self.last[event.type] = event
        if kind.marked and event.end > self.newest - SPAN_S:
            self._mark(event)
        if kind.listed or event.data.get("message"):
            self.add_row(event)

    def add_row(self, event: Event) -> None:
        """The oldest of the commonest type makes room, so that a run of one type hides no other."""
        self.version += 1
        if len(self.rows) >= _MOST_ROWS:
            types = [row.type for row in self.rows.values()]
            commonest = max(dict.fromkeys(types), key=types.count)
            del self.rows[min((row.end, row.id) for row in self.rows.values() if row.type == commonest)[1]]
        self.rows[event.id] = event

    def _mark(self, event: Event) -> None:
        data, marks = event.data, self.marks
        where = data.get("location") or data.get("side") or data.get("kind")
        marks[event.id] = EventMark(event.type, event.status, event.start, event.end, where)
        while len(marks) > _MOST_MARKS or next(iter(marks.values())).end < self.newest - SPAN_S:
            del marks[next(iter(marks))]

    def _note_stream(self, event: Event) -> None:
        name, state = event.data.get("stream"), event.data.get("state")
        if not isinstance(name, str):
            return
        if name not in self.streams and len(self.streams) >= _MOST_STREAMS:
            del self.streams[next(iter(self.streams))]
        notes = self.streams.setdefault(name, StreamNotes())
        if event.type == "gap":
            notes.gaps += 1
            notes.lost_s += event.data.get("lost_s") or 0.0
        elif state == "online":
            notes.silent = False
            notes.too_slow &= "rate_hz" not in event.data  # if it still is, the next notice says so
            if event.start < self.newest - _CLOCK_WENT_BACK_S:  # as when the next file is replayed
                self.marks, self.rows, self.newest = {}, {}, event.start
        elif state == "silent":
            notes.silent = True
        elif state == "too_slow":
            notes.too_slow = True


class Digests:
    """A digest for each subject that the processor holds."""

    def __init__(self, processor: Processor) -> None:
        self._subjects = processor.subjects
        self._digests: dict[str, Digest] = {}

    def __len__(self) -> int:
        return len(self._digests)

    def of(self, name: str) -> Digest:
        if name not in self._digests:
            if len(self._digests) >= 2 * len(self._subjects):
                self._digests = {key: kept for key, kept in self._digests.items() if key in self._subjects}
            self._digests[name] = Digest()
        return self._digests[name]

    def on_events(self, events: list[tuple[Event, EventRow]]) -> None:
        for event, _ in events:
            self.of(event.subject).add(event)
