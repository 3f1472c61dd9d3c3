"""RuuviTags behind a Ruuvi Gateway, in data format 5."""

import math
import struct

import msgspec
import numpy as np

from algorithms.sensors.units import GRAVITY_M_S2
from replay.errors import InputError
from replay.items import Chunk
from streamer.transports.mqtt.parsing import parse_json
from streamer.transports.mqtt.presets.device import Device, Message

_FORMAT_5 = bytes.fromhex("FF990405")
_MILLI_G = struct.Struct(">6x3h")  # after temperature, humidity and pressure
_NO_READING = -0x8000


class _Advertisement(msgspec.Struct):
    data: str = ""


class Ruuvi(Device):
    """A RuuviTag's acceleration, timed by its arrival because the gateway's stamps are whole seconds."""

    def __post_init__(self) -> None:
        self._channels = self._axes("acc")

    def read(self, message: Message) -> list[Chunk]:
        text = parse_json(message.payload, _Advertisement, self.limits).data
        try:
            _, found, fields = bytes.fromhex(text).partition(_FORMAT_5)
            if not found:
                return []
            counts = _MILLI_G.unpack_from(fields)
        except (ValueError, struct.error):
            raise InputError("data is not a whole advertisement in hexadecimal") from None
        row = [math.nan if count == _NO_READING else count * GRAVITY_M_S2 / 1000 for count in counts]
        return [self._chunk(message, "", self._channels, np.array([row]))]
