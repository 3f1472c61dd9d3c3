"""A recording through the pipeline, without a transport."""

import dataclasses
import itertools
import types
from collections.abc import Iterator
from pathlib import Path

import replay
from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.items import Chunk, Item
from replay.recording import Recording
from streamer.core.driver import StageDriver
from streamer.core.events import Event
from streamer.core.final_stage import Outcome
from streamer.core.live_stage import END, LiveStage
from streamer.core.notices import describe_sensors
from streamer.core.settings import WindowSettings
from streamer.core.streams.stream import Stream
from streamer.settings.loading import Settings, load_settings, on_top_of

_CHUNK_S = 10.0  # large enough to make the cost per chunk vanish


def analyze(recording: Recording | str | Path, settings: Settings | None = None) -> Iterator[Event]:
    """All events of a recording or file, provisional ones included, in the order that they are decided.

    A recording that the processor stored is analysed with the settings it ran with, except for those
    that `settings` was given. Raises InputError if none of the analyses asked for has its sensors.
    """
    settings = settings or load_settings()
    if not isinstance(recording, Recording):
        recording = replay.open_recording(recording, settings.files)
    for _, verdict in steps(recording, settings_for(recording, settings)):
        yield from verdict.events


def settings_for(recording: Recording, settings: Settings) -> Settings:
    """The settings as they apply to this recording, with its numbered markers looked up."""
    if recording.settings is not None:
        settings = on_top_of(recording.settings, settings)
    channels = frozenset(recording.channels)
    asked = [analysis for analysis in settings.analyses if analysis.name in settings.analysis]
    if asked and not any(analysis.tracks(channels) for analysis in asked):
        needs = "; ".join(f"{analysis.name} needs {analysis.requires}" for analysis in asked)
        raise InputError(f"{needs}; the recording has {describe_sensors(recording.channels)}")
    if not settings.windows.given or _as_stored(recording, settings):
        return settings
    spans = settings.windows.spans([(marker.t or 0.0) - recording.start for marker in recording.markers])
    length = recording.end - recording.start
    for text, (start, end) in zip(settings.windows.given, spans, strict=True):
        if start > length or end < 0:
            raise InputError(f"window {text!r} lies outside the recording, which lasts {length:.1f} s")
    given = tuple(f"{start!r}:{end!r}" for start, end in spans)
    return dataclasses.replace(settings, windows=dataclasses.replace(settings.windows, given=given))


def cuts(recording: Recording, settings: Settings) -> bool:
    """Whether whole and given windows have a maximum length: only to repeat what `run` did."""
    return _as_stored(recording, settings) and bool((recording.carry or {}).get("cut"))


def _as_stored(recording: Recording, settings: Settings) -> bool:
    return (
        recording.settings is not None
        and on_top_of(recording.settings, load_settings()).windows == settings.windows
    )


def on_the_axis(recording: Recording, settings: Settings) -> Iterator[Chunk]:
    """The samples as the analyses see them: regular, mended, and on the time axis of the events."""
    chunks: list[Chunk] = []

    def collect(stream: Stream, samples: Floats) -> None:
        epoch = stream.epochs[-1]
        t0 = epoch.time(epoch.buffer.count - len(samples))
        chunks.append(Chunk(stream.name, stream.channels, samples, t0, epoch.rate_hz))

    clock_only = types.SimpleNamespace(
        analysis=(), analyses=(), windows=WindowSettings(), clock=settings.clock, limits=settings.limits
    )
    live = LiveStage(recording.subject, clock_only, (recording.carry or {}).get("live"))
    live.on_samples = collect
    for item in itertools.chain(recording.items(_CHUNK_S), [END]):
        if live.admit(item):
            live.feed(item)
        yield from chunks
        chunks.clear()


def steps(recording: Recording, settings: Settings) -> Iterator[tuple[Item, Outcome]]:
    """Each item with what it decided, and then the end. `settings` come from `settings_for`."""
    stages = StageDriver(recording.subject, settings, recording.carry, cuts(recording, settings))
    # No stream and no marker may come later than the allowed lateness.
    interleaved = len(recording.streams) > 1 or recording.markers
    for item in recording.items(
        min(max(settings.clock.lateness_s, 0.1), _CHUNK_S) if interleaved else _CHUNK_S
    ):
        yield item, stages.step(item)
    yield END, stages.step(END)
