"""The `mqtt` and `senders` settings."""

import math
import re
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Preset: TypeAlias = Literal["json", "csv", "packed", "sensor_logger", "sensorspot", "esphome", "ruuvi"]

_USUAL_TOPICS = {"sensor_logger": "sensor-logger", "sensorspot": "android/sensor/#"}
_ROW_FORMAT = re.compile(r"[<>]( ?\d{0,3}[xbBhHiIlLqQefd]){1,64}")  # the numbers of Python's struct


@dataclass(frozen=True)
class MqttSettings:
    """How to connect. The password is no setting, because settings are stored beside the results."""

    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    client_id: str | None = None
    keepalive_s: int = 30
    home_assistant: bool = False
    home_assistant_prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        if not 1 <= self.keepalive_s <= 65535:
            raise ValueError("keepalive_s must be from 1 to 65535")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.client_id is not None and (not _is_topic(self.client_id) or "/" in self.client_id):
            raise ValueError("client_id must be printable text without /, + or #")
        if not _is_topic(self.home_assistant_prefix):
            raise ValueError("home_assistant_prefix must be a topic without + or #")


@dataclass(frozen=True)
class SenderSettings:
    """A device that publishes in a format of its own. `subject` and `location` default to its name."""

    preset: Preset = "json"
    topic: str = ""
    subject: str = ""
    location: str = ""
    rate_hz: float | None = None
    # Where the values are, for `json`, `csv`, `packed` and `esphome`.
    acc: tuple[str, ...] = ()
    gyr: tuple[str, ...] = ()
    channels: dict[str, str] = field(default_factory=dict)
    time: str = ""
    units: dict[str, str] = field(default_factory=dict)
    counts_per_unit: dict[str, float] = field(default_factory=dict)
    # For `sensor_logger`.
    device: str = ""
    platform: Literal["android", "ios"] = "android"
    watch_location: str = "wrist"
    # For `json`: the key of the list of samples. For `packed`: the layout of a row.
    rows: str = ""
    row_format: str = ""

    def __post_init__(self) -> None:
        if not self.topic_filter:
            raise ValueError(f"topic is needed with the preset {self.preset}")
        levels = self.topic_filter.removesuffix("/#").split("/")
        if not _is_topic("/".join("any" if level == "+" else level for level in levels)):
            raise ValueError(f"topic {self.topic!r}: + stands for one whole level, and /# comes last")
        if self.rate_hz is not None and not 0 <= self.rate_hz < math.inf:
            raise ValueError("rate_hz must be 0 or above")
        if not all(math.isfinite(counts) and counts for counts in self.counts_per_unit.values()):
            raise ValueError("counts_per_unit must be finite and not 0")
        if {len(self.acc), len(self.gyr)} - {0, 3}:
            raise ValueError("acc and gyr each take three keys, for x, y and z")
        if self.preset == "packed" and not _ROW_FORMAT.fullmatch(self.row_format):
            raise ValueError('row_format must give the byte order and the fields of a row, such as "<I6h"')
        if (self.row_format and self.preset != "packed") or (self.rows and self.preset != "json"):
            raise ValueError("row_format is for the preset packed, and rows for the preset json")
        has_keys = self.acc or self.gyr or self.channels
        if self.preset in ("json", "csv", "packed", "esphome"):
            if not has_keys:
                raise ValueError(
                    'say where the values are, such as gyr = ["Gx", "Gy", "Gz"], or name a preset'
                )
        elif has_keys or self.time or self.units or self.counts_per_unit:
            raise ValueError(f"the preset {self.preset} knows its own keys and units")

    @property
    def topic_filter(self) -> str:
        """`topic`, or the one that the preset's app uses unless told otherwise."""
        return self.topic or _USUAL_TOPICS.get(self.preset, "")


def _is_topic(text: str) -> bool:
    return 0 < len(text) <= 1024 and text.isprintable() and "+" not in text and "#" not in text
