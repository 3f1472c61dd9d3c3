"""The times of a table's rows: from its time columns, its counter, its columns' rates, or their order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.formats.common.contents import Contents
from replay.formats.common.time_unit import ANY_RATE_HZ, time_scale
from replay.formats.table.header import TableHeader

_WRAPS = (1 << 8, 1 << 16, 1 << 32)
_DISORDER = 10  # a counter that steps back by more has wrapped or started anew
_SHARED_S = 2.0  # the counters of sensors that were started together begin this close


class Counter:
    """Follows a counter through one pass over the rows, to count the samples since the first.

    Where the counter jumps ahead, samples were lost.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self.first = self._last = np.nan
        self._count = 0.0
        self.lost = self.restarts = 0

    def samples(self, counts: Floats) -> Floats:
        known = np.isfinite(counts)
        result = np.full(len(counts), np.nan)
        if not known.any():
            return result
        counts = counts[known]
        if np.isnan(self.first):
            self.first = self._last = float(counts[0])
        steps = np.diff(counts, prepend=self._last)
        for row in np.flatnonzero(steps < -_DISORDER * self._step).tolist():
            before = counts[row] - steps[row]
            wrap = next((wrap for wrap in _WRAPS if before < wrap and steps[row] + wrap < wrap / 2), 0)
            self.restarts += not wrap
            steps[row] = steps[row] + wrap if wrap else self._step
        steps /= self._step
        result[known] = self._count + np.cumsum(steps)
        self.lost += round(steps.sum()) - np.count_nonzero(steps)
        self._last, self._count = float(counts[-1]), float(result[known][-1])
        return result


class RowClock:
    """Times a table's rows. It has a clock for each time column or rate, and at least one."""

    def __init__(self, header: TableHeader, contents: Contents) -> None:
        self._header, self._contents = header, contents
        self._times = header.having("time", "clock")
        self._rates = [] if self._times else list(dict.fromkeys(filter(None, header.rates_hz)))
        self._rate_hz = contents.options.rate_hz or header.rate_hz or ANY_RATE_HZ
        self._scales: Floats | None = None
        self._first_count: float | None = None
        self.clocks = max(len(self._times), len(self._rates), 1)
        values = header.having("value")
        self._timed = [[i for i in values if self.clock_of(i) == clock] for clock in range(self.clocks)]

    def clock_of(self, column: int) -> int:
        """Which clock times this column."""
        if self._rates:
            rate_hz = self._header.rates_hz[column]
            return self._rates.index(rate_hz) if rate_hz else 0
        return max(sum(time < column for time in self._times) - 1, 0)

    def seconds(self, values: Floats, rows: NDArray[np.int64], counter: Counter | None) -> Floats:
        """A column for each clock, given the rows' values and numbers. NaN is where a clock has no sample."""
        if counter and self._header.counter:
            samples = counter.samples(values[:, self._header.counter[0]])
        if self._times:
            t = values[:, self._times] * self._time_scales(values)
            t[self.padding(values, rows)] = np.nan
        elif self._rates:
            t = np.where(self._any(~np.isnan(values)), rows[:, None] / np.array(self._rates), np.nan)
        elif counter:
            t = (samples + self._lead(counter.first))[:, None] / self._rate_hz
        else:
            t = rows[:, None] / self._rate_hz
        return _shifted(t, self._header.shifts)

    def padding(self, values: Floats, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Where a clock has ended before the others, and is filled up with zeros, as its columns are."""
        if len(self._times) < 2:
            return np.zeros((len(rows), self.clocks), dtype=bool)
        return (values[:, self._times] == 0) & (rows > 0)[:, None] & ~self._any(np.nan_to_num(values) != 0)

    def _any(self, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.column_stack([flags[:, columns].any(axis=1) for columns in self._timed])

    def _time_scales(self, values: Floats) -> Floats:
        if self._scales is None:
            header = self._header
            self._scales = np.array(
                [
                    time_scale(header.columns[i], values[:, i], self._contents)
                    if header.roles[i] == "time"
                    else 1.0
                    for i in self._times
                ]
            )
        return self._scales

    def _lead(self, first: float) -> float:
        """By how many samples this file begins after the recording's first, if they share their counter."""
        if np.isnan(first):
            return 0.0
        if self._first_count is None:
            self._first_count = first
            self._contents.first_counts.append(first)
        wrap = _WRAPS[1]
        lead = (first - self._contents.first_counts[0] + wrap / 2) % wrap - wrap / 2
        return lead if abs(lead) <= _SHARED_S * self._rate_hz else 0.0


def _shifted(t: Floats, shifts: Sequence[tuple[float, float]]) -> Floats:
    if not shifts:
        return t
    starts, seconds = np.array(shifts).T
    return t + seconds[np.maximum(np.searchsorted(starts, t, side="right") - 1, 0)]
