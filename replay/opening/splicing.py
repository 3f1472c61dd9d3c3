"""Parts of the same channels, from several files, spliced into the stream that one file would have given.

The parts' samples are put in time order, without those that an earlier part has, and then go onto a grid just
as one file's do. So their order, their rates and the phases of their own grids need no rules of their own.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from replay.errors import InputError
from replay.formats.common.gridding import GridStream, on_a_grid
from replay.timing.stamps import Block

_BLOCK_ROWS = 16_000
_SAME_RATE = 1.05  # further apart, the sensor was set up anew, and resampling would hide what it can give
# A logger that sets its clock between two files makes them overlap, but briefly, and by little of either.
_CLOCK_STEP_S, _CLOCK_STEP_SHARE = 60.0, 0.1
# A copy may be rounded or resampled. Another sensor differs by about as much as the signal varies.
_COPY_SHARE_OF_SD, _COPY_ROUNDING = 0.5, 1e-3


@dataclass(frozen=True, eq=False)
class Part:
    """A stream of one file. `file` counts the files, as two may have one `name`."""

    file: int
    name: str
    stream: GridStream

    def slot(self, t: float) -> int:
        return round((t - self.stream.info.start) * self.stream.info.rate_hz)

    def time(self, slot: int) -> float:
        return self.stream.info.start + slot / self.stream.info.rate_hz

    def times(self, first: int, stop: int) -> Floats:
        return self.stream.info.start + np.arange(first, stop) / self.stream.info.rate_hz


class _Cut(NamedTuple):
    """A part's samples in the slots from `first` to before `stop`, which have no hole."""

    part: Part
    first: int
    stop: int

    @property
    def start(self) -> float:
        return self.part.time(self.first)

    @property
    def end(self) -> float:
        return self.part.time(self.stop - 1)


def splice(parts: Sequence[Part], channels: tuple[str, ...], notes: list[str]) -> list[GridStream]:
    """These channels of the parts as one stream, or as one for each rate. What is left out gets a note."""
    kept, repeats = _without_repeats(parts)
    for pairs in repeats:
        notes.append(_note_of_overlap(pairs, channels))
    by_rate: dict[float, list[_Cut]] = defaultdict(list)
    for cut in kept:
        rate_hz = cut.part.stream.info.rate_hz
        alike = (known for known in by_rate if 1 / _SAME_RATE < rate_hz / known < _SAME_RATE)
        by_rate[next(alike, rate_hz)].append(cut)
    return [stream for cuts in by_rate.values() for stream in _on_one_grid(cuts, channels, notes)]


def _runs(part: Part) -> Iterator[_Cut]:
    info = part.stream.info
    edges = [info.start, *(t for gap in info.gaps for t in gap), info.end]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        yield _Cut(part, part.slot(start), part.slot(end) + 1)


def _without_repeats(parts: Sequence[Part]) -> tuple[list[_Cut], list[list[tuple[_Cut, _Cut]]]]:
    """What to play; and for each two parts that overlap, where they do: in the earlier, and in the later."""
    runs = [run for part in parts for run in _runs(part)]
    runs.sort(key=lambda run: (run.start, -run.end, run.part.name))
    furthest, kept = runs[0], runs[:1]
    repeats: dict[tuple[Part, Part], list[tuple[_Cut, _Cut]]] = defaultdict(list)
    for run in runs[1:]:
        new = min(max(run.part.slot(furthest.end) + 1, run.first), run.stop)
        if new > run.first:
            repeat, earlier = run._replace(stop=new), furthest.part
            first, last = (min(earlier.slot(t), furthest.stop - 1) for t in (repeat.start, repeat.end))
            repeats[earlier, run.part].append((_Cut(earlier, first, last + 1), repeat))
        if new < run.stop:
            kept.append(run._replace(first=new))
            furthest = run
    return kept, list(repeats.values())


def _note_of_overlap(pairs: Sequence[tuple[_Cut, _Cut]], channels: tuple[str, ...]) -> str:
    """What is left out of the later of two parts. Raises InputError if it is no repeat, and much."""
    originals, repeats = zip(*pairs, strict=True)
    earlier, later = originals[0].part, repeats[0].part
    samples = sum(cut.stop - cut.first for cut in repeats)
    seconds = samples / later.stream.info.rate_hz
    measured = tuple(name for name in channels if split_channel(name).kind) or channels
    remedy = "tell the sensors apart with --map NAME=LOCATION"
    if earlier.file == later.file:
        raise InputError(f"{later.name}: {measured[0]} is there twice: {remedy}")
    if _agree(_blocks(originals, measured), _blocks(repeats, measured), len(measured)):
        return f"{later.name} repeats {seconds:g} s of {earlier.name}, which count once"
    shorter = min(earlier.stream.info.samples, later.stream.info.samples)
    if seconds <= _CLOCK_STEP_S and samples <= _CLOCK_STEP_SHARE * shorter:
        return f"{later.name} overlaps {earlier.name} with other values: {seconds:g} s of it are left out"
    raise InputError(
        f"{measured[0]} is there twice: {earlier.name} and {later.name} have different values for the same "
        f"{seconds:g} s. If they are two sensors, {remedy}; if they share no clock, give them one at a time"
    )


def _agree(originals: Iterator[Block], repeats: Iterator[Block], width: int) -> bool:
    """Whether, in every channel, the repeats are a copy of the originals."""
    known_t, known = next(originals)
    count, total, squares, errors = np.zeros((4, width))
    for t, values in repeats:
        while known_t[-1] < t[-1] and (more := next(originals, None)):
            known_t, known = np.concatenate([known_t, more[0]]), np.concatenate([known, more[1]])
        rows = np.rint(np.interp(t, known_t, np.arange(len(known_t)))).astype(np.intp)
        error = values - known[rows]
        both = ~np.isnan(error)
        count += both.sum(axis=0)
        total += values.sum(axis=0, where=both)
        squares += (values**2).sum(axis=0, where=both)
        errors += (error**2).sum(axis=0, where=both)
        known_t, known = known_t[rows[-1] :], known[rows[-1] :]
    varying = squares - total**2 / np.maximum(count, 1)
    return bool(np.all(errors <= _COPY_SHARE_OF_SD**2 * varying + _COPY_ROUNDING**2 * squares))


def _blocks(cuts: Sequence[_Cut], channels: tuple[str, ...]) -> Iterator[Block]:
    """The cuts' samples. Each file is read once, and is open only from its first cut to its last."""
    last_cuts = {cut.part: cut for cut in cuts}
    reading: dict[Part, tuple[Iterator[tuple[float, Floats]], int, Floats]] = {}
    for cut in cuts:
        part, first, stop = cut
        columns = [part.stream.info.channels.index(name) for name in channels]
        if part not in reading:
            reading[part] = part.stream.runs(), 0, np.empty((0, 0))
        runs, at, values = reading.pop(part)
        while first < stop:
            while at + len(values) <= first:
                if (run := next(runs, None)) is None:
                    raise InputError(f"{part.name} has changed since it was opened")
                at, values = part.slot(run[0]), run[1]
            until = min(stop, at + len(values))
            yield part.times(first, until), values[first - at : until - at, columns]
            first = until
        if cut is not last_cuts[part]:
            reading[part] = runs, at, values


def _on_one_grid(cuts: Sequence[_Cut], channels: tuple[str, ...], notes: list[str]) -> list[GridStream]:
    def stamps() -> Iterator[Floats]:
        for part, first, stop in cuts:
            for at in range(first, stop, _BLOCK_ROWS):
                yield part.times(at, min(at + _BLOCK_ROWS, stop))

    infos = [cut.part.stream.info for cut in cuts]
    kinds = [split_channel(name).kind for name in channels]
    placed = on_a_grid(channels, stamps, lambda: _blocks(cuts, channels), infos[0].name, notes)
    if placed is None:
        return []
    info, runs = placed[0]
    units = {kind: unit for kind, unit in infos[0].units.items() if kind in kinds}
    resampled = any(info.resampled for info in infos)
    return [GridStream(replace(info, units=units, resampled=resampled or info.resampled), runs)]
