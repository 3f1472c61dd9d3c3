"""Arm movements: the norm with its threshold, and durations before and after DynAMoS' correction."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats
from algorithms.dynamos import DynamosSettings
from algorithms.dynamos.correction import duration_bounds
from algorithms.dynamos.method import Segmentation
from streamer.analyses.movement.walks import segment_window
from streamer.core.events import Event
from streamer.core.window import Window
from streamer.presentation.colours import AMBER, BLUE, GREEN, GREY, INK, ORANGE
from streamer.presentation.figures import TIME, Panel, SignalPlotter, figure, side_by_side
from streamer.presentation.markup import RowLister, element, table
from streamer.presentation.results import ChosenResults, Result, folds
from streamer.presentation.rows import SPAN, Row, event_row
from streamer.presentation.section import Section, TableMaker
from streamer.presentation.sequences import OnDemand
from streamer.presentation.subject import SubjectResults
from streamer.presentation.traces import area, broken, line, rounded
from streamer.presentation.words import counted, words

_BINS = 30


def _rows(subject: SubjectResults) -> Sequence[Row]:
    return OnDemand(event_row, subject.of_type("movement"))


def _results(subject: SubjectResults) -> Iterator[Result]:
    """A window that a person chose is shown even without a movement: they will want to see why."""
    by_activity = {e.window for e in subject.of_type("window") if e.data.get("reason") == "activity"}
    return (
        Result(window.closed, window)
        for window in subject.windows
        if window.finals or window.closed.window not in by_activity
    )


def _draw(
    result: Result, window: Window, settings: DynamosSettings, carry: Any, plotter: SignalPlotter
) -> list[Element]:
    gyroscope = window.sensor(window.track, "gyr")
    if gyroscope is None:
        return []
    found = segment_window(window, gyroscope, settings, (carry or {}).get("rest_bias"))
    span = plotter.range(window.start, window.end)
    traces = [
        *([_walks(found, plotter)] if found.swings.any() else []),
        *(_boxes(result.window.finals, typical, plotter) for typical in (True, False)),
        plotter.curve("Filtered norm", found.norm, INK, 1),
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
    return [norm, _durations(found, result.window.finals, settings)] if result.window.finals else [norm]


def _boxes(movements: Sequence[Event], typical: bool, plotter: SignalPlotter) -> dict[str, Any]:
    """Each movement as a box as high as its peak."""
    chosen = [
        (*plotter.range(e.start, e.end), e.data["peak_rad_s"])
        for e in movements
        if e.data["typical"] == typical
    ]
    start, end, peak = np.reshape(chosen, (-1, 3)).T
    x, y = rounded(broken(start, start, end, end)), rounded(broken(0.0, peak, peak, 0.0))
    return area("Movement", x, y, BLUE) if typical else area("Atypical duration", x, y, AMBER, 0.6)


def _walks(found: Segmentation, plotter: SignalPlotter) -> dict[str, Any]:
    """What was left out as arm swing, as boxes as high as the plot."""
    norm = found.norm
    spans = [plotter.range(norm.time(first), norm.time(stop - 1)) for first, stop in runs(found.swings)]
    start, end = np.reshape(spans, (-1, 2)).T
    top = np.full(len(start), norm.values.max())
    x, y = rounded(broken(start, start, end, end)), rounded(broken(0.0, top, top, 0.0))
    return area("Walking, left out", x, y, GREY)


def _durations(found: Segmentation, movements: Sequence[Event], settings: DynamosSettings) -> Element:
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


def _by_sensor(subject: SubjectResults) -> Iterator[list[object]]:
    figures: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for event in subject.of_type("movement"):
        data = event.data
        figures[data["location"]].extend((data["typical"], event.end - event.start, data["peak_rad_s"]))
    for location, own in figures.items():
        typical, *others = np.frombuffer(own).reshape(-1, 3).T
        yield [words(location), len(typical), int(typical.sum()), *(float(np.median(x)) for x in others)]


def _body(results: ChosenResults, listed: RowLister) -> list[Element]:
    subject = listed.subject
    rows, summary = _rows(subject), list(_by_sensor(subject))
    if not results.total and not rows:
        return []

    def title(result: Result) -> str:
        closed, found = result.event, counted(len(result.window.finals), "movement")
        return f"{words(closed.data['track'])}, {subject.span(closed.start, closed.end)}: {found}"

    headings = ["Sensor", "Movements", "Typical", "Median duration (s)", "Median peak (rad/s)"]
    return [
        element("h3", "Arm movements"),
        table(headings, summary) if summary else element("p", "None were found."),
        *folds(results, title),
        *listed(rows, folded="List of movements"),
    ]


SECTION = Section(
    rank=1,
    results=_results,
    body=_body,
    tables={"movements": TableMaker(_rows, (*SPAN, "location", "peak_rad_s", "typical"))},
    tabulated=["movement"],
    summary=lambda subject: {"Movements": len(subject.of_type("movement"))},
    citations=["Arm movements (DynAMoS): Dotti et al., Sensors 24(18):6119, 2024."],
    draw=_draw,
    lines=1,
    needs_carry=True,
)
