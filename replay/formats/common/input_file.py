"""A file as it is offered to the formats: its first bytes, its container, and the arrays in it."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal

import numpy as np

from algorithms.sensors.labels import UNNAMED
from replay.errors import InputError, NoSamplesError
from replay.formats.common.source import FileSource
from replay.options import ReadOptions
from replay.text_files import ARCHIVE_START

Container = Literal["plain", "folder", "archive", "hdf5", "matlab"]

_SIGNATURES: dict[Container, bytes] = {
    "archive": ARCHIVE_START,
    "hdf5": rb"(?s)(.{512})?\x89HDF\r\n\x1a\n",  # MATLAB 7.3 is HDF5 behind a header of its own
    "matlab": rb"MATLAB 5",  # up to version 7
}
_LISTED_ARRAYS = 6
_TEXT_HEAD_CHARS = 4000


class InputFile:
    """One file or folder of a recording.

    `head` is the first 520 bytes of its content, unpacked if it is `gzipped`; a folder has none. `sensor`
    stands in where a channel's label names no sensor. `among_others` says that the recording has more files.
    A file that was `found` in a folder or a zip, and not given, need not be a recording.
    """

    def __init__(self, source: FileSource, options: ReadOptions, found: bool = False) -> None:
        self.source, self.options, self.found = source, options, found
        self.sensor, self.sensor_guessed_from, self.among_others = UNNAMED, "", False
        self.path = path = source.path
        self.head, self.gzipped = b"", False
        self.container: Container = "folder"
        if source.on_disk and path.is_dir():
            return
        if source.on_disk and path.exists() and not path.is_file():
            raise InputError("a pipe cannot be read twice: save the recording to a file")
        with source.open_bytes() as file:
            self.head, self.gzipped = file.read(520), isinstance(file, gzip.GzipFile)
        self.container = next(
            (name for name, sign in _SIGNATURES.items() if re.match(sign, self.head)), "plain"
        )
        if self.gzipped and self.container in ("hdf5", "matlab"):
            raise InputError("HDF5 and MATLAB files cannot be read inside gzip: unpack it first")

    @contextmanager
    def open_arrays(self) -> Iterator[Any]:
        """The arrays by name: an `h5py.File`, or a dict in which MATLAB's `imu.gyro` is "imu/gyro"."""
        if self.container == "matlab":
            yield self._matlab_arrays
            return
        import h5py  # other containers do without it

        try:
            # Read-only media and network shares cannot lock.
            with h5py.File(self.path if self.source.on_disk else self._in_memory, "r", locking=False) as root:
                yield root
        except InputError:
            raise
        except (OSError, RuntimeError, KeyError, ValueError) as error:  # h5py has no error of its own
            raise InputError(f"the HDF5 file is damaged or cut short ({error})") from None

    @cached_property
    def text_head(self) -> str:
        """The first lines of a text file, whatever its encoding."""
        with self.source.open_text() as text:
            return text.read(_TEXT_HEAD_CHARS)

    @property
    def _in_memory(self) -> io.BytesIO:
        with self.source.open_seekable() as file:
            return io.BytesIO(file.read())

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each array in an HDF5 or MATLAB file, by name."""
        with self.open_arrays() as arrays:
            names = list(arrays) if self.container == "matlab" else []
            if self.container == "hdf5":
                arrays.visit(names.append)
            return {name: shape for name in names if (shape := getattr(arrays[name], "shape", None))}

    def unknown_layout(self, what: str) -> InputError:
        """The refusal of a file whose arrays the user has to name, with a setting to start from."""
        listed = [f"{name} ({'×'.join(map(str, shape))})" for name, shape in self.shapes.items()]
        listed[_LISTED_ARRAYS:] = ["..."] * (len(listed) > _LISTED_ARRAYS)
        example = next((name for name, shape in self.shapes.items() if 3 in shape), "NAME")
        return NoSamplesError(
            f"{what}. It holds {', '.join(listed) or 'no arrays'}. Name them in a "
            f'--config file: files.datasets = {{{json.dumps(example)} = "wrist_gyr (rad/s)"}}, '
            'with the time mapped to "time (s)" or given by --rate'
        )

    @cached_property
    def _matlab_arrays(self) -> dict[str, Any]:
        from scipy.io.matlab import MatReadError, loadmat  # other containers do without it

        try:
            with self.source.open_seekable() as file:
                return dict(_fields(loadmat(file, simplify_cells=True), ""))
        except InputError:
            raise
        except (MatReadError, OSError, ValueError, TypeError, IndexError, zlib.error) as error:
            raise InputError(f"the MATLAB file is damaged or cut short ({error})") from None


def _fields(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}/")
        elif isinstance(value, str):
            yield prefix + name, value
        elif isinstance(value, int | float | np.number | np.ndarray):
            array = np.asarray(value)
            if array.dtype.kind in "fiu" and array.size:
                yield prefix + name, array
