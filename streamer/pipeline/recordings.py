"""A recording through the pipeline, without a transport."""

import dataclasses
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import replay
from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.items import Chunk, Item, Marker
from replay.recording import Recording
from streamer.core.axis.reading import ClockReading
from streamer.core.driver import StageDriver
from streamer.core.events import Event
from streamer.core.final_stage import ClosedWindow, Outcome
from streamer.core.live_stage import END
from streamer.core.notices import describe_sensors
from streamer.core.settings import WindowSettings
from streamer.core.streams.stream import Stream
from streamer.settings.loading import Settings, load_settings
from streamer.settings.personal import for_subject
from streamer.settings.stored import on_top_of

_CHUNK_S = 10.0  # large enough to make the cost per chunk vanish


def analyze(recording: Recording | str | Path, settings: Settings | None = None) -> Iterator[Event]:
    """All events of a recording or file, provisional ones included, in the order that they are decided.

    A recording that the processor stored is analysed with the settings it ran with, except for those
    that `settings` was given. Raises InputError if none of the analyses asked for has its sensors.
    """
    settings = settings or load_settings()
    if not isinstance(recording, Recording):
        recording = replay.open_recording(recording, settings.files)
    for _, outcome in steps(recording, settings_for(recording, settings)):
        yield from outcome.events


def settings_for(recording: Recording, settings: Settings) -> Settings:
    """The settings as they apply to this recording, with its person's facts and its numbered markers."""
    if recording.settings is not None:
        settings = on_top_of(recording.settings, settings)
    settings = for_subject(settings, recording.subject)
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
    return recording.settings is not None and on_top_of(recording.settings).windows == settings.windows


def on_the_axis(
    recording: Recording, settings: Settings, readings: dict[str, ClockReading] | None = None
) -> Iterator[Chunk]:
    """The samples as the analyses see them: regular, mended, and on the time axis of the events.

    By the end, `readings` has what `clock_readings` gives.
    """
    return (item for item in _items_on_the_axis(recording, settings, readings) if isinstance(item, Chunk))


def with_corrected_clocks(recording: Recording, settings: Settings) -> Recording:
    """The recording with those samples, for a receiver that will not get their arrival times."""
    return dataclasses.replace(
        recording, _read=lambda chunk_s: _items_on_the_axis(recording, settings, None), _unix_times=dict
    )


def _items_on_the_axis(
    recording: Recording, settings: Settings, readings: dict[str, ClockReading] | None
) -> Iterator[Item]:
    chunks: list[Chunk] = []

    def collect(stream: Stream, samples: Floats) -> None:
        epoch = stream.epochs[-1]
        t0 = epoch.time(epoch.buffer.count - len(samples))
        chunks.append(Chunk(stream.name, stream.channels, samples, t0, epoch.rate_hz))

    driver = _clocks_alone(recording, settings)
    driver.live.on_samples = collect
    for item in _items(recording, settings):
        driver.step(item)
        yield from chunks
        chunks.clear()
        if isinstance(item, Marker) and item is not END:
            yield item
        if driver.live.ended and readings is not None:
            readings.update(driver.live.last_clocks)


def clock_readings(recording: Recording, settings: Settings) -> dict[str, ClockReading]:
    """Each stream's clock, as it stood at the recording's end."""
    readings: dict[str, ClockReading] = {}
    for _ in on_the_axis(recording, settings, readings):
        pass
    return readings


def _clocks_alone(recording: Recording, settings: Settings) -> StageDriver:
    without_analyses = types.SimpleNamespace(
        analysis=(),
        analyses=(),
        id_version=settings.id_version,
        windows=WindowSettings(mode="whole"),  # or the axis would always be at rest, and move when it did not
        clock=settings.clock,
        limits=settings.limits,
        person=settings.person,
    )
    return StageDriver(recording.subject, without_analyses, recording.carry)


def closed_windows(recording: Recording, settings: Settings) -> Iterator[ClosedWindow]:
    """A recording's windows, without the cost of analysing them."""
    driver = StageDriver(recording.subject, settings, recording.carry, cuts(recording, settings))
    for item in filter(driver.admit, _items(recording, settings)):
        yield from (result for result in driver.feed(item) if isinstance(result, ClosedWindow))


def steps(
    recording: Recording, settings: Settings, leave: Callable[[dict[str, Any]], None] | None = None
) -> Iterator[tuple[Item, Outcome]]:
    """Each item with what it decided, and then the end. `settings` come from `settings_for`.

    `leave` then gets the carry that the recording ended with.
    """
    driver = StageDriver(recording.subject, settings, recording.carry, cuts(recording, settings))
    for item in _items(recording, settings):
        carry = driver.carry if item is END and driver.live.ended else None  # a stored one has its own end
        yield item, driver.step(item)
    if leave:
        leave(carry or driver.carry)


def _items(recording: Recording, settings: Settings) -> Iterator[Item]:
    # No stream and no marker may come later than the allowed lateness.
    interleaved = len(recording.streams) > 1 or recording.markers
    yield from recording.items(
        min(max(settings.clock.lateness_s, 0.1), _CHUNK_S) if interleaved else _CHUNK_S
    )
    yield END
