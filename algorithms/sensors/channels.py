"""Canonical channel names: `<location>_acc_x`, `<location>_gyr_z`, `<location>_quat_w`, `emg_<muscle>_<L|R>`.

`algorithms.sensors.labels` turns what people and devices write into these.
"""

import functools
from collections.abc import Collection, Iterable
from typing import NamedTuple

SIDES = ("left", "right")
LIMBS = ("wrist", "thigh", "shank", "foot")
LOCATIONS = (*LIMBS, *(f"{side}_{limb}" for limb in LIMBS for side in SIDES), "lumbar", "trunk", "head")
AXES = {"acc": "xyz", "gyr": "xyz", "mag": "xyz", "quat": "wxyz"}


class Channel(NamedTuple):
    """A canonical name taken apart. EMG has the muscle as location and "L", "R" or "" as axis."""

    location: str
    kind: str  # a key of AXES, "emg", or "" for anything else
    axis: str


@functools.lru_cache(4096)
def split_channel(name: str) -> Channel:
    """Take a canonical name apart; any other name is a location of its own, with no kind."""
    if name.startswith("emg_"):
        muscle, _, side = name[4:].rpartition("_")
        return Channel(muscle, "emg", side) if muscle and side in ("L", "R") else Channel(name[4:], "emg", "")
    parts = name.rsplit("_", 2)
    if len(parts) == 3 and len(parts[2]) == 1 and parts[2] in AXES.get(parts[1], ""):
        return Channel(*parts)
    return Channel(name, "", "")


@functools.lru_cache(1024)
def sensor_channels(location: str, kind: str) -> tuple[str, ...]:
    """The channels of one sensor, in axis order."""
    return tuple(f"{location}_{kind}_{axis}" for axis in AXES[kind])


def has_sensor(channels: Collection[str], location: str, kind: str) -> bool:
    """Whether every axis of this sensor is among `channels`."""
    return all(map(channels.__contains__, sensor_channels(location, kind)))


def limb_locations(channels: Collection[str], limb: str, kind: str) -> list[str]:
    """Which of `left_<limb>`, `right_<limb>` and `<limb>` have a whole sensor of this kind."""
    return [at for at in (f"left_{limb}", f"right_{limb}", limb) if has_sensor(channels, at, kind)]


def side_of(location: str) -> str | None:
    """The side a location names, if it does."""
    side = location.partition("_")[0]
    return side if side in SIDES else None


def group_sensors(channels: Iterable[str]) -> dict[tuple[str, str], list[int]]:
    """Column numbers by (location, kind). Each EMG channel is a sensor of its own, under its full name."""
    sensors: dict[tuple[str, str], list[int]] = {}
    for column, name in enumerate(channels):
        location, kind, _ = split_channel(name)
        sensors.setdefault((name if kind == "emg" else location, kind), []).append(column)
    return sensors
