"""A recording that the processor stored, made as regular as a file is.

It holds messages as they came: with any kind of stamp, out of order, and with whatever channels and rate each
had. So it goes through the sample clock again, which puts it on the time axis of its events.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import msgspec
import numpy as np

from replay.errors import InputError
from replay.items import Chunk, Item
from replay.recording import Recording, StreamInfo
from streamer.core.axis.reading import ClockReading
from streamer.core.notices import describe_sensors
from streamer.offline.inspection.segments import change_notes, gaps_before, same_layout, segment_name
from streamer.pipeline.recordings import on_the_axis
from streamer.settings.loading import Settings
from streamer.settings.stored import on_top_of


def regular_recording(
    stored: Recording, settings: Settings
) -> tuple[Recording, Counter[tuple[str, str]], dict[str, ClockReading]]:
    """The recording with a stream for each segment, missing values by segment and channel, and its clocks.

    The missing values are counted here because the samples come out with stand-ins for them.
    """
    settings = on_top_of(stored.settings or {}, settings)
    names = {stream.name for stream in stored.streams}
    unassigned: Counter[tuple[str, str]] = Counter()
    missing: Counter[tuple[str, str]] = Counter()

    def read_and_count(chunk_s: float) -> Iterator[Item]:
        for item in stored.items(chunk_s):
            if isinstance(item, Chunk):
                for column in np.nonzero(np.isnan(item.samples))[1]:
                    unassigned[item.stream, item.channels[column]] += 1
            yield item

    def read(chunk_s: float) -> Iterator[Item]:
        segments: dict[str, list[StreamInfo]] = {}
        for chunk in on_the_axis(stored, settings):
            yield msgspec.structs.replace(chunk, stream=_extend(segments, chunk, names))

    streams: dict[str, list[StreamInfo]] = {}
    clocks: dict[str, ClockReading] = {}
    for chunk in on_the_axis(replace(stored, _read=read_and_count), settings, clocks):
        name = _extend(streams, chunk, names)
        for channel in chunk.channels if unassigned else ():
            missing[name, channel] += unassigned.pop((chunk.stream, channel), 0)
    infos = tuple(segment for segments in streams.values() for segment in segments)
    if not infos:
        raise InputError(f"none of the samples of {stored.subject} has a usable time")
    notes = (
        *change_notes(streams.values(), min(info.start for info in infos)),
        *_count_notes(stored, streams),
    )
    return replace(stored, streams=infos, _read=read, notes=stored.notes + notes), missing, clocks


def _extend(streams: dict[str, list[StreamInfo]], chunk: Chunk, names: set[str]) -> str:
    """Add a regular chunk to its stream's last segment, or begin a new one. Returns the segment's name."""
    assert chunk.t0 is not None and chunk.rate_hz
    segments, count = streams.setdefault(chunk.stream, []), len(chunk.samples)
    end = chunk.t0 + (count - 1) / chunk.rate_hz
    gaps = gaps_before(chunk.t0, chunk.rate_hz, segments)
    if segments and same_layout(last := segments[-1], chunk) and chunk.t0 > last.end:
        segments[-1] = replace(last, end=end, samples=last.samples + count, gaps=last.gaps + gaps)
    else:
        name = segment_name(chunk.stream, len(segments) + 1, names)
        segments.append(StreamInfo(name, chunk.channels, chunk.rate_hz, chunk.t0, end, count, gaps=gaps))
    return segments[-1].name


def _count_notes(stored: Recording, streams: dict[str, list[StreamInfo]]) -> Iterator[str]:
    for sent in stored.streams:
        shown = sum(each.samples for each in streams.get(sent.name, ()) if each.channels == sent.channels)
        if shown != sent.samples:
            yield (
                f"{sent.name} sent {sent.samples} samples of {describe_sensors(sent.channels)}, and {shown} "
                "are shown: the processor fills short holes, and leaves out what does not fit"
            )
