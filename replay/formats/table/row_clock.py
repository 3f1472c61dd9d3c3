"""The times of a table's rows: from its time columns, its counter, its columns' rates, or their order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.formats.common.contents import Contents
from replay.formats.common.time_unit import ANY_RATE_HZ, time_scale
from replay.formats.table.counter import WORD_WRAP, Counter
from replay.formats.table.header import TableHeader

_SHARED_S = 2.0  # the counters of sensors that were started together begin this close


class RowClock:
    """Times a table's rows. It has a clock for each time column or rate, and at least one."""

    def __init__(self, header: TableHeader, contents: Contents) -> None:
        self._header, self._contents = header, contents
        self._times = header.having("time", "clock")
        self._rates = [] if self._times else list(dict.fromkeys(filter(None, header.rates_hz)))
        self._rate_hz = contents.options.rate_hz or header.rate_hz or ANY_RATE_HZ
        self._scales: Floats | None = None
        self._lead_samples: float | None = None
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
        if counter:
            samples = counter.samples(values)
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
        if self._lead_samples is None:
            firsts = self._contents.first_counts
            firsts.append(first)
            lead = (first - firsts[0] + WORD_WRAP / 2) % WORD_WRAP - WORD_WRAP / 2
            shared = abs(lead) <= _SHARED_S * self._rate_hz
            self._lead_samples = lead if shared else 0.0
            if not shared:
                self._contents.notes.append(
                    "its counter is far from the first file's, so both are taken to begin at the same moment"
                )
        return self._lead_samples


def _shifted(t: Floats, shifts: Sequence[tuple[float, float]]) -> Floats:
    if not shifts:
        return t
    starts, seconds = np.array(shifts).T
    return t + seconds[np.maximum(np.searchsorted(starts, t, side="right") - 1, 0)]
