"""SensorRUN's post-analysis: a channel stride by stride, and vectors in the world frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from algorithms.dsp.resampling import time_normalise
from algorithms.dsp.signal import Floats, Signal


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`strides` has a row per stride and a column per point of `percent`; a third axis holds any channels.

    `mean` and `sd` (n − 1) are over the strides, and NaN where there are too few.
    """

    percent: Floats
    strides: Floats
    mean: Floats
    sd: Floats


def stride_ensemble(
    signal: Signal, contacts: ArrayLike, stride_s: ArrayLike | None = None, points: int = 101
) -> Ensemble:
    """Cut a signal into strides, each stretched to `points` from one contact to the same foot's next.

    `contacts` are one foot's, in seconds. Give their `stride_s` to leave out the invalid strides, which are
    None or NaN there. A stride that the signal does not cover is left out too.
    """
    starts = np.asarray(contacts, dtype=float)
    durations = np.diff(starts, append=np.nan) if stride_s is None else np.asarray(stride_s, dtype=float)
    if starts.ndim != 1 or durations.shape != starts.shape or (durations <= 0).any():
        raise ValueError(
            "the contacts must be a list of ascending times, with a positive stride time for each"
        )
    if points < 2:
        raise ValueError(f"a stride needs at least 2 points, not {points}")
    slack = 0.5 / signal.rate_hz
    covered = (starts >= signal.t0 - slack) & (starts + durations <= signal.end + slack)
    strides = time_normalise(signal, starts[covered], (starts + durations)[covered], points)
    unknown = np.full(strides.shape[1:], np.nan)
    mean = strides.mean(axis=0) if len(strides) else unknown
    sd = strides.std(axis=0, ddof=1) if len(strides) > 1 else unknown
    return Ensemble(np.linspace(0, 100, points), strides, mean, sd)


def to_world(vectors: ArrayLike, quaternions: ArrayLike) -> Floats:
    """Turn accelerations or angular velocities (n × 3) by the sensor's orientation (n × 4: w, x, y, z).

    Gravity stays in an acceleration. A row whose quaternion is zero or missing becomes NaN.
    """
    vectors, quaternions = np.asarray(vectors, dtype=float), np.asarray(quaternions, dtype=float)
    if vectors.ndim != 2 or vectors.shape[1] != 3 or quaternions.shape != (len(vectors), 4):
        raise ValueError(
            f"expected n × 3 vectors and n × 4 quaternions, not {vectors.shape} and {quaternions.shape}"
        )
    known = np.isfinite(quaternions).all(axis=1) & quaternions.any(axis=1)
    world = np.full(vectors.shape, np.nan)
    if known.any():
        world[known] = Rotation.from_quat(quaternions[known][:, [1, 2, 3, 0]]).apply(vectors[known])
    return world
