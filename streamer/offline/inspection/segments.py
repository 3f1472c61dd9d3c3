"""Streams that change on the way, cut into segments that do not.

A live sender may change a stream's channels or rate, or set its clock back. Each segment is shown as a
stream with a name of its own: `wrist`, `wrist#2`, and so on.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import pairwise

from replay.items import Chunk
from replay.recording import StreamInfo
from streamer.core.notices import describe_sensors
from streamer.core.streams.stream import same_rate

_ARRIVAL_JITTER_S = 0.5  # segments that are timed by arrival may seem to overlap
_LISTED_CHANGES = 10


def same_layout(a: Chunk | StreamInfo, b: Chunk) -> bool:
    """Whether both have the same channels, in the same order, at the same rate."""
    return a.channels == b.channels and same_rate(a.rate_hz, b.rate_hz)


def segment_name(stream: str, number: int, streams: Container[str]) -> str:
    """The name of a stream's segment, counted from 1. It is not that of another of the `streams`."""
    name = stream if number == 1 else f"{stream}#{number}"
    while number > 1 and name in streams:
        name += "'"
    return name


def gaps_before(t: float, rate_hz: float, earlier: Sequence[StreamInfo]) -> tuple[tuple[float, float], ...]:
    """The gap, if there is one, between a stream's earlier segments and its sample at `t`."""
    return tuple((last.end, t) for last in earlier[-1:] if (t - last.end) * min(rate_hz, last.rate_hz) > 1.5)


def change_notes(streams: Iterable[Sequence[StreamInfo]], start: float) -> list[str]:
    """A line for each change, given each stream's segments in order. Times count from `start`."""
    notes = [
        "; ".join(
            [
                f"{segments[0].name} goes on as {new.name} from {new.start - start:.3f} s",
                *_differences(old, new),
            ]
        )
        for segments in streams
        for old, new in pairwise(segments)
    ]
    if len(notes) > _LISTED_CHANGES:
        notes[_LISTED_CHANGES:] = [f"further changes of a stream: {len(notes) - _LISTED_CHANGES}"]
    return notes


def _differences(old: StreamInfo, new: StreamInfo) -> Iterator[str]:
    for verb, these, others in (("added", new, old), ("dropped", old, new)):
        if channels := [name for name in these.channels if name not in others.channels]:
            yield f"it {verb} {describe_sensors(channels)}"
    if old.channels != new.channels and set(old.channels) == set(new.channels):
        yield "it reordered its channels"
    if not same_rate(old.rate_hz, new.rate_hz):
        yield f"it changed from {old.rate_hz:.4g} to {new.rate_hz:.4g} Hz"
    if new.start < old.end - _ARRIVAL_JITTER_S:
        yield "it set its clock back"
