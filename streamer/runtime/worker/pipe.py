"""Pickled messages between the processor and its worker. Samples are written straight from their buffers."""

import os
import pickle
import struct
from typing import IO, Any

GREETING = b"kinestream worker\n"  # the last text before its messages
_MOST_PARTS = 512  # of one write; systems allow 1024


def pack_message(message: object) -> list[memoryview]:
    """The number of parts and their sizes, then the arrays' memory, then the pickle that refers to it."""
    buffers: list[pickle.PickleBuffer] = []
    body = pickle.dumps(message, 5, buffer_callback=buffers.append)
    parts = [*(buffer.raw() for buffer in buffers), memoryview(body)]
    return [memoryview(struct.pack(f"<{1 + len(parts)}Q", len(parts), *map(len, parts))), *parts]


def send(pipe: IO[bytes], parts: list[memoryview]) -> None:
    """In few calls, since after each one a thread waits its turn for the interpreter."""
    parts = parts.copy()
    while parts:
        if hasattr(os, "writev"):
            written = os.writev(pipe.fileno(), parts[:_MOST_PARTS])
        else:
            written = os.write(pipe.fileno(), parts[0])
        while parts and written >= len(parts[0]):
            written -= len(parts.pop(0))
        if written:
            parts[0] = parts[0][written:]


def receive(pipe: IO[bytes]) -> Any:
    """The next message from a buffered pipe. Raises EOFError if the other side has gone."""
    (count,) = struct.unpack("<Q", _read(pipe, 8))
    *buffers, body = [_read(pipe, size) for size in struct.unpack(f"<{count}Q", _read(pipe, 8 * count))]
    return pickle.loads(body, buffers=buffers)


def _read(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
