"""LSL output: the processor's events, and a recording played as streams."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable
from typing import Any, Self

from algorithms.sensors.channels import split_channel
from replay.errors import InputError
from replay.items import Chunk, Item, sample_times
from replay.lsl.layout import EVENTS_STREAM, REPLAY_SOURCE
from replay.recording import Recording, StreamInfo
from streamer.core.events import Event
from streamer.transports.lsl.library import load_pylsl

log = logging.getLogger(__name__)

_UNITS = {"acc": "m/s^2", "gyr": "rad/s", "emg": "V"}
_BUFFER_S = 900
_OTHER_CONSUMERS_S = 4.0  # a consumer finds the outlets of one sender within a few rounds of its search
# LSL acknowledges nothing, and an outlet that closes takes with it what is not yet sent and pulled.
_SAMPLES_LINGER_S = 2.0
_EVENTS_LINGER_S = 0.5
_POLL_S = 0.02


class EventOutlet:
    """The marker stream `kinestream-events`: each event as JSON, stamped when it is pushed."""

    def __init__(self) -> None:
        self._outlet = _marker_outlet(EVENTS_STREAM, f"{EVENTS_STREAM}@{socket.gethostname()}")
        self._pushed_at = 0.0

    def push(self, event: Event) -> None:
        """Never blocks."""
        self._outlet.push_sample([event.to_json()])
        self._pushed_at = time.monotonic()

    def close(self) -> None:
        """Blocks for up to half a second, if a consumer may still be reading the last events."""
        if self._outlet and self._outlet.have_consumers():
            time.sleep(max(self._pushed_at + _EVENTS_LINGER_S - time.monotonic(), 0.0))
        self._outlet = None


class LslSender:
    """A recording's outlets: one for each stream and one for markers. Entering waits for a consumer.

    The recording's first sample is stamped with the LSL clock at that moment, and the rest keep their
    distance from it at any speed.
    """

    def __init__(self, recording: Recording, subject: str) -> None:
        self._recording, self._subject = recording, subject
        self._outlets: dict[str, Any] = {}
        self._markers: Any = None
        self._origin = self._newest = 0.0

    async def __aenter__(self) -> Self:
        streams = self._recording.streams
        for number, stream in enumerate(streams):
            name = self._subject if len(streams) == 1 else f"{self._subject}-{stream.name}"
            self._outlets[stream.name] = _sample_outlet(name, self._source_id(number), stream)
        self._markers = _marker_outlet(f"{self._subject}-markers", self._source_id("markers"))
        log.info("waiting for an LSL consumer of %r, such as: kinestream run --lsl", self._subject)
        await _until(lambda: any(outlet.have_consumers() for outlet in self._outlets.values()))
        await _until(lambda: all(self._consumed()), _OTHER_CONSUMERS_S)
        if unread := self._consumed().count(False):
            log.warning("starting although nobody reads %d of the %d outlets", unread, len(streams) + 1)
        self._origin = self._newest = load_pylsl().local_clock()
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            await _until(lambda: not any(self._consumed()), _SAMPLES_LINGER_S)
        finally:
            self._outlets, self._markers = {}, None

    async def send(self, subject: str, item: Item) -> None:
        """Push one item. LSL has no subjects; the argument is there to match the MQTT sender."""
        if isinstance(item, Chunk):
            stamps = sample_times(item) - self._recording.start + self._origin
            self._newest = max(self._newest, float(stamps[-1]))
            self._outlets[item.stream].push_chunk(item.samples, stamps.tolist())
        else:
            stamp = self._newest if item.t is None else item.t - self._recording.start + self._origin
            self._markers.push_sample([item.label], stamp)
        await asyncio.sleep(0)

    def _source_id(self, part: object) -> str:
        return f"{REPLAY_SOURCE}{self._subject}/{part}"

    def _consumed(self) -> list[bool]:
        return [outlet.have_consumers() for outlet in (*self._outlets.values(), self._markers)]


async def _until(condition: Callable[[], bool], timeout_s: float = float("inf")) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline:  # noqa: ASYNC110 (liblsl offers nothing to await)
        await asyncio.sleep(_POLL_S)


def _marker_outlet(name: str, source_id: str) -> Any:
    pylsl = load_pylsl()
    return _outlet(pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id))


def _sample_outlet(name: str, source_id: str, stream: StreamInfo) -> Any:
    kinds = [split_channel(channel).kind for channel in stream.channels]
    content = "EMG" if set(kinds) == {"emg"} else "IMU" if any(kinds) else "misc"
    info = load_pylsl().StreamInfo(name, content, len(kinds), stream.rate_hz, "double64", source_id)
    channels = info.desc().append_child("channels")
    for label, kind in zip(stream.channels, kinds, strict=True):
        node = channels.append_child("channel")
        for key, text in (("label", label), ("unit", _UNITS.get(kind, "")), ("type", kind.upper())):
            node.append_child_value(key, text)
    return _outlet(info)


def _outlet(info: Any) -> Any:
    try:
        return load_pylsl().StreamOutlet(info, max_buffered=_BUFFER_S)
    except RuntimeError:
        raise InputError(f"liblsl could not open the outlet {info.name()!r}; check its ports") from None
