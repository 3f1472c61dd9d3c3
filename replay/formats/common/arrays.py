"""Streams made of arrays, whether in memory or HDF5 datasets that are read a block at a time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.text_files import decode
from replay.timing.stamps import Block

_BLOCK_ROWS = 16_000  # twice the chunk length of APDM's datasets


class ArrayChannels(NamedTuple):
    """An array's name and its channels. The array has a row, or else a column, per sample."""

    name: str
    columns: tuple[Column, ...]


def text_of(value: object) -> str:
    """An HDF5 string, however it is stored and padded."""
    if isinstance(value, np.ndarray):
        value = value.tobytes() if value.dtype.itemsize == 1 else value.flat[0] if value.size else ""
    return (decode(value) if isinstance(value, bytes) else str(value)).partition("\0")[0].strip()


def count_rows(array: Any, name: str, width: int) -> int:
    """The number of samples in an array of `width` channels."""
    shape = getattr(array, "shape", None) or ()
    if not shape or array.dtype.kind not in "fiu":
        raise InputError(f"{name} is not an array of numbers")
    if len(shape) == 1 and width == 1:
        return int(shape[0])
    if len(shape) == 2 and width in shape:
        return int(shape[0] if shape[1] == width else shape[1])
    raise InputError(f"{name} is {'×'.join(map(str, shape))}, which does not fit {width} channels")


def read_rows(array: Any, width: int, start: int, stop: int) -> Floats:
    """Samples from `start` to before `stop`, a row each."""
    transposed = len(array.shape) == 2 and array.shape[1] != width
    block = array[:, start:stop].T if transposed else array[start:stop]
    return np.asarray(block, dtype=np.float64).reshape(-1, width)


def same_values(a: Any, b: Any) -> bool:
    """Whether two arrays of stamps are equal."""
    blocks = (slice(i, i + _BLOCK_ROWS) for i in range(0, len(a), _BLOCK_ROWS))
    return a.shape == b.shape and all(np.array_equal(a[rows], b[rows]) for rows in blocks)


def add_arrays(
    contents: Contents, file: InputFile, parts: Sequence[ArrayChannels], time: str | None, per_second: float
) -> None:
    """Add one stream of arrays that share their stamps.

    `time` names the array of stamps, or is None for row numbers; `per_second` of either make a second.
    """
    with file.open_arrays() as arrays:
        lengths = {part.name: count_rows(arrays[part.name], part.name, len(part.columns)) for part in parts}
        if time:
            lengths[time] = count_rows(arrays[time], time, 1)
    if len(set(lengths.values())) > 1:
        short, long = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
        raise InputError(f"{short} has {lengths[short]} samples but {long} has {lengths[long]}")
    rows = max(lengths.values())

    def read(wanted: Sequence[ArrayChannels]) -> Iterator[Block]:
        with file.open_arrays() as arrays:
            for start in range(0, rows, _BLOCK_ROWS):
                stop = min(start + _BLOCK_ROWS, rows)
                t = read_rows(arrays[time], 1, start, stop)[:, 0] if time else np.arange(start, stop)
                blocks = [read_rows(arrays[part.name], len(part.columns), start, stop) for part in wanted]
                timed = np.isfinite(t)
                yield t[timed] / per_second, np.hstack([np.empty((len(t), 0)), *blocks])[timed]

    columns = [column for part in parts for column in part.columns]
    contents.add(columns, lambda: (t for t, _ in read(())), lambda: read(parts))
