"""The summary of a recording: its streams, its markers and the analyses that it allows."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from algorithms.sensors.channels import LOCATIONS, group_sensors, split_channel
from replay.items import Chunk
from replay.recording import Recording, StreamInfo
from streamer.analyses import registry
from streamer.core.axis.reading import ClockReading
from streamer.presentation.event_style import track_styles
from streamer.settings.loading import Settings
from streamer.settings.personal import for_subject

_CHUNK_S = 60.0
_FASTEST_RAD_S = 70.0  # 4000 deg/s, the widest range of a body-worn gyroscope


class _ChannelRanges:
    """Per channel: its range, and how many of its values are missing."""

    def __init__(self, stream: StreamInfo, filled_in: Counter[tuple[str, str]]) -> None:
        self.low = self.high = np.full(len(stream.channels), np.nan)
        self.missing = np.array([filled_in[stream.name, channel] for channel in stream.channels])

    def add(self, chunk: Chunk) -> None:
        self.low = np.fmin(self.low, np.fmin.reduce(chunk.samples))
        self.high = np.fmax(self.high, np.fmax.reduce(chunk.samples))
        self.missing += np.isnan(chunk.samples).sum(axis=0)


def summarize(
    recording: Recording,
    settings: Settings,
    filled_in: Counter[tuple[str, str]],
    clocks: Mapping[str, ClockReading],
) -> dict[str, Any]:
    """The summary, in JSON's types. It takes one pass over all samples.

    `start` and `t` are on the recording's own axis; the other times count from `start`. `filled_in`
    counts, by stream and channel, the missing values that are no longer NaN.
    """
    ranges = {stream.name: _ChannelRanges(stream, filled_in) for stream in recording.streams}
    for item in recording.items(_CHUNK_S):
        if isinstance(item, Chunk):
            ranges[item.stream].add(item)
    start = recording.start
    streams = [_stream(stream, ranges[stream.name], start) for stream in recording.streams]
    return {
        "v": 1,
        "subject": recording.subject,
        "start": start,
        "duration_s": round(recording.end - start, 6),
        "streams": streams,
        "clocks": {name: asdict(reading) for name, reading in sorted(clocks.items())},
        "markers": numbered_markers(recording),
        "analyses": _analyses(recording, settings),
        "notes": [*recording.notes, *_unplaced(recording), *_too_fast(streams)],
    }


def numbered_markers(recording: Recording) -> list[dict[str, Any]]:
    """The markers under the numbers that `--window @N` takes."""
    start = recording.start
    times = [start if marker.t is None else marker.t for marker in recording.markers]
    return [
        {
            "number": number,
            "label": marker.label,
            "sensor": marker.source,
            "t": t,
            "time_s": round(t - start, 6),
        }
        for number, (marker, t) in enumerate(zip(recording.markers, times, strict=True), 1)
    ]


def _stream(stream: StreamInfo, ranges: _ChannelRanges, start: float) -> dict[str, Any]:
    sensors = []
    for (location, kind), columns in group_sensors(stream.channels).items():
        low, high = ranges.low[columns], ranges.high[columns]
        peak = float(np.fmax.reduce(np.fmax(-low, high)))
        sensors.append(
            {
                "location": location,
                "kind": kind or None,
                "channels": [stream.channels[column] for column in columns],
                "unit": stream.units.get(kind),
                "peak": None if np.isnan(peak) else peak,
                "missing_values": int(ranges.missing[columns].sum()),
                "constant": [stream.channels[column] for column in np.array(columns)[low == high]],
            }
        )
    return {
        "name": stream.name,
        "rate_hz": stream.rate_hz,
        "samples": stream.samples,
        "start_s": round(stream.start - start, 6),
        "end_s": round(stream.end - start, 6),
        "resampled": stream.resampled,
        "gaps": [{"start_s": round(a - start, 6), "end_s": round(b - start, 6)} for a, b in stream.gaps],
        "sensors": sensors,
    }


def _analyses(recording: Recording, settings: Settings) -> dict[str, Any]:
    rates_hz = {channel: stream.rate_hz for stream in recording.streams for channel in stream.channels}
    person = for_subject(settings, recording.subject, recording.settings).person
    found = {}
    for name, kind in registry.analyses().items():
        analysis = kind(settings.of(name))
        tracks = [track.key for track in analysis.tracks(frozenset(recording.channels))]
        found[name] = {"can_run": bool(tracks), "tracks": tracks, "needs": None if tracks else kind.requires}
        styles = [style for key in tracks for style in track_styles(analysis, key)]
        if remarks := [remark for style in styles for remark in style.remarks(rates_hz, person)]:
            found[name]["remarks"] = remarks
    return found


def _too_fast(streams: list[dict[str, Any]]) -> list[str]:
    return [
        f"{sensor['location']} turns at {sensor['peak']:.0f} rad/s, faster than a gyroscope measures: "
        "if the values are in deg/s, say so in their labels or with --units gyr=deg/s"
        for stream in streams
        for sensor in stream["sensors"]
        if sensor["kind"] == "gyr" and (sensor["peak"] or 0) > _FASTEST_RAD_S
    ]


def _unplaced(recording: Recording) -> list[str]:
    channels = map(split_channel, recording.channels)
    names = dict.fromkeys(
        c.location for c in channels if c.kind in ("acc", "gyr") and c.location not in LOCATIONS
    )
    return [
        f"{name} is no known location, so it is not analysed: place it with --map '{name}=LOCATION'"
        for name in names
        if not any(f"--map {name}=" in note for note in recording.notes)
    ]
