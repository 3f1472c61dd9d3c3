"""The small tables that describe a recording, in a file beside it."""

import csv

from replay.errors import InputError
from replay.formats.common.source import FileSource
from replay.formats.table.head import split_lines

LONGEST_SIDE_FILE = 1 << 20


def side_table(source: FileSource | None) -> list[dict[str, str]]:
    """The rows of a small table, by the names in its first row; none if there is no such file."""
    if source is None:
        return []
    with source.open_text() as file:
        text = file.read(LONGEST_SIDE_FILE + 1).replace("\0", "")
    if len(text) > LONGEST_SIDE_FILE:
        raise InputError(f"{source.path.name} is too long for what it should be")
    lines = [
        line for line in text.split("\n") if line.strip(" \t,;") and not line.startswith(("sep=", '"sep='))
    ]
    try:
        names, *rows = list(split_lines(lines, max("\t,;", key="".join(lines[:1]).count))) or [[]]
    except csv.Error as error:
        raise InputError(f"{source.path.name} is not a table ({error})") from None
    return [{name.strip(): cell.strip() for name, cell in zip(names, row, strict=False)} for row in rows]
