"""Devices whose keys the user names: flat JSON (ESP32 sketches, Tasmota) and a number per topic (ESPHome)."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.units import unit_scale
from replay.errors import InputError
from replay.items import Chunk
from replay.timing.unix_time import is_unix_time
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.layout import ChannelLayout
from streamer.transports.mqtt.parsing import MalformedPayload, parse_json, shorten
from streamer.transports.mqtt.presets.device import Device, Message, number, stamp

_DECIMAL = re.compile(r"\d{1,20}(\.\d{1,20})?")
_FRACTION = re.compile(r":\d\d[.,]\d")
_TEN_DIGITS = 1e10  # without a unit, any whole number of ten digits is taken for Unix seconds


def _keys_by_label(settings: SenderSettings) -> dict[str, str]:
    kinds = {"acc": settings.acc, "gyr": settings.gyr}
    axes = {
        f"{kind}_{axis}": key for kind, keys in kinds.items() for axis, key in zip("xyz", keys, strict=False)
    }
    return axes | settings.channels


def _layout(device: Device, labels: list[str], units: dict[str, str]) -> ChannelLayout:
    location, counts = device.settings.location or device.name, device.settings.counts_per_unit
    return ChannelLayout(labels, location, units, device.sensor_map, device.limits, counts)


class FlatJson(Device):
    """An object or list per sample, alone or in a list. A key may be a path: `MPU6050.GyroXAxis`, `acc.0`."""

    def __post_init__(self) -> None:
        keys, units = _keys_by_label(self.settings), self.settings.units
        self._keys, self._layout = list(keys.values()), _layout(self, list(keys), units)
        self._seconds = unit_scale("time", units["time"]) if "time" in units else None
        self._has_fractions = False

    def read(self, message: Message) -> list[Chunk]:
        records = self._records(message.payload)
        if not records:
            return []
        rows = [[number(_look_up(record, key), key) for key in self._keys] for record in records]
        t = self._times(records) if self.settings.time else None
        channels, samples = self._layout.channels, self._layout.from_rows(rows)
        if t is None or self._seconds is None:
            return [self._chunk(message, "", channels, samples, t)]
        return self._uptime_chunks(message, "", channels, samples, t)

    def _records(self, payload: bytes) -> list[Any]:
        """An object or a list of values for each sample."""
        parsed = parse_json(payload, object, self.limits)
        if self.settings.rows:
            parsed = _look_up(parsed, self.settings.rows)
        if isinstance(parsed, list) and (not parsed or isinstance(parsed[0], dict | list)):
            return parsed
        return [parsed]

    def _times(self, records: list[Any]) -> Floats | None:
        stamps = [self._time(_look_up(record, self.settings.time)) for record in records]
        return None if None in stamps else np.array(stamps)

    def _time(self, value: object) -> float | None:
        """None for a clock that is unset, or counts whole seconds: the arrival says more than that."""
        if isinstance(value, str):
            if not _DECIMAL.fullmatch(value):
                return _date(value)
            value = float(value) if "." in value else int(value)
        if value is None:
            return None
        # Some write 12.0 as 12, so one stamp with a fraction vouches for the rest.
        self._has_fractions |= isinstance(value, float)
        if isinstance(value, int) and not self._has_fractions:
            in_seconds = self._seconds >= 1 if self._seconds else is_unix_time(value, until=_TEN_DIGITS)
            if in_seconds:
                return None
        return stamp(value, self.settings.time) * (self._seconds or 1.0)


def _date(text: str) -> float | None:
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() if _FRACTION.search(text) else None


def _look_up(record: Any, key: str) -> object:
    if not isinstance(record, dict | list):
        raise MalformedPayload("a sample is neither an object nor a list")
    if isinstance(record, dict) and key in record:
        return record[key]
    value: Any = record
    for step in key.split("."):
        if isinstance(value, dict) and step in value:
            value = value[step]
        elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
            value = value[int(step)]
        else:
            there = f"; the keys there are {shorten(', '.join(value))}" if isinstance(value, dict) else ""
            raise MalformedPayload(f"there is no key {key!r}{there}")
    return value


class BareNumbers(Device):
    """A topic per axis, with one unstamped number. A key is the level of the topic that names the axis."""

    def __post_init__(self) -> None:
        keys, units = _keys_by_label(self.settings), {"gyr": "deg/s"} | self.settings.units
        self._layouts = {key: _layout(self, [label], units) for label, key in keys.items()}

    def read(self, message: Message) -> list[Chunk]:
        key = next((level for level in reversed(message.topic.split("/")) if level in self._layouts), None)
        if key is None:
            return []
        layout = self._layouts[key]
        try:
            value = number(message.payload.decode(errors="replace"), key)
        except InputError as error:
            raise MalformedPayload(str(error)) from None
        return [self._chunk(message, key, layout.channels, layout.from_rows([[value]]))]
