"""Streams and markers, from one file or several, joined into a recording."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from algorithms.sensors.channels import AXES, split_channel
from algorithms.sensors.labels import UNNAMED
from replay.errors import InputError
from replay.formats.common.contents import GridStream
from replay.items import Chunk, Item, Marker
from replay.recording import Recording


def assemble(
    subject: str, streams: list[GridStream], markers: list[Marker], notes: list[str], in_turn: bool = False
) -> Recording:
    """A recording that plays these in time order. A marker comes before a chunk that starts at its time.

    Streams that never overlap suggest two clocks, unless they are known to have come `in_turn`.
    """
    ordered = tuple(sorted(markers, key=_first_time))
    end = max(stream.info.end for stream in streams)
    # A processor takes `end` for the end of everything, but a file's own only ends a task.
    played = [
        Marker("stop", marker.t, marker.source) if _is_end(marker) and _first_time(marker) <= end else marker
        for marker in ordered
    ]
    if any(_is_end(marker) and _first_time(marker) < end for marker in ordered):
        notes = [*notes, "samples follow the marker 'end', so it is played as 'stop'"]

    def read(chunk_s: float) -> Iterator[Item]:
        return heapq.merge(played, *(_chunks(stream, chunk_s) for stream in streams), key=_first_time)

    infos = tuple(stream.info for stream in streams)
    return Recording(
        subject, infos, ordered, read, tuple(dict.fromkeys([*notes, *_warnings(streams, in_turn)]))
    )


def join(streams: list[GridStream], new: GridStream) -> None:
    """Add a stream under a name of its own, or as the continuation of one with the same channels."""
    for at, old in enumerate(streams):
        shared = [name for name in new.info.channels if name in old.info.channels]
        if not shared:
            continue
        a, b = sorted((old, new), key=lambda stream: stream.info.start)
        alike = a.info.channels == b.info.channels and abs(a.info.rate_hz / b.info.rate_hz - 1) < 1e-3
        if alike and b.info.start > a.info.end:
            streams[at] = _end_to_end(a, b, old.info.name)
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


def _end_to_end(a: GridStream, b: GridStream, name: str) -> GridStream:
    pause = ((a.info.end, b.info.start),) if (b.info.start - a.info.end) * a.info.rate_hz > 1.5 else ()
    info = replace(
        a.info,
        name=name,
        end=b.info.end,
        samples=a.info.samples + b.info.samples,
        gaps=a.info.gaps + pause + b.info.gaps,
        resampled=a.info.resampled or b.info.resampled,
    )
    return GridStream(info, lambda: chain(a.runs(), b.runs()))


def _warnings(streams: list[GridStream], in_turn: bool) -> Iterator[str]:
    channels = [split_channel(name) for stream in streams for name in stream.info.channels]
    if any(channel.location == UNNAMED for channel in channels):
        yield f"nothing says where the sensor is worn: add --map {UNNAMED}=LOCATION, such as {UNNAMED}=wrist"
    first, last = min(streams, key=lambda s: s.info.end).info, max(streams, key=lambda s: s.info.start).info
    if last.start > first.end and not in_turn:
        yield f"{last.name} starts {last.start - first.end:.0f} s after {first.name} ends: is it one clock?"


def _is_end(marker: Marker) -> bool:
    return marker.label.strip().casefold() == "end"


def _first_time(item: Item) -> float:
    return (item.t0 if isinstance(item, Chunk) else item.t) or 0.0


def _chunks(stream: GridStream, chunk_s: float) -> Iterator[Chunk]:
    name, channels, rate_hz = stream.info.name, stream.info.channels, stream.info.rate_hz
    size = max(1, int(min(chunk_s * rate_hz, 1e9) + 1e-6))
    for t0, values in stream.runs():
        for at in range(0, len(values), size):
            yield Chunk(name, channels, values[at : at + size], t0 + at / rate_hz, rate_hz)
