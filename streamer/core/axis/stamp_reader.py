"""Reading one sender's stamps as they come, ahead of the sample clock: their unit, period and evenness."""

import statistics
from collections import deque

import numpy as np
from msgspec.structs import replace

from replay.items import Chunk
from replay.timing.unix_time import is_unix_time
from streamer.core.clock.stamps import SCALES, StampedSamples, guess_scale

LEAP_S = 0.03  # the least that counts, of even stamps; a smaller one does no harm

_REGULAR_S = 0.002
_TODAY_S = 86_400.0


class StampReader:
    """`scale` is seconds per unit of the stamps, and None until that is known. All else is in seconds."""

    def __init__(self, scale: float | None = None, period: float = 0.0) -> None:
        self.scale, self.period = scale, period
        self._opening: list[StampedSamples] = []
        self._declared_hz: float | None = None
        self._steps: deque[float] = deque(maxlen=9)  # seconds per sample, from chunk to chunk
        self._stamp, self._count = 0.0, 0  # of the last chunk
        self._unstamped = 0  # its samples after that stamp
        self._unevenness = 0.0

    def find_scale(self, chunk: Chunk) -> bool:
        """Whether the unit is known with this chunk. Today's date tells it; other stamps need two."""
        self._opening.append(StampedSamples.of(chunk))
        self._declared_hz, self.period = chunk.rate_hz, 1 / chunk.rate_hz if chunk.rate_hz else 0.0
        if chunk.uptime or abs(self._opening[0].stamp - (chunk.arrival or 0.0)) < _TODAY_S:
            self.scale = 1.0
        elif len(self._opening) > 1:
            self.guess_scale()
        return self.scale is not None

    def guess_scale(self) -> None:
        self.scale, self._opening = guess_scale(self._opening, self._declared_hz), []

    def rescale(self, chunk: Chunk) -> None:
        """After a vast leap, a date may be in another unit."""
        self.scale = next((s for s in SCALES if is_unix_time((chunk.stamp or 0.0) * s)), self.scale)

    def first(self, chunk: Chunk) -> float:
        return (chunk.stamp or 0.0) * (self.scale or 1.0)

    def last(self, chunk: Chunk) -> float:
        if chunk.t is not None:
            return float(chunk.t[-1]) * (self.scale or 1.0)
        return self.first(chunk) + (len(chunk.samples) - 1) * self.period

    def leap(self, chunk: Chunk, before: float) -> float:
        """How much later than expected a chunk ends, after a sample at `before`."""
        return self.last(chunk) - before - len(chunk.samples) * self.period

    def stands_out(self, leap: float) -> bool:
        """Whether a leap is large for this sender, whose usual ones it then counts among."""
        least = LEAP_S + 3 * self._unevenness
        self._unevenness += 0.1 * (min(abs(leap), 0.5) - self._unevenness)
        return abs(leap) > least

    def last_if_regular(self, chunk: Chunk, before: float) -> float | None:
        """The usual case, told cheaply: the end of a chunk that follows a sample at `before` exactly."""
        count, period, scale = len(chunk.samples), self.period, self.scale or 1.0
        if chunk.t is not None:
            last = chunk.t.item(-1) * scale
        elif chunk.t0 is not None:
            last = float(chunk.t0) * scale + (count - 1) * period
        else:
            return None
        if abs(last - before - count * period) > _REGULAR_S:
            return None
        self._unevenness *= 0.9
        self._count = 0
        self._steps.clear()
        return last

    def cut_at_leap(self, chunk: Chunk, leap: float) -> list[Chunk]:
        """The chunk's parts before and after the leap, if that lies within it."""
        if chunk.t is None or len(chunk.t) < 2:
            return [chunk]
        inside = np.abs(np.diff(chunk.t) * (self.scale or 1.0) - self.period)
        if inside[at := int(inside.argmax())] <= abs(leap) / 2:
            return [chunk]
        parts = slice(at + 1), slice(at + 1, None)
        return [replace(chunk, samples=chunk.samples[rows], t=chunk.t[rows]) for rows in parts]

    def note(self, chunk: Chunk, follows: bool) -> None:
        """Take a chunk as the newest. If it `follows` the one before, it says something about the period."""
        count = len(chunk.samples)
        stamp = self.first(chunk) if chunk.t is None else self.last(chunk)
        if not self.period and chunk.t is not None and count > 1:
            self.period = max(stamp - self.first(chunk), 0.0) / (count - 1)
        if follows and self._count:
            self._steps.append((stamp - self._stamp) / (self._count if chunk.t is None else count))
            self.period = self.period or max(self._steps[-1], 0.0)
        self._stamp, self._count, self._declared_hz = stamp, count, chunk.rate_hz
        self._unstamped = count - 1 if chunk.t is None else 0

    @property
    def newest(self) -> float:
        """The end of the last chunk that was noted, by the period as it is now."""
        return self._stamp + self._unstamped * self.period

    def measure_period(self) -> bool:
        """Follow even steps, whatever rate is declared. True if that has moved the ends of the chunks."""
        if len(self._steps) < 2:
            return False
        before, period = self.period, statistics.median(self._steps)
        if self._declared_hz and abs(period * self._declared_hz - 1) < 0.02:
            self.period = 1 / self._declared_hz
        elif not self._declared_hz or max(self._steps) - min(self._steps) < 0.2 * period:
            self.period = max(period, 0.0)
        return abs(self.period - before) * (self._count - 1) > LEAP_S

    def shifted(self, chunk: Chunk, seconds: float) -> Chunk:
        """The chunk with its stamps that much later, in their own unit."""
        by = seconds / (self.scale or 1.0)
        if not by:
            return chunk
        return (
            replace(chunk, t0=(chunk.t0 or 0.0) + by) if chunk.t is None else replace(chunk, t=chunk.t + by)
        )
