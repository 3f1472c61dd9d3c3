"""A C3D file's header and parameters, as the `c3d` library reads them."""

import io
import itertools
import struct
import warnings
from typing import IO, Any

import c3d
import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.text_files import decode

_MOST_BYTES = 2 * 255 * 512  # a byte gives the parameters' first block, and a byte how many they take
# The library has no error of its own. It raises the last of these for an unknown processor.
_LIBRARY_ERRORS = (
    struct.error,
    AssertionError,
    LookupError,
    ValueError,
    TypeError,
    ArithmeticError,
    NameError,
)


class _Reader(c3d.Reader):  # type: ignore[misc]
    def _check_metadata(self) -> None:
        """The library's own check compares rates exactly, and so refuses sound files at 59.94 Hz."""


class _ParameterBytes(io.BytesIO):
    def read(self, size: int | None = -1, /) -> bytes:
        """The library takes a parameter's length as signed, and would lose all that follow one over 32 kB."""
        return super().read(size % 0x10000 if size and size < 0 else size)


class Parameters:
    """The parameters by name, such as "ANALOG:LABELS". One that is absent is empty."""

    def __init__(self, file: IO[bytes]) -> None:
        section = _ParameterBytes(file.read(_MOST_BYTES))
        try:
            with warnings.catch_warnings(action="ignore"):
                self._reader = _Reader(section)
            self.processor: str = self._reader.proc_type  # "INTEL", "DEC" or "MIPS"
        except _LIBRARY_ERRORS:
            raise InputError("the C3D file is damaged or cut short in its parameters") from None
        self.header = self._reader.header
        self.order = ">" if self.processor == "MIPS" else "<"

    def texts(self, name: str) -> list[str]:
        """A list of texts, which may be in UTF-8 or Latin-1."""
        texts = []
        for part in self._parts(name):
            width = part.dimensions[0] if part.dimensions else 1
            count = part.dimensions[1] if len(part.dimensions) > 1 else 1
            cells = (part.bytes[i * width : (i + 1) * width] for i in range(count))
            texts += [" ".join(decode(cell.partition(b"\0")[0]).split()) for cell in cells]
        return texts

    def numbers(self, name: str, signed: bool = False) -> Floats:
        """A list of numbers, in the order in which they are stored."""
        lists = [np.empty(0)]
        for part in self._parts(name):
            if (size := part.bytes_per_element) in (1, 2, 4):
                raw = part.bytes[: len(part.bytes) // size * size]
                kind = "f4" if size == 4 else f"{'i' if signed else 'u'}{size}"
                lists.append(self.as_floats(np.frombuffer(raw, self.order + kind)))
        return np.concatenate(lists)

    def number(self, name: str, default: float = 0) -> float:
        """A single number."""
        return next((value for value in self.numbers(name)[:1].tolist() if np.isfinite(value)), default)

    def as_floats(self, stored: Any) -> Floats:
        """An array as the file stores it. DEC's floats have their halves swapped, and another bias."""
        with np.errstate(invalid="ignore"):  # a signalling NaN
            if self.processor == "DEC" and stored.dtype.kind == "f":
                bits = stored.view("<u4")
                return (bits << 16 | bits >> 16).view("<f4").astype(np.float64) / 4
            return stored.astype(np.float64)

    def _parts(self, name: str) -> list[Any]:
        """A list of more than 255 goes on in NAME2, NAME3 and so on."""
        names = (f"{name}{number if number > 1 else ''}" for number in itertools.count(1))
        return list(itertools.takewhile(lambda part: part is not None, map(self._reader.get, names)))
