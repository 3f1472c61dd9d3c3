"""Taking the walks out of a window's angular speed, together with the swings that begin and end them."""

import math
from itertools import pairwise

import numpy as np

from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats, Indices, Mask, Signal

# The first and last swings of a walk lie outside its rhythm. Within this time of it, a movement is such a
# swing unless it turns further than this. The lift of a cup turns the wrist by 60° to 170°.
_NEAR_S = 1.0
_LEAST_TURN_RAD = math.radians(45)
_LONGEST_SWING_S = 0.5  # how far a walk's edge may move to lie between two swings
# A lift that follows a walk without a pause can pass for its last beats. It shows this near the edge, by
# turning this far, and by being faster than this many times the walk's fast swings.
_EDGE_S = 2.0
_LIFT_RAD = math.radians(60)
_LIFT_RATIO, _FAST_PERCENT = 1.3, 80


def between_swings(walking: Mask, norm: Signal) -> Mask:
    """The walks, with each edge moved downhill to a minimum of the angular speed, so that it cuts nothing."""
    speed, reach = norm.values, round(_LONGEST_SWING_S * norm.rate_hz)

    def downhill(sample: int) -> int:
        for _ in range(reach):
            nearby = speed[max(sample - 1, 0) : sample + 2]
            if nearby.min() >= speed[sample]:
                break
            sample = max(sample - 1, 0) + int(nearby.argmin())
        return sample

    moved = np.zeros_like(walking)
    for first, stop in runs(walking).tolist():
        first = downhill(first) if first > 0 else first
        stop = downhill(stop - 1) + 1 if stop < len(speed) else stop
        if stop > first:
            moved[first:stop][_without_lifts(speed[first:stop], norm.rate_hz)] = True
    return moved


def _without_lifts(speed: Floats, rate_hz: float) -> slice:
    """The part of a walk's angular speed that lies between the lifts at its ends, if there are any."""
    first, stop, edge = 0, len(speed), _EDGE_S * rate_hz
    fast = _LIFT_RATIO * np.percentile(speed, _FAST_PERCENT)
    for start, end in pairwise([0, *find_peaks(-speed).tolist(), len(speed)]):
        early, late = end < edge, start > len(speed) - edge
        if (early or late) and speed[start:end].max() > fast and speed[start:end].sum() > _LIFT_RAD * rate_hz:
            first, stop = (end, stop) if early else (first, min(start, stop))
    return slice(first, stop)


def with_edge_swings(walking: Mask, norm: Signal, level: float) -> Mask:
    """The walks, and the small runs above `level` that lie next to them."""
    swings, near = walking.copy(), round(_NEAR_S * norm.rate_hz)
    for first, stop in runs((norm.values > level) & ~walking).tolist():
        small = norm.values[first:stop].sum() / norm.rate_hz < _LEAST_TURN_RAD
        if small and walking[max(first - near, 0) : stop + near].any():
            swings[first:stop] = True
    return swings


def apart_from(movements: Indices, swings: Mask, above: Mask) -> Indices:
    """The movements, with any that was merged across a walk taken apart again into its runs `above`."""
    parts = [
        runs(above[onset : offset + 1]) + np.array([onset, onset - 1])
        if swings[onset:offset].any()
        else np.array([[onset, offset]])
        for onset, offset in movements.tolist()
    ]
    return np.concatenate(parts) if parts else movements
