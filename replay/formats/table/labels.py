"""A header of several rows, as one label, unit and rate for each column."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from algorithms.sensors.labels import kind_of, look_up, parse_label, split_unit
from algorithms.sensors.units import is_unit, kinds_in
from algorithms.sensors.variants import split_variant
from replay.formats.common.columns import BARE_AXIS, PLAINLY_UNIT
from replay.formats.common.places import bare_place
from replay.formats.table.cells import number
from replay.formats.table.head import Head, units_row

_AMOUNT = re.compile(r"(?<![\w^/-])\d[\d.,]* ?[^\s,;]*")
_RATE = re.compile(r"(-?[\d.,]+) ?hz", re.I)
_WORD_AND_AXIS = re.compile(r"([^\W\d_]+) ([xyzXYZ])")
_SETTING = re.compile(r"(?i)sensor\s+mode")  # as in Trigno Discover
_ID = re.compile(r"([A-Z]{1,3}-)?\d+")
_SERIAL = re.compile(r"\s*\(\d+\)$")


class Labels(NamedTuple):
    """For each column: its label, its unit or "", and its own rate in Hz or None."""

    names: list[str]
    units: list[str]
    rates_hz: list[float | None]


def join_rows(head: Head, kind_of_all: str, sensor_map: Mapping[str, str], grouped: bool = False) -> Labels:
    """The labels, completed by the rows around them.

    `kind_of_all` is what the file's name says that bare axes measure. If the row above is known to name the
    sensors, it is `grouped`; otherwise it counts only where it names a place, or tells equal labels apart.
    """
    names, below = list(head.labels) or [""] * len(head.data[0]), list(head.below)
    if axes := _take(below, r"[xyzws]", needs="x"):
        names = [f"{name} {axis}".strip() for name, axis in _aligned(spanning(names, len(axes)), axes)]
    if marks := _take(below, r"(un)?cal|raw", needs="cal"):
        names = [f"{name} {mark}".strip() for name, mark in _aligned(names, marks)]
    rates = _take(below, _RATE.pattern)
    units = units_row(below) or units_row(head.above[-1:], least=3)
    if _has_row_names(names, head.data):
        names, units = ["", *names], units and ["", *units]
    units, rates = ([cell for _, cell in _aligned(names, row)][: len(names)] for row in (units, rates))
    for i, name in enumerate(names):
        if _RATE.fullmatch((split := split_unit(name))[1]):  # "EMG 1 (1259Hz)"
            names[i], rates[i] = split
    names = _with_groups(names, units, head, kind_of_all, sensor_map, grouped)
    rates_hz = [number(found[1]) if (found := _RATE.fullmatch(rate)) else None for rate in rates]
    return Labels(
        [name or f"column{i + 1}" for i, name in enumerate(names)],
        _with_title_units(names, units, head.titles),
        [rate if rate and rate > 0 else None for rate in rates_hz],
    )


def _take(rows: list[list[str]], form: str, needs: str = "") -> list[str]:
    """Remove and return the first row whose filled cells mostly have this form, and one is `needs`."""
    for row in rows:
        filled = [cell.lower() for cell in row if cell]
        fitting = sum(bool(re.fullmatch(form, cell)) for cell in filled)
        if fitting > 0.75 * len(filled) and (not needs or needs in filled):
            rows.remove(row)
            return row
    return []


def _aligned(a: list[str], b: list[str]) -> list[tuple[str, str]]:
    width = max(len(a), len(b))
    return list(zip(a + [""] * (width - len(a)), b + [""] * (width - len(b)), strict=True))


def spanning(row: list[str], width: int) -> list[str]:
    """Each cell also in the empty ones after it: a merged cell is saved in its first column only."""
    cells: list[str] = []
    for cell, _ in _aligned(row, [""] * width):
        cells.append(cell or "".join(cells[-1:]))
    return cells


def _has_row_names(labels: list[str], data: list[list[str]]) -> bool:
    """Whether the rows are numbered in a column that the header lacks, as R writes them."""
    longer = all(len(row) == len(labels) + 1 and row[-1] for row in data)
    return longer and [row[0] for row in data] == [str(n) for n in range(1, len(data) + 1)]


def _group_row(above: list[list[str]], width: int) -> tuple[list[str], bool]:
    """The name above each column, and whether a row of each sensor's settings shows that it is one."""
    filled = [row for row in above if any(row)]
    settings = len(filled) > 1 and any(map(_SETTING.match, filled[-1]))
    row = list(filled[-2] if settings else above[-1]) if filled else []
    if not row or row[0].endswith(":") or (len(row) == 1 and not settings):
        return [""] * width, False
    if not (settings or bare_place(row[0]) or row[0] in row[1:]):  # the corner may hold a title
        row[0] = ""
    places = [i for i, cell in enumerate(row) if cell]
    for first, second in pairwise(places):
        if _ID.fullmatch(row[first]) and not _ID.fullmatch(row[second]) and second - first <= 3:
            row[first], row[second] = row[second], ""  # a serial number, and the label after it
    short = [_SERIAL.sub("", cell) for cell in row]
    return spanning(
        short if len(set(short)) == len(set(row)) else [re.sub("[()]", "", cell) for cell in row], width
    ), settings


def _with_groups(
    names: list[str],
    units: list[str],
    head: Head,
    kind_of_all: str,
    sensor_map: Mapping[str, str],
    grouped: bool,
) -> list[str]:
    """The labels, with the kind for those that are bare axes and the sensor for those that name none."""
    groups, certain = _group_row(head.above, len(names))
    columns = zip(names, units, groups, strict=False)
    completed = [_with_kind(name, unit, group, kind_of_all, sensor_map) for name, unit, group in columns]
    counts = Counter(completed)
    for i, (name, group) in enumerate(zip(completed, groups, strict=False)):
        named, kind, _, _ = parse_label(split_variant(name)[0])
        if not group or kind in ("", "time") or group in name or re.search(r"[^\W\d_]", named):
            continue
        a_device = bool(kind_of(group)) and not certain  # such as "Imported EMG - Sensor 1"
        placed = bare_place(group) or look_up(group, sensor_map)
        if counts[name] > 1 or certain or placed or (grouped and not (a_device and kind == "emg")):
            completed[i] = f"{_without_kind(group, kind)}: {name}"
    return completed


def _with_kind(name: str, unit: str, group: str, kind_of_all: str, sensor_map: Mapping[str, str]) -> str:
    """The label of an axis, with the kind that the name above it or the file's name gives."""
    plain, own_unit = split_unit(name)
    unit = own_unit or unit
    kinds = kinds_in(unit) if PLAINLY_UNIT.search(unit) else []
    if worded := _WORD_AND_AXIS.fullmatch(plain):  # "Rotation x (rad/s)" in Gyroscope.csv
        means_more = (
            kind_of(split_variant(plain)[0]) or bare_place(worded[1]) or look_up(worded[1], sensor_map)
        )
        return f"{kind_of_all} {worded[2]} ({unit})" if kind_of_all in kinds and not means_more else name
    if not BARE_AXIS.fullmatch(plain) or is_unit("time", unit):
        return name
    said = group if kind_of(split_variant(group)[0]) else kind_of_all
    if not kinds or kind_of(split_variant(said)[0]) in kinds:
        return f"{said} {name}".strip()
    return f"{kinds[0]} {name}" if group else name


def _without_kind(group: str, kind: str) -> str:
    """The sensor in "Left foot - gyro", which stands above that sensor's gyroscope."""
    if kind != "emg" and (parts := [part for part in group.split(" - ") if not kind_of(part)]):
        return " - ".join(parts)
    read = parse_label(f"{split_variant(group)[0]} x")
    return read.sensor if read.kind == kind != "emg" and read.sensor else group


def _with_title_units(names: list[str], units: list[str], titles: list[str]) -> list[str]:
    """Sensors without a unit take the one in a line such as "Units: g, deg/s", if it names only one."""
    lines = (line for line in titles if re.search(r"\bunits?\b", line, re.I))
    # After a number it is a range or a resolution, which says nothing of the values.
    words = {word for line in lines for word in re.split(r"""[\s,;:=|()\[\]"']+""", _AMOUNT.sub(" ", line))}
    read = [parse_label(name) for name in names]
    for kind in ("acc", "gyr"):
        named = [word for word in words if is_unit(kind, word) and PLAINLY_UNIT.search(word)]
        mine = [i for i, label in enumerate(read) if label.kind == kind]
        if len(named) == 1 and not any(units[i] or read[i].unit for i in mine):
            units = [named[0] if i in mine else unit for i, unit in enumerate(units)]
    return units
