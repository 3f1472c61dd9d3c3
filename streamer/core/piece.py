"""The samples that a stream hands to a window."""

from dataclasses import dataclass

import numpy as np

from algorithms.dsp.signal import Floats, Signal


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

    def __len__(self) -> int:
        return sum(len(block) for block in self.blocks)

    @property
    def end(self) -> float:
        return self.t0 + (len(self) - 1) / self.rate_hz

    def signal(self, names: list[str]) -> Signal:
        columns = [self.channels.index(name) for name in names]
        return Signal(np.concatenate([block[:, columns] for block in self.blocks]), self.rate_hz, self.t0)

    def nearest(self, t: float) -> Floats:
        """The sample nearest to `t`, with a value for each channel."""
        row = max(round((t - self.t0) * self.rate_hz), 0)
        for block in self.blocks:
            if row < len(block):
                return block[row]
            row -= len(block)
        return self.blocks[-1][-1]
