"""One leg's sensor, made ready for the steps of the method: clipped, smoothed, and with its vertical."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.orientation import bias_from_drift, integrate_gyroscope, unit, vertical_of
from algorithms.dsp.resampling import block_means, decimate
from algorithms.dsp.series import cross, dot, norm, running_max
from algorithms.dsp.signal import Floats, Signal
from algorithms.dsp.smoothing import wide_gaussian
from algorithms.gait.legs.lobes import MAX_BIAS_RAD_S, WORKING_RATE_HZ, Limb
from algorithms.sensors.units import GRAVITY_M_S2

MIN_RATE_HZ = {"foot": 45.0, "shank": 18.0}
"""Slower samples miss too much of a walker's impacts for the acceleration to be integrated."""

FLAT_RAD_S, FLAT_WITHIN_S = 0.6, 0.38
"""A foot whose `unrest` is below this lies flat, as it does within this long after landing."""

IMPACT_S, MIN_IMPACT_M_S2 = 0.1, 3.0
"""An impact lies this near to the end of a rotation, and has at least this `jolt`."""

SHARP_RATE_HZ = 45.0
"""From this rate on the samples show every impact."""

_QUIET_S, _JOLT_S = 0.12, 0.03  # the spans of `unrest` and `jolt`
_MAX_RAD_S, _MAX_M_S2 = 35.0, 200.0  # larger readings are scaled down to these
_STEADY_S, _STEADY_SD_RAD_S = 1.0, 0.06  # the bias is read in blocks this long and this steady
_STUCK_RAD_S = 1e-5  # a steadier sensor repeats one reading
_LONG_S = 30.0  # over this long, a leg's mean rotation is mostly bias
_MIN_GRAVITY, _MAX_GRAVITY = 0.7, 1.3  # in g: what the mean acceleration along the vertical may be
_DRIFT_S = 0.8  # the Gaussian's σ under which the forward speed is taken for drift
_ABOVE_ANKLE_M = 0.2  # where a shank's sensor usually sits


@dataclass(frozen=True, eq=False)
class LegMotion:
    """A sensor at the working rate. Every array has the rows of `gyr`.

    `gyr` is smoothed and `raw_gyr` is not; both are free of bias, and `orientation` is their integral.
    `up` holds unit vectors on the sensor's axes, and is None unless there is an accelerometer that shows
    gravity, as `gravity_m_s2`. `rate_hz` is that of the slower of the two sensors.
    """

    limb: Limb
    gyr: Signal
    raw_gyr: Floats
    orientation: Floats
    acc: Floats | None
    up: Floats | None
    gravity_m_s2: float
    rate_hz: float

    @cached_property
    def unrest(self) -> Floats:
        """The fastest rotation about any axis near each row: low only where the leg is quiet a while."""
        return running_max(norm(self.gyr.values), int(_QUIET_S * self.gyr.rate_hz) + 1)

    @cached_property
    def acc_norm(self) -> Floats | None:
        return None if self.acc is None else norm(self.acc)

    @cached_property
    def jolt(self) -> Floats:
        """How far the acceleration changes within a few hundredths of a second, in m/s²: the impacts."""
        if self.acc is None:
            return np.zeros(len(self.gyr))
        size = max(round(_JOLT_S * self.gyr.rate_hz), 1)
        return np.convolve(np.append(norm(self.acc[1:] - self.acc[:-1]), 0.0), np.ones(size))[size - 1 :]

    @property
    def yaw_rate(self) -> Signal | None:
        """The angular velocity about the vertical, to the left."""
        if self.up is None:
            return None
        return replace(self.gyr, values=dot(self.gyr.values, self.up))

    def forward_speed(self, axes: Floats, rate: Floats) -> Signal | None:
        """How much faster than on average the foot travels forward, in m/s: one bump for each swing.

        `axes` is the sagittal axis at every row, and `rate` the angular velocity about it.
        """
        if self.acc is None or self.up is None or self.rate_hz < MIN_RATE_HZ[self.limb]:
            return None
        speed = dot(self.acc, unit(cross(self.up, axes))).cumsum() / self.gyr.rate_hz
        speed -= wide_gaussian(speed, _DRIFT_S * self.gyr.rate_hz)
        return replace(self.gyr, values=speed + _ABOVE_ANKLE_M * rate if self.limb == "shank" else speed)


def leg_motion(gyr: Signal, acc: Signal | None, limb: Limb, cutoff_hz: float) -> LegMotion | None:
    """The sensor's motion; None if it has fewer than two rows."""
    gyr = decimate(_clip_norm(gyr, _MAX_RAD_S), WORKING_RATE_HZ)
    if len(gyr) < 2:
        return None
    smooth = zero_phase(gyr.values, butterworth(2, cutoff_hz, gyr.rate_hz))
    force = _at_gyroscope_samples(acc, gyr)
    bias = _bias(smooth, force, gyr.rate_hz)
    smooth -= bias
    raw, up, gyr = gyr.values - bias, None, replace(gyr, values=smooth)
    orientation, gravity, rate_hz = integrate_gyroscope(raw, gyr.rate_hz), 0.0, gyr.rate_hz
    if acc is not None and force is not None:
        vertical, rate_hz = vertical_of(orientation, force, rate_hz), min(rate_hz, acc.rate_hz)
        gravity = float(np.einsum("ij,ij->", force, vertical)) / len(force)
        if _MIN_GRAVITY < gravity / GRAVITY_M_S2 < _MAX_GRAVITY:
            up = vertical
    return LegMotion(limb, gyr, raw, orientation, force, up, gravity, rate_hz)


def _bias(gyr: Floats, acc: Floats | None, rate_hz: float) -> Floats:
    """What the gyroscope reads while steady. If it never is, what keeps the leg upright over time."""
    size = max(round(_STEADY_S * rate_hz), 2)
    means = block_means(gyr, size)
    variance = (block_means(gyr * gyr, size) - means * means).sum(axis=1)
    steady = (variance > _STUCK_RAD_S**2) & (variance < _STEADY_SD_RAD_S**2) & (norm(means) < MAX_BIAS_RAD_S)
    if steady.any():
        return means[steady].mean(axis=0)
    bias = gyr.mean(axis=0)
    if len(gyr) <= _LONG_S * rate_hz or np.linalg.norm(bias) >= MAX_BIAS_RAD_S:
        bias = np.zeros(3)
    if acc is not None:
        first = slice(round(_LONG_S * rate_hz))  # over longer, the frame would drift too far for the fit
        refined = bias + bias_from_drift(acc[first], gyr[first] - bias, rate_hz)
        if np.linalg.norm(refined) < MAX_BIAS_RAD_S:
            return refined
    return bias


def _clip_norm(signal: Signal, most: float) -> Signal:
    """With no row longer than `most`, so that one corrupt sample cannot outweigh the strides around it."""
    values = np.asfortranarray(signal.values, dtype=float)  # by columns, on which all that follows is faster
    if (lengths := norm(values)).max(initial=0.0) > most:
        values = values * (most / np.maximum(lengths, most))[:, None]
    return Signal(values, signal.rate_hz, signal.t0)


def _at_gyroscope_samples(acc: Signal | None, gyr: Signal) -> Floats | None:
    """The acceleration at the gyroscope's samples; None if it is stuck or misses part of them."""
    if acc is None or len(acc) < 2 or acc.t0 > gyr.t0 + 1 or acc.end < gyr.end - 1:
        return None
    if (acc.values == acc.values[0]).all():
        return None
    acc = decimate(_clip_norm(acc, _MAX_M_S2), WORKING_RATE_HZ)
    if (len(acc), acc.rate_hz, acc.t0) == (len(gyr), gyr.rate_hz, gyr.t0):
        return acc.values
    return acc.at(gyr.times) if len(acc) else None
