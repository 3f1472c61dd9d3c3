"""The published method: filter, threshold, and then the correction of `correction.py`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.dynamos.bias import Reading, bias_at_rest, bias_without_rest, worth_removing
from algorithms.dynamos.correction import Intervals, duration_bounds, ints_correction
from algorithms.dynamos.settings import DEFAULTS, DynamosSettings
from algorithms.dynamos.threshold import threshold, usual_maximum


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
    return np.linalg.norm(_low_pass(axes, float(fs), settings), axis=1)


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


def intervals(act: ArrayLike) -> Intervals:
    """The first and last sample of each run of ones in a binary vector."""
    active = np.atleast_1d(np.squeeze(act))
    if active.ndim != 1 or not ((active == 0) | (active == 1)).all():
        raise ValueError("act must be a vector of zeros and ones")
    return runs(active.astype(bool)) - np.array([0, 1])


def _low_pass(axes: Floats, rate_hz: float, settings: DynamosSettings) -> Floats:
    """Each axis low-passed forward and backward."""
    return zero_phase(axes, butterworth(settings.filter_order, settings.cutoff_hz, rate_hz))


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The movements of a window, and every step towards them, for whoever wants to draw it."""

    norm: Signal
    """The filtered norm less the bias, in rad/s."""
    threshold_rad_s: float
    runs: Intervals
    """The intervals before the correction."""
    movements: Intervals
    typical: Mask
    """For each movement, whether its duration lies within the bounds."""
    rest_bias: Reading | None
    """The bias as last seen at rest, in this window or before."""

    def durations_s(self) -> tuple[Floats, Floats]:
        """The durations before and after the correction."""
        before, after = (np.diff(ints).ravel() / self.norm.rate_hz for ints in (self.runs, self.movements))
        return before, after


def segment(
    gyroscope: Signal,
    settings: DynamosSettings = DEFAULTS,
    *,
    ignore_knocks: bool = False,
    rest_bias: Reading | None = None,
    reported_until: float | None = None,
) -> Segmentation:
    """Find the movements.

    An earlier window may pass on its `rest_bias`, which serves if the wrist never rests in this one, and,
    where the two overlap, the time up to which it has reported the movements.
    """
    rate_hz = gyroscope.rate_hz
    smoothed = _low_pass(gyroscope.values, rate_hz, settings)
    rest_bias = bias_at_rest(smoothed, rate_hz, settings) or rest_bias
    bias = worth_removing(rest_bias or bias_without_rest(smoothed, rate_hz), settings)
    norm = np.linalg.norm(smoothed - bias, axis=1)

    peaks = norm[find_peaks(norm, height=settings.min_peak_rad_s)].tolist() if ignore_knocks else []
    level = threshold(usual_maximum(peaks, settings) if peaks else norm.max(initial=0.0), settings)
    above = intervals(norm > level)
    movements = ints_correction(above, norm, settings=settings)

    median = float(np.median(np.diff(movements))) if len(movements) else 0.0
    shortest, longest = duration_bounds(median, settings)
    if reported_until is not None:
        movements = _unreported(movements, above, gyroscope.index(reported_until), shortest)
    durations = np.diff(movements).ravel()
    typical = (shortest <= durations) & (durations <= longest)
    return Segmentation(Signal(norm, rate_hz, gyroscope.t0), level, above, movements, typical, rest_bias)


def _unreported(movements: Intervals, above: Intervals, last: int, shortest: float) -> Intervals:
    """The movements after sample `last`.

    Two windows may divide the same activity differently. What is left of a movement that straddles `last`
    counts if it holds a run of its own, is the greater part, or is long enough to be a movement.
    """
    kept = movements[movements[:, 1] > last]
    if not len(kept) or kept[0, 0] > last:
        return kept
    onset, offset = kept[0]
    later_runs = above[(above[:, 0] > last) & (above[:, 0] <= offset)]
    if len(later_runs):
        kept[0, 0] = later_runs[0, 0]
    elif offset - last > min(shortest, (offset - onset) / 2):
        kept[0, 0] = last + 1
    else:
        return kept[1:]
    return kept
