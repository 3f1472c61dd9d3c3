"""The report's part on chair stands: each series, and each of its rises."""

from xml.etree.ElementTree import Element

from streamer.analyses.tug import tables
from streamer.core.events import Event
from streamer.presentation.colours import BLUE
from streamer.presentation.figures import Panel, figure
from streamer.presentation.markup import RowLister, caption, element, fold
from streamer.presentation.traces import Trace, rounded
from streamer.presentation.words import words

_SERIES = ("series", "start_s", "count", "total_s", "five_times_s", "in_30_s", "location")
_HEADINGS = {"count": "rises", "in_30_s": "rises_in_30_seconds"}  # which would read as a time
_RISES = ("rise", "start_s", "duration_s", "cycle_s")
_OPENED, _MOST_FOLDS = 3, 40


def chair_stands_part(listed: RowLister) -> list[Element]:
    """Nothing if the subject has no series."""
    subject = listed.subject
    series = list(subject.of_type("chair_stands"))
    if not series:
        return []
    rows = [
        {_HEADINGS.get(name, name): value for name, value in row.items()}
        | {"series": number, "location": words(row.get("location") or "")}
        for number, row in enumerate(tables.chair_stands(subject), 1)
    ]
    columns = [_HEADINGS.get(name, name) for name in _SERIES]
    columns += ["doubts"] if any(row["doubts"] for row in rows) else []
    parts = [element("h3", "Chair stands"), *listed(rows, columns, folded=f"List of {len(rows):,} series")]
    longest = sorted(series, key=lambda event: -event.data["count"])[:_MOST_FOLDS]
    for number, event in enumerate(series, 1):
        if event in longest:
            title = f"Series {number}, {subject.span(event.start, event.end)}: {event.data['count']} rises"
            parts.append(fold(title, _rises(event, listed), event in longest[:_OPENED]))
    if len(series) > len(longest):
        parts.append(caption(f"The rises of the {len(longest)} longest series; the tables hold them all."))
    return parts


def _rises(series: Event, listed: RowLister) -> list[Element]:
    rows = tables.rises_of(series)

    def panel(title: str, column: str) -> Panel:
        bars: Trace = {
            "type": "bar",
            "name": title,
            "x": [row["rise"] for row in rows if row[column] is not None],
            "y": rounded([row[column] for row in rows if row[column] is not None]),
            "marker": {"color": BLUE},
            "showlegend": False,
        }
        return Panel(title, "s", [bars], 80)

    panels = [panel("Duration of the rise", "duration_s"), panel("Cycle: until the next rise", "cycle_s")]
    numbers = (0.4, len(rows) + 0.6)
    return [figure("Rise", panels, numbers), *listed(rows, _RISES, folded=f"List of {len(rows):,} rises")]
