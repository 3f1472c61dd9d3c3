"""Listening to a broker or to LSL for a bounded time, without disturbing a processor that runs."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import msgspec

from algorithms.sensors.units import SI
from replay.errors import InputError
from replay.items import Chunk, Item
from replay.lsl.layout import is_marker_stream, stream_layout
from replay.recording import Recording
from streamer.core.axis.reading import ClockReading
from streamer.core.validation import InputValidator
from streamer.offline.inspection.capture import LiveCapture
from streamer.pipeline.recordings import clock_readings
from streamer.settings.loading import Settings
from streamer.transports.lsl.inlet import full_header, short_header, stream_name
from streamer.transports.lsl.library import load_pylsl
from streamer.transports.lsl.selection import is_selected
from streamer.transports.lsl.source import LslSource
from streamer.transports.mqtt import parsing
from streamer.transports.mqtt.link import MqttLink, Receipt
from streamer.transports.mqtt.payloads import Decoder
from streamer.transports.mqtt.sender import MqttSender
from streamer.transports.mqtt.session import new_client_id
from streamer.transports.mqtt.topics import ROOT

log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
_POLL_S = 0.05
_CONNECT_S = 3.0  # what it may take to connect, or to find and open LSL streams


class _Units(msgspec.Struct):
    units: dict[str, str] | None = None


def listen(
    lsl: str | None, mqtt: str | None, subject: str | None, seconds: float, settings: Settings
) -> list[tuple[Recording, dict[str, ClockReading]]]:
    """What arrives within `seconds` or until Ctrl-C: each subject's recording and clocks, or `subject`'s."""
    capture = LiveCapture()
    # MQTT needs the selector loop on Windows.
    with _until_signalled(), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        if mqtt is not None:
            runner.run(_listen_to_mqtt(mqtt, seconds, settings, capture))
        if lsl is not None:
            runner.run(_listen_to_lsl(lsl, subject or "lsl", seconds, settings, capture))
    if capture.full:
        log.warning("stopped early: so much arrived that no more could be held")
    if capture.empty:
        log.warning("nothing arrived; is a sender running? --seconds listens longer")
    recordings = list(capture.recordings())
    wanted = [each for each in recordings if subject in (None, each.subject)]
    if recordings and not wanted:
        log.warning(
            "nothing arrived from %s, only from %s", subject, ", ".join(r.subject for r in recordings[:10])
        )
    return [(each, _clocks(each, capture.arrived(each.subject), settings)) for each in wanted]


def _clocks(recording: Recording, arrived: list[Item], settings: Settings) -> dict[str, ClockReading]:
    """What a processor would make of the same messages. It would refuse some, and so does this."""
    validator = InputValidator(settings.limits, {})

    def read(chunk_s: float) -> Iterator[Item]:
        for item in arrived:
            with suppress(InputError):
                if isinstance(item, Chunk) and validator.admit(item):
                    yield item

    # The processor takes longer to measure a rate than this usually listens.
    rates = {stream.name: stream.rate_hz for stream in recording.streams}
    return {
        name: replace(reading, measured_hz=reading.measured_hz or rates.get(name))
        for name, reading in clock_readings(replace(recording, _read=read), settings).items()
    }


@contextmanager
def _until_signalled() -> Iterator[None]:
    """End the block at SIGINT or SIGTERM, even if a shell started us with SIGINT ignored."""
    # asyncio turns the default handler's KeyboardInterrupt into a cancellation.
    on_sigint = signal.signal(signal.SIGINT, signal.default_int_handler)
    on_sigterm = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, on_sigint)
        signal.signal(signal.SIGTERM, on_sigterm)


async def _wait(seconds: float, done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + seconds
    while not done() and time.monotonic() < deadline:  # noqa: ASYNC110  LSL delivers from another thread
        await asyncio.sleep(_POLL_S)


async def _listen_to_mqtt(url: str, seconds: float, settings: Settings, capture: LiveCapture) -> None:
    """Capture what all subjects send. A broker that cannot be reached is an error."""
    decoder = Decoder(settings.senders, settings.map, settings.limits)
    warned_topics: set[str] = set()

    def receive(topic: str, payload: bytes, receipt: Receipt | None, *_: bool) -> None:
        link.acknowledge([receipt])
        try:
            items = decoder.decode(topic, payload, time.time())
        except InputError as error:
            if topic not in warned_topics and len(warned_topics) < _MOST_WARNINGS:
                warned_topics.add(topic)
                log.warning("%s", error)
            return
        for subject, item in items:
            if isinstance(item, Chunk) and topic.startswith(f"{ROOT}/") and not capture.full:
                key = subject, item.stream, item.channels
                capture.units[key] = capture.units.get(key) or SI | _declared_units(payload, settings)
            capture.add(subject, item)

    async with MqttSender(url, settings.mqtt):  # fails with the reason; a link would retry for ever
        pass
    link = MqttLink(
        url,
        settings.mqtt,
        client_id=new_client_id("inspect"),  # never mqtt.client_id, which would throw the processor off
        persistent=False,
        topics=decoder.topics,
        on_message=receive,
        on_state=lambda up: log.info("listening to %s for %g s", link.address, seconds) if up else None,
        announce=False,
        payload_bytes=settings.limits.payload_bytes,
    )
    running = asyncio.create_task(link.run())
    try:
        await _wait(_CONNECT_S, lambda: link.connected)
        await _wait(seconds, lambda: capture.full or running.done())
    finally:
        await link.close()
        await running


def _declared_units(payload: bytes, settings: Settings) -> dict[str, str]:
    parse = parsing.parse_messagepack if payload[0] in parsing.MESSAGEPACK_MAPS else parsing.parse_json
    try:
        return parse(payload, _Units, settings.limits).units or {}
    except InputError:  # a device's own format
        return {}


async def _listen_to_lsl(
    name: str, subject: str, seconds: float, settings: Settings, capture: LiveCapture
) -> None:
    """Capture what the streams that match `name` send, as one subject."""

    def deliver(items: list[Item]) -> None:
        for item in items:
            capture.add(subject, item)

    resolver = load_pylsl().ContinuousResolver()
    source = LslSource(name, settings.lsl, settings.map, settings.limits, deliver)
    source.start()
    log.info("listening to LSL for %g s", seconds)
    try:
        await _wait(_CONNECT_S, lambda: not capture.empty)
        found = [(info, short_header(info)) for info in resolver.results()]
        for info, header in found:
            if not is_marker_stream(header) and is_selected(header, name, [each for _, each in found]):
                with suppress(InputError, RuntimeError):  # the source reports those
                    if layout := stream_layout(full_header(info), settings.lsl.streams, settings.map):
                        capture.units[subject, stream_name(layout), layout.channels] = layout.units
        await _wait(seconds, lambda: capture.full)
    finally:
        source.stop()
