"""Mending a file's time stamps: wild ones, clocks that reset, and rows slightly out of order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time

Block: TypeAlias = tuple[Floats, Floats]  # a stamp and a row of values per sample
Stamps: TypeAlias = Callable[[], Iterable[Floats]]  # can be read again and again, a block at a time

_JUMP_S = 1.0  # a smaller step back is disorder, a larger one the clock's fault
_WILD_ROWS = 10  # a clock that is back within so many rows was never away
_WILD_EDGE_S = 60.0  # the first and last rows have no "back": they are wild if this far from the rest
_RESET_PAUSE_S = 2.0  # longer than any hole that analyses bridge
_MOST_RESETS = 20
_DAY_S = 86400.0
_ABOUT_AN_HOUR_S = (3000.0, 3660.0)  # a pause in the samples shortens the step
_SAMPLED_STEPS = 200_000


class StoppedClockError(InputError):
    """The stamps do not advance."""

    def __init__(self) -> None:
        super().__init__("the time does not advance")


@dataclass(frozen=True)
class Repairs:
    """`offsets` are added to the stamps from their row on, and `stamps` replace those of their rows."""

    offsets: dict[int, float]
    stamps: dict[int, float]
    jump_s: float
    notes: tuple[str, ...]

    def at(self, rows: NDArray[np.int64], t: Floats) -> Floats:
        """The stamps `t` of these rows, mended."""
        t = t + np.array([0.0, *self.offsets.values()])[np.searchsorted([*self.offsets], rows, side="right")]
        wild = np.flatnonzero(np.isin(rows, [*self.stamps]))
        t[wild] = [self.stamps[row] for row in rows[wild].tolist()]
        return t

    def apply(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The blocks with their stamps mended."""
        row = 0
        for t, values in blocks:
            if len(t):
                yield self.at(row + np.arange(len(t)), t) if self.offsets or self.stamps else t, values
                row += len(t)


def overlapping(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Each block with the last stamp of the one before in front, so that no step is missed."""
    last = np.empty(0)
    for t in blocks:
        if len(t):
            yield np.concatenate([last, t])
            last = t[-1:]


def sample_steps(blocks: Iterable[Floats]) -> Floats:
    """Steps between stamps, from blocks spread over the whole stream; a bounded number of them."""
    kept: list[Floats] = []
    every = 1
    for number, t in enumerate(overlapping(blocks)):
        if number % every == 0:
            kept.append(np.diff(t))
            if len(kept) > 1 and sum(map(len, kept)) > _SAMPLED_STEPS:
                kept, every = kept[::2], every * 2
    return np.concatenate([np.empty(0), *kept])


def mean_step(steps: Floats) -> float:
    """The usual time per sample, even where many samples share a stamp. Holes do not count."""
    span = max(1, min(len(steps) // 8, 500))
    usual = float(np.median(steps[: len(steps) // span * span].reshape(-1, span).mean(axis=1)))
    ticks = np.flatnonzero(steps > 0)
    if usual == 0 and len(ticks) > 2 and np.median(steps[ticks]) <= _JUMP_S:  # whole seconds, at a high rate
        return float(np.median(steps[ticks[1:]] / np.diff(ticks)))
    return usual


def find_repairs(stamps: Stamps, hour_remedy: str = "") -> Repairs:
    """What it takes to put a stream of at least two samples on one clock.

    `hour_remedy` ends the note on a date that steps back by about an hour.
    """
    step = mean_step(sample_steps(stamps()))
    if not step > 0:
        raise InputError("the time runs backwards") if step < 0 else StoppedClockError()
    jump_s = max(_JUMP_S, 10 * step)
    jumps, total = _jumps(stamps, jump_s)
    offsets: dict[int, float] = {}
    wild: dict[int, float] = {}
    offset, resets, notes, at = 0.0, [], [], 0
    while at < len(jumps):
        row, before, after = jumps[at]
        near = [jump for jump in jumps[at + 1 : at + 1 + _WILD_ROWS] if jump[0] - row <= _WILD_ROWS]
        back = next((n for n, jump in enumerate(near, 1) if abs(jump[2] - before) <= jump_s), 0)
        far = not 0 < after - before < max(_WILD_EDGE_S, jump_s)
        if far and not back and row <= _WILD_ROWS:
            wild |= {i: after - (row - i) * step for i in range(row)}
        elif back or (far and total - row <= _WILD_ROWS):
            stop = jumps[at + back][0] if back else total
            wild |= {i: offset + before + (i - row + 1) * step for i in range(row, stop) if i not in wild}
        elif abs(after + _DAY_S - before) <= jump_s:  # a time of day, at midnight
            offsets[row] = offset = offset + _DAY_S
        elif after < before:
            offsets[row] = offset = offset + before + _RESET_PAUSE_S - after
            resets.append(f"from {before:.3f} s to {after:.3f} s at sample {row + 1}")
            notes.append(f"the clock resets {resets[-1]}; what follows is placed {_RESET_PAUSE_S:g} s on")
            an_hour = _ABOUT_AN_HOUR_S[0] < before - after < _ABOUT_AN_HOUR_S[1]
            if hour_remedy and an_hour and is_unix_time(after, OLD_FILE_FROM_S):
                notes[-1] += f"; {hour_remedy}"
        at += back + 1
    if len(resets) > _MOST_RESETS:
        raise InputError(f"the time steps back {len(resets)} times, first {resets[0]}")
    if wild:
        notes.append(f"wild time stamps are replaced: {len(wild)}, the first at sample {min(wild) + 1}")
    return Repairs(offsets, wild, jump_s, tuple(notes))


def _jumps(stamps: Stamps, jump_s: float) -> tuple[list[tuple[int, float, float]], int]:
    """Row, stamp before and stamp after of each jump, and the number of rows."""
    jumps, row = [], 1
    for t in overlapping(stamps()):
        jumps += [
            (row + int(i), float(t[i]), float(t[i + 1])) for i in np.flatnonzero(abs(np.diff(t)) > jump_s)
        ]
        row += len(t) - 1
    return jumps, row


def in_order(blocks: Iterable[Block], disorder_s: float) -> Iterator[Block]:
    """Rows sorted by stamp, if none is more than `disorder_s` late. Of equal stamps the first is kept."""
    held: Block | None = None
    done = -np.inf
    for t, values in blocks:
        if held:
            t, values = np.concatenate([held[0], t]), np.concatenate([held[1], values])
        if t[0] <= done or (np.diff(t) <= 0).any():
            t, first = np.unique(t, return_index=True)
            t, values = t[t > done], values[first[t > done]]
        ready = int(np.searchsorted(t, t[-1] - disorder_s))
        held = t[ready:], values[ready:]
        if ready:
            done = t[ready - 1]
            yield t[:ready], values[:ready]
    if held:
        yield held


def spread(blocks: Iterable[Block], least_step: float) -> Iterator[Block]:
    """Rows in their own order, each moved on until it lies `least_step` after the one before."""
    earliest = -np.inf
    for t, values in blocks:
        ramp = np.arange(len(t)) * least_step
        t = np.maximum(np.maximum.accumulate(t - ramp), earliest) + ramp
        earliest = t[-1] + least_step
        yield t, values
