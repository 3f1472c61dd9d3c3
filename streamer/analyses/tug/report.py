"""The Timed Up and Go: each test's phases on the signals that show them, and the activities around it."""

from collections import Counter
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from algorithms.dsp.orientation import degrees_between
from algorithms.dsp.signal import Floats, Signal
from algorithms.sensors.channels import group_sensors
from algorithms.tug import Sensor, TugSettings
from algorithms.tug.body import align_sensors
from algorithms.tug.motion import RATE_HZ, samples
from streamer.analyses.tug import tables
from streamer.analyses.tug.chair_report import chair_stands_part
from streamer.analyses.tug.guessed import explanation, guessed_figures
from streamer.core.events import Event
from streamer.core.window import Window
from streamer.presentation.colours import INK
from streamer.presentation.doubt import COLUMNS, DoubtfulFigures
from streamer.presentation.figures import TIME, Panel, SignalPlotter, figure
from streamer.presentation.markup import RowLister, caption, element, note, queried, table
from streamer.presentation.results import ChosenResults, Result, each_event, folds
from streamer.presentation.rows import Row, event_row
from streamer.presentation.section import Section
from streamer.presentation.sequences import OnDemand, numbered
from streamer.presentation.words import counted, words

_MARGIN_S = 2.0
_SETTLE_S = 10.0  # beyond the figure, for the estimate of the vertical
_SEATED_S = 0.5
_GUESSES = "? Begins or ends at a transition that is a guess. The test's own part says why."
_WALKS = "Here a walk ends at each turn, so there can be more walks than bouts."
_ACTIVITY = ("kind", "start_s", "duration_s", "steps", "angle_deg", "direction", "peak_rate_deg_s")


def _draw(
    result: Result, window: Window, settings: TugSettings, carry: Any, plotter: SignalPlotter
) -> list[Element]:
    test = result.event
    start, end = test.start - _MARGIN_S, test.end + _MARGIN_S

    def around(location: str, kind: str) -> Signal | None:
        signal = window.sensor(location, kind)
        return signal and signal.between(start - _SETTLE_S, end + _SETTLE_S)

    worn = [at for at, kind in group_sensors(window.channels) if kind == "gyr" and at in test.data["sensors"]]
    body = align_sensors({at: Sensor(around(at, "acc"), around(at, "gyr")) for at in worn}, settings)
    if body is None:
        return []
    at = body.detections[0].location
    motion, rising = body.motions[at], samples(test.start - body.t0)
    seated = motion.posture(rising - samples(_SEATED_S), rising)

    def panel(title: str, unit: str, values: Floats) -> Panel:
        curve = plotter.curve(title, Signal(values, RATE_HZ, body.t0).between(start, end), INK)
        return Panel(f"{words(at)}: {title}", unit, [curve | {"showlegend": False}], 100)

    panels = [
        panel("tilt from the seated posture", "degrees", degrees_between(motion.up, seated)),
        panel("turning rate, left positive", "°/s", np.degrees(motion.yaw_rate)),
        panel("vertical acceleration", "m/s²", motion.vertical_acc),
    ]
    spans = zip(test.data["phases"], pairwise(test.data["transitions"]), strict=True)
    guessed = guessed_figures(test.data)
    phases = [(words(phase) + "?" * (phase in guessed), *plotter.range(*span)) for phase, span in spans]
    return [figure(TIME, panels, plotter.range(start, end), phases)]


def _by_phase(result: Result) -> list[Element]:
    data = result.event.data
    phases, turns = data["phases"], {f"turn{n}": turn for n, turn in enumerate(data["turns"], 1)}
    # By heading and by the field that they come from.
    rows: dict[tuple[str, str], dict[str, Any]] = {
        ("Duration (s)", "phases"): phases | {"total": data["total_s"]}
    }
    if data.get("steps"):
        rows["Steps", "steps"] = data["steps"]
    for name in ("angle_deg", "peak_rate_deg_s", "direction"):
        rows[words(f"turn_{name}"), "turns"] = {phase: turn[name] for phase, turn in turns.items()}
    for joint, angles in (data.get("range_of_motion") or {}).items():
        rows[words(f"{joint}_range_deg"), joint] = angles["phases_deg"] | {"total": angles["range_deg"]}
    covers, guessed = DoubtfulFigures.of(data).covers, guessed_figures(data)

    def doubtful(field: str, phase: str) -> bool:
        if (field, phase) == ("steps", "total"):  # they are counted from upright to the start of sitting down
            return covers(field) or not {1, 5}.isdisjoint(data.get("guessed_transitions") or ())
        return covers(field) or (phase in guessed and field != "turns")  # a turn is measured by itself

    cells = [
        [name, *(queried(row.get(phase), doubtful(field, phase)) for phase in (*phases, "total"))]
        for (name, field), row in rows.items()
    ]
    notes = [note(f"? {explanation(data)}")] if guessed else []
    return [table(["", *map(words, phases), "Whole test"], cells), *notes]


def _listed_row(number: int, test: Event) -> Row:
    row = {"test": number, **tables.tug_row(test)}
    if DoubtfulFigures.of_row(row).covers("phases"):
        row[COLUMNS[1]] = " ".join(_durations(test))
    clocks = DoubtfulFigures.of_row(row)
    for name in (f"{each}_s" for each in row["guessed"].split()):
        row[name] = queried(row[name], not clocks.covers_column(name))  # else the list marks it
    return row


def _durations(test: Event) -> list[str]:
    return ["total_s", *(f"{phase}_s" for phase in test.data["phases"])]


def _body(results: ChosenResults, listed: RowLister) -> list[Element]:
    subject, parts = listed.subject, []

    def title(result: Result) -> str:
        test = result.event
        guessed = guessed_figures(test.data)
        doubtful = "total" in guessed or DoubtfulFigures.of(test.data).covers("total_s")
        total = f"{test.data['total_s']:.2f} s" + "?" * doubtful + " (with a guess)" * bool(guessed)
        return f"Test {result.number}, {subject.span(test.start, test.end)}: {total}"

    if tests := subject.of_type("tug"):
        rows, columns = numbered(_listed_row, tests), ["test", "start_s", *_durations(tests[0])]
        guesses = [note(_GUESSES)] if any(guessed_figures(test.data) for test in tests) else []
        parts += [
            element("h3", "Timed Up and Go"),
            *listed(rows, columns, folded=f"List of {len(rows):,} tests"),
            *guesses,
            *folds(results, title, _by_phase),
        ]
    parts += chair_stands_part(listed)
    if activities := subject.of_type("activity"):
        kinds = Counter(event.data["kind"] for event in activities)
        counts = ", ".join(f"{count:,} × {words(kind).lower()}" for kind, count in kinds.items())
        rows = OnDemand(lambda event: event_row(event) | {"kind": words(event.data["kind"])}, activities)
        parts += [
            element("h3", "Activities"),
            element("p", f"{counts}."),
            *([caption(_WALKS)] if subject.zone and kinds["walk"] else []),
            *listed(rows, _ACTIVITY, folded=f"List of {counted(len(rows), 'activity', 'activities')}"),
        ]
    if rows := OnDemand(event_row, subject.of_type("tug_incomplete")):
        parts.append(element("h3", "Windows without a complete Timed Up and Go"))
        parts += listed(rows, ("start_s", "end_s", "message"), folded=f"List of {len(rows):,}")
    return parts


SECTION = Section(
    rank=3,
    results=lambda subject: each_event(subject, "tug"),
    body=_body,
    tables=tables.TABLES,
    tabulated=["tug", "activity", "chair_stands"],
    summary=lambda subject: {"TUGs": len(subject.of_type("tug"))},
    citations=["Timed Up and Go: Nguyen et al., J NeuroEng Rehabil 12:38, 2015."],
    draw=_draw,
    lines=3,
    margin_s=_MARGIN_S,
)
