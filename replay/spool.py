"""Bytes that are set aside for later, as long as there is room for them."""

import os
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

# For all of a process' spools together: a folder may hold thousands of tables.
_MOST_BYTES_IN_MEMORY = 256 << 10
_MOST_FILES = 32
_MOST_BYTES_IN_A_RAM_DISK = 128 << 20

_SHARE_OF_FREE_SPACE = 0.25  # of what is free at each moment, so that no number of spools fills a disk

_spools: "weakref.WeakSet[BlockSpool]" = weakref.WeakSet()
_lock = threading.Lock()


class BlockSpool:
    """Blocks of bytes, to be read back in order, as often as one likes.

    The first few stay in memory, and the rest go into a temporary file. The system deletes that when the
    spool is dropped or the process ends, however it ends.
    """

    def __init__(self) -> None:
        self._kept: list[bytes] = []
        self._sizes: list[int] = []  # of the blocks in the file
        self._kept_bytes = self._filed_bytes = 0
        self._file: IO[bytes] | None = None
        self._in_a_ram_disk = False
        with _lock:
            _spools.add(self)

    def add(self, block: bytes) -> bool:
        """Append a block. False if there is no room for it; the earlier ones can still be read."""
        with _lock:
            in_memory = sum(spool._kept_bytes for spool in _spools)
            if not self._sizes and in_memory + len(block) <= _MOST_BYTES_IN_MEMORY:
                self._kept.append(block)
                self._kept_bytes += len(block)
                return True
            with suppress(OSError):
                return self._write(block)
            return False

    def __iter__(self) -> Iterator[bytes]:
        yield from self._kept
        place = 0
        for size in self._sizes:
            yield self._read(place, size)
            place += size

    def _write(self, block: bytes) -> bool:
        if self._file is None:
            if sum(spool._file is not None for spool in _spools) >= _MOST_FILES:
                return False
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            self._in_a_ram_disk = _is_a_ram_disk(os.fstat(self._file.fileno()).st_dev)
        room = _SHARE_OF_FREE_SPACE * shutil.disk_usage(tempfile.gettempdir()).free - self._filed_bytes
        if self._in_a_ram_disk:
            room = min(room, _MOST_BYTES_IN_A_RAM_DISK - sum(spool._filed_bytes for spool in _spools))
        self._file.seek(self._filed_bytes)
        if len(block) > room or self._file.write(block) != len(block):
            return False
        self._sizes.append(len(block))
        self._filed_bytes += len(block)
        return True

    def _read(self, place: int, size: int) -> bytes:
        assert self._file
        if sys.platform != "win32":  # forked processes share the file's position, and no lock
            return os.pread(self._file.fileno(), size, place)
        with _lock:
            self._file.seek(place)
            return self._file.read(size)


def _is_a_ram_disk(device: int) -> bool:
    """Whether files on this device take up memory, as those in the temporary folder do on many a Linux."""
    with suppress(OSError):
        for mount in map(bytes.split, Path("/proc/self/mountinfo").read_bytes().splitlines()):
            if mount[2] == b"%d:%d" % (os.major(device), os.minor(device)):
                return mount[mount.index(b"-") + 1] in (b"tmpfs", b"ramfs")
    return False
