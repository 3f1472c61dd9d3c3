"""Reading the recordings that the processor stored."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.items import Chunk, Item, Marker
from replay.recording import Recording, StreamInfo
from replay.timing.uptime import device_of, unix_times

FORMAT = 2
MARKER = -1  # in the log's `stream` column
BY_FIRST, BY_SAMPLE, BY_ARRIVAL = range(3)  # in its `timing` column
UPTIME = 4  # added to `timing`

_BLOCK_SAMPLES = 20_000
_BLOCK_ROWS = 2000


def open_stored(path: str | Path) -> Recording:
    """A stored recording. Chunks that came live are given back as they came, whatever length is asked for."""
    try:
        with h5py.File(path, "r") as file:
            version = int(file.attrs["kinestream_format"])
            if version > FORMAT:
                raise InputError(f"{path} has format version {version}; it needs a newer Kinestream")
            groups = _groups(file)
            moved = {} if all("start" in group.attrs for group in groups) else times_of_uptime_streams(file)
            streams = [_describe(group, moved.get(n, group["time"])) for n, group in enumerate(groups)]
            if not streams:
                raise InputError(f"{path} holds no samples")
            start = min(stream.start for stream in streams)
            rows = [row for row in file["markers"][:] if not row["control"]]
            markers = [_marker(row, start if math.isnan(row["t"]) else float(row["t"])) for row in rows]
            return Recording(
                subject=str(file.attrs["subject"]),
                streams=tuple(streams),
                markers=tuple(sorted(markers, key=lambda marker: marker.t or 0.0)),
                _read=lambda chunk_s: _items(path, streams, chunk_s),
                settings=json.loads(file["settings"][()]),
                carry=json.loads(file["carry"][()]),
                _unix_times=lambda: _read_unix_times(path),
            )
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, OSError) as error:
        raise InputError(f"{path}: the stored recording is damaged ({error})") from None


def times_of_uptime_streams(file: h5py.File) -> dict[int, Floats]:
    """By number, the `time` of each stream that has counted uptime, with those stamps on Unix time."""
    log, groups = file["log"][:], _groups(file)
    counted = (log["timing"] >= UPTIME) & np.isfinite(log["arrival"])
    times = {number: groups[number]["time"][:] for number in np.unique(log["stream"][counted]).tolist()}
    devices: dict[str, list[int]] = {}
    for number in times:
        devices.setdefault(device_of(groups[number].attrs["name"]), []).append(number)
    for numbers in devices.values():
        # Of each of the device's samples, stream after stream: its message's row in the log, and its stamp.
        messages = np.concatenate([np.flatnonzero(log["stream"] == number) for number in numbers])
        messages = np.repeat(messages, log["count"][messages])
        t = np.concatenate([times[number] for number in numbers])
        rows = np.argsort(messages, kind="stable")
        rows = rows[counted[messages[rows]]]
        t[rows] = unix_times(t[rows], log["arrival"][messages[rows]])
        ends = np.cumsum([len(times[number]) for number in numbers])
        times.update(zip(numbers, np.split(t, ends[:-1]), strict=True))
    return times


def _read_unix_times(path: str | Path) -> dict[int, Floats]:
    with h5py.File(path, "r") as file:
        return times_of_uptime_streams(file)


def _marker(row: Any, t: float | None) -> Marker:
    return Marker(row["label"].decode(), t, row["source"].decode(), bool(row["control"]))


def _groups(file: h5py.File) -> list[h5py.Group]:
    return [file[f"streams/{number}"] for number in range(len(file.get("streams", ())))]


def _describe(group: h5py.Group, time: h5py.Dataset | Floats) -> StreamInfo:
    start, end = float(group.attrs.get("start", time[0])), float(group.attrs.get("end", time[-1]))
    rate_hz = float(group.attrs.get("rate_hz", (len(time) - 1) / (end - start) if end > start else 1.0))
    channels = tuple(group["channels"].asstr()[:])
    return StreamInfo(str(group.attrs["name"]), channels, rate_hz, start, end, len(time))


class _Cursor:
    """Reads one stream's rows in order, a block at a time."""

    def __init__(self, group: h5py.Group) -> None:
        self._group = group
        self._read = self._used = 0
        self._samples = self._time = np.empty(0)

    def take(self, count: int) -> tuple[Any, Any]:
        if self._used + count > len(self._time):
            self._read, self._used = self._read + self._used, 0
            rows = slice(self._read, self._read + max(count, _BLOCK_SAMPLES))
            self._samples, self._time = self._group["samples"][rows], self._group["time"][rows]
        rows = slice(self._used, self._used + count)
        self._used += count
        return self._samples[rows], self._time[rows]


def _items(path: str | Path, streams: list[StreamInfo], chunk_s: float) -> Iterator[Item]:
    with h5py.File(path, "r") as file:
        cursors = [_Cursor(group) for group in _groups(file)]
        markers, log = iter(file["markers"][:]), file["log"]
        for first in range(0, len(log), _BLOCK_ROWS):
            for stream, count, timing, *numbers in log[first : first + _BLOCK_ROWS].tolist():
                if stream == MARKER:
                    row = next(markers)
                    yield _marker(row, float(row["t"]) if row["stamped"] else None)
                    continue
                name, channels = streams[stream].name, streams[stream].channels
                t0, rate_hz, arrival = (None if math.isnan(number) else number for number in numbers)
                samples, time = cursors[stream].take(count)
                if timing == BY_FIRST and arrival is None and rate_hz:  # from a file, so any cut will do
                    size = max(int(chunk_s * rate_hz), 1)
                    for at in range(0, count, size):
                        yield Chunk(name, channels, samples[at : at + size], time[at].item(), rate_hz)
                else:
                    stamps = time if timing % UPTIME == BY_SAMPLE else None
                    yield Chunk(name, channels, samples, t0, rate_hz, stamps, arrival, timing >= UPTIME)
