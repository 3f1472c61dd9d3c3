"""SensorRUN's post-analysis: a channel stride by stride, and vectors in the world frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.dsp.quaternions import rotate
from algorithms.dsp.resampling import time_normalise
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Signal


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A signal stride by stride, with its mean and standard deviation.

    `strides` has a row per stride and a column per point of `percent`; a third axis holds any channels.

    `mean` and `sd` (n − 1) are over the strides, and NaN where there are too few.
    """

    percent: Floats
    strides: Floats
    mean: Floats
    sd: Floats


def stride_ensemble(
    signal: Signal, contacts: ArrayLike, stride_s: ArrayLike | None = None, points: int = 101
) -> Ensemble:
    """Cut a signal into strides, each time-normalised from one contact to the same foot's next.

    Args:
        signal: n values, or n × c, in any unit. A stride that it does not cover is left out.
        contacts: One foot's contacts, in seconds on the signal's axis.
        stride_s: The stride time that follows each contact; None or NaN leaves that stride out. By default,
            the time to the next contact.
        points: How many points a stride gets, both ends included.

    Returns:
        An `Ensemble`, whose `strides` are k × points, or k × points × c.

    Example:
        >>> signal = Signal(np.sin(2 * np.pi * np.arange(400) / 100), rate_hz=100)
        >>> ensemble = stride_ensemble(signal, contacts=[0, 1, 2, 3])
        >>> ensemble.strides.shape, float(ensemble.percent[ensemble.mean.argmax()])
        ((3, 101), 25.0)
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
    """Express a sensor's vectors in the world frame.

    Args:
        vectors: Accelerations or angular velocities on the sensor's axes, n × 3, in any unit.
        quaternions: The sensor's orientation, n × 4: w, x, y, z. They need not have length 1.

    Returns:
        n × 3, in the same unit. Gravity stays in an acceleration. A row whose quaternion is zero or missing
        becomes NaN.

    Example:
        >>> upside_down = [[0, 1, 0, 0]]
        >>> to_world([[0, 0, -9.81]], upside_down).tolist()
        [[0.0, 0.0, 9.81]]
    """
    vectors, quaternions = np.asarray(vectors, dtype=float), np.asarray(quaternions, dtype=float)
    if vectors.ndim != 2 or vectors.shape[1] != 3 or quaternions.shape != (len(vectors), 4):
        raise ValueError(
            f"expected n × 3 vectors and n × 4 quaternions, not {vectors.shape} and {quaternions.shape}"
        )
    known = np.isfinite(quaternions).all(axis=1) & quaternions.any(axis=1)
    world = np.full(vectors.shape, np.nan)
    world[known] = rotate(quaternions[known] / norm(quaternions[known])[:, None], vectors[known])
    return world
