"""Cutting and summarising a series, in the ways that several steps of the gait methods need."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from algorithms.dsp.signal import Floats, Signal

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]


def norm(values: Floats) -> Floats:
    """The length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", values, values))


def groups(times: Floats | Indices, max_gap: float) -> list[slice]:
    """Ascending `times`, divided wherever two lie more than `max_gap` apart."""
    edges = [0, *(np.flatnonzero(np.diff(times) > max_gap) + 1).tolist(), len(times)]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop > first]


def local_median(values: Floats, size: int) -> Floats:
    """The median of each value's `size` nearest; of all of them where there are no more than that."""
    if len(values) <= size:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    inner = ndimage.median_filter(values, size)[size // 2 : len(values) - size // 2]
    return inner[np.clip(np.arange(len(values)) - size // 2, 0, len(inner) - 1)]


def stretched(signal: Signal, starts: Floats, ends: Floats, points: int) -> Floats:
    """A row per span from `starts` to `ends`, each resampled to `points` with both ends included."""
    times = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, points)
    return signal.at(times.ravel()).reshape(len(starts), points, *signal.values.shape[1:])


def block_means(values: Floats, size: int) -> Floats:
    """The mean of each whole block of `size` rows."""
    blocks = len(values) // size
    return values[: blocks * size].reshape(blocks, size, *values.shape[1:]).sum(axis=1) / size


def thinned(signal: Signal, rate_hz: float) -> Signal:
    """Averaged in blocks, down to between one and two times `rate_hz`."""
    size = int(signal.rate_hz / rate_hz)
    if size < 2:
        return signal
    return Signal(block_means(signal.values, size), signal.rate_hz / size, signal.time((size - 1) / 2))


class Thinner:
    """`thinned` for successive chunks: the same rows however the samples are cut."""

    def __init__(self, source_hz: float, t0: float, rate_hz: float) -> None:
        self._size = max(int(source_hz / rate_hz), 1)
        self._source_hz, self._t0 = source_hz, t0
        self._rest: Floats | None = None
        self.rate_hz = source_hz / self._size

    def push(self, samples: Floats) -> list[list[float]]:
        """The rows that these samples complete."""
        if self._size == 1:
            return samples.tolist()
        if self._rest is not None:
            samples = np.concatenate([self._rest, samples])
        self._rest = samples[len(samples) - len(samples) % self._size :].copy()
        return block_means(samples, self._size).tolist()

    def time(self, row: float) -> float:
        """The moment that a row, which may be fractional, stands for."""
        return self._t0 + (row * self._size + (self._size - 1) / 2) / self._source_hz

    def known_at(self, row: int) -> float:
        """The time of the last sample that went into a row."""
        return self._t0 + ((row + 1) * self._size - 1) / self._source_hz
