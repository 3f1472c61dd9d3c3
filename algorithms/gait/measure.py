"""From any method's contacts to series of measured steps."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from algorithms.dsp.series import groups, norm
from algorithms.dsp.signal import Floats, Signal, nearest_rows, take_rows
from algorithms.gait.legs.both_legs import usual_stride_s, walks
from algorithms.gait.legs.method import Leg
from algorithms.gait.legs.stance import is_running, load_votes
from algorithms.gait.sensorrun.method import sensorrun_contacts
from algorithms.gait.sensorrun.rhythm import gait_spans, legs_swing, step_frequency
from algorithms.gait.settings import GaitSettings
from algorithms.gait.steps import OVER_GROUND, Sides, Steps, step_times, straight, timing

Excursion: TypeAlias = Callable[[Floats, float], Floats]

_SETTLE_S = 0.5  # of the lower back's signal beyond a series' ends, for the excursion's filters


@dataclass(frozen=True)
class Accelerations:
    """The sensors that the metrics need, where they exist: shanks by side, and the lower back."""

    shanks: Mapping[str, Signal]
    lumbar: Signal | None

    def around(self, times: Floats) -> "Accelerations":
        """With the lower back's signal cut to one series of contacts."""
        lumbar = self.lumbar.between(times[0] - _SETTLE_S, times[-1] + _SETTLE_S) if self.lumbar else None
        return Accelerations(self.shanks, lumbar)


def merge_legs(
    legs: Mapping[str, Leg],
    acc: Accelerations,
    excursion: Excursion,
    settings: GaitSettings,
    doubt_s: float = 0.0,
) -> list[Steps]:
    """The unbroken series of steps that one or two legs (by side) make together.

    Strides and stance belong to a leg, so they do not need the other one. If their clocks may be `doubt_s`
    apart, each leg also tells by itself which of its strides are straight.
    """
    series = []
    for steps in walks(legs, settings, doubt_s):
        step_s = step_times(steps.times, steps.sides)
        step_s[step_s > usual_stride_s(steps)] = np.nan  # it holds a halt
        metrics = {
            **steps.metrics,
            **timing(step_s, steps.metrics["stride_time_s"], steps.metrics["stance_time_s"]),
        }
        # A walker never flies. Where the times say so, as around a closing step, one of them is off.
        muddled = ~steps.running & (metrics["flight_time_s"] > 0)
        for name in ("flight_time_s", "double_support_s"):
            metrics[name] = np.where(muddled, np.nan, metrics[name])
        metrics["speed_m_s"] = metrics["stride_length_m"] / metrics["stride_time_s"]
        metrics["straight"] = np.zeros(len(steps))
        for own in [steps.sides == side for side in legs] if doubt_s else [np.full(len(steps), True)]:
            metrics["straight"][own] = straight(
                metrics["turning"][own], metrics["climb"][own], metrics["stride_time_s"][own]
            )
        metrics["shank_impact_m_s2"] = _shank_impacts(acc.shanks, steps.times, steps.sides, settings)
        lumbar = acc.around(steps.times).lumbar
        metrics["com_excursion_m"] = _excursions(lumbar, steps.times, step_s, excursion)
        series.append(replace(steps, metrics=metrics))
    return series


def with_excursions(steps: Steps, lumbar: Signal | None, excursion: Excursion) -> Steps:
    """The steps that the lower back found, with the metrics that are the same for every method."""
    within = Accelerations({}, lumbar).around(steps.times).lumbar
    shared = {
        "com_excursion_m": _excursions(within, steps.times, steps.metrics["step_time_s"], excursion),
        "shank_impact_m_s2": np.full(len(steps), np.nan),
    }
    return replace(steps, metrics={**steps.metrics, **shared})


def sensorrun_series(
    acc: Signal, one_bout: bool, excursion: Excursion, settings: GaitSettings
) -> list[Steps]:
    """SensorRUN on the accelerations of left shank, right shank and sacrum, side by side.

    As `one_bout` it takes all of the signal, as its authors do, provided that it holds any gait at all.
    """
    rate_hz = acc.rate_hz
    left, right, sacrum = np.hsplit(acc.values, 3)
    spans = gait_spans(left, right, sacrum, rate_hz, settings)
    if one_bout:
        spans = [slice(0, len(acc))] if spans else []
    else:
        spans = [span for span in spans if legs_swing(acc.values[span])]
    series = []
    for span in spans:
        left, right, sacrum = np.hsplit(acc.values[span], 3)
        step_hz = None if one_bout else step_frequency(acc.values[span], rate_hz)
        found = sensorrun_contacts(left, right, sacrum, rate_hz, settings, step_frequency_hz=step_hz)
        if len(found.samples) >= (1 if one_bout else settings.min_steps):
            t0 = acc.time(span.start)
            shanks = {"left": Signal(left, rate_hz, t0), "right": Signal(right, rate_hz, t0)}
            within = Accelerations(shanks, Signal(sacrum, rate_hz, t0))
            series.append(
                measure_steps(t0 + found.samples / rate_hz, found.sides, within, excursion, settings)
            )
    return series


def given_series(
    times: Floats,
    sides: Sequence[str | None],
    acc: Accelerations,
    one_bout: bool,
    excursion: Excursion,
    settings: GaitSettings,
) -> list[Steps]:
    """Contacts that another detector found, measured by SensorRUN's rules."""
    if one_bout:
        return [measure_steps(times, sides, acc, excursion, settings)] if len(times) else []
    return [
        measure_steps(times[group], sides[group], acc.around(times[group]), excursion, settings)
        for group in groups(times, settings.max_pause_s)
        if len(times[group]) >= settings.min_steps
    ]


def measure_steps(
    times: Floats,
    sides: Sequence[str | None],
    acc: Accelerations,
    excursion: Excursion,
    settings: GaitSettings,
) -> Steps:
    """One bout's steps by SensorRUN's rules; a side of None is an unidentified step.

    A step is valid if the next is the other foot's, and its stride if the one after is this foot's again.
    An invalid step has no metrics. `acc.lumbar` must span the bout and no more.
    """
    side = np.array([name or "" for name in sides])
    step_s = step_times(times, side)
    stride_s = step_s + np.append(step_s[1:], np.nan)
    metrics = timing(step_s, stride_s, np.full(len(times), np.nan))
    metrics |= {name: np.full(len(times), np.nan) for name in OVER_GROUND}
    impact = _shank_impacts(acc.shanks, times, side, settings)
    metrics["shank_impact_m_s2"] = np.where(np.isfinite(step_s), impact, np.nan)
    metrics["com_excursion_m"] = _excursions(acc.lumbar, times, step_s, excursion)
    running = np.zeros(len(times), dtype=bool)
    if len(times) > 2:  # two steps last a stride, whichever sides they were given
        strides = times[2:] - times[:-2]
        running = np.pad(is_running(strides, load_votes(acc.lumbar, times[:-2], strides)), (0, 2), "edge")
    return Steps(times, side, side != "", running, metrics)


def _shank_impacts(
    shanks: Mapping[str, Signal], times: Floats, sides: Sides, settings: GaitSettings
) -> Floats:
    values = np.full(len(times), np.nan)
    for side, acc in shanks.items():
        own = sides == side
        values[own] = impacts(acc, times[own], settings.impact_window_s)
    return values


def impacts(acc: Signal, times: Floats, window_s: float) -> Floats:
    """The largest norm within `window_s` of each contact; NaN where the sensor sent nothing."""
    # Without the slack, a rate read from time stamps as 100.0000001 Hz would add a sample on each side.
    reach = math.ceil(window_s * acc.rate_hz - 1e-3)
    at = nearest_rows(acc, times)
    near = at[:, None] + np.arange(-reach, reach + 1)
    largest = norm(take_rows(acc.values, near.ravel())).reshape(near.shape).max(axis=1)
    return np.where((at >= 0) & (at < len(acc)), largest, np.nan)


def _excursions(lumbar: Signal | None, times: Floats, step_s: Floats, excursion: Excursion) -> Floats:
    """The range of the lower back's position from each valid step's contact to the next, both included."""
    if lumbar is None or len(lumbar) < 2 or np.isnan(step_s).all():
        return np.full(len(times), np.nan)
    position, at = excursion(lumbar.values, lumbar.rate_hz), nearest_rows(lumbar, times)
    rows = at.clip(0, len(position) - 1)
    ends = position[rows[1:]]
    highest = np.maximum(np.maximum.reduceat(position, rows)[:-1], ends)
    lowest = np.minimum(np.minimum.reduceat(position, rows)[:-1], ends)
    covered = (at[:-1] >= 0) & (at[1:] < len(position))
    return np.append(np.where(covered & np.isfinite(step_s[:-1]), highest - lowest, np.nan), np.nan)
