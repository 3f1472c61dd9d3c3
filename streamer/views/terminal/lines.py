"""JSON Lines on stdout, without letting a slow reader hold up the processor."""

import logging
import os
import select
import stat
import sys
import threading
from collections import deque

log = logging.getLogger(__name__)

_MOST_BYTES = 64 << 20
_FITS_A_PIPE = 4096  # a pipe that polls as writable takes this much at once


class JsonLines:
    """Writes at once where that cannot block, and leaves the rest to a thread."""

    def __init__(self) -> None:
        self._descriptor = sys.stdout.fileno()
        self._is_file = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
        self._waiting: deque[bytes] = deque()
        self._bytes = self._dropped = 0
        self._closed = self._broken = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._drain, name="stdout", daemon=True)
        self._thread.start()

    def write(self, lines: list[bytes]) -> None:
        data = b"\n".join(lines) + b"\n"
        if not self._waiting and (self._is_file or (len(data) <= _FITS_A_PIPE and self._writable())):
            self._write(data)
            return
        with self._changed:
            if self._bytes > _MOST_BYTES:
                if not self._dropped:
                    log.error("nobody reads stdout, so events are being left out of it")
                self._dropped += len(lines)
                return
            self._waiting.append(data)
            self._bytes += len(data)
            self._changed.notify()

    def _writable(self) -> bool:
        return os.name == "posix" and bool(select.select((), (self._descriptor,), (), 0)[1])

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest and not self._broken:
                rest = rest[os.write(self._descriptor, rest) :]
        except OSError as error:
            self._broken = True
            log.warning("cannot write to stdout (%s); the other outputs go on", error.strerror)

    def _drain(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
            self._write(self._waiting[0])
            with self._changed:
                self._bytes -= len(self._waiting.popleft())

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()
        if self._dropped:
            log.error("%d events were left out of stdout", self._dropped)
