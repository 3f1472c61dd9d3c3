"""A stream's gaps, packed: a week over a poor link has millions."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias, overload

from algorithms.dsp.signal import Floats

Gap: TypeAlias = tuple[float, float]  # the times of the samples on either side


class Gaps(Sequence[Gap]):
    """Acts as a tuple of gaps, in a seventh of its memory. `edges` has the shape (gaps, 2)."""

    def __init__(self, edges: Floats) -> None:
        self._edges = edges

    def __len__(self) -> int:
        return len(self._edges)

    @overload
    def __getitem__(self, index: int) -> Gap: ...
    @overload
    def __getitem__(self, index: slice) -> "Gaps": ...
    def __getitem__(self, index: int | slice) -> "Gap | Gaps":
        if isinstance(index, slice):
            return Gaps(self._edges[index])
        before, after = self._edges[index].tolist()
        return before, after

    def __iter__(self) -> Iterator[Gap]:
        return zip(map(float, self._edges[:, 0]), map(float, self._edges[:, 1]), strict=True)

    def __eq__(self, other: object) -> bool:
        return tuple(self) == tuple(other) if isinstance(other, tuple | Gaps) else NotImplemented

    def __add__(self, other: Sequence[Gap]) -> tuple[Gap, ...]:
        return (*self, *other)

    def __radd__(self, other: Sequence[Gap]) -> tuple[Gap, ...]:
        return (*other, *self)

    def __repr__(self) -> str:
        return repr(tuple(self))
