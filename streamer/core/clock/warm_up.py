"""The start of an epoch: what its first chunks say about their stamps."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from replay.timing.unix_time import UNTIL_S
from streamer.core.clock.bridging import EpochGrid
from streamer.core.clock.lower_edge import counted_drift
from streamer.core.clock.stamps import (
    BURST_STEP,
    FAST_SENDER,
    StampedSamples,
    choose_rate,
    drifting_period,
    guess_scale,
    observed_period,
    steady_period,
)
from streamer.core.clock.timing import ByCount, ByStamps

_WARM_UP_S = 4.0  # for stamps that are not regular: enough for several bursts
_ON_GRID = 0.05  # of a period
_OFF_NOMINAL = 0.15  # a smaller difference from the sender's rate may be chance, this early


class Opening(NamedTuple):
    """How samples will be timed, and the parts (in seconds) that showed it."""

    timing: ByStamps | ByCount
    run: list[StampedSamples]


def plainly_regular(parts: list[StampedSamples], rate_hz: float) -> bool:
    """The usual opening, told cheaply: chunks that follow each other, with a `t0` in seconds.

    One chunk is enough if it comes from a file, whose reader has made it regular.
    """
    first, last = parts[0], parts[-1]
    if len(parts) > 2 or first.stamps_last or last.stamps_last or abs(first.stamp) >= UNTIL_S:
        return False
    if len(parts) == 1:
        return first.arrival is None
    return abs((last.stamp - first.stamp) * rate_hz - len(first)) < _ON_GRID


def has_shown_enough(parts: list[StampedSamples], rate_hz: float | None) -> bool:
    first, count = parts[0], sum(map(len, parts))
    telling = len(parts) > 1 or (first.t is not None and count >= _WARM_UP_S * (rate_hz or 0))
    if rate_hz and telling and count >= 8 >= len(parts) and not first.by_arrival:
        scale = guess_scale(parts, rate_hz)
        if _regular([part.scaled(scale) for part in parts], 1 / rate_hz, _ON_GRID):
            return True
    if len(parts) < 3 and (first.t is None or count < 1000):
        return False
    if rate_hz and count >= _WARM_UP_S * rate_hz:
        return True
    if len(parts) > 16 and len(parts) % 16:  # single samples: no need to look after each
        return False
    return count * (observed_period(parts) or 0.0) * guess_scale(parts, rate_hz) >= _WARM_UP_S


def read_opening(
    sent: list[StampedSamples],
    scale: float,
    nominal_hz: float | None,
    max_rate_hz: float,
    far: Callable[[float], float],
) -> Opening:
    """`scale` is seconds per stamp unit. `far` gives, for a period, the step that counts as a jump."""
    parts = [part.scaled(scale) for part in sent]
    guess = 1 / (nominal_hz or choose_rate(parts, None))
    run = _opening_run(parts, guess, far(guess))
    if nominal_hz and all(part.t is None for part in run) and _stamped_when_taken(run, guess):
        return Opening(ByStamps(EpochGrid(run[0].stamp, nominal_hz), False), run)  # however many are missing
    if nominal_hz and (step := drifting_period(run, guess)):
        return Opening(ByStamps(EpochGrid(run[0].stamp, nominal_hz), False, step), run)
    evidence = run if nominal_hz or sum(map(len, run)) > 16 else parts
    rate_hz = min(max(choose_rate(evidence, nominal_hz), 1e-3), max_rate_hz)
    period, observed = 1 / rate_hz, observed_period(evidence) or 1 / rate_hz
    guessed = rate_hz != nominal_hz
    if observed * FAST_SENDER > period:
        if _stamped_when_taken(run, period):
            return Opening(ByStamps(EpochGrid(run[0].first(period), rate_hz), guessed), run)
        steady = steady_period(run) if sum(map(len, run)) * period >= _WARM_UP_S / 2 else None
        if steady and abs(steady / period - 1) > _OFF_NOMINAL:
            period = steady
        else:
            period *= 1 + counted_drift([(len(part), part.due(period)) for part in run], period)
    ends = accumulate(map(len, run))
    grid = EpochGrid(
        min(part.due(period) - (end - 1) * period for part, end in zip(run, ends, strict=True)), rate_hz
    )
    grid.last_offset = -period
    return Opening(ByCount(grid, period, guessed), run)


def _regular(parts: list[StampedSamples], period: float, tolerance: float) -> bool:
    """Whether the parts follow each other on one grid, within `tolerance` of a period."""
    expected = parts[0].first(period)
    for part in parts:
        stamps = np.array([part.stamp]) if part.t is None else part.t
        if np.abs(stamps - expected - np.arange(len(stamps)) * period).max() > tolerance * period:
            return False
        expected += len(part) * period
    return True


def _opening_run(parts: list[StampedSamples], period: float, far: float) -> list[StampedSamples]:
    """The first parts up to a far jump, in the order of their stamps: they alone place the epoch."""
    run: list[StampedSamples] = []
    for part in parts:
        if (
            run
            and abs(part.last(period) - len(part) * period - run[-1].last(period)) > far + len(part) * period
        ):
            break
        if part.t is not None and len(jumps := np.flatnonzero(np.abs(np.diff(part.t)) > far)):
            return run or [part.rows(0, int(jumps[0]) + 1, period)]
        run.append(part)
    return sorted(run, key=lambda part: part.stamp)


def _stamped_when_taken(parts: list[StampedSamples], period: float) -> bool:
    """Whether these stamps are the times of their samples: without bursts, or one a chunk and on a grid."""
    stamps = [part.t for part in parts if part.t is not None]
    if len(stamps) == len(parts):
        steps = np.diff(np.concatenate(stamps))
        return not len(steps) or float(steps.min()) >= BURST_STEP * period
    if any(part.by_arrival for part in parts):
        return False
    places = [(part.first(period) - parts[0].first(period)) / period for part in parts]
    return all(abs(place - round(place)) < 0.25 for place in places) and all(
        round(after - before) >= len(part)
        for (before, after), part in zip(pairwise(places), parts, strict=False)
    )
