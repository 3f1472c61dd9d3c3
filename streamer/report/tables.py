"""All the tables of a folder: each analysis' own, data quality, markers, and events without a table."""

import re
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass

from replay.items import Marker
from replay.recording import Recording
from streamer.core.live_stage import END
from streamer.presentation.rows import SPAN, Row, columns_of, event_row
from streamer.presentation.section import Section
from streamer.presentation.subject import SubjectResults
from streamer.report.session import FolderContents, StoredSubject

_QUALITY = (*SPAN, "type", "stream", "state", "reason", "message")
_MARKERS = ("subject", "recording", "time_s", "source", "label")
_IN_MAT = ("format", "version", "settings", "runs")  # beside the tables, so no table may have these names


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: list[Row]


def identifier(text: str, taken: Container[str] = ()) -> str:
    """A name that suits MATLAB and any file system, and that in lower case is not `taken`."""
    stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", text))[:58]
    name, number = stem, 1
    while name.lower() in taken:
        name = f"{stem}_{(number := number + 1)}"
    return name


def session_tables(session: FolderContents) -> dict[str, Table]:
    """The tables of all subjects together, by name."""
    tables: dict[str, Table] = {}

    def add(name: str, rows: list[Row], columns: Sequence[str] = (), last: Sequence[str] = ()) -> None:
        if rows or columns:
            others = [column for column in columns_of(rows, columns) if column not in last]
            names = columns_of((), [*others, *last])
            tables[identifier(name, {taken.lower() for taken in (*tables, *_IN_MAT)})] = Table(names, rows)

    subjects = session.subjects
    add("quality", [row for subject in subjects for row in quality(subject)], _QUALITY)
    add("markers", [row for subject in subjects for row in markers(subject)], _MARKERS)
    others: dict[str, list[Row]] = defaultdict(list)
    for subject in subjects:
        for analysis, own in subject.by_analysis.items():
            for kind, rows in other_events(own, session.sections.get(analysis)).items():
                others[kind] += rows
    for kind in sorted(others):
        add(f"events_{kind}", others[kind])
    for analysis, section in session.sections.items():
        for name, maker in section.tables.items():
            rows = [row for subject in subjects for row in maker.rows(subject.of(analysis))]
            add(name, rows, maker.columns, maker.last)
    return tables


def other_events(subject: SubjectResults, section: Section | None = None) -> dict[str, list[Row]]:
    """By type, the events of one analysis that are in no table of its own."""
    rows = defaultdict(list)
    for event in subject.finals:
        if event.type not in ("window", "sensor", *(section.tabulated if section else ())):
            rows[event.type].append(event_row(event))
    return rows


def quality(subject: SubjectResults) -> list[Row]:
    """Gaps, the sensors' states, and windows that were cut short or could not be analysed."""
    events = subject.of_type("gap", "sensor", "window")
    told = [event for event in events if event.type != "window" or "message" in event.data]
    return [event_row(event, {"type": event.type, **event.data}) for event in told]


def set_markers(recording: Recording) -> list[Marker]:
    """Without the `end` that closes every recording of a file."""
    return [marker for marker in recording.markers if marker.label != END.label or marker.source]


def markers(subject: StoredSubject) -> list[Row]:
    return [
        {"subject": subject.name, "recording": name, "time_s": m.t, "source": m.source, "label": m.label}
        for name, recording in subject.recordings.items()
        for m in set_markers(recording)
    ]
