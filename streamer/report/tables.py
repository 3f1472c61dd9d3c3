"""All the tables of a folder: each analysis' own, data quality, markers, and events without a table."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import IO

from streamer.presentation.rows import SPAN, Row, event_row
from streamer.presentation.section import Section
from streamer.presentation.subject import SubjectResults
from streamer.report.session import FolderContents, StoredSubject
from streamer.report.spool import SpooledTable

_QUALITY = (*SPAN, "type", "stream", "state", "reason", "message")
_MARKERS = ("subject", "recording", "time_s", "source", "label")
_IN_MAT = ("format", "version", "settings", "runs")  # beside the tables, so no table may have these names


def identifier(text: str, taken: Container[str] = ()) -> str:
    """A name that suits MATLAB and any file system, and that in lower case is not `taken`."""
    stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", text))[:58]
    name, number = stem, 1
    while name.lower() in taken:
        name = f"{stem}_{(number := number + 1)}"
    return name


def session_tables(session: FolderContents, spool: IO[bytes]) -> dict[str, SpooledTable]:
    """The tables of all subjects together, by name. Their rows go into the temporary file `spool`."""
    tables: dict[str, SpooledTable] = {}

    def add(name: str, rows: Iterable[Row], columns: Sequence[str] = (), last: Sequence[str] = ()) -> None:
        table = SpooledTable(spool, rows, columns, last)
        if table.length or columns:
            tables[identifier(name, {taken.lower() for taken in (*tables, *_IN_MAT)})] = table

    subjects = session.subjects
    add("quality", (row for subject in subjects for row in _quality(subject)), _QUALITY)
    add("markers", (row for subject in subjects for row in markers(subject)), _MARKERS)
    others = [
        (own, other_types(own, session.sections.get(analysis)))
        for subject in subjects
        for analysis, own in subject.by_analysis.items()
    ]
    for kind in sorted({kind for _, kinds in others for kind in kinds}):
        events = (event for own, kinds in others if kind in kinds for event in own.of_type(kind))
        add(f"events_{kind}", map(event_row, events))
    for analysis, section in session.sections.items():
        for name, maker in section.tables.items():
            rows = (row for subject in subjects for row in maker.rows(subject.of(analysis)))
            add(name, rows, maker.columns, maker.last)
    return tables


def other_types(subject: SubjectResults, section: Section | None = None) -> list[str]:
    """The types of one analysis' events that are in no table of its own."""
    tabulated = ("window", "sensor", *(section.tabulated if section else ()))
    return [kind for kind in subject.types() if kind not in tabulated]


def _quality(subject: SubjectResults) -> Iterator[Row]:
    """Gaps, the sensors' states, and windows that were cut short or could not be analysed."""
    events = subject.of_type("gap", "sensor", "window")
    return (event_row(event, {"type": event.type, **event.data}) for event in events)


def markers(subject: StoredSubject) -> list[Row]:
    return [
        {"subject": subject.name, "recording": name, "time_s": m.t, "source": m.source, "label": m.label}
        for name, recording in subject.recordings.items()
        for m in recording.markers
        if subject.includes(m.t or 0.0)
    ]
