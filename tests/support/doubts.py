"""Sensors whose clocks are off, and analyses that are told so."""

import dataclasses

from msgspec.structs import replace

from replay.recording import Recording, StreamInfo
from replay.simulator import Stand, Walk, simulate
from streamer import load_settings
from streamer.core.driver import StageDriver
from streamer.core.final_stage import ClosedWindow
from streamer.core.live_stage import END
from streamer.core.window import ClockDoubt
from tests.support.files import UNIX
from tests.support.items import columns, cut, whole


def by_place(chunk, *places):
    return [columns(chunk, at, at) for at in places]


def with_doubt(streams, late, seconds, *overrides, until=float("inf")):
    """The events if the stream `late` is stamped `seconds` behind, as the windows up to `until` know."""
    (own,) = (stream for stream in streams if stream.stream == late)
    others = [stream for stream in streams if stream is not own]
    doubts = tuple(
        ClockDoubt(frozenset(own.channels), frozenset(s.channels), seconds) for s in others if seconds
    )
    moved = [*others, replace(own, t0=own.t0 - seconds)]
    chunks = sorted((c for s in moved for c in cut(s, round(s.rate_hz / 2))), key=lambda chunk: chunk.t0)
    driver, events = StageDriver("p", load_settings(None, overrides)), []
    for item in filter(driver.admit, [*chunks, END]):
        for result in driver.feed(item):
            if isinstance(result, ClosedWindow):
                window = dataclasses.replace(result.window, _doubts=doubts * (result.window.start < until))
                events += driver.finalize(dataclasses.replace(result, window=window)).events
            else:
                events.append(result)
    return events


def arriving(streams, start=UNIX, **ahead_s):
    """Chunks in the order of their arrival, which is without delay. Some streams' stamps are ahead."""
    chunks = [
        replace(
            chunk,
            t0=start + chunk.t0 + ahead_s.get(chunk.stream, 0.0),
            arrival=start + chunk.t0 + (len(chunk.samples) - 1) / chunk.rate_hz,
        )
        for stream in streams
        for chunk in cut(stream, round(stream.rate_hz / 10))
    ]
    return sorted(chunks, key=lambda chunk: chunk.arrival)


def three_clocks(seconds=25, start=UNIX):
    """A walk with the left leg's clock 0.2 s behind, and that of the lower back 2.4 s ahead."""
    places = ("left_shank", "right_shank", "lumbar")
    (chunk,) = whole(simulate([Stand(5), Walk(seconds), Stand(10)], sensors=places).recording)
    return arriving(by_place(chunk, *places), start, left_shank=-0.2, lumbar=2.4)


def received(chunks):
    """The chunks as a recording that keeps their arrival times."""
    streams = {chunk.stream: chunk for chunk in chunks}
    span = chunks[0].arrival, chunks[-1].arrival
    infos = tuple(StreamInfo(c.stream, c.channels, c.rate_hz, *span, samples=0) for c in streams.values())
    return Recording("p", infos, (), lambda chunk_s: iter(chunks))
