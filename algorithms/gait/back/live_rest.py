"""Spares a live detector the rows of a sensor that lies still, which are most of a day's."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats

Row: TypeAlias = Sequence[float]

_SURELY = 0.999  # of the tolerance, so that no rounding lets a whole chunk rest where a row would not


class RowRun(NamedTuple):
    """Consecutive rows from the number `first` on. `late` ones were held back, and only renew averages."""

    first: int
    rows: Sequence[Row]
    late: bool


class RestGate:
    """Holds back rows that stay within `tolerance` of one, once `settle` of them have.

    When the rest ends, its last `keep` rows are passed on late, and the others never. A detector whose
    averages forget what is older goes on as if it had seen all. How rows are cut into chunks does not matter.
    """

    def __init__(self, tolerance: float, settle: int, keep: int) -> None:
        self._tolerance, self._settle, self._keep = tolerance, settle, keep
        self._anchor: Row = ()
        self._count = self._calm = 0  # all rows so far, and the last ones that were near the anchor
        self._held: deque[Row] = deque(maxlen=keep)
        self._held_chunk: Floats | None = None  # takes the place of `_held`, without a list for each row

    def push(self, chunk: Floats) -> Iterator[RowRun]:
        """The rows to follow, in order."""
        if len(chunk) >= self._keep and self._rests_through(chunk):
            self._calm, self._count = self._calm + len(chunk), self._count + len(chunk)
            self._held_chunk = chunk[len(chunk) - self._keep :].copy()
        elif len(chunk):
            if self._held_chunk is not None:
                self._held.extend(self._held_chunk.tolist())
                self._held_chunk = None
            yield from self._row_by_row(chunk.tolist())

    def _rests_through(self, chunk: Floats) -> bool:
        return self._calm > self._settle and norm(chunk - self._anchor).max() <= _SURELY * self._tolerance

    def _row_by_row(self, rows: Sequence[Row]) -> Iterator[RowRun]:
        anchor, calm, tolerance, settle = self._anchor or rows[0], self._calm, self._tolerance, self._settle
        count, held, first = self._count, self._held, 0
        for index, row in enumerate(rows):
            if math.dist(row, anchor) <= tolerance:
                calm += 1
                if calm > settle:
                    if first < index:
                        yield RowRun(count + first, rows[first:index], False)
                    first = index + 1
                    held.append(row)
                continue
            anchor, calm = row, 0
            if held:
                yield RowRun(count + index - len(held), list(held), True)
                held.clear()
        self._anchor, self._calm, self._count = anchor, calm, count + len(rows)
        if first < len(rows):
            yield RowRun(count + first, rows[first:], False)
