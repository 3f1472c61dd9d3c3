"""A leg's swings: which of its forward lobes and turns on the spot are steps, one to a stride."""

import math
from bisect import bisect

import numpy as np

from algorithms.dsp.series import local_median
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.gait.legs.candidates import Swings, forward_humps, pivots
from algorithms.gait.legs.landing import until_impact, until_slow
from algorithms.gait.legs.motion import SHARP_RATE_HZ, LegMotion
from algorithms.gait.settings import GyroSettings

NEIGHBOURS = 7
"""Strides over which a leg's usual stride is taken."""

_PIVOT_SIZE = 0.4  # what a radian of a pivot counts for, against one of forward swing
_RIVAL_S = 1.5  # a candidate is measured against the largest one this near
_FULL_SHARE, _LEAST_SHARE = 0.55, 0.12  # of that one's size
_MIN_STRIDE_SHARE = 0.6  # of the usual stride
_QUICK_STRIDE_S = 0.8  # however slowly people walk, they may take strides this quick in a turn


def find_swings(
    motion: LegMotion, rate: Signal, speed: Signal | None, settings: GyroSettings, max_stride_s: float
) -> Swings:
    """The swings in a sagittal angular velocity. `speed` is `LegMotion.forward_speed`."""
    # A foot that lands on its toes turns forward once more, which its speed tells from a stall in mid-swing.
    by_speed = speed is not None and motion.limb == "foot"
    forward = forward_humps(rate, motion.limb, join_stalls=not by_speed)
    size = forward.angle
    if speed is not None:
        forward, size = until_slow(forward, speed, motion.unrest)
    duration = forward.end - forward.start
    chosen = forward.cut | (
        (forward.angle >= math.radians(settings.min_swing_deg))
        & (forward.peak >= settings.min_swing_rad_s)
        & (duration >= settings.min_swing_s)
        & (duration <= settings.max_swing_s)
    )
    found, size = forward[chosen], size[chosen]
    if on_the_spot := pivots(motion, found, settings.max_swing_s):
        found, size = found + on_the_spot, np.append(size, _PIVOT_SIZE * on_the_spot.angle)
    order = np.argsort(found.end, kind="stable")
    found = found[order[_one_per_stride(found[order], size[order], settings.min_stride_s, max_stride_s)]]
    return until_impact(found, motion, rate) if motion.rate_hz >= SHARP_RATE_HZ else found


def _one_per_stride(found: Swings, size: Floats, min_stride_s: float, max_stride_s: float) -> Mask:
    """Keep the largest candidates, and a small one only where a stride has room for it.

    A weak leg's swing can be smaller than the rebound that follows a strong leg's contact, so size alone
    cannot tell them apart.
    """
    times, sizes = found.end.tolist(), size.tolist()
    near = found.end.searchsorted([found.end - _RIVAL_S, found.end + _RIVAL_S]).T.tolist()
    share = size / np.array([max(sizes[first:stop]) for first, stop in near])
    full = np.flatnonzero(share >= _FULL_SHARE)
    # Full lobes that crowd in on both sides are a jiggle, of which every second would pass for a stride.
    forward = full[~found.pivot[full]]
    crowded = np.diff(found.end[forward]) < min_stride_s
    share[forward[1:-1][crowded[:-1] & crowded[1:]]] = 0.0

    strides = np.diff(found.end[full])
    regular = (strides >= min_stride_s) & (strides <= max_stride_s)
    room = np.zeros(len(found))
    if regular.any():
        usual = np.interp(found.end, found.end[full[1:]][regular], local_median(strides[regular], NEIGHBOURS))
        room = np.minimum(_MIN_STRIDE_SHARE * usual, np.where(found.moved, _QUICK_STRIDE_S, np.inf))

    keep = np.zeros(len(found), dtype=bool)
    cut, large = found.cut.tolist(), (share >= _LEAST_SHARE).tolist()
    least_gap = np.maximum(room, min_stride_s).tolist()
    taken = [-math.inf, math.inf]
    for i in np.argsort(-size, kind="stable").tolist():
        place = bisect(taken, times[i])
        gap = min(times[i] - taken[place - 1], taken[place] - times[i])
        if cut[i] or (large[i] and gap >= least_gap[i]):
            keep[i] = True
            taken.insert(place, times[i])
    return keep
