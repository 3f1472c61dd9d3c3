"""The body of a table, a block of rows at a time."""

import csv
import io
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress, repeat
from typing import TextIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from replay.errors import InputError
from replay.formats.common.source import FileSource
from replay.formats.table.cells import numbers
from replay.formats.table.dates import DateReader, proves_day_first
from replay.formats.table.head import LONGEST_LINE, split_lines
from replay.formats.table.header import TableHeader
from replay.timing.local_clock import LocalClock

_BLOCK_CHARS = 500_000
_LONGEST_CELL_LINES = 50
_LINES_COMPARED = 1000
_NUMBERS = msgspec.json.Decoder(tuple[float, ...])
_PIECE_BYTES = 32_000  # Python's floats for so much text stay in the processor's cache
_PADDING = str.maketrans("\0\u00a0", "  ")


@dataclass
class Rows:
    """A block of rows. `values` has every column, with NaN for text; `texts` has markers and sensors."""

    values: Floats
    texts: dict[int, Sequence[str]] = field(default_factory=dict)

    def where(self, keep: NDArray[np.bool_]) -> "Rows":
        """Only these rows."""
        return Rows(self.values[keep], {i: list(compress(cells, keep)) for i, cells in self.texts.items()})


class RowReader:
    """One pass over the table. Afterwards `notes` tell what was passed over."""

    def __init__(self, source: FileSource, header: TableHeader) -> None:
        self._source, self._header = source, header
        self._dates = {i: DateReader(header.day_first) for i in header.having("clock")}
        self._clocks: dict[tuple[int, str], LocalClock] = {}  # by column, and the sensor that a row names
        self._sensors = [i for i, column in enumerate(header.columns) if split_channel(column.channel).kind]
        self._line = header.skip  # lines before the current block
        self._notes: dict[str, str] = {}

    @property
    def notes(self) -> list[str]:
        """A line on the first case of each kind."""
        guesses = [reader.guessed for reader in self._dates.values() if reader.guessed]
        local = [note for clock in self._clocks.values() for note in clock.notes]
        return [*self._notes.values(), *(guesses if self._day_first() is None else []), *local]

    @property
    def assumed_utc(self) -> bool:
        """Whether there are clock times whose zone neither the table nor the options name."""
        return not self._header.timezone and any(not reader.zoned for reader in self._dates.values())

    @property
    def corrected_header(self) -> TableHeader | None:
        """The header to read the table with again, if later rows showed that earlier ones were misdated."""
        day_first = self._day_first()
        if day_first is not None and not all(each.agrees_with(day_first) for each in self._dates.values()):
            return replace(self._header, day_first=day_first)
        found = {wall for clock in self._clocks.values() for wall in clock.second_pass}
        if found - self._header.second_pass:
            return replace(self._header, second_pass=frozenset(found))
        return None

    def _day_first(self) -> bool | None:
        if self._header.day_first is not None:
            return self._header.day_first
        return proves_day_first([date for reader in self._dates.values() for date in reader.dates])

    def __iter__(self) -> Iterator[Rows]:
        with self._source.open_text() as file:
            for _ in range(self._header.skip):
                file.readline(LONGEST_LINE)
            while text := self._next_text(file):
                if rows := self._parse_numbers(text):
                    self._line += len(rows.values)
                elif lines := self._lines(text, file):
                    rows = self._parse_plain(lines) or self._parse_mixed(lines)
                    self._line += len(lines)
                else:
                    return
                if len(rows.values):
                    yield rows

    def _next_text(self, file: TextIO) -> str:
        text = file.read(_BLOCK_CHARS)
        rest = file.readline(LONGEST_LINE)
        # A logger may fill what it did not write with zeros.
        if len(rest) == LONGEST_LINE and rest.strip("\0"):
            line = self._line + text.count("\n") + 1
            raise InputError(f"line {line} has over {LONGEST_LINE} characters")
        return text + rest

    def _lines(self, text: str, file: TextIO) -> list[str]:
        """The text's lines of data, and those that follow if it ends within a cell."""
        lines = io.StringIO(text, newline="\n").readlines()
        if self._header.stop is not None:
            del lines[max(self._header.stop - self._line, 0) :]
        quotes = sum(line.count('"') for line in lines if '"' in line)
        for _ in range(_LONGEST_CELL_LINES):  # never stop inside a quoted cell
            if quotes % 2 == 0 or not (line := file.readline(LONGEST_LINE)):
                break
            lines.append(line)
            quotes += line.count('"')
        if lines and not lines[-1].endswith("\n"):
            lines[-1] = lines[-1].rstrip("\0\x1a")
            if lines[-1].strip() and self._ends_early(lines[-_LINES_COMPARED:]):
                self._notes["cut"] = f"line {self._line + len(lines)} is cut short and is left out"
                lines[-1] = ""
        return lines

    def _ends_early(self, lines: list[str]) -> bool:
        """Whether the last line, which has no line end, lacks cells or the end of its last number."""
        *before, last = list(split_lines(lines, self._header.delimiter))
        if len(last) < min(len(before[-1] if before else last), len(self._header.columns)):
            return True
        if self._header.roles[-1] not in ("value", "time") or len(last) != len(self._header.roles):
            return False
        digits = [len(row[-1].strip(" -")) for row in before if len(row) == len(last)]
        return last[-1].endswith(("-", "e", "E", ".")) or len(last[-1].strip(" -")) < min(digits, default=0)

    def _parse_numbers(self, text: str) -> Rows | None:
        """The fastest way, for whole lines of nothing but numbers, none of them written as "+1" or ".5".

        A JSON parser reads those several times faster than NumPy does, and needs no list of the lines.
        """
        header, raw = self._header, text.encode()
        width, delimiter = len(header.roles), header.delimiter.encode()
        commas = header.decimal != "." and delimiter != b","
        if len(header.having("value", "time")) < width or (commas and header.decimal and "." in text):
            return None
        raw = raw.replace(b",", b".") if commas else raw
        between = raw.translate(None, b"0123456789+-.eE")
        lines = len(between) // width
        if not text.endswith("\n") or between != (delimiter * (width - 1) + b"\n") * lines:
            return None
        if header.stop is not None and self._line + lines > header.stop:
            return None
        raw = raw if delimiter == b"," else raw.replace(delimiter, b",")
        try:
            values = _json_numbers(raw[:-1].replace(b"\n", b","))
        except msgspec.DecodeError:
            return None
        return Rows(values.reshape(lines, width)) if len(values) == lines * width else None

    def _parse_plain(self, lines: list[str]) -> Rows | None:
        """The fast way, for a block of full rows in which every number is plain."""
        header, text = self._header, "".join(lines)
        numeric, textual = header.having("value", "time"), header.having("clock", "date", "marker", "sensor")
        width, commas = len(header.roles), header.decimal != "." and header.delimiter != ","
        if commas and header.decimal and "." in text:
            return None
        if not text.strip() or '"' in text or (header.delimiter == " " and len(numeric) < width):
            return None
        with_points = text.replace(",", ".").split("\n") if commas else lines
        load = partial(np.loadtxt, delimiter=header.delimiter.strip(" ") or None, comments=None, ndmin=2)
        try:
            if len(numeric) == width:
                values = load(with_points)
                return Rows(values) if values.shape[1] == width else None
            if any(line.count(header.delimiter) != width - 1 for line in lines):
                return None
            values = np.full((len(lines), width), np.nan)
            values[:, numeric] = load(with_points, usecols=numeric)
            texts = load(lines, object, usecols=textual).T.tolist() if textual else []
        except ValueError:
            return None
        clocks = deepcopy(self._clocks)
        rows = self._with_text(values, dict(zip(textual, texts, strict=True)))
        if np.isnan(values[:, list(self._dates)]).any():
            self._clocks = clocks  # they would take the same rows, parsed again, for a step back
            return None
        return rows

    def _parse_mixed(self, lines: list[str]) -> Rows:
        header = self._header
        split = self._split(lines)
        cells: dict[int, Sequence[str]] = dict(enumerate(zip(*split, strict=True)))
        values = np.full((len(split), len(header.roles)), np.nan)
        text_rows: dict[int, list[int]] = {}
        for i in header.having("value", "time"):
            values[:, i], text_rows[i] = numbers(cells[i], header.decimal)
        rows = self._with_text(values, cells)
        for i in self._dates:
            text_rows[i] = [
                row for row in np.flatnonzero(np.isnan(values[:, i])).tolist() if cells[i][row].strip()
            ]
        return rows.where(self._rows_to_keep(values, text_rows, split))

    def _with_text(self, values: Floats, cells: Mapping[int, Sequence[str]]) -> Rows:
        """The rows, with the clocks among `cells` written into `values`."""
        dates = self._header.having("date")
        for i, reader in self._dates.items():
            apart = dates and not any(mark in cells[i][0][:5] for mark in "-/")
            stamps = map(" ".join, zip(cells[dates[0]], cells[i], strict=True)) if apart else cells[i]
            values[:, i] = list(map(reader.seconds, stamps, self._row_clocks(i, cells)))
        named = self._header.having("marker", "sensor")
        return Rows(
            values, {i: [cell and cell.translate(_PADDING).strip() for cell in cells[i]] for i in named}
        )

    def _row_clocks(self, column: int, cells: Mapping[int, Sequence[str]]) -> Iterable[LocalClock | None]:
        """Each row's clock. Every sensor has its own, as one's rows may follow all of another's."""
        header = self._header
        if not header.timezone:
            return repeat(None)
        names = next((cells[i] for i in header.having("sensor")), [""] * len(cells[column]))
        for name in dict.fromkeys(names):
            self._clocks.setdefault((column, name), LocalClock(header.timezone, header.second_pass))
        return (self._clocks[column, name] for name in names)

    def _split(self, lines: list[str]) -> list[list[str]]:
        """Rows of the header's width."""
        width, delimiter = len(self._header.roles), self._header.delimiter
        try:
            rows = list(split_lines(lines, delimiter))
        except csv.Error as error:
            raise InputError(f"a quote after line {self._line} is never closed ({error})") from None
        for at, row in enumerate(rows):
            if len(row) == width:
                continue
            if row and row[0].startswith(("#", "//", "%")):
                row[:] = row[:1]
            elif self._header.roles[-1] in ("marker", "text"):  # free text that was not quoted
                row[width - 1 :] = [delimiter.join(row[width - 1 :]).rstrip(delimiter)]
            elif any(cell.strip() for cell in row[width:]):
                hint = " (are there decimal commas between commas?)" if delimiter == "," else ""
                raise InputError(f"line {self._line + at + 1} has {len(row)} cells, the header {width}{hint}")
            rows[at] = (row + [""] * width)[:width]
        swallowed = len(lines) - len(rows)
        if swallowed and any(
            cell.count("\n") > 1 and cell.count(delimiter) >= width for r in rows for cell in r
        ):
            raise InputError(f"a quote after line {self._line} is never closed")
        return rows

    def _rows_to_keep(
        self, values: Floats, text_rows: dict[int, list[int]], rows: list[list[str]]
    ) -> NDArray[np.bool_]:
        """The rows to keep: no comments, totals or repeated headers. Text within a sample is an error."""
        keep = np.ones(len(rows), dtype=bool)
        for row in np.flatnonzero(np.isnan(values).all(axis=1)).tolist():
            keep[row] = any(cell.strip() for cell in rows[row])
        times = self._header.having("time", "clock")
        for i, found in text_rows.items():
            for row in found:
                where, label = f"line {self._line + row + 1}", self._header.columns[i].label
                if np.isnan(values[row, times or slice(None)]).all():
                    keep[row] = False
                    self._notes.setdefault(
                        "text", f"rows of text are left out, first {where}: {rows[row][i][:40]!r}"
                    )
                elif i in self._sensors:
                    raise InputError(f"{where}: {rows[row][i][:40]!r} in column {label!r} is not a number")
                else:
                    self._notes.setdefault(label, f"text in column {label!r} is left out, first on {where}")
        return keep


def _json_numbers(cells: bytes) -> Floats:
    """The numbers between the commas. An empty cell raises DecodeError, or is left out if it is the last."""
    packed, start = [], 0
    while start < len(cells):
        stop = cells.find(b",", start + _PIECE_BYTES)
        stop = stop if stop > 0 else len(cells)
        piece = _NUMBERS.decode(b"[%b]" % cells[start:stop])
        packed.append(struct.Struct(f"{len(piece)}d").pack(*piece))  # faster than NumPy's ways from a tuple
        start = stop + 1
    return np.frombuffer(b"".join(packed))
