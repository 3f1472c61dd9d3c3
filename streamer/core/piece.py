"""The samples that a stream hands to a window."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats, Indices, Signal


def column_selector(columns: list[int]) -> slice | Indices:
    """What picks these columns from a table: a slice if they lie side by side, which needs no copy."""
    first, stop = columns[0], columns[0] + len(columns)
    return slice(first, stop) if columns == list(range(first, stop)) else np.array(columns)


class Scaled(NamedTuple):
    """How gravity has these rows of an accelerometer read. A factor of zero withholds them."""

    channels: tuple[str, ...]
    first: int
    stop: int
    factor: float


@dataclass(frozen=True, eq=False)
class Piece:
    """An unbroken stretch of one stream. The blocks are read-only parts of its buffer that never change."""

    channels: tuple[str, ...]
    blocks: tuple[Floats, ...]
    rate_hz: float
    t0: float
    epoch: float
    bridged: tuple[tuple[float, float], ...] = ()
    unmeasured: tuple[tuple[str, float, float], ...] = ()  # a channel, and a span
    scaled: tuple[Scaled, ...] = ()  # every row of each accelerometer that is not read as it was sent

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def end(self) -> float:
        return self.t0 + (len(self) - 1) / self.rate_hz

    @cached_property
    def usable(self) -> tuple["Piece", ...]:
        """What analyses may read. An accelerometer that is `scaled` has pieces of its own, or none."""
        ruled = {name for each in self.scaled for name in each.channels}
        others = Scaled(tuple(name for name in self.channels if name not in ruled), 0, len(self), 1.0)
        return tuple(self._part(each) for each in (others, *self.scaled) if each.factor and each.channels)

    def _part(self, scaled: Scaled) -> "Piece":
        values = self.signal(list(scaled.channels)).values[scaled.first : scaled.stop] * scaled.factor
        t0 = self.t0 + scaled.first / self.rate_hz
        return replace(self, channels=scaled.channels, blocks=(values,), t0=t0, scaled=())

    def signal(self, names: list[str]) -> Signal:
        columns = [self.channels.index(name) for name in names]
        values, chosen = np.empty((len(self), len(columns)), order="F"), column_selector(columns)
        np.concatenate([block[:, chosen] for block in self.blocks], out=values)
        return Signal(values, self.rate_hz, self.t0)

    def nearest(self, times: Iterable[float]) -> list[Floats]:
        """The sample nearest to each of these times, with a value for each channel."""
        blocks, edges, rows = self.blocks, [0, *accumulate(map(len, self.blocks))], []
        for t in times:
            row = min(max(round((t - self.t0) * self.rate_hz), 0), edges[-1] - 1)
            number = bisect.bisect_right(edges, row) - 1
            rows.append(blocks[number][row - edges[number]])
        return rows
