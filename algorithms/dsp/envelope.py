"""A long signal thinned for drawing, without losing a peak."""

import numpy as np

from algorithms.dsp.signal import Floats, Signal


class Envelope:
    """The lowest and highest values in each bucket of `size` samples. Buckets widen to hold what comes."""

    def __init__(self, start: float, rate_hz: float, width: int, buckets: int, size: int = 1) -> None:
        self.start = self.end = start
        self._rate_hz, self._size = rate_hz, size
        self._low = np.full((buckets + buckets % 2, width), np.nan)
        self._high = self._low.copy()

    def add(self, times: Floats, samples: Floats) -> None:
        slots, self.end = np.rint((times - self.start) * self._rate_hz).astype(np.int64), float(times[-1])
        while slots[-1] // self._size >= len(self._low):
            self._size *= 2
            for bound, pick in ((self._low, np.fmin), (self._high, np.fmax)):
                bound[: len(bound) // 2], bound[len(bound) // 2 :] = pick(bound[::2], bound[1::2]), np.nan
        buckets, firsts = np.unique(slots // self._size, return_index=True)
        for bound, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            bound[buckets] = pick(bound[buckets], pick.reduceat(samples, firsts))

    @property
    def step_s(self) -> float:
        """The time from one row of `values` to the next."""
        return max(self._size / 2, 1) / self._rate_hz

    def values(self) -> Floats:
        """A column per channel: the samples, or else two rows a bucket, its low and its high."""
        used = round((self.end - self.start) * self._rate_hz) // self._size + 1
        if self._size == 1:
            return self._low[:used]
        pairs = np.stack([self._low[:used], self._high[:used]], axis=1)
        # High before low on a falling slope, which would otherwise look like a saw.
        falling = np.gradient(pairs.sum(axis=1, keepdims=True), axis=0) < 0 if used > 1 else False
        return np.where(falling, pairs[:, ::-1], pairs).reshape(2 * used, -1)


def thinned(signal: Signal, size: int) -> Signal:
    """A signal's envelope in buckets of `size` samples. Each value lies in the middle of its half bucket."""
    if size < 2 or not len(signal):
        return signal
    values = signal.values.reshape(len(signal), -1)
    envelope = Envelope(0.0, 1.0, values.shape[1], -(-len(values) // size), size)
    envelope.add(np.arange(len(values), dtype=float), values)
    return Signal(
        envelope.values(), 2 * signal.rate_hz / size, signal.time(0) + (size - 2) / 4 / signal.rate_hz
    )
