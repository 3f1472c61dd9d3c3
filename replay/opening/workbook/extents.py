"""How far the sheets of a zipped workbook reach, found without holding their cells.

The library allocates a sheet's whole rectangle, so that two cells far apart would cost gigabytes. What a
sheet states as its own dimension is not trusted, and cells that have only a style do not count.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import IO

_BLOCK = 1 << 20
_XLSX_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)??r=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)><(?!/)"""
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,18})""")
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)  # record types of [MS-XLSB]: BrtRowHdr; BrtCellRk to BrtFmlaError


def extents(archive: zipfile.ZipFile) -> Iterator[tuple[int, int]]:
    """The last row and column of each sheet. Every member is read, which proves its stated size true."""
    for info in archive.infolist():
        name = info.filename.replace("\\", "/").lower()
        with archive.open(info) as member:
            if name == "content.xml":
                yield from _ods(member)
            elif name.endswith(".xml"):
                yield _xlsx(member)
            elif re.fullmatch(r"xl/worksheets/[^/]+\.bin", name) and "binaryindex" not in name:
                yield _xlsb(member)
            while member.read(_BLOCK):
                pass


def _xlsx(member: IO[bytes]) -> tuple[int, int]:
    rows, columns, tail = 0, 0, b""
    while block := member.read(_BLOCK):
        if cells := _XLSX_CELL.findall(tail + block):
            rows = max(rows, *map(int, {row for _, row in cells}))
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
        tail = block[-500:]  # for a tag that the block cuts in two
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _ods(member: IO[bytes]) -> Iterator[tuple[int, int]]:
    rows = columns = row = column = 0
    tail = b""
    while block := member.read(_BLOCK):
        text, end = tail + block, 0
        for tag in _ODS_TAG.finditer(text):
            repeats = int(found[1]) if (found := _ODS_REPEATS.search(tag[2])) else 1
            if tag[1] == b"table":
                yield rows, columns
                rows = columns = row = 0
            elif tag[1] == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value" in tag[2]:
                    rows, columns = row, max(columns, column)
            end = tag.end()
        tail = text[max(end, len(text) - 500) :]
    yield rows, columns


def _xlsb(member: IO[bytes]) -> tuple[int, int]:
    rows = columns = row = 0
    while (kind := _varint(member)) is not None and (size := _varint(member)) is not None:
        number = int.from_bytes(member.read(size)[:4], "little") + 1
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_VALUES:
            rows, columns = max(rows, row), max(columns, number)
    return rows, columns


def _varint(member: IO[bytes]) -> int | None:
    value = 0
    for shift in (0, 7, 14, 21):
        if not (byte := member.read(1)):
            return None
        value |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return value
