"""What a bad network does to a paced recording, repeatably."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from replay.errors import InputError
from replay.items import Chunk, Item, Marker
from replay.timing.pacing import Paced, in_due_order


@dataclass(frozen=True)
class Faults:
    """The network faults to put into a replay.

    Each chunk is sent up to `jitter_s` late; a share `drop` never, a share `reorder` after its successor.
    Stamps and values are untouched, jitter alone keeps each stream's order, and markers are never lost.
    """

    jitter_s: float = 0.0
    drop: float = 0.0
    reorder: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.jitter_s < math.inf:
            raise InputError("jitter is in seconds, 0 or more")
        for name in ("drop", "reorder"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} is a share from 0 to 1, such as 0.01")

    def apply(self, paced: Iterable[Paced], speed: float = 1.0) -> Iterator[Paced]:
        """`paced` with the faults. Jitter is on the recording's time, so it shrinks with `speed`."""
        return in_due_order(self._delayed(self._swapped(self._thinned(paced)), speed))

    def _chance(self, fault: str) -> random.Random:
        # One generator for each, so that adding a fault leaves the others where they were.
        return random.Random(f"{fault} {self.seed}")

    def _thinned(self, paced: Iterable[Paced]) -> Iterator[Paced]:
        chance = self._chance("drop")
        return (pair for pair in paced if isinstance(pair[1], Marker) or chance.random() >= self.drop)

    def _swapped(self, paced: Iterable[Paced]) -> Iterator[Paced]:
        chance = self._chance("reorder")
        held: dict[str, Chunk] = {}
        due = 0.0
        for due, item in paced:
            if isinstance(item, Marker):
                yield due, item
            elif item.stream in held:
                yield due, item
                yield due, held.pop(item.stream)
            elif chance.random() < self.reorder:
                held[item.stream] = item
            else:
                yield due, item
        yield from ((due, chunk) for chunk in held.values())

    def _delayed(self, paced: Iterable[Paced], speed: float) -> Iterator[tuple[float, Item, float]]:
        chance = self._chance("jitter")
        latest: dict[str, float] = {}
        for due, item in paced:
            if isinstance(item, Marker):
                late = max([due, *latest.values()])
            else:
                late = due + chance.uniform(0, self.jitter_s) / speed
                late = latest[item.stream] = max(late, latest.get(item.stream, 0.0))
            yield late, item, due
