"""From an LSL stream's header, live or in an XDF file, to canonical channels in SI units.

Neither a unit nor a column's meaning is ever guessed from the values or from their position: what the
header leaves open is an error that shows the setting to add.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import AXES, LOCATIONS, sensor_channels, split_channel
from algorithms.sensors.labels import (
    UNNAMED,
    canonical_channel,
    canonical_location,
    kind_of,
    look_up,
    parse_label,
)
from algorithms.sensors.units import unit_scale
from algorithms.sensors.variants import split_variant
from replay.errors import InputError
from replay.lsl.mapping import StreamMapping

EVENTS_STREAM = "kinestream-events"
REPLAY_SOURCE = "kinestream-replay/"  # how the source ids of `kinestream replay` begin

_SI = {"acc": "m/s2", "gyr": "rad/s"}
_MARKER_TYPES = ("marker", "markers", "tag", "trigger", "triggers", "event", "events")
_CLOCK_COLUMN = re.compile("time|stamp|counter", re.IGNORECASE)
_LISTED_COLUMNS = 16  # a snippet for a wider stream picks columns instead of listing them all


@dataclass(frozen=True)
class LslHeader:
    """What a stream says of itself. `labels`, `units` and `types` go by column, and may be empty.

    `column_names` is the text of `desc/column_names`, where some senders keep their labels as JSON.
    """

    name: str
    type: str
    source_id: str
    channel_count: int
    channel_format: str = "float32"  # as LSL spells it: "double64", "int16", "string", ...
    rate_hz: float = 0.0
    labels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    column_names: str = ""

    def __str__(self) -> str:
        return f"LSL stream {self.name[:80]!r}" + (f" ({self.type[:80]})" if self.type else "")


@dataclass(frozen=True)
class LslLayout:
    """The columns to keep, with the name of each and its factor to SI.

    `units` are the sender's, by kind. `notes` tell what was assumed or left out, a line each.
    """

    columns: tuple[int, ...]
    channels: tuple[str, ...]
    scales: tuple[float, ...]
    rate_hz: float | None
    units: Mapping[str, str]
    notes: tuple[str, ...]

    def convert(self, values: NDArray[np.generic]) -> Floats:
        """The kept columns of `values` as float64 in SI."""
        return values.take(self.columns, axis=1).astype(np.float64) * self.scales


def matches(text: str, pattern: str) -> bool:
    """Whether `text` is `pattern`, taken literally or as a glob."""
    return text == pattern or fnmatchcase(text, pattern)


def mapping_for(header: LslHeader, mappings: Mapping[str, StreamMapping]) -> StreamMapping:
    """All that the user said of this stream; where mappings disagree, the later one counts."""
    merged = blank = StreamMapping()
    for key, mapping in mappings.items():
        wanted = {part: getattr(mapping, part) for part in ("name", "type", "source_id")}
        wanted = {part: text for part, text in wanted.items() if text is not None} or {"name": key}
        if all(matches(getattr(header, part), text) for part, text in wanted.items()):
            said = {f.name: getattr(mapping, f.name) for f in fields(mapping)}
            said |= {"units": merged.units | mapping.units, "scale": merged.scale | mapping.scale}
            merged = replace(merged, **{k: value for k, value in said.items() if value != getattr(blank, k)})
    return merged


def is_marker_stream(header: LslHeader) -> bool:
    """Whether the stream carries markers: any strings, or one number under a type such as Markers."""
    return header.channel_format == "string" or (
        header.channel_count == 1 and header.type.lower() in _MARKER_TYPES
    )


def marker_label(value: str | float) -> str:
    """The label of a marker stream's value. A JSON object counts by its `label`."""
    if not isinstance(value, str):
        return str(int(value)) if float(value).is_integer() else f"{value:g}"
    parsed = _from_json(value) if value.lstrip().startswith("{") else None
    label = parsed.get("label") if isinstance(parsed, dict) else None
    return str(label if isinstance(label, str | int) else value).strip()


def stream_layout(
    header: LslHeader, mappings: Mapping[str, StreamMapping], sensor_map: Mapping[str, str]
) -> LslLayout | None:
    """How to read a stream of samples; None if the user ignores it or its labels name no motion or EMG."""
    mapping = mapping_for(header, mappings)
    if mapping.ignore:
        return None
    labels = _labels(header, mapping)
    sensor = _sensor(header, sensor_map)
    names = {}
    for column, label in labels.items():
        name = canonical_channel(_with_kind(header, column, label, sensor_map), sensor_map, sensor)
        if split_channel(name).kind or not (parse_label(name).kind == "time" or _CLOCK_COLUMN.search(name)):
            names[column] = _placed(name, mapping.location)
    free = [c for c, name in names.items() if _lacks_gravity(header, mapping, c, labels[c], name)]
    names = {column: name for column, name in names.items() if column not in free}
    if not any(split_channel(name).kind for name in names.values()):
        if free:
            problem = "has only acceleration with gravity removed, where the total acceleration is needed"
            raise _unmapped(header, problem, channels=True)
        if mapping != StreamMapping() or _mentions_motion(header):
            raise _unmapped(header, "has no labels that name a sensor's axis", channels=True)
        if header.source_id.startswith(REPLAY_SOURCE):
            scales = (1.0,) * len(names)
            return LslLayout(tuple(names), tuple(names.values()), scales, _rate(header, mapping), {}, ())
        return None
    places = {split_channel(name).location for name in names.values() if split_channel(name).kind in AXES}
    if len(places) == 1 and not header.source_id.startswith(REPLAY_SOURCE):
        names = {column: _extra_of(min(places), name) for column, name in names.items()}
    channels = tuple(names.values())
    if twice := next((name for name in channels if channels.count(name) > 1), None):
        raise _unmapped(header, f"has two columns that both mean {twice}", channels=True)

    units = {column: _unit(header, mapping, column, labels[column], name) for column, name in names.items()}
    kinds = {column: split_channel(name).kind for column, name in names.items()}
    notes = []
    if free and "acc" not in kinds.values():
        notes.append(
            f"{header} has acceleration with gravity removed ({labels[free[0]][:80]}), which is left out; "
            "send the total acceleration"
        )
    if assumed := sorted({kind for column, kind in kinds.items() if kind in _SI and not units[column]}):
        notes.append(
            f"{header} names no units; its canonical labels mean {', '.join(map(_SI.__getitem__, assumed))}"
        )
    if unplaced := sorted(places.difference(LOCATIONS)):
        notes.append(
            f"{header} does not say where {unplaced[0]!r} is worn; add --map '{unplaced[0]}=LOCATION'"
        )
    return LslLayout(
        columns=tuple(names),
        channels=channels,
        scales=tuple(_scale(header, mapping, kinds[column], units[column]) for column in names),
        rate_hz=_rate(header, mapping),
        units={kinds[column]: unit for column, unit in units.items() if unit and kinds[column]},
        notes=tuple(notes),
    )


def snippet(header: LslHeader, **settings: object) -> str:
    """A line of TOML that gives this stream, and no other, these settings."""
    key = re.sub(r"[^a-z0-9]+", "_", f"{header.name} {header.type}".lower())[:40].strip("_") or "stream"
    return f"lsl.streams.{key} = {_toml({'name': header.name, 'type': header.type} | settings)}"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def _from_json(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _at(texts: tuple[str, ...], column: int) -> str:
    return texts[column].strip() if column < len(texts) else ""


def _rate(header: LslHeader, mapping: StreamMapping) -> float | None:
    return (header.rate_hz if mapping.rate_hz is None else mapping.rate_hz) or None


def _mentions_motion(header: LslHeader) -> bool:
    return bool(kind_of(header.type) or kind_of(header.name)) or "imu" in header.type.lower()


def _header_labels(header: LslHeader) -> tuple[str, ...]:
    if any(header.labels):
        return header.labels
    listed = _from_json(header.column_names)
    if isinstance(listed, list):
        return tuple(map(str, listed))
    if header.channel_count == 1:  # a stream per axis is named after its axis
        return tuple(text for text in (header.type, header.name) if parse_label(text).axis)[:1]
    return ()


def _labels(header: LslHeader, mapping: StreamMapping) -> dict[int, str]:
    """The label of each column that is wanted."""
    columns = mapping.columns or tuple(range(header.channel_count))
    if max(columns, default=0) >= header.channel_count:
        raise InputError(
            f"{header} has {header.channel_count} columns, counted from 0; its mapping asks for more"
        )
    if mapping.channels is not None:
        if len(mapping.channels) != len(columns):
            raise InputError(
                f"{header}: its mapping has {len(mapping.channels)} channels for {len(columns)} columns"
            )
        return {column: label for column, label in zip(columns, mapping.channels, strict=True) if label}
    labels = _header_labels(header)
    if not any(labels):
        raise _unmapped(header, "has no channel labels", channels=True)
    if len(labels) > header.channel_count:
        raise _unmapped(header, f"has {len(labels)} labels for {header.channel_count} columns", channels=True)
    return {column: _at(labels, column) or f"column_{column}" for column in columns}


def _sensor(header: LslHeader, sensor_map: Mapping[str, str]) -> str:
    """The sensor of labels that name none: the stream's name, less "Accelerometer" and the like."""
    short = header.name
    if kind_of(short) in AXES:
        short = parse_label(short if parse_label(short).axis else f"{short} x").sensor
    mapped = (name for name in (header.name, short, header.source_id) if look_up(name, sensor_map))
    name = next(mapped, short or UNNAMED)
    placed = look_up(name, sensor_map) or canonical_location(name) in LOCATIONS
    return UNNAMED if not placed and look_up(UNNAMED, sensor_map) else name


def _with_kind(header: LslHeader, column: int, label: str, sensor_map: Mapping[str, str]) -> str:
    """A bare label ("X", "TA_L") together with the kind that its channel's or its stream's type gives."""
    if parse_label(label).kind or look_up(label, sensor_map) or _CLOCK_COLUMN.search(label):
        return label
    own = kind_of(_at(header.types, column))
    kind = own or kind_of(header.type) or kind_of(header.name)
    parsed = parse_label(f"{kind} {label}")
    # "Euler X" in a stream of type ACC is no acceleration.
    fits = (
        own
        or kind == "emg"
        or not parsed.sensor
        or canonical_location(parsed.sensor, sensor_map) in LOCATIONS
    )
    return f"{kind} {label}" if kind and parsed.kind and fits else label


def _lacks_gravity(header: LslHeader, mapping: StreamMapping, column: int, label: str, name: str) -> bool:
    """Whether this acceleration is called free, linear or the user's. A mapping's labels overrule that."""
    if split_channel(name).kind != "acc":
        return False
    # A stream's name speaks for its columns only where their labels are bare.
    bare = mapping.channels is None and not parse_label(label).kind
    texts = (label, _at(header.types, column), header.type, header.name) if bare else (label,)
    return any(split_variant(text)[1] == "linear" for text in texts)


def _placed(name: str, location: str | None) -> str:
    _, kind, axis = split_channel(name)
    return f"{canonical_location(location)}_{kind}_{axis}" if location and kind in AXES else name


def _extra_of(location: str, name: str) -> str:
    """The name of a channel that is no axis, with its location: every device has a "battery"."""
    return name if split_channel(name).kind or name.startswith(location) else f"{location}_{name}"


def _unit(header: LslHeader, mapping: StreamMapping, column: int, label: str, name: str) -> str:
    """The column's unit, or "" where it needs none."""
    kind = split_channel(name).kind
    if kind in mapping.units or kind in mapping.scale:
        return mapping.units.get(kind) or _SI.get(kind, "")
    unit = _at(header.units, column) or parse_label(label).unit
    if kind not in _SI or unit:
        return unit
    if header.channel_format.startswith("int"):
        raise _unmapped(header, f"sends {kind} as integer counts", scale={kind: 0.001})
    if split_channel(label).location not in LOCATIONS:  # only a canonical label promises SI
        raise _unmapped(header, f"does not name its {kind} unit")
    return ""


def _scale(header: LslHeader, mapping: StreamMapping, kind: str, unit: str) -> float:
    try:
        return unit_scale(kind, unit) * mapping.scale.get(kind, 1.0)
    except ValueError as error:
        raise _unmapped(header, f"has an {error}", scale={kind: 1.0}) from None


def _unmapped(header: LslHeader, problem: str, channels: bool = False, **more: object) -> InputError:
    example: dict[str, object] = {}
    if channels:
        kind = kind_of(header.type) or kind_of(header.name)
        kinds = [kind] if kind in AXES and header.channel_count < 6 else ["acc", "gyr"]
        names = [name[1:] for kind in kinds for name in sensor_channels("", kind)][: header.channel_count]
        if header.channel_count > _LISTED_COLUMNS:
            example["columns"] = list(range(len(names)))
        else:
            names += [""] * (header.channel_count - len(names))
        example |= {"channels": names, "location": "wrist"}
    example |= {"units": {"acc": "g", "gyr": "deg/s"}} | more
    return InputError(
        f"{header} {problem}, so it is not read. Put this at the top of the --config file, with the sender's "
        f"own values (or with ignore = true): {snippet(header, **example)}"
    )
