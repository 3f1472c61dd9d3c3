"""A file's sample clock: the regular grid that its stamps describe, and its samples on that grid.

Samples keep their values wherever the stamps allow it. In order of preference the stamps are:

- *slotted*: on a grid, with some slots empty, repeated or swapped;
- *counted*: within half a sample of a line, or too coarse to time single samples but within a packet of one;
- anything else, and the samples are interpolated by them.

Lost samples are not filled in: their slots stay empty, and the sample clock bridges and reports them as
it does for a live sender.

Every step reads the stamps in blocks, so memory does not grow with the file.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from algorithms.dsp.signal import Floats, Indices
from replay.timing.holes import (
    LONGEST_FILLED,
    ONE_LOST,
    least_hole,
    long_steps,
    with_margins,
    without_stalls,
)
from replay.timing.stamps import (
    Block,
    Repairs,
    Stamps,
    StoppedClockError,
    Survey,
    find_repairs,
    gathered,
    in_order,
    overlapping,
    spread,
    survey,
    usual_step,
)

_UNMEASURABLE = 0.001  # in samples
_SPREAD = 0.95  # of a step: packets that were spread at the full step could never catch up
_LOST_PACKET = 0.6  # of a packet, as for live input: less lateness is jitter
_LONGEST_STALL_S = 1.0
# One chunk between each two holes is also what a wrong rate looks like. So of this many runs one is cut in
# two, whose stamps show a receiver that the rate is right.
_RUNS_PER_CUT = 8
# Evenly spaced empty slots come from rounded stamps if they are over this share: where a slot is the stamps'
# last decimal, and where it is the tick of some other clock.
_ROUNDED_SHARE, _TICKED_SHARE = 0.03, 0.1


@dataclass(frozen=True)
class Grid:
    """Slot k lies at `t0 + k / rate_hz`. `rows` counts the stamps that it was fitted to."""

    t0: float
    rate_hz: float
    placing: Literal["counted", "slotted", "resampled"]
    repairs: Repairs
    rows: int
    rising: bool  # the mended stamps need no sorting
    packets: bool = False  # the stamps time packets of samples, not single ones
    least_hole: float = ONE_LOST  # in samples: no shorter step is a hole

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
        uncut = _RUNS_PER_CUT
        for at, values, starts, stops in self.runs(blocks):
            ends = np.cumsum(stops - starts)
            slots = np.arange(ends[-1], dtype=float) + np.repeat(stops - ends, stops - starts)
            own = max(len(at) - len(slots), 0)
            placed = values[own:] if np.array_equal(at[own:], slots) else _interpolate(at, values, slots)
            for slot, size, end in zip(
                starts.tolist(), (stops - starts).tolist(), ends.tolist(), strict=True
            ):
                run, uncut = placed[end - size : end], uncut + 1
                if uncut >= _RUNS_PER_CUT and size > 1 and end < len(placed):
                    yield slot, run[: size // 2]
                    slot, run, uncut = slot + size // 2, run[size // 2 :], 0
                yield slot, run

    def runs(self, blocks: Iterable[Block]) -> Iterator[tuple[Floats, Floats, Indices, Indices]]:
        """For samples that are not counted, a block at a time: their times in slots, and their values.

        With them come the runs of slots that they fill: each one's first slot, and the slot after its last.
        """
        longest_stall = _LONGEST_STALL_S * self.rate_hz
        for t, values, own in with_margins(self.ordered(blocks), longest_stall):
            at = (t - self.t0) * self.rate_hz
            at = np.rint(at) if self.placing == "slotted" else at
            holes = long_steps(at, self.least_hole)
            if self.placing == "resampled" and not self.packets:
                at, holes = without_stalls(at, holes, longest_stall)
            before = max(own.start - 1, 0)
            holes = holes[(holes >= before) & (holes < own.stop - 1)]
            first = math.floor(at[before]) + 1 if own.start else max(math.ceil(at[0]), 0)
            # A sample beside a hole fills its nearest slot, or the hole would seem longer than it is.
            starts = np.append(first, np.floor(at[holes + 1] + 0.5)).astype(np.intp)
            stops = np.floor(np.append(at[holes] + 0.5, at[own.stop - 1])).astype(np.intp) + 1
            if (filled := stops > starts).any():
                yield at[before : own.stop], values[before : own.stop], starts[filled], stops[filled]

    def ordered(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The rows that count, with stamps that rise."""
        mended = self.repairs.apply(gathered(blocks))
        if self.packets:
            return spread(mended, _SPREAD / self.rate_hz)
        return mended if self.rising else in_order(mended, self.repairs.jump_s)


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
    return gathered((t, np.empty((len(t), 0))) for t in stamps())


def fit_grid(stamps: Stamps, hour_remedy: str = "") -> Grid:
    """The grid for a stream of at least two samples. `hour_remedy` is as for `find_repairs`."""
    found = survey(t for t, _ in bare(stamps))
    repairs = find_repairs(lambda: (t for t, _ in bare(stamps)), found, hour_remedy)

    def mended() -> Iterator[Floats]:
        return (t for t, _ in repairs.apply(bare(stamps)))

    if repairs.offsets or repairs.stamps:
        found = survey(mended(), math.inf)
    steps, step = found.steps, usual_step(found.steps)
    rough = Grid(found.first, 1.0, "counted", repairs, found.rows, found.rising)

    def ordered() -> Iterator[Floats]:
        return (t for t, _ in rough.ordered(bare(stamps)))

    crowded = bool(np.mean(abs(steps) < step / 4) > 0.1)
    no_line = found.crooked and found.rising and not crowded
    counted, worst_s = (rough, math.inf) if no_line else _fit_line(mended, step, rough)
    if worst_s * counted.rate_hz < 0.25:  # too close to the line to hide a lost sample
        return counted
    on_line = worst_s * counted.rate_hz <= 0.5
    in_turn = found if found.rising else survey(ordered(), math.inf)
    slots = _fit_slots(ordered, in_turn, rough)
    if not crowded and _fills_slots(ordered, slots):
        return replace(counted, packets=True) if on_line and _only_rounded(counted, slots) else slots
    if on_line:
        return counted
    if crowded or np.mean(steps < -step / 2) > 0.005:
        pauses = steps[steps > step] if (steps > step).any() else np.array([step])
        if worst_s <= 1.5 * min(float(np.percentile(pauses, 90)), repairs.jump_s):
            return replace(counted, t0=slots.t0, packets=True)
        least = max(1 + _LOST_PACKET * min(float(np.median(pauses)), repairs.jump_s) / step, LONGEST_FILLED)
        rate_hz = _round_rate(1 / step, 0.005 / step)
        return replace(slots, rate_hz=rate_hz, placing="resampled", packets=True, least_hole=least)
    rate_hz = _round_rate(slots.rate_hz, 0.005 * slots.rate_hz)
    return replace(
        slots, rate_hz=rate_hz, placing="resampled", least_hole=least_hole(in_turn.steps * rate_hz)
    )


def _only_rounded(counted: Grid, slots: Grid) -> bool:
    """Whether stamps that fit both grids skip slots because they are rounded: 800 Hz in whole ms does."""
    decimals = math.log10(slots.rate_hz)
    share = _ROUNDED_SHARE if math.isclose(decimals, round(decimals), abs_tol=1e-6) else _TICKED_SHARE
    return 1 - counted.rate_hz / slots.rate_hz > share


def _round_rate(rate_hz: float, tolerance_hz: float) -> float:
    rounded = (round(rate_hz, digits) for digits in range(7))
    return next((rate for rate in rounded if rate and abs(rate - rate_hz) <= tolerance_hz), rate_hz)


def _fit_line(stamps: Stamps, step: float, rough: Grid) -> tuple[Grid, float]:
    """The least-squares line through the stamps by row number, and the furthest that a stamp lies from it."""
    first = rough.t0

    def errors(offset: float, step: float) -> Iterator[tuple[Floats, Floats]]:
        row = 0
        for t in stamps():
            rows = np.arange(row, row + len(t), dtype=float)
            yield rows, t - first - offset - rows * step
            row += len(t)

    # Fitting what a rough line leaves over keeps the sums small, and so precise.
    sums = [(len(e), e.sum(), _dot(rows, e)) for rows, e in errors(0, step)]
    n, total, moment = np.array(sums).sum(0).tolist()
    middle = (n - 1) / 2
    tilt = (moment - middle * total) / (n * (n * n - 1) / 12)
    offset, step = total / n - tilt * middle, step + tilt
    if not step > 0:
        raise StoppedClockError()
    spreads = np.array([(abs(e).max(), _dot(e, e)) for _, e in errors(offset, step)])
    worst_s, scatter_s = float(spreads[:, 0].max()), math.sqrt(spreads[:, 1].sum() / n)

    # Round numbers are preferred where the stamps cannot tell them from the fitted ones.
    slack_s = max(scatter_s, _UNMEASURABLE * step)
    rate_hz = _round_rate(1 / step, slack_s / (n * step * step))
    offset += middle * (step - 1 / rate_hz)
    t0 = first if first == 0 or abs(offset) <= slack_s else first + offset
    return replace(rough, t0=t0, rate_hz=rate_hz), worst_s


def _dot(a: Floats, b: Floats) -> float:
    """`a @ b` would start BLAS's threads, which cost many times what they save."""
    return float(np.einsum("i,i", a, b))


def _fit_slots(stamps: Stamps, found: Survey, rough: Grid) -> Grid:
    """The grid from the first stamp on which short steps are closest to whole numbers of slots."""
    steps = found.steps
    usual = float(np.quantile(steps, 0.5, method="lower"))
    single = steps[abs(steps / usual - 1) < 0.55]
    step = float(single.mean())
    seconds = slots = 0.0
    for t in overlapping(stamps()):
        short = np.diff(t)
        short = short[short < LONGEST_FILLED * step]
        seconds, slots = seconds + float(short.sum()), slots + float(np.rint(short / step).sum())
    rate_hz = slots / seconds
    slack = max(2 * float(single.std()) / step, _UNMEASURABLE)
    return replace(rough, t0=found.first, rate_hz=_round_rate(rate_hz, slack / seconds), placing="slotted")


def _fills_slots(stamps: Stamps, grid: Grid) -> bool:
    """Whether each stamp has a slot of its own, as far from the one before as the stamps say."""
    for t in overlapping(stamps()):
        at = (t - grid.t0) * grid.rate_hz
        steps, slots = np.diff(at), np.diff(np.rint(at))
        if ((slots < 1) | ((abs(steps - slots) > 0.4) & (steps <= LONGEST_FILLED))).any():
            return False
    return True
