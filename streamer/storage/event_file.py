"""`events.jsonl`: it only grows, and only by whole lines."""

import os
from collections.abc import Iterable
from pathlib import Path

from replay.store.atomic import flush_to_disk


class EventFile:
    """For appending. Opening it cuts off the half line that a power cut may have left."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("a+b", buffering=0)
        self.size = self._file.seek(0, os.SEEK_END)
        while self.size:
            self._file.seek(start := max(self.size - 65536, 0))
            whole = self._file.read(self.size - start).rfind(b"\n") + 1
            self.size = start + whole
            if whole:
                break
        self._file.truncate(self.size)

    def lines_from(self, offset: int) -> set[bytes]:
        self._file.seek(offset if offset <= self.size else 0)
        return set(self._file.read().split(b"\n"))

    def append(self, lines: Iterable[bytes]) -> None:
        """All of the lines, or, with an OSError, none."""
        data = b"".join(line + b"\n" for line in lines)
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.truncate(self.size)
            raise
        self.size += len(data)

    def sync(self) -> None:
        flush_to_disk(self._file.fileno())

    def close(self) -> None:
        self._file.close()
