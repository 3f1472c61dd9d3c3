"""The report as a whole: a summary, then each subject, then how it was made."""

import logging
import time
from collections.abc import Iterator
from datetime import timedelta
from importlib.resources import files
from string import Template
from xml.etree.ElementTree import Element, tostring

from streamer.core.axis.reading import ClockReading
from streamer.core.notices import describe_sensors
from streamer.presentation.clocks import HEADINGS, clock_cells
from streamer.presentation.markup import RowLister, caption, element, fold, note, table
from streamer.presentation.plotly_page import with_plotly
from streamer.presentation.results import MOST_FIGURES, Result
from streamer.presentation.rows import Row
from streamer.presentation.subject import SubjectResults
from streamer.presentation.words import as_date, counted, words
from streamer.report import about, signals, tables
from streamer.report.drawing import draw_results, fair_share
from streamer.report.session import FolderContents, StoredSubject
from streamer.storage.folder import product_version

log = logging.getLogger(__name__)

_OVERVIEW_VALUES = 1_000_000  # 2.7 MB of the page
_ROWS_PER_TABLE, _ROWS_PER_KIND = 300, 2400  # in one table, and in the like tables of all subjects
_OPEN_CLOCKS = 3  # recordings; the table of more is folded away


def report_page(session: FolderContents, tables_name: str, fingerprint: str) -> str:
    """HTML that needs no other file and no network."""
    results = draw_results(session)
    share = _PageBudget(session)
    subjects = [
        element("section", *_subject(session, subject, results[subject], share), id=f"subject-{number}")
        for number, subject in enumerate(session.subjects, 1)
    ]
    ran = {name for subject in session.subjects for name, own in subject.by_analysis.items() if own.windows}
    body = element("main", *_opening(session, tables_name, ran), *subjects, *about.section(session, ran))
    frame, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js")
    )
    page = Template(frame).substitute(
        fingerprint=fingerprint,
        title=tostring(element("title", f"{session.name}: Kinestream report"), "unicode", method="html"),
        body=tostring(body, "unicode", method="html"),
    )
    return with_plotly(page, script)


class _PageBudget:
    """What each subject may show, so that the page has a bound however many there are."""

    def __init__(self, session: FolderContents) -> None:
        subjects = session.subjects
        self.rows = min(max(_ROWS_PER_KIND // max(len(subjects), 1), 5), _ROWS_PER_TABLE)
        newest_first = [list(reversed(subject.recordings)) for subject in subjects]
        self.recordings = set(fair_share(newest_first, MOST_FIGURES))
        self.values = _OVERVIEW_VALUES // max(len(self.recordings), 1)


def _opening(session: FolderContents, tables_name: str, ran: set[str]) -> Iterator[Element]:
    yield element("h1", f"Kinestream report: {session.name}")
    yield element(
        "p",
        f"Written by Kinestream {product_version()} on {as_date(time.time())}. The numbers are in ",
        element("code", f"{tables_name}/"),
        " beside this file. ",
        element("strong", "Kinestream is a research tool, not a medical device."),
    )
    yield from map(note, session.problems)
    if not session.subjects:
        yield note("This folder holds no events and no recordings yet.")
        return
    rows = [_summary(session, number, subject, ran) for number, subject in enumerate(session.subjects, 1)]
    yield table(list(rows[0]), [list(row.values()) for row in rows])
    yield caption(
        "In a figure, drag to zoom in and double-click to see all. Click a heading with ▸ to open it."
    )


def _summary(session: FolderContents, number: int, subject: StoredSubject, ran: set[str]) -> Row:
    recorded_s = sum(
        max(stream.samples / stream.rate_hz for stream in recording.streams)
        for recording in subject.recordings.values()
    )
    link = element("a", subject.name, href=f"#subject-{number}")
    row: Row = {"Subject": link, "Recorded": str(timedelta(seconds=round(recorded_s)))}
    for name, section in session.sections.items():
        row |= section.summary(subject.of(name)) if name in ran else {}
    return row | {"Data warnings": len(_warnings(subject))}


def _subject(
    session: FolderContents, subject: StoredSubject, results: dict[str, list[Result]], share: _PageBudget
) -> Iterator[Element]:
    listed = RowLister(subject, share.rows)
    yield element("h2", subject.name)
    if subject.origin:
        yield caption(f"Times are seconds since {as_date(subject.origin)}, Unix time {subject.origin:.3f}.")
    on_signals = [each for name, own in results.items() if session.sections[name].draw for each in own]
    for text in _lacking(subject, on_signals):
        log.warning("%s: %s", subject.name, text)
        yield note(text[0].upper() + text[1:] + ".")
    found = []
    for name, section in session.sections.items():
        found += section.body(results[name], RowLister(subject.of(name), share.rows))
    for name, own in subject.by_analysis.items():
        for kind, rows in tables.other_events(own).items() if name not in session.sections else ():
            found += [element("h3", words(kind)), *listed(rows, folded=f"List of {len(rows):,}")]
    yield from found or [element("p", "No analysis has a final result for this subject.")]
    clocks: dict[str, dict[str, ClockReading]] = {}
    overviews = list(_recordings(session, subject, share, clocks))
    yield from _quality(listed)
    yield from _clocks(subject, clocks)
    if markers := tables.markers(subject):
        yield element("h3", "Markers")
        yield from listed(markers, ("time_s", "label", "source"), folded=f"List of {len(markers):,} markers")
    yield from overviews


def _lacking(subject: StoredSubject, results: list[Result]) -> Iterator[str]:
    """What is not in the report, and why."""
    if subject.unsettled:
        yield (
            f"left out: {counted(len(subject.unsettled), 'provisional event')} whose window is still open; "
            "report again when it has closed"
        )
    undrawn = sum(result.chosen and not result.figures for result in results)
    if undrawn or not subject.recordings:
        what = (
            f"no samples were found for {counted(undrawn, 'figure')}" if undrawn else "there is no recording"
        )
        yield (
            f"{what}: a processor that is running, or was interrupted, has not yet put its newest samples "
            "into a recording, and old recordings may have been deleted"
        )


def _warnings(subject: SubjectResults) -> list[Row]:
    return [row for row in tables.quality(subject) if row.get("message")]


def _quality(listed: RowLister) -> Iterator[Element]:
    yield element("h3", "Data quality")
    rows = _warnings(listed.subject)
    gaps = [row for row in rows if row.get("lost_s")]
    if gaps:
        lost, bridged = (
            sum(row["lost_s"] for row in some) for some in (gaps, [g for g in gaps if g["bridged"]])
        )
        yield element(
            "p",
            f"{counted(len(gaps), 'gap')}: {lost:.2f} s lost, of which {bridged:.2f} s were interpolated.",
        )
    elif not rows:
        yield element("p", "No gap and no fault of a sensor was reported.")
    yield from listed(rows, ("start_s", "message"), folded=f"List of {len(rows):,} warnings")


def _clocks(subject: StoredSubject, clocks: dict[str, dict[str, ClockReading]]) -> Iterator[Element]:
    rows = [
        [
            subject.span(subject.recordings[file].start, subject.recordings[file].end),
            stream,
            *clock_cells(reading),
        ]
        for file, readings in clocks.items()
        for stream, reading in sorted(readings.items())
    ]
    if not rows:
        return
    first = 0 if len(clocks) > 1 else 1
    parts = [
        table(["Recording", "Stream", *HEADINGS][first:], [row[first:] for row in rows]),
        caption(
            "Each stream's clock at the end of the recording. A positive offset means that it was ahead. "
            "Offsets are measured from arrival times, which a file does not have."
        ),
    ]
    yield from [fold(f"Clocks of {len(clocks):,} recordings", parts)] if len(clocks) > _OPEN_CLOCKS else parts


def _recordings(
    session: FolderContents,
    subject: StoredSubject,
    share: _PageBudget,
    clocks: dict[str, dict[str, ClockReading]],
) -> Iterator[Element]:
    """Fills `clocks`, by file, from the pass that draws each."""
    drawn = {file: recording for file, recording in subject.recordings.items() if file in share.recordings}
    if subject.recordings:
        yield element("h3", "All sensors")
    for file, recording in drawn.items():
        try:
            figures, clocks[file] = signals.overview(recording, subject.origin, share.values, share.rows)
        except (ValueError, OSError) as error:
            session.warn(f"{file} could not be drawn: {error}")
            figures = []
        streams = [(s.name, describe_sensors(s.channels), s.rate_hz, s.samples) for s in recording.streams]
        parts = [
            table(["Stream", "Sensors", "Rate (Hz)", "Samples"], streams),
            *figures,
            caption(f"From {file}"),
        ]
        yield fold(f"Recording, {subject.span(recording.start, recording.end)}", parts, len(drawn) == 1)
    if len(drawn) < len(subject.recordings):
        yield caption(
            f"No figure for {counted(len(subject.recordings) - len(drawn), 'recording')}: a report draws the "
            f"{MOST_FIGURES} newest, shared among its subjects. kinestream inspect FILE --plot draws any."
        )
