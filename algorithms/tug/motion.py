"""The motion of one body segment: its posture, yaw rate and vertical speed, from one sensor in any mounting.

All of them follow from the vertical, which `algorithms.dsp.orientation` tracks.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from algorithms.dsp.orientation import track_vertical, unit
from algorithms.dsp.series import dot, norm
from algorithms.dsp.signal import Floats, Mask
from algorithms.dsp.smoothing import gaussian
from algorithms.tug.bias import GyroscopeBias

RATE_HZ = 50.0
"""All sensors are brought to this rate, well above twice the highest cut-off."""

_DRIFT_HZ = 0.1  # slower changes of the vertical speed are drift
_OFFSET_PRIOR = 20.0  # keeps the accelerometer's fitted offset small where the posture hardly changes
_STILL_RAD_S = 0.1  # a still segment turns more slowly than this
_STILL_M_S2 = 0.15  # and its vertical acceleration has less spread than this
_STILL_WEIGHT = 1000.0  # how much more a still sample counts in the fit of the drift


@dataclass(frozen=True, eq=False)
class Motion:
    """A segment's movement, a row per sample at `RATE_HZ`. Vectors are on the sensor's own axes."""

    acc: Floats
    gyr: Floats  # without its bias
    up: Floats  # unit vectors
    yaw_rate: Floats  # rad/s about the vertical, positive to the left
    rotation: Floats  # rad/s about any axis
    vertical_acc: Floats  # m/s² without gravity
    vertical_speed: Floats  # m/s
    still: Mask
    bias: GyroscopeBias

    def __len__(self) -> int:
        return len(self.up)

    def posture(self, start: int, stop: int) -> Floats:
        """The mean vertical over these samples, or at the nearest end if they lie outside."""
        start = min(max(start, 0), len(self) - 1)
        return unit(self.up[start : max(stop, start + 1)].sum(axis=0))


def samples(seconds: float) -> int:
    """A duration in samples."""
    return round(seconds * RATE_HZ)


def smooth(values: Floats, sigma_s: float) -> Floats:
    """A Gaussian average, which unlike a sharp filter adds no peaks of its own."""
    return gaussian(values, sigma_s * RATE_HZ)


def spread(values: Floats, window_s: float) -> Floats:
    """The standard deviation in a sliding window; of several columns, their joint one."""
    size = max(samples(window_s), 2) | 1
    rows = values.reshape(len(values), -1)
    means = uniform_filter1d(rows, size, axis=0, output=np.empty(rows.shape, order="F"))
    return np.sqrt(np.maximum(uniform_filter1d(dot(rows, rows), size) - dot(means, means), 0.0))


def track_motion(acc: Floats, gyr: Floats, known: GyroscopeBias | None = None) -> Motion:
    """Follow a sensor, given its samples at `RATE_HZ` and the bias that earlier ones showed."""
    bias = (known or GyroscopeBias()).renewed(gyr, RATE_HZ)
    gyr = gyr - np.array(bias.rad_s)
    up = track_vertical(acc, gyr, RATE_HZ)
    upward = _without_gravity(dot(acc, up), up)
    rotation = norm(gyr)
    still = maximum_filter1d(smooth(rotation, 0.1), samples(0.6)) < _STILL_RAD_S
    still &= spread(upward, 0.6) < _STILL_M_S2
    speed = _without_drift(np.cumsum(upward) / RATE_HZ, still)
    return Motion(acc, gyr, up, dot(gyr, up), rotation, upward, speed, still, bias)


def _without_gravity(upward: Floats, up: Floats) -> Floats:
    """An accelerometer with an offset reads a gravity that depends on its posture, so fit that too."""
    upward, tilt = upward - upward.mean(), up - up.mean(axis=0)
    offset = np.linalg.solve(tilt.T @ tilt + _OFFSET_PRIOR * np.eye(3), tilt.T @ smooth(upward, 1.0))
    return upward - tilt @ offset


def _without_drift(speed: Floats, still: Mask) -> Floats:
    """Take a stiff curve off the integrated speed, pinned to it wherever the segment is at rest.

    A plain high-pass would turn half of a slow descent into a rise on either side of it. The curve is a
    Whittaker smoother on a coarser grid, where its equations are well conditioned.
    """
    step = samples(0.1)
    coarse = uniform_filter1d(speed, step, mode="nearest")[::step]
    if len(coarse) < 4:
        return speed - speed.mean()
    weights = np.where(still[::step], _STILL_WEIGHT, 1.0)
    stiffness = (RATE_HZ / step / (2 * np.pi * _DRIFT_HZ)) ** 4
    bends = np.full(len(coarse) - 2, stiffness)
    bands = np.zeros((3, len(coarse)))
    bands[0, 2:] = bends
    bands[1, 1:] = np.convolve(bends, [-2, -2])
    bands[2] = np.convolve(bends, [1, 4, 1]) + weights
    drift = solveh_banded(bands, weights * coarse)
    return speed - np.interp(np.arange(len(speed)), np.arange(len(coarse)) * step, drift)
