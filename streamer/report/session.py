"""What an output folder holds, subject by subject."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from replay.errors import InputError
from replay.recording import Recording
from replay.store.reading import open_stored
from streamer.core.events import Event
from streamer.presentation.section import Section
from streamer.presentation.subject import SubjectResults, WindowFinals
from streamer.presentation.words import is_dated
from streamer.report.sections import installed_sections, settings_of_runs
from streamer.storage.event_file import read_events
from streamer.storage.folder import Folder

log = logging.getLogger(__name__)


@dataclass(eq=False)
class StoredSubject(SubjectResults):
    """A subject's recordings, with their notices as `finals`, and what each analysis found in `by_analysis`.

    A plug-in may give its events one of our types with other fields, so events go by window and not by type.
    """

    recordings: dict[str, Recording] = field(default_factory=dict)  # by file name, oldest first
    by_analysis: dict[str, SubjectResults] = field(default_factory=dict)
    unsettled: set[str] = field(default_factory=set)  # the ids that are still provisional

    def of(self, analysis: str) -> SubjectResults:
        if analysis not in self.by_analysis:
            self.by_analysis[analysis] = SubjectResults(self.name)
        return self.by_analysis[analysis]


@dataclass(frozen=True)
class FolderContents:
    """An output folder. `runs` are the manifest's; `problems` are what the reader must know first."""

    name: str
    runs: list[dict[str, Any]]
    subjects: list[StoredSubject] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    sections: dict[str, Section] = field(default_factory=dict)  # by analysis, in the page's order

    def warn(self, problem: str) -> None:
        if problem not in self.problems:
            log.warning("%s", problem)
            self.problems.append(problem)


def read_session(folder: Folder) -> FolderContents:
    """Takes no lock, and reads no samples."""
    session = FolderContents(folder.path.resolve().name, folder.manifest()["runs"])
    session.sections.update(installed_sections(session.warn))
    subjects = _read_events(folder) if folder.events.exists() else {}
    for path in folder.recordings():
        try:
            recording = open_stored(path)
        except InputError as error:  # the events still make a report
            session.warn(str(error))
            continue
        subject = subjects.setdefault(recording.subject, StoredSubject(recording.subject))
        subject.recordings[path.name] = recording
    session.subjects.extend(subjects[name] for name in sorted(subjects))
    settings = {name: settings_of_runs(name, session.runs) for name in session.sections}
    for subject in session.subjects:
        parts = [subject, *subject.by_analysis.values()]
        starts = [each.start for each in subject.recordings.values()]
        first = min(starts + [event.start for part in parts for event in part.finals], default=0.0)
        subject.origin = first if is_dated(first) else 0.0
        for name in session.sections:
            subject.of(name).origin, subject.of(name).settings = subject.origin, settings[name]
    return session


def _read_events(folder: Folder) -> dict[str, StoredSubject]:
    """An event may be in the file twice: after a crash, or from windows that overlap."""
    subjects: dict[str, StoredSubject] = {}
    first_windows: dict[str, str | None] = {}
    analyses: dict[str | None, str] = {}  # by window
    waiting: dict[str | None, dict[str, Event]] = defaultdict(dict)
    for event in read_events(folder.events):
        if event.subject not in subjects:
            subjects[event.subject] = StoredSubject(event.subject)
        subject, new = subjects[event.subject], event.id not in first_windows
        resent = not new and first_windows[event.id] == event.window
        first_windows.setdefault(event.id, event.window)
        subject.unsettled.difference_update(event.supersedes)
        if new and event.status == "provisional":
            subject.unsettled.add(event.id)
        if event.status != "final":
            continue
        about_window = event.type == "window" and "analysis" in event.data
        if about_window:
            analyses[event.window] = event.data["analysis"]
        own = subject.of(analyses.get(event.window, "")) if event.window else subject
        if new:
            own.finals.append(event)
            subject.finals += [event] if about_window or (event.type == "sensor" and event.window) else []
        if not about_window and event.type != "sensor" and event.window and not resent:
            waiting[event.window][event.id] = event
        # Under `id_version` 1, two windows that begin at one time of a clock that restarted share an id.
        elif about_window and event.data["state"] == "closed" and (new or event.window in waiting):
            own.windows.append(WindowFinals(event, list(waiting.pop(event.window, {}).values())))
    return subjects
