"""Mending a file's time stamps: wild ones, clocks that wrap or reset, and rows slightly out of order."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time

Block: TypeAlias = tuple[Floats, Floats]  # a stamp and a row of values per sample
Stamps: TypeAlias = Callable[[], Iterable[Floats]]  # can be read again and again, a block at a time

BLOCK_ROWS = 4096  # with fewer, the calls on a block cost more than its rows
_JUMP_S = 1.0  # a smaller step back is disorder, a larger one the clock's fault
_WILD_ROWS = 10  # a clock that is back within so many rows was never away
_WILD_EDGE_S = 60.0  # the first and last rows have no "back": they are wild if this far from the rest
_RESET_PAUSE_S = 2.0  # longer than any hole that analyses bridge
_MOST_RESETS = 20
# After how long a clock starts again from zero.
_WRAPS_S = (
    2**16 * 1e-3,  # 16 bits of ms
    2**24 / 32768,  # Shimmer's ticks
    2**32 * 1e-6,  # Xsens DOT, Arduino's micros()
    86400.0,  # a time of day
    2**32 * 1e-4,  # Xsens' SampleTimeFine
    2**32 * 1e-3,  # Arduino's millis()
)
_WRAP_SHARE = 0.001  # of its period: a reset seldom comes so close to a wrap
_ABOUT_AN_HOUR_S = (3000.0, 3660.0)  # a pause in the samples shortens the step
_SAMPLED_STEPS = 200_000
_BURST_STEP_S, _BURST_PAUSE_S = 0.004, 5.0  # bursts have shorter steps, or shorter pauses between them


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

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.int64], Floats, NDArray[np.int64]]:
        """The rows of the offsets, the offsets with 0 in front, and the rows of the wild stamps."""
        offsets = np.array([0.0, *self.offsets.values()])
        return np.array([*self.offsets], np.int64), offsets, np.array([*self.stamps], np.int64)

    def at(self, rows: NDArray[np.int64], t: Floats) -> Floats:
        """The stamps `t` of these rows, mended."""
        firsts, offsets, wild_rows = self._arrays
        t = t + offsets[np.searchsorted(firsts, rows, side="right")]
        wild = np.flatnonzero(np.isin(rows, wild_rows))
        t[wild] = [self.stamps[row] for row in rows[wild].tolist()]
        return t

    def apply(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The blocks with their stamps mended."""
        row = 0
        for t, values in blocks:
            if len(t):
                yield self.at(row + np.arange(len(t)), t) if self.offsets or self.stamps else t, values
                row += len(t)


class Survey(NamedTuple):
    """What one pass over a stream's stamps shows."""

    rows: int
    first: float
    steps: Floats  # from blocks spread over the whole stream; a bounded number of them
    jump_s: float
    jumps: list[tuple[int, float, float]]  # of each step of over `jump_s`: row, stamp before, stamp after
    rising: bool  # each stamp is later than the one before
    crooked: bool  # some stamp surely lies over half a sample from any line


def gathered(blocks: Iterable[Block]) -> Iterator[Block]:
    """The same rows, with small blocks joined."""
    small: list[Block] = []
    rows = 0
    for block in blocks:
        if len(block[0]):
            small.append(block)
            rows += len(block[0])
        if rows >= BLOCK_ROWS:
            yield _joined(small)
            small, rows = [], 0
    if small:
        yield _joined(small)


def _joined(blocks: list[Block]) -> Block:
    t, values = zip(*blocks, strict=True)
    return blocks[0] if len(blocks) == 1 else (np.concatenate(t), np.concatenate(values))


def overlapping(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Each block with the last stamp of the one before in front, so that no step is missed."""
    last = np.empty(0)
    for t in blocks:
        if len(t):
            yield np.concatenate([last, t])
            last = t[-1:]


def survey(blocks: Iterable[Floats], jump_s: float = 0.0) -> Survey:
    """Look over at least one stamp. Without `jump_s`, the first block says what a jump is."""
    kept: list[Floats] = []
    jumps: list[tuple[int, float, float]] = []
    marks: list[tuple[int, float]] = []  # row and stamp, at the blocks' edges
    every, rows, shortest, longest = 1, 1, np.inf, 0.0
    for number, t in enumerate(overlapping(blocks)):
        steps = np.diff(t)
        if number % every == 0:
            kept.append(steps)
            if len(kept) > 1 and sum(map(len, kept)) > _SAMPLED_STEPS:
                kept, every = kept[::2], every * 2
        low, high = steps.min(initial=np.inf), steps.max(initial=0.0)
        jump_s = jump_s or _jump_for(float(np.median(steps)) if len(steps) else 0.0)
        if max(-low, high) > jump_s:
            jumps += [
                (rows + int(i), float(t[i]), float(t[i + 1])) for i in np.flatnonzero(abs(steps) > jump_s)
            ]
        marks += [(rows - 1, t[0]), (rows - 1 + len(steps), t[-1])][bool(marks) :]
        rows, shortest, longest = rows + len(steps), min(shortest, low), max(longest, high)
    at, stamps = np.array(marks).T
    span = stamps[-1] - stamps[0]
    off_chord = abs(stamps - stamps[0] - at * span / max(rows - 1, 1)).max()
    # Stamps within half a sample of a line are within one of their chord, and at most two apart.
    crooked = max(off_chord, longest / 2) > 1.01 * span / max(rows - 2, 1)
    return Survey(
        rows, float(stamps[0]), np.concatenate(kept), jump_s, jumps, bool(shortest > 0), bool(crooked)
    )


def _jump_for(step: float) -> float:
    return max(_JUMP_S, 10 * step)


def mean_step(steps: Floats) -> float:
    """The usual time per sample, even where many samples share a stamp. Holes do not count."""
    span = max(1, min(len(steps) // 8, 500))
    usual = float(np.median(steps[: len(steps) // span * span].reshape(-1, span).mean(axis=1)))
    ticks = np.flatnonzero(steps > 0)
    if usual == 0 and len(ticks) > 2 and np.median(steps[ticks]) <= _JUMP_S:  # whole seconds, at a high rate
        return float(np.median(steps[ticks[1:]] / np.diff(ticks)))
    return usual


def usual_step(steps: Floats) -> float:
    """`mean_step` for steps in seconds. Wraps do not count, nor a logger's sleeps, however many they are."""
    counts = np.ones(len(steps), dtype=bool)
    counts[[i for i in np.flatnonzero(steps < -_JUMP_S) if _wrap(steps[i], _JUMP_S)]] = False
    low, high = np.percentile(steps, [10, 90])
    if low >= _BURST_STEP_S and high < 1.5 * low:
        counts &= steps < max(_BURST_PAUSE_S, 10 * high)
    return mean_step(steps[counts] if counts.any() else steps)


def find_repairs(stamps: Stamps, found: Survey, hour_remedy: str = "") -> Repairs:
    """What it takes to put a stream of at least two samples on one clock. `found` is its survey.

    `hour_remedy` ends the note on a date that steps back by about an hour.
    """
    step = usual_step(found.steps)
    if not step > 0:
        raise InputError("the time runs backwards") if step < 0 else StoppedClockError()
    jump_s, total = _jump_for(step), found.rows
    jumps = (found if found.jump_s == jump_s else survey(stamps(), jump_s)).jumps
    wraps = Counter(period for _, before, after in jumps if (period := _wrap(after - before, jump_s)))
    # A clock that wraps again and again has also done so during a pause.
    usual_wrap = next((period for period, count in wraps.most_common(1) if count > 1), 0.0)
    offsets: dict[int, float] = {}
    wild: dict[int, float] = {}
    offset, resets, notes, at = 0.0, [], [], 0
    while at < len(jumps):
        row, before, after = jumps[at]
        near = [jump for jump in jumps[at + 1 : at + 1 + _WILD_ROWS] if jump[0] - row <= _WILD_ROWS]
        back = next((n for n, jump in enumerate(near, 1) if abs(jump[2] - before) <= jump_s), 0)
        far = not 0 < after - before < max(_WILD_EDGE_S, jump_s)
        if not back and (period := _wrap(after - before, jump_s)):
            offsets[row] = offset = offset + period
        elif far and not back and row <= _WILD_ROWS:
            wild |= {i: after - (row - i) * step for i in range(row)}
        elif back or (far and total - row <= _WILD_ROWS):
            stop = jumps[at + back][0] if back else total
            wild |= {i: offset + before + (i - row + 1) * step for i in range(row, stop) if i not in wild}
        elif 0 < before - after < usual_wrap:
            offsets[row] = offset = offset + usual_wrap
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


def _wrap(step: float, jump_s: float) -> float:
    """The period of the clock that steps back so far when it wraps, or 0 if there is none."""
    period = min(_WRAPS_S, key=lambda period: abs(step + period))
    early_s, pause_s = min(jump_s, _WRAP_SHARE * period), max(min(jump_s, period / 10), _WRAP_SHARE * period)
    return period if -early_s <= step + period <= pause_s else 0.0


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
