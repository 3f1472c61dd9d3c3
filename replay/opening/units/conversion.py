"""From the files' own values to SI, with one signal of each kind for each place.

This takes all files of a recording at once: a phone writes its acceleration and its gravity into a file each.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import AXES, LOCATIONS, split_channel
from algorithms.sensors.labels import parse_label
from algorithms.sensors.variants import RANKED
from replay.formats.common.columns import ANALYSED, group_columns
from replay.formats.common.contents import Contents, FileStream
from replay.formats.common.gridding import GridStream, Runs, alongside, stream_name
from replay.opening.units.accelerometers import scale_accelerometer
from replay.opening.units.scales import scale_gyroscope, take_stated_unit
from replay.opening.units.signals import FileSignal

_ORIENTATION = re.compile(r"(?i)quat|euler|roll|pitch|yaw|orientation|^mat\W*\d")


def to_si(files: Sequence[Contents]) -> list[list[GridStream]]:
    """Each file's streams in SI. What was decided, or is still open, goes into its contents."""
    by_stream = {id(origin): _signals(contents, origin) for contents in files for origin in contents.streams}
    places: dict[str, list[FileSignal]] = {}
    for signals in by_stream.values():
        for signal in signals:
            places.setdefault(signal.location, []).append(signal)
    used = {signal for signals in places.values() for signal in _choose(signals)}
    for contents in files:
        _report(contents, [signal for origin in contents.streams for signal in by_stream[id(origin)]], used)
    if not any(signal.kind in ANALYSED for signal in used):
        _note_orientations(files)
    return [
        [
            _converted(origin, by_stream[id(origin)], used)
            for origin in contents.streams
            if not used or not _is_spare(by_stream[id(origin)], used)
        ]
        for contents in files
    ]


def _signals(contents: Contents, origin: FileStream) -> list[FileSignal]:
    signals = []
    for (location, kind, variant), numbers in group_columns(origin.columns).items():
        by_channel = {
            origin.columns[number].channel: number for number in reversed(numbers)
        }  # twins: the first
        ordered = [by_channel[channel] for channel in sorted(by_channel)]
        signals.append(FileSignal(contents, origin, location, kind, variant, ordered))
    return signals


def _choose(signals: Sequence[FileSignal]) -> list[FileSignal]:
    """Of one place's signals, those to use. One that a better variant covers is not even looked at."""
    used: list[FileSignal] = []
    gravities = [s for s in signals if (s.kind, s.variant) == ("acc", "gravity") and s.has_all_axes]
    ranked = (signal for signal in signals if signal.variant in RANKED)
    for signal in sorted(
        ranked, key=lambda s: (s.kind != "acc", not s.has_all_axes, RANKED.index(s.variant))
    ):
        if _rival(signal, used):
            continue
        if signal.kind == "acc":
            scale_accelerometer(signal, next(filter(signal.overlaps, gravities), None))
        elif signal.kind == "gyr":
            scale_gyroscope(signal, next((s for s in used if s.kind == "acc" and s.overlaps(signal)), None))
        else:
            take_stated_unit(signal)
        if signal.scales is not None:
            used.append(signal)
    return used


def _rival(signal: FileSignal, used: Sequence[FileSignal] | set[FileSignal]) -> FileSignal | None:
    """The signal that is used in its stead."""
    others = (other for other in used if other.kind == signal.kind and other.variant != signal.variant)
    return next(filter(signal.overlaps, others), None)


def _report(contents: Contents, signals: Sequence[FileSignal], used: set[FileSignal]) -> None:
    """What holds for several sensors is said once."""
    subjects: dict[str, list[str]] = {}
    for signal in signals:
        rival = None if signal in used else _rival(signal, used)
        if signal.need and not rival:
            # A sensor with no place is not analysed, so it need not hold up those that are.
            if signal.location not in LOCATIONS and any(
                s.kind == "emg" or s.location in LOCATIONS for s in used
            ):
                signal.notes.append(f"{signal.name} is left aside: {signal.need.cause}")
            else:
                contents.needs.append(signal.need)
        for note in _notes_on(signal, rival):
            subject = signal.name if note.startswith(f"{signal.name} ") else ""
            subjects.setdefault(note.removeprefix(subject), []).append(subject)
    for rest, (first, *others) in subjects.items():
        contents.notes.append(first + (f", like {len(others)} more," if first and others else "") + rest)


def _notes_on(signal: FileSignal, rival: FileSignal | None) -> list[str]:
    if rival:
        spare = rival.gravity is not signal and signal.kind in ANALYSED
        return [f"{signal.name} has a better signal than {signal.label}, which is not analysed"] * spare
    if (
        signal.scales is not None
        and signal.variant in ("uncalibrated", "high_range")
        and signal.kind in ANALYSED
    ):
        return [*signal.notes, f"{signal.name} is read from {signal.label}, as no better signal covers it"]
    if signal.variant in RANKED:
        return signal.notes
    what = "gravity alone" if signal.variant == "gravity" else "in the room's axes, with gravity or without"
    return [f"{signal.label} at {signal.location} is {what}, so it is not taken for a sensor's signal"]


def _note_orientations(files: Sequence[Contents]) -> None:
    for contents in files:
        if any(_ORIENTATION.search(column.label) for each in contents.streams for column in each.columns):
            contents.notes.append(
                "orientations alone cannot be analysed: export the accelerometer and the gyroscope too"
            )


def _is_spare(signals: Sequence[FileSignal], used: set[FileSignal]) -> bool:
    """Whether a stream has only signals that others stand in for, and the numbers that go with them."""
    measured = [signal for signal in signals if signal.kind]
    return bool(measured) and all(signal not in used and _rival(signal, used) for signal in measured)


def _converted(origin: FileStream, signals: Sequence[FileSignal], used: set[FileSignal]) -> GridStream:
    channels, scales = [column.channel for column in origin.columns], np.ones(len(origin.columns))
    units: dict[str, dict[str, None]] = {}
    for signal in signals:
        if signal in used:
            scales[signal.numbers] = _factors(signal)
            if signal.kind and signal.unit:
                units.setdefault(signal.kind, {})[signal.unit] = None
        else:
            for number in signal.numbers:
                channels[number] = _spare_name(signal, number, channels)

    def runs() -> Runs:
        return ((t0, values * scales) for t0, values in origin.stream.runs())

    info = origin.stream.info
    units_by_kind = {kind: ", ".join(found) for kind, found in units.items()}
    info = replace(info, name=stream_name(channels, info.name), channels=tuple(channels), units=units_by_kind)
    stream = GridStream(info, runs)
    for signal in signals:
        if signal in used and signal.gravity:
            stream = _with_gravity(stream, signal, signal.gravity)
    return stream


def _factors(signal: FileSignal) -> Floats:
    assert signal.scales is not None
    return -signal.scales if signal.columns[0].inverted else signal.scales


def _with_gravity(stream: GridStream, signal: FileSignal, gravity: FileSignal) -> GridStream:
    # In its own stream gravity is a spare signal, and so still has the file's values.
    holder = stream if gravity.origin is signal.origin else gravity.stream

    def runs() -> Runs:
        for t0, values, down in alongside(stream, holder, gravity.numbers):
            values[:, signal.numbers] += down * _factors(gravity)
            yield t0, values

    return GridStream(stream.info, runs)


def _spare_name(signal: FileSignal, number: int, taken: Sequence[str]) -> str:
    """A name that nothing takes for a sensor's axis: the label if it is such, as "gravityX" is."""
    column = signal.origin.columns[number]
    if parse_label(column.label).kind not in AXES and column.label not in taken:
        return column.label
    quantity = {"acc": "force", "gyr": "turning", "mag": "field"}.get(signal.kind, "value")
    return f"{signal.location}_{signal.variant or 'unused'}_{quantity}_{split_channel(column.channel).axis}"
