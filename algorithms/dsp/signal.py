"""Regularly sampled values that know their time."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# A time this close to a sample, in samples, is that sample: Unix times carry only about 0.2 µs.
_ON_SAMPLE = 0.01


def first_index(t: float, t0: float, rate_hz: float) -> int:
    """Index of the first sample at or after `t`."""
    return math.ceil((t - t0) * rate_hz - _ON_SAMPLE)


def last_index(t: float, t0: float, rate_hz: float) -> int:
    """Index of the last sample at or before `t`."""
    return math.floor((t - t0) * rate_hz + _ON_SAMPLE)


def interpolate(values: Floats, positions: Floats) -> Floats:
    """Rows of `values` at fractional row numbers, linearly; beyond the ends the end row is held."""
    positions = np.minimum(np.maximum(positions, 0.0), len(values) - 1)
    below = (positions + _ON_SAMPLE).astype(np.intp)
    share = positions - below
    share[share < _ON_SAMPLE] = 0.0
    low, high = take_rows(values, below), take_rows(values, below + 1)
    return (low.T + share * np.subtract(high.T, low.T, order="C")).T


def take_rows(values: Floats, rows: Indices) -> Floats:
    """`values[rows]` for a list of rows, and beyond the ends the end row. It is quicker than indexing."""
    if values.flags.f_contiguous:
        return values.T.take(rows, axis=-1, mode="clip").T
    if values.flags.c_contiguous:
        return values.take(rows, axis=0, mode="clip")
    return values[np.minimum(np.maximum(rows, 0), len(values) - 1)]  # `take` would copy them all first


@dataclass(frozen=True, eq=False)
class Signal:
    """Regularly sampled values that know their time.

    Attributes:
        values: A row per sample and a column per axis, or just n values.
        rate_hz: The sampling rate.
        t0: The time of the first row, in seconds. Row i lies at `t0 + i / rate_hz`.

    Example:
        >>> signal = Signal(np.arange(5.0), rate_hz=2, t0=10)
        >>> signal.end, signal.between(10.5, 11.5).values.tolist()
        (12.0, [1.0, 2.0, 3.0])
    """

    values: Floats
    rate_hz: float
    t0: float = 0.0

    def __len__(self) -> int:
        return len(self.values)

    @property
    def end(self) -> float:
        """Time of the last sample."""
        return self.time(len(self) - 1)

    @property
    def times(self) -> Floats:
        """Time of every sample."""
        return self.t0 + np.arange(len(self)) / self.rate_hz

    def time(self, index: float) -> float:
        """Time of a sample; the index may be fractional."""
        return self.t0 + float(index) / self.rate_hz

    def index(self, t: float) -> int:
        """The sample nearest to `t`, which may lie outside the signal."""
        return round((t - self.t0) * self.rate_hz)

    def between(self, start: float, end: float) -> "Signal":
        """The samples from `start` to `end`, both included."""
        first = 0 if start <= self.t0 else first_index(start, self.t0, self.rate_hz)
        stop = len(self) if end >= self.end else max(last_index(end, self.t0, self.rate_hz) + 1, 0)
        return Signal(self.values[first:stop], self.rate_hz, self.time(first))

    def at(self, times: Floats) -> Floats:
        """The values at other times, interpolated linearly and held beyond the ends."""
        return interpolate(self.values, (times - self.t0) * self.rate_hz)


def nearest_rows(signal: Signal, times: Floats) -> Indices:
    """`Signal.index` for many times at once."""
    return np.rint((times - signal.t0) * signal.rate_hz).astype(np.intp)


def nearest_rows_within(signal: Signal, times: Floats) -> Indices:
    """`nearest_rows`, and beyond the signal's ends the end row."""
    return np.minimum(np.maximum(nearest_rows(signal, times), 0), len(signal) - 1)
