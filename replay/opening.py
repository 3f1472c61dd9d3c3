"""Opening one file, or several, as one subject's recording."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import AXES, LOCATIONS
from algorithms.sensors.labels import UNNAMED, canonical_location, kind_of, look_up, parse_label
from replay.errors import InputError
from replay.formats.common.contents import Contents, GridStream
from replay.formats.common.input_file import InputFile
from replay.formats.common.joining import assemble, join
from replay.formats.common.source import Source
from replay.formats.common.splicing import Part
from replay.formats.registry import FORMATS, find_reader
from replay.items import Marker
from replay.options import ReadOptions
from replay.recording import Recording


def open_recording(
    path: str | Path | Sequence[str | Path], options: ReadOptions | None = None, subject: str | None = None
) -> Recording:
    """Open a file, or several files of one subject, as a recording. The content tells the format.

    Args:
        path: A CSV, TSV, APDM, XDF, MATLAB or HDF5 file, or a list of them. Files with the same channels are
            joined in time order, and what they repeat counts once; others become streams side by side, on the
            clock that they share.
        options: What the files do not say about themselves: rate, units, where a sensor is worn.
        subject: The subject's name; by default the file's name without its extensions.

    Returns:
        A `Recording` in m/s², rad/s, volts and seconds. Its `notes` tell what was assumed or left out.

    Raises:
        InputError: A file is missing, damaged or ambiguous.

    Example:
        >>> from pathlib import Path
        >>> rows = [f"{i / 100},90,0,0" for i in range(200)]
        >>> _ = Path("p01_wrist.csv").write_text("\\n".join(["time,Gyro X (deg/s),Gyro Y,Gyro Z", *rows]))
        >>> recording = open_recording("p01_wrist.csv", subject="p01")
        >>> recording.channels
        ('wrist_gyr_x', 'wrist_gyr_y', 'wrist_gyr_z')
        >>> recording.sensor("wrist", "gyr").values[0].round(2).tolist()
        [1.57, 0.0, 0.0]
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    if not paths:
        raise InputError("no file is given")
    options, several = options or ReadOptions(), len(paths) > 1
    parts: list[Part] = []
    markers: list[Marker] = []
    marked: set[tuple[str, str, float]] = set()
    notes: list[str] = []
    for number, each in enumerate(paths):
        with _named_in_errors(each):
            file = InputFile(Source.of(each), options, _sensor_named_by(each, options, several), several)
            contents = Contents(options)
            if finished := find_reader(file)(file, contents):
                return replace(finished, subject=subject or finished.subject)
            if not contents.streams and not (contents.markers and several):
                raise InputError("; ".join(["it has no samples to read", *contents.notes]))
        for stream in contents.streams:
            parts.append(Part(number, each.name, GridStream(stream.info, partial(_runs_of, each, stream))))
        markers += [marker for marker in contents.markers if _moment(marker) not in marked]
        marked.update(map(_moment, contents.markers))
        notes += [f"{each.name}: {note}" if several else note for note in contents.notes]
    if not parts:
        raise InputError("these files have markers but no samples")
    streams = join(parts, notes)
    return assemble(subject or _subject(paths), streams, markers, notes)


def _moment(marker: Marker) -> tuple[str, str, float]:
    """What tells a marker that an overlapping file repeats."""
    return marker.label, marker.source, round(marker.t or 0.0, 3)


@contextmanager
def _named_in_errors(path: Path) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _runs_of(path: Path, stream: GridStream) -> Iterator[tuple[float, Floats]]:
    with _named_in_errors(path):
        yield from stream.runs()


def _stem(path: Path) -> str:
    """The file's name without the extensions that the formats have."""
    known = "|".join(
        re.escape(each) for format in FORMATS for each in format.suffixes + format.loose_suffixes
    )
    return re.sub(rf"(?<=.)({known}|\.gz)+$", "", path.name, flags=re.IGNORECASE)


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
