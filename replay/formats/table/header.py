"""How to read a table's rows: what each column holds, and what times them."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from algorithms.sensors.channels import split_channel
from algorithms.sensors.labels import UNNAMED, kind_of, look_up, parse_label, split_unit
from algorithms.sensors.units import is_unit
from replay.errors import InputError, NoSamplesError
from replay.formats.common.columns import BARE_AXIS, Column, name_columns
from replay.formats.table.cells import decimal_mark, number
from replay.formats.table.counter import CounterRule, counter_named
from replay.formats.table.dates import is_clock, is_date
from replay.formats.table.head import Head
from replay.formats.table.labels import Labels
from replay.options import ReadOptions

Role = Literal["value", "time", "clock", "date", "marker", "sensor", "text"]

_MARKER = re.compile(
    r"((marker|event|label|annotation|note|comment|remark|trigger|tag|activity|phase|task)s?(name|text|type)?)+"
)
_SENSOR = re.compile(r"(sensor|device|imu|location|placement|position)(id|name|type|location)?")
_RATES = [  # a number after its name, and else one before its unit
    re.compile(r"(?i)(?:rate|freq\w*|\bfs\b)\W{0,6}(?:hz\W{0,6})?(\d+(?:[.,]\d+)?) ?(khz)?"),
    re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?(k)?hz\b"),
]
_OTHER_RATE = re.compile(r"(?i)[^,;\t]*(filter(?! ?profile)|pass|cut).*|(baud|bandwidth|bit ?rate)\D*[\d.]+")
_LEAST_COARSE_STAMP = 1e5
_RATE_KEY = re.compile(r"(sampl\w+ ?)?(rate|frequency)( ?\(hz\))?", re.I)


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
    rates_hz: tuple[float | None, ...] = ()  # by column, if each is packed from the top at a rate of its own
    counter: CounterRule | None = None
    shifts: tuple[tuple[float, float], ...] = ()  # from each of these times on, what to add for Unix time
    stop: int | None = None  # the number of lines up to the data's end, if something else follows
    notes: tuple[str, ...] = ()

    def having(self, *roles: Role) -> list[int]:
        """The numbers of the columns in these roles."""
        return [i for i, role in enumerate(self.roles) if role in roles]


def make_header(head: Head, labels: Labels, sensor: str, options: ReadOptions) -> TableHeader:
    """The header of a table with these labels. `sensor` stands in where a label names none."""
    if not head.labels and not any(re.match(r"column\W?\d", name, re.I) for name in options.map):
        raise NoSamplesError(
            "no header names the columns: add one, or name them as in "
            "--map column1=time_s --map column2=wrist_gyr_x"
        )
    if kind_of(sensor) and not look_up(sensor, options.map):  # as in "Wrist Gyroscope"
        sensor = parse_label(f"{sensor} x").sensor or UNNAMED
    columns = name_columns(labels.names, labels.units, sensor, options.map)
    cells = [head.cells(i) for i in range(len(columns))]
    roles = [_role(column, cells[i], options) for i, column in enumerate(columns)]
    timed = options.rate_hz or options.time == "none" or "time" in roles or "clock" in roles
    for column, role, below in zip(columns, roles, cells, strict=True):
        if role == "text" and parse_label(column.label).kind == "time" and not timed:
            raise InputError(f"{below[0][:40]!r} in column {column.label!r} is neither a number nor a time")
    if any(parse_label(column.label).sensor for column in columns if split_channel(column.channel).kind):
        roles = ["text" if role == "sensor" else role for role in roles]  # the labels have said it
    decimal = decimal_mark(
        cell for i, role in enumerate(roles) if role in ("value", "time") for cell in cells[i]
    )
    faulty = [i for i, role in enumerate(roles) if role == "time" and not _keeps_time(cells[i], decimal)]
    for i in faulty:
        if any(
            roles[beside] in ("time", "clock") and beside not in faulty
            for beside in (i - 1, i + 1)
            if 0 <= beside < len(roles)
        ):
            roles[i] = "text"
    # Where the user names the time, only that can be the counter.
    eligible = [i for i, role in enumerate(roles) if role == ("value" if options.time is None else "time")]
    counter = next(
        filter(None, (counter_named(i, _squashed(columns[i])) for i in eligible if cells[i])), None
    )
    if counter and options.time and "time" in options.units:
        counter = None
    elif counter:
        roles[counter.column] = "value"
    return TableHeader(
        head.delimiter,
        decimal,
        head.skip,
        tuple(columns),
        tuple(roles),
        title_rate(head),
        rates_hz=tuple(labels.rates_hz) if any(labels.rates_hz) else (),
        counter=counter,
    )


def title_rate(head: Head) -> float | None:
    """The rate that a title line gives, beside its name or in a row of values under a row of names."""
    text = "".join(_OTHER_RATE.sub("", line) for line in head.titles)
    rates = [number(value) for key, value in title_values(head).items() if _RATE_KEY.fullmatch(key)]
    for found in filter(None, (pattern.search(text) for pattern in _RATES)):
        rates.append((number(found[1]) or 0) * (1000 if found[2] else 1))
    return next((rate for rate in rates if rate and rate > 0), None)


def title_values(head: Head) -> dict[str, str]:
    """The file's second row by the names in its first, as where its settings are a small table on top."""
    if len(head.above) < 2 or len(head.above[0]) < 3 or not all(head.above[0][:3]):
        return {}
    return {name.lower(): value for name, value in zip(*head.above[:2], strict=False)}


def _keeps_time(cells: list[str], decimal: str) -> bool:
    """Whether a time column may be a clock. A latency is none, nor is what a spreadsheet made 1.7E+18."""
    t = np.array([number(cell, decimal) for cell in cells], dtype=float)
    if len(t) > 1 and t[0] == t[-1]:  # coarse stamps stand still for a while
        return t[0] > _LEAST_COARSE_STAMP and "e" not in cells[0].lower()
    return bool(np.count_nonzero(np.diff(t) < 0) <= len(t) / 10)


def _squashed(column: Column) -> str:
    return re.sub(r"[\W_]", "", split_unit(column.label)[0]).lower()


def _role(column: Column, cells: list[str], options: ReadOptions) -> Role:
    name = _squashed(column)
    numeric = 2 * sum(number(cell) is not None for cell in cells) >= len(cells)
    if split_channel(column.channel).kind:
        return "value"
    if not numeric and 2 * sum(map(is_date, cells[:5])) > len(cells[:5]):
        return "date"
    if options.time is None:
        in_time = is_unit("time", column.unit) and bool(
            re.search("time(?!r|out|zone)", name) or BARE_AXIS.fullmatch(name)
        )
        named = parse_label(column.label).kind == "time" or re.search("timestamp|sampletimefine", name)
        timed = bool(cells) and (in_time or bool(named) or parse_label(column.channel).kind == "time")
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
