"""A sequence whose items are made when they are asked for, so that months of events need no memory."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, overload

T = TypeVar("T")
K = TypeVar("K")


class OnDemand(Sequence[T]):
    """`make` of each of `keys`. An item is made anew each time, and a slice is a list."""

    def __init__(self, make: Callable[[K], T], keys: Sequence[K]) -> None:
        self._make: Callable[[Any], T] = make
        self._keys: Sequence[Any] = keys

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[T]:
        return map(self._make, self._keys)

    @overload
    def __getitem__(self, at: int) -> T: ...
    @overload
    def __getitem__(self, at: slice) -> list[T]: ...
    def __getitem__(self, at: int | slice) -> T | list[T]:
        return list(map(self._make, self._keys[at])) if isinstance(at, slice) else self._make(self._keys[at])


def numbered(make: Callable[[int, K], T], items: Sequence[K]) -> Sequence[T]:
    """`make` of each item's number, from 1, and the item."""
    return OnDemand(lambda at: make(at + 1, items[at]), range(len(items)))
