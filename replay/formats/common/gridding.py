"""A stream on a regular grid, made from samples and their stamps."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from replay.recording import StreamInfo
from replay.timing.extent import clock_notes, extent
from replay.timing.grid import Grid, fit_grid
from replay.timing.stamps import Block, Stamps

Runs = Iterator[tuple[float, Floats]]


class GridStream(NamedTuple):
    """A stream on a regular grid. `runs()` gives its unbroken runs, each with its first time."""

    info: StreamInfo
    runs: Callable[[], Runs]


def on_a_grid(
    channels: tuple[str, ...],
    stamps: Stamps,
    blocks: Callable[[], Iterable[Block]],
    name: str,
    notes: list[str],
    hour_remedy: str = "",
) -> tuple[GridStream, Grid] | None:
    """The stream and its grid; None, with a note, if it has too few samples. See `Contents.add`."""
    name = stream_name(channels, name or channels[0])
    rows = sum(len(t) for t in stamps())
    if rows < 2:
        notes.append(f"{name} is left out: it has {'only one sample' if rows else 'no samples'}")
        return None
    grid = fit_grid(stamps, hour_remedy)
    count, first, last, gaps = extent(grid, stamps)
    notes += [f"{name}: {note}" for note in clock_notes(grid, stamps, rows, count)]

    def runs() -> Runs:
        finite = ((t, _without_infinity(values)) for t, values in blocks() if len(t))
        return ((grid.time(slot), values) for slot, values in grid.place(finite))

    resampled = grid.placing == "resampled"
    return GridStream(
        StreamInfo(name, channels, grid.rate_hz, first, last, count, {}, gaps, resampled), runs
    ), grid


def stream_name(channels: Sequence[str], fallback: str) -> str:
    """The place of the stream's sensor, "imu" for several, or the fallback; safe in a topic or a path."""
    parts = [split_channel(name) for name in channels]
    places = {"emg" if part.kind == "emg" else part.location for part in parts if part.kind}
    name = places.pop() if len(places) == 1 else "imu" if places else fallback
    return re.sub(r"[^\w-]+", "_", name)[:40]


def alongside(
    stream: GridStream, other: GridStream, columns: Sequence[int]
) -> Iterator[tuple[float, Floats, Floats]]:
    """Each run of `stream`, with these columns of `other` at its times: NaN where that has no sample near."""
    rate_hz, near_s = stream.info.rate_hz, max(0.1, 2 / other.info.rate_hz)
    others = other.runs()
    known_t, known = np.empty(0), np.empty((0, len(columns)))
    for t0, values in stream.runs():
        if other.runs is stream.runs:
            yield t0, values, values[:, columns]
            continue
        t = t0 + np.arange(len(values)) / rate_hz
        while (not len(known_t) or known_t[-1] < t[-1]) and (run := next(others, None)):
            needed = known_t >= t0 - near_s
            known_t = np.concatenate([known_t[needed], run[0] + np.arange(len(run[1])) / other.info.rate_hz])
            known = np.concatenate([known[needed], run[1][:, columns]])
        beside = np.column_stack([np.interp(t, known_t, column) for column in known.T])
        in_a_hole = np.searchsorted(known_t, t - near_s) == np.searchsorted(known_t, t + near_s)
        outside = np.maximum(other.info.start - t, t - other.info.end) > 0.99 / other.info.rate_hz
        beside[in_a_hole | outside] = np.nan
        yield t0, values, beside


def _without_infinity(values: Floats) -> Floats:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values
