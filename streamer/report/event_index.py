"""Where each final event lies in `events.jsonl`, so that a report can read months of them a few at a time.

One pass over the file fills a temporary SQLite database. Memory holds only the windows that are open at
that point of the file, and later eight bytes for each event of a sequence that is in use.
"""

import math
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import msgspec

from replay.errors import InputError
from streamer.core.events import Event, decode_event
from streamer.presentation.sequences import OnDemand
from streamer.presentation.subject import WindowFinals
from streamer.presentation.words import is_dated

_SETUP = """
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -16000;
CREATE TABLE ids (id TEXT PRIMARY KEY, place INTEGER) WITHOUT ROWID;
CREATE TABLE finals (part INTEGER, type TEXT, place INTEGER, start REAL,
    PRIMARY KEY (part, type, place)) WITHOUT ROWID;
CREATE TABLE analyses (window TEXT PRIMARY KEY, analysis TEXT) WITHOUT ROWID;
CREATE TABLE windows (place INTEGER PRIMARY KEY, part INTEGER, id TEXT, start REAL, stop REAL, since REAL,
    finals BLOB);
CREATE INDEX windows_by_part ON windows (part);
CREATE INDEX windows_by_id ON windows (id);
"""

Seconds = tuple[float, float]
ALWAYS: Seconds = (-math.inf, math.inf)


@dataclass
class Extent:
    """The earliest and the latest of some times."""

    first: float = math.inf
    last: float = -math.inf

    @property
    def ends(self) -> tuple[float, ...]:
        """Both, or neither before the first time is added."""
        return (self.first, self.last) if self.first <= self.last else ()

    def add(self, t: float) -> None:
        self.first, self.last = min(self.first, t), max(self.last, t)


class IndexedPart:
    """The finals of one subject and analysis, or the subject's notices. Times are those of their starts."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.types: dict[str, None] = {}
        self.dated, self.undated = Extent(), Extent()


class EventIndex:
    """An event may be in the file twice: after a crash, or from windows that overlap. It counts once.

    `parts` are by subject and then by analysis, with None for the notices: gaps, the sensors' states, and
    what is said about windows. A plug-in may give its events one of our types with other fields, so events
    go to an analysis by their window and not by their type. `unsettled` has the starts of each subject's
    events that are still provisional.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self.parts: dict[str, dict[str | None, IndexedPart]] = defaultdict(dict)
        self.unsettled: dict[str, dict[str, float]] = defaultdict(dict)
        self._database = database
        self._file: BinaryIO | None = None
        self._count = 0
        self._analysis: tuple[str | None, str] = (None, "")  # of the window that was last asked about
        self._waiting: dict[str, dict[str, int]] = defaultdict(dict)  # by open window: its finals' places
        self._cut: dict[tuple[int, object], float] = {}  # by track: since when its windows have been cut
        database.executescript(_SETUP)

    def read(self, file: BinaryIO) -> None:
        """Take in the whole lines of a file that may still be growing. It must stay open."""
        self._file, place = file, 0
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                break
            if line.strip():
                try:
                    self._add(decode_event(line), place)
                except msgspec.DecodeError as error:
                    raise InputError(f"{file.name}, line {number}: not an event ({error})") from None
            place += len(line)
        self._database.commit()

    def part(self, subject: str, analysis: str | None) -> IndexedPart:
        own = self.parts[subject]
        if analysis not in own:
            self._count += 1
            own[analysis] = IndexedPart(self._count)
        return own[analysis]

    def finals(self, part: IndexedPart, types: Sequence[str], within: Seconds) -> Sequence[Event]:
        """Those that start within these times, in the file's order."""
        among = ", ".join("?" * len(types))
        query = f"SELECT place FROM finals WHERE part = ? AND type IN ({among}) AND start >= ? AND start < ?"
        return OnDemand(self._event, self._places(query, part.number, *types, *within))

    def windows(self, part: IndexedPart, within: Seconds) -> Sequence[WindowFinals]:
        """The closed ones that reach into these times."""
        query = "SELECT place FROM windows WHERE part = ? AND stop >= ? AND start < ?"
        return OnDemand(self._window, self._places(query, part.number, *within))

    def windows_with_id(self, window: str | None) -> list[WindowFinals]:
        return list(map(self._window, self._places("SELECT place FROM windows WHERE id = ?", window)))

    def _places(self, query: str, *values: object) -> Sequence[int]:
        return array("q", (place for (place,) in self._database.execute(f"{query} ORDER BY place", values)))

    def _event(self, place: int) -> Event:
        assert self._file is not None
        self._file.seek(place)
        return decode_event(self._file.readline())

    def _window(self, place: int) -> WindowFinals:
        query = "SELECT since, finals FROM windows WHERE place = ?"
        since, finals = self._database.execute(query, (place,)).fetchone()
        return WindowFinals(self._event(place), OnDemand(self._event, array("q", finals)), since)

    # Filling it

    def _add(self, event: Event, place: int) -> None:
        notices, unsettled = self.part(event.subject, None), self.unsettled[event.subject]
        for superseded in event.supersedes:
            unsettled.pop(superseded, None)
        if event.status == "provisional":
            unsettled[event.id] = event.start
        if event.status != "final":
            return
        new = self._database.execute("INSERT OR IGNORE INTO ids VALUES (?, ?)", (event.id, place)).rowcount
        if not event.window:
            if new:
                self._file_under(notices, event, place)
            return
        about_window = event.type == "window" and "analysis" in event.data
        if about_window:
            self._analysis = event.window, event.data["analysis"]
            self._database.execute("REPLACE INTO analyses VALUES (?, ?)", self._analysis)
        own = self.part(event.subject, self._analysis_of(event.window))
        if new:
            self._file_under(own, event, place)
            if event.type == "sensor" or (about_window and "message" in event.data):
                self._file_under(notices, event, place)
        if about_window:
            # Under `id_version` 1, two windows that begin at one time of a clock that restarted share an id.
            if event.data["state"] == "closed" and (new or event.window in self._waiting):
                self._close(own, event, place)
        elif event.type != "sensor" and (new or self._first_window(event) != event.window):
            self._waiting[event.window][event.id] = place

    def _file_under(self, part: IndexedPart, event: Event, place: int) -> None:
        row = part.number, event.type, place, event.start
        self._database.execute("INSERT INTO finals VALUES (?, ?, ?, ?)", row)
        part.types[event.type] = None
        (part.dated if is_dated(event.start) else part.undated).add(event.start)

    def _analysis_of(self, window: str) -> str:
        if window != self._analysis[0]:
            query = "SELECT analysis FROM analyses WHERE window = ?"
            self._analysis = window, (self._database.execute(query, (window,)).fetchone() or ("",))[0]
        return self._analysis[1]

    def _first_window(self, event: Event) -> str | None:
        """That of the event's first appearance."""
        assert self._file is not None
        (place,) = self._database.execute("SELECT place FROM ids WHERE id = ?", (event.id,)).fetchone()
        reading = self._file.tell()
        window = self._event(place).window
        self._file.seek(reading)
        return window

    def _close(self, part: IndexedPart, closed: Event, place: int) -> None:
        track = part.number, closed.data.get("track")
        since = min(self._cut.pop(track, math.inf), closed.start)
        if closed.data.get("reason") == "max_length":
            self._cut[track] = since
        finals = array("q", self._waiting.pop(closed.window or "", {}).values()).tobytes()
        row = place, part.number, closed.window, closed.start, closed.end, since, finals
        self._database.execute("INSERT INTO windows VALUES (?, ?, ?, ?, ?, ?, ?)", row)


@contextmanager
def indexed(events: Path, scratch: Path) -> Iterator[EventIndex]:
    """The index of an events file, which need not exist. Its database lies in the folder `scratch`."""
    with ExitStack() as stack:
        try:
            index = EventIndex(stack.enter_context(closing(sqlite3.connect(scratch / "index.sqlite"))))
            if events.exists():
                index.read(stack.enter_context(events.open("rb")))
            yield index
        except sqlite3.OperationalError as error:  # such as a full disk
            raise OSError(f"{events.parent}: the report cannot keep its index here ({error})") from None
