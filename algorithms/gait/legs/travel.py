"""Where each swing took the foot: how far, up or down a stair, and round a turn.

A length is given only where the samples allow it. `Travel.hindrance` says why they did not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from algorithms.dsp.quaternions import relative
from algorithms.dsp.series import bordered, cross, dot, median, norm, runs
from algorithms.dsp.signal import Floats, Mask, nearest_rows_within
from algorithms.gait.legs.motion import MIN_RATE_HZ, LegMotion
from algorithms.gait.legs.strapdown import displacements, still_spans
from algorithms.gait.settings import GyroSettings
from algorithms.sensors.units import GRAVITY_M_S2

MIN_RUNNING_RATE_HZ = 95.0
"""A runner's stance is too short, and its impact too sharp, for slower samples."""

_GRAVITY_ERROR = 0.07  # an accelerometer that is further off would make every length as wrong
_REST_RAD_S, _REST_S = 0.3, 0.3  # that is checked where the leg is this still, for this long in all
_MAX_MISFIT_M_S = {"foot": 0.15, "shank": 0.45}
_MAX_LOST_S = 0.035  # in a row
_LEAST_RANGES = 19.0, 4.2  # m/s² and rad/s: no sensor ends below ±2 g and ±250 °/s
_AT_LIMIT, _MAX_CLIPPED_S = 0.998, 0.055  # the jump in the fit makes up for a clipped impact, but no more
# A shank that turns this far, swing after swing, turns on in stance too, and never stands as the fit needs.
_SHARP_TURN_RAD, _SHARP_TURNS = math.radians(45), 3
_LONGEST_M = 1.6, 2.4  # a walker's swing in such a turn, and elsewhere
_MIN_STAIR_SLOPE = 0.2  # steeper than a ramp
_MAX_STAIR_STRIDE_M = 1.2  # four treads


@dataclass(frozen=True, eq=False)
class Travel:
    """For the swing that ended in each contact, NaN where unknown.

    `length_m` is across gravity. `climb` is 1 up a stair, −1 down one and else 0. `turning` is 1 or 0.
    `hindrance` names what kept a swing from having a length, and is empty if only the signal's end did.
    """

    length_m: Floats
    climb: Floats
    turning: Floats
    hindrance: NDArray[np.str_]

    @classmethod
    def unmeasured(cls, turning: Floats, hindrance: str) -> "Travel":
        """With no length and no climb, for one reason."""
        unknown = np.full(len(turning), np.nan)
        return cls(unknown, unknown, turning, np.full(len(turning), hindrance))


@dataclass(frozen=True, eq=False)
class Footings:
    """Each contact's time, with the start and end of the stance `before` its swing and of the one `after`."""

    contacts: Floats
    before: Floats
    after: Floats
    running: Mask


def measure_travel(
    motion: LegMotion,
    axes: Floats,
    footings: Footings,
    lost: Sequence[tuple[float, float]],
    settings: GyroSettings,
) -> Travel:
    """Measure the swings. `axes` is the sagittal axis at every row, and `lost` the interpolated spans."""
    before, after = (still_spans(motion.limb, stance) for stance in (footings.before, footings.after))
    begin, end = before[:, 0], after[:, 1]
    stood, stands = (begin + before[:, 1]) / 2, (after[:, 0] + end) / 2
    unseen = (begin < motion.gyr.t0) | (stands > motion.gyr.end)
    broken = np.zeros(len(begin), dtype=bool)
    for first, last in (*lost, *_held(motion)):
        broken |= (last - first + 1 / motion.gyr.rate_hz > _MAX_LOST_S) & (first <= end) & (last >= begin)
    turn = _turn_rad(motion, axes, footings.contacts, stood, stands)
    turning = np.where(unseen | broken, np.nan, turn > math.radians(settings.turn_deg))
    if unfit := _unfit(motion):
        return Travel.unmeasured(turning, unfit)

    moved = displacements(motion, before, footings.contacts, after)
    climb = _climb(moved.length_m, moved.rise_m, settings.stair_rise_m)
    longest = np.where(footings.running, np.inf, np.where(turn > _SHARP_TURN_RAD, *_LONGEST_M))
    faults = {
        "lost": broken,
        # Hurrying down a stair is as quick as running, but its strides are short and have a stance.
        "running_rate": footings.running & (climb == 0) & (motion.rate_hz < MIN_RUNNING_RATE_HZ),
        "clipped": _clipped_s(motion, begin, end) > _MAX_CLIPPED_S,
        "on_the_spot": _on_the_spot(turn, settings) & (motion.limb == "shank"),
        "misfit": ~(moved.misfit_m_s <= _MAX_MISFIT_M_S[motion.limb]) | (moved.length_m > longest),
    }
    first_fault = np.array([*faults.values(), np.ones(len(turn), dtype=bool)]).argmax(axis=0)
    hindrance = np.array([*faults, ""])[first_fault]
    length, climb = (
        np.where(unseen | (hindrance != ""), np.nan, values) for values in (moved.length_m, climb)
    )
    return Travel(length, climb, turning, hindrance)


def _unfit(motion: LegMotion) -> str | None:
    """Why this sensor can give no length at all."""
    if motion.acc_norm is None:
        return "no_accelerometer"
    at_rest = motion.acc_norm[motion.unrest < _REST_RAD_S]
    gravity = median(at_rest) if len(at_rest) >= _REST_S * motion.gyr.rate_hz else GRAVITY_M_S2
    if motion.up is None or abs(gravity / GRAVITY_M_S2 - 1) > _GRAVITY_ERROR:
        return "gravity"
    return "rate" if motion.rate_hz < MIN_RATE_HZ[motion.limb] else None


def _on_the_spot(turn_rad: Floats, settings: GyroSettings) -> Mask:
    """The swings of each turn that holds a row of sharp ones. It may change direction within a swing."""
    if np.count_nonzero(turn_rad > _SHARP_TURN_RAD) < _SHARP_TURNS:
        return np.zeros(len(turn_rad), dtype=bool)
    turning = turn_rad > math.radians(settings.turn_deg)
    turning |= ndimage.binary_closing(turning, np.ones(2))
    sharp = ndimage.binary_opening(turn_rad > _SHARP_TURN_RAD, np.ones(_SHARP_TURNS))
    return ndimage.binary_propagation(sharp, mask=turning | sharp)


def _held(motion: LegMotion) -> list[tuple[float, float]]:
    """The spans in which a moving sensor's reading stands still: it was repeated over a hole."""
    gyr = motion.raw_gyr
    if not len(spans := runs((gyr[1:] == gyr[:-1]).all(axis=1))):
        return []
    moving = np.maximum(
        *(norm(gyr[rows]) for rows in (spans[:, 0], np.minimum(spans[:, 1] + 1, len(gyr) - 1)))
    )
    return [
        (motion.gyr.time(first + 1), motion.gyr.time(stop)) for first, stop in spans[moving > _REST_RAD_S]
    ]


def _turn_rad(motion: LegMotion, axes: Floats, contacts: Floats, before: Floats, after: Floats) -> Floats:
    """How far the leg turned about the vertical between two moments at which it stood."""
    first, at, last = nearest_rows_within(motion.gyr, np.array([before, contacts, after]))
    turn = relative(motion.orientation[first], motion.orientation[last])
    if motion.up is None:  # a standing leg only tilts forward, so any other rotation is a turn
        about_vertical = norm(cross(turn[:, 1:], axes[at]))
    else:
        about_vertical = np.abs(dot(turn[:, 1:], motion.up[first]))
    return 2 * np.arctan2(about_vertical, np.abs(turn[:, 0]))


def _clipped_s(motion: LegMotion, begin: Floats, end: Floats) -> Floats:
    """For how long some axis sat at the end of its sensor's range, in each span."""
    clipped = np.zeros(len(motion.gyr), dtype=bool)
    for values, least in zip((motion.acc, motion.raw_gyr), _LEAST_RANGES, strict=True):
        assert values is not None
        for axis in values.T:
            for way, limit in ((1, axis.max()), (-1, -axis.min())):
                if limit >= least:
                    extreme = way * axis >= max(_AT_LIMIT * limit, least)
                    plateau = extreme[1:] & extreme[:-1]  # every signal has a largest sample
                    clipped[1:] |= plateau
                    clipped[:-1] |= plateau
    if not clipped.any():
        return np.zeros(len(begin))
    so_far = clipped.cumsum() / motion.gyr.rate_hz
    first, last = nearest_rows_within(motion.gyr, np.array([begin, end]))
    return so_far[last] - so_far[first]


def _climb(length_m: Floats, rise_m: Floats, least_rise_m: float) -> Floats:
    """A swing on a stair is short and steep, and a neighbour is at least half as steep. Noise comes alone."""
    steep = rise_m / np.maximum(_MIN_STAIR_SLOPE * length_m, least_rise_m)
    steep[length_m > _MAX_STAIR_STRIDE_M] = 0.0
    way, around = np.sign(steep), bordered(steep, 0.0, 0.0)
    supported = np.maximum(way * around[:-2], way * around[2:]) > 0.5
    return way * ((np.abs(steep) > 1) & supported)
