"""Which swings are gait, rather than fidgeting, pedalling or handling.

Each stride is judged by what a leg must do to carry its owner, and not by its regularity, which is what
disease takes away first. The verdict reaches two strides far, so nothing later can undo a walk.
"""

import math
from collections.abc import Iterator

import numpy as np

from algorithms.dsp.orientation import degrees_between
from algorithms.dsp.resampling import time_normalise
from algorithms.dsp.series import bordered, dot, groups, norm, runs
from algorithms.dsp.signal import Floats, Mask, Signal, nearest_rows, nearest_rows_within
from algorithms.gait.legs.candidates import Swings
from algorithms.gait.legs.motion import IMPACT_S, MIN_IMPACT_M_S2, LegMotion
from algorithms.gait.settings import GyroSettings

_POINTS = 32  # of a time-normalised stride or stance
_NEAR_IMPACT_S = np.linspace(-IMPACT_S, IMPACT_S, _POINTS)
_GAIT_SWING_FACTOR = 1.6  # times min_swing_deg: a swing among strides may be smaller
_MAX_SWING_SHARE = 0.58  # of the stride
_MIN_PEAK_SHARE = 0.1  # of the stride's fastest rotation: less is the tail of a knock
_MIN_PUSH_OFF = 0.2  # of the swing's peak rate
# The slowest rotation in mid-stance, as a share of that rate. A pendulum's or a pedal's is 0.5 or more.
_MAX_SLACK, _MAX_RUNNING_SLACK = 0.3, 0.45
# The share of the rate's power at the stride's own frequency: 0.97 on a pedal, 0.2 to 0.6 in walking. A
# runner's foot reaches 0.9, but swings further than a pedal lets it.
_MAX_SINE_SHARE, _MAX_PEDAL_RAD = 0.75, math.radians(60)
_GENTLE_SHARE = 0.5  # of min_acc_range_m_s2, for a foot that is seen to travel
_MAX_TILT_DEG = 20.0  # between one stance and the next of a leg that turns on the spot
_MAX_ODD_STRIDES = 2  # in a row, between sound ones: a turn or a stumble
_BRISK_M_S = 1.0  # the foot's top speed in walking at 0.3 m/s
_ALIKE_WITHIN = 4  # strides
_MAX_STRIDE_RATIO = 1.35  # between strides that count as alike
_ALL_AXES_SHARE = 0.6  # of min_similarity: a loose sensor rattles about the other axes


def gait_among(
    swings: Swings, motion: LegMotion, rate: Signal, speed: Signal | None, settings: GyroSettings
) -> list[Swings]:
    """The parts of an unbroken series of swings that are gait. Each has at least two whole swings."""
    whole = swings[~swings.cut]
    if len(whole) < 2:
        return []
    sound, pedalled = _judge_strides(whole, motion, rate, settings)
    convincing = _carried(whole, sound, motion)
    walks = list(_sound_runs(sound, pedalled))
    if not all(convincing[first:last].any() for first, last in walks):  # the other two signs cost more
        convincing |= _repeated(whole, sound & ~whole.pivot[1:], motion, rate, speed, settings)
        convincing |= _turned_round(whole, sound)
    found, done = [], 0
    for first, last in walks:
        if convincing[first:last].any():
            first, last = _with_odd_ends(whole, ~sound & ~pedalled, first, last)
            first, done = max(first, done), last + 1
            if last > first:
                found.append(swings[first : None if done == len(whole) else done])
    return found


def _sound_runs(sound: Mask, pedalled: Mask) -> Iterator[tuple[int, int]]:
    """The first and last swing of each run of sound strides. A few odd strides part none; a pedal does."""
    for start, stop in runs(~pedalled).tolist():
        strides = start + np.flatnonzero(sound[start:stop])
        for group in groups(strides, _MAX_ODD_STRIDES + 1):
            yield int(strides[group][0]), int(strides[group][-1]) + 1


def _with_odd_ends(swings: Swings, odd: Mask, first: int, last: int) -> tuple[int, int]:
    """A walk often begins and ends with odd strides. They belong to it if the foot is known to have moved."""
    moved, stayed = swings.moved, swings.stayed
    if stayed[first]:  # the shank also tilts forward in rising from a chair
        first += 1
    for _ in range(_MAX_ODD_STRIDES):
        if first > 0 and odd[first - 1] and moved[first - 1]:
            first -= 1
        if last < len(odd) and odd[last] and moved[last + 1]:
            last += 1
    return first, last


def _judge_strides(
    swings: Swings, motion: LegMotion, rate: Signal, settings: GyroSettings
) -> tuple[Mask, Mask]:
    """For the stride from each landing to the next: whether it is sound, and whether it is a pedal's turn.

    In a sound stride the leg stands for longer than it swings, nearly stops in mid-stance, pushes off, turns
    far enough, carries the foot forward and shakes the sensor. One on the spot only has to stand, upright.
    """
    landed, lifted, following = swings.end[:-1], swings.start[1:], swings[1:]
    middle = slice(_POINTS // 5, -_POINTS // 5)
    stance = time_normalise(motion.gyr, landed, lifted, _POINTS).reshape(-1, 3)
    turning = norm(stance).reshape(-1, _POINTS)[:, middle]
    slack = turning.min(axis=1) / np.maximum(swings.peak[:-1], following.peak)
    wide = following.angle > _MAX_PEDAL_RAD
    stands = (lifted > landed) & (slack <= np.where(wide, _MAX_RUNNING_SLACK, _MAX_SLACK))
    power = np.abs(np.fft.rfft(time_normalise(rate, landed, following.end, _POINTS + 1)[:, :-1])[:, 1:]) ** 2
    pedalled = (power[:, 0] > _MAX_SINE_SHARE * power.sum(axis=1)) & ~following.pivot & ~wide
    push_off = -time_normalise(rate, landed, lifted, _POINTS)[:, _POINTS // 2 :].min(axis=1)
    forward = (
        (following.angle >= _GAIT_SWING_FACTOR * math.radians(settings.min_swing_deg))
        & (following.end - lifted <= _MAX_SWING_SHARE * (following.end - landed))
        & (push_off >= _MIN_PUSH_OFF * following.peak)
        & ~following.stayed
    )
    edges = nearest_rows_within(rate, swings.end)
    forward &= following.peak >= _MIN_PEAK_SHARE * np.maximum.reduceat(motion.unrest, edges)[:-1]
    if (size := motion.acc_norm) is not None:
        spread = np.maximum.reduceat(size, edges) - np.minimum.reduceat(size, edges)
        forward &= spread[:-1] >= settings.min_acc_range_m_s2 * np.where(following.moved, _GENTLE_SHARE, 1.0)
    if motion.up is not None:
        upright = degrees_between(motion.up[edges[:-1]], motion.up[edges[1:]]) <= _MAX_TILT_DEG
        forward = np.where(following.pivot, upright, forward)
    return stands & forward & ~pedalled, pedalled


def _repeated(
    swings: Swings, sound: Mask, motion: LegMotion, rate: Signal, speed: Signal | None, settings: GyroSettings
) -> Mask:
    """The sound strides that resemble a later one, in the leg's rotation or in the foot's speed."""
    if len(sound) == 1:
        return sound
    starts, ends = swings.end[:-1], swings.end[1:]

    def shapes(signal: Signal) -> Floats:
        rows = time_normalise(signal, starts, ends, _POINTS).reshape(len(starts), -1)
        return rows / np.maximum(norm(rows), 1e-12)[:, None]

    def alike(rows: Floats, lag: int, least: float) -> Mask:
        return dot(rows[lag:], rows[:-lag]) >= least

    sagittal, all_axes = shapes(rate), shapes(motion.gyr)
    travel = None if speed is None else shapes(speed)
    pace, repeated = np.log(ends - starts), np.zeros(len(sound), dtype=bool)
    for lag in range(1, min(_ALIKE_WITHIN + 1, len(sound))):
        same = alike(sagittal, lag, settings.min_similarity)
        if travel is not None:
            same |= alike(travel, lag, settings.min_similarity)
        same &= alike(all_axes, lag, _ALL_AXES_SHARE * settings.min_similarity)
        same &= np.abs(pace[lag:] - pace[:-lag]) <= math.log(_MAX_STRIDE_RATIO)
        repeated[:-lag] |= same & sound[lag:] & sound[:-lag]
    return repeated


def _carried(swings: Swings, sound: Mask, motion: LegMotion) -> Mask:
    """The sound strides that carry the foot briskly to an impact, as the next does, however unlike."""
    near = nearest_rows(motion.gyr, swings.end[1:, None] + _NEAR_IMPACT_S)
    impact = motion.jolt.take(near, mode="clip").max(axis=1)
    brisk = sound & (swings.travel[1:] >= _BRISK_M_S) & (impact >= MIN_IMPACT_M_S2)
    return brisk & np.append(brisk[1:], False)


def _turned_round(swings: Swings, sound: Mask) -> Mask:
    """The strides on the spot that go on turning one way, between two more such. Waving goes to and fro."""
    on_the_spot = bordered(sound & swings.pivot[1:], False, False)
    return on_the_spot[:-2] & on_the_spot[1:-1] & on_the_spot[2:] & (np.diff(swings.way) == 0)
