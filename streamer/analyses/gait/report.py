"""Gait, bout by bout: raw and filtered signals with the contacts, stride ensembles, and left beside right."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Signal
from algorithms.dsp.smoothing import gaussian
from algorithms.gait import GaitSettings, gyro_contacts, sensorrun_contacts, stride_ensemble
from algorithms.gait.legs.lobes import limb_of
from algorithms.gait.sensorrun.method import dominant_frequency, filtered
from algorithms.gait.sensorrun.rhythm import gait_spans, step_frequency
from algorithms.sensors.channels import SIDES, sensor_channels, side_of
from streamer.analyses.gait import back_views, tables
from streamer.analyses.gait.back import PLACE
from streamer.analyses.gait.bout_figures import bout_figures
from streamer.core.events import Event
from streamer.core.window import Window
from streamer.presentation.colours import GREEN, GREY, INK, SIDE_COLOURS
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.figures import TIME, Panel, SignalPlotter, figure, side_by_side
from streamer.presentation.markup import RowLister, caption, element, note
from streamer.presentation.results import ChosenResults, Result, each_event, folds
from streamer.presentation.rows import Row
from streamer.presentation.section import Section
from streamer.presentation.sequences import numbered
from streamer.presentation.traces import Trace, area, line, packed, points
from streamer.presentation.words import counted, words

_MARGIN_S = 1.0
_FIRST_VIEW_S = 20.0  # of a long bout: beyond this, single steps cannot be made out
_IMPACT_S = 0.03  # σ of the back's filtered signal
_SENSORRUN = ("left_shank", "right_shank", "lumbar")
_SYMBOLS = {"left": "triangle-left", "right": "triangle-right", None: "circle"}
_COLUMNS = (
    *("bout", "start_s", "duration_s", "activity", "straight_speed_m_s", "straight_cadence_steps_per_min"),
    *("straight_strides", "distance_m", "speed_m_s", "cadence_steps_per_min", "steps", "left_steps"),
    *("right_steps", "invalid_steps", "unidentified_steps", "method"),
)


@dataclass(frozen=True)
class _Shown:
    """One sensor's signal, as measured and as filtered."""

    location: str
    quantity: str
    unit: str
    raw: Signal
    smooth: Signal
    alone: bool = False  # the lower back, with no sensor on a leg

    @property
    def title(self) -> str:
        back = "Lower back" if self.alone else "Sacrum"
        return f"{back if self.location == 'lumbar' else words(self.location)}: {self.quantity}"

    @property
    def sides(self) -> Sequence[str | None]:
        """Whose contacts belong on it."""
        return (*SIDES, None) if self.location == "lumbar" else (side_of(self.location),)


def _by_sensorrun(bout: Event, window: Window, settings: GaitSettings) -> tuple[list[_Shown], list[float]]:
    """The three norms as SensorRUN filtered them, and its unidentified steps, which have no event."""
    acc = window.signal(*(name for at in _SENSORRUN for name in sensor_channels(at, "acc")))
    if acc is None:
        return [], []
    step_hz = None
    if window.mode == "auto":
        left, right, sacrum = np.hsplit(acc.values, 3)
        for span in gait_spans(left, right, sacrum, acc.rate_hz, settings):
            if span.start <= acc.index((bout.start + bout.end) / 2) < span.stop:
                acc = Signal(acc.values[span], acc.rate_hz, acc.time(span.start))
                step_hz = step_frequency(acc.values, acc.rate_hz)
                break
    sensors = left, right, sacrum = np.hsplit(acc.values, 3)
    found = sensorrun_contacts(left, right, sacrum, acc.rate_hz, settings, step_frequency_hz=step_hz)
    shown = [
        _Shown(at, "acceleration norm", "m/s²", _like(acc, norm(values)), _like(acc, smooth))
        for at, values, smooth in zip(_SENSORRUN, sensors, found.norms.T, strict=True)
    ]
    times = [acc.time(at) for at, side in zip(found.samples, found.sides, strict=True) if side is None]
    return shown, [t for t in times if bout.start <= t <= bout.end]


def _by_gyroscopes(bout: Event, window: Window, settings: GaitSettings) -> Iterator[_Shown]:
    def around(location: str, kind: str) -> Signal | None:
        signal = window.sensor(location, kind)
        return signal and signal.between(bout.start - _MARGIN_S, bout.end + _MARGIN_S)

    for at in (name.removesuffix("_gyr_x") for name in window.channels if name.endswith("_gyr_x")):
        gyr = around(at, "gyr")
        if at == "lumbar" or not gyr or len(gyr) < 2:
            continue
        axis = gyro_contacts(gyr, around(at, "acc"), limb=limb_of(at), settings=settings).axis
        raw = _like(gyr, norm(gyr.values) if axis is None else gyr.values @ axis)
        smooth = zero_phase(raw.values, butterworth(2, settings.gyro.cutoff_hz, gyr.rate_hz))
        quantity = "angular velocity norm" if axis is None else "sagittal angular velocity"
        yield _Shown(at, quantity, "rad/s", raw, _like(gyr, smooth))
    if (acc := around("lumbar", "acc")) and len(acc) > 1:
        values = norm(acc.values)
        smooth = filtered(values, dominant_frequency(values, acc.rate_hz), acc.rate_hz, settings.sensorrun)
        yield _Shown("lumbar", "acceleration norm", "m/s²", _like(acc, values), _like(acc, smooth))


def _by_back(bout: Event, window: Window) -> list[_Shown]:
    whole = window.sensor(PLACE, "acc")
    acc = whole and whole.between(bout.start - 3 * _MARGIN_S, bout.end + 3 * _MARGIN_S)
    if not acc or len(acc) < 2:
        return []
    raw = back_views.upward(acc)
    smooth = _like(raw, gaussian(raw.values, _IMPACT_S * raw.rate_hz))
    return [_Shown(PLACE, "upward acceleration", "m/s²", raw, smooth, alone=True)]


def _like(signal: Signal, values: Any) -> Signal:
    return Signal(values, signal.rate_hz, signal.t0)


def _draw(
    result: Result, window: Window, settings: GaitSettings, carry: Any, plotter: SignalPlotter
) -> list[Element]:
    bout, method = result.event, result.event.data["method"]
    by_back = method == back_views.METHOD
    shown, unidentified = ([], []) if by_back or method == "gyro" else _by_sensorrun(bout, window, settings)
    shown = _by_back(bout, window) if by_back else shown or list(_by_gyroscopes(bout, window, settings))
    if not shown:
        return []
    contacts: dict[str | None, list[Event]] = {side: [] for side in _SYMBOLS}
    steps = tables.contacts_of(bout, result.window.finals)
    for contact in steps:
        contacts[contact.data["side"]].append(contact)
    start = max(bout.start - _MARGIN_S, min(each.raw.t0 for each in shown))
    end = min(bout.end + _MARGIN_S, max(each.raw.end for each in shown))

    def panel(each: _Shown) -> Panel:
        def marks(name: str, times: list[float], colour: str, symbol: str) -> Trace:
            return points(
                name, np.subtract(times, plotter.origin), each.smooth.at(np.array(times)), colour, symbol
            )

        traces = [
            plotter.curve("Raw", each.raw.between(start, end), GREY, 1),
            plotter.curve("Filtered", each.smooth.between(start, end), INK),
        ]
        for side in each.sides:
            times = [contact.start for contact in contacts[side]]
            name = "Contact, side unknown" if by_back and not side else _named(side, "contact")
            if times or not by_back:
                traces.append(marks(name, times, _colour(side), _SYMBOLS[side]))
        if method == "sensorrun" and each.location == "lumbar":
            traces.append(marks("Unidentified step", unidentified, GREEN, "x"))
        return Panel(each.title, each.unit, traces)

    panels = [panel(each) for each in shown]
    if result.seconds <= 1.5 * _FIRST_VIEW_S:
        signals = [figure(TIME, panels, plotter.range(start, end))]
    else:
        first = min((own[0].start for own in contacts.values() if own), default=bout.start) - _MARGIN_S
        signals = [
            figure(TIME, panels, plotter.range(first, first + _FIRST_VIEW_S)),
            caption(
                f"The first {_FIRST_VIEW_S:.0f} s of steps are in view. Double-click for the whole bout."
            ),
        ]
    parts = [*signals, *_ensembles(shown, contacts)]
    if by_back and bout.data["speed_m_s"] is None:
        parts.append(caption(back_views.why_no_speed(bout, steps, window.person, shown[0].raw.rate_hz)))
    if shown[-1].location == "lumbar" and DoubtfulFigures.of(bout.data).covers("com_excursion_m"):
        parts.append(
            caption("Clocks are in doubt, so the sacrum's signal may be shifted against the contacts.")
        )
    return parts


def _named(side: str | None, what: str) -> str:
    return f"{side or ''} {what}".strip().capitalize()


def _colour(side: str | None) -> str:
    return SIDE_COLOURS.get(side or "", GREEN)


def _strides(
    shown: _Shown, side: str | None, contacts: dict[str | None, list[Event]]
) -> tuple[Floats, Floats]:
    """When one side's strides begin, and how long they last; NaN for an invalid one.

    Not by `stride_time_s`, which gait.metrics may have left out. The back alone feels both feet in turn, with
    or without their sides, so there a stride ends at the next contact but one.
    """
    starts = np.array([contact.start for contact in contacts[side]])
    ends = np.append(starts[1:], np.nan)[: len(starts)]
    if shown.alone:
        both = np.sort([contact.start for own in contacts.values() for contact in own])
        ends = np.append(both, [np.nan, np.nan])[np.searchsorted(both, starts) + 2]
    valid = [contact.data["valid_stride"] for contact in contacts[side]]
    return starts, np.where(valid, ends - starts, np.nan)


def _ensembles(shown: Sequence[_Shown], contacts: dict[str | None, list[Event]]) -> list[Element]:
    """The legs together in one figure, and the sacrum by either side's strides in another."""
    panels: dict[str, tuple[str, list[Trace]]] = {}
    for each in shown:
        title = each.title if each.location == "lumbar" else f"Legs: {each.quantity}"
        for side in each.sides:
            found = stride_ensemble(each.raw, *_strides(each, side, contacts))
            if not len(found.strides):
                continue
            name, x, sd = (
                _named(side, f"strides ({len(found.strides)})"),
                found.percent,
                np.nan_to_num(found.sd),
            )
            band = packed([x, x[::-1]]), packed([found.mean + sd, (found.mean - sd)[::-1]])
            panels.setdefault(title, (each.unit, []))[1].extend(
                [
                    area(name, *band, _colour(side), 0.2) | {"showlegend": False},
                    line(
                        name,
                        packed(x),
                        packed(found.mean),
                        _colour(side),
                        2,
                        "dash" if side == "right" else "solid",
                    ),
                ]
            )
    figures = [
        figure("Stride, from contact to contact (%)", [Panel(title, unit, traces, 170)], (0, 100))
        for title, (unit, traces) in panels.items()
    ]
    told = "Stride ensembles: mean ± sd of the raw signal over the valid strides."
    return (
        [side_by_side(figures), caption(told)] if figures else [caption("No valid stride, so no ensemble.")]
    )


def _listed_row(number: int, bout: Event) -> Row:
    row = {"bout": number, **tables.bout_row(bout)}
    # Nought would say that every stride turned, where no turn can be seen.
    if row["method"] == back_views.METHOD and not row.get("straight_strides"):
        row["straight_strides"] = None
    return row


def _body(results: ChosenResults, listed: RowLister) -> list[Element]:
    def title(result: Result) -> str:
        bout = result.event
        steps = DoubtfulFigures.of(bout.data).queried("steps", counted(bout.data["steps"], "step"))
        what = f"{bout.data['activity']}, {steps}"
        return f"Bout {result.number}, {listed.subject.span(bout.start, bout.end)}: {what}"

    rows = numbered(_listed_row, listed.subject.of_type("gait_bout"))
    if not rows:
        return []
    # The first of each kind, beside the figures that it concerns. "Data quality" lists all, with their times.
    told = (event.data for event in reversed(listed.subject.of_type("sensor")))
    notices = {(data["state"], data.get("reason")): data["message"] for data in told}
    return [
        element("h3", "Gait"),
        *(note(f"Note: {message}.") for message in notices.values()),
        *listed(rows, _COLUMNS, folded=f"List of {len(rows):,} bouts"),
        *folds(results, title, bout_figures),
    ]


SECTION = Section(
    rank=2,
    results=lambda subject: each_event(subject, "gait_bout"),
    body=_body,
    tables=tables.TABLES,
    tabulated=["foot_contact", "gait_bout"],
    summary=lambda own: {"Bouts": len(own.of_type("gait_bout")), "Steps": len(own.of_type("foot_contact"))},
    citations=[
        "Gait metrics, and contacts by SensorRUN: Gurchiek et al., Sci Rep 9:17966, 2019; "
        "Mansour et al., Gait Posture 42(4), 2015."
    ],
    draw=_draw,
    lines=6,
    margin_s=_MARGIN_S,
)
