"""Vicon Nexus' text export: sections under a word each, of which "Devices" has the analog channels.

A section has its rate alone on its second line, then the devices' names, the channels' names and their units.
"""

import re
from dataclasses import replace
from functools import partial

from algorithms.sensors.labels import kind_of, parse_label
from replay.errors import NoSamplesError
from replay.formats import table
from replay.formats.common.analog_channels import Analog, spelling_of
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.table.cells import number
from replay.formats.table.guessing import header_of
from replay.formats.table.head import LONGEST_LINE, Head, read_head
from replay.formats.table.header import TableHeader
from replay.formats.table.labels import spanning
from replay.options import ReadOptions

_BLANK = ' ,;\t"\n\ufeff'
_SECTIONS = (
    "Devices",
    "Trajectories",
    "Joints",
    "Model Outputs",
    "Segments",
    "Events",
    "Gait Cycle Parameters",
)
_FRAME_COLUMNS = 2
_BARE_INPUT = re.compile(r"(?i)(pin|ch(annel)?|analog|ai)?[\d\W]*")  # whatever is wired to it


def recognises(file: InputFile) -> bool:
    """Whether the text begins with a section."""
    lines = [text for line in file.text_head.split("\n") if (text := line.strip(_BLANK))]
    lines = [line for line in lines if not line.startswith("sep=")]
    return (
        len(lines) > 2 and lines[0] in _SECTIONS and (number(lines[1]) is not None or lines[0] != "Devices")
    )


def read(file: InputFile, contents: Contents) -> None:
    """Add each section of devices."""
    sections = _sections(file)
    devices = [lines for name, lines in sections if name == "Devices"]
    if not devices:
        raise NoSamplesError("this Nexus export has no Devices section: export the analog devices too")
    for lines in devices:
        table.read(file, contents, partial(_header, lines))
    if others := [name for name, _ in sections if name != "Devices"]:
        contents.notes.append(f"only the devices are read, not: {', '.join(others)}")


def _sections(file: InputFile) -> list[tuple[str, range]]:
    """Each section's name, and its lines after that."""
    starts, count = [], 0
    with file.source.open_text() as text:
        for count, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
            if not line[0].isdigit() and (name := line.strip(_BLANK)) in _SECTIONS:
                starts.append((name, count))
    stops = [start - 1 for _, start in starts[1:]] + [count]
    return [(name, range(start, stop)) for (name, start), stop in zip(starts, stops, strict=True)]


def _header(lines: range, file: InputFile, sensor: str, options: ReadOptions) -> TableHeader:
    head = read_head(file.source, lines.start, lines.stop, labels_begin="Frame")
    rate_hz = number(head.above[0][0]) if head.above and head.above[0] else None
    header = header_of(_with_muscles(head, rate_hz or 0.0), file, sensor, options, grouped=True)
    return replace(header, rate_hz=rate_hz or None, counter=None, stop=lines.stop)


def _with_muscles(head: Head, rate_hz: float) -> Head:
    """A channel with a name of its own is an EMG by the rules for a C3D file, which Nexus also writes."""
    if len(head.above) < 2 or not head.below:
        return head
    rows = (head.labels, head.below[0], spanning(head.above[-1], len(head.labels)))
    channels = [Analog(label, unit, device, rate_hz) for label, unit, device in zip(*rows, strict=False)]
    labels = list(head.labels)
    for i, channel in enumerate(channels[_FRAME_COLUMNS:], _FRAME_COLUMNS):
        if not parse_label(channel.label).kind and not _BARE_INPUT.fullmatch(channel.label):
            spelling = spelling_of(channel, channels)
            labels[i] = spelling if kind_of(spelling) == "emg" else channel.label
    return replace(head, labels=labels)
