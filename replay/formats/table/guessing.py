"""A table's header, worked out from its first lines."""

import re

from algorithms.sensors.labels import kind_of
from algorithms.sensors.variants import split_variant
from replay.formats.common.input_file import InputFile
from replay.formats.table.head import Head, read_head
from replay.formats.table.header import TableHeader, make_header
from replay.formats.table.labels import join_rows
from replay.formats.table.makers import find_maker, with_usual_units
from replay.formats.table.phones import with_side_files
from replay.options import ReadOptions


def guess_header(file: InputFile, sensor: str, options: ReadOptions) -> TableHeader:
    """The header of any table. `sensor` stands in where a label names none."""
    return header_of(read_head(file.source), file, sensor, options)


def header_of(
    head: Head, file: InputFile, sensor: str, options: ReadOptions, grouped: bool = False
) -> TableHeader:
    """The header for this head, which a vendor's format may have mended. See `join_rows` for `grouped`."""
    maker = find_maker(head, file)
    head = maker.relabel(head, file)
    labels = join_rows(head, _signal_in(sensor) or _signal_in(file.path.name), options.map, grouped)
    return with_side_files(with_usual_units(make_header(head, labels, sensor, options), maker), file)


def _signal_in(name: str) -> str:
    """The words for the signal that a name mentions, such as "linear acc" for "Linear Accelerometer.csv"."""
    plain, variant = split_variant(name)
    words = {"derived": "earth", "high_range": "high g"}.get(variant, re.sub("_", " ", variant))
    return f"{words} {kind_of(plain)}".strip() if kind_of(plain) else ""
