"""A leg's latest rows, for the live detector to read and to look back on.

They are kept as bytes, which are small, quick to save, and quicker to read row by row than an array.
"""

from collections.abc import Iterator
from math import dist, hypot
from struct import Struct

import numpy as np

from algorithms.dsp.signal import Floats

_ROW = Struct("6d")  # angular velocity, then acceleration
_GYR, _ACC = Struct("3d24x"), Struct("24x3d")
_ROW_BYTES = _ROW.size


class RecentRows:
    """The newest chunk and the `kept` rows before it. Rows are numbered from the first that ever came."""

    __slots__ = ("_bytes", "_first", "_has_acc", "_kept", "stop")

    def __init__(self, kept: int) -> None:
        self._kept, self._bytes, self._has_acc = kept, bytearray(), True
        self._first = self.stop = 0

    def extend(self, rows: Floats) -> None:
        """Take rows of three or six columns. A missing acceleration reads as zero."""
        if (old := self.stop - self._kept - self._first) > 0:
            del self._bytes[: old * _ROW_BYTES]
            self._first += old
        count, columns = rows.shape
        if columns == 3:
            rows, self._has_acc = np.concatenate([rows, np.zeros((count, 3))], axis=1), False
        self._bytes += np.asarray(rows, float).tobytes()
        self.stop += count

    def between(self, first: int, stop: int, layout: Struct = _ROW) -> Iterator[tuple[float, ...]]:
        """The rows from `first` up to `stop`."""
        oldest = self._first
        return layout.iter_unpack(self._bytes[(first - oldest) * _ROW_BYTES : (stop - oldest) * _ROW_BYTES])

    def first_turning(self, first: int, bias: tuple[float, float, float], least_rad_s: float) -> int | None:
        """The first row from `first` on whose angular velocity is at least this far from the bias."""
        for row, gyr in enumerate(self.between(first, self.stop, _GYR), first):
            if not dist(gyr, bias) < least_rad_s:
                return row
        return None

    def acc_range(self, first: int, stop: int) -> float | None:
        """By how much the acceleration's norm varies in these rows; None if there is none."""
        felt = [hypot(*acc) for acc in self.between(first, stop, _ACC)]
        return max(felt) - min(felt) if felt and self._has_acc else None
