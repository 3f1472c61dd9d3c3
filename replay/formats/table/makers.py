"""What makers' tables leave unsaid: the units that go without saying, and words of their own.

Everything else about a maker's table is read by the general rules. A unit from here yields to the file's
own, to the user's, and to what the values prove.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from algorithms.sensors.channels import split_channel
from algorithms.sensors.labels import parse_label, split_unit
from algorithms.sensors.units import SI, is_unit
from replay.formats.common.input_file import InputFile
from replay.formats.table.head import Head
from replay.formats.table.header import TableHeader, title_rate, title_values

_G_AND_DEGREES = {"acc": "g", "gyr": "deg/s"}
_TRIGNO_FRAME_S = 0.0135  # each of its rates is a whole number of samples in this time


def _as_it_is(head: Head, file: InputFile) -> Head:
    return head


class Maker(NamedTuple):
    """`sign` is sought in the title lines, and in the labels joined by commas on a line of their own."""

    sign: str
    units: Mapping[str, str]
    relabel: Callable[[Head, InputFile], Head] = _as_it_is


def _rewritten(head: Head, *rules: tuple[str, str]) -> Head:
    labels = head.labels
    for pattern, replacement in rules:
        labels = [re.sub(pattern, replacement, label) for label in labels]
    return replace(head, labels=labels)


def _dot_deltas(head: Head, file: InputFile) -> Head:
    velocity = [(rf"^dv\[{number}\]$", f"Acc_{axis}") for number, axis in enumerate("XYZ", 1)]
    return _rewritten(head, *velocity, (r"^dq_([XYZ])$", r"Gyr_\1"))


def _emgworks(head: Head, file: InputFile) -> Head:
    """A title line for each channel has its unit."""
    units = dict(re.findall(r"Label: (.*?) Sampling frequency.*?Unit: (\S+) Domain", "".join(head.titles)))
    return replace(
        head, labels=[f"{label} [{units[label]}]" if label in units else label for label in head.labels]
    )


def _discover(head: Head, file: InputFile) -> Head:
    """Older versions put the rate in the label, rounded, and no unit."""

    def exact(found: re.Match[str]) -> str:
        rate_hz = round(int(found[1]) * _TRIGNO_FRAME_S) / _TRIGNO_FRAME_S
        return f"({rate_hz}Hz)" if abs(rate_hz - int(found[1])) < 1 else found[0]

    return replace(head, labels=[re.sub(r"\((\d+) ?Hz\)", exact, label) for label in head.labels])


def _noraxon(head: Head, file: InputFile) -> Head:
    """An EMG has only its muscle's name. A file of one signal has that name, and its unit, on top."""
    about = title_values(head)
    name, unit = about.get("name") or file.path.stem.rpartition("-")[2], about.get("units")
    if unit:
        labels = [f"{name} {label}".removesuffix(" value") + f" ({unit})" for label in head.labels[1:]]
        head = replace(head, labels=[*head.labels[:1], *labels])
    head = _rewritten(
        head,
        (r",\s*([^,()]+)$", r" (\1)"),
        (r"Noraxon MyoMotion-Segments-|Ultium EMG[.-]|(?<=Accel )Sensor |Internal ", ""),
        (r"^(Accel|Gyro|Mag) (\d+) [AGM]([xyz])", r"Ultium \2 \1 \3"),
    )
    muscles = [
        is_unit("emg", split_unit(label)[1]) and re.search(r"[uµμ]V\)$", label) for label in head.labels
    ]
    labels = [
        f"EMG {label}"
        if muscle and not parse_label(label).kind and not re.search("ECG|EKG", label)
        else label
        for label, muscle in zip(head.labels, muscles, strict=True)
    ]
    return replace(head, labels=labels)


def _physics_toolbox(head: Head, file: InputFile) -> Head:
    """Its `a` has no gravity. Other loggers write `ax` and `wx` too, but no `gF`, `aT` or such title."""
    own = re.search(r"\bgFx\b|\baT\b|# ?sensor:", " ".join(head.titles + head.labels))
    linear = [(r"^a([xyz])\b", r"linear acc \1")] if own else []
    return _rewritten(head, (r"(?i)^w([xyz])\b", r"gyr \1"), *linear)


_MAKERS = (
    Maker(r"DeviceTag|(Xsens|Movella) Technologies|SampleTimeFine,(Euler_X|Quat_W)", SI | {"gyr": "deg/s"}),
    Maker(r'(?m)^"?//(?s:.*)^(Packet)?Counter,|MT Manager|^PacketCounter,Acc_X', SI),  # Xsens MT Manager
    Maker(r"Trigno Discover", _G_AND_DEGREES | {"emg": "mV"}, _discover),
    Maker(r"(?m)^X ?\[s\],", _G_AND_DEGREES | {"emg": "V"}, _emgworks),
    Maker(r"begin_time|Noraxon|myoRESEARCH|(?m:^Time,s,)", {}, _noraxon),
    Maker(r'(?m)^"?Format=\d', SI | {"time": "us"}),  # APDM
    Maker(r"(?i)Created By ActiGraph", _G_AND_DEGREES),
    Maker(
        r"(?im)\bg ?Fx\b|^time,(.*,)?wx\b.*,wy|,az\b[^,]*,aT\b|^# ?sensor:",
        {"gyr": "rad/s"},
        _physics_toolbox,
    ),
    Maker(r"(?m)^samples,acc_x,acc_y,acc_z,gyr_x,", {"gyr": "deg/s"}),  # mobgap's tables of Mobilise-D data
    Maker(r"(?m)^time,seconds_elapsed,", {"gyr": "rad/s", "time": "ns"}),  # Sensor Logger
    Maker(r"rotationRate\.?[Xx]", {"gyr": "rad/s"}),  # Apple's Core Motion
)
_PHYPHOX = Maker("", SI | {"time": "s"})
_NO_MAKER = Maker("", {})


def find_maker(head: Head, file: InputFile) -> Maker:
    """The maker whose signs the table shows."""
    text = "".join(head.titles) + "\n" + ",".join(head.labels)
    if file.source.beside("meta/device.csv") or file.source.beside("Metadata Device"):
        return _PHYPHOX
    rate_hz = title_rate(head) or file.options.rate_hz
    if rate_hz and "dv[1]" in head.labels and not {"Acc_X", "Gyr_X"} & {*head.labels}:
        # A DOT's "delta quantities": the change of velocity, and half the angle turned, in one sample.
        return Maker("", {"acc": f"{rate_hz:g}", "gyr": f"{2 * rate_hz:g}"}, _dot_deltas)
    return next((maker for maker in _MAKERS if re.search(maker.sign, text)), _NO_MAKER)


def with_usual_units(header: TableHeader, maker: Maker) -> TableHeader:
    """The header, with the maker's unit on each column of a kind for which it has one."""
    kinds = [split_channel(column.channel).kind for column in header.columns]
    for i in header.having("time")[:1]:
        kinds[i] = "time"
    columns = (
        c._replace(usual_unit=maker.units.get(kind, ""))
        for c, kind in zip(header.columns, kinds, strict=True)
    )
    return replace(header, columns=tuple(columns))
