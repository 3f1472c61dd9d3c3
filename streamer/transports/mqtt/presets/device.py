"""What the readers of all presets share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import sensor_channels
from algorithms.sensors.labels import canonical_location
from replay.errors import InputError
from replay.items import Chunk
from replay.timing.unix_time import SET_CLOCK_FROM_S
from streamer.core.limits import Limits
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.parsing import shorten

_FAR_FUTURE = 1e20  # in any unit down to nanoseconds


class Message(NamedTuple):
    """One message of a configured sender."""

    subject: str
    topic: str
    payload: bytes
    arrival: float


@dataclass(eq=False)
class Device(ABC):
    """The reader of one entry of `senders`. Its streams are named after the entry."""

    name: str
    settings: SenderSettings
    sensor_map: Mapping[str, str]
    limits: Limits

    @abstractmethod
    def __post_init__(self) -> None:
        """Work out what does not change from message to message."""

    @abstractmethod
    def read(self, message: Message) -> list[Chunk]:
        """The samples in a message; none if it is about something else, such as the battery."""

    def _axes(self, kind: str, location: str = "") -> tuple[str, ...]:
        """The channels of one sensor, at the entry's location unless another is given."""
        location = location or self.settings.location or self.name
        return sensor_channels(canonical_location(location, self.sensor_map), kind)

    def _chunk(
        self, message: Message, part: str, channels: tuple[str, ...], samples: Floats, t: Floats | None = None
    ) -> Chunk:
        """A chunk of the stream `<entry>.<part>`, from samples in SI. Without `t` its arrival times it."""
        stream = f"{self.name}.{part}" if part else self.name
        return Chunk(stream, channels, samples, None, self.settings.rate_hz or None, t, message.arrival)

    def _uptime_chunks(
        self, message: Message, part: str, channels: tuple[str, ...], samples: Floats, t: Floats
    ) -> list[Chunk]:
        """As `_chunk`, for stamps that count seconds since the device started unless they are dates.

        A message in which the clock was set holds both kinds, and gives a chunk of each.
        """
        counted = t < SET_CLOCK_FROM_S
        first = bool(counted[0])
        return [
            replace(self._chunk(message, part, channels, samples[rows], t[rows]), uptime=uptime)
            for uptime in (first, not first)
            if (rows := counted == uptime).any()
        ]


def number(value: object, key: str) -> float:
    """A sample's value: a number, one in quotes, or null for NaN."""
    if value is None:
        return math.nan
    try:
        if isinstance(value, int | float | str) and not isinstance(value, bool):
            return float(value)
    except (ValueError, OverflowError):
        pass
    shown = shorten(repr(value[:40])) if isinstance(value, str) else f"a JSON {type(value).__name__}"
    raise InputError(f"{key} is not a number but {shown}")


def stamp(value: object, key: str) -> float:
    """A time stamp, in the sender's unit."""
    t = number(value, key)
    if not abs(t) < _FAR_FUTURE:
        raise InputError(f"{key} is missing or no usable time stamp")
    return t
