"""The ring buffer: blocks are added at the newest end and let go at the oldest.

A row, once written, is never written again. A closed window can therefore keep views of the blocks in
place of a copy, and read them on another thread while the buffer moves on.
"""

from collections import deque

import numpy as np

from algorithms.dsp.signal import Floats


class RingBuffer:
    """Rows `first` up to `count` of an endless table. Appending costs the chunk's size alone."""

    def __init__(self, width: int, block_rows: int) -> None:
        self.first = 0
        self.count = 0
        self._shape = (block_rows, width)
        self._blocks: deque[Floats] = deque()
        self._room = 0

    @property
    def nbytes(self) -> int:
        return len(self._blocks) * self._shape[0] * self._shape[1] * 8

    def append(self, rows: Floats) -> None:
        size = self._shape[0]
        while left := len(rows):
            if not self._room:
                self._blocks.append(np.zeros(self._shape))
                self._room = size
            at, fits = size - self._room, min(left, self._room)
            self._blocks[-1][at : at + fits] = rows if fits == left else rows[:fits]
            self._room -= fits
            self.count += fits
            if fits == left:
                return
            rows = rows[fits:]

    def views(self, first: int, stop: int) -> list[Floats]:
        """Rows `first` up to `stop`, as far as they are held, block by block."""
        size = self._shape[0]
        first, stop = max(first, self.first) - self.first, min(stop, self.count) - self.first
        if stop <= first:
            return []
        views = [
            self._blocks[block][max(first - block * size, 0) : stop - block * size]
            for block in range(first // size, (stop - 1) // size + 1)
        ]
        for view in views:
            view.flags.writeable = False
        return views

    def read(self, first: int, stop: int) -> Floats:
        views = self.views(first, stop)
        return views[0] if len(views) == 1 else np.concatenate([np.empty((0, self._shape[1])), *views])

    def forget_before(self, row: int) -> None:
        """Let go of the blocks that lie wholly before `row`. The newest block always stays."""
        size = self._shape[0]
        while len(self._blocks) > 1 and self.first + size <= row:
            self._blocks.popleft()
            self.first += size
