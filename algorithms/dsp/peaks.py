"""Local maxima, as `scipy.signal.find_peaks` defines them. Importing that costs a second and some 45 MB."""

import math

import numpy as np

from algorithms.dsp.signal import Floats, Indices


def find_peaks(values: Floats, height: float = -math.inf, distance: int = 1) -> Indices:
    """The sample numbers of the maxima that reach `height`: the middle of a flat top, and never an end.

    Of peaks less than `distance` samples apart, the higher stays.
    """
    changes = np.flatnonzero(values[1:] != values[:-1])
    before, after = values[changes], values[changes + 1]
    tops = np.flatnonzero((after > before)[:-1] & (after < before)[1:] & (after >= height)[:-1])
    peaks = (changes[tops] + 1 + changes[tops + 1]) // 2
    return _kept_apart(peaks, values[peaks], distance) if distance > 1 else peaks


def _kept_apart(peaks: Indices, heights: Floats, distance: int) -> Indices:
    firsts = np.searchsorted(peaks, peaks - distance, "right").tolist()
    stops = np.searchsorted(peaks, peaks + distance, "left").tolist()
    keep = np.ones(len(peaks), dtype=bool)
    for number in np.argsort(heights)[::-1].tolist():
        if keep[number]:
            keep[firsts[number] : stops[number]] = False
            keep[number] = True
    return peaks[keep]


def prominences(values: Floats, peaks: Indices, window: int | None = None) -> Floats:
    """How far one must descend from each peak to reach higher ground, or an end of the `window` around it."""
    reach = len(values) if window is None else window // 2
    bases = [
        max(_base(values[peak::-1][: reach + 1]), _base(values[peak : peak + reach + 1]))
        for peak in peaks.tolist()
    ]
    return values[peaks] - np.array(bases)


def _base(side: Floats) -> float:
    """The lowest value before the first one is exceeded."""
    higher = int((side <= side[0]).argmin())
    return float(side[: higher or None].min())


def prominent_peaks(values: Floats, prominence: float, height: float = -math.inf) -> Indices:
    """The peaks that reach both this prominence and this height."""
    peaks = find_peaks(values, height)
    return peaks[prominences(values, peaks) >= prominence]
