"""A MAT-file of version 5, written as a stream.

SciPy's `savemat` takes a whole variable in memory, and a cell of text costs it hundreds of bytes. The format
is MathWorks' "MAT-File Format", and what is written is what `savemat` writes for the same values.
"""

import functools
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

MOST_BYTES = 2**31 - 1
"""Of a variable, before it is compressed. MATLAB reads no more."""

_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED, _UTF8 = 1, 2, 5, 6, 9, 14, 15, 16
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _LOGICAL_CLASS = 1, 2, 4, 6, 9 | 0x200
_HEADER = b"MATLAB 5.0 MAT-file, written by Kinestream".ljust(116) + bytes(8) + b"\x00\x01IM"
_SMALL_BYTES = 4  # so many fit into an element's tag

Shape = tuple[int, int]


@dataclass(frozen=True)
class Matrix:
    """Any MATLAB value. An element begins with its size, so that is known before `content` makes it."""

    kind: int
    shape: Shape
    content_bytes: int
    content: Callable[[], Iterable[bytes]]

    @property
    def size(self) -> int:
        return len(self.head()) + self.content_bytes

    def head(self, name: str = "") -> bytes:
        flags = _element(_UINT32, struct.pack("<II", self.kind, 0))
        about = flags + _element(_INT32, struct.pack("<ii", *self.shape)) + _element(_INT8, name.encode())
        return struct.pack("<II", _MATRIX, (len(about) + self.content_bytes) % 2**32) + about

    def parts(self, name: str = "") -> Iterator[bytes]:
        yield self.head(name)
        yield from self.content()


def _framing(kind: int, size: int) -> tuple[bytes, bytes]:
    """The tag before so many bytes of data, and the padding after them."""
    if size <= _SMALL_BYTES:
        return struct.pack("<HH", kind, size), bytes(_SMALL_BYTES - size)
    return struct.pack("<II", kind, size), bytes(-size % 8)


def _element(kind: int, data: bytes) -> bytes:
    tag, padding = _framing(kind, len(data))
    return tag + data + padding


@functools.lru_cache(1024)
def _around_text(length: int, size: int) -> tuple[bytes, bytes]:
    """What stands before and after so many characters in so many bytes. A column's ids all share it."""
    tag, padding = _framing(_UTF8, size)
    empty = Matrix(_CHAR_CLASS, (int(bool(length)), length), len(tag) + size + len(padding), list)
    return empty.head() + tag, padding


def _whole_text(value: str) -> bytes:
    data = value.encode(errors="replace")
    return data.join(_around_text(len(value), len(data)))


def text(value: str) -> Matrix:
    data = _element(_UTF8, value.encode(errors="replace"))
    return Matrix(_CHAR_CLASS, (int(bool(value)), len(value)), len(data), lambda: [data])


def numbers(shape: Shape, batches: Callable[[], Iterable[Sequence[object]]], logical: bool = False) -> Matrix:
    """Doubles, with NaN for None, or else truth values."""
    kind, element, dtype = (_LOGICAL_CLASS, _UINT8, "?") if logical else (_DOUBLE_CLASS, _DOUBLE, "<f8")
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    tag, padding = _framing(element, size)

    def content() -> Iterator[bytes]:
        yield tag
        yield from (np.array(batch, dtype).tobytes() for batch in batches())
        yield padding

    return Matrix(kind, shape, len(tag) + size + len(padding), content)


def texts(length: int, batches: Callable[[], Iterable[Sequence[str]]]) -> Matrix:
    """A column of cells. `batches` is called twice: for the size, and for the content."""

    def content() -> Iterator[bytes]:
        for batch in batches():
            encoded = {value: _whole_text(value) for value in set(batch)}
            yield b"".join(map(encoded.__getitem__, batch))

    return Matrix(_CELL_CLASS, (length, 1), sum(map(len, content())), content)


def cells(items: Sequence[Matrix]) -> Matrix:
    return _container(_CELL_CLASS, (len(items), 1), b"", items)


def fields(items: Mapping[str, Matrix]) -> Matrix:
    """A struct. Its names must suit MATLAB."""
    width = max(map(len, items), default=0) + 1
    names = b"".join(name.encode().ljust(width, b"\0") for name in items)
    before = _element(_INT32, struct.pack("<i", width)) + _element(_INT8, names)
    return _container(_STRUCT_CLASS, (1, 1), before, list(items.values()))


def _container(kind: int, shape: Shape, before: bytes, items: Sequence[Matrix]) -> Matrix:
    def content() -> Iterator[bytes]:
        yield before
        for item in items:
            yield from item.parts()

    return Matrix(kind, shape, len(before) + sum(item.size for item in items), content)


def write_variable(path: Path, name: str, value: Matrix) -> None:
    """A file with one compressed variable, of at most `MOST_BYTES`."""
    compressor = zlib.compressobj()
    with path.open("wb") as file:
        start = file.write(_HEADER + bytes(8))
        file.writelines(map(compressor.compress, value.parts(name)))
        file.write(compressor.flush())
        size = file.tell() - start
        file.seek(len(_HEADER))
        file.write(struct.pack("<II", _COMPRESSED, size))
