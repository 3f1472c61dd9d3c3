"""Reading a sender's time stamps: their unit, their rate, and how far to trust them."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.items import Chunk
from replay.timing.unix_time import UNTIL_S, is_unix_time

SCALES = (1.0, 1e-3, 1e-6, 1e-9)  # s, ms, µs, ns
_SLOWEST_HZ = 2.0  # without any other clue, a unit must give at least this rate
BURST_STEP = 0.25  # stamps closer than this share of a period tell when samples were sent, not taken
FAST_SENDER = 1.5  # stamps that run this much faster than the rate are a replay's, not the sensor's


@dataclass(eq=False)
class StampedSamples:
    """Samples with what is known of their time: a stamp each, or one for the first, or one for the last."""

    samples: Floats
    t: Floats | None
    stamp: float
    stamps_last: bool
    arrival: float | None
    scale: float = 1.0  # what the sender's stamps have been multiplied by
    _due: float | None = field(default=None, init=False)

    @classmethod
    def of(cls, chunk: Chunk) -> "StampedSamples":
        if chunk.t is not None:
            return cls(chunk.samples, chunk.t, float(chunk.t[-1]), True, chunk.arrival)
        if chunk.t0 is not None:
            single = np.array([chunk.t0], dtype=float) if len(chunk.samples) == 1 else None
            return cls(chunk.samples, single, float(chunk.t0), single is not None, chunk.arrival)
        return cls(chunk.samples, None, float(chunk.arrival or 0.0), True, chunk.arrival)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def by_arrival(self) -> bool:
        return self.stamps_last and self.t is None

    def first(self, period: float) -> float:
        if self.t is not None:
            return float(self.t[0])
        return self.stamp - (len(self) - 1) * period if self.stamps_last else self.stamp

    def last(self, period: float) -> float:
        return self.stamp if self.stamps_last else self.stamp + (len(self) - 1) * period

    def due(self, period: float) -> float:
        """The latest that its last sample can have been taken, if no stamp is early.

        A part that ends within a burst holds the end of the burst before, which was less late.
        """
        if self._due is None:
            self._due = self.last(period)
            if self.t is not None and len(self) > 1:
                self._due = float((self.t + np.arange(len(self))[::-1] * period).min())
        return self._due

    def scaled(self, scale: float) -> "StampedSamples":
        """A part as it was sent, in seconds."""
        return self if scale == 1 else self._multiplied(scale, scale)

    def as_sent(self) -> "StampedSamples":
        """Back in the sender's unit, which a new epoch may read differently."""
        return self if self.scale == 1 else self._multiplied(1 / self.scale, 1.0)

    def _multiplied(self, factor: float, scale: float) -> "StampedSamples":
        factor = 1.0 if self.by_arrival else factor
        return replace(
            self, t=None if self.t is None else self.t * factor, stamp=self.stamp * factor, scale=scale
        )

    def moved_to(self, first: float, period: float) -> "StampedSamples":
        """The same samples, regular from `first` on."""
        t = first + np.arange(len(self)) * period
        return replace(self, t=t, stamp=float(t[-1]), stamps_last=True)

    def rows(self, first: int, stop: int, period: float) -> "StampedSamples":
        t = self.first(period) + np.arange(first, stop) * period if self.t is None else self.t[first:stop]
        return StampedSamples(self.samples[first:stop], t, float(t[-1]), True, self.arrival, self.scale)


def stamp_spans(parts: list[StampedSamples]) -> tuple[Floats, Floats]:
    """The time from each stamp to the next, and how many samples lie in it."""
    stamps = [part.t for part in parts if part.t is not None]
    if len(stamps) == len(parts):
        spans = np.diff(np.concatenate(stamps))
        return spans, np.ones(len(spans))
    counts = [len(after if after.stamps_last else before) for before, after in pairwise(parts)]
    return np.diff([part.stamp for part in parts]), np.array(counts, dtype=float)


def drifting_period(parts: list[StampedSamples], period: float) -> float | None:
    """That of chunks with one stamp each, if they follow each other evenly at nearly this `period`."""
    if len(parts) < 4 or any(part.stamps_last for part in parts):
        return None
    spans, counts = stamp_spans(parts)
    own = float(spans.sum() / counts.sum())
    return own if abs(own / period - 1) < 0.1 and np.abs(spans - counts * own).max() < 0.3 * period else None


def rounded_rate(rate_hz: float) -> float:
    return float(round(rate_hz)) if math.isclose(rate_hz, round(rate_hz), rel_tol=1e-3) else rate_hz


def observed_period(parts: list[StampedSamples]) -> float | None:
    """Stamp units per sample, robust to bursts and to a hole; None where the parts cannot tell."""
    spans, counts = stamp_spans(parts)
    if not len(spans):
        return None
    steps = spans / counts
    typical = max(float(np.median(steps)), 0.0)
    pauses = np.flatnonzero(steps > 20 * typical)
    chosen: slice | NDArray[np.bool_] = slice(None)
    if (
        len(pauses) >= 2
        and np.sort(spans[pauses])[:-1].sum() > typical * counts.sum()
        and _few_steps_back(steps, pauses)
    ):
        # In bursts nearly all the time passes between them. Only whole ones tell how many samples it holds.
        chosen = slice(pauses[0], pauses[-1])
    elif typical:
        usual = np.abs(steps - typical) < 0.5 * typical
        chosen = usual if usual.mean() >= 0.8 else np.abs(steps) <= 20 * typical
    return float(spans[chosen].sum() / counts[chosen].sum()) if spans[chosen].sum() > 0 else None


def steady_period(parts: list[StampedSamples]) -> float | None:
    """The observed period, if both halves of the parts agree on it: one loss or stall makes no rate."""
    half = len(parts) // 2
    early, late = observed_period(parts[: half + 1]), observed_period(parts[half:])
    return (early + late) / 2 if early and late and math.isclose(early, late, rel_tol=0.1) else None


def _few_steps_back(steps: Floats, pauses: NDArray[np.intp]) -> bool:
    """A wild stamp makes a pause too, but also an equal step back."""
    return bool(-steps.min() < 0.5 * steps[pauses].max())


def guess_scale(parts: list[StampedSamples], rate_hz: float | None) -> float:
    """Seconds per stamp unit. The steps say most; the size of a Unix time settles what they leave open."""
    if parts[0].by_arrival:
        return 1.0
    size = float(np.median([abs(part.stamp) for part in parts]))
    as_unix = next((scale for scale in SCALES if is_unix_time(size * scale)), None)
    possible = [scale for scale in SCALES if size * scale < UNTIL_S] or [SCALES[-1]]
    if rate_hz and all(part.t is None for part in parts):
        # One pair of chunks that fit each other says more than all their mean, which a jump can spoil.
        ratios = [(after.stamp - before.stamp) * rate_hz / len(before) for before, after in pairwise(parts)]
        for scale in possible:
            if any(0.5 < ratio * scale < 2 for ratio in ratios):
                return scale
    period = observed_period(parts)
    if period is None:
        return as_unix or possible[0]
    if rate_hz:
        # A replay's stamps may run any amount too fast, but none run a hundred times too slow.
        return next((scale for scale in possible if period * scale * rate_hz < 30), possible[-1])
    if as_unix and period * as_unix < (600 if as_unix == 1 else 1.5):
        return as_unix
    if period * possible[0] < 1.5:
        return possible[0]
    return next((scale for scale in possible if period * scale <= 1 / _SLOWEST_HZ), possible[-1])


def choose_rate(parts: list[StampedSamples], nominal_hz: float | None) -> float:
    """The rate of the grid: the sender's word, unless its stamps clearly say that it is much slower."""
    period = steady_period(parts) if nominal_hz else observed_period(parts)
    if period is None:
        return nominal_hz or 1.0
    if nominal_hz and period * nominal_hz < 2.5:
        return nominal_hz
    return rounded_rate(1 / period)


def bursty(t: Floats, period: float) -> bool:
    """Whether some stamps lie too close together, or run backwards, to be the times of their samples."""
    return len(t) > 1 and float((t[1:] - t[:-1]).min()) < BURST_STEP * period
