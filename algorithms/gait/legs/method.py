"""The gyroscope method: one leg's foot contacts and foot-offs, from slow walking to running.

The forward swing is a large lobe of the sagittal angular velocity, and the foot lands as it ends.

Sensors: a gyroscope on the shank or the foot, in any mounting, at 17 Hz or more. The same sensor's
accelerometer, and one on the lower back, help with the contacts. Lengths and stairs need the former.

Paper: none is followed, so there are no deviations. The offsets of contact and foot-off were fitted to
pressure insoles.

Steps:

1. Low-pass the angular velocity, remove its bias, and follow the vertical (`motion.py`).
2. Find the sagittal axis, with forward positive (`axis.py`).
3. List what may be a step: the forward lobes, and the turns on the spot (`lobes.py`, `candidates.py`). Carry
   each on until the foot has landed (`landing.py`), and keep one to a stride (`swings.py`).
4. Keep the series of swings that are gait (`walking.py`).
5. Put each contact a short delay after the end of its swing (`_contacts`).
6. Tell walking from running, and place the foot-off before the next swing accordingly (`stance.py`).
7. Integrate the sensor from stance to stance (`strapdown.py`), for each swing's length, stair and turn
   (`travel.py`).

`both_legs.py` then joins two legs' contacts, and drops those that are no steps. `live.py` finds contacts
while the samples arrive.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.dsp.series import groups, local_median
from algorithms.dsp.signal import Floats, Mask, Signal, nearest_rows_within
from algorithms.gait.legs import stance
from algorithms.gait.legs.axis import sagittal
from algorithms.gait.legs.candidates import Swings
from algorithms.gait.legs.lobes import Limb, contact_delay_s
from algorithms.gait.legs.motion import LegMotion, leg_motion
from algorithms.gait.legs.swings import NEIGHBOURS, find_swings
from algorithms.gait.legs.travel import Footings, Travel, measure_travel
from algorithms.gait.legs.walking import gait_among
from algorithms.gait.settings import GaitSettings
from algorithms.gait.steps import LONGEST_STRIDE

_STANCE_SHARE = 0.6  # of a walker's stride
_LIFTS_BEFORE_S = 0.1  # the foot leaves the ground about this long before it turns forward


@dataclass(frozen=True, eq=False)
class LegContacts:
    """One leg's contacts, in seconds, and for each what follows it; NaN where that is unknown.

    `axis` is the sensor's sagittal axis, with the swing positive; None until some gait has shown it.
    """

    times: Floats
    foot_offs: Floats
    stride_s: Floats
    running: Mask
    axis: Floats | None


@dataclass(frozen=True, eq=False)
class Leg:
    """One leg's contacts, and the travel of the swing that ended in each."""

    contacts: LegContacts
    travel: Travel


def gyro_contacts(
    gyr: Signal,
    acc: Signal | None = None,
    *,
    limb: Limb = "shank",
    lumbar: Signal | None = None,
    axis: Floats | None = None,
    settings: GaitSettings | None = None,
) -> LegContacts:
    """Find one leg's foot contacts.

    Args:
        gyr: The angular velocity in rad/s, n × 3, in any mounting, at 17 Hz or more.
        acc: The same sensor's acceleration in m/s² with gravity, at any rate. It helps to find the axis, to
            time a halting swing, to find steps on the spot, and to refuse what is not gait.
        limb: Where the sensor is: "shank" or "foot".
        lumbar: The lower back's acceleration in m/s². It helps to tell running from walking.
        axis: The `axis` of an earlier result, which settles what is forward in a short walk.
        settings: Its `gyro` part and `max_pause_s` are used.

    Returns:
        `LegContacts`, with an entry per contact. Times are seconds on the axis of `gyr`.

    Example:
        >>> from replay.simulator import Stand, Walk, simulate
        >>> sensor = simulate([Stand(), Walk(10), Stand()]).recording.sensor
        >>> leg = gyro_contacts(sensor("left_shank", "gyr"), sensor("left_shank", "acc"))
        >>> len(leg.times), round(float(np.nanmedian(leg.stride_s)), 1)
        (8, 1.1)
    """
    return _find_contacts(gyr, acc, limb, lumbar, axis, settings or GaitSettings())[0]


def analyse_leg(
    gyr: Signal,
    acc: Signal | None,
    limb: Limb,
    lumbar: Signal | None,
    axis: Floats | None,
    lost: Sequence[tuple[float, float]],
    settings: GaitSettings,
) -> Leg:
    """`gyro_contacts`, and where each swing took the foot. `lost` are the spans that were interpolated."""
    contacts, walked = _find_contacts(gyr, acc, limb, lumbar, axis, settings)
    if walked is None:
        return Leg(contacts, Travel.unmeasured(np.empty(0), ""))
    return Leg(contacts, measure_travel(*walked, lost, settings.gyro))


def _find_contacts(
    gyr: Signal,
    acc: Signal | None,
    limb: Limb,
    lumbar: Signal | None,
    axis: Floats | None,
    settings: GaitSettings,
) -> tuple[LegContacts, tuple[LegMotion, Floats, Footings] | None]:
    """Steps 1 to 6. Where there are contacts, also what step 7 needs: motion, sagittal axes and footings."""
    if gyr.values.ndim != 2 or gyr.values.shape[1] != 3 or not np.isfinite(gyr.values).all():
        raise ValueError("the angular velocity must be finite and have three columns")
    none = np.empty(0)
    nothing = LegContacts(none, none, none, none.astype(bool), axis), None
    if (motion := leg_motion(gyr, acc, limb, settings.gyro.cutoff_hz)) is None:
        return nothing
    projected = sagittal(motion, axis)
    rate = projected.rate
    speed = motion.forward_speed(projected.axes, rate.values)
    swings = find_swings(motion, rate, speed, settings.gyro, settings.max_pause_s)
    found = [
        walk
        for series in groups(swings.end, settings.max_pause_s)
        for walk in gait_among(swings[series], motion, rate, speed, settings.gyro)
    ]
    if not found:
        return nothing
    parts = zip(*(_contacts(walk, rate, limb, lumbar) for walk in found), strict=True)
    times, foot_offs, stride_s, running, before, after = map(np.concatenate, parts)
    moving = projected.axes[nearest_rows_within(rate, found[-1].end)]
    contacts = LegContacts(times, foot_offs, stride_s, running, moving[len(moving) // 2])
    return contacts, (motion, projected.axes, Footings(times, before, after, running))


class _Landings(NamedTuple):
    """The columns of `LegContacts` and of `Footings` for one walk."""

    times: Floats
    foot_offs: Floats
    stride_s: Floats
    running: Mask
    before: Floats
    after: Floats


def _contacts(swings: Swings, rate: Signal, limb: Limb, lumbar: Signal | None) -> _Landings:
    """The landings of a series of at least two whole swings."""
    count = int((~swings.cut).sum())
    swing_s = (swings.end - swings.start)[:count]
    times = swings.end[:count] + [contact_delay_s(duration, limb) for duration in swing_s.tolist()]
    strides = np.diff(times)
    usual = local_median(strides, NEIGHBOURS)

    # A swing that the signal's end cuts short has no contact, but the foot-off before it is known.
    landed, lifted = swings.end[:-1], swings.start[1:]
    trough = stance.trough_times(rate, landed, lifted)
    votes = stance.leg_votes(rate, landed, lifted, trough, limb)[: count - 1]
    running = stance.is_running(strides, votes + stance.bounce_votes(lumbar, times[:-1], strides))
    running, usual = np.append(running, running[-1]), np.append(usual, usual[-1])
    stances = len(lifted)
    next_swing_s = np.append(swing_s[1:], swing_s[-1])
    foot_offs = np.full(count, np.nan)
    foot_offs[:stances] = stance.foot_offs(trough, lifted, next_swing_s[:stances], running[:stances], limb)

    stride_s = np.append(strides, np.nan)
    halted = (stride_s > LONGEST_STRIDE * usual) | (foot_offs - times > LONGEST_STRIDE * usual)
    stride_s[halted] = np.nan
    foot_offs[halted | (foot_offs <= times)] = np.nan

    # Where a stance's other end is unknown, at a start, a stop or a halt, it is taken to be a usual one.
    stance_s = foot_offs - times
    known = np.isfinite(stance_s)
    stance_s = np.interp(times, times[known], stance_s[known]) if known.any() else _STANCE_SHARE * usual
    after = np.array([times, times + stance_s]).T
    before = (swings.start[:count] - _LIFTS_BEFORE_S)[:, None] - stance_s[:, None] * (1.0, 0.0)
    before[1:][known[:-1]] = after[:-1][known[:-1]]
    return _Landings(np.minimum(times, rate.end), foot_offs, stride_s, running, before, after)
