"""Stride length from how the lower back moves, as a multiple of its height above the floor.

A long stride unloads the body deeply as it vaults over the leg, and brakes it hard. A limp bounces more than
its length would, and shows in what repeats once a stride. The plain inverted pendulum (Zijlstra and Hof, Gait
Posture 18(2), 2003) takes that bounce for length, and reads too fast in patients.
"""

from collections.abc import Mapping

import numpy as np

from algorithms.dsp.resampling import time_normalise
from algorithms.dsp.signal import Floats, Signal
from algorithms.gait.back.trunk import RATE_HZ, smooth
from algorithms.gait.back.walks import BackWalk

MIN_RATE_HZ = 17.0
"""Below this the error of speed doubles."""

SENSOR_SHARE = 0.59
"""The lower back's height above the floor, as a share of the body's."""

LENGTH_MODEL: Mapping[str, float] = {
    "constant": 1.656,
    "unloading": 0.123,
    "braking": 0.147,
    "asymmetry": -2.127,
    "third_harmonic": 0.212,
}
"""The logarithm of length ÷ sensor height is the sum of these times the `stride_features`.

They are a least-squares fit to the reference strides of 20 people, which the validation repeats.
"""

_POINTS = 48  # of a time-normalised stride
_HARMONICS = 8
_NEIGHBOURS = 2  # contacts on either side: one stride alone is too noisy
_IMPACT_S = 0.03  # σ; what is left is the same at 20 Hz as at 200


def stride_lengths(walk: BackWalk, sensor_height_m: float) -> Floats:
    """The length of the stride that begins with each contact, if it was walked on the level."""
    features = stride_features(walk, sensor_height_m)
    exponent = np.sum([weight * features[name] for name, weight in LENGTH_MODEL.items()], axis=0)
    return sensor_height_m * np.exp(exponent)


def stride_features(walk: BackWalk, sensor_height_m: float) -> dict[str, Floats]:
    """A value per contact, for the strides that begin at and around it; NaN where its time is unknown."""
    known = np.isfinite(walk.stride_s)
    starts, stride_s = walk.at[known] / RATE_HZ, walk.stride_s[known]
    first, stop = max(int(walk.at[0]) - 10, 0), int(walk.at[-1]) + 10
    both = np.column_stack([walk.trunk.upward[first:stop], walk.trunk.forward[first:stop]])
    signal = Signal(smooth(both, _IMPACT_S), RATE_HZ, first / RATE_HZ)
    upward, forward = time_normalise(signal, starts, starts + stride_s, _POINTS + 1).transpose(2, 0, 1)

    share = (walk.at[np.flatnonzero(known) + 1] / RATE_HZ - starts) / stride_s
    first_step = np.linspace(0, 1, _POINTS + 1) <= share[:, None]
    lowest = [np.where(step, upward, 0.0).min(axis=1) for step in (first_step, ~first_step)]
    amplitudes = np.abs(np.fft.rfft(upward[:, :-1])[:, 1 : _HARMONICS + 1]) * 2 / _POINTS
    power = np.square(amplitudes)
    third_m = amplitudes[:, 2] * np.square(stride_s / (6 * np.pi))
    measured = {
        "constant": np.ones(len(starts)),
        "unloading": np.log(0.1 - np.maximum(*lowest)),  # in the weaker step
        "braking": np.log(0.05 + forward.std(axis=1)),
        "asymmetry": power[:, ::2].sum(axis=1) / (power.sum(axis=1) + 1e-9),
        "third_harmonic": np.log(0.0005 + third_m / sensor_height_m),
    }
    features = {name: np.full(len(known), np.nan) for name in measured}
    counts = _nearby(known.astype(float))
    for name, values in measured.items():
        features[name][known] = values
        features[name][known] = _nearby(np.nan_to_num(features[name]))[known] / counts[known]
    return features


def _nearby(values: Floats) -> Floats:
    """The sum over each contact and its neighbours."""
    return np.convolve(values, np.ones(2 * _NEIGHBOURS + 1))[_NEIGHBOURS:-_NEIGHBOURS]
