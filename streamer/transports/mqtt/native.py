"""Kinestream's own payloads for samples and markers, in JSON and MessagePack."""

import math
from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.items import Chunk, Item, Marker
from streamer.core.limits import Limits
from streamer.transports.mqtt import parsing
from streamer.transports.mqtt.layout import ChannelLayout
from streamer.transports.mqtt.topics import ROOT, to_level

_MOST_CACHED_CHANNELS = 50_000


class _SampleFields(msgspec.Struct, kw_only=True, gc=False):
    channels: tuple[str, ...]
    t0: float | None = None
    rate_hz: float | None = None
    t: list[float] | None = None
    units: dict[str, str] | None = None
    dtype: str | None = None


class _Json(_SampleFields):
    samples: list[list[float | None]]


class _Packed(_SampleFields):
    samples: bytes | list[list[float | None]]


# With no unknown keys the types bound the nesting, so the usual message needs no check of its own.
class _PlainJson(_Json, forbid_unknown_fields=True):
    seq: int | None = None


class _PlainPacked(_Packed, forbid_unknown_fields=True):
    seq: int | None = None


class _MarkerMessage(msgspec.Struct):
    label: str | int
    t: float | None = None
    source: str = ""


_plain_json = msgspec.json.Decoder(_PlainJson).decode
_plain_packed = msgspec.msgpack.Decoder(_PlainPacked).decode


class SampleReader:
    """Reads the payloads on `samples` topics, and remembers what their channel lists mean."""

    def __init__(self, sensor_map: Mapping[str, str], limits: Limits) -> None:
        self._sensor_map, self._limits = sensor_map, limits
        self._surely_few_values = limits.payload_bytes // parsing.BYTES_PER_VALUE
        self._layouts: dict[object, ChannelLayout] = {}
        self._cached_channels = 0

    def read(self, stream: str, payload: bytes, arrival: float) -> Chunk | None:
        """The chunk in `payload`, or None if it has no samples."""
        message = self._parse(payload)
        key = stream, message.channels, tuple(message.units.items()) if message.units else None
        layout = self._layouts.get(key) or self._cache_layout(key, stream, message)
        if isinstance(message.samples, bytes):
            samples = layout.from_bytes(message.samples, message.dtype)
        else:
            samples = layout.from_rows(message.samples)
        rate_hz = message.rate_hz or None
        if rate_hz is not None and not 0 < rate_hz <= self._limits.rate_hz:
            raise InputError(f"rate_hz is {rate_hz:g}; limits.rate_hz allows 0 to {self._limits.rate_hz:g}")
        t0, t = message.t0, None
        if message.t is not None:
            t0, t = None, _stamps(message.t, len(samples))
        elif t0 is not None and not math.isfinite(t0):
            raise InputError(f"t0 is {t0}")
        return Chunk(stream, layout.channels, samples, t0, rate_hz, t, arrival) if len(samples) else None

    def _parse(self, payload: bytes) -> _Json | _Packed:
        packed = payload[0] in parsing.MESSAGEPACK_MAPS
        try:
            if packed:
                parsing.check_messagepack(payload, self._limits)
                return _plain_packed(payload)
            if len(payload) <= self._surely_few_values:
                return _plain_json(payload)
        except parsing.PARSE_ERRORS:
            pass
        if packed:
            return parsing.parse_messagepack(payload, _Packed, self._limits)
        message = parsing.parse_json(payload, _Json, self._limits)
        if message.t0 is None and parsing.is_not_a_number(payload, b"t0"):
            raise InputError("t0 is not a finite number")
        return message

    def _cache_layout(self, key: object, stream: str, message: _SampleFields) -> ChannelLayout:
        layout = ChannelLayout(message.channels, stream, message.units or {}, self._sensor_map, self._limits)
        if self._cached_channels > _MOST_CACHED_CHANNELS:
            self._layouts, self._cached_channels = {}, 0
        self._layouts[key] = layout
        self._cached_channels += len(layout.channels) + len(message.units or ()) + 5
        return layout


def _stamps(t: list[float], samples: int) -> Floats:
    if len(t) != samples:
        raise InputError(f"t has {len(t)} stamps for {samples} samples")
    if not math.isfinite(sum(t)):
        raise InputError("t holds a stamp that is not a finite number")
    return np.array(t)


def read_marker(payload: bytes, limits: Limits) -> Marker:
    """A marker from JSON, MessagePack or the bare label."""
    try:
        text = payload.decode().strip("\ufeff\0 \t\r\n")
    except UnicodeDecodeError:
        if payload[0] not in parsing.MESSAGEPACK_MAPS:
            raise InputError("a marker is JSON, MessagePack or a label in UTF-8") from None
        marker = parsing.parse_messagepack(payload, _MarkerMessage, limits)
    else:
        if text.startswith("{"):
            marker = parsing.parse_json(payload, _MarkerMessage, limits)
            if marker.t is None and parsing.is_not_a_number(payload, b"t"):
                marker.t = math.nan
        else:
            marker = _MarkerMessage(_unquoted(text))
    label = str(marker.label)
    if (length := max(len(label), len(marker.source))) > limits.label_length:
        raise InputError(f"marker of {length} characters; limits.label_length is {limits.label_length}")
    if marker.t is not None and not math.isfinite(marker.t):
        raise InputError("the marker's t is not a finite number")
    return Marker(label, marker.t, marker.source)


def _unquoted(text: str) -> str:
    try:
        return msgspec.json.decode(text, type=str)
    except msgspec.DecodeError:
        return text


def encode(subject: str, item: Item, *, binary: bool = False) -> tuple[str, bytes]:
    """The topic and payload that decode to exactly `item`: JSON, or MessagePack if `binary`."""
    fields: dict[str, Any]
    if isinstance(item, Marker):
        topic = "markers"
        fields = {"label": item.label, "t": _plain(item.t), "source": item.source or None}
    else:
        topic = f"samples/{to_level(item.stream)}"
        fields = {
            "t0": _plain(item.t0),
            "rate_hz": _plain(item.rate_hz),
            "t": None if item.t is None else item.t.tolist(),
            "channels": item.channels,
            "dtype": "f8" if binary else None,
            "samples": item.samples.astype("<f8").tobytes() if binary else item.samples.tolist(),
        }
    given = {key: value for key, value in fields.items() if value is not None}
    payload = msgspec.msgpack.encode(given) if binary else msgspec.json.encode(given)
    return f"{ROOT}/{to_level(subject)}/{topic}", payload


def _plain(number: float | None) -> float | None:
    return None if number is None else float(number)  # msgspec does not take NumPy's floats
