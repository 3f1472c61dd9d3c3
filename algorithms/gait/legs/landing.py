"""When a swing ends, where that is not when its forward rotation does.

A healthy leg turns forward once, and lands as it stops. A dropping foot or a stiff knee turns in several
humps, or stops turning long before it lands. On the way up a stair the leg turns on after landing, as the
knee straightens. The accelerometer shows whether the foot is under way.
"""

from bisect import bisect
from dataclasses import replace

import numpy as np
from scipy import ndimage

from algorithms.dsp.signal import Floats, Signal, nearest_rows
from algorithms.gait.legs.candidates import MIN_TRAVEL_M_S, Swings
from algorithms.gait.legs.lobes import contact_delay_s
from algorithms.gait.legs.motion import FLAT_RAD_S, FLAT_WITHIN_S, IMPACT_S, MIN_IMPACT_M_S2, LegMotion

# The shares of its top speed above which a foot flies, and below which it is down.
_FLYING, _LANDED = 0.6, 0.3
_STANCE_S = 0.7  # the foot stands within this long before and after a swing
_TURNS_ON_S = 0.2  # a leg that turns forward for this long after its foot has stopped is standing
_LEAST_WEIGHT = 0.15  # of its angle, for a hump in which the foot stands
_LONGEST_FLIGHT_S = 1.2
_MUCH_HARDER, _LATER_IMPACT = 2.0, 0.5  # times the earlier jolt, for either kind of later impact
_STANDING_RAD = 0.2  # a shank that has tilted back this far stands, and was jolted by something else
_ONSET = 0.6  # of its hardest jolt
_PUSH_OFF_S = 0.15  # before a swing, when a jolt is no landing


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
    halting = humps.halting.copy()
    i = 0
    while i < len(humps):
        first, last = max(speed.index(starts[i]), 0), min(speed.index(end[i]), len(values) - 1)
        ahead = values[last : last + int(unrest[last : last + reach].argmin()) + 1]
        before = values[first - reach : first + 1].min() if first >= reach else -np.inf
        standing = max(before, ahead.min())
        top, following = values[first : last + 1].max() - standing, i + 1
        top_ahead = values[last : last + reach // 2].max() - standing
        if top >= MIN_TRAVEL_M_S and at_end[i] - standing > _FLYING * max(top, top_ahead):
            landing = int(np.argmax(ahead - standing <= _LANDED * top))
            top, end[i] = max(top, ahead[: landing + 1].max() - standing), speed.time(last + landing)
            halting[i] = True
            following = max(bisect(starts, end[i]), following)
            # Where the last hump ends about then, its end is the sharper time.
            if humps.end[following - 1] < end[i] + IMPACT_S:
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
    swings = replace(humps, end=end, angle=angle, peak=peak, travel=travel, halting=halting)
    return swings[leading], (angle * weight.clip(_LEAST_WEIGHT, 1))[leading]


def until_impact(swings: Swings, motion: LegMotion, rate: Signal) -> Swings:
    """Each swing made to end at its impact, where its rotation does not show when that was."""
    ends = swings.end.copy()
    latest = np.minimum(
        np.append(swings.start, rate.end + _PUSH_OFF_S)[1:] - _PUSH_OFF_S, ends + _LONGEST_FLIGHT_S
    )
    for i, (row, stop) in enumerate(nearest_rows(rate, np.column_stack([ends, latest])).tolist()):
        first, last, least = _where_to_look(motion, row, stop, swings.halting[i], swings.pivot[i])
        jolt = motion.jolt[first : min(last, stop)]
        if jolt.max(initial=0.0) > max(least, MIN_IMPACT_M_S2):
            impact = first + int(np.argmax(jolt >= _ONSET * jolt.max())) + 1
            if motion.limb == "foot" or -rate.values[row:impact].sum() / rate.rate_hz <= _STANDING_RAD:
                ends[i] = rate.time(impact) - contact_delay_s(
                    rate.time(impact) - swings.start[i], motion.limb
                )
    return replace(swings, end=ends)


def _where_to_look(
    motion: LegMotion, row: int, stop: int, halting: bool, pivot: bool
) -> tuple[int, int, float]:
    """The rows in which the impact of a swing that seemed to end at `row` may lie, and its least jolt."""
    near, soon = (round(seconds * motion.gyr.rate_hz) for seconds in (IMPACT_S, FLAT_WITHIN_S))
    before, flat = max(row - near, 0), motion.unrest[row:stop] < FLAT_RAD_S
    if motion.limb == "foot" and flat.any() and (until := row + int(flat.argmax())) > row + soon:
        # A foot lies flat soon after it lands, so this one was still in the air.
        return until - soon, until, _LATER_IMPACT * motion.jolt[before : min(row + near, until - soon)].max()
    if pivot:
        return row, row, 0.0
    if halting:
        return before, row + soon, 0.0
    return row + near, row + near + soon, _MUCH_HARDER * motion.jolt[before : row + near].max()
