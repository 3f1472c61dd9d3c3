"""Arm movements: the norm with its threshold, and durations before and after DynAMoS' correction."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.dynamos import DynamosSettings
from algorithms.dynamos.batch import Segmentation, segment
from algorithms.dynamos.correction import duration_bounds
from streamer.core.events import Event
from streamer.core.window import Window
from streamer.report import tables
from streamer.report.figures import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    TIME,
    Panel,
    SignalPlotter,
    area,
    broken,
    figure,
    line,
    rounded,
    side_by_side,
)
from streamer.report.markup import RowLister, counted, element, table, words
from streamer.report.results import Result, View, folds
from streamer.report.session import SubjectResults

_BINS = 30


def _results(subject: SubjectResults) -> list[Result]:
    """A window that a person chose is shown even without a movement: they will want to see why."""
    by_activity = {e.window for e in subject.of_type("window") if e.data.get("reason") == "activity"}
    return [
        Result(verdict.closed, verdict)
        for verdict in subject.verdicts
        if verdict.closed.data["analysis"] == "movement"
        and (verdict.finals or verdict.closed.window not in by_activity)
    ]


def _draw(
    result: Result, window: Window, settings: DynamosSettings, carry: Any, pen: SignalPlotter
) -> list[Element]:
    gyroscope = window.sensor(window.track, "gyr")
    if gyroscope is None:
        return []
    rest_bias = (carry or {}).get("rest_bias")
    found = segment(gyroscope, settings, ignore_knocks=window.mode == "auto", rest_bias=rest_bias)
    span = pen.range(window.start, window.end)
    traces = [
        *(_boxes(result.verdict.finals, typical, pen) for typical in (True, False)),
        pen.curve("Filtered norm", found.norm, INK, 1),
        line(
            f"Threshold, {found.threshold_rad_s:.2f} rad/s",
            span,
            [found.threshold_rad_s] * 2,
            ORANGE,
            1.5,
            "dash",
        ),
    ]
    norm = figure(TIME, [Panel("Angular velocity", "rad/s", traces, 220)], span)
    return [norm, _durations(found, result.verdict.finals, settings)] if result.verdict.finals else [norm]


def _boxes(movements: list[Event], typical: bool, pen: SignalPlotter) -> dict[str, Any]:
    """Each movement as a box as high as its peak."""
    chosen = [
        (*pen.range(e.start, e.end), e.data["peak_rad_s"]) for e in movements if e.data["typical"] == typical
    ]
    start, end, peak = np.reshape(chosen, (-1, 3)).T
    x, y = rounded(broken(start, start, end, end)), rounded(broken(0.0, peak, peak, 0.0))
    return area("Movement", x, y, BLUE) if typical else area("Atypical duration", x, y, AMBER, 0.6)


def _durations(found: Segmentation, movements: list[Event], settings: DynamosSettings) -> Element:
    before, after = found.durations_s()[0], np.array([event.end - event.start for event in movements])
    bounds = duration_bounds(float(np.median(after)), settings)
    edges = np.linspace(0, 1.05 * max(before.max(initial=0), after.max(), bounds[1], 0.1), _BINS + 1)
    tallest = max(int(np.histogram(durations, edges)[0].max()) for durations in (before, after))

    def histogram(title: str, durations: Floats, colour: str) -> Element:
        x, y = rounded((edges[1:] + edges[:-1]) / 2), np.histogram(durations, edges)[0].tolist()
        bars = {"type": "bar", "name": "Movements", "x": x, "y": y, "marker": {"color": colour}}
        limits = line(
            "Typical bounds",
            rounded(broken(bounds, bounds)),
            [0, tallest, None] * 2,
            GREEN,
            2,
            "dot",
        )
        panel = Panel(f"{title}: {counted(len(durations), 'movement')}", "count", [bars, limits], 130)
        return figure("Duration (s)", [panel], (0, edges[-1]))

    return side_by_side(
        [histogram("Before correction", before, GREY), histogram("After correction", after, BLUE)]
    )


def section(results: list[Result], listed: RowLister) -> list[Element]:
    if not results:
        return []
    subject = listed.subject
    rows = tables.movements(subject)
    summary = []
    for location in dict.fromkeys(row["location"] for row in rows):
        own = [row for row in rows if row["location"] == location]
        medians = (float(np.median([row[name] for row in own])) for name in ("duration_s", "peak_rad_s"))
        summary.append([words(location), len(own), sum(row["typical"] for row in own), *medians])

    def title(number: int, closed: Event) -> str:
        found = counted(len(results[number - 1].verdict.finals), "movement")
        return f"{words(closed.data['track'])}, {subject.span(closed.start, closed.end)}: {found}"

    headings = ["Sensor", "Movements", "Typical", "Median duration (s)", "Median peak (rad/s)"]
    return [
        element("h3", "Arm movements"),
        table(headings, summary) if summary else element("p", "None were found."),
        *folds(results, title, lambda result: []),
        *listed(rows, folded="List of movements"),
    ]


VIEW = View(_results, _draw, lines=1, needs_carry=True)
