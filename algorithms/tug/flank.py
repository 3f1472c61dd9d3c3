"""The foot of a peak in a filtered signal, for many cut-offs at once.

Both filters work on the cosine transform: the FFT of the signal and its mirror image, whose ends do not jump.
Every threshold is a share of the peak, which makes dividing by the largest magnitude unnecessary.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from algorithms.dsp.signal import Floats, Indices, Mask
from algorithms.tug.lobes import extent
from algorithms.tug.motion import RATE_HZ, samples, smooth

_REACH_S = 3.0  # a foot is sought this far, and the width of `span`, beyond its end
_HILL_S, _HILL_SHARE = 0.25, 0.7  # the smoothing that leaves only broad hills, and where a top begins
_RIPPLE_SHARE = 0.5  # a dip above this share of the peak is a ripple on it


@dataclass(frozen=True, eq=False)
class PeakFlank:
    """A signal over a whole test, turned so that its activity is a positive peak and the transition follows.

    The peak is sought in `span`; of several, the last above `peak_share` of the highest counts. Value i is
    the sample `origin + direction * i`, and results are such sample numbers, or NaN without a peak that is
    higher than `floor`.
    """

    values: Floats
    span: tuple[int, int]
    peak_share: float
    origin: int
    direction: int
    floor: float = 0.0

    @property
    def last(self) -> int:
        """The sample at which the search gives up. A result that lies here is no foot."""
        return self.origin + self.direction * (self._searched.stop - 1)

    def extrema(self, cutoffs_hz: Floats, highpass_hz: float) -> Floats:
        """The paper's: after an ideal band-pass, the first minimum beyond the peak. One per cut-off."""
        frequencies = self._frequencies_hz
        # Cut-offs between the same two frequencies are the same filter.
        passed, same = np.unique(np.searchsorted(frequencies, cutoffs_hz, side="right"), return_inverse=True)
        rows = self._filtered((np.arange(len(frequencies)) < passed[:, None]) & (frequencies >= highpass_hz))
        peak, after, rises = self._peaks(rows)
        return self._samples((rises & after).argmax(axis=1).astype(float), rows, peak)[same]

    def crossings(self, cutoffs_hz: Floats, levels: Sequence[float]) -> Floats:
        """Where the signal has fallen to a share of its peak, or stops falling: a row per level.

        The filter is Gaussian, with half the power at the cut-off: an ideal one rings across any low level.
        """
        rows = self._filtered(np.exp(-math.log(2) / 2 * (self._frequencies_hz / cutoffs_hz[:, None]) ** 2))
        peak, after, rises = self._peaks(rows)
        height = np.maximum(rows[np.arange(len(rows)), peak], 1e-12)
        ends = after & rises & (rows < _RIPPLE_SHARE * height[:, None])
        ends[:, -1] = True
        trough = ends.argmax(axis=1)
        feet = []
        for level in levels:
            below = after & (rows < level * height[:, None])
            first = below.argmax(axis=1)
            crosses = (first > peak) & (first <= trough)
            high, low = rows[crosses, first[crosses] - 1], rows[crosses, first[crosses]]
            foot = trough.astype(float)
            foot[crosses] = first[crosses] - (level * height[crosses] - low) / (high - low)
            feet.append(self._samples(foot, rows, peak))
        return np.array(feet)

    def width_s(self, cutoff_hz: float) -> float:
        """How long the peak stays above half its height."""
        count = len(self.values)
        backwards = replace(
            self,
            values=self.values[::-1],
            span=(count - self.span[1], count - self.span[0]),
            origin=self.origin + self.direction * (count - 1),
            direction=-self.direction,
        )
        one, other = (flank.crossings(np.array([cutoff_hz]), [0.5]).item() for flank in (self, backwards))
        return float(abs(one - other)) / RATE_HZ

    def narrowed(self) -> "PeakFlank":
        """The same, with the peak sought only at the top of the broadest hill in `span`."""
        start, stop = self.span
        hills = smooth(self.values, _HILL_S)[start:stop]
        top = int(hills.argmax())
        if hills[top] <= 0:
            return self
        first, last = extent(hills, top, _HILL_SHARE)
        return replace(self, span=(start + first, start + last))

    @property
    def _searched(self) -> slice:
        start, stop = self.span
        return slice(start, min(len(self.values), stop + (stop - start) + samples(_REACH_S)))

    @cached_property
    def _frequencies_hz(self) -> Floats:
        size = next_fast_len(len(self.values), real=True)
        return np.arange(size) * RATE_HZ / (2 * size)

    def _filtered(self, gains: Floats | Mask) -> Floats:
        """A row per row of gains, from `span` on. The trend goes back in: peaks rise from true zero."""
        size = gains.shape[1]
        values = np.pad(self.values, (0, size - len(self.values)), mode="edge")
        ramp = np.arange(size) - (size - 1) / 2
        trend = values.mean() + ramp * (ramp @ values) / (ramp @ ramp)
        return idct(dct(values - trend) * gains)[:, self._searched] + trend[self._searched]

    def _peaks(self, rows: Floats) -> tuple[Indices, Mask, Mask]:
        """Each row's peak, the values from it on, and where the next value is higher."""
        width = self.span[1] - self.span[0]
        rises = np.diff(rows, append=np.inf) > 0
        inside = rows[:, :width]
        large = inside[:, 1:] >= self.peak_share * inside.max(axis=1, keepdims=True)
        summits = rises[:, : width - 1] & ~rises[:, 1:width] & large
        peak = np.maximum(inside.argmax(axis=1), (summits * np.arange(1, width)).max(axis=1, initial=0))
        return peak, np.arange(rows.shape[1]) >= peak[:, None], rises

    def _samples(self, feet: Floats, rows: Floats, peak: Indices) -> Floats:
        found = rows[np.arange(len(rows)), peak] > self.floor
        return np.where(found, self.origin + self.direction * (self.span[0] + feet), np.nan)
