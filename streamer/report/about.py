"""How the results were made: settings, version and citations."""

import json
from collections.abc import Container
from datetime import datetime
from xml.etree.ElementTree import Element

from streamer.offline.inspection.text import as_date
from streamer.report.markup import element, fold, table
from streamer.report.session import FolderContents
from streamer.report.tables import flattened

_MOST_RUNS = 10
_CITATIONS = {
    "movement": ["Arm movements (DynAMoS): Dotti et al., Sensors 24(18):6119, 2024."],
    "gait": [
        "Gait metrics, and contacts by SensorRUN: Gurchiek et al., Sci Rep 9:17966, 2019; "
        "Mansour et al., Gait Posture 42(4), 2015."
    ],
    "tug": ["Timed Up and Go: Nguyen et al., J NeuroEng Rehabil 12:38, 2015."],
    "cimap": [
        "Muscle patterns (CIMAP): Rosati et al., Biomed Signal Process Control 31:463, 2017; "
        "Dotti et al., EMBC 2021."
    ],
}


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
    if cited := [text for name, texts in _CITATIONS.items() if name in analyses for text in texts]:
        parts += [
            element(
                "p", "Please cite the methods you use. The manual lists where Kinestream deviates from them."
            ),
            element("ul", *(element("li", text) for text in cited)),
        ]
    return parts
