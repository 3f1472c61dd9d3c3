"""A table on disk, by column. Which columns there are, and of what kind, is known only after its last row."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

from streamer.presentation.rows import Row, columns_of

_BATCH_ROWS = 1000


class SpooledTable:
    """Rows that wait in a temporary `file`, which tables may share.

    The `first` and `last` columns are there even without a row. `kinds` has the types of each column's
    values, and `is_ascii` says whether all names and text are.
    """

    def __init__(
        self, file: IO[bytes], rows: Iterable[Row], first: Iterable[str] = (), last: Iterable[str] = ()
    ) -> None:
        self._file = file
        self._batches: list[tuple[int, dict[str, int]]] = []  # each one's length, and its columns' places
        self.kinds: dict[str, set[type]] = defaultdict(set)
        self.is_ascii, self.length = True, 0
        rest = iter(rows)
        while batch := list(islice(rest, _BATCH_ROWS)):
            self._add(batch)
        others = [name for name in columns_of([self.kinds], first) if name not in last]
        self.columns = columns_of((), [*others, *last])
        self.is_ascii &= all(name.isascii() for name in self.columns)
        for name in self.columns:
            if any(name not in places for _, places in self._batches):
                self.kinds[name].add(type(None))

    def _add(self, rows: list[Row]) -> None:
        places = {}
        for name in {name: None for row in rows for name in row}:
            values = [row.get(name) for row in rows]
            self.kinds[name].update(map(type, values))
            self.is_ascii &= all(value.isascii() for value in values if isinstance(value, str))
            places[name] = self._file.seek(0, 2)
            pickle.dump(values, self._file)
        self._batches.append((len(rows), places))
        self.length += len(rows)

    def column(self, name: str) -> Iterator[list[Any]]:
        """Its values, a batch of rows at a time."""
        for length, places in self._batches:
            if name in places:
                self._file.seek(places[name])
            yield pickle.load(self._file) if name in places else [None] * length
