"""ActiLife's text export of raw samples. Its titles have the rate and the start; labels may be missing."""

import math
import re
from dataclasses import replace

from replay.errors import InputError
from replay.formats import table
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.table.dates import DateReader
from replay.formats.table.guessing import header_of
from replay.formats.table.head import read_head
from replay.formats.table.header import TableHeader
from replay.options import ReadOptions
from replay.timing.local_clock import LocalClock

_AXES = ["Accelerometer X", "Accelerometer Y", "Accelerometer Z"]
_OLD_LABELS = dict(zip(("X", "Y", "Z", "AXIS2", "AXIS1", "AXIS3"), _AXES * 2, strict=True))  # axis 1 is y
_VALUE = r'[\s,;:"]+([^\s,;"]+(?: [AP]M)?)'


def recognises(file: InputFile) -> bool:
    """Whether ActiLife wrote the text."""
    return "created by actigraph" in file.text_head[:300].lower()


def read(file: InputFile, contents: Contents) -> None:
    """Add the samples, at the time that the title lines give."""
    epoch = re.search(rf"Epoch Period \(hh:mm:ss\){_VALUE}", file.text_head)
    if epoch and re.search("[1-9]", epoch[1]):
        raise InputError(
            "it holds activity counts per epoch, not samples: export the raw data, or give the .gt3x"
        )
    table.read(file, contents, _header)


def _header(file: InputFile, sensor: str, options: ReadOptions) -> TableHeader:
    text = file.text_head
    rules = [number for number, line in enumerate(text.split("\n")) if re.match(r'"?-{20}', line)]
    head = read_head(file.source, rules[-1] + 1 if rules else 0)
    if not head.labels and len(head.data[0]) in (3, 4):
        head = replace(head, labels=["Timestamp", *_AXES][-len(head.data[0]) :])
    head = replace(head, labels=[_OLD_LABELS.get(label.upper(), label) for label in head.labels])
    title = next(line for line in text.split("\n") if "actigraph" in line.lower()).partition("Filter")[0]
    header = header_of(replace(head, titles=[title]), file, sensor, options)
    order = re.search(r"date format ([dM])", title)
    header = replace(header, day_first=order[1] == "d" if order else None)
    if header.having("time", "clock"):
        return header
    date, time = (re.search(f"Start {word}{_VALUE}", text) for word in ("Date", "Time"))
    clock = LocalClock(options.timezone) if options.timezone else None
    start = DateReader(header.day_first).seconds(f"{date[1]} {time[1]}", clock) if date and time else math.nan
    if math.isnan(start):
        return replace(header, notes=("its start date cannot be read, so its times count from 0",))
    return replace(header, shifts=((0.0, start),))
