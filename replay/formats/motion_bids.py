"""Motion-BIDS: a table of bare numbers, `*_motion.tsv`, whose columns `*_channels.tsv` describes."""

import json
import re
from dataclasses import replace

from replay.errors import InputError
from replay.formats import table
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.common.source import FileSource
from replay.formats.table.cells import number
from replay.formats.table.head import read_head
from replay.formats.table.header import TableHeader, make_header
from replay.formats.table.labels import Labels
from replay.formats.table.side_files import LONGEST_SIDE_FILE, side_table
from replay.options import ReadOptions

_NAME = re.compile(r"(.*)_motion\.tsv(\.gz)?")
_KINDS = {"ACCEL": "acc", "ACC": "acc", "GYRO": "gyr", "ANGVEL": "gyr", "MAGN": "mag"}


def recognises(file: InputFile) -> bool:
    """Whether it is named as the standard asks, and has its channels beside it."""
    return _beside(file, "channels.tsv") is not None


def read(file: InputFile, contents: Contents) -> None:
    """Add the table's channels."""
    table.read(file, contents, _header)


def _beside(file: InputFile, ending: str) -> FileSource | None:
    name = _NAME.fullmatch(file.path.name)
    return file.source.beside(f"{name[1]}_{ending}") if name else None


def _header(file: InputFile, sensor: str, options: ReadOptions) -> TableHeader:
    head, channels = read_head(file.source), side_table(_beside(file, "channels.tsv"))
    by_name = {channel.get("name"): channel for channel in channels}
    if head.labels and all(label in by_name for label in head.labels):  # before version 1.9 it had a header
        channels = [by_name[label] for label in head.labels]
    width = max(i for row in head.data for i, cell in enumerate(row, 1) if cell)
    if not width <= len(channels) <= max(map(len, head.data)):
        raise InputError(f"it has {width} columns, but its channels.tsv lists {len(channels)}")
    names = [_label(channel, channels) for channel in channels]
    units = [channel.get("units", "").replace("n/a", "") for channel in channels]
    header = make_header(replace(head, labels=names), Labels(names, units, []), sensor, options)
    rates = (number(channel.get("sampling_frequency", "")) for channel in channels)
    rate_hz = next((rate for rate in (*_stated_rates(file), *rates) if rate and rate > 0), None)
    return replace(header, rate_hz=rate_hz)


def _label(channel: dict[str, str], channels: list[dict[str, str]]) -> str:
    """A label for this row of channels.tsv. One of another type must not pass for a sensor's."""
    name, type = channel.get("name", ""), channel.get("type", "").upper()
    point, axis = channel.get("tracked_point", "n/a"), channel.get("component", "").lower()
    if type == "LATENCY":
        return "time"
    if type not in _KINDS:
        return name if type in ("", "MISC", "EMG") else f"{point} {type.lower()}{channels.index(channel) + 1}"
    if axis not in ("x", "y", "z"):
        return name
    return f"{_KINDS[type]} {axis}" if point == "n/a" else f"{point}: {_KINDS[type]} {axis}"


def _stated_rates(file: InputFile) -> list[float]:
    """From `*_motion.json`: the rate that was measured, and the one that was set."""
    source = _beside(file, "motion.json")
    if source is None:
        return []
    try:
        with source.open_text() as text:
            about = json.loads(text.read(LONGEST_SIDE_FILE))
        rates = [about.get(key) for key in ("SamplingFrequencyEffective", "SamplingFrequency")]
    except (ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{source.path.name} beside it is not a JSON object ({error})") from None
    return [rate for rate in rates if isinstance(rate, int | float)]
