"""XDF files from LabRecorder, loaded whole. Streams are labelled as they would be live."""

import io
import logging
import re
import shlex
import struct
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyxdf

from algorithms.sensors.channels import LOCATIONS, split_channel
from algorithms.sensors.labels import kind_of
from algorithms.sensors.units import SI, is_unit, unit_scale
from replay.errors import InputError, Need
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.common.source import FileSource
from replay.items import Marker
from replay.lsl.layout import (
    EVENTS_STREAM,
    LslHeader,
    LslLayout,
    is_marker_stream,
    mapping_for,
    marker_label,
    stream_layout,
)
from replay.lsl.mapping import StreamMapping
from replay.options import ReadOptions

_STREAM_HEADER, _SAMPLES = 2, 3  # chunk tags
_VALUE_BYTES = {b"int8": 1, b"int16": 2, b"int32": 4, b"int64": 8, b"float32": 4, b"double64": 8}


def read(file: InputFile, contents: Contents) -> None:
    """Add each stream of numbers, on the recording computer's clock, and the markers."""
    refusals = []
    for stream in _load(file.source, contents.notes):
        header = _header(stream["info"])
        if header.name == EVENTS_STREAM or mapping_for(header, contents.options.streams).ignore:
            continue
        if is_marker_stream(header):
            pairs = zip(stream["time_series"], stream["time_stamps"].tolist(), strict=True)
            contents.markers += [Marker(marker_label(row[0]), t, header.name) for row, t in pairs]
            continue
        try:
            layout = _layout(header, contents.options)
        except InputError as error:
            layout, words = None, (header.name, header.type, *header.labels)
            contents.notes.append(str(error).replace("is not read", "is not analysed"))
            refusals += [(header, error)] * any(kind_of(word) or "imu" in word.lower() for word in words)
        _add(header, layout or _numbered_layout(header), stream, contents)
    channels = (name for each in contents.streams for name in each.info.channels)
    if refusals and not any(split_channel(name).kind for name in channels):
        contents.needs += _units_needed(*refusals[0], contents.options)
    contents.options = replace(contents.options, units={})  # the layouts have applied them


def _units_needed(header: LslHeader, refusal: InputError, options: ReadOptions) -> list[Need]:
    """The flags for a stream that lacks only its units. Any other refusal stands."""
    try:
        layout = _layout(header, replace(options, units=SI))
    except InputError:
        raise refusal from None
    channels = [split_channel(name) for name in (layout.channels if layout else ())]
    units = ",".join(f"{kind}=UNIT" for kind in SI if any(channel.kind == kind for channel in channels))
    flags = f"--units {units}"
    if not any(channel.location in LOCATIONS for channel in channels):
        flags += f" --map {shlex.quote(f'{header.name}=LOCATION')}"
    return [Need(str(refusal).partition(", so it is not read")[0], flags)]


def _layout(header: LslHeader, options: ReadOptions) -> LslLayout | None:
    try:
        return stream_layout(header, options.streams, options.map)
    except InputError:
        if not options.units:
            raise
    fallback = {"": StreamMapping(name="*", units=options.units)}
    return stream_layout(header, fallback | options.streams, options.map)


def _numbered_layout(header: LslHeader) -> LslLayout:
    """Numbered channels, so that none can pass for a sensor's axis in SI."""
    columns = tuple(range(header.channel_count))
    channels = tuple(f"{header.name}.{header.type}.{column + 1}" for column in columns)
    return LslLayout(columns, channels, (1.0,) * len(columns), None, {}, ())


def _add(header: LslHeader, layout: LslLayout, stream: Any, contents: Contents) -> None:
    timed = np.isfinite(stream["time_stamps"])
    t, values = stream["time_stamps"][timed], layout.convert(stream["time_series"][timed])
    columns = []
    for i, name in enumerate(layout.channels):
        # Each goes on in its sender's unit, so that gravity can show that to be false.
        kind = split_channel(name).kind
        unit = layout.units.get(kind, "")
        unit = unit if is_unit(kind, unit) or kind not in SI else SI[kind]
        values[:, i] /= unit_scale(kind, unit)
        columns.append(Column(name, name, unit))
    try:
        contents.add_samples(columns, t, values, header.name)
    except InputError as error:
        raise InputError(f"{header}: {error}; leave it out with ignore = true in [lsl.streams]") from None
    contents.notes += layout.notes


def _header(info: Any) -> LslHeader:
    def child(node: Any, name: str) -> Any:
        return (node.get(name) or [None])[0] if isinstance(node, dict) else None

    def text(node: Any, name: str) -> str:
        return str(child(node, name) or "")

    listed = child(child(info, "desc"), "channels")
    channels = listed.get("channel", []) if isinstance(listed, dict) else []
    return LslHeader(
        name=text(info, "name"),
        type=text(info, "type"),
        source_id=text(info, "source_id"),
        channel_count=int(text(info, "channel_count")),
        channel_format=text(info, "channel_format"),
        rate_hz=float(text(info, "nominal_srate")),
        labels=tuple(text(channel, "label") for channel in channels),
        units=tuple(text(channel, "unit") for channel in channels),
        types=tuple(text(channel, "type") for channel in channels),
        column_names=text(child(info, "desc"), "column_names"),
    )


def _load(source: FileSource, notes: list[str]) -> list[Any]:
    with source.open_bytes() as file:
        raw = file.read()
    whole = _whole_chunks(raw)
    if whole != raw:
        notes.append("the file is cut short; it is read up to its last whole sample")

    def note_damage(record: logging.LogRecord) -> bool:
        """pyxdf skips what is damaged, and only logs that it did."""
        if record.levelno >= logging.ERROR:
            notes.append("the file is damaged; what cannot be read is left out")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note_damage)
    try:
        # pyxdf's dejittering would close holes of up to 500 samples by moving all the others.
        return list(pyxdf.load_xdf(io.BytesIO(whole), dejitter_timestamps=False)[0])
    except (struct.error, ParseError, LookupError, ValueError, TypeError, MemoryError) as error:
        raise InputError(f"the XDF file is damaged ({error})") from None
    finally:
        logger.removeFilter(note_damage)


def _count_at(raw: bytes, at: int) -> tuple[int, int]:
    """XDF's integer of variable length, and where it ends."""
    end = at + 1 + raw[at]
    return int.from_bytes(raw[at + 1 : end], "little"), end


def _whole_chunks(raw: bytes) -> bytes:
    """`raw` up to its last whole sample: pyxdf would drop a cut chunk, or make up its missing values."""
    row_bytes: dict[bytes, int] = {}
    at = len(b"XDF:")
    while at < len(raw) and raw[at] in (1, 4, 8):
        length, body = _count_at(raw, at)
        tag, stream = int.from_bytes(raw[body : body + 2], "little"), raw[body + 2 : body + 6]
        if body + length > len(raw):
            cut = tag == _SAMPLES and stream in row_bytes
            return raw[:at] + (_whole_samples(raw[body:], row_bytes[stream]) if cut else b"")
        at = body + length
        if tag == _STREAM_HEADER:
            count = re.search(rb"<channel_count>(\d+)", raw[body:at])
            format = re.search(rb"<channel_format>(\w+)", raw[body:at])
            if count and format and format[1] in _VALUE_BYTES:
                row_bytes[stream] = int(count[1]) * _VALUE_BYTES[format[1]]
    return raw


def _whole_samples(body: bytes, row_bytes: int) -> bytes:
    """A chunk of the whole samples in a cut one. Each sample begins with the length of its stamp."""
    if len(body) <= 6:
        return b""
    first = end = _count_at(body, 6)[1]
    count = 0
    while end < len(body) and (following := end + 1 + body[end] + row_bytes) <= len(body):
        count, end = count + 1, following
    content = body[:6] + struct.pack("<BQ", 8, count) + body[first:end]
    return struct.pack("<BQ", 8, len(content)) + content
