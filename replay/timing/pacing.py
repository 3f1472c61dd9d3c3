"""A recording as a live sender would have sent it: each item with the moment it is due."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from msgspec.structs import replace

from replay.errors import InputError
from replay.items import Item, Marker, sample_times
from replay.recording import Recording, on_unix_time

Paced: TypeAlias = tuple[float, Item]  # seconds after the start of playing, and what to send then

_SEND_EVERY_S = 0.05
# Unpaced, five minutes are 150 messages a stream: well inside a default Mosquitto's queue of 1000.
_LONGEST_CHUNK_S = 2.0
# What a processor keeps up with for any length of time.
_SUSTAINED_SPEED = 200.0
_SUSTAINED_CHUNKS_HZ = 500.0


def chunk_length(speed: float) -> float:
    """Seconds of samples in a chunk at this speed."""
    return min(_SEND_EVERY_S * max(speed, 1.0), _LONGEST_CHUNK_S)


def pace(
    recording: Recording,
    speed: float = 1.0,
    *,
    loop: bool = False,
    chunk_s: float | None = None,
    backlog_s: float = math.inf,
) -> Iterator[Paced]:
    """The recording's items in the order they fall due; `speed` may be infinite.

    A chunk is due once its last sample has been measured. Times stay the recording's own, and with `loop`
    go on from pass to pass. Uptimes become Unix time, since no transport can say what they are. The
    processor's own markers are left out, and so is a closing `end`.

    No transport makes a sender wait for its receiver. So at infinite speed only `backlog_s` seconds, what
    the queues on the way can hold, are due at once, and the rest at a speed that a receiver can sustain.
    """
    if not speed > 0:
        raise InputError("the speed must be above 0")
    recording = on_unix_time(recording)
    chunk_s = chunk_s or chunk_length(speed)
    sustained = min(_SUSTAINED_SPEED, _SUSTAINED_CHUNKS_HZ * chunk_s / len(recording.streams))
    start = recording.start
    for shift in itertools.count(0.0, _period(recording)) if loop else (0.0,):
        for at, item in in_due_order(_with_due_times(recording, chunk_s)):
            played = at + shift - start
            due = played / speed if speed < math.inf else (played - backlog_s) / sustained
            yield max(due, 0.0), _shifted(item, shift) if shift else item


def _shifted(item: Item, seconds: float) -> Item:
    """`item`, that much later."""
    names = ("t",) if isinstance(item, Marker) else ("t", "t0", "arrival")
    return replace(item, **{name: at + seconds for name in names if (at := getattr(item, name)) is not None})


def _period(recording: Recording) -> float:
    """The length of one pass: the next begins a sample after the last, on the slowest stream's grid."""
    steps = [1 / (stream.rate_hz or 1.0) for stream in recording.streams]
    end = max(stream.end + step for stream, step in zip(recording.streams, steps, strict=True))
    return math.ceil((end - recording.start) / max(steps) - 0.01) * max(steps)


def in_due_order(entries: Iterable[tuple[float, Item, float]]) -> Iterator[Paced]:
    """Items sorted as they come. An entry is (when it is due, the item, before when no later one is due)."""
    waiting: list[tuple[float, int, Item]] = []
    for number, (due, item, reached) in enumerate(entries):
        heapq.heappush(waiting, (due, number, item))
        while waiting and waiting[0][0] <= reached:
            yield heapq.heappop(waiting)[::2]
    yield from (entry[::2] for entry in sorted(waiting))


def _with_due_times(recording: Recording, chunk_s: float) -> Iterator[tuple[float, Item, float]]:
    """Entries for `in_due_order`: items come in the order of their first time, and are due at their last."""
    sent_to: dict[str, float] = {}
    start, end = recording.start, recording.end
    reached = start
    for item in _items(recording, chunk_s):
        if isinstance(item, Marker):
            first = last = reached if item.t is None else item.t
            if item.label == "end" and last >= end:
                continue
            if item.t is None or item.label == "end":  # it takes its place from what was sent before it
                last = max([last, *sent_to.values()])
        else:
            times = sample_times(item)
            first = times[0]
            # Stored raw stamps may step back or be wild: keep each stream's order, and the recording's span.
            last = sent_to[item.stream] = max(times[-1], sent_to.get(item.stream, start))
        reached = max(reached, min(first, end))
        yield float(min(last, end)), item, reached


def _items(recording: Recording, chunk_s: float) -> Iterator[Item]:
    for item in recording.items(chunk_s):
        if isinstance(item, Marker):
            if not item.control:
                yield item
        elif len(item.samples):
            # Played later, a chunk arrives at another time, so its first arrival becomes its stamps.
            yield replace(item, t=sample_times(item)) if item.t is None and item.t0 is None else item
