"""Samples at another rate: on any grid, per stride, or averaged in blocks, whole or chunk by chunk.

Values have a row per sample. Single moments between samples come from `Signal.at`.
"""

import numpy as np

from algorithms.dsp.signal import Floats, Signal, interpolate, take_rows

_SHORT_BLOCK = 3  # rows


def resample(signal: Signal, rate_hz: float, t0: float, count: int) -> Floats:
    """`count` rows at `rate_hz`, from the time `t0` on. Beyond the signal its ends are held.

    A slower signal is interpolated. A faster one is averaged around each moment, which keeps its integral
    and damps what would alias.
    """
    step = signal.rate_hz / rate_hz
    centres = (t0 - signal.t0) * signal.rate_hz + np.arange(count) * step
    if step <= 1:
        return interpolate(signal.values, centres)
    centres = np.clip(centres, 0, len(signal) - 1)
    low = np.maximum(centres + 0.5 - step / 2, 0)
    high = np.minimum(centres + 0.5 + step / 2, len(signal))
    totals = np.zeros((len(signal) + 1, signal.values.shape[1]), order="F")
    np.cumsum(signal.values, axis=0, out=totals[1:])

    def total_until(places: Floats) -> Floats:
        whole = places.astype(np.intp)
        return take_rows(totals, whole).T + (places - whole) * take_rows(signal.values, whole).T

    return ((total_until(high) - total_until(low)) / (high - low)).T


def time_normalise(signal: Signal, starts: Floats, ends: Floats, points: int) -> Floats:
    """A row per span from `starts` to `ends`, each resampled to `points` with both ends included."""
    times = starts[:, None] + (ends - starts)[:, None] * (np.arange(points) / max(points - 1, 1))
    return signal.at(times.ravel()).reshape(len(starts), points, *signal.values.shape[1:])


def block_means(values: Floats, size: int) -> Floats:
    """The mean of each whole block of `size` rows. No bit of it depends on other blocks, or on the layout."""
    stop = len(values) - len(values) % size
    if size > _SHORT_BLOCK:
        return np.add.reduceat(values[:stop], np.arange(0, stop, size)) / size
    total = values[:stop:size]  # `reduceat` pays for every block
    for row in range(1, size):
        total = np.add(total, values[row:stop:size], order="F")
    return total / size


def decimate(signal: Signal, rate_hz: float) -> Signal:
    """The signal averaged in blocks, down to between one and two times `rate_hz`."""
    size = int(signal.rate_hz / rate_hz)
    if size < 2:
        return signal
    return Signal(block_means(signal.values, size), signal.rate_hz / size, signal.time((size - 1) / 2))


class BlockBuffer:
    """Cuts successive chunks into blocks of `size` rows, and holds back the rows that are left over."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._leftover = b""  # far cheaper to add to than an array

    def push(self, samples: Floats) -> Floats | None:
        """The blocks that these samples complete, if any: blocks × `size` × columns."""
        data, width = self._leftover + np.asarray(samples, float).tobytes(), samples.shape[1]
        count, spare = divmod(len(data), 8 * self.size * width)
        self._leftover = data[len(data) - spare :]
        return np.ndarray((count, self.size, width), buffer=data) if count else None


class Decimator:
    """`decimate` for successive chunks: the same rows however the samples are cut."""

    def __init__(self, source_hz: float, t0: float, rate_hz: float) -> None:
        self.size = max(int(source_hz / rate_hz), 1)  # samples in a row
        self.rate_hz = source_hz / self.size
        self._source_hz, self._t0, self._blocks = source_hz, t0, BlockBuffer(self.size)

    def push(self, samples: Floats) -> Floats:
        """The rows that these samples complete."""
        if self.size == 1:
            return samples
        blocks = self._blocks.push(samples)
        return samples[:0] if blocks is None else block_means(blocks.reshape(-1, samples.shape[1]), self.size)

    def time(self, row: float) -> float:
        """The moment that a row, which may be fractional, stands for."""
        return self._t0 + (row * self.size + (self.size - 1) / 2) / self._source_hz

    def last_sample(self, row: int) -> int:
        """The last sample that went into a row."""
        return (row + 1) * self.size - 1

    def known_at(self, row: int) -> float:
        """The time of that sample."""
        return self._t0 + self.last_sample(row) / self._source_hz
