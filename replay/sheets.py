"""Small tables with named columns, such as labels or a list of people, as a spreadsheet saves them.

The caller says what a header looks like. That finds it below any title lines, and it shows the separator.
"""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from replay.errors import InputError
from replay.text_files import ARCHIVE_START, open_text

_SEPARATORS = ",;\t|"
_MOST_CHARS = 16 << 20
_HEAD_LINES = 300
_HEADER_LINES = 20  # its cells may wrap
_PADDING = " \t\n\0\x1a\u00a0\u200b\u202f\ufeff"


class Sheet(NamedTuple):
    """The header's cells, and each row that is not blank, by its line number, with as many cells."""

    header: list[str]
    rows: list[tuple[int, list[str]]]
    separator: str


def read_sheet(path: Path, *headers: Callable[[list[str]], bool]) -> Sheet | None:
    """The table below the first line that one of `headers` accepts; they are tried in their order.

    None if there is no such line. Raises InputError if the file cannot be read as a table.
    """
    lines = _lines(path)
    for is_header in headers:
        for above in range(min(len(lines), _HEAD_LINES)):
            # Cut at the wrong separator, a header may still show one of its names, but in fewer cells.
            top = lines[above : above + _HEADER_LINES]
            cuts = [(_first_row(top, separator), separator) for separator in _SEPARATORS]
            if accepted := [cut for cut in cuts if is_header(cut[0])]:
                header, separator = max(accepted, key=lambda cut: len(cut[0]))
                return Sheet(header, list(_body(path, lines, above, header, separator)), separator)
    return None


def _lines(path: Path) -> list[str]:
    try:
        with open_text(path) as file:
            start = file.buffer.peek(4)  # type: ignore[attr-defined]
            if re.match(ARCHIVE_START, start):
                raise InputError(f"{path} is a workbook or a zip archive: save the sheet as CSV")
            text = file.read(_MOST_CHARS + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if len(text) > _MOST_CHARS:
        raise InputError(f"{path} is too large for such a table: it has over {_MOST_CHARS >> 20} MB")
    return [f"{line}\n" for line in text.split("\n")]


def _first_row(lines: list[str], separator: str) -> list[str]:
    try:
        return _trimmed(next(csv.reader(lines, delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return []


def _trimmed(row: list[str]) -> list[str]:
    return [cell.strip(_PADDING) for cell in row]


def _body(
    path: Path, lines: list[str], above: int, header: list[str], separator: str
) -> Iterator[tuple[int, list[str]]]:
    # The blank line at the end is a row of its own, unless a quote swallows it.
    reader = csv.reader([*lines[above:], "\n"], delimiter=separator, skipinitialspace=True)
    line = first = above + 1
    row: list[str] = []
    try:
        for row in reader:
            line, first = first, above + reader.line_num + 1
            cells = _trimmed(row)
            if not any(cells) or cells == header or (cells[0].startswith("#") and len(cells) != len(header)):
                continue
            if any(cells[len(header) :]):
                hint = " (are there decimal commas between commas?)" if separator == "," else ""
                raise InputError(f"{path}, line {line}: there are more cells than in the header{hint}")
            yield line, (cells + [""] * len(header))[: len(header)]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    if row:
        raise InputError(f"{path}, line {line}: a quote is never closed")
