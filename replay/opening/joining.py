"""Streams and markers, from one file or several, joined into a recording."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from algorithms.sensors.channels import AXES, split_channel
from algorithms.sensors.labels import UNNAMED
from replay.formats.common.gridding import GridStream
from replay.items import Chunk, Item, Marker
from replay.opening.splicing import Part, splice
from replay.recording import Recording, StreamInfo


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


def join(parts: Sequence[Part], notes: list[str]) -> list[GridStream]:
    """The files' streams, each under a name of its own. Those that have the same channels are spliced."""
    streams: list[GridStream] = []
    for family in _families(parts):
        taken = {name for stream in streams for name in stream.info.channels}
        family = [_apart_from(taken, part) for part in sorted(family, key=lambda p: p.stream.info.start)]
        holders: dict[str, list[Part]] = defaultdict(list)
        for part in family:
            for name in part.stream.info.channels:
                holders[name].append(part)
        # A sensor that some files lack is a stream of its own, as it is in one file.
        groups: dict[tuple[Part, ...], list[str]] = defaultdict(list)
        for name, holding in holders.items():
            groups[tuple(holding)].append(name)
        for members, names in sorted(groups.items(), key=lambda group: -len(group[0])):
            for new in splice(members, tuple(names), notes) if len(family) > 1 else [family[0].stream]:
                streams.append(new._replace(info=replace(new.info, name=_free_name(new.info, streams))))
    return streams


def _families(parts: Sequence[Part]) -> list[list[Part]]:
    """The parts, grouped so that no two groups have the same sensor."""
    families: list[tuple[set[str], list[Part]]] = []
    for part in parts:
        info = part.stream.info
        measured = {name for name in info.channels if split_channel(name).kind}
        if measured:
            related = [family for family in families if family[0] & measured]
        else:
            related = [family for family in families if all(_continues(info, old) for old in family[1])][:1]
        if not related:
            families.append((measured, [part]))
            continue
        (names, members), *others = related
        for other in others:
            families.remove(other)
        names.update(measured, *(other[0] for other in others))
        members += [*(member for other in others for member in other[1]), part]
    return [members for _, members in families]


def _continues(info: StreamInfo, part: Part) -> bool:
    other = part.stream.info
    return info.channels == other.channels and (info.start > other.end or info.end < other.start)


def _apart_from(taken: set[str], part: Part) -> Part:
    """The part without these channel names: every sensor's file has a "Temperature"."""
    info = part.stream.info
    channels = tuple(f"{info.name}_{name}" if name in taken else name for name in info.channels)
    return replace(part, stream=part.stream._replace(info=replace(info, channels=channels)))


def _free_name(info: StreamInfo, streams: list[GridStream]) -> str:
    taken = {stream.info.name for stream in streams}
    kind = split_channel(info.channels[0]).kind
    again = any(info.channels == stream.info.channels for stream in streams)  # at another rate
    endings = ["", *[f"_{kind}"] * (kind in AXES and not again), *(f"_{n}" for n in range(2, len(taken) + 2))]
    return next(name for ending in endings if (name := info.name + ending) not in taken)


def _warnings(streams: list[GridStream], in_turn: bool) -> Iterator[str]:
    channels = [split_channel(name) for stream in streams for name in stream.info.channels]
    if any(channel.location == UNNAMED for channel in channels):
        yield f"nothing says where the sensor is worn: add --map {UNNAMED}=LOCATION, such as {UNNAMED}=wrist"
    first, *later = sorted((stream.info for stream in streams), key=lambda info: info.start)
    seen = set(first.channels)
    for info in () if in_turn else later:
        if info.start > first.end and seen.isdisjoint(info.channels):
            after_s = info.start - first.end
            yield f"{info.name} starts {after_s:.0f} s after {first.name} ends: is it one clock?"
        first = max(first, info, key=lambda info: info.end)
        seen.update(info.channels)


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
