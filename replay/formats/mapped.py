"""HDF5 and .mat files of any layout, through the `files.datasets` setting."""

from collections.abc import Mapping
from typing import Any

from algorithms.sensors.channels import AXES
from algorithms.sensors.labels import canonical_channel, parse_label, split_unit
from replay.errors import InputError
from replay.formats.common.arrays import ArrayChannels, add_arrays, count_rows, read_rows, text_of
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.common.time_unit import time_scale


def recognises(file: InputFile) -> bool:
    """Whether the user has said what the arrays hold."""
    return bool(file.options.datasets)


def read(file: InputFile, contents: Contents) -> None:
    """Add the mapped arrays. Each is timed by the nearest array of stamps that has its length."""
    with file.open_arrays() as arrays:
        _read_arrays(file, arrays, contents)


def _read_arrays(file: InputFile, arrays: Any, contents: Contents) -> None:
    options = contents.options
    meanings = options.datasets | ({options.time: "time"} if options.time else {})
    if absent := [name for name in meanings if name not in arrays]:
        raise InputError(f"files.datasets names {absent[0]!r}, which is not in the file")
    clocks = {name: text for name, text in meanings.items() if parse_label(text).kind == "time"}
    streams: dict[tuple[str | None, int], list[ArrayChannels]] = {}
    for name, meaning in meanings.items():
        if name not in clocks:
            part = ArrayChannels(name, _columns(name, meaning, _unit_of(arrays[name]), options.map))
            rows = count_rows(arrays[name], name, len(part.columns))
            fitting = [clock for clock in clocks if count_rows(arrays[clock], clock, 1) == rows]
            if not fitting and not options.rate_hz:
                raise InputError(f'nothing times {name}: add --rate HZ, or map its stamps to "time"')
            clock = max(
                fitting, key=lambda clock: len({*clock.split("/")} & {*name.split("/")}), default=None
            )
            streams.setdefault((clock, rows), []).append(part)
    for (clock, _), parts in streams.items():
        per_second = options.rate_hz or 1.0
        if clock:
            column = Column("time", clock, parse_label(clocks[clock]).unit or _unit_of(arrays[clock]))
            first = read_rows(arrays[clock], 1, 0, 4000)[:, 0]
            per_second = 1 / time_scale(column, first, contents)
        add_arrays(contents, file, parts, clock, per_second)


def _unit_of(array: Any) -> str:
    attributes = getattr(array, "attrs", {})
    return next((text_of(attributes[key]) for key in attributes if key.lower() in ("unit", "units")), "")


def _columns(array: str, meaning: str, unit: str, sensor_map: Mapping[str, str]) -> tuple[Column, ...]:
    """The channels in "wrist_acc (g), wrist_gyr (deg/s), battery": a sensor stands for all its axes."""
    columns = []
    for entry in meaning.split(","):
        name, named_unit = split_unit(entry)
        kind = "" if parse_label(name).kind else parse_label(f"{name}_x").kind
        for label in [f"{name}_{axis}" for axis in AXES[kind]] if kind in AXES else [name]:
            columns.append(
                Column(canonical_channel(label, sensor_map), f"{name} in {array}", named_unit or unit)
            )
    return tuple(columns)
