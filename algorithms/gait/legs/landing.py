"""When a swing ends, where that is not when its forward rotation does.

A healthy leg turns forward once, and lands as it stops. A dropping foot or a stiff knee turns in several
humps, or stops turning long before it lands. On the way up a stair the leg turns on after landing, as the knee
straightens. The accelerometer shows whether the foot is under way.
"""

from bisect import bisect
from dataclasses import replace

import numpy as np
from scipy import ndimage

from algorithms.dsp.signal import Floats, Signal
from algorithms.gait.legs.candidates import MIN_TRAVEL_M_S, Swings
from algorithms.gait.legs.motion import FLAT_RAD_S, FLAT_WITHIN_S, IMPACT_S, LegMotion

_FLYING, _LANDED = (
    0.6,
    0.3,
)  # the shares of its top speed above which a foot flies, and below which it is down
_STANCE_S = 0.7  # the foot stands within this long before and after a swing
_TURNS_ON_S = 0.2  # a leg that turns forward for this long after its foot has stopped is standing
_LEAST_WEIGHT = 0.15
_LONGEST_FLIGHT_S = 1.2
_LATER_IMPACT = 0.5  # of the earlier one


def until_slow(humps: Swings, speed: Signal, unrest: Floats) -> tuple[Swings, Floats]:
    """Each hump made to last as long as the foot flies, with the humps that it meets on the way.

    The second result is each swing's size: its angle, which counts for less if the foot hardly travels in
    it, as when the knee straightens on a stair.
    """
    reach, values = round(_STANCE_S * speed.rate_hz), speed.values
    fastest_near = ndimage.maximum_filter1d(values, 2 * reach + 1)
    starts, at_end = humps.start.tolist(), speed.at(humps.end)
    end, angle, peak, travel = humps.end.copy(), humps.angle.copy(), humps.peak.copy(), humps.travel.copy()
    weight, leading = np.ones(len(humps)), np.zeros(len(humps), dtype=bool)
    i = 0
    while i < len(humps):
        first, last = max(speed.index(starts[i]), 0), min(speed.index(end[i]), len(values) - 1)
        ahead = values[last : last + int(unrest[last : last + reach].argmin()) + 1]
        standing = max(values[max(first - reach, 0) : first + 1].min(), ahead.min())
        top, following = values[first : last + 1].max() - standing, i + 1
        top_ahead = values[last : last + reach // 2].max() - standing
        if top >= MIN_TRAVEL_M_S and at_end[i] - standing > _FLYING * max(top, top_ahead):
            landing = int(np.argmax(ahead - standing <= _LANDED * top))
            top, end[i] = max(top, ahead[: landing + 1].max() - standing), speed.time(last + landing)
            following = max(bisect(starts, end[i]), following)
            if (
                humps.end[following - 1] < end[i] + IMPACT_S
            ):  # the last hump ends about then, which is sharper
                end[i] = max(end[i], humps.end[following - 1])
            angle[i], peak[i] = angle[i:following].sum(), peak[i:following].max()
        elif top >= MIN_TRAVEL_M_S and not humps.cut[i]:
            fastest = first + int(values[first : last + 1].argmax())
            down = values[fastest : last + 1] - standing <= _LANDED * top
            if down.any() and (landed := speed.time(fastest + int(down.argmax()))) < end[i] - _TURNS_ON_S:
                end[i] = landed
        leading[i], travel[i] = True, top
        weight[i] = top / max(fastest_near[last] - standing, MIN_TRAVEL_M_S)
        i = following
    swings = replace(humps, end=end, angle=angle, peak=peak, travel=travel)
    return swings[leading], (angle * weight.clip(_LEAST_WEIGHT, 1))[leading]


def until_flat(swings: Swings, motion: LegMotion) -> Swings:
    """A foot lies flat soon after it lands. One that goes on turning for longer lands at a later impact."""
    gyr, jolt, ends = motion.gyr, motion.jolt, swings.end.copy()
    soon, near = round(FLAT_WITHIN_S * gyr.rate_hz), round(IMPACT_S * gyr.rate_hz)
    for i, (end, lifted) in enumerate(zip(ends.tolist(), np.append(swings.start, gyr.end)[1:], strict=True)):
        row = gyr.index(end)
        flat = motion.unrest[row : gyr.index(min(lifted, end + _LONGEST_FLIGHT_S))] < FLAT_RAD_S
        if flat.any() and (since := row + int(flat.argmax()) - soon) > row:
            later = jolt[since : since + soon]
            if later.max() > _LATER_IMPACT * jolt[max(row - near, 0) : min(row + near, since)].max():
                ends[i] = gyr.time(since + int(later.argmax()))
    return replace(swings, end=ends)
