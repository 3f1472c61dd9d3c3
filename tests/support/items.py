"""Cutting recordings into chunks, and running them through a pipeline."""

import functools

import numpy as np

from replay import Chunk, open_recording
from streamer import Pipeline, load_settings


def whole(recording):
    """Each stream of a regular recording as one chunk."""
    parts = {}
    for item in recording.items(1e4):
        if isinstance(item, Chunk):
            parts.setdefault(item.stream, []).append(item)
    return [
        Chunk(
            name,
            first.channels,
            np.concatenate([first.samples, *(c.samples for c in rest)]),
            first.t0,
            first.rate_hz,
        )
        for name, (first, *rest) in parts.items()
    ]


@functools.cache
def load(path):
    (chunk,) = whole(open_recording(path))
    return chunk


def rows(chunk, first, stop, **changes):
    fields = {
        "t0": chunk.t0 + first / chunk.rate_hz,
        "rate_hz": chunk.rate_hz,
        "stream": chunk.stream,
    } | changes
    return Chunk(channels=chunk.channels, samples=chunk.samples[first:stop], **fields)


def columns(chunk, stream, word):
    chosen = [i for i, name in enumerate(chunk.channels) if word in name]
    return Chunk(
        stream, tuple(chunk.channels[i] for i in chosen), chunk.samples[:, chosen], chunk.t0, chunk.rate_hz
    )


def cut(chunk, size=10, **changes):
    return [rows(chunk, first, first + size, **changes) for first in range(0, len(chunk.samples), size)]


def run(items, *overrides, finish=True):
    pipeline = Pipeline("p", load_settings(None, overrides))
    events = [event for item in items for event in pipeline.process(item)]
    return events + pipeline.finish() if finish else events


def of(events, type, status="final"):
    return [event for event in events if event.type == type and event.status == status]


def spans(events, type="movement"):
    return np.array(sorted((event.start, event.end) for event in of(events, type)))


def by_id(events):
    found = {event.id: event for event in events}
    assert len(found) == len(events), "an id came twice"
    return found


def assert_settled(events):
    """Every provisional event is superseded, after it was emitted, and nothing else is."""
    seen, superseded = set(), set()
    for event in events:
        assert set(event.supersedes) <= seen
        superseded |= set(event.supersedes)
        if event.status == "provisional":
            seen.add(event.id)
    assert superseded == seen
