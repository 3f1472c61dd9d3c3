"""From either method's contacts to series of measured steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from algorithms.gait.gyro import LegContacts
from algorithms.gait.sensorrun import gait_spans, legs_swing, sensorrun_contacts
from algorithms.gait.series import groups, local_median
from algorithms.gait.settings import GaitSettings
from algorithms.gait.stance import is_running, load_votes
from algorithms.gait.steps import Steps, excursions, impacts, step_times, timing
from algorithms.gait.swings import NEIGHBOURS
from algorithms.signal import Floats, Signal

Excursion: TypeAlias = Callable[[Floats, float], Floats]

_TOGETHER = 0.08  # of a stride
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
    legs: Mapping[str, LegContacts], acc: Accelerations, excursion: Excursion, settings: GaitSettings
) -> list[Steps]:
    """The unbroken series of steps that one or two legs (by side) make together.

    Strides and stance belong to a leg, so they do not need the other one.
    """
    times = np.concatenate([leg.times for leg in legs.values()])
    order = np.argsort(times, kind="stable")
    times = times[order]
    sides = np.repeat(list(legs), [len(leg.times) for leg in legs.values()])[order]
    stride_s = np.concatenate([leg.stride_s for leg in legs.values()])[order]
    stance_s = np.concatenate([leg.foot_offs - leg.times for leg in legs.values()])[order]
    running = np.concatenate([leg.running for leg in legs.values()])[order]

    series = []
    for group in groups(times, settings.max_pause_s):
        at, side, strides = times[group], sides[group], stride_s[group]
        steps = len(at) if len(set(side)) > 1 else 2 * len(at) - 1  # a lone leg's partner steps unseen
        known = np.isfinite(strides)
        # Any movement made twice is a stride; only two in a row have shown that they are alike.
        rhythmic = any((own[1:] & own[:-1]).any() for own in (known[side == name] for name in legs))
        if steps < settings.min_steps or not rhythmic:
            continue
        step_s = step_times(at, side)
        usual = np.interp(at, at[known], local_median(strides[known], NEIGHBOURS))
        step_s[step_s > usual] = np.nan  # it holds a halt
        if _together(np.diff(at) / usual[1:]):
            continue
        metrics = timing(step_s, strides, stance_s[group])
        metrics["shank_impact_m_s2"] = _impacts(acc.shanks, at, side.tolist(), settings)
        metrics["com_excursion_m"] = _excursions(acc.around(at).lumbar, at, step_s, excursion)
        series.append(Steps(at, side, np.ones(len(at), dtype=bool), running[group], metrics))
    return series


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
        spans = [span for span in spans if legs_swing(left[span], right[span], sacrum[span])]
    series = []
    for span in spans:
        found = sensorrun_contacts(left[span], right[span], sacrum[span], rate_hz, settings)
        if len(found.samples) >= (1 if one_bout else settings.min_steps):
            t0 = acc.time(span.start)
            shanks = {"left": Signal(left[span], rate_hz, t0), "right": Signal(right[span], rate_hz, t0)}
            within = Accelerations(shanks, Signal(sacrum[span], rate_hz, t0))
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
    impact = _impacts(acc.shanks, times, side.tolist(), settings)
    metrics["shank_impact_m_s2"] = np.where(np.isfinite(step_s), impact, np.nan)
    metrics["com_excursion_m"] = _excursions(acc.lumbar, times, step_s, excursion)
    running = np.zeros(len(times), dtype=bool)
    if len(times) > 2:  # two steps last a stride, whichever sides they were given
        strides = times[2:] - times[:-2]
        running = np.pad(is_running(strides, load_votes(acc.lumbar, times[:-2], strides)), (0, 2), "edge")
    return Steps(times, side, side != "", running, metrics)


def _together(gaps: Floats) -> bool:
    """Whether most contacts come in pairs, as in hopping or squatting; `gaps` are shares of a stride."""
    return bool(2 * (gaps < _TOGETHER).sum() > (len(gaps) + 1) / 2)


def _impacts(shanks: Mapping[str, Signal], times: Floats, sides: list[str], settings: GaitSettings) -> Floats:
    values = np.full(len(times), np.nan)
    for side, acc in shanks.items():
        own = np.equal(sides, side)
        values[own] = impacts(acc, times[own], settings.impact_window_s)
    return values


def _excursions(lumbar: Signal | None, times: Floats, step_s: Floats, excursion: Excursion) -> Floats:
    if lumbar is None or len(lumbar) < 2 or np.isnan(step_s).all():
        return np.full(len(times), np.nan)
    position = Signal(excursion(lumbar.values, lumbar.rate_hz), lumbar.rate_hz, lumbar.t0)
    return excursions(position, times, step_s)
