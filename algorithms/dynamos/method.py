"""DynAMoS: where each voluntary arm movement begins and ends.

Sensors: one gyroscope on the wrist, in any mounting. The method suits a task that repeats similar movements.

Paper: Dotti et al., Sensors 24(18):6119, 2024.

Steps:

1. Low-pass each axis forward and backward, and take the norm (`preprocess`).
2. Take the runs above a share of the maximum for movements (`threshold.py`, `intervals`).
3. Merge those that are short, and split those that are long, against the median duration (`correction.py`).

`dynamos(preprocess(...))` does just that. `segment` does it for a window of a live or recorded stream, with
the guards against bias, knocks and arm swing. `live.py` runs steps 1 and 2 while the samples arrive.

Deviations from the paper:

- The threshold has a floor, because a share of a still sensor's noise is a threshold too.
- `segment` subtracts a large gyroscope bias (`bias.py`), which would read as one endless movement.
- `segment` can keep a knock from setting the threshold, which would put every real movement below it.
- `segment` can leave out the arm swing of walking (`walking.py`, `swings.py`), which would outnumber the
  movements of a task, and so set their median.
- A split measures its parts in samples and drops the sample after the cut, as the authors' program does.
- One movement is split at most four times, which guarantees that merging and splitting end.
"""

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
from algorithms.dynamos.swings import apart_from, between_swings, with_edge_swings
from algorithms.dynamos.threshold import threshold, usual_maximum


def preprocess(signals: ArrayLike, fs: float, *, settings: DynamosSettings = DEFAULTS) -> Floats:
    """The norm of a gyroscope's axes, each low-passed forward and backward.

    Args:
        signals: Angular velocity in rad/s, n × 3. One or two axes will do too.
        fs: The sampling rate in Hz.
        settings: The filter's order and cut-off.

    Returns:
        n angular speeds in rad/s.

    Example:
        >>> gyr = np.tile([0.6, 0.0, 0.8], (200, 1))
        >>> preprocess(gyr, fs=100)[:3].round(3).tolist()
        [1.0, 1.0, 1.0]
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
    """The movements in a filtered angular speed.

    Args:
        fnorm: n angular speeds in rad/s, as `preprocess` returns them. For a signal on another scale, set
            `min_peak_rad_s` and `floor_rad_s` to match.
        settings: The threshold, and the bounds on a movement's duration.

    Returns:
        k × 2: each movement's onset and offset sample, counted from 0 and both included.

    Example:
        >>> fnorm = np.tile(np.repeat([0.0, 2.0], 100), 3)  # at 100 Hz, moving every other second
        >>> dynamos(fnorm).tolist()
        [[100, 199], [300, 399], [500, 599]]
    """
    norm = np.atleast_1d(np.squeeze(np.asarray(fnorm, dtype=np.float64)))
    if norm.ndim != 1 or not np.isfinite(norm).all():
        raise ValueError("fnorm must be a vector of finite values, as preprocess returns it")
    above = intervals(norm > threshold(norm.max(initial=0.0), settings))
    return ints_correction(above, norm, settings=settings)


def intervals(act: ArrayLike) -> Intervals:
    """The runs of ones in a binary vector.

    Args:
        act: n values, each 0 or 1.

    Returns:
        k × 2: the first and the last sample of each run, counted from 0.

    Example:
        >>> intervals([0, 1, 1, 0, 1]).tolist()
        [[1, 2], [4, 4]]
    """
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
    swings: Mask
    """For each sample, whether it was left out as arm swing."""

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
    walking: Mask | None = None,
) -> Segmentation:
    """The movements in one window of a real sensor: the published steps, guarded against bias and knocks.

    An earlier window may pass on its `rest_bias`, which serves if the wrist never rests in this one, and,
    where the two overlap, the time up to which it has reported the movements. The samples that are
    `walking` hold no movement, and count towards neither the threshold nor the median.
    """
    rate_hz = gyroscope.rate_hz
    smoothed = _low_pass(gyroscope.values, rate_hz, settings)
    rest_bias = bias_at_rest(smoothed, rate_hz, settings) or rest_bias
    bias = worth_removing(rest_bias or bias_without_rest(smoothed, rate_hz), settings)
    norm = np.linalg.norm(smoothed - bias, axis=1)
    speed = Signal(norm, rate_hz, gyroscope.t0)

    swings = np.zeros(len(norm), bool)
    if walking is not None and walking.any():
        swings = between_swings(walking, speed)
        swings = with_edge_swings(swings, speed, _level(norm, swings, settings, ignore_knocks))
    level = _level(norm, swings, settings, ignore_knocks)
    moving = (norm > level) & ~swings
    above = intervals(moving)
    movements = ints_correction(above, norm, settings=settings)
    if swings.any():
        movements = apart_from(movements, swings, moving)

    median = float(np.median(np.diff(movements))) if len(movements) else 0.0
    shortest, longest = duration_bounds(median, settings)
    if reported_until is not None:
        movements = _unreported(movements, above, gyroscope.index(reported_until), shortest)
    durations = np.diff(movements).ravel()
    typical = (shortest <= durations) & (durations <= longest)
    return Segmentation(speed, level, above, movements, typical, rest_bias, swings)


def _level(norm: Floats, swings: Mask, settings: DynamosSettings, ignore_knocks: bool) -> float:
    """The threshold, from what is no swing."""
    if ignore_knocks:
        peaks = find_peaks(norm, height=settings.min_peak_rad_s)
        if heights := norm[peaks[~swings[peaks]]].tolist():
            return threshold(usual_maximum(heights, settings), settings)
    return threshold(norm[~swings].max(initial=0.0), settings)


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
