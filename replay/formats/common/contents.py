"""What every reader makes of a file: streams on a regular grid, markers, and notes for the user."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from replay.errors import InputError
from replay.formats.common.columns import Column
from replay.formats.common.scales import find_scales
from replay.items import Marker
from replay.options import ReadOptions
from replay.recording import StreamInfo
from replay.timing.extent import clock_notes, extent
from replay.timing.grid import Grid, fit_grid
from replay.timing.stamps import Block, Stamps


class GridStream(NamedTuple):
    """A stream on a regular grid. `runs()` gives its unbroken runs in SI, each with its first time."""

    info: StreamInfo
    runs: Callable[[], Iterator[tuple[float, Floats]]]


@dataclass
class Contents:
    """What one file holds. A format's `read` adds to it what it finds."""

    options: ReadOptions
    streams: list[GridStream] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    trials: list[str] = field(default_factory=list)  # all of a file of several, of which one is read

    def add(
        self,
        columns: Sequence[Column],
        stamps: Stamps,
        blocks: Callable[[], Iterable[Block]],
        name: str = "",
        hour_remedy: str = "",
    ) -> Grid | None:
        """Add a stream, given its stamps in seconds and its values as the file has them.

        `stamps()` gives arrays of shape (n,); it is called several times now and never again. `blocks()`
        gives the same stamps, each array with its values of shape (n, columns); it is also called whenever
        the recording is played. `name` is for a stream whose channels name no sensor, and `hour_remedy` is
        added to the note on a date that steps back by about an hour. The result is the stream's grid, or None
        if it has too few samples and is left out.
        """
        channels = tuple(column.channel for column in columns)
        name = _stream_name(channels, name or channels[0])
        rows = sum(len(t) for t in stamps())
        if rows < 2:
            self.notes.append(f"{name} is left out: it has {'only one sample' if rows else 'no samples'}")
            return None
        _refuse_duplicates(columns)
        grid = fit_grid(stamps, hour_remedy)
        scales, units = find_scales(columns, blocks, self.options, self.notes)
        count, first, last, gaps = extent(grid, stamps)
        self.notes += [f"{name}: {note}" for note in clock_notes(grid, stamps, rows, count)]

        def runs() -> Iterator[tuple[float, Floats]]:
            finite = ((t, _without_infinity(values)) for t, values in blocks() if len(t))
            return ((grid.time(slot), values * scales) for slot, values in grid.place(finite))

        resampled = grid.placing == "resampled"
        info = StreamInfo(name, channels, grid.rate_hz, first, last, count, units, gaps, resampled)
        self.streams.append(GridStream(info, runs))
        return grid

    def add_samples(self, columns: Sequence[Column], t: Floats, values: Floats, name: str = "") -> None:
        """`add` for a stream that is in memory."""
        self.add(columns, lambda: [t], lambda: [(t, values)], name)


def _stream_name(channels: Sequence[str], fallback: str) -> str:
    parts = [split_channel(name) for name in channels]
    places = {"emg" if part.kind == "emg" else part.location for part in parts if part.kind}
    name = places.pop() if len(places) == 1 else "imu" if places else fallback
    return re.sub(r"[^\w-]+", "_", name)[:40]  # safe in a topic or a path


def _without_infinity(values: Floats) -> Floats:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def _refuse_duplicates(columns: Sequence[Column]) -> None:
    labels: dict[str, str] = {}
    for column in columns:
        if column.channel in labels:
            raise InputError(
                f"{labels[column.channel]!r} and {column.label!r} are both {column.channel}: "
                "rename one, or tell them apart with --map NAME=LOCATION"
            )
        labels[column.channel] = column.label
