"""Devices that send bare rows of numbers, as lines of CSV or packed. A key is a column's number, from 0."""

import struct
from typing import Any

from replay.errors import InputError
from streamer.transports.mqtt.parsing import BYTES_PER_VALUE, MalformedPayload, as_text, split_fields
from streamer.transports.mqtt.presets.device import number
from streamer.transports.mqtt.presets.flat import FlatJson


class _NumberedColumns(FlatJson):
    """What both share: each row is read as a JSON list would be."""

    def __post_init__(self) -> None:
        super().__post_init__()
        keys = [*self._keys, *filter(None, [self.settings.time])]
        if wrong := next((key for key in keys if not key.isdecimal()), None):
            raise ValueError(f'{wrong!r} is no column number; they count from "0"')
        self._width = max(map(int, keys)) + 1

    def _check_size(self, values: int) -> None:
        if values > (most := self.limits.payload_bytes // BYTES_PER_VALUE):
            raise InputError(f"more than {most} values in one payload; limits.payload_bytes allows no more")


class CsvLines(_NumberedColumns):
    """A line per sample. The first line of a message may be a heading."""

    def _records(self, payload: bytes) -> list[Any]:
        text = as_text(payload)
        if text is None or text.startswith(("{", "[")):
            raise MalformedPayload("it is not lines of numbers")
        self._check_size(sum(map(text.count, ",; \t\r\n")))
        rows = [split_fields(line) for line in text.splitlines() if line.strip()]
        if narrow := next((row for row in rows if len(row) < self._width), None):
            raise MalformedPayload(f"a line has {len(narrow)} columns, and the settings need {self._width}")
        if len(rows) > 1 and not any(_is_number(rows[0][int(key)]) for key in self._keys):
            del rows[0]
        return [[field or None for field in row] for row in rows]


def _is_number(field: str) -> bool:
    try:
        number(field or None, "")
    except InputError:
        return False
    return True


class PackedRows(_NumberedColumns):
    """One or more rows of binary numbers, each laid out as `row_format` says."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._row = struct.Struct(self.settings.row_format)
        self._fields = len(self._row.unpack(bytes(self._row.size)))
        if self._width > self._fields:
            raise ValueError(f'row_format has {self._fields} fields, and they count from "0"')

    def _records(self, payload: bytes) -> list[Any]:
        count, rest = divmod(len(payload), self._row.size)
        if rest:
            raise MalformedPayload(f"row_format makes rows of {self._row.size} bytes")
        self._check_size(count * self._fields)
        return [list(row) for row in self._row.iter_unpack(payload)]
