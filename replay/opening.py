"""Opening one file, or several, as one subject's recording."""

import gzip
import heapq
import importlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, takewhile
from pathlib import Path

from algorithms.channels import AXES, LOCATIONS, split_channel
from algorithms.labels import UNNAMED, canonical_location, kind_of, look_up, parse_label
from algorithms.signal import Floats
from replay.errors import InputError
from replay.formats.contents import Contents, Stream
from replay.items import Chunk, Item, Marker
from replay.options import ReadOptions
from replay.recording import Recording
from replay.text import open_bytes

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
                return importlib.import_module("replay.stored").open_stored(each, subject)
            contents = Contents(options)
            getattr(module, f"read_{format}")(each, _sensor_named_by(each, options, len(paths) > 1), contents)
            if not contents.streams and not (contents.markers and len(paths) > 1):
                raise InputError("; ".join(["it has no samples to read", *contents.notes]))
            for stream in contents.streams:
                _join(streams, Stream(stream.info, partial(_blamed_runs, each, stream)))
        markers += contents.markers
        notes += [f"{each.name}: {note}" if len(paths) > 1 else note for note in contents.notes]
    if not streams:
        raise InputError("these files have markers but no samples")
    markers.sort(key=_first_time)

    def read(chunk_s: float) -> Iterator[Item]:
        return heapq.merge(markers, *(_chunks(stream, chunk_s) for stream in streams), key=_first_time)

    return Recording(
        subject or _subject(paths),
        tuple(stream.info for stream in streams),
        tuple(markers),
        read,
        tuple(dict.fromkeys([*notes, *_warnings(streams)])),
    )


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


def _join(streams: list[Stream], new: Stream) -> None:
    """Add a stream under a name of its own, or as the sequel of one with the same channels."""
    for at, old in enumerate(streams):
        shared = [name for name in new.info.channels if name in old.info.channels]
        if not shared:
            continue
        a, b = sorted((old, new), key=lambda stream: stream.info.start)
        alike = a.info.channels == b.info.channels and abs(a.info.rate_hz / b.info.rate_hz - 1) < 1e-3
        if alike and b.info.start > a.info.end:
            streams[at] = _sequel(a, b, old.info.name)
            return
        if any(split_channel(name).kind for name in shared):
            raise InputError(f"{shared[0]} is there twice: tell the sensors apart with --map NAME=LOCATION")
        # Every sensor's file has a "Temperature".
        channels = tuple(f"{new.info.name}_{name}" if name in shared else name for name in new.info.channels)
        new = new._replace(info=replace(new.info, channels=channels))
    taken = {stream.info.name for stream in streams}
    kind = split_channel(new.info.channels[0]).kind
    endings = ["", *[f"_{kind}"] * (kind in AXES), *(f"_{n}" for n in range(2, len(taken) + 2))]
    name = next(name for ending in endings if (name := new.info.name + ending) not in taken)
    streams.append(new._replace(info=replace(new.info, name=name)))


def _sequel(a: Stream, b: Stream, name: str) -> Stream:
    pause = ((a.info.end, b.info.start),) if (b.info.start - a.info.end) * a.info.rate_hz > 1.5 else ()
    info = replace(
        a.info,
        name=name,
        end=b.info.end,
        samples=a.info.samples + b.info.samples,
        gaps=a.info.gaps + pause + b.info.gaps,
        resampled=a.info.resampled or b.info.resampled,
    )
    return Stream(info, lambda: chain(a.runs(), b.runs()))


def _warnings(streams: list[Stream]) -> Iterator[str]:
    channels = [split_channel(name) for stream in streams for name in stream.info.channels]
    if any(channel.location == UNNAMED for channel in channels):
        yield f"nothing says where the sensor is worn: add --map {UNNAMED}=LOCATION, such as {UNNAMED}=wrist"
    first, last = min(streams, key=lambda s: s.info.end).info, max(streams, key=lambda s: s.info.start).info
    if last.start > first.end:
        yield f"{last.name} starts {last.start - first.end:.0f} s after {first.name} ends: is it one clock?"


def _first_time(item: Item) -> float:
    return (item.t0 if isinstance(item, Chunk) else item.t) or 0.0


def _chunks(stream: Stream, chunk_s: float) -> Iterator[Chunk]:
    name, channels, rate_hz = stream.info.name, stream.info.channels, stream.info.rate_hz
    size = max(1, int(min(chunk_s * rate_hz, 1e9) + 1e-6))
    for t0, values in stream.runs():
        for at in range(0, len(values), size):
            yield Chunk(name, channels, values[at : at + size], t0 + at / rate_hz, rate_hz)
