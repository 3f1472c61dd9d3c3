"""Sensor Logger's Annotation.csv: a marker in each row."""

import re

from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.table.cells import is_number, number
from replay.formats.table.side_files import side_table
from replay.items import Marker

_NANOSECOND = 1e-9


def recognises(file: InputFile) -> bool:
    """Whether it has the app's two times, and a text."""
    return bool(re.match(r"\W*time\W+seconds_elapsed\W+(\w+\W+)?text\b", file.text_head.partition("\n")[0]))


def read(file: InputFile, contents: Contents) -> None:
    """Add the markers. A press without a text is called "annotation"."""
    for line, row in enumerate(side_table(file.source), 2):
        if not is_number(row["time"]):
            raise InputError(f"line {line}: {row['time'][:40]!r} is not a time")
        contents.markers.append(
            Marker(row.get("text") or "annotation", (number(row["time"]) or 0) * _NANOSECOND)
        )
