"""GENEActiv's text export: a hundred title lines, which may name the wearer, and then rows without labels."""

import re
from dataclasses import replace

from replay.errors import InputError
from replay.formats import table
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.table.guessing import header_of
from replay.formats.table.head import read_head
from replay.formats.table.header import TableHeader
from replay.options import ReadOptions

_TITLE_LINES = 100
_LABELS = ["time", "acc x (g)", "acc y (g)", "acc z (g)", "light (lux)", "button", "temperature (°C)"]


def recognises(file: InputFile) -> bool:
    """Whether the first line names the device."""
    return bool(re.match(r"\W*Device Type\W+GENEActiv", file.text_head))


def read(file: InputFile, contents: Contents) -> None:
    """Add the samples."""
    table.read(file, contents, _header)


def _header(file: InputFile, sensor: str, options: ReadOptions) -> TableHeader:
    head = read_head(file.source, _TITLE_LINES)
    if any(head.data[0][len(_LABELS) :]):
        raise InputError("it holds means per epoch, not samples: export the raw data, or give the .bin")
    return header_of(replace(head, labels=_LABELS), file, sensor, options)
