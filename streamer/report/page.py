"""The report as a whole: each subject's days, a summary, each subject in detail, and how it was made."""

import json
import logging
import time
from collections.abc import Iterator, Mapping
from datetime import timedelta
from importlib.resources import files
from string import Template
from xml.etree.ElementTree import Element, tostring

from streamer.presentation.local_time import DAY_S, utc_offsets
from streamer.presentation.markup import RowLister, caption, element, note, table
from streamer.presentation.plotly_page import with_plotly
from streamer.presentation.results import ChosenResults, Result
from streamer.presentation.rows import Row, event_row
from streamer.presentation.sequences import OnDemand
from streamer.presentation.words import as_date, counted, words
from streamer.report import about, tables
from streamer.report.drawing import draw_results
from streamer.report.quality import DataQuality
from streamer.report.sensors import SensorParts
from streamer.report.session import FolderContents, StoredSubject
from streamer.storage.folder import product_version

log = logging.getLogger(__name__)

_ROWS_PER_TABLE, _ROWS_PER_KIND = 300, 2400  # in one table, and in the like tables of all subjects


def report_page(session: FolderContents, tables_name: str, fingerprint: str) -> str:
    """HTML that needs no other file and no network."""
    page = _ReportPage(session)
    results = draw_results(session)
    subjects = [page.subject(number, each, results[each]) for number, each in enumerate(session.subjects, 1)]
    days = page.days()
    parts = [*page.opening(tables_name), *days, *page.summary(bool(days)), *subjects]
    body = element("main", *parts, *about.section(session, page.ran))
    frame, *scripts = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "clock.js", "page.js")
    )
    html = Template(frame).substitute(
        fingerprint=fingerprint,
        title=tostring(element("title", f"{session.name}: Kinestream report"), "unicode", method="html"),
        style="".join(calendar.style for calendar in session.calendars.values() if days),
        body=tostring(body, "unicode", method="html"),
    )
    return with_plotly(html, *scripts)


class _ReportPage:
    """Its parts. Subjects share what a page may show, so that it has a bound however many there are."""

    def __init__(self, session: FolderContents) -> None:
        subjects = session.subjects
        self._session = session
        self._rows = min(max(_ROWS_PER_KIND // max(len(subjects), 1), 5), _ROWS_PER_TABLE)
        self._sensors = SensorParts(session, self._rows)
        self._quality = {subject: DataQuality(subject) for subject in subjects}
        self.ran = {name for subject in subjects for name, own in subject.by_analysis.items() if own.windows}

    def opening(self, tables_name: str) -> Iterator[Element]:
        session = self._session
        yield element("h1", f"Kinestream report: {session.name}")
        yield element(
            "p",
            f"Written by Kinestream {product_version()} on {as_date(time.time())}. The numbers are in ",
            element("code", f"{tables_name}/"),
            " beside this file. ",
            f"Both hold only what happened {session.dates}. " if session.dates else "",
            element("strong", "Kinestream is a research tool, not a medical device."),
        )
        yield from map(note, session.problems)
        if not session.subjects:
            yield note("This folder holds no events and no recordings yet.")

    def days(self) -> list[Element]:
        """A part for each subject whose times are clock times, with links to them if there are several."""
        parts, links = [], []
        for number, subject in enumerate(self._session.subjects, 1):
            for name, calendar in self._session.calendars.items() if subject.zone else ():
                own = calendar.opening(RowLister(subject.of(name), self._rows), subject.of)
                heading = element("h2", f"{subject.name}: day by day")
                parts.append(element("section", heading, *own, id=f"days-{number}"))
                links.append(element("a", subject.name, href=f"#days-{number}"))
        return [element("nav", "Go to: ", *links), *parts] if len(parts) > 1 else parts

    def summary(self, after_days: bool) -> Iterator[Element]:
        rows = [self._summary_row(*each) for each in enumerate(self._session.subjects, 1)]
        if not rows:
            return
        if after_days:
            yield element("h2", "In detail")
            yield element(
                "p", "From here on come the single results behind the days, and the sensors' signals."
            )
        names = [name for name in {key: None for row in rows for key in row} if name != "Data warnings"]
        names = [name for name in names if any(row.get(name) is not None for row in rows)] + ["Data warnings"]
        yield table(names, [[row.get(name) for name in names] for row in rows])
        yield caption(
            "In a figure, drag to zoom in and double-click to see all. Click a heading with ▸ to open it."
        )

    def _summary_row(self, number: int, subject: StoredSubject) -> Row:
        recorded = timedelta(seconds=round(sum(each.sampled_s for each in subject.recordings.values())))
        link = element("a", subject.name, href=f"#subject-{number}")
        # Of days, recordings may have been deleted or reach beyond the dates asked for; their totals tell.
        row: Row = {"Subject": link, "Recorded": None if subject.zone else str(recorded)}
        for name, section in self._session.sections.items():
            row |= section.summary(subject.of(name)) if name in self.ran else {}
        return row | {"Data warnings": self._quality[subject].count}

    def subject(self, number: int, subject: StoredSubject, results: Mapping[str, ChosenResults]) -> Element:
        part = element("section", *self._in_detail(subject, results), id=f"subject-{number}")
        if subject.zone and subject.dated.ends:  # for clock.js
            offsets = utc_offsets(subject.dated.first - DAY_S, subject.dated.last + DAY_S, subject.zone)
            part.set("data-clock", json.dumps({"zone": str(subject.zone), "offsets": offsets}))
        return part

    def _in_detail(self, subject: StoredSubject, results: Mapping[str, ChosenResults]) -> Iterator[Element]:
        sections, listed = self._session.sections, RowLister(subject, self._rows)
        yield element("h2", subject.name)
        if subject.zone:
            yield caption(f"Times are clock times in the zone {subject.zone}.")
        elif subject.origin:
            yield caption(
                f"Times are seconds since {as_date(subject.origin)}, Unix time {subject.origin:.3f}."
            )
        on_signals = [each for name, own in results.items() if sections[name].draw for each in own]
        for text in _lacking(subject, on_signals):
            log.warning("%s: %s", subject.name, text)
            yield note(text[0].upper() + text[1:] + ".")
        found = []
        for name, section in sections.items():
            found += section.body(results[name], RowLister(subject.of(name), self._rows))
        for name, own in subject.by_analysis.items():
            for kind in tables.other_types(own) if name not in sections else ():
                if rows := OnDemand(event_row, own.of_type(kind)):
                    found += [element("h3", words(kind)), *listed(rows, folded=f"List of {len(rows):,}")]
        further = "further " if subject.zone else ""
        yield from found or [element("p", f"No {further}analysis has a final result for this subject.")]
        clocks, overviews = self._sensors.of(subject)
        yield from self._quality[subject].parts(listed)
        yield from clocks
        if markers := tables.markers(subject):
            yield element("h3", "Markers")
            yield from listed(
                markers, ("time_s", "label", "source"), folded=f"List of {len(markers):,} markers"
            )
        yield from overviews


def _lacking(subject: StoredSubject, results: list[Result]) -> Iterator[str]:
    """What is not in the report, and why."""
    if unsettled := subject.unsettled:
        yield (
            f"left out: {counted(unsettled, 'provisional event')} whose window is still open; "
            "report again when it has closed"
        )
    undrawn = sum(not result.figures for result in results)
    if undrawn or not subject.recordings:
        what = (
            f"no samples were found for {counted(undrawn, 'figure')}" if undrawn else "there is no recording"
        )
        yield (
            f"{what}: a processor that is running, or was interrupted, has not yet put its newest samples "
            "into a recording, and old recordings may have been deleted"
        )
