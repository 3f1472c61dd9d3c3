"""What an output folder holds, subject by subject."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from replay.errors import InputError
from replay.recording import Recording
from replay.store.reading import open_stored
from streamer.core.events import Event
from streamer.offline.inspection.text import as_date, is_dated
from streamer.storage.event_file import read_events
from streamer.storage.folder import Folder

log = logging.getLogger(__name__)

_BUILT_IN = ("movement", "gait", "tug", "cimap")


@dataclass(frozen=True, eq=False)
class WindowFinals:
    """The event that closed a window, and the finals that the window gave."""

    closed: Event
    finals: list[Event]

    def of_type(self, kind: str) -> list[Event]:
        return [event for event in self.finals if event.type == kind]


@dataclass(eq=False)
class SubjectResults:
    """`finals` are in the order of their decision. `unsettled` are the ids that are still provisional.

    A plug-in may give its events a built-in type with other fields, so their ids are noted in `of_plugins`.
    """

    name: str
    recordings: dict[str, Recording] = field(default_factory=dict)  # by file name, oldest first
    finals: list[Event] = field(default_factory=list)
    verdicts: list[WindowFinals] = field(default_factory=list)
    unsettled: set[str] = field(default_factory=set)
    of_plugins: set[str] = field(default_factory=set)

    def of_type(self, *kinds: str) -> list[Event]:
        return [event for event in self.finals if event.type in kinds and event.id not in self.of_plugins]

    @cached_property
    def origin(self) -> float:
        """What the page counts seconds from: the first sample where times are Unix times, else zero."""
        starts = [each.start for each in self.recordings.values()] + [event.start for event in self.finals]
        return first if is_dated(first := min(starts, default=0.0)) else 0.0

    def span(self, start: float, end: float) -> str:
        """A stretch of time in words."""
        dated = f" ({as_date(start)})" if is_dated(start) else ""
        return f"{start - self.origin:.1f}–{end - self.origin:.1f} s{dated}"


@dataclass(frozen=True)
class FolderContents:
    """`runs` are the manifest's; `problems` are what the reader must know before all else."""

    name: str
    runs: list[dict[str, Any]]
    subjects: list[SubjectResults]
    problems: list[str]

    def warn(self, problem: str) -> None:
        if problem not in self.problems:
            log.warning("%s", problem)
            self.problems.append(problem)


def read_session(folder: Folder) -> FolderContents:
    """Takes no lock, and reads no samples."""
    session = FolderContents(folder.path.resolve().name, folder.manifest()["runs"], [], [])
    subjects = _read_events(folder) if folder.events.exists() else {}
    for path in folder.recordings():
        try:
            recording = open_stored(path)
        except InputError as error:  # the events still make a report
            session.warn(str(error))
            continue
        subjects.setdefault(recording.subject, SubjectResults(recording.subject)).recordings[path.name] = (
            recording
        )
    session.subjects.extend(subjects[name] for name in sorted(subjects))
    return session


def _read_events(folder: Folder) -> dict[str, SubjectResults]:
    """An event may be in the file twice: after a crash, or from windows that overlap."""
    subjects: dict[str, SubjectResults] = {}
    first_windows: dict[str, str | None] = {}
    waiting: dict[str | None, dict[str, Event]] = defaultdict(dict)
    for event in read_events(folder.events):
        if event.subject not in subjects:
            subjects[event.subject] = SubjectResults(event.subject)
        subject, new = subjects[event.subject], event.id not in first_windows
        resent = not new and first_windows[event.id] == event.window
        first_windows.setdefault(event.id, event.window)
        subject.unsettled.difference_update(event.supersedes)
        if new and event.status == "provisional":
            subject.unsettled.add(event.id)
        if event.status != "final":
            continue
        if new:
            subject.finals.append(event)
        if event.type != "window" and event.window and not resent:
            waiting[event.window][event.id] = event
        # Where a sender's clock restarts, two different windows can begin at one time and so share an id.
        elif event.data.get("state") == "closed" and (new or event.window in waiting):
            finals = waiting.pop(event.window, {})
            if event.data["analysis"] in _BUILT_IN:
                subject.verdicts.append(WindowFinals(event, list(finals.values())))
            else:
                subject.of_plugins.update(finals)
    return subjects
