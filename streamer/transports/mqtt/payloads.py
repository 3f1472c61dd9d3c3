"""From MQTT messages to chunks and markers, and back."""

import functools
import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

from replay.errors import InputError
from replay.items import Item
from streamer.core.limits import Limits
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.foreign import OURS, explain, identify
from streamer.transports.mqtt.native import SampleReader, encode, read_marker
from streamer.transports.mqtt.parsing import MalformedPayload, shorten
from streamer.transports.mqtt.presets import PRESETS
from streamer.transports.mqtt.presets.device import Device, Message
from streamer.transports.mqtt.topics import INPUT_FILTERS, ROOT, from_level, match

__all__ = ["Decoder", "encode"]

_Decoded: TypeAlias = list[tuple[str, Item]]  # each item with its subject
_Route: TypeAlias = Callable[[bytes, float], _Decoded]

_MOST_ROUTES = 16_384
_MOST_EXPLANATIONS = 1024
_LONGEST_TOPIC = 2048
_OUR_OUTPUT = (f"{ROOT}/+/events/#", f"{ROOT}/_status/+")
_PLACEHOLDER = re.compile(r"\{(\d)\}")


class Decoder:
    """Reads messages on Kinestream's own topics and on those of the configured senders.

    `topics` are the filters to subscribe to. A sender that cannot work raises InputError here.
    """

    def __init__(
        self, senders: Mapping[str, SenderSettings], sensor_map: Mapping[str, str], limits: Limits
    ) -> None:
        self._limits = limits
        self._samples = SampleReader(sensor_map, limits)
        self._routes: dict[str, _Route] = {}
        self._explanations: dict[tuple[str, str, str], str] = {}
        self._devices: list[Device] = []
        for name, sender in senders.items():
            try:
                self._check_sender(name, sender)
                self._devices.append(PRESETS[sender.preset](name, sender, sensor_map, limits))
            except ValueError as error:
                raise InputError(f"senders.{name}: {error}") from None
        senders_filters = [sender.topic_filter for sender in senders.values()]
        self.topics = _without_overlap([*INPUT_FILTERS, *senders_filters])

    def decode(self, topic: str, payload: bytes, arrival: float, retained: bool = False) -> _Decoded:
        """The items in a message, each with its subject. An error names the topic and the cause."""
        try:
            if retained:
                raise InputError("a retained message is old news; publish without the retain flag")
            if len(payload) > self._limits.payload_bytes:
                raise InputError(f"payload too large; limits.payload_bytes is {self._limits.payload_bytes}")
            return (self._routes.get(topic) or self._cache_route(topic))(payload, arrival)
        except MalformedPayload as error:
            raise InputError(f"{shorten(topic)}: {self._explain(topic, payload, error)}") from None
        except InputError as error:
            raise InputError(f"{shorten(topic)}: {error}") from None

    def _explain(self, topic: str, payload: bytes, error: MalformedPayload) -> str:
        """What arrived and what to do. The first excerpt stands for the rest, so the log has one line."""
        senders = [
            (device.name, device.settings.preset)
            for device in self._devices
            if match(device.settings.topic_filter, topic) is not None
        ]
        if not payload.strip():
            return "empty payload"
        if not senders and match(f"{ROOT}/+/markers", topic) is not None:
            return f'{error}; a marker is its label, or an object such as {{"label": "start", "t": 12.5}}'
        kind = identify(payload, self._limits)
        fits = kind.preset in (OURS, *(preset for _, preset in senders))
        key = topic, kind.name, error.cause if fits else ""
        if key not in self._explanations:
            if len(self._explanations) >= _MOST_EXPLANATIONS:
                self._explanations.clear()
            self._explanations[key] = explain(payload, kind, error.cause, senders)
        return self._explanations[key]

    def _check_sender(self, name: str, sender: SenderSettings) -> None:
        self._limits.check_name("sender", name)
        self._limits.check_name("subject", sender.subject or name)
        wildcards = sender.topic_filter.split("/").count("+")
        if not all(1 <= int(number) <= wildcards for number in _PLACEHOLDER.findall(sender.subject or name)):
            raise InputError(f"subject {sender.subject!r} counts a + that the topic does not have")
        if (sender.rate_hz or 0) > self._limits.rate_hz:
            raise InputError(f"rate_hz is above limits.rate_hz, {self._limits.rate_hz:g}")

    def _cache_route(self, topic: str) -> _Route:
        if len(topic) > _LONGEST_TOPIC:
            raise InputError(f"topic of over {_LONGEST_TOPIC} characters; see limits.name_length")
        route = self._route(topic)
        if len(self._routes) >= _MOST_ROUTES:
            self._routes.clear()
        self._routes[topic] = route
        return route

    def _route(self, topic: str) -> _Route:
        if any(match(output, topic) is not None for output in _OUR_OUTPUT):
            return lambda payload, arrival: []
        devices = [
            (self._subject_of(device, levels), device)
            for device in self._devices
            if (levels := match(device.settings.topic_filter, topic)) is not None
        ]
        if devices:
            return functools.partial(self._read_devices, devices, topic)
        match topic.split("/", 3):
            case [root, subject, "markers"] if root == ROOT:
                return functools.partial(self._read_marker, self._name("subject", subject))
            case [root, subject, "samples", stream] if root == ROOT:
                names = self._name("subject", subject), self._name("stream", stream)
                return functools.partial(self._read_samples, *names)
        raise InputError(
            f"not {ROOT}/<subject>/samples/<stream> or a marker topic, and no sender is set for it"
        )

    def _name(self, what: str, level: str) -> str:
        name = from_level(level)
        self._limits.check_name(what, name)
        return name

    def _subject_of(self, device: Device, levels: list[str]) -> str:
        pattern = device.settings.subject or device.name
        subject = _PLACEHOLDER.sub(lambda found: from_level(levels[int(found[1]) - 1]), pattern)
        self._limits.check_name("subject", subject)
        return subject

    def _read_samples(self, subject: str, stream: str, payload: bytes, arrival: float) -> _Decoded:
        if not payload:
            raise InputError("empty payload")
        chunk = self._samples.read(stream, payload, arrival)
        return [] if chunk is None else [(subject, chunk)]

    def _read_marker(self, subject: str, payload: bytes, arrival: float) -> _Decoded:
        if not payload.strip():
            raise InputError("empty payload")
        return [(subject, read_marker(payload, self._limits))]

    def _read_devices(
        self, devices: list[tuple[str, Device]], topic: str, payload: bytes, arrival: float
    ) -> _Decoded:
        return [
            (subject, chunk)
            for subject, device in devices
            for chunk in device.read(Message(subject, topic, payload, arrival))
        ]


def _without_overlap(filters: list[str]) -> list[str]:
    """The filters that no other one covers. For the rest a broker might send each message twice."""

    def covers(wide: str, narrow: str) -> bool:
        return wide != narrow and match(wide, narrow) is not None and (wide[-1] == "#" or narrow[-1] != "#")

    return [narrow for narrow in dict.fromkeys(filters) if not any(covers(wide, narrow) for wide in filters)]
