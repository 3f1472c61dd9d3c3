"""How the results were made: the people's facts, settings, version and citations."""

import json
from collections.abc import Container, Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from streamer.core.person import Person
from streamer.presentation.markup import element, fold, table
from streamer.presentation.rows import flattened
from streamer.presentation.words import as_date
from streamer.report.session import FolderContents

_MOST_RUNS = 10
_MOST_PEOPLE = 2000  # rows
_FACTS = {"height_m": "Height (m)", "sensor_height_m": "Sensor height (m)", "timezone": "Time zone"}


def section(session: FolderContents, analyses: Container[str]) -> list[Element]:
    """`analyses` are those that ran."""
    parts = [element("h2", "Settings and methods", id="about"), *_people(session)]
    runs = list(enumerate(session.runs, 1))[-_MOST_RUNS:]
    for number, run in runs:
        rows = [
            (key, json.dumps(value, ensure_ascii=False)) for key, value in flattened(run["settings"], ".")
        ]
        started = as_date(datetime.fromisoformat(run["started"]).timestamp())
        title = f"Settings {number} of {len(session.runs)}" if len(session.runs) > 1 else "Settings"
        title += f": Kinestream {run['product_version']}, from {started}"
        parts.append(fold(title, [table(["Setting", "Value"], rows)]))
    if cited := [
        str(text) for name, own in session.sections.items() if name in analyses for text in own.citations
    ]:
        parts += [
            element(
                "p", "Please cite the methods you use. The manual lists where Kinestream deviates from them."
            ),
            element("ul", *(element("li", text) for text in cited)),
        ]
    return parts


def _people(session: FolderContents) -> Iterator[Element]:
    """Each subject's facts, with a further row for each recording in which they had changed."""
    rows = []
    for subject in session.subjects:
        before = Person()
        for file, recording in subject.recordings.items():
            person = recording.person
            if person != before:
                rows.append([subject.name, *(getattr(person, key) for key in _FACTS), file])
            before = person
    if rows:
        headings = ["Subject", *_FACTS.values(), "From the recording"]
        yield fold("Facts about the people", [table(headings, rows[:_MOST_PEOPLE])])
