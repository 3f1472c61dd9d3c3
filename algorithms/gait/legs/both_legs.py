"""What only both legs together can tell about their gyroscopes' contacts.

Most of it rests on the order of the two legs' contacts. `doubt_s` is how far their clocks may be apart, and
nothing is dropped that this could explain: a clock that is off by a step makes every contact look like a hop.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from algorithms.dsp.series import groups, local_median, median
from algorithms.dsp.signal import Floats, Mask
from algorithms.gait.legs.method import Leg
from algorithms.gait.legs.swings import NEIGHBOURS
from algorithms.gait.legs.travel import Travel
from algorithms.gait.settings import GaitSettings
from algorithms.gait.steps import Steps, joined

_TOGETHER = 0.08  # of a stride
_PAIRED_S, _MIN_PAIRS = 2.0, 6  # strides of the two feet that end this near each other, and how many tell
_MAX_SPEED_RATIO, _NEGLIGIBLE_M_S = 1.25, 0.03
_MAX_SHIFTS = 30  # either way, a second apart if that is enough
_MAX_SHUFFLES = 3  # more contacts of one foot in a row mean that the other's sensor is silent


def walks(legs: Mapping[str, Leg], settings: GaitSettings, doubt_s: float = 0.0) -> list[Steps]:
    """The unbroken series that one or two legs (by side) make, with what each leg measured by itself."""
    contacts = joined([_steps(side, leg) for side, leg in legs.items()])
    if not contacts.valid_stride.any():
        return []
    contacts = contacts[np.argsort(contacts.times, kind="stable")]
    if not doubt_s:
        contacts = _without(contacts, _simultaneous(contacts))
    series = (contacts[group] for group in groups(contacts.times, settings.max_pause_s))
    trimmed = (_without(steps, _shuffles(steps, doubt_s)) for steps in series)
    return [steps for steps in trimmed if _is_walk(steps, settings.min_steps)]


def cross_checked(legs: Mapping[str, Leg], doubt_s: float = 0.0) -> Mapping[str, Leg]:
    """The legs, without their lengths if those contradict each other.

    However uneven a gait is, both feet go equally fast along a straight path. If they seem not to, one sensor
    is wrong, and nothing tells which.
    """
    if len(legs) != 2:
        return legs
    (times, speeds), other = map(_straight_speeds, legs.values())
    shifts = np.linspace(-doubt_s, doubt_s, 2 * min(math.ceil(doubt_s), _MAX_SHIFTS) + 1)
    verdicts = {_equally_fast(times + shift, speeds, *other) for shift in shifts}
    if True in verdicts or False not in verdicts:
        return legs
    return {
        name: Leg(leg.contacts, Travel.unmeasured(leg.travel.turning, "feet_disagree"))
        for name, leg in legs.items()
    }


def _equally_fast(times: Floats, speeds: Floats, other_times: Floats, other_speeds: Floats) -> bool | None:
    """None if too few strides of the two feet go together."""
    after = np.searchsorted(other_times, times)
    paired = np.append(other_times, np.inf)[after] - times < _PAIRED_S
    if paired.sum() < _MIN_PAIRS:
        return None
    own, other = speeds[paired], other_speeds[after[paired]]
    return bool(
        abs(median(np.log(own / other))) <= math.log(_MAX_SPEED_RATIO)
        or abs(median(own - other)) < _NEGLIGIBLE_M_S
    )


def _straight_speeds(leg: Leg) -> tuple[Floats, Floats]:
    """When each stride without a turn ended, and its speed."""
    speeds = leg.travel.length_m[1:] / leg.contacts.stride_s[:-1]
    known = (speeds > 0) & (leg.travel.turning[1:] == 0)
    return leg.contacts.times[1:][known], speeds[known]


def usual_stride_s(steps: Steps) -> Floats:
    """The usual stride time around each step. At least one stride must be valid."""
    known = steps.valid_stride
    usual = local_median(steps.metrics["stride_time_s"][known], NEIGHBOURS)
    return np.interp(steps.times, steps.times[known], usual)


def _steps(side: str, leg: Leg) -> Steps:
    """A stride holds the swing that ends in the next contact."""
    own, travel, count = leg.contacts, leg.travel, len(leg.contacts.times)
    swung = {"stride_length_m": travel.length_m, "climb": travel.climb, "turning": travel.turning}
    metrics = {
        name: np.where(np.isfinite(own.stride_s), np.concatenate([values[1:], values[:1]]), np.nan)
        for name, values in swung.items()
    }
    metrics |= {"stride_time_s": own.stride_s, "stance_time_s": own.foot_offs - own.times}
    metrics["travelled_m"] = travel.length_m
    return Steps(own.times, np.full(count, side), np.ones(count, dtype=bool), own.running, metrics)


def _simultaneous(steps: Steps) -> Mask:
    """The contacts that come in pairs: both shanks tilt at once in sitting down, rising and hopping."""
    close = np.diff(steps.times) < _TOGETHER * usual_stride_s(steps)[1:]
    return np.append(close, False) | np.append(False, close)


def _shuffles(steps: Steps, doubt_s: float) -> Mask:
    """One foot's contacts before the feet begin to alternate, and after they have ceased to."""
    times, sides, shuffles = steps.times, steps.sides, np.zeros(len(steps), dtype=bool)
    changes = np.flatnonzero(sides[1:] != sides[:-1])
    if len(changes):
        first, stop = changes[0], changes[-1] + 2
        if first <= _MAX_SHUFFLES:
            shuffles[:first] = times[1 : first + 1] + doubt_s <= times[first + 1]
        if len(sides) - stop <= _MAX_SHUFFLES:
            shuffles[stop:] = times[stop - 1 : -1] - doubt_s >= times[stop - 2]
    return shuffles


def _without(steps: Steps, false: Mask) -> Steps:
    """Without the false contacts, and without the stride and the stance that led up to each."""
    if not false.any():
        return steps
    led_up = np.zeros(len(steps), dtype=bool)
    for own in map(np.flatnonzero, steps.feet):
        led_up[own[:-1]] = false[own[1:]]
    metrics = {name: np.where(led_up, np.nan, values) for name, values in steps.metrics.items()}
    metrics["travelled_m"] = steps.metrics["travelled_m"]
    return replace(steps, metrics=metrics)[~false]


def _is_walk(steps: Steps, min_steps: int) -> bool:
    strides = [steps.valid_stride[own] for own in steps.feet]
    count = len(steps) if len(strides) > 1 else 2 * len(steps) - 1  # a lone leg's partner steps unseen
    # Any movement made twice is a stride; only two in a row have shown that they are alike.
    return count >= min_steps and any((known[1:] & known[:-1]).any() for known in strides)
