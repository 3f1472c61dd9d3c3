"""The two kinds of curve that all motion is made of: a smooth change, and a repeating cycle."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from algorithms.dsp.signal import Floats

# The body's degrees of freedom over time, by name (`body` lists them). Motions add to them.
Tracks: TypeAlias = defaultdict[str, Floats]

_TABLE = 8192  # points in a cycle: a power of two, so that a bit mask wraps an index


def blank_tracks(length: int) -> Tracks:
    """Tracks that are zero until something is added."""
    return defaultdict(lambda: np.zeros(length))


def ease(t: Floats, start: float, end: float, edge: float = np.inf) -> Floats:
    """From 0 to 1. The rate builds up over `edge`, holds and dies away, so even a slow onset is clear."""
    edge = min(edge, (end - start) / 2)
    share = (t >= end).astype(np.float64)
    moving = (t > start) & (t < end)

    def travelled(x: Floats) -> Floats:
        rising = np.clip(x, 0, edge)
        return (rising - edge / np.pi * np.sin(np.pi / edge * rising)) / 2 + np.maximum(x - edge, 0)

    if moving.any():
        now = t[moving]
        share[moving] = (travelled(now - start) - travelled(now - end + edge)) / (end - start - edge)
    return share


@dataclass(frozen=True)
class Ramp:
    """One track changes by `amount`, and stays there."""

    track: str
    amount: float
    start: float
    end: float
    edge_s: float = 0.7

    def add_to(self, tracks: Tracks, t: Floats) -> None:
        tracks[self.track] += self.amount * ease(t, self.start, self.end, self.edge_s)


@dataclass(frozen=True, eq=False)
class Cycle:
    """A smooth periodic curve over a phase that counts cycles."""

    table: Floats

    @classmethod
    def through(cls, knots: Mapping[int, float], blur: float = 0.012) -> "Cycle":
        """Near the given values at the given percents of the cycle."""
        lines = np.interp(np.arange(_TABLE) * 100 / _TABLE, list(knots), list(knots.values()), period=100)
        spectrum = np.fft.rfft(lines)
        return cls(np.fft.irfft(spectrum * np.exp(-2 * (np.pi * blur * np.arange(len(spectrum))) ** 2)))

    @classmethod
    def alternating(cls, knots: Mapping[int, float], blur: float = 0.012) -> "Cycle":
        """`through` these values in the cycle's first half, and through their opposites in the second."""
        return cls.through({**knots, **{at + 50: -value for at, value in knots.items()}}, blur)

    def integral(self, period_s: float, zero_at: float | None = None) -> "Cycle":
        """The integral over time, zero at one phase or on average.

        To close the cycle the positive part is rescaled: taking off the mean would set a resting foot moving.
        """
        up, down = np.maximum(self.table, 0), np.minimum(self.table, 0)
        total = Cycle(np.cumsum(down - up * down.sum() / up.sum()) * period_s / _TABLE)
        return Cycle(total.table - (total.table.mean() if zero_at is None else total(np.array(zero_at))))

    def __call__(self, phase: Floats) -> Floats:
        position = phase * _TABLE
        below = np.floor(position)
        index = below.astype(np.intp)
        value = self.table[index & (_TABLE - 1)]
        return value + (position - below) * (self.table[(index + 1) & (_TABLE - 1)] - value)
