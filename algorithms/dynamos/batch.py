"""DynAMoS on one window of a real sensor: the published steps, guarded against bias and knocks."""

from dataclasses import dataclass

import numpy as np

from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.dynamos.bias import Reading, bias_at_rest, bias_without_rest, worth_removing
from algorithms.dynamos.correction import Intervals, duration_bounds, ints_correction
from algorithms.dynamos.knocks import usual_maximum
from algorithms.dynamos.method import intervals, smooth, threshold
from algorithms.dynamos.settings import DEFAULTS, DynamosSettings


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
    smoothed = smooth(gyroscope.values, rate_hz, settings)
    rest_bias = bias_at_rest(smoothed, rate_hz, settings) or rest_bias
    bias = worth_removing(rest_bias or bias_without_rest(smoothed, rate_hz), settings)
    norm = np.linalg.norm(smoothed - bias, axis=1)

    peaks = norm[find_peaks(norm, height=settings.min_peak_rad_s)].tolist() if ignore_knocks else []
    level = threshold(usual_maximum(peaks, settings) if peaks else norm.max(initial=0.0), settings)
    runs = intervals(norm > level)
    movements = ints_correction(runs, norm, settings=settings)

    median = float(np.median(np.diff(movements))) if len(movements) else 0.0
    shortest, longest = duration_bounds(median, settings)
    if reported_until is not None:
        movements = _beyond(movements, runs, gyroscope.index(reported_until), shortest)
    durations = np.diff(movements).ravel()
    typical = (shortest <= durations) & (durations <= longest)
    return Segmentation(Signal(norm, rate_hz, gyroscope.t0), level, runs, movements, typical, rest_bias)


def _beyond(movements: Intervals, runs: Intervals, last: int, shortest: float) -> Intervals:
    """The movements after sample `last`.

    Two windows may divide the same activity differently. What is left of a movement that straddles `last`
    counts if it holds a run of its own, is the greater part, or is long enough to be a movement.
    """
    kept = movements[movements[:, 1] > last]
    if not len(kept) or kept[0, 0] > last:
        return kept
    onset, offset = kept[0]
    later_runs = runs[(runs[:, 0] > last) & (runs[:, 0] <= offset)]
    if len(later_runs):
        kept[0, 0] = later_runs[0, 0]
    elif offset - last > min(shortest, (offset - onset) / 2):
        kept[0, 0] = last + 1
    else:
        return kept[1:]
    return kept
