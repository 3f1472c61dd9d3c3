"""What files' names say: which of them are one device's, and where that device was worn."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from algorithms.sensors.channels import AXES, LOCATIONS
from algorithms.sensors.labels import UNNAMED, canonical_location, kind_of, look_up, parse_label
from algorithms.sensors.variants import split_variant
from replay.formats.common.places import bare_place, mentioned_place, phrases

_RATE = re.compile(r"(?i)\d+(\.\d+)? ?hz")
_ANY_DEVICE = re.compile(r"(?i)inertial|sensors?|imu|(raw ?)?data|motion")


class FileName(NamedTuple):
    """A file's name without its extensions, and the folder that it lies in.

    `bundles` are the names of the folders and zips, from the inside out, in which it was found. A file
    that the user gave has none.
    """

    stem: str
    folder: Path
    bundles: tuple[str, ...] = ()


class NamedSensor(NamedTuple):
    """The sensor of a file's labels that name none. `guessed_from` is the name that only suggested it."""

    name: str
    guessed_from: str = ""


def device_in(stem: str) -> str | None:
    """What a name says besides the kind of signal: "p01" for "p01_gyroscope". None if it says no kind."""
    plain = split_variant(_RATE.sub("", stem))[0]
    if kind_of(plain) in AXES:
        device = parse_label(f"{plain} x").sensor
        return "" if _ANY_DEVICE.fullmatch(device) else device
    return "" if _ANY_DEVICE.fullmatch(stem) else None


def name_sensors(names: Sequence[FileName], sensor_map: Mapping[str, str]) -> list[NamedSensor]:
    """The sensor of each of a recording's files: what the map says of its name, or what the name says."""
    devices = [device_in(name.stem) for name in names]
    namesakes = Counter(name.stem for name in names)
    # A phone's folder may also hold its watch's file, which is not the sensor that has no name.
    has_unnamed = {
        name.folder for name, device in zip(names, devices, strict=True) if device == "" and name.bundles
    }
    sensors = []
    for name, device in zip(names, devices, strict=True):
        apart = name.folder in has_unnamed and device != ""
        if namesakes[name.stem] > 1 or (
            device == "" and len({each.folder for each in names}) > 1 and not name.bundles
        ):
            fallback = name.folder.name if not device else f"{name.folder.name} {device}"
        elif len(names) == 1 or (device is not None and {*devices} - {None} == {device}):
            fallback = UNNAMED
        else:
            fallback = name.stem if device is None else device
        sensors.append(_sensor(name, sensor_map, apart) or NamedSensor(fallback or UNNAMED))
    return sensors


def _sensor(name: FileName, sensor_map: Mapping[str, str], apart: bool) -> NamedSensor | None:
    folders = () if apart else name.bundles or (name.folder.name,)
    for text in (name.stem, *folders):
        if mapped := _mapped(text, sensor_map):
            return NamedSensor(mapped)
    if look_up(UNNAMED, sensor_map) and not apart:
        return NamedSensor(UNNAMED)
    if place := mentioned_place(device_in(name.stem) or name.stem):
        return NamedSensor(place)
    guesses = [(mentioned_place(name.stem, within_words=True), name.stem)]
    # The folder that a file merely lies in may be named after anything, such as a study of feet.
    guesses += [(mentioned_place(text) if name.bundles else bare_place(text), text) for text in folders]
    return next((NamedSensor(place, text) for place, text in guesses if place), None)


def _mapped(name: str, sensor_map: Mapping[str, str]) -> str | None:
    """The name, if the map has it; or else the part of it that the map has, such as a serial number."""
    if look_up(name, sensor_map) and name.lower() != UNNAMED:
        return name
    parts = (
        part
        for part in phrases(name)
        if part.lower() != UNNAMED and canonical_location(part) not in LOCATIONS
    )
    told = {
        place: part for part in parts if (place := look_up(part, sensor_map)) and not parse_label(place).kind
    }
    return next(iter(told.values())) if len(told) == 1 else None
