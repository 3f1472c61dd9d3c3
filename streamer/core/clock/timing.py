"""Two ways to give samples a place on a regular grid: by their stamps, or by counting them.

Stamps are trusted for as long as they can be the times at which samples were taken. Once they show jitter
or bursts, samples are counted at the nominal rate, and the stamps only reveal loss and drift. A message is
never early, only late, so the least late stamps are the ones that count.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from algorithms.dsp.signal import Floats
from streamer.core.clock.bridging import EpochGrid
from streamer.core.clock.stamps import BURST_STEP, FAST_SENDER, StampedSamples, bursty

_MIN_LOSS_S = 0.04  # when counting, a smaller step is jitter or drift
_FLOOR_RISE = 0.05  # the fastest drift that is not taken for loss
_BLOCK_S = 2.0  # the least late stamp of each such stretch steers the count
_DEAD_BAND_S = 0.03  # until the count is off by this much, samples stay exactly as they were sent
_SETTLE_S = 8.0  # an error is steered away over about this long


class ByStamps:
    """Regular stamps pass their samples unchanged; other trustworthy stamps have them resampled."""

    def __init__(self, grid: EpochGrid, own_rate: bool, step: float | None = None) -> None:
        self.grid = grid
        self.period = 1 / grid.rate_hz
        self.regular = step is None
        self._step = step or self.period  # between the samples of a part with one stamp; it follows drift
        # A sender that names no rate may vary it, so a longer step is not yet a hole.
        self._loose = own_rate

    def lateness(self, part: StampedSamples) -> float:
        """How long after its expected time a part begins."""
        return part.first(self.period) - self.grid.t0 - self.grid.last_offset - self.period

    def slack(self, part: StampedSamples) -> float:
        return self.period * (0.5 if self.regular and not self._loose else 1.5)

    def hole(self, held: Sequence[StampedSamples]) -> float:
        return self.lateness(held[0])

    def trusts(self, part: StampedSamples) -> bool:
        """Whether this part's stamps can be the times of its samples."""
        late = self.lateness(part) / self.period
        if part.t is not None:
            return late > BURST_STEP - 1 and not bursty(part.t, self.period)
        if part.by_arrival:
            return False
        return abs(late) <= 0.5 or self._has_drifted(part) or (late > 0 and abs(late - round(late)) < 0.25)

    def _has_drifted(self, part: StampedSamples) -> bool:
        """Whether regular stamps have only just crept off the grid."""
        share = len(part) / max(self.grid.count, 1)
        most = min(0.52 + share, 0.95)  # a whole period is a lost sample
        return self.regular and share < 0.5 and 0.5 < abs(self.lateness(part)) / self.period < most

    def take(self, part: StampedSamples, hole: float) -> tuple[Floats, list[tuple[float, float]]]:
        """The part on the grid, and the spans in it that had to be bridged."""
        grid, period = self.grid, self.period
        if part.t is None and (self._has_drifted(part) or not (self.regular or hole)):
            self._step += self.lateness(part) / (grid.count if self.regular else 4 * len(part))
            self.regular = False
        steps = np.arange(len(part)) * self._step
        offsets = part.stamp - grid.t0 + steps if part.t is None else part.t - grid.t0
        if self.regular:
            places = np.round(offsets / period)
            jumps = np.diff(places, prepend=grid.count - 1)
            self.regular = bool(jumps.min() >= 1)
            if self.regular and jumps.max() == 1:
                return grid.keep(part.samples), []
            # A step of two with stamps far off the grid is drift; a lost sample leaves them on it.
            self.regular = self.regular and float(np.abs(offsets / period - places).max()) < 0.25
            if self.regular:
                offsets = places * period
        before = np.append(grid.last_offset, offsets[:-1])
        lost = np.flatnonzero(offsets - before > period + self.slack(part))
        spans = [(grid.t0 + float(before[i]) + period, grid.t0 + float(offsets[i]) - period) for i in lost]
        return grid.resample(offsets, part.samples), spans


class ByCount:
    """Samples follow each other at a steady period, which is steered so that they keep to their stamps."""

    def __init__(self, grid: EpochGrid, period: float, own_rate: bool = False) -> None:
        self.grid = grid
        self.period = period
        on_grid = period == 1 / grid.rate_hz and grid.last_offset == (grid.count - 1) / grid.rate_hz
        self._steering = own_rate or not on_grid
        self._taken = 0
        self._floor = 0.0
        self._block_end = grid.last_offset + _BLOCK_S
        self._best: tuple[float, int, float] | None = None
        self._marks: deque[tuple[int, float]] = deque(maxlen=60)
        self._errors: deque[float] = deque(maxlen=3)  # of the last blocks
        self.strayed: tuple[float, float, float] | None = None  # from when to when, and how far

    def lateness(self, part: StampedSamples) -> float:
        """How much later than usual a part was stamped."""
        return self._error(part) - max(self._floor, 0.0)

    def slack(self, part: StampedSamples) -> float:
        return max(_MIN_LOSS_S, 1.5 * self.period, 0.6 * len(part) * self.period)

    def hole(self, held: Sequence[StampedSamples]) -> float:
        """What is left of the lateness after the parts behind the first have made up for it."""
        least, ahead = self.lateness(held[0]), 0.0
        for part in held:
            least = min(least, self.lateness(part) - ahead)
            ahead += len(part) * self.period
        return least

    def trusts(self, part: StampedSamples) -> bool:
        return True

    def take(self, part: StampedSamples, hole: float) -> tuple[Floats, list[tuple[float, float]]]:
        grid, period, size = self.grid, self.period, len(part)
        lost = round(hole / period)
        if lost and abs(lost - round(lost / size) * size) <= 0.4 * size:  # whole messages go missing
            lost = round(lost / size) * size
        error = self._error(part) - lost * period
        start = grid.last_offset + period
        spans = [(grid.t0 + start, grid.t0 + start + (lost - 1) * period)] if lost else []
        if self._steering or lost:
            samples = grid.resample(start + (lost + np.arange(size)) * period, part.samples)
        else:
            samples = grid.keep(part.samples)
        self._taken += lost + size
        self._floor = min(error, self._floor + _FLOOR_RISE * size * period)
        if self._best is None or error < self._best[0]:
            self._best = (error, self._taken, part.due(period) - grid.t0)
        if grid.last_offset >= self._block_end:
            self._marks.append(self._best[1:])
            self._note_error(self._best[0])
            self._best, self._block_end = None, grid.last_offset + _BLOCK_S
            self._steer()
        return samples, spans

    def _error(self, part: StampedSamples) -> float:
        return part.due(self.period) - self.grid.t0 - self.grid.last_offset - len(part) * self.period

    def _note_error(self, error: float) -> None:
        """A stamp that is early shows at once that the count is off; late ones only if they all are."""
        self._errors.append(error)
        blocks = 1 if error < 0 else self._errors.maxlen or 1
        off = -error if error < 0 else min(self._errors) * (len(self._errors) == blocks)
        if _DEAD_BAND_S < off < _BLOCK_S / 4:  # more is a recording that is played at speed
            end = self.grid.t0 + self.grid.last_offset
            self.strayed = end - _SETTLE_S, end + _SETTLE_S, off

    def _steer(self) -> None:
        if len(self._marks) < 3:
            return
        taken, stamps = np.array(self._marks).T
        nominal = 1 / self.grid.rate_hz
        period = float(np.median(_slopes(taken, stamps)))
        if period * FAST_SENDER < nominal:
            return

        def error(step: float) -> float:
            return float((stamps - self.grid.last_offset + (self._taken - taken) * step)[-3:].min())

        self._steering = self._steering or abs(error(nominal)) > _DEAD_BAND_S
        if self._steering:
            self.period = period * (1 + float(np.clip(error(period) / _SETTLE_S, -0.05, 0.05)))


def _slopes(x: Floats, y: Floats) -> Floats:
    """The slopes between all pairs of points: their median is not moved by a step or an outlier."""
    before, after = np.triu_indices(len(x), 1)
    return (y[after] - y[before]) / (x[after] - x[before])
