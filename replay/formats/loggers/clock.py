"""The times of a logger's samples, from the stamps that it puts on packets of them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.timing.stamps import Block

Ints: TypeAlias = NDArray[np.int64]

_BLOCK_ROWS = 10_000  # for a longer dot product OpenBLAS wakes its threads, which costs far more
_AVERAGED_S = 60.0  # a stamp is up to a sample off, while the rate follows the temperature over minutes
_LEAST_FITTED_S = 10.0  # a shorter run tells its rate less well than the whole file does
_JITTER_S, _JITTER_SAMPLES = 0.1, 4  # a stamp that is later than both allow follows a hole
_RESET_S = 1.0


class Packets(NamedTuple):
    """Packets in the file's order. Each has `samples`, of which the one at `stamped` was taken at `t`.

    `number` rises by one unless packets were lost, or the logger started anew.
    """

    t: Floats
    stamped: Ints
    samples: Ints
    number: Ints


@dataclass(frozen=True)
class LoggerClock:
    """The times `t` of some `rows`, among them both ends of each unbroken run. Others lie between."""

    rows: Floats
    t: Floats

    @property
    def samples(self) -> int:
        return int(self.rows[-1]) + 1

    def times(self, first: int, stop: int) -> Floats:
        """The times of these rows."""
        t = np.arange(first, stop, dtype=float)
        # Line by line this is several times as fast as `np.interp`, and the grid asks for all a dozen times.
        line, row = int(self.rows.searchsorted(first, "right")) - 1, first
        while row < stop:
            following = min(line + 1, len(self.rows) - 1)
            a, b, t_a, t_b = self.rows[line], self.rows[following], self.t[line], self.t[following]
            end = min(math.ceil(b), stop) if following > line else stop
            part = t[row - first : end - first]
            part -= a
            part *= (t_b - t_a) / (b - a) if b > a else 0
            part += t_a
            line, row = following, end
        return t

    def stamps(self) -> Iterator[Floats]:
        """All times, a block at a time."""
        for row in range(0, self.samples, _BLOCK_ROWS):
            yield self.times(row, min(row + _BLOCK_ROWS, self.samples))

    def timed(self, blocks: Iterable[Floats]) -> Iterator[Block]:
        """The values with their times. Rows that the file has gained since it was opened have none."""
        row = 0
        for values in blocks:
            if len(values := values[: self.samples - row]):
                yield self.times(row, row + len(values)), values
                row += len(values)
        if row < self.samples:
            raise InputError("the file has become shorter since it was opened")


def fit_clock(packets: Packets, nominal_hz: float) -> LoggerClock:
    """The clock that follows the stamps, without their jitter. There must be a packet, and none is empty."""
    edges = np.append(0, np.cumsum(packets.samples))
    at, t = edges[:-1] + packets.stamped, packets.t - packets.t[0]  # small numbers keep sums precise
    follows = np.diff(packets.number) == 1
    # Where stamps count whole seconds, two packets can have the same one.
    apart = follows & (np.diff(at) > packets.samples[1:] / 2) & (np.diff(t) > 0)
    step = float(np.median(np.diff(t)[apart] / np.diff(at)[apart])) if apart.sum() > 2 else 1 / nominal_hz
    jitter_s = max(_JITTER_S, _JITTER_SAMPLES * step)

    late_s = np.diff(t) - step * np.diff(at)
    back_again = abs(late_s[:-1] + late_s[1:]) <= jitter_s
    wild = np.flatnonzero(follows[:-1] & follows[1:] & (abs(late_s[:-1]) > jitter_s) & back_again)
    wild = wild[np.diff(wild, prepend=-2) > 1]
    t[wild + 1] -= late_s[wild]
    late_s[wild] = late_s[wild + 1] = 0

    breaks = np.flatnonzero(~follows | (late_s > jitter_s) | (late_s < -_RESET_S)) + 1
    runs = [
        _fit_run(at[a:b], t[a:b], int(edges[a]), int(edges[b]) - 1, step)
        for a, b in pairwise([0, *breaks.tolist(), len(t)])
    ]
    rows, times = (np.concatenate(part) for part in zip(*runs, strict=True))
    return LoggerClock(rows, times + packets.t[0])


def _fit_run(at: Ints, t: Floats, first: int, last: int, step: float) -> tuple[Floats, Floats]:
    """Rows and times of an unbroken run: the means of stretches of its stamps, and its two ends."""
    seconds = float(at[-1] - at[0]) * step
    stretches = min(len(t), max(2, math.ceil(seconds / _AVERAGED_S))) if seconds >= _LEAST_FITTED_S else 1
    starts = np.arange(stretches) * len(t) // stretches
    sizes = np.diff(starts, append=len(t))
    rows, times = np.add.reduceat(at, starts) / sizes, np.add.reduceat(t, starts) / sizes
    steps = np.diff(times) / np.diff(rows) if stretches > 1 else [step]
    begins, ends = times[0] + (first - rows[0]) * steps[0], times[-1] + (last - rows[-1]) * steps[-1]
    inside = (rows > first) & (rows < last)
    return np.r_[first, rows[inside], last], np.r_[begins, times[inside], ends]
