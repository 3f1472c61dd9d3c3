"""Opening one file, or several, as one subject's recording."""

import gzip
import importlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from pathlib import Path

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import AXES, LOCATIONS
from algorithms.sensors.labels import UNNAMED, canonical_location, kind_of, look_up, parse_label
from replay.errors import InputError
from replay.formats.common.contents import Contents, Stream
from replay.formats.common.joining import assemble, join
from replay.items import Marker
from replay.options import ReadOptions
from replay.recording import Recording
from replay.text_files import open_bytes

_EXTENSIONS = re.compile(r"(?<=.)(\.(csv|tsv|tab|txt|dat|log|h5|hdf5?|xdfz?|mat|gz))+$", re.IGNORECASE)
_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_recording(
    path: str | Path | Sequence[str | Path], options: ReadOptions | None = None, subject: str | None = None
) -> Recording:
    """Open a CSV, TSV, APDM, XDF, MATLAB or mapped HDF5 file, or several files of one subject.

    The format is told from the content. `subject` defaults to the file's name without its extensions. A file
    that is missing, damaged or ambiguous raises `InputError`.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    if not paths:
        raise InputError("no file is given")
    options = options or ReadOptions()
    streams: list[Stream] = []
    markers: list[Marker] = []
    notes: list[str] = []
    for each in paths:
        with _blaming(each):
            format = _format_of(each)
            module = importlib.import_module(f"replay.formats.{format}")  # each needs a library of its own
            if format == "hdf5" and module.is_stored(each):
                if len(paths) > 1:
                    raise InputError("a recording that Kinestream stored cannot be joined with other files")
                return importlib.import_module("replay.store.reading").open_stored(each, subject)
            contents = Contents(options)
            getattr(module, f"read_{format}")(each, _sensor_named_by(each, options, len(paths) > 1), contents)
            if not contents.streams and not (contents.markers and len(paths) > 1):
                raise InputError("; ".join(["it has no samples to read", *contents.notes]))
            for stream in contents.streams:
                join(streams, Stream(stream.info, partial(_blamed_runs, each, stream)))
        markers += contents.markers
        notes += [f"{each.name}: {note}" if len(paths) > 1 else note for note in contents.notes]
    if not streams:
        raise InputError("these files have markers but no samples")
    return assemble(subject or _subject(paths), streams, markers, notes)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _blamed_runs(path: Path, stream: Stream) -> Iterator[tuple[float, Floats]]:
    with _blaming(path):
        yield from stream.runs()


def _format_of(path: Path) -> str:
    if path.exists() and not path.is_file() and not path.is_dir():
        raise InputError("a pipe cannot be read twice: save the recording to a file")
    with open_bytes(path) as file:
        head = file.read(520)
        packed = isinstance(file, gzip.GzipFile)
    if head.startswith(b"XDF:"):
        return "xdf"
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or a zip archive: save the sheet as CSV, or unpack it")
    format = (
        "hdf5" if _HDF5 in (head[:8], head[512:]) else "matlab" if head.startswith(b"MATLAB 5") else "table"
    )
    if packed and format != "table":
        raise InputError("HDF5 and MATLAB files cannot be read inside gzip: unpack it first")
    if format == "table" and head and path.suffix.lower() in (".h5", ".hdf5", ".mat", ".xdf"):
        raise InputError(f"its content is not that of an {path.suffix} file")
    return format


def _stem(path: Path) -> str:
    return _EXTENSIONS.sub("", path.name)


def _subject(paths: list[Path]) -> str:
    """The words with which all the names begin, or else the first name."""
    words = zip(*(re.split(r"(?=[\W_])", _stem(path)) for path in paths), strict=False)
    return "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words)) or _stem(paths[0])


def _sensor_named_by(path: Path, options: ReadOptions, among_others: bool) -> str:
    """The sensor of labels that name none: what the map or the file's name says of it."""
    stem = _stem(path)
    if look_up(stem, options.map):
        return stem
    if look_up(UNNAMED, options.map):
        return UNNAMED
    if kind_of(stem) in AXES:  # "wrist_gyroscope.csv"
        stem = parse_label(f"{stem} x").sensor
    words = re.findall(r"[^\W_]+", stem)
    phrases = (" ".join(words[at : at + n]) for n in (3, 2, 1) for at in range(len(words) - n + 1))
    place = next((phrase for phrase in phrases if canonical_location(phrase) in LOCATIONS), None)
    return place or (stem if among_others and stem else UNNAMED)
