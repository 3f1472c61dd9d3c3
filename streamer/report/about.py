"""How the results were made: settings, version and citations."""

import json
from collections.abc import Container
from datetime import datetime
from xml.etree.ElementTree import Element

from streamer.presentation.markup import element, fold, table
from streamer.presentation.rows import flattened
from streamer.presentation.words import as_date
from streamer.report.session import FolderContents

_MOST_RUNS = 10


def section(session: FolderContents, analyses: Container[str]) -> list[Element]:
    """`analyses` are those that ran."""
    parts = [element("h2", "Settings and methods", id="about")]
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
