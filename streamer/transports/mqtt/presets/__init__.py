"""Presets: readers for MQTT senders that publish in formats of their own.

A device that sends flat JSON, lines of CSV or packed rows needs no code, only a `[senders.NAME]` table in the
settings. To add any other:

1. Write a module in this folder with a subclass of `device.Device`; `ruuvi` is the shortest example.
   `__post_init__` works out what stays the same, such as the channels (`_axes`). `read(message)` parses the
   payload (`parsing.parse_json` keeps within the limits) and returns chunks in SI units (`_chunk`), or none
   for a message about something else. Stamps that may count from the device's start go to `_uptime_chunks`.
   A bad payload raises `InputError`; if it is `parsing.MalformedPayload`, the user is also told what arrived.
2. Add its name to `PRESETS` below, and to `Preset` in `streamer/settings/mqtt.py`. If the sender has a usual
   topic, add that to `_USUAL_TOPICS` there.
3. Test a payload in `tests/streamer/transports/mqtt/test_presets.py`, and describe it in `docs/mqtt.md`.
"""

from streamer.settings.mqtt import Preset
from streamer.transports.mqtt.presets.device import Device
from streamer.transports.mqtt.presets.flat import BareNumbers, FlatJson
from streamer.transports.mqtt.presets.phones import SensorLogger, SensorSpot
from streamer.transports.mqtt.presets.rows import CsvLines, PackedRows
from streamer.transports.mqtt.presets.ruuvi import Ruuvi

PRESETS: dict[Preset, type[Device]] = {
    "json": FlatJson,
    "csv": CsvLines,
    "packed": PackedRows,
    "esphome": BareNumbers,
    "sensor_logger": SensorLogger,
    "sensorspot": SensorSpot,
    "ruuvi": Ruuvi,
}
