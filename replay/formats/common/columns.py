"""A file's channel: its label and unit as the file has them, and what they say that it measures."""

from collections.abc import Mapping
from typing import NamedTuple

from algorithms.sensors.labels import canonical_channel, split_unit


class Column(NamedTuple):
    """A channel, with the label and the unit ("" for none) that the file gives it."""

    channel: str
    label: str
    unit: str = ""


def name_columns(
    labels: list[str], units: list[str], sensor: str, sensor_map: Mapping[str, str]
) -> list[Column]:
    """The columns with these labels and units. `sensor` stands in where a label names none."""
    return [
        Column(canonical_channel(label, sensor_map, sensor), label, split_unit(label)[1] or unit)
        for label, unit in zip(labels, units, strict=True)
    ]
