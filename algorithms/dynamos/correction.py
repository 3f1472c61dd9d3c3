"""The post-processing of DynAMoS: merge movements that are too short and split those that are too long.

The method mends the first outlier that can be mended, recomputes the median duration and starts again.
Starting again at the first movement would take quadratic time. But a verdict depends only on the median and
on the movement's neighbours, so for each median we remember who is still to be examined. The mends, and their
order, are the same.
"""

from bisect import bisect_left, insort
from collections import Counter
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.signal import Floats, Indices
from algorithms.dynamos.settings import DEFAULTS, DynamosSettings

Intervals: TypeAlias = Indices
"""n × 2: the onset and the offset sample of each movement, both part of it."""
_Span: TypeAlias = tuple[int, int]

# Every mend moves the median, so nothing in the method rules out a cycle of splits and merges. Merges alone
# must end, so limiting how often one and the same movement is split guarantees termination.
_MAX_REPEATED_SPLITS = 4


def ints_correction(ints: ArrayLike, signal: ArrayLike, *, settings: DynamosSettings = DEFAULTS) -> Intervals:
    """Merge the intervals that are short and split those that are long, as far as that is possible.

    Args:
        ints: k × 2 onset and offset samples, in order and apart, as `intervals` returns them.
        signal: The n values of the filtered norm in which they were found. Splits are at its local minima.
        settings: The bounds around the median duration.

    Returns:
        The mended intervals, in the same form.

    Example:
        >>> ints = [[0, 100], [200, 300], [400, 440], [450, 500], [600, 700]]
        >>> ints_correction(ints, np.zeros(701)).tolist()
        [[0, 100], [200, 300], [400, 500], [600, 700]]
    """
    norm = np.atleast_1d(np.squeeze(np.asarray(signal, dtype=np.float64)))
    if norm.ndim != 1:
        raise ValueError(f"signal must be a vector, not shape {norm.shape}")
    spans = _checked_spans(np.asarray(ints), len(norm))
    if spans:
        spans = _Corrector(spans, norm, settings).run()
    return np.array(spans, dtype=np.intp).reshape(-1, 2)


def duration_bounds(median: float, settings: DynamosSettings) -> tuple[float, float]:
    """The shortest and the longest duration that is no outlier."""
    return settings.short_factor * median, settings.long_factor * median


def _checked_spans(ints: NDArray[np.generic], samples: int) -> list[_Span]:
    if not ints.size:
        return []
    if ints.ndim != 2 or ints.shape[1] != 2 or not all(float(edge).is_integer() for edge in ints.flat):
        raise ValueError("ints must be an n×2 array of onset and offset samples")
    onsets, offsets = ints.astype(np.intp).T
    if onsets[0] < 0 or offsets[-1] >= samples or any(offsets < onsets) or any(onsets[1:] <= offsets[:-1]):
        raise ValueError(f"ints must be in order, apart, and within the signal's {samples} samples")
    return list(zip(onsets.tolist(), offsets.tolist(), strict=True))


class _Mend(NamedTuple):
    """`spans[first:stop]` become `parts`."""

    first: int
    stop: int
    parts: list[_Span]


@dataclass
class _PendingOnsets:
    """The onsets still to examine under one median, as a heap, and how many changes it has taken in."""

    onsets: list[int]
    changes_seen: int


class _Corrector:
    """The intervals of one signal while they are being mended."""

    def __init__(self, spans: list[_Span], norm: Floats, settings: DynamosSettings) -> None:
        self._spans = spans
        self._norm = norm
        self._settings = settings
        self._durations = sorted(offset - onset for onset, offset in spans)
        self._minima: list[int] = find_peaks(-norm).tolist()
        self._splits: Counter[_Span] = Counter()
        self._by_median: dict[float, _PendingOnsets] = {}
        self._changed: list[int] = []

    def run(self) -> list[_Span]:
        while mend := self._first_mend():
            self._apply(mend)
        return self._spans

    def _first_mend(self) -> _Mend | None:
        count = len(self._durations)
        median = (self._durations[count // 2] + self._durations[(count - 1) // 2]) / 2
        shortest, longest = duration_bounds(median, self._settings)
        pending = self._pending(median)
        while pending:
            # Should that onset have been merged away since, this finds the movement that swallowed it.
            at = bisect_left(self._spans, (heappop(pending) + 1,)) - 1
            onset, offset = self._spans[at]
            if offset - onset < shortest and (mend := self._merge(at, shortest, longest)):
                return mend
            if offset - onset > longest and (mend := self._split(at, shortest, longest)):
                return mend
        return None

    def _merge(self, at: int, shortest: float, longest: float) -> _Mend | None:
        """Join a neighbour: the one across the smaller gap (the earlier on a tie), else the other."""
        spans = self._spans
        if not self._settings.merge_lower_bound:
            shortest = 0
        pairs = [first for first in (at - 1, at) if 0 <= first < len(spans) - 1]
        for first in sorted(pairs, key=lambda first: spans[first + 1][0] - spans[first][1]):
            onset, offset = spans[first][0], spans[first + 1][1]
            if shortest <= offset - onset <= longest:
                return _Mend(first, first + 2, [(onset, offset)])
        return None

    def _split(self, at: int, shortest: float, longest: float) -> _Mend | None:
        """Cut at the lowest local minimum that leaves both parts within the bounds."""
        onset, offset = span = self._spans[at]
        if self._splits[span] >= _MAX_REPEATED_SPLITS:
            return None
        inside = self._minima[bisect_left(self._minima, onset + 1) : bisect_left(self._minima, offset - 1)]
        # The parts are measured in samples, and the sample after the cut is dropped, as by the authors.
        cuts = [
            c for c in inside if shortest <= c - onset + 1 <= longest and shortest <= offset - c <= longest
        ]
        if not cuts:
            return None
        cut = min(cuts, key=lambda c: self._norm[c])
        return _Mend(at, at + 1, [(onset, cut), (cut + 2, offset)])

    def _apply(self, mend: _Mend) -> None:
        first, stop, parts = mend
        if len(parts) == 2:
            self._splits[self._spans[first]] += 1
        for onset, offset in self._spans[first:stop]:
            del self._durations[bisect_left(self._durations, offset - onset)]
        for onset, offset in parts:
            insort(self._durations, offset - onset)
        self._spans[first:stop] = parts
        self._changed += [onset for onset, _ in self._spans[max(first - 1, 0) : first + len(parts) + 1]]

    def _pending(self, median: float) -> list[int]:
        if median not in self._by_median:
            self._by_median[median] = _PendingOnsets([onset for onset, _ in self._spans], len(self._changed))
        pending = self._by_median[median]
        for onset in self._changed[pending.changes_seen :]:
            heappush(pending.onsets, onset)
        pending.changes_seen = len(self._changed)
        return pending.onsets
