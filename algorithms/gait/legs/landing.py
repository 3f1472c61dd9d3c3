"""When a swing ends, where that is not when its forward rotation does.

A healthy leg turns forward once, and lands as it stops. A dropping foot or a stiff knee turns in several
humps, or stops turning long before it lands. On the way up a stair the leg turns on after landing, as the
knee straightens. The accelerometer shows whether the foot is under way.
"""

from bisect import bisect
from dataclasses import replace

import numpy as np

from algorithms.dsp.series import end_to_end, over_spans
from algorithms.dsp.signal import Floats, Indices, Signal, nearest_rows, nearest_rows_within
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
    first, last = nearest_rows_within(speed, np.array([humps.start, humps.end]))
    calmest = last + unrest.take(last[:, None] + np.arange(reach), mode="clip").argmin(axis=1)
    before = np.where(
        first >= reach, over_spans(np.minimum, values, first - reach, first + 1, np.inf), -np.inf
    )
    standing = np.maximum(before, over_spans(np.minimum, values, last, calmest + 1, np.inf))

    def top_speed(first: Indices, stop: Indices) -> Floats:
        return over_spans(np.maximum, values, first, stop, -np.inf) - standing

    top, top_ahead = top_speed(first, last + 1), top_speed(last, last + reach // 2)
    travels = top >= MIN_TRAVEL_M_S
    flies_on = travels & (speed.at(humps.end) - standing > _FLYING * np.maximum(top, top_ahead))
    down = speed.t0 + _first_slow(values, first, last + 1, standing, top) / speed.rate_hz
    end = np.where(travels & ~flies_on & ~humps.cut & (down < humps.end - _TURNS_ON_S), down, humps.end)

    angle, peak = humps.angle.copy(), humps.peak.copy()
    starts, leading = humps.start.tolist(), np.ones(len(humps), dtype=bool)
    for i in flies_on.nonzero()[0].tolist():
        if leading[i]:
            ahead = values[last[i] : calmest[i] + 1] - standing[i]
            landing = int((ahead <= _LANDED * top[i]).argmax())
            top[i], end[i] = max(top[i], ahead[: landing + 1].max()), speed.time(last[i] + landing)
            following = max(bisect(starts, end[i]), i + 1)
            # Where the last hump ends about then, its end is the sharper time.
            if humps.end[following - 1] < end[i] + IMPACT_S:
                end[i] = max(end[i], humps.end[following - 1])
            angle[i], peak[i] = angle[i:following].sum(), peak[i:following].max()
            leading[i + 1 : following] = False
    weight = top / np.maximum(top_speed(last - reach, last + reach + 1), MIN_TRAVEL_M_S)
    swings = replace(humps, end=end, angle=angle, peak=peak, travel=top, halting=humps.halting | flies_on)
    return swings[leading], (angle * np.minimum(np.maximum(weight, _LEAST_WEIGHT), 1.0))[leading]


def _first_slow(speed: Floats, first: Indices, stop: Indices, standing: Floats, top: Floats) -> Floats:
    """In each span, the first row from its fastest on at which the foot is down; infinite if none."""
    rows, spans, starts = end_to_end(first, stop)
    own, top, places = speed[rows] - standing[spans], top[spans], np.arange(len(rows))
    fastest = np.minimum.reduceat(np.where(own == top, places, len(rows)), starts)
    return np.minimum.reduceat(
        np.where((places >= fastest[spans]) & (own <= _LANDED * top), rows, np.inf), starts
    )


def until_impact(swings: Swings, motion: LegMotion, rate: Signal) -> Swings:
    """Each swing made to end at its impact, where its rotation does not show when that was."""
    ends = swings.end.copy()
    latest = np.minimum(
        np.append(swings.start, rate.end + _PUSH_OFF_S)[1:] - _PUSH_OFF_S, ends + _LONGEST_FLIGHT_S
    )
    rows, stops = nearest_rows(rate, np.array([ends, latest]))
    first, last, least = _where_to_look(swings, motion, rows, stops)
    hardest = over_spans(np.maximum, motion.jolt, first, np.minimum(last, stops), 0.0)
    for i in (hardest > np.maximum(least, MIN_IMPACT_M_S2)).nonzero()[0].tolist():
        impact = first[i] + (motion.jolt[first[i] : last[i]] >= _ONSET * hardest[i]).argmax() + 1
        if motion.limb == "foot" or -rate.values[rows[i] : impact].sum() / rate.rate_hz <= _STANDING_RAD:
            ends[i] = rate.time(impact) - contact_delay_s(rate.time(impact) - swings.start[i], motion.limb)
    return replace(swings, end=ends)


def _where_to_look(
    swings: Swings, motion: LegMotion, rows: Indices, stops: Indices
) -> tuple[Indices, Indices, Floats]:
    """For swings that seemed to end at `rows`: the rows in which the impact may lie, and its least jolt."""
    near, soon = (round(seconds * motion.gyr.rate_hz) for seconds in (IMPACT_S, FLAT_WITHIN_S))
    before = np.maximum(rows - near, 0)

    def hardest(stop: Indices) -> Floats:
        return over_spans(np.maximum, motion.jolt, before, stop, 0.0)

    first = np.where(swings.halting, before, rows + near)
    last = np.where(swings.pivot, first, np.where(swings.halting, rows, first) + soon)
    least = np.where(swings.halting, 0.0, _MUCH_HARDER * hardest(rows + near))
    if motion.limb == "foot" and len(flat := (motion.unrest < FLAT_RAD_S).nonzero()[0]):
        # A foot lies flat soon after it lands, so one that does not was still in the air.
        until = flat.take(flat.searchsorted(rows), mode="clip")
        flew = (until > rows + soon) & (until < stops)
        first, last = np.where(flew, until - soon, first), np.where(flew, until, last)
        least = np.where(flew, _LATER_IMPACT * hardest(np.minimum(rows + near, until - soon)), least)
    return first, last, least
