"""Writing the processor's own recordings, in the format that docs/storage.md describes.

Chunks are kept as they came, with their stamps and in their order, because the sample clock depends on
both. That is what makes `analyze` repeat `run` exactly.
"""

import contextlib
import io
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.items import Chunk, Item, Marker
from replay.store.atomic import written_whole
from replay.store.reading import (
    BY_ARRIVAL,
    BY_FIRST,
    BY_SAMPLE,
    FORMAT,
    MARKER,
    UPTIME,
    times_of_uptime_streams,
)

_FLUSH_BYTES = 1 << 21
_CHUNK_BYTES = 1 << 16
_LOG = np.dtype(
    [
        ("stream", "<i4"),
        ("count", "<i4"),
        ("timing", "u1"),
        ("t0", "<f8"),
        ("rate_hz", "<f8"),
        ("arrival", "<f8"),
    ]
)
_TEXT = h5py.string_dtype()
_MARKERS = np.dtype([("label", _TEXT), ("source", _TEXT), ("t", "<f8"), ("stamped", "u1"), ("control", "u1")])


class _DeferredErrorFile(io.FileIO):
    """A file that keeps a failed write for `check`, because HDF5 can take the process down after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while len(rest) and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


class RecordingWriter:
    """Appends items to a stored recording. `spans` may give each stream's start, end and rate, by name."""

    def __init__(self, file: h5py.File, raw: _DeferredErrorFile) -> None:
        self.spans: Mapping[str, Any] = {}
        self._file, self._raw = file, raw
        self._numbers: dict[tuple[str, tuple[str, ...]], int] = {}
        self._chunks: dict[int, list[Chunk]] = {}
        self._log: list[tuple[Any, ...]] = []
        self._markers: list[tuple[Any, ...]] = []
        self._newest: Chunk | None = None
        self._rows: Counter[int] = Counter()  # by stream, and of the markers
        self._at_uptimes: dict[int, tuple[int, int]] = {}  # an unstamped marker's row: its stream and sample
        self._waiting_bytes = 0

    def add(self, item: Item) -> None:
        if isinstance(item, Marker):
            self._add_marker(item)
        else:
            self._add_chunk(item)
        self._waiting_bytes += 400
        if self._waiting_bytes > _FLUSH_BYTES:
            self._flush(last=False)

    def _add_chunk(self, chunk: Chunk) -> None:
        number = self._numbers.setdefault((chunk.stream, chunk.channels), len(self._numbers))
        self._chunks.setdefault(number, []).append(chunk)
        timing = BY_SAMPLE if chunk.t is not None else BY_ARRIVAL if chunk.t0 is None else BY_FIRST
        count = len(chunk.samples)
        # NumPy makes NaN of None.
        self._log.append(
            (number, count, timing + UPTIME * chunk.uptime, chunk.t0, chunk.rate_hz, chunk.arrival)
        )
        self._rows[number] += count
        self._newest = chunk
        self._waiting_bytes += chunk.samples.nbytes

    def _add_marker(self, marker: Marker) -> None:
        t = marker.t if marker.t is not None or self._newest is None else float(_times([self._newest])[-1])
        if marker.t is None and self._newest is not None and self._newest.uptime:
            number = self._numbers[self._newest.stream, self._newest.channels]
            self._at_uptimes[self._rows[MARKER]] = number, self._rows[number] - 1
        self._rows[MARKER] += 1
        label, source = (text.replace("\0", " ") for text in (marker.label, marker.source))
        self._markers.append(
            (label, source, math.nan if t is None else t, marker.t is not None, marker.control)
        )
        self._log.append((MARKER, 1, 0, math.nan, math.nan, math.nan))

    def _flush(self, last: bool) -> None:
        for number, chunks in self._chunks.items():
            samples = np.concatenate([chunk.samples for chunk in chunks])
            self._append(f"streams/{number}/samples", samples, last)
            self._append(f"streams/{number}/time", _times(chunks), last)
        self._append("log", np.array(self._log, _LOG), last)
        self._append("markers", np.array(self._markers, _MARKERS), last)
        self._chunks, self._log, self._markers, self._waiting_bytes = {}, [], [], 0

    def _append(self, name: str, rows: NDArray[Any], last: bool) -> None:
        if name in self._file:
            dataset = self._file[name]
            dataset.resize(len(dataset) + len(rows), axis=0)
            if len(rows):
                dataset[-len(rows) :] = rows
        elif last:
            self._file.create_dataset(name, data=rows)
        else:
            width = rows.shape[1:]
            block = max(_CHUNK_BYTES // (rows.itemsize * math.prod(width)), 1)
            self._file.create_dataset(name, data=rows, maxshape=(None, *width), chunks=(block, *width))
        self._raw.check()

    def _finish(self) -> None:
        self._flush(last=True)
        for (name, channels), number in self._numbers.items():
            group = self._file[f"streams/{number}"]
            group.attrs["name"] = name
            group.create_dataset("channels", data=channels, dtype=_TEXT)
            if name in self.spans:
                group.attrs.update(zip(("start", "end", "rate_hz"), self.spans[name], strict=True))
        if self._at_uptimes:
            self._move_markers_onto_unix_time()

    def _move_markers_onto_unix_time(self) -> None:
        """Where an uptime lies is known best once all messages are in."""
        self._raw.check()
        times, markers = times_of_uptime_streams(self._file), self._file["markers"]
        t = markers["t"]
        for row, (number, sample) in self._at_uptimes.items():
            if number in times:
                t[row] = times[number][sample]
        markers["t"] = t


def _times(chunks: list[Chunk]) -> Floats:
    """Each sample's stamp as sent, or as its chunk's one stamp and rate imply."""
    counts = np.array([len(chunk.samples) for chunk in chunks])
    ends = np.cumsum(counts)
    steps = np.array([1 / chunk.rate_hz if chunk.rate_hz else 0.0 for chunk in chunks])
    stamps = np.array([chunk.arrival or 0.0 if chunk.t0 is None else chunk.t0 for chunk in chunks])
    stamped = np.where([chunk.t0 is None for chunk in chunks], ends - 1, ends - counts)
    since_stamp = (np.arange(ends[-1]) - np.repeat(stamped, counts)) * np.repeat(steps, counts)
    times = np.repeat(stamps, counts) + since_stamp
    for chunk, end in zip(chunks, ends.tolist(), strict=True):
        if chunk.t is not None:
            times[end - len(chunk.t) : end] = chunk.t
    return times


@contextlib.contextmanager
def store_recording(
    path: Path, subject: str, settings: Mapping[str, Any], carry: Mapping[str, Any], product_version: str
) -> Iterator[RecordingWriter]:
    """A writer for a new stored recording. The file appears, whole, when the block ends."""
    with (
        written_whole(path) as partial,
        draft_recording(partial, subject, settings, carry, product_version) as writer,
    ):
        yield writer


@contextlib.contextmanager
def draft_recording(
    path: Path, subject: str, settings: Mapping[str, Any], carry: Mapping[str, Any], product_version: str
) -> Iterator[RecordingWriter]:
    """The same, straight into `path`, for a caller who then puts the file in its place."""
    with _DeferredErrorFile(path, "w+") as raw:
        # Rows are only appended, so a cache of blocks, megabytes for each dataset, would gain nothing.
        with h5py.File(raw, "w", rdcc_nbytes=0) as file:
            file.attrs.update(kinestream_format=FORMAT, product_version=product_version, subject=subject)
            file["settings"], file["carry"] = json.dumps(settings), json.dumps(carry)
            writer = RecordingWriter(file, raw)
            yield writer
            writer._finish()
        raw.check()
