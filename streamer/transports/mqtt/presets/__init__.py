"""Readers for devices that publish in formats of their own."""

from streamer.settings.mqtt import Preset
from streamer.transports.mqtt.presets.device import Device
from streamer.transports.mqtt.presets.flat import BareNumbers, FlatJson
from streamer.transports.mqtt.presets.phones import SensorLogger, SensorSpot
from streamer.transports.mqtt.presets.ruuvi import Ruuvi

PRESETS: dict[Preset, type[Device]] = {
    "json": FlatJson,
    "esphome": BareNumbers,
    "sensor_logger": SensorLogger,
    "sensorspot": SensorSpot,
    "ruuvi": Ruuvi,
}
