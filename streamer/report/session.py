"""What an output folder holds, subject by subject, on the dates that were asked for."""

import bisect
import functools
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, tzinfo
from typing import Any
from zoneinfo import ZoneInfoNotFoundError

from replay.errors import InputError
from replay.store.reading import open_stored
from replay.timing import zones
from replay.timing.unix_time import OLD_FILE_FROM_S
from streamer.core.events import Event
from streamer.presentation.local_time import DateRange
from streamer.presentation.section import Calendar, Section
from streamer.presentation.subject import SubjectResults, WindowFinals
from streamer.presentation.words import is_dated
from streamer.report.event_index import ALWAYS, EventIndex, Extent, IndexedPart, Seconds
from streamer.report.recordings import RecordingSummary
from streamer.report.sections import installed_sections, settings_of_runs
from streamer.storage.folder import Folder

log = logging.getLogger(__name__)

_DAYS_FROM_S = 12 * 3600  # no session in a lab is as long, wherever midnight falls
_VISITS_UNDER_S = 2 * 3600  # of samples in all


class IndexedResults(SubjectResults):
    """Results that stay in `events.jsonl` until they are used."""

    def __init__(self, name: str, index: EventIndex, part: IndexedPart) -> None:
        super().__init__(name)
        self.within = ALWAYS
        self._index, self._part = index, part

    @property
    def finals(self) -> Sequence[Event]:
        return self.of_type(*self._part.types)

    @property
    def windows(self) -> Sequence[WindowFinals]:
        return self._index.windows(self._part, self.within)

    def types(self) -> list[str]:
        return list(self._part.types)

    def of_type(self, *kinds: str) -> Sequence[Event]:
        return self._index.finals(self._part, kinds, self.within)

    def windows_with_id(self, window: str | None) -> list[WindowFinals]:
        return self._index.windows_with_id(window)


class StoredSubject(IndexedResults):
    """A subject's recordings, with their notices as `finals`, and what each analysis found in `by_analysis`.

    `dated` reaches over all their times that are dates, whichever were asked for.
    """

    def __init__(self, name: str, index: EventIndex, analyses: Sequence[str]) -> None:
        super().__init__(name, index, index.part(name, None))
        self.recordings: dict[str, RecordingSummary] = {}  # by file name, oldest first
        self.dated = Extent()
        names = dict.fromkeys([*(each for each in index.parts[name] if each is not None), *analyses])
        self.by_analysis = {each: IndexedResults(name, index, index.part(name, each)) for each in names}

    def of(self, analysis: str) -> SubjectResults:
        return self.by_analysis.get(analysis) or SubjectResults(self.name)

    def includes(self, t: float) -> bool:
        return self.within[0] <= t < self.within[1]

    @property
    def is_long(self) -> bool:
        """Whether the page shows only a little of their signals. A few short visits are shown in full."""
        sampled_s = sum(recording.sampled_s for recording in self.recordings.values())
        return self.spans_days and not 0 < sampled_s < _VISITS_UNDER_S

    def has_samples(self, t: float) -> bool:
        """Whether a recording that is still there holds this time."""
        after = bisect.bisect_right(self._by_start, t, key=lambda recording: recording.start)
        return after > 0 and t <= self._by_start[after - 1].end

    @functools.cached_property
    def _by_start(self) -> list[RecordingSummary]:
        return sorted(self.recordings.values(), key=lambda recording: recording.start)

    @property
    def unsettled(self) -> int:
        """How many of their events are still provisional."""
        return sum(map(self.includes, self._index.unsettled[self.name].values()))


@dataclass(frozen=True)
class FolderContents:
    """An output folder. `runs` are the manifest's; `problems` are what the reader must know first."""

    name: str
    runs: list[dict[str, Any]]
    dates: DateRange
    subjects: list[StoredSubject] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    sections: dict[str, Section] = field(default_factory=dict)  # by analysis, in the page's order

    @property
    def calendars(self) -> dict[str, Calendar]:
        return {name: section.calendar for name, section in self.sections.items() if section.calendar}

    def warn(self, problem: str) -> None:
        if problem not in self.problems:
            log.warning("%s", problem)
            self.problems.append(problem)


def read_session(folder: Folder, index: EventIndex, dates: DateRange) -> FolderContents:
    """Takes no lock, and reads no samples. Raises InputError if there is nothing on these dates."""
    session = FolderContents(folder.path.resolve().name, folder.manifest()["runs"], dates)
    session.sections.update(installed_sections(session.warn))
    recordings: dict[str, dict[str, RecordingSummary]] = defaultdict(dict)
    for path in folder.recordings():
        try:
            recording = open_stored(path)
        except InputError as error:  # the events still make a report
            session.warn(str(error))
            continue
        recordings[recording.subject][path.name] = RecordingSummary.of(path, recording)
    settings = {name: settings_of_runs(name, session.runs) for name in session.sections}
    absent, held = [], []
    for name in sorted({*index.parts, *recordings}):
        subject = StoredSubject(name, index, list(session.sections))
        subject.recordings = recordings[name]
        for analysis in session.sections:
            subject.of(analysis).settings, subject.of(analysis).dates = settings[analysis], dates
        zone, totals = _zone(session, subject), _dates_with_totals(session, subject)
        _place_in_time(session, subject, index, zone, bool(totals))
        held += totals or [zones.local_date(t, zone) for t in subject.dated.ends]
        if not dates or _narrow(session, subject, dates.seconds(zone)) or any(d in dates for d in totals):
            session.subjects.append(subject)
        else:
            absent.append(name)
    if dates and not session.subjects:
        known = f"its results are {DateRange(min(held), max(held))}" if held else "it holds no dates at all"
        raise InputError(f"{folder.path} holds nothing {dates}; {known}")
    if absent:
        session.warn(f"Left out, as they have no results {dates}: {', '.join(absent)}.")
    return session


def _dates_with_totals(session: FolderContents, subject: StoredSubject) -> list[date]:
    return [day for name, own in session.calendars.items() for day in own.dates(subject.of(name))]


def _zone(session: FolderContents, subject: StoredSubject) -> tzinfo:
    """That of the subject's totals, or else of their facts, or else of the settings."""
    calendars = [(own, subject.of(name)) for name, own in session.calendars.items()]
    names = [
        *(own.timezone(results) for own, results in calendars),
        *(recording.person.timezone for recording in reversed(subject.recordings.values())),
        *(own.default_timezone(results) for own, results in calendars),
    ]
    name = next(filter(None, names), "UTC")
    try:
        return zones.zone(name)
    except (ZoneInfoNotFoundError, ValueError):
        session.warn(f"This machine does not know the time zone {name}, so clock times are in UTC.")
        return UTC


def _place_in_time(
    session: FolderContents, subject: StoredSubject, index: EventIndex, zone: tzinfo, has_totals: bool
) -> None:
    """Decide how the page tells the subject's times."""
    dated, undated = subject.dated, Extent()
    times = [t for recording in subject.recordings.values() for t in (recording.start, recording.end)]
    for analysis, part in index.parts[subject.name].items():
        if analysis not in session.calendars:  # totals start at midnight, when nothing need have happened
            times += [*part.dated.ends, *part.undated.ends]
    for t in times:
        (dated if is_dated(t) else undated).add(t)
    spans_days = any(each.last - each.first >= _DAYS_FROM_S for each in (dated, undated))
    by_clock = has_totals or dated.last - dated.first >= _DAYS_FROM_S
    first = min(times, default=0.0)
    for results in (subject, *subject.by_analysis.values()):
        results.origin = first if is_dated(first) and not by_clock else 0.0
        results.zone, results.spans_days = zone if by_clock else None, spans_days


def _narrow(session: FolderContents, subject: StoredSubject, within: Seconds) -> bool:
    """Leave the subject only what lies within these times, and tell whether that is anything."""
    start, end = subject.within = max(within[0], OLD_FILE_FROM_S), within[1]
    narrowed = [own for name, own in subject.by_analysis.items() if name not in session.calendars]
    for own in narrowed:
        own.within = subject.within
    recordings = subject.recordings.items()
    subject.recordings = {file: each for file, each in recordings if each.start < end and each.end >= start}
    edges = (t for each in subject.recordings.values() for t in (each.start, each.end))
    return any(map(subject.includes, edges)) or any(own.finals for own in narrowed)
