"""A folder's recordings: the little that a report keeps of each, and stretches out of a long one."""

import bisect
import dataclasses
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from replay.items import Chunk, Item, Marker
from replay.recording import Recording, StreamInfo
from replay.store.reading import BY_FIRST, MARKER, open_stored
from streamer.core.live_stage import END
from streamer.core.person import Person
from streamer.settings.loading import Settings
from streamer.settings.personal import given_over
from streamer.settings.stored import on_top_of

_BLOCK_SAMPLES = 20_000
_LOG_ROWS = 100  # that are looked at, to tell where a recording came from


@dataclass(frozen=True, eq=False)
class RecordingSummary:
    """A gateway leaves thousands of recordings, so each is opened again only if it is drawn."""

    path: Path
    start: float
    end: float
    sampled_s: float
    streams: frozenset[str]
    markers: tuple[Marker, ...]
    person: Person

    @classmethod
    def of(cls, path: Path, recording: Recording) -> "RecordingSummary":
        streams = recording.streams
        return cls(
            path,
            recording.start,
            recording.end,
            max(stream.samples / stream.rate_hz for stream in streams),
            frozenset(stream.name for stream in streams),
            tuple(set_markers(recording)),
            given_over(recording.settings or {}),
        )

    def overlaps(self, start: float, end: float) -> bool:
        return self.start <= end and start <= self.end

    def open(self) -> Recording:
        return open_stored(self.path)


def stored_settings(recording: Recording) -> Settings:
    return on_top_of(recording.settings or {})


def set_markers(recording: Recording) -> list[Marker]:
    """Without the `end` that closes every recording of a file."""
    return [marker for marker in recording.markers if marker.label != END.label or marker.source]


def is_from_a_file(path: Path) -> bool:
    """Whether its stamps are regular and final. Those that came live mean nothing without all before them."""
    with h5py.File(path, "r") as file:
        log = file["log"][:_LOG_ROWS]
    log = log[log["stream"] != MARKER]
    regular = (log["timing"] == BY_FIRST) & np.isnan(log["arrival"]) & (log["rate_hz"] > 0)
    return bool(len(log) and regular.all())


def excerpt(path: Path, recording: Recording, start: float, end: float) -> Recording | None:
    """A stretch of a recording that `is_from_a_file`, found without reading the rest. None if it is empty."""
    rows, streams = {}, []
    with h5py.File(path, "r") as file:
        for number, stream in enumerate(recording.streams):
            times = file[f"streams/{number}/time"]
            first, stop = bisect.bisect_left(times, start), bisect.bisect_left(times, end)
            if first < stop:
                rows[number] = range(first, stop)
                ends = {"start": times[first].item(), "end": times[stop - 1].item()}
                streams.append(dataclasses.replace(stream, samples=stop - first, **ends))
    markers = tuple(marker for marker in set_markers(recording) if start <= (marker.t or 0.0) < end)

    def read(chunk_s: float) -> Iterator[Item]:
        with h5py.File(path, "r") as file:
            chunks = (_chunks(file[f"streams/{n}"], recording.streams[n], rows[n], chunk_s) for n in rows)
            yield from heapq.merge(markers, *chunks, key=_time)

    return (
        dataclasses.replace(recording, streams=tuple(streams), markers=markers, _read=read) if rows else None
    )


def _time(item: Item) -> float:
    return (item.t if isinstance(item, Marker) else item.t0) or 0.0


def _chunks(group: h5py.Group, stream: StreamInfo, rows: range, chunk_s: float) -> Iterator[Item]:
    size = max(math.floor(chunk_s * stream.rate_hz), 1)
    for first in rows[::_BLOCK_SAMPLES]:
        block = slice(first, min(first + _BLOCK_SAMPLES, rows.stop))
        samples, times = group["samples"][block], group["time"][block]
        after_gaps = np.flatnonzero(np.abs(np.diff(times) * stream.rate_hz - 1) > 0.01) + 1
        edges = np.union1d(after_gaps, np.arange(0, len(times), size)).tolist()
        for at, stop in zip(edges, [*edges[1:], len(times)], strict=True):
            yield Chunk(stream.name, stream.channels, samples[at:stop], times[at].item(), stream.rate_hz)
