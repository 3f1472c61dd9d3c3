"""Which way is up for an inertial sensor, at every moment and however it is strapped on.

The gyroscope carries the sensor's axes into a frame that does not turn. There gravity is the slow part of
the acceleration. Arrays have a row per sample: acceleration in m/s² with gravity, angular velocity in rad/s.

    gyr = gyr - gyroscope_bias(gyr, rate_hz)
    up = track_vertical(acc, gyr, rate_hz)
"""

import numpy as np

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.quaternions import inverse, matrices, rotate, running_product
from algorithms.dsp.resampling import resample
from algorithms.dsp.series import cross, median
from algorithms.dsp.signal import Floats, Signal

STEADY_RAD_S = 0.03
"""A gyroscope whose standard deviation is below this is steady."""
MAX_BIAS_RAD_S = 0.35
"""A steady reading above this is rotation, not bias."""
_DRIFT_BLOCK_S, _DRIFT_BLOCKS = 0.25, 8  # gravity is averaged over twice this many blocks: a few strides
_UNEXPLAINED = 0.15  # of the drift's variance
_GRAVITY_HZ = 0.12  # in the frame that does not turn, slower acceleration is taken for gravity


def gyroscope_bias(gyr: Floats, rate_hz: float) -> Floats:
    """What the gyroscope reads in the seconds when nothing changes; zero if there are none."""
    readings = steady_readings(gyr, rate_hz)
    return np.array([median(axis) for axis in readings]) if readings.size else np.zeros(3)


def steady_readings(gyr: Floats, rate_hz: float) -> Floats:
    """The gyroscope's mean in each second when nothing changes: 3 × seconds."""
    second = round(rate_hz)
    blocks = np.ascontiguousarray(gyr[: len(gyr) // second * second].T).reshape(3, -1, second)
    means = np.einsum("ijk->ij", blocks) / second
    variances = np.einsum("ijk,ijk->ij", blocks, blocks) / second - means * means
    steady = ((variances < STEADY_RAD_S**2) & (np.abs(means) < MAX_BIAS_RAD_S)).all(axis=0)
    return means[:, steady]


def integrate_gyroscope(gyr: Floats, rate_hz: float) -> Floats:
    """The sensor's orientation (n × 4) relative to its first sample. It drifts with any bias left in."""
    steps = np.zeros((3, max(len(gyr), 1)))
    np.add(gyr[1:].T, gyr[:-1].T, out=steps[:, 1:])
    steps *= 0.5 / rate_hz
    return running_product(steps.T)


def track_vertical(acc: Floats, gyr: Floats, rate_hz: float) -> Floats:
    """Unit vectors (n × 3) that point up, on the sensor's own axes. `gyr` must be free of bias."""
    return vertical_of(integrate_gyroscope(gyr, rate_hz), acc, rate_hz)


def vertical_of(orientation: Floats, acc: Floats, rate_hz: float) -> Floats:
    """`track_vertical` for a gyroscope that has been integrated already."""
    pad = round(1.5 / _GRAVITY_HZ * rate_hz)
    gravity = zero_phase(rotate(orientation, acc), butterworth(2, _GRAVITY_HZ, rate_hz), "even", pad)
    return unit(rotate(inverse(orientation), gravity))


def resample_orientation(quaternions: Signal, rate_hz: float, t0: float, count: int) -> Floats:
    """`resample` for a device's own quaternions, which stay of length 1."""
    values = quaternions.values
    # q and −q are one rotation, so each takes the sign nearest to the one before.
    flips = np.cumprod(np.where(np.einsum("ij,ij->i", values[1:], values[:-1]) < 0, -1.0, 1.0))
    steady = np.vstack([values[:1], values[1:] * flips[:, None]])
    return unit(resample(Signal(steady, quaternions.rate_hz, quaternions.t0), rate_hz, t0, count))


def unit(vectors: Floats) -> Floats:
    """A vector, or each row, scaled to length 1; zero stays zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return (vectors.T / np.maximum(lengths, 1e-12).T).T


def degrees_between(a: Floats, b: Floats) -> Floats:
    """The angle between unit vectors; either may be a row of them."""
    return np.degrees(np.arccos(np.minimum(np.maximum(np.einsum("...i,...i->...", a, b), -1.0), 1.0)))


def bias_from_drift(acc: Floats, gyr: Floats, rate_hz: float) -> Floats:
    """The gyroscope's bias in a sensor that never rests: what keeps gravity still in its integrated frame.

    A bias about the vertical does not show this way, and is left at zero. So is any in under 6 s of samples,
    and one that explains too little: a start or a stop looks like drift too.
    """
    size, bias = max(round(_DRIFT_BLOCK_S * rate_hz), 1), np.zeros(3)
    if len(gyr) < (_DRIFT_BLOCKS * 3) * size:
        return bias
    blocks = len(gyr) // size
    acc, gyr = np.asfortranarray(acc[: blocks * size]), np.asfortranarray(gyr[: blocks * size])
    weights = np.hanning(2 * _DRIFT_BLOCKS + 1)[1:-1] / (_DRIFT_BLOCKS * size)

    def slow(channels: Floats) -> Floats:
        """Along the last axis. The channels are smoothed end to end, and cut where they would mix."""
        sums = channels.reshape(-1, size) @ np.ones(size)
        return np.convolve(sums, weights)[: len(sums)].reshape(-1, blocks)[:, len(weights) - 1 :]

    def centred(channels: Floats) -> Floats:
        return channels - channels.sum(axis=-1, keepdims=True) / channels.shape[-1]

    spreads = []
    for _ in range(3):  # the drift is only linear in what remains of the bias
        turned = matrices(integrate_gyroscope(gyr - bias, rate_hz))
        gravity = slow(np.einsum("ijn,jn->in", turned, acc.T))
        drift = centred(gravity)
        spreads.append(np.vdot(drift, drift))
        axes = slow(turned).reshape(3, 3, -1)
        # Summed, so that the body's own accelerations are noise about a trend.
        effect = cross(axes.T, gravity.T).T.cumsum(axis=2) * (size / rate_hz)
        effect = centred(effect).transpose(0, 2, 1).reshape(-1, 3)
        moments = effect.T @ effect
        moments.flat[::4] += 1e-3 * moments.trace() + 1e-9  # on the diagonal, for the bias that does not show
        bias = bias + np.linalg.solve(moments, effect.T @ drift.ravel())
    return bias if spreads[-1] < _UNEXPLAINED * spreads[0] else np.zeros(3)
