"""Exporting a recording as CSV or in APDM's layout, block by block, in the product's units."""

import gzip
import heapq
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import AXES, group_sensors, has_sensor, sensor_channels
from replay.errors import InputError
from replay.items import Chunk, sample_times
from replay.recording import Recording, StreamInfo, on_unix_time
from replay.text_files import text_cell

_BLOCK_S = 10.0
_APDM_BLOCK_VALUES = 200_000  # with far fewer, resizing a dataset costs more than filling it

# Dataset and unit by kind.
_APDM_SIGNALS = {
    "acc": ("/Sensors/{}/Accelerometer", "m/s^2"),
    "gyr": ("/Sensors/{}/Gyroscope", "rad/s"),
    "mag": ("/Sensors/{}/Magnetometer", "uT"),
    "quat": ("/Processed/{}/Orientation", ""),
}
_ANNOTATION = np.dtype([("Time", "<u8"), ("Sensor ID", "<u4"), ("Annotation", "S2048")])


def write_recording(recording: Recording, path: str | Path) -> None:
    """Write a recording to a new file, in m/s², rad/s, volts and seconds.

    Args:
        recording: The recording, with its markers.
        path: A name that ends in `.csv`, `.csv.gz`, or `.h5` for version 5 of APDM's layout.

    Raises:
        InputError: The file exists already, or APDM's layout has no place for a channel, such as EMG.

    Example:
        >>> from replay import open_recording, simulate
        >>> recording = simulate().recording
        >>> write_recording(recording, "p01.csv")
        >>> open_recording("p01.csv").channels == recording.channels
        True
    """
    export(recording, Path(path), float32=False)


def export(recording: Recording, path: Path, *, float32: bool) -> None:
    """As `write_recording`. With `float32` an `.h5` file holds single precision, at about half the size."""
    name = path.name.lower()
    if not name.endswith((".csv", ".csv.gz", ".h5")):
        raise InputError(f"{path}: the name must end in .csv, .csv.gz or .h5")
    with new_file(path) as draft:
        if name.endswith(".h5"):
            _write_apdm(on_unix_time(recording), draft, float32)
        else:
            _write_csv(on_unix_time(recording), draft)


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Reserve `path`, which must not exist, and give a draft that takes its place once it is complete."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{path} exists already: choose another name, or delete it") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        with TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder:
            draft = Path(folder) / path.name
            yield draft
            draft.replace(path)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _blocks(recording: Recording, block_s: float = _BLOCK_S) -> Iterator[tuple[Chunk, Floats]]:
    """Every chunk, with the time of each of its samples."""
    for item in recording.items(block_s):
        if isinstance(item, Chunk):
            if item.t is None and (item.t0 is None or not item.rate_hz):
                raise InputError(f"stream {item.stream} has samples without a time")
            yield item, sample_times(item)


def _write_csv(recording: Recording, path: Path) -> None:
    """A row per moment, in which a stream that has no sample then is blank. A marker has a row to itself."""
    blanks = ["," * (len(stream.channels) - 1) for stream in recording.streams]
    marker_column = [""] * bool(recording.markers)
    markers = [(_time_of(recording, marker.t), -1, marker.label) for marker in recording.markers]
    rows = heapq.merge(markers, *(_rows(recording, at) for at in range(len(blanks))), key=itemgetter(0))
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "wt", encoding="utf-8", newline="") as file:
        header = ["time_s", *recording.channels, *("marker" for _ in marker_column)]
        file.write(",".join(map(text_cell, header)) + "\n")
        for t, parts in itertools.groupby(rows, key=itemgetter(0)):
            cells = blanks.copy()
            for _, stream, text in parts:
                if stream < 0:
                    file.write(",".join([f"{t:.6f}", *blanks, text_cell(text)]) + "\n")
                    continue
                if cells[stream] != blanks[stream]:  # a repeated stamp is still a sample
                    file.write(",".join([f"{t:.6f}", *cells, *marker_column]) + "\n")
                    cells = blanks.copy()
                cells[stream] = text
            if cells != blanks:
                file.write(",".join([f"{t:.6f}", *cells, *marker_column]) + "\n")


def _time_of(recording: Recording, t: float | None) -> float:
    return round(recording.end if t is None else t, 6)


def _rows(recording: Recording, stream: int) -> Iterator[tuple[float, int, str]]:
    info = recording.streams[stream]
    pattern = ",".join(["%.9g"] * len(info.channels))
    for chunk, t in _blocks(recording):
        if chunk.stream == info.name:
            for time, row in zip(t.tolist(), chunk.samples.tolist(), strict=True):
                yield round(time, 6), stream, pattern % tuple(row)


def _write_apdm(recording: Recording, path: Path, float32: bool) -> None:
    import h5py  # CSV does without it

    values_per_s = sum(stream.rate_hz * len(stream.channels) for stream in recording.streams)
    block_s = _APDM_BLOCK_VALUES / max(values_per_s, 1.0) if float32 else _BLOCK_S
    with h5py.File(path, "w") as file:
        file.attrs["FileFormatVersion"] = np.uint32(5)
        file.create_group("Processed")
        ids: dict[str, int] = {}
        layouts = {stream.name: _add_sensors(file, stream, ids, float32) for stream in recording.streams}
        for chunk, t in _blocks(recording, block_s):
            for dataset, columns in layouts[chunk.stream]:
                dataset.resize(len(dataset) + len(t), axis=0)
                dataset[len(dataset) - len(t) :] = chunk.samples[:, columns] if columns else _microseconds(t)
        annotations = np.zeros(len(recording.markers), _ANNOTATION)
        for row, marker in enumerate(recording.markers):
            label = marker.label.encode()
            if len(label) > _ANNOTATION["Annotation"].itemsize:
                raise InputError(f"the marker {marker.label[:20]!r}... is too long for APDM: write CSV")
            time = _microseconds(np.array(_time_of(recording, marker.t)))
            annotations[row] = time, ids.get(marker.source, 0), label
        file["Annotations"] = annotations


def _microseconds(t: Floats) -> Any:
    if np.any(t < 0):
        raise InputError("an APDM file cannot hold times before 0: write CSV")
    return np.round(t * 1e6).astype(np.uint64)


def _add_sensors(
    file: Any, stream: StreamInfo, ids: dict[str, int], float32: bool
) -> list[tuple[Any, list[int]]]:
    """Empty datasets for a stream, each with the columns it takes; one with none takes the time."""
    layout: list[tuple[Any, list[int]]] = []

    def add(name: str, columns: list[int], unit: str) -> None:
        row = (len(columns),) if columns else ()
        dtype = (np.float32 if float32 else np.float64) if columns else np.uint64
        dataset = file.create_dataset(name, (0, *row), dtype, maxshape=(None, *row), chunks=(1024, *row))
        if unit:
            dataset.attrs["Units"] = np.bytes_(unit)
        layout.append((dataset, columns))

    groups: dict[str, str] = {}
    for (location, kind), columns in group_sensors(stream.channels).items():
        if kind not in AXES or not has_sensor(stream.channels, location, kind):
            raise InputError(f"an APDM file has no place for {stream.channels[columns[0]]}: write CSV")
        if location not in groups:
            if location in ids:
                raise InputError(f"an APDM sensor has one clock, and {location} has two: write CSV")
            ids[location] = len(ids) + 1
            groups[location] = f"XI-{ids[location]:06}"
            settings = file.create_group(f"Sensors/{groups[location]}/Configuration").attrs
            settings["Label 0"] = np.bytes_(location.replace("_", " ").title().encode())
            settings["Sample Rate"] = np.uint32(round(stream.rate_hz))
            add(f"Sensors/{groups[location]}/Time", [], "microseconds")
        name, unit = _APDM_SIGNALS[kind]
        ordered = [stream.channels.index(channel) for channel in sensor_channels(location, kind)]
        add(name.format(groups[location]), ordered, unit)
    return layout
