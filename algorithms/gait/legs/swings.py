"""Which forward lobes are swings, and which swings are gait."""

import math
from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp.resampling import time_normalise
from algorithms.dsp.series import groups, local_median, norm
from algorithms.dsp.signal import Floats, Mask, Signal, nearest_rows
from algorithms.gait.legs.lobes import Lobes, find_lobes, zero_offset
from algorithms.gait.settings import GyroSettings

NEIGHBOURS = 7
"""Strides over which a leg's usual stride is taken."""

_STALL_S, _MAX_HUMP_RATIO = 0.15, 2.5  # two humps this close, and this alike in angle, are one swing
_MAX_HUMP_RAD_S = 1.8  # a faster lobe is a whole swing, and what follows it a rebound
_RIVAL_S = 1.5  # a lobe is measured against the largest one this near
_FULL_SHARE, _LEAST_SHARE = 0.55, 0.12  # of that lobe's angle
_MIN_STRIDE_SHARE = 0.6  # of the usual stride
_GAIT_SWING_FACTOR = 1.6  # times min_swing_deg: a single swing may be small, but not most of them
_MAX_SWING_SHARE = 0.58  # of the stride
_MAX_MID_STANCE = 0.4  # of the swing's peak rate; a pendulum or a pedal stays above 0.55
_MIN_PUSH_OFF = 0.2  # of the swing's peak rate
_MAX_STRIDE_RATIO = 1.35  # between neighbours that count as alike
_ALL_AXES_SHARE = 0.6  # of min_similarity: a loose sensor rattles about the other axes
_MAJORITY_OF = 11  # strides
_SHORT_WALK_SHARE = 0.35  # of fewer strides, many of which start, stop or turn
_POINTS = 32  # of a time-normalised stride or stance


@dataclass(frozen=True, eq=False)
class Swings:
    """A leg's swings: forward rotation from `start` to `end`, in seconds.

    The last may be `cut` short by the signal's end.
    """

    start: Floats
    end: Floats
    angle: Floats
    peak: Floats
    cut: Mask

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: slice | Mask) -> "Swings":
        return Swings(*(column[which] for column in vars(self).values()))


def find_swings(rate: Signal, settings: GyroSettings, max_stride_s: float) -> list[Swings]:
    """The swings in a sagittal angular velocity, grouped into unbroken series."""
    lobes = _whole_lobes(rate)
    cut = lobes.stop == len(rate)
    large = (lobes.angle >= math.radians(settings.min_swing_deg)) & (lobes.peak >= settings.min_swing_rad_s)
    timely = (lobes.duration >= settings.min_swing_s) & (lobes.duration <= settings.max_swing_s)
    chosen = lobes.forward & ((large & timely) | cut)
    values, last = rate.values, len(rate) - 1
    starts = [i - zero_offset(values[i], values[i - 1]) if i else 0 for i in lobes.first[chosen]]
    ends = [i + zero_offset(values[i], values[i + 1]) if i < last else i for i in lobes.stop[chosen] - 1]
    start_s, end_s = rate.t0 + np.array([starts, ends]) / rate.rate_hz
    found = Swings(start_s, end_s, lobes.angle[chosen], lobes.peak[chosen], cut[chosen])
    swings = found[_one_per_stride(found, settings.min_stride_s, max_stride_s)]
    return [swings[group] for group in groups(swings.end, max_stride_s)]


def _whole_lobes(rate: Signal) -> Lobes:
    """The lobes, with a stiff knee's swing, which stalls briefly between two like humps, as one."""
    lobes = find_lobes(rate)
    brief = lobes.first[1:] - lobes.stop[:-1] <= _STALL_S * rate.rate_hz
    alike = np.abs(np.diff(np.log(lobes.angle))) <= math.log(_MAX_HUMP_RATIO)
    humps = lobes.forward & (lobes.peak <= _MAX_HUMP_RAD_S)
    stalls = np.flatnonzero(humps[:-1] & humps[1:] & brief & alike)
    if not len(stalls):
        return lobes
    values = rate.values.copy()
    for stop, first in zip(lobes.stop[stalls], lobes.first[stalls + 1], strict=True):
        values[stop:first] = values[first]
    return find_lobes(replace(rate, values=values))


def _one_per_stride(lobes: Swings, min_stride_s: float, max_stride_s: float) -> Mask:
    """Keep the largest lobes, and a small one only where a stride has room for it.

    A weak leg's swing can be smaller than the rebound that follows a strong leg's contact, so size alone
    cannot tell them apart.
    """
    times, angles = lobes.start.tolist(), lobes.angle.tolist()
    near = np.searchsorted(times, [lobes.start - _RIVAL_S, lobes.start + _RIVAL_S]).T.tolist()
    share = lobes.angle / np.array([max(angles[first:stop]) for first, stop in near])
    full = lobes.start[share >= _FULL_SHARE]
    strides = np.diff(full)
    regular = strides <= max_stride_s
    room = np.full(len(lobes), min_stride_s)
    if regular.any():
        usual = np.interp(lobes.start, full[1:][regular], local_median(strides[regular], NEIGHBOURS))
        room = np.maximum(room, _MIN_STRIDE_SHARE * usual)

    # Full lobes that crowd in on both sides are a jiggle, of which every second would pass for a stride.
    crowded = strides < min_stride_s
    share[np.isin(lobes.start, full[1:-1][crowded[:-1] & crowded[1:]])] = 0.0

    keep = np.zeros(len(lobes), dtype=bool)
    taken = [-math.inf, math.inf]
    for i in np.argsort(-lobes.angle, kind="stable").tolist():
        place = bisect(taken, times[i])
        gap = min(times[i] - taken[place - 1], taken[place] - times[i])
        if gap >= room[i] and (share[i] >= _LEAST_SHARE or lobes.cut[i]):
            keep[i] = True
            taken.insert(place, times[i])
    return keep


def gait_like(swings: Swings, rate: Signal, gyr: Signal, acc: Signal | None, settings: GyroSettings) -> Mask:
    """Which swings of a series belong to gait rather than to fidgeting, pedalling or handling.

    In gait most strides turn the leg far enough, stand for longer than they swing, nearly stop in mid-stance,
    push off, shake the sensor, and resemble a neighbour. An odd stride among such, as in a turn, is kept.
    """
    whole = swings[~swings.cut]
    if len(whole) < 2:
        return np.zeros(len(swings), dtype=bool)
    landed, lifted, again = whole.end[:-1], whole.start[1:], whole.end[1:]
    stance = time_normalise(rate, landed, lifted, _POINTS)
    mid_stance = -stance[:, _POINTS // 4 : -_POINTS // 4].max(axis=1)
    push_off = -stance[:, _POINTS // 2 :].min(axis=1)
    good = (
        (whole.angle[1:] >= _GAIT_SWING_FACTOR * math.radians(settings.min_swing_deg))
        & (again - lifted <= _MAX_SWING_SHARE * (again - landed))
        & (push_off >= _MIN_PUSH_OFF * whole.peak[1:])
        & (mid_stance <= _MAX_MID_STANCE * np.maximum(whole.peak[:-1], whole.peak[1:]))
    )
    if len(good) > 1:
        alike = (
            (_similarity(rate, landed, again) >= settings.min_similarity)
            & (_similarity(gyr, landed, again) >= _ALL_AXES_SHARE * settings.min_similarity)
            & (np.abs(np.diff(np.log(again - landed))) <= math.log(_MAX_STRIDE_RATIO))
        )
        good &= np.append(alike, False) | np.append(False, alike)
    if acc is not None:
        edges = nearest_rows(acc, whole.end).clip(0, len(acc) - 1)
        size = norm(acc.values)
        spread = np.maximum.reduceat(size, edges) - np.minimum.reduceat(size, edges)
        good &= spread[:-1] >= settings.min_acc_range_m_s2

    if len(good) > _MAJORITY_OF:
        among_gait = local_median(good.astype(float), _MAJORITY_OF) > 0.5
    else:
        among_gait = np.full(len(good), good.sum() >= max(min(2, len(good)), _SHORT_WALK_SHARE * len(good)))
    keep = np.append(among_gait, False) | np.append(False, among_gait)
    return np.append(keep, keep[-1])[: len(swings)]


def _similarity(signal: Signal, starts: Floats, ends: Floats) -> Floats:
    """The cosine between each stride's shape and the next one's."""
    shapes = time_normalise(signal, starts, ends, _POINTS).reshape(len(starts), -1)
    shapes /= norm(shapes)[:, None]
    return np.einsum("ij,ij->i", shapes[1:], shapes[:-1])
