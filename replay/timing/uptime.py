"""Stamps that count from a device's start, moved onto Unix time in hindsight.

This is for what is sent on, exported or shown without the processor, whose time axis must decide as the
messages come. A *run* of the counter lasts until it wraps or the device restarts. Each run is placed by its
least delayed sample. Drift within a run is left as it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np
from msgspec.structs import replace

from algorithms.dsp.signal import Floats
from replay.items import Chunk, Item, sample_times

REORDERED_S = 2.0  # how far stamps step back when messages overtake each other
_HOLE_S = 1.0  # a restart takes longer than this
_WILD_S = 3600.0


@dataclass
class _CounterRun:
    """The samples from `row` on, with stamps from `first` to `latest`. `zero` is the stamp 0 in Unix time."""

    row: int
    first: float
    latest: float
    zero: float
    lone: bool  # it came in one message

    def goes_on_in(self, later: "_CounterRun") -> bool:
        """A restart or a wrap moves the zero on by all that had been counted. A delay seldom comes close."""
        moved, slack = later.zero - self.zero, float(_slack(self.latest))
        if later.first < self.latest - slack:
            return abs(moved) < slack
        return moved < abs(self.latest) / 2 and not (later.lone and moved < -_WILD_S)


def device_of(stream: str) -> str:
    """What names the stream's counter: a phone's accelerometer and gyroscope have one between them."""
    return stream.removesuffix(".acc").removesuffix(".gyr")


def unix_times(t: Floats, arrival: Floats) -> Floats:
    """One device's stamps on Unix time. Both arrays have a value per sample, in the order of arrival."""
    runs = _join(_unbroken(t, arrival))
    for later, run in pairwise(reversed(runs)):
        # A run that came only in a backlog still ended before the next began.
        if not later.lone:
            step = (run.latest - run.first) / max(later.row - run.row - 1, 1)
            run.zero = min(run.zero, later.zero + later.first - step - run.latest)
    return t + np.repeat([run.zero for run in runs], np.diff([*(run.row for run in runs), len(t)]))


def items_on_unix_time(items: Sequence[Item]) -> list[Item]:
    """Live items, given in the order of arrival, with Unix stamps in place of uptimes."""
    devices: dict[str, dict[int, Chunk]] = {}
    for number, item in enumerate(items):
        if isinstance(item, Chunk) and item.uptime and item.arrival is not None:
            devices.setdefault(device_of(item.stream), {})[number] = item
    moved = list(items)
    for chunks in devices.values():
        counts = [len(chunk.samples) for chunk in chunks.values()]
        t = np.concatenate([sample_times(chunk) for chunk in chunks.values()])
        arrival = np.repeat(np.array([chunk.arrival for chunk in chunks.values()]), counts)
        parts = np.split(unix_times(t, arrival), np.cumsum(counts)[:-1])
        for (number, chunk), part in zip(chunks.items(), parts, strict=True):
            moved[number] = replace(chunk, t0=None, t=part, uptime=False)
    return moved


def _slack(t: Floats | float) -> Floats:
    """How far a counter may step back from `t` without having restarted."""
    return np.minimum(np.abs(t) / 2, REORDERED_S)


def _unbroken(t: Floats, arrival: Floats) -> list[_CounterRun]:
    """The samples, cut at every hole and every long step back."""
    steps = np.diff(t)
    rows = np.append(0, 1 + np.flatnonzero((steps > _HOLE_S) | (steps < -_slack(t[:-1]))))
    first, latest = np.minimum.reduceat(t, rows), np.maximum.reduceat(t, rows)
    lone = arrival[rows] == np.maximum.reduceat(arrival, rows)
    columns = rows, first, latest, np.minimum.reduceat(arrival - t, rows), lone
    return [_CounterRun(*values) for values in zip(*(column.tolist() for column in columns), strict=True)]


def _join(pieces: list[_CounterRun]) -> list[_CounterRun]:
    runs: list[_CounterRun] = []
    for piece, following in zip_longest(pieces, pieces[1:]):
        if runs and following and runs[-1].goes_on_in(following):
            in_order = runs[-1].latest - REORDERED_S < piece.first < following.first
            if not in_order:  # late or wild: it moves with the run around it, and has no say
                continue
        runs.append(piece)
        # A backlog may look like a restart until the delay is back to what it was.
        while len(runs) > 1 and runs[-2].goes_on_in(runs[-1]):
            later, run = runs.pop(), runs[-1]
            run.latest, run.zero, run.lone = max(run.latest, later.latest), min(run.zero, later.zero), False
    return runs
