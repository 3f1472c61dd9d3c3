"""The top of a table: its delimiter, its header among title lines, its units, and what each column holds."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Literal

from algorithms.sensors.channels import LOCATIONS, split_channel
from algorithms.sensors.labels import (
    UNNAMED,
    canonical_channel,
    canonical_location,
    kind_of,
    look_up,
    parse_label,
    split_unit,
)
from algorithms.sensors.units import is_unit, kinds_in
from replay.errors import InputError
from replay.formats.common.columns import Column
from replay.formats.table.cells import decimal_mark, is_number, number
from replay.formats.table.dates import is_clock, is_date
from replay.options import ReadOptions
from replay.text_files import open_text

Role = Literal["value", "time", "clock", "date", "marker", "sensor", "text"]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEAD_LINES = 300
_DATA_RUN = 30
_LONGEST_LINE = 100_000
_MARKER = re.compile(
    r"((marker|event|label|annotation|note|comment|remark|trigger|tag|activity|phase|task)s?(name|text|type)?)+"
)
_SENSOR = re.compile(r"(sensor|device|imu|location|placement|position)(id|name|type|location)?")
_COUNTS = re.compile(r"(raw|adc)? ?(counts?|lsb|bits?|ticks)|raw|adc|a\.?u\.?", re.I)
_AMOUNT = re.compile(r"(?<![\w^/-])\d[\d.,]* ?[^\s,;]*")
_PLAINLY_UNIT = re.compile(r"/|dps|^m?g$")
_RATE = re.compile(
    r"(?:rate|freq\w*|\bfs\b)\W{0,6}(?:hz\W{0,6})?(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?hz\b", re.I
)


@dataclass(frozen=True)
class TableHeader:
    """How to read a table's rows: its delimiter and decimal mark, and each column's channel and role.

    `skip` lines come before the data. `decimal` is "" if either mark may follow. Of the roles, a "time" is a
    number, a "clock" is text such as 12:00:00.010, a "sensor" says whose row it is, and "text" is left out.
    """

    delimiter: str
    decimal: str
    skip: int
    columns: tuple[Column, ...]
    roles: tuple[Role, ...]
    rate_hz: float | None  # if a title line gives one
    day_first: bool | None = None  # in dates such as 01/02/2024; None if that is not known
    timezone: str | None = None  # of dates that name none
    second_pass: frozenset[float] = frozenset()  # see `LocalClock`

    def having(self, *roles: Role) -> list[int]:
        """The numbers of the columns in these roles."""
        return [i for i, role in enumerate(self.roles) if role in roles]


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each row."""
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def guess_header(path: Path, sensor: str, options: ReadOptions) -> TableHeader:
    """The header, worked out from the first lines. `sensor` stands in where a label names none."""
    with open_text(path) as file:
        lines = [line for _ in range(_HEAD_LINES) if (line := file.readline(_LONGEST_LINE))]
    if not any(line.strip() for line in lines):
        raise InputError("the file is empty")
    if any("\0" in line.rstrip("\0") for line in lines[:3]):
        raise InputError("not a recording in a known format: CSV or TSV text, HDF5, XDF or .mat")
    if len(lines[0]) == _LONGEST_LINE:
        raise InputError("its lines are too long for a recording; a CIMAP table goes to `kinestream cimap`")
    lines = _unwrapped(lines)
    marks = [mark for mark in _DELIMITERS if any(mark in line for line in lines)] or [","]
    tables = {mark: [next(split_lines([line.lstrip("#%/")], mark), []) for line in lines] for mark in marks}
    delimiter = max(tables, key=lambda mark: _delimiter_score(tables[mark]))
    rows = [[cell.strip().strip("\ufeff") for cell in row] for row in tables[delimiter]]
    rows = rows[: _rows_to_inspect(rows)]
    top, skip = _find_header(rows)
    data = [row for row in rows[skip:] if _is_data(row)]
    if top is None:
        if not any(re.match(r"column\W?\d", name, re.I) for name in options.map):
            raise InputError(
                "no header names the columns: add one, or name them as in "
                "--map column1=time_s --map column2=wrist_gyr_x"
            )
        labels, units = [""] * len(data[0]), []
    else:
        labels = _labels(rows, top, kind_of(sensor) or kind_of(path.name))
        units = _units(rows[top + 1 : skip]) or _units(rows[max(top - 1, 0) : top], least=3)
        if _has_row_names(labels, data):
            labels, units = ["", *labels], units and ["", *units]
    if kind_of(sensor):  # as in "Wrist Gyroscope"
        sensor = parse_label(f"{sensor} x").sensor or UNNAMED
    columns = [_column(i, label, units[i : i + 1], sensor, options) for i, label in enumerate(labels)]
    titles = lines[: top or 0]
    columns = _with_title_units(columns, titles)
    cells = [[row[i] for row in data if row[i : i + 1] not in ([], [""])] for i in range(len(columns))]
    roles = [_role(column, cells[i], options) for i, column in enumerate(columns)]
    timed = options.rate_hz or "time" in roles or "clock" in roles
    for column, role, below in zip(columns, roles, cells, strict=True):
        if role == "text" and parse_label(column.label).kind == "time" and not timed:
            raise InputError(f"{below[0][:40]!r} in column {column.label!r} is neither a number nor a time")
    if any(parse_label(column.label).sensor for column in columns if split_channel(column.channel).kind):
        roles = ["text" if role == "sensor" else role for role in roles]  # the labels have said it
    numeric = (cell for i, role in enumerate(roles) if role in ("value", "time") for cell in cells[i])
    rate = _RATE.search("".join(line for line in titles if not re.search("filter|pass|cut", line, re.I)))
    rate_hz = number(rate[1] or rate[2]) if rate else None
    return TableHeader(delimiter, decimal_mark(numeric), skip, tuple(columns), tuple(roles), rate_hz or None)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if number(cell) is None or is_number(cell)]
    return bool(filled) and _count_values(filled) >= min(len(filled) / 2, 3)


def _count_values(cells: list[str]) -> int:
    return sum(is_number(cell) or is_clock(cell) for cell in cells)


def _unwrapped(lines: list[str]) -> list[str]:
    """The lines, with those of a row whose quoted cells wrap moved onto its last one."""
    lines = list(lines)
    for at in range(len(lines) - 1):
        if (
            lines[at].count('"') % 2
            and re.match(r'[^"]*"[,;|\t\n]', lines[at + 1])
            and not lines[at + 1].startswith('"')
        ):
            lines[at : at + 2] = "", f"{lines[at].rstrip()} {lines[at + 1]}"
    return lines


def _rows_to_inspect(rows: list[list[str]]) -> int:
    """How many rows to judge by: up to a run of data longer than any among title lines."""
    run = 0
    for at, row in enumerate(rows):
        if any(row):
            run = run + 1 if _is_data(row) else 0
        if run == _DATA_RUN:
            return at + 1
    return len(rows)


def _delimiter_score(rows: list[list[str]]) -> tuple[bool, int]:
    """How well a delimiter splits: first whether the header has as many cells as the data, then how many."""
    last = [row for row in rows if any(row)][-9:]
    numeric = sorted(map(_count_values, last)) or [0]
    width = max((len(row) for row in last), default=0)
    headed = numeric[-1] > 1 and any(len(row) >= max(width - 1, 2) and not _is_data(row) for row in rows)
    return headed, numeric[len(numeric) // 2]


def _known_labels(row: list[str]) -> int:
    return sum(bool(parse_label(cell).kind) for cell in row if len(cell) < 200 and not is_number(cell))


def _find_header(rows: list[list[str]]) -> tuple[int | None, int]:
    """The header's row, and the first row of data. Title lines may hold numbers too."""
    data = [_is_data(row) and not _known_labels(row) for row in rows]
    if not any(data):
        raise InputError("there are no rows of numbers")
    last = len(data) - data[::-1].index(True) - 1
    width = sum(map(bool, rows[last]))
    texts = [i for i in range(last) if not data[i] and 2 * sum(map(bool, rows[i])) > min(width, 3)]
    if not texts:
        return None, data.index(True)
    top = max(
        texts, key=lambda i: (_known_labels(rows[i]), not _units([rows[i]]), sum(map(bool, rows[i])), -i)
    )
    skip = data.index(True, top)
    return top, skip


def _units(rows: list[list[str]], least: int = 1) -> list[str]:
    """The cells of the row of units, if one of these is that."""
    for row in rows:
        cells = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in row]
        if sum(bool(kinds_in(cell) or _COUNTS.fullmatch(cell)) for cell in cells) >= least:
            return ["" if cell == "-" else cell for cell in cells]
    return []


def _with_title_units(columns: list[Column], titles: list[str]) -> list[Column]:
    """Sensors without a unit take the one in a line such as "Units: g, deg/s", if it names only one."""
    lines = (line for line in titles if re.search(r"\bunits?\b", line, re.I))
    # After a number it is a range or a resolution, which says nothing of the values.
    words = {word for line in lines for word in re.split(r"""[\s,;:=|()\[\]"']+""", _AMOUNT.sub(" ", line))}
    for kind in ("acc", "gyr"):
        if len(named := [word for word in words if is_unit(kind, word) and _PLAINLY_UNIT.search(word)]) == 1:
            mine = [split_channel(column.channel).kind == kind for column in columns]
            if not any(column.unit for column in compress(columns, mine)):
                columns = [c._replace(unit=named[0]) if m else c for c, m in zip(columns, mine, strict=True)]
    return columns


def _has_row_names(labels: list[str], data: list[list[str]]) -> bool:
    """Whether the rows are numbered in a column that the header lacks, as R writes them."""
    longer = all(len(row) == len(labels) + 1 and row[-1] for row in data)
    return longer and [row[0] for row in data] == [str(n) for n in range(1, len(data) + 1)]


def _labels(rows: list[list[str]], top: int, kind_of_all: str) -> list[str]:
    """The header's cells, completed by a row of sensor names above them or by the kind of all."""
    labels = list(rows[top])
    above = rows[top - 1] if top and len(rows[top - 1]) > 1 else []
    sensor = ""
    for i, label in enumerate(labels):
        if above[i : i + 1] not in ([], [""]):  # a merged cell is saved in its first column only
            spans = i > 0 or canonical_location(above[0]) in LOCATIONS
            sensor = above[i] if spans and not above[0].endswith(":") else ""
        if split_unit(label)[0].lower() in ("x", "y", "z"):
            label = f"{sensor if kind_of(sensor) else kind_of_all} {label}".strip()
        named, kind, _, _ = parse_label(label)
        placed = sensor and not named and kind not in ("", "time") and not kind_of(sensor)
        twice = rows[top].count(rows[top][i]) > 1
        if placed and (twice or canonical_location(sensor) in LOCATIONS):
            label = f"{sensor} {label}"
        labels[i] = label
    return labels


def _column(i: int, label: str, below: list[str], sensor: str, options: ReadOptions) -> Column:
    label = label or f"column{i + 1}"
    name, unit = split_unit(label)
    outright = look_up(label, options.map) or look_up(name, options.map) or ""
    if parse_label(outright).kind:
        unit = unit or parse_label(outright).unit
    channel, unit = canonical_channel(label, options.map, sensor), unit or "".join(below)
    if not split_channel(channel).kind and _PLAINLY_UNIT.search(unit):  # "Wrist X (°/s)"
        by_unit = (canonical_channel(f"{name} {kind}", options.map, sensor) for kind in kinds_in(unit))
        channel = next((each for each in by_unit if split_channel(each).location in LOCATIONS), channel)
    return Column(channel, name if split_channel(channel).kind else label, unit)


def _role(column: Column, cells: list[str], options: ReadOptions) -> Role:
    name = re.sub(r"[\W_]", "", split_unit(column.label)[0]).lower()
    numeric = 2 * sum(number(cell) is not None for cell in cells) >= len(cells)
    if split_channel(column.channel).kind:
        return "value"
    if not numeric and 2 * sum(map(is_date, cells[:5])) > len(cells[:5]):
        return "date"
    if options.time is None:
        timed = parse_label(column.channel).kind == "time" or bool(
            re.search("time(?!r|out|zone)", name) and (is_unit("time", column.unit) or "timestamp" in name)
        )
    else:
        timed = bool(look_up(column.label, {options.time: "it"}) or look_up(name, {options.time: "it"}))
    if numeric and timed:
        return "time"
    if not numeric and (timed or options.time is None) and any(map(is_clock, cells[:5])):
        return "clock"
    if _MARKER.fullmatch(name):
        return "marker"
    if _SENSOR.fullmatch(name) and (not numeric or "id" in name or name in ("sensor", "device", "imu")):
        return "sensor"
    return "value" if numeric else "text"
