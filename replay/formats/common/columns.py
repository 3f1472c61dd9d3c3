"""A file's channel: its label and unit as the file has them, and what they say that it measures."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from algorithms.sensors.channels import AXES, LOCATIONS, split_channel
from algorithms.sensors.labels import (
    Label,
    canonical_channel,
    canonical_location,
    kind_of,
    look_up,
    parse_label,
    split_unit,
)
from algorithms.sensors.units import kinds_in
from algorithms.sensors.variants import Variant, split_variant
from replay.formats.common.places import bare_place

ANALYSED = ("acc", "gyr", "emg")
PLAINLY_UNIT = re.compile(r"/|dps|^m?[gG]$")  # which no other word could be taken for
# Else a force plate's "Mx" would pass for a magnetometer's axis, and its "Ax" for an accelerometer's.
FORCE_UNIT = re.compile(r"(?i)k?N(?:[ .*-]?[mc]?m)?|[mc]?m")
_NO_SIGNAL = re.compile(r"(?i)status|battery")  # of a device that has EMG in its name
BARE_AXIS = re.compile(r"(?i)(?:axis[\W_]?)?([xyz])(?:[\W_]?axis)?")
_UNDER_A_NAME = re.compile(r"[\d\W]*(IM)?\W*")  # what "Sensor 3: Acc 3.X (IM)" has beside its kind and axis

_Axis = tuple[str, str, Variant]  # kind, axis and variant


class Column(NamedTuple):
    """A channel, with the label and the unit ("" for none) that the file gives it.

    Columns of different `variant` may have one channel, of which one is chosen. `usual_unit` and `inverted`
    are its maker's habits: the unit that goes without saying, and an acceleration that points the other way.
    """

    channel: str
    label: str
    unit: str = ""
    variant: Variant = ""
    usual_unit: str = ""
    inverted: bool = False


def group_columns(columns: Sequence[Column]) -> dict[tuple[str, str, Variant], list[int]]:
    """Column numbers by location, kind and variant. Each EMG channel is a sensor of its own."""
    sensors: dict[tuple[str, str, Variant], list[int]] = {}
    for number, column in enumerate(columns):
        location, kind, _ = split_channel(column.channel)
        sensors.setdefault((column.channel if kind == "emg" else location, kind, column.variant), []).append(
            number
        )
    return sensors


def name_columns(
    labels: Sequence[str], units: Sequence[str], sensor: str, sensor_map: Mapping[str, str]
) -> list[Column]:
    """The columns with these labels and units. `sensor` stands in where a label names none.

    The map may name a column outright, by its label or by its number, as in {"column3": "wrist_gyr_x"}.
    """
    outright = [_outright(i, label, sensor_map) for i, label in enumerate(labels)]
    read = [_read_label(label, unit, sensor, sensor_map) for label, unit in zip(labels, units, strict=True)]
    signals: dict[str, set[_Axis]] = {}
    for (label, variant), told in zip(read, outright, strict=True):
        if label.kind in AXES and not told:
            signals.setdefault(label.sensor, set()).add((label.kind, label.axis, variant))
    locations = _locations(signals, sensor_map)
    columns = []
    seen: Counter[tuple[str, Variant]] = Counter()
    for written, told, ((name, kind, axis, unit), variant) in zip(labels, outright, read, strict=True):
        if told:
            channel, unit, variant = canonical_channel(told), unit or parse_label(told).unit, ""
        elif kind in AXES:
            channel = f"{locations[name]}_{kind}_{axis}"
        else:
            channel = "_".join(filter(None, ("emg", name, axis))) if kind == "emg" else written
        seen[channel, variant] += 1
        if (repeat := seen[channel, variant]) > 1 and not told:
            channel = _of_repeat(channel, name, repeat, sensor_map)
        shown = split_unit(written)[0] if split_channel(channel).kind else written
        columns.append(Column(channel, shown, unit, variant))
    return columns


def _outright(number: int, label: str, sensor_map: Mapping[str, str]) -> str:
    told = (look_up(key, sensor_map) or "" for key in (f"column{number + 1}", label, split_unit(label)[0]))
    return next((name for name in told if parse_label(name).kind), "")


def _read_label(label: str, unit: str, sensor: str, sensor_map: Mapping[str, str]) -> tuple[Label, Variant]:
    """The label taken apart, with the name of its sensor as it is written."""
    name, own_unit = split_unit(label)
    unit = own_unit or unit
    as_written = parse_label(name)
    plain, variant = split_variant(name)
    if as_written.kind == "emg":  # a muscle's name may hold any word
        plain, variant = re.sub(r" (CAL|RAW)$", "", name), "uncalibrated" if name.endswith(" RAW") else ""
    read = _under_a_name(plain) or parse_label(plain)
    if not read.kind and PLAINLY_UNIT.search(unit):  # "Wrist X (°/s)", "x-axis (g)"
        by_unit = (parse_label(f"{plain} {kind}") for kind in kinds_in(unit))
        fits = (each for each in by_unit if not each.sensor or _is_placed(each.sensor, sensor_map))
        read = next((each for each in fits if each.kind), read)
    if (
        read.kind not in (*AXES, "emg")
        or kinds_in(unit) == ["time"]
        or _NO_SIGNAL.search(read.sensor)
        or FORCE_UNIT.fullmatch(unit)
    ):
        return Label(label, "", "", unit), ""
    own = as_written.sensor if as_written.kind and look_up(as_written.sensor, sensor_map) else read.sensor
    return Label(own or sensor, read.kind, read.axis, unit), variant


def _under_a_name(name: str) -> Label | None:
    """A label such as "Left foot: ACC 3.X" or "R Soleus: EMG 1", whose number is only the channel's."""
    head, _, tail = name.rpartition(":")
    read = parse_label(tail)
    if not head.strip() or read.kind not in (*AXES, "emg") or not _UNDER_A_NAME.fullmatch(read.sensor):
        return None
    if read.kind == "emg":
        return parse_label(head if kind_of(head) == "emg" else f"{head} EMG {read.axis}")
    return read._replace(sensor=head.strip())


def _is_placed(name: str, sensor_map: Mapping[str, str]) -> bool:
    return canonical_location(name, sensor_map) in LOCATIONS


def _locations(signals: Mapping[str, set[_Axis]], sensor_map: Mapping[str, str]) -> dict[str, str]:
    """Where each sensor is worn. Of two at one place, as a shank's and an ankle's are, one keeps its name."""
    locations = {name: canonical_location(name, sensor_map) for name in signals}
    claims: dict[str, tuple[str, tuple[bool, bool, bool]]] = {}
    for name, location in locations.items():
        told, spelt = bool(look_up(name, sensor_map)), location in LOCATIONS
        place = location if told or spelt else canonical_location(bare_place(name) or "", sensor_map)
        if place in LOCATIONS:
            claims[name] = place, (told, spelt, place.rpartition("_")[2] in name.lower())
    for name, (place, strength) in claims.items():
        rivals = [
            s
            for other, (p, s) in claims.items()
            if other != name and p == place and signals[other] & signals[name]
        ]
        # Equal claims that spell the place both stay, for the user to tell apart.
        yields = any(rival > strength or (rival == strength and not strength[1]) for rival in rivals)
        locations[name] = name.strip() if yields else place
    return locations


def _of_repeat(channel: str, name: str, repeat: int, sensor_map: Mapping[str, str]) -> str:
    """The channel of a label that came before. A second sensor at a known place waits for the map."""
    location, kind, axis = split_channel(channel)
    if kind not in AXES:
        return f"{channel}_{repeat}"
    told = look_up(f"{name}_{repeat}", sensor_map) or look_up(f"{location}_{repeat}", sensor_map)
    if told:
        return f"{canonical_location(told)}_{kind}_{axis}"
    return channel if location in LOCATIONS else f"{location}_{repeat}_{kind}_{axis}"
