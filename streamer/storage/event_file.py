"""`events.jsonl`: it only grows, and only by whole lines."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec

from replay.errors import InputError
from streamer.core.events import Event, decode_event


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
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def read_events(path: Path) -> Iterator[Event]:
    """The events of a file, which may still be growing."""
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.endswith(b"\n") and line.strip():
                try:
                    yield decode_event(line)
                except msgspec.DecodeError as error:
                    raise InputError(f"{path}, line {number}: not an event ({error})") from None
