"""C3D, as Vicon Nexus, Qualisys and other motion-capture software write it: analog channels and events.

The `c3d` library reads the parameters. The frames are read here, a block at a time: the library takes them
one by one, and miscounts beyond 65535. Time 0 is the capture's frame 1, also in a trial that was cropped.
"""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError, NoSamplesError
from replay.formats.common.analog_channels import Analog, choose_channels, streams_of
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.items import Marker
from replay.timing.stamps import Block

if TYPE_CHECKING:
    from replay.formats.c3d.parameters import Parameters

_BLOCK = 512
_BYTES_AT_ONCE = 4 << 20
_WORD = 1 << 16  # the header counts frames in 16 bits
_RATES_HZ = (0.01, 1e6)
_FOOT_STRIKE = re.compile(r"(?i)(l|r)(?:eft|ight)?[ _]?(?:(?:foot|heel)[ _]?(?:strike|contact)|[fh]s|ic)")


class _Frames(NamedTuple):
    """How the frames are stored. Each has four words per point, and then `per_frame` rows of channels."""

    start: int
    word: np.dtype[np.generic]
    points: int
    per_frame: int
    channels: int

    @property
    def size(self) -> int:
        return (4 * self.points + self.per_frame * self.channels) * self.word.itemsize


def recognises(file: InputFile) -> bool:
    """Whether it has C3D's key, which is only the letter P, and also a processor's code or the name."""
    head = file.head
    usual = head[:1] == b"\x02" and head[515:516] in (b"T", b"U", b"V")
    return head[1:2] == b"P" and (usual or file.path.suffix.lower() == ".c3d")


def read(file: InputFile, contents: Contents) -> None:
    """Add a stream of the EMG and one of the motion sensors, and the events as markers."""
    from replay.formats.c3d.parameters import Parameters  # loads the library

    with file.source.open_seekable() as content:
        parameters = Parameters(content)
        frames = _layout(parameters, content.seek(0, 2))
        first, count = _extent(parameters, frames, content, contents.notes)
    rate_hz = _rate_hz(parameters, frames, contents.notes)
    channels = _channels(parameters, frames.channels, rate_hz)
    columns = choose_channels(channels, file.sensor, contents)
    offsets, scales = _calibration(parameters, frames)
    step = max(1, _BYTES_AT_ONCE // frames.size)

    def stamps() -> Iterator[Floats]:
        for at in range(first, first + count, step):
            yield np.arange(at * frames.per_frame, min(at + step, first + count) * frames.per_frame) / rate_hz

    def blocks(wanted: list[int]) -> Iterator[Block]:
        with file.source.open_bytes() as content:
            content.seek(frames.start)
            for t in stamps():
                rows = len(t) // frames.per_frame
                if len(raw := content.read(rows * frames.size)) < rows * frames.size:
                    raise InputError("the file has become shorter since it was opened")
                analog = np.frombuffer(raw, frames.word).reshape(rows, -1)[:, 4 * frames.points :]
                stored = analog.reshape(len(t), frames.channels)[:, wanted]
                with np.errstate(invalid="ignore"):  # infinity by a scale of 0
                    values = (parameters.as_floats(stored) - offsets[wanted]) * scales[wanted]
                yield t, values

    for wanted in streams_of(columns, channels):
        if not np.isfinite([offsets[wanted], scales[wanted]]).all():
            raise _damaged("a channel has no ANALOG:SCALE or ANALOG:OFFSET")
        contents.add([columns[number] for number in wanted], stamps, partial(blocks, wanted))
    contents.markers += _events(parameters)


def _damaged(cause: str) -> InputError:
    return InputError(f"the C3D file is damaged: {cause}")


def _layout(parameters: "Parameters", file_size: int) -> _Frames:
    header = parameters.header
    start = (header.data_block - 1) * _BLOCK
    if start > file_size:
        raise InputError("the C3D file is cut short before its first frame")
    channels, points = int(parameters.number("ANALOG:USED")), header.point_count
    if not channels and not header.analog_count:
        held = "marker trajectories only" if points else "no analog channels"
        raise NoSamplesError(
            f"this C3D file holds {held}: export it with the analog channels of its EMG or IMUs"
        )
    per_frame = header.analog_per_frame
    if channels > 0 and per_frame * channels % _WORD != header.analog_count:  # old files leave it out
        per_frame = header.analog_count // channels
    is_float = header.scale_factor < 0
    if (
        not 0 < channels < _WORD
        or not per_frame
        or per_frame * channels % _WORD != header.analog_count
        or parameters.number("POINT:USED", points) != points
        or (parameters.number("POINT:SCALE", header.scale_factor) < 0) != is_float
        or header.data_block <= header.parameter_block
    ):
        raise _damaged("its header and its parameters disagree on what a frame holds")
    word = "f4" if is_float else "u2" if _is_unsigned(parameters) else "i2"
    return _Frames(start, np.dtype(parameters.order + word), points, per_frame, channels)


def _is_unsigned(parameters: "Parameters") -> bool:
    """Before ANALOG:FORMAT existed, only an offset near the middle of 16 bits showed it."""
    if stated := "".join(parameters.texts("ANALOG:FORMAT")).upper():
        return stated == "UNSIGNED"
    return bool((abs(parameters.numbers("ANALOG:OFFSET") - _WORD / 2) < 1024).any())


def _extent(
    parameters: "Parameters", frames: _Frames, content: IO[bytes], notes: list[str]
) -> tuple[int, int]:
    """The first frame, counted from 0, and the number of whole frames to read."""
    length = content.seek(0, 2) - frames.start
    held = length // frames.size
    first, count = _stated_extent(parameters)
    if count is None:  # the header's count ran out, and only the length less the padding tells
        content.seek(frames.start + (tail := max(length - _BLOCK, 0)))
        count = min(held, math.ceil((tail + len(content.read().rstrip(b"\0"))) / frames.size))
    elif (length - count * frames.size) % (_WORD * frames.size) <= _BLOCK and held > count:
        count += (held - count) // _WORD * _WORD  # it wrapped around
    if count > held:
        if not held:
            raise InputError("the C3D file is cut short before its first frame")
        notes.append(f"the file is cut short: {held} of its {count} frames are there")
    elif (held - count) * frames.size > 2 * _BLOCK and not parameters.number("ROTATION:USED"):
        notes.append(f"what follows the {count} frames that its header counts is left out")
    return max(first - 1, 0), min(count, held)


def _stated_extent(parameters: "Parameters") -> tuple[int, int | None]:
    """The first frame and the count. Cropping leaves parameters stale, so the header goes first."""
    header = parameters.header
    first, last = header.first_frame, header.last_frame
    start, trial_end = (
        int(words[0] + _WORD * words[1]) if len(words) == 2 and (abs(words) < _WORD).all() else 0
        for words in map(parameters.numbers, ("TRIAL:ACTUAL_START_FIELD", "TRIAL:ACTUAL_END_FIELD"))
    )
    if start >= _WORD and first in (start % _WORD, _WORD - 1):
        first = start
    counts = map(parameters.number, ("POINT:LONG_FRAMES", "POINT:FRAMES"))
    for end in (trial_end, *(first + int(count) - 1 for count in counts if count != _WORD - 1)):
        if end >= max(_WORD, first) and last in (end % _WORD, _WORD - 1):
            return first, end - first + 1
    return first, None if last == _WORD - 1 else (last - first + 1) % _WORD


def _rate_hz(parameters: "Parameters", frames: _Frames, notes: list[str]) -> float:
    """The analog rate, without the noise that 32 bits add to 59.94."""
    frame_hz, point_hz, stated_hz = (
        float(f"{rate:.7g}")
        for rate in (parameters.header.frame_rate, *map(parameters.number, ("POINT:RATE", "ANALOG:RATE")))
    )
    rate_hz = (point_hz or frame_hz) * frames.per_frame
    if _RATES_HZ[0] < stated_hz < _RATES_HZ[1] and any(
        math.isclose(stated_hz, each * frames.per_frame, rel_tol=1e-5) for each in (point_hz, frame_hz)
    ):
        return stated_hz
    if not _RATES_HZ[0] < rate_hz < _RATES_HZ[1] or not math.isclose(
        point_hz or frame_hz, frame_hz, rel_tol=1e-5
    ):
        raise _damaged("its rates are missing or disagree")
    if stated_hz:
        notes.append(f"ANALOG:RATE says {stated_hz:g} Hz, but the frames hold {rate_hz:g} Hz, which is taken")
    return rate_hz


def _channels(parameters: "Parameters", count: int, rate_hz: float) -> list[Analog]:
    labels, units, descriptions = (
        (parameters.texts(f"ANALOG:{name}") + [""] * count)[:count]
        for name in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    used = parameters.number("FORCE_PLATFORM:USED", 1)
    plates = set(parameters.numbers("FORCE_PLATFORM:CHANNEL").tolist()) if used else set()
    return [
        Analog(label or f"column{number}", unit, about, rate_hz, force=number in plates)
        for number, (label, unit, about) in enumerate(zip(labels, units, descriptions, strict=True), 1)
    ]


def _calibration(parameters: "Parameters", frames: _Frames) -> tuple[Floats, Floats]:
    """Each channel's offset and scale; NaN for one that is missing. Floats may do without them altogether."""

    def listed(values: Floats, default: float) -> Floats:
        missing = default if frames.word.kind == "f" and not len(values) else math.nan
        return np.append(values, [missing] * frames.channels)[: frames.channels]

    offsets = parameters.numbers("ANALOG:OFFSET", signed=not _is_unsigned(parameters))
    with np.errstate(invalid="ignore"):
        scales = listed(parameters.numbers("ANALOG:SCALE"), 1) * parameters.number("ANALOG:GEN_SCALE", 1)
    return listed(offsets, 0), scales


def _events(parameters: "Parameters") -> list[Marker]:
    """The events, without the person's name. Foot strikes get the labels that cut EMG into cycles."""
    times = parameters.numbers("EVENT:TIMES").tolist()
    seconds = [60 * minutes + rest for minutes, rest in zip(times[::2], times[1::2], strict=False)]
    contexts = parameters.texts("EVENT:CONTEXTS") + [""] * len(seconds)
    labels = [
        f"{context} {label}" if context.lower() in ("left", "right") else label
        for context, label in zip(contexts, parameters.texts("EVENT:LABELS"), strict=False)
    ]
    events = list(zip(seconds, labels, strict=False))[: int(parameters.number("EVENT:USED", len(seconds)))]
    header = parameters.header  # older software keeps up to 18 events there
    markers = []
    for t, label in events or zip(header.event_timings.tolist(), header.event_labels, strict=True):
        if (label := label.strip("\0 ")) and math.isfinite(t):
            if strike := _FOOT_STRIKE.fullmatch(label):
                label = "contact_left" if strike[1] in "lL" else "contact_right"
            markers.append(Marker(label, round(t, 6)))
    return markers
