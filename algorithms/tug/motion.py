"""What one sensor says about its body segment, however it is strapped on.

The gyroscope carries the sensor's axes into a frame that does not turn. There gravity is the slow part of
the acceleration, which gives the vertical at every moment, and with it yaw rate and vertical speed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.signal import Floats, Signal, interpolate

RATE_HZ = 50.0
"""All sensors are brought to this rate, well above twice the highest cut-off."""

_GRAVITY_HZ = 0.12
_DRIFT_HZ = 0.1
_OFFSET_PRIOR = 20.0
_STILL_RAD_S = 0.1
_STILL_M_S2 = 0.15
_STILL_WEIGHT = 1000.0
_STEADY_RAD_S = 0.03
_MAX_BIAS_RAD_S = 0.35

_Complex = NDArray[np.complex128]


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
    still: NDArray[np.bool_]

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
    return gaussian_filter1d(values, sigma_s * RATE_HZ, axis=0, mode="nearest", truncate=3.0)


def spread(values: Floats, window_s: float) -> Floats:
    """The standard deviation in a sliding window; of several columns, their joint one."""
    size = max(samples(window_s), 2) | 1
    variance = uniform_filter1d(values**2, size, axis=0) - uniform_filter1d(values, size, axis=0) ** 2
    return np.sqrt(np.maximum(variance.reshape(len(values), -1).sum(axis=1), 0.0))


def unit(vectors: Floats) -> Floats:
    """A vector, or each row, scaled to length 1; zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def degrees_between(a: Floats, b: Floats) -> Floats:
    """The angle between unit vectors; either may be a row of them."""
    return np.degrees(np.arccos(np.clip((a * b).sum(axis=-1), -1.0, 1.0)))


def resample(signal: Signal, t0: float, count: int) -> Floats:
    """The means of `signal` around `count` moments from `t0`: no aliasing, and its integral is kept."""
    step = signal.rate_hz / RATE_HZ
    centres = (t0 - signal.t0) * signal.rate_hz + np.arange(count) * step
    if step <= 1:
        return interpolate(signal.values, centres)
    centres = np.clip(centres, 0, len(signal) - 1)
    low = np.maximum(centres + 0.5 - step / 2, 0)
    high = np.minimum(centres + 0.5 + step / 2, len(signal))
    places = np.arange(len(signal) + 1)
    means = np.empty((count, signal.values.shape[1]))
    for column, values in enumerate(signal.values.T):
        total = np.concatenate([[0.0], np.cumsum(values)])
        means[:, column] = (np.interp(high, places, total) - np.interp(low, places, total)) / (high - low)
    return means


def track_motion(acc: Floats, gyr: Floats) -> Motion:
    """Follow a sensor, given its samples at `RATE_HZ`."""
    gyr = gyr - _bias(gyr)
    a, b = _orientations(gyr)
    fixed = _rotate(a, b, acc)
    gravity = zero_phase(fixed, butterworth(2, _GRAVITY_HZ, RATE_HZ), "even", samples(1.5 / _GRAVITY_HZ))
    up = unit(_rotate(a.conj(), -b, gravity))
    upward = _without_gravity(np.einsum("ij,ij->i", acc, up), up)
    rotation = np.linalg.norm(gyr, axis=1)
    still = (maximum_filter1d(smooth(rotation, 0.1), samples(0.6)) < _STILL_RAD_S) & (
        spread(upward, 0.6) < _STILL_M_S2
    )
    speed = _without_drift(np.cumsum(upward) / RATE_HZ, still)
    return Motion(acc, gyr, up, np.einsum("ij,ij->i", gyr, up), rotation, upward, speed, still)


def _without_gravity(upward: Floats, up: Floats) -> Floats:
    """An accelerometer with an offset reads a gravity that depends on its posture, so fit that too."""
    upward, tilt = upward - upward.mean(), up - up.mean(axis=0)
    offset = np.linalg.solve(tilt.T @ tilt + _OFFSET_PRIOR * np.eye(3), tilt.T @ smooth(upward, 1.0))
    return upward - tilt @ offset


def _without_drift(speed: Floats, still: NDArray[np.bool_]) -> Floats:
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


def _bias(gyr: Floats) -> Floats:
    """What the gyroscope reads in the seconds when nothing changes; zero if there are none."""
    second = samples(1.0)
    whole = len(gyr) // second * second
    blocks = gyr[:whole].reshape(-1, second, 3)
    means = blocks.mean(axis=1)
    steady = (blocks.std(axis=1).max(axis=1) < _STEADY_RAD_S) & (np.abs(means).max(axis=1) < _MAX_BIAS_RAD_S)
    return np.median(means[steady], axis=0) if steady.any() else np.zeros(3)


def _orientations(gyr: Floats) -> tuple[_Complex, _Complex]:
    """The running product of each sample's rotation, as quaternions a + bj.

    Doubling the reach of every partial product takes log n array steps in place of n scalar ones.
    """
    turned = np.vstack([np.zeros(3), gyr[1:] + gyr[:-1]]) / (2 * RATE_HZ)
    half = np.linalg.norm(turned, axis=1) / 2
    x, y, z = turned.T * np.sinc(half / np.pi) / 2
    a, b = np.cos(half) + 1j * x, y + 1j * z
    reach = 1
    while reach < len(a):
        a[reach:], b[reach:] = (
            a[:-reach] * a[reach:] - b[:-reach] * b[reach:].conj(),
            a[:-reach] * b[reach:] + b[:-reach] * a[reach:].conj(),
        )
        reach *= 2
    return a, b


def _rotate(a: _Complex, b: _Complex, vectors: Floats) -> Floats:
    axis = np.column_stack([a.imag, b.real, b.imag])
    twice = 2 * np.cross(axis, vectors)
    return vectors + a.real[:, None] * twice + np.cross(axis, twice)
