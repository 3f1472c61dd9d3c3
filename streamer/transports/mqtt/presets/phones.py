"""The phone apps Sensor Logger and SensorSpot."""

import logging
from collections import defaultdict
from typing import Any

import msgspec
import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.units import GRAVITY_M_S2
from replay.errors import InputError
from replay.items import Chunk
from streamer.transports.mqtt.parsing import parse_json, shorten
from streamer.transports.mqtt.presets.device import Device, Message, number, stamp

log = logging.getLogger(__name__)

_NS_PER_S = 1e9
_PHONE_SENSORS = ("gyroscope", "totalacceleration", "accelerometer", "gravity", "accelerometeruncalibrated")
_SMARTWATCH = "wrist motion"
_SMARTWATCH_KEYS = [part + axis for part in ("acceleration", "gravity", "rotationRate") for axis in "XYZ"]
_BETWEEN_G_AND_SI = 3.0  # gravity measures 1 or 9.8
_PHONE_GONE_S = 30.0


class _Entry(msgspec.Struct):
    name: str = ""
    time: Any = None
    values: Any = None


class _PhoneMessage(msgspec.Struct, rename="camel"):
    payload: list[_Entry]
    device_id: str = ""


class SensorLogger(Device):
    """The app Sensor Logger: a batch of entries from several sensors, each stamped in Unix nanoseconds."""

    def __post_init__(self) -> None:
        self._acc, self._gyr = self._axes("acc"), self._axes("gyr")
        watch = self.settings.watch_location
        self._smartwatch = self._axes("acc", watch) + self._axes("gyr", watch)
        self._phones: dict[str, tuple[int, float]] = {}  # by subject: its phone, and its last arrival
        self._asked_for_gravity = False

    def read(self, message: Message) -> list[Chunk]:
        batch = parse_json(message.payload, _PhoneMessage, self.limits)
        if self.settings.device and batch.device_id != self.settings.device:
            return []
        sensors: dict[str, list[_Entry]] = defaultdict(list)
        for entry in batch.payload:
            if entry.name in _PHONE_SENSORS or entry.name == _SMARTWATCH:
                sensors[entry.name].append(entry)
        chunks = []
        with np.errstate(all="ignore"):  # what is not finite is for the core to report
            if acceleration := self._acceleration(sensors):
                chunks.append(self._chunk(message, "acc", self._acc, *acceleration))
            if "gyroscope" in sensors:
                chunks.append(self._chunk(message, "gyr", self._gyr, *_series(sensors["gyroscope"])))
            if _SMARTWATCH in sensors:
                motion = _smartwatch_motion(sensors[_SMARTWATCH])
                chunks.append(self._chunk(message, "watch", self._smartwatch, *motion))
        if chunks:
            self._refuse_a_second_phone(message, batch.device_id)
        return chunks

    def _acceleration(self, sensors: dict[str, list[_Entry]]) -> tuple[Floats, Floats] | None:
        """Acceleration and its times. It has gravity, and Android's sign: face up, z reads +9.8."""
        ios = self.settings.platform == "ios"
        if "totalacceleration" in sensors:
            return _series(sensors["totalacceleration"])
        if "accelerometer" in sensors and "gravity" in sensors:
            (values, t), (gravity, gravity_t) = _series(sensors["accelerometer"]), _series(sensors["gravity"])
            values += np.column_stack([np.interp(t, gravity_t, axis) for axis in gravity.T])
            return -values if ios else values, t
        if "accelerometeruncalibrated" in sensors:
            values, t = _series(sensors["accelerometeruncalibrated"])
            return -GRAVITY_M_S2 * values if ios else values, t
        if "accelerometer" in sensors and not self._asked_for_gravity:
            self._asked_for_gravity = True
            log.warning("sender %s: no acceleration is read until Gravity is on in the app", self.name)
        return None

    def _refuse_a_second_phone(self, message: Message, device_id: str) -> None:
        """All phones share one topic by default, and their samples mixed would be nonsense."""
        phone = hash(device_id)
        first, last_arrival = self._phones.get(message.subject, (phone, 0.0))
        if first != phone and message.arrival - last_arrival < _PHONE_GONE_S:
            raise InputError(
                f"a second phone, {shorten(device_id)}, publishes here; give each a sender with its `device`"
            )
        if message.subject not in self._phones and len(self._phones) >= self.limits.subjects:
            self._phones.clear()
        self._phones[message.subject] = phone, message.arrival


def _series(entries: list[_Entry], keys: str | list[str] = "xyz") -> tuple[Floats, Floats]:
    """The entries' values and their times in seconds, in the order of time."""
    name = entries[0].name
    try:
        values = np.array([[number(entry.values[key], name) for key in keys] for entry in entries])
    except (KeyError, TypeError):
        raise InputError(f"an entry of {name} lacks one of the values {', '.join(keys)}") from None
    t = np.array([stamp(entry.time, "time") for entry in entries]) / _NS_PER_S
    order = np.argsort(t, kind="stable")
    return values[order], t[order]


def _smartwatch_motion(entries: list[_Entry]) -> tuple[Floats, Floats]:
    values, t = _series(entries, _SMARTWATCH_KEYS)
    acceleration, gravity, rotation = np.hsplit(values, 3)
    # Unless the app standardises them, a watch's units are g and its sign is that of iOS.
    in_g = np.linalg.norm(gravity, axis=1, keepdims=True) < _BETWEEN_G_AND_SI
    return np.hstack([(acceleration + gravity) * np.where(in_g, -GRAVITY_M_S2, 1.0), rotation]), t


class _Reading(msgspec.Struct):
    type: str
    timestamp: Any = None
    values: list[float | None] = []


class SensorSpot(Device):
    """The app SensorSpot: a sample of one sensor per message, stamped in ns since the phone started."""

    def __post_init__(self) -> None:
        kinds = {"android.sensor.accelerometer": "acc", "android.sensor.gyroscope": "gyr"}
        self._sensors = {name: (kind, self._axes(kind)) for name, kind in kinds.items()}

    def read(self, message: Message) -> list[Chunk]:
        reading = parse_json(message.payload, _Reading, self.limits)
        if reading.type not in self._sensors:
            return []
        if len(reading.values) < 3:
            raise InputError(f"{reading.type} has {len(reading.values)} values, not x, y and z")
        t = np.array([stamp(reading.timestamp, "timestamp") / _NS_PER_S])
        kind, channels = self._sensors[reading.type]
        return self._uptime_chunks(message, kind, channels, np.array([reading.values[:3]], np.float64), t)
