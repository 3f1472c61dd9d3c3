"""A file's sample clock: the regular grid that its stamps describe, and its samples on that grid.

Samples keep their values wherever the stamps allow it. In order of preference the stamps are:

- *slotted*: on a grid, with some slots empty, repeated or swapped;
- *counted*: within half a sample of a line, or too coarse to time single samples but within a packet of one;
- anything else, and the samples are interpolated by them.

Every step reads the stamps in blocks, so memory does not grow with the file.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from algorithms.dsp.signal import Floats
from replay.timing.stamps import (
    Block,
    Repairs,
    Stamps,
    StoppedClockError,
    find_repairs,
    in_order,
    mean_step,
    overlapping,
    sample_steps,
    spread,
)

_LONGEST_STEP = 4.5  # in samples: up to three missing ones are filled in, a longer hole is left open
_UNMEASURABLE = 0.001  # in samples
_SPREAD = 0.95  # of a step: packets that were spread at the full step could never catch up


@dataclass(frozen=True)
class Grid:
    """Slot k lies at `t0 + k / rate_hz`."""

    t0: float
    rate_hz: float
    placing: Literal["counted", "slotted", "resampled"]
    repairs: Repairs
    packets: bool = False  # the stamps time packets of samples, not single ones

    def time(self, slot: int) -> float:
        """The time of a slot."""
        return self.t0 + slot / self.rate_hz

    def place(self, blocks: Iterable[Block]) -> Iterator[tuple[int, Floats]]:
        """Runs of samples in successive slots, each with its first slot."""
        if self.placing == "counted":
            slot = 0
            for _, values in blocks:
                yield slot, values
                slot += len(values)
            return
        last: Block | None = None
        for t, values in self.ordered(blocks):
            at = (t - self.t0) * self.rate_hz
            at = np.rint(at) if self.placing == "slotted" else at
            first = math.floor(last[0][0]) + 1 if last else 0
            if last:
                at, values = np.concatenate([last[0], at]), np.concatenate([last[1], values])
            last = at[-1:], values[-1:]
            edges = [0, *(np.flatnonzero(np.diff(at) > _LONGEST_STEP) + 1), len(at)]
            for a, b in pairwise(edges):
                slots = np.arange(max(math.ceil(at[a]), first), math.floor(at[b - 1]) + 1)
                if len(slots):
                    yield int(slots[0]), _interpolate(at[a:b], values[a:b], slots.astype(float))

    def ordered(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The rows that count, with stamps that rise."""
        mended = self.repairs.apply(blocks)
        return (
            spread(mended, _SPREAD / self.rate_hz) if self.packets else in_order(mended, self.repairs.jump_s)
        )


def _interpolate(at: Floats, values: Floats, slots: Floats) -> Floats:
    below = np.searchsorted(at, slots, side="right") - 1
    result = values[below]
    between = np.flatnonzero(at[below] != slots)  # the rest stay exact, also beside a NaN
    below = below[between]
    share = (slots[between] - at[below]) / (at[below + 1] - at[below])
    result[between] += share[:, None] * (values[below + 1] - values[below])
    return result


def bare(stamps: Stamps) -> Iterator[Block]:
    """The stamps as blocks with no values."""
    return ((t, np.empty((len(t), 0))) for t in stamps() if len(t))


def fit_grid(stamps: Stamps, hour_remedy: str = "") -> Grid:
    """The grid for a stream of at least two samples. `hour_remedy` is as for `find_repairs`."""
    repairs = find_repairs(stamps, hour_remedy)

    def mended() -> Iterator[Floats]:
        return (t for t, _ in repairs.apply(bare(stamps)))

    def ordered() -> Iterator[Floats]:
        return (t for t, _ in in_order(repairs.apply(bare(stamps)), repairs.jump_s))

    steps = sample_steps(mended())
    step = mean_step(steps)
    counted, worst_s = _fit_line(mended, step, repairs)
    if worst_s * counted.rate_hz < 0.25:  # too close to the line to hide a lost sample
        return counted
    crowded = bool(np.mean(abs(steps) < step / 4) > 0.1)
    slots = _fit_slots(ordered, repairs)
    if not crowded and _fills_slots(ordered, slots):
        return slots
    if worst_s * counted.rate_hz <= 0.5:
        return counted
    if crowded or np.mean(steps < -step / 2) > 0.005:
        packet_s = float(np.percentile(steps[steps > step], 90)) if (steps > step).any() else step
        if worst_s <= 1.5 * min(packet_s, repairs.jump_s):
            return replace(counted, t0=slots.t0, packets=True)
        return Grid(slots.t0, _round_rate(1 / step, 0.005 / step), "resampled", repairs, packets=True)
    return Grid(slots.t0, _round_rate(slots.rate_hz, 0.005 * slots.rate_hz), "resampled", repairs)


def _round_rate(rate_hz: float, tolerance_hz: float) -> float:
    rounded = (round(rate_hz, digits) for digits in range(7))
    return next((rate for rate in rounded if rate and abs(rate - rate_hz) <= tolerance_hz), rate_hz)


def _fit_line(stamps: Stamps, step: float, repairs: Repairs) -> tuple[Grid, float]:
    """The least-squares line through the stamps by row number, and the furthest that a stamp lies from it."""
    first = float(next(iter(stamps()))[0])

    def errors(offset: float, step: float) -> Iterator[tuple[Floats, Floats]]:
        row = 0
        for t in stamps():
            rows = np.arange(row, row + len(t), dtype=float)
            yield rows, t - first - offset - rows * step
            row += len(t)

    # Fitting what a rough line leaves over keeps the sums small, and so precise.
    n, total, moment = np.array([(len(e), e.sum(), rows @ e) for rows, e in errors(0, step)]).sum(0).tolist()
    middle = (n - 1) / 2
    tilt = (moment - middle * total) / (n * (n * n - 1) / 12)
    offset, step = total / n - tilt * middle, step + tilt
    if not step > 0:
        raise StoppedClockError()
    spreads = np.array([(abs(e).max(), e @ e) for _, e in errors(offset, step)])
    worst_s, scatter_s = float(spreads[:, 0].max()), math.sqrt(spreads[:, 1].sum() / n)

    # Round numbers are preferred where the stamps cannot tell them from the fitted ones.
    slack_s = max(scatter_s, _UNMEASURABLE * step)
    rate_hz = _round_rate(1 / step, slack_s / (n * step * step))
    offset += middle * (step - 1 / rate_hz)
    t0 = first if first == 0 or abs(offset) <= slack_s else first + offset
    return Grid(t0, rate_hz, "counted", repairs), worst_s


def _fit_slots(stamps: Stamps, repairs: Repairs) -> Grid:
    """The grid from the first stamp on which short steps are closest to whole numbers of slots."""
    steps = sample_steps(stamps())
    usual = float(np.quantile(steps, 0.5, method="lower"))
    single = steps[abs(steps / usual - 1) < 0.55]
    step = float(single.mean())
    seconds = slots = 0.0
    for t in overlapping(stamps()):
        short = np.diff(t)[np.diff(t) < _LONGEST_STEP * step]
        seconds, slots = seconds + float(short.sum()), slots + float(np.rint(short / step).sum())
    rate_hz = slots / seconds
    slack = max(2 * float(single.std()) / step, _UNMEASURABLE)
    return Grid(float(next(iter(stamps()))[0]), _round_rate(rate_hz, slack / seconds), "slotted", repairs)


def _fills_slots(stamps: Stamps, grid: Grid) -> bool:
    """Whether each stamp has a slot of its own, as far from the one before as the stamps say."""
    for t in overlapping(stamps()):
        at = (t - grid.t0) * grid.rate_hz
        steps, slots = np.diff(at), np.diff(np.rint(at))
        if ((slots < 1) | ((abs(steps - slots) > 0.4) & (steps <= _LONGEST_STEP))).any():
            return False
    return True
