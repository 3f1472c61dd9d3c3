"""The gyroscope method: one leg's foot contacts and foot-offs, from slow walking to running.

The forward swing is a large lobe of the sagittal angular velocity, and the foot lands as it ends.

Sensors: a gyroscope on the shank or the foot, in any mounting, at 17 Hz or more. The same sensor's
accelerometer, and one on the lower back, help but are not needed.

Paper: none is followed, so there are no deviations. The offsets of contact and foot-off were fitted to
pressure insoles.

Steps:

1. Low-pass the angular velocity, remove its bias, and find the sagittal axis with forward positive
   (`axis.py`).
2. Take for swings the forward lobes (`lobes.py`) that suit this leg's usual size and stride (`swings.py`).
3. Keep the series of swings that look like gait (`swings.py`).
4. Put each contact a short delay after the end of its swing (`_contacts`).
5. Tell walking from running, and place the foot-off before the next swing accordingly (`stance.py`).

`both_legs.py` then joins two legs' contacts, and drops those that are no steps. `live.py` and `live_axis.py`
run steps 1, 2 and 4 while the samples arrive.
"""

from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.resampling import decimate
from algorithms.dsp.series import groups, local_median, norm
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.gait.legs import stance
from algorithms.gait.legs.axis import sagittal, without_bias
from algorithms.gait.legs.lobes import WORKING_RATE_HZ, Limb, contact_delay_s
from algorithms.gait.legs.swings import NEIGHBOURS, Swings, find_swings, gait_like
from algorithms.gait.settings import GaitSettings

_LONGEST_STRIDE = 1.7  # times the usual one; a longer one holds a halt or a missed swing
_MAX_RAD_S, _MAX_M_S2 = 35.0, 200.0  # larger readings are scaled down to these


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
        acc: The same sensor's acceleration in m/s² with gravity, at any rate. It helps to find the axis and
            to refuse what is not gait.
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
    settings = settings or GaitSettings()
    if gyr.values.ndim != 2 or gyr.values.shape[1] != 3 or not np.isfinite(gyr.values).all():
        raise ValueError("the angular velocity must be finite and have three columns")
    gyr = decimate(_clip_norm(gyr, _MAX_RAD_S), WORKING_RATE_HZ)
    parts = [(np.empty(0), np.empty(0), np.empty(0), np.empty(0, dtype=bool))]
    if len(gyr) > 1:
        smooth = zero_phase(gyr.values, butterworth(2, settings.gyro.cutoff_hz, gyr.rate_hz))
        gyr = replace(gyr, values=without_bias(smooth, gyr.rate_hz))
        acc = _at_gyroscope_samples(acc, gyr)
        projected = sagittal(gyr, None if acc is None else acc.values, axis)
        for series in find_swings(projected.rate, settings.gyro, settings.max_pause_s):
            gait = np.flatnonzero(gait_like(series, projected.rate, gyr, acc, settings.gyro))
            for group in groups(gait, 1):
                swings = series[gait[group][0] : gait[group][-1] + 1]
                parts.append(_contacts(swings, projected.rate, limb, lumbar))
                axis = projected.axis_at(swings.start[len(swings) // 2])
    times, foot_offs, stride_s, running = (np.concatenate(column) for column in zip(*parts, strict=True))
    return LegContacts(times, foot_offs, stride_s, running, axis)


def _contacts(
    swings: Swings, rate: Signal, limb: Limb, lumbar: Signal | None
) -> tuple[Floats, Floats, Floats, Mask]:
    """Times, foot-offs, stride times and running for a series of at least two whole swings."""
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
    halted = (stride_s > _LONGEST_STRIDE * usual) | (foot_offs - times > _LONGEST_STRIDE * usual)
    stride_s[halted] = np.nan
    foot_offs[halted | (foot_offs <= times)] = np.nan
    return np.minimum(times, rate.end), foot_offs, stride_s, running


def _clip_norm(signal: Signal, most: float) -> Signal:
    """With no row longer than `most`, so that one corrupt sample cannot outweigh the strides around it."""
    return replace(signal, values=signal.values * (most / np.maximum(norm(signal.values), most))[:, None])


def _at_gyroscope_samples(acc: Signal | None, gyr: Signal) -> Signal | None:
    """The acceleration at the gyroscope's samples; None if it is stuck or misses part of them."""
    if acc is None or len(acc) < 2 or acc.t0 > gyr.t0 + 1 or acc.end < gyr.end - 1:
        return None
    if (acc.values == acc.values[0]).all():
        return None
    acc = decimate(_clip_norm(acc, _MAX_M_S2), WORKING_RATE_HZ)
    if (len(acc), acc.rate_hz, acc.t0) == (len(gyr), gyr.rate_hz, gyr.t0):
        return acc
    return Signal(acc.at(gyr.times), gyr.rate_hz, gyr.t0) if len(acc) else None
