"""The published method: filter, threshold, and then the correction of `correction.py`."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats
from algorithms.dynamos.correction import Intervals, ints_correction
from algorithms.dynamos.settings import DEFAULTS, DynamosSettings


def preprocess(signals: ArrayLike, fs: float, *, settings: DynamosSettings = DEFAULTS) -> Floats:
    """The norm of a gyroscope's axes, each low-passed forward and backward.

    `signals` has a row per sample and a column per axis, in rad/s; `fs` is the sampling rate in Hz.
    """
    axes = np.asarray(signals, dtype=np.float64)
    if axes.ndim == 1:
        axes = axes[:, np.newaxis]
    if axes.ndim != 2 or not 1 <= axes.shape[1] <= 3:
        raise ValueError(
            f"signals must have a row per sample and up to three columns, not shape {axes.shape}"
        )
    if not np.isfinite(axes).all():
        raise ValueError("signals must be finite: fill or cut out the missing samples first")
    return np.linalg.norm(smooth(axes, float(fs), settings), axis=1)


def intervals(act: ArrayLike) -> Intervals:
    """The first and last sample of each run of ones in a binary vector."""
    active = np.atleast_1d(np.squeeze(act))
    if active.ndim != 1 or not ((active == 0) | (active == 1)).all():
        raise ValueError("act must be a vector of zeros and ones")
    return runs(active.astype(bool)) - np.array([0, 1])


def dynamos(fnorm: ArrayLike, *, settings: DynamosSettings = DEFAULTS) -> Intervals:
    """The movements in the output of `preprocess`, corrected by `ints_correction`.

    Unlike in the paper the threshold has a floor, so that stillness holds no movement. The floor is in
    rad/s: for a signal on another scale, set `min_peak_rad_s` and `floor_rad_s` to match.
    """
    norm = np.atleast_1d(np.squeeze(np.asarray(fnorm, dtype=np.float64)))
    if norm.ndim != 1 or not np.isfinite(norm).all():
        raise ValueError("fnorm must be a vector of finite values, as preprocess returns it")
    above = intervals(norm > threshold(norm.max(initial=0.0), settings))
    return ints_correction(above, norm, settings=settings)


def smooth(axes: Floats, rate_hz: float, settings: DynamosSettings) -> Floats:
    """Each axis low-passed forward and backward."""
    return zero_phase(axes, butterworth(settings.filter_order, settings.cutoff_hz, rate_hz))


def threshold(maximum: float, settings: DynamosSettings) -> float:
    """The level above which a signal with this maximum is movement."""
    if maximum <= settings.min_peak_rad_s:
        return settings.min_peak_rad_s
    return max(settings.threshold_ratio * maximum, settings.floor_rad_s)
