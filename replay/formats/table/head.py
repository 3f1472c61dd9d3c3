"""The top of a table: its delimiter, and which of its first lines are titles, labels and data."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from algorithms.sensors.labels import parse_label
from algorithms.sensors.units import kinds_in
from replay.errors import NoSamplesError
from replay.formats.common.source import FileSource
from replay.formats.table.cells import is_number, number
from replay.formats.table.dates import is_clock

LONGEST_LINE = 100_000
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEAD_LINES = 300
_DATA_RUN = 30
_COUNTS = re.compile(r"(raw|adc)? ?(counts?|lsb|bits?|ticks)|raw|adc|a\.?u\.?", re.I)


@dataclass(frozen=True)
class Head:
    """A table's first lines, cut into cells. `skip` lines come before the data.

    `labels` is the row that best names the columns, or empty if none does. `above` are the rows before it,
    and `titles` the same as they are written. `below` are the rows between it and the `data`.
    """

    delimiter: str
    skip: int
    titles: list[str]
    above: list[list[str]]
    labels: list[str]
    below: list[list[str]]
    data: list[list[str]]

    def cells(self, column: int) -> list[str]:
        """The first values of a column."""
        return [row[column] for row in self.data if row[column : column + 1] not in ([], [""])]


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each row."""
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def read_head(
    source: FileSource, first: int = 0, stop: int | None = None, labels_begin: str | None = None
) -> Head:
    """The head of the file, or of its lines from `first` to `stop`. A format may know its first label."""
    last = min(first + _HEAD_LINES, first + _HEAD_LINES if stop is None else stop)
    with source.open_text() as file:
        lines = list(islice(iter(lambda: file.readline(LONGEST_LINE), ""), first, last))
    if not any(line.strip() for line in lines):
        raise NoSamplesError("the file is empty")
    if any("\0" in line.rstrip("\0") for line in lines[:3]):
        raise NoSamplesError("not a recording in a known format: it is neither text nor a device's file")
    if len(lines[0]) == LONGEST_LINE:
        raise NoSamplesError(
            "its lines are too long for a recording; a CIMAP table goes to `kinestream cimap`"
        )
    lines = _unwrapped(lines)
    marks = [mark for mark in _DELIMITERS if any(mark in line for line in lines)] or [","]
    tables = {mark: [_cells(line, mark) for line in lines] for mark in marks}
    delimiter = max(tables, key=lambda mark: _delimiter_score(tables[mark]))
    rows = [[cell.strip().strip("\ufeff") for cell in row] for row in tables[delimiter]]
    rows = rows[: _rows_to_inspect(rows)]
    top, skip = _find_header(rows, labels_begin)
    data = [row for row in rows[skip:] if _is_data(row)]
    if top is None:
        return Head(delimiter, first + skip, lines[:skip], rows[:skip], [], [], data)
    return Head(delimiter, first + skip, lines[:top], rows[:top], rows[top], rows[top + 1 : skip], data)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(split_lines([line.lstrip("#%/")], delimiter), [])
    except csv.Error:  # a carriage return or a zero byte, as in a picture
        return [line]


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


def _delimiter_score(rows: list[list[str]]) -> tuple[bool, int, int]:
    """How well a delimiter splits: whether a header is as wide as the data, the values, the known labels."""
    last = [row for row in rows if any(row)][-9:]
    numeric = sorted(map(_count_values, last)) or [0]
    width = max((len(row) for row in last), default=0)
    has_data = numeric[-1] > 1 and any(map(_is_data, last))
    headed = has_data and any(len(row) >= max(width - 1, 2) and not _is_data(row) for row in rows)
    return headed, numeric[len(numeric) // 2], max(map(_known_labels, rows[: 2 * _DATA_RUN]))


def _known_labels(row: list[str]) -> int:
    return sum(bool(parse_label(cell).kind) for cell in row if len(cell) < 200 and not is_number(cell))


def _find_header(rows: list[list[str]], labels_begin: str | None) -> tuple[int | None, int]:
    """The header's row, and the first row of data. Title lines may hold numbers too."""
    data = [_is_data(row) and not _known_labels(row) for row in rows]
    if not any(data):
        raise NoSamplesError("there are no rows of numbers")
    last = len(data) - data[::-1].index(True) - 1
    width = sum(map(bool, rows[last]))
    texts = [i for i in range(last) if not data[i] and 2 * sum(map(bool, rows[i])) > min(width, 3)]
    texts = [i for i in range(last) if rows[i][:1] == [labels_begin]][:1] or texts
    named = max((_known_labels(rows[i]) for i in texts), default=0)
    if any(_known_labels(row) > max(named, 2) for row in rows[last:]):  # those numbers were in the titles
        raise NoSamplesError("there are no rows of numbers")
    if not texts:
        return None, data.index(True)
    top = max(
        texts, key=lambda i: (_known_labels(rows[i]), not units_row([rows[i]]), sum(map(bool, rows[i])), -i)
    )
    skip = data.index(True, top + 1)
    return top, skip


def units_row(rows: list[list[str]], least: int = 1) -> list[str]:
    """The cells of the row of units, if one of these is that."""
    for row in rows:
        cells = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in row]
        if sum(bool(kinds_in(cell) or _COUNTS.fullmatch(cell)) for cell in cells) >= least:
            return ["" if cell == "-" else cell for cell in cells]
    return []
