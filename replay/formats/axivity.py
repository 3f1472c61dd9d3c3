"""Axivity AX3 and AX6 recordings (.cwa), as Open Movement describes them.

A header is followed by sectors of 512 bytes. Each has up to 120 samples, a checksum, and the local time of
one sample. The sensor runs on an oscillator of its own, a few percent off the nominal rate, so only those
stamps time the samples.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias
from urllib.parse import parse_qs

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.loggers.clock import Packets, fit_clock
from replay.formats.loggers.reading import index_progress, pieces
from replay.formats.loggers.setup import add_logged, in_utc

Sectors: TypeAlias = NDArray[np.void]

_SECTOR = np.dtype(
    [
        ("tag", "S4"),
        ("fraction", "<u2"),  # of the stamp's second, in 15 bits, if the top bit is set
        ("session", "<u4"),
        ("number", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),  # from the top: 3 bits for the accelerometer, 3 for the gyroscope, 10 of light
        ("status", "V4"),
        ("rate", "u1"),
        ("layout", "u1"),  # the number of axes, and the bytes for each or 0 if packed
        ("stamped", "<i2"),  # the sample that was taken at the whole second
        ("samples", "<u2"),
        ("data", "<i2", 240),
        ("checksum", "<u2"),
    ]
)
_TAG = b"AX\xfc\x01"
_HEADER_BYTES = (512, 1024, 65536)
_SET_AT, _ANNOTATION = slice(37, 41), slice(64, 512)  # in the header
_PACKED = 0x30
# The units by kind, in the order of a sample's values.
_LAYOUTS = {
    _PACKED: {"acc": "g"},
    0x32: {"acc": "g"},
    0x62: {"gyr": "deg/s", "acc": "g"},
    0x92: {"gyr": "deg/s", "acc": "g", "mag": "uT"},
}
_ROOM = np.zeros(256, int)  # samples in a sector, by layout
_ROOM[list(_LAYOUTS)] = 120, 80, 40, 26
_UNREAD = 0  # the mode of a sector that is left out; any other is its layout and its rate's code


def recognises(file: InputFile) -> bool:
    """Whether "MD" begins a header, and not the first label of a table."""
    return _header_bytes(file) in _HEADER_BYTES


def read(file: InputFile, contents: Contents) -> None:
    """Add a stream for each rate and set of sensors in the file; nearly every file has one."""
    modes, packets = _index(file, contents)
    annotation = parse_qs(file.head[_ANNOTATION].rstrip(b" \0\xff").decode("latin-1"))
    set_at = float(_local_times(np.frombuffer(file.head[_SET_AT], "<u4"))[0])
    used = modes[modes != _UNREAD]
    for mode in np.unique(used).tolist():
        own = packets if (used == mode).all() else Packets(*(part[used == mode] for part in packets))
        clock = in_utc(fit_clock(own, float(_nominal_hz(mode))), contents, set_at=set_at)
        units = dict(sorted(_LAYOUTS[mode >> 4].items()))
        values = partial(_values, file, modes == mode, mode >> 4)
        add_logged(file, contents, clock, units, values, annotation.get("_p", [""])[0])
    contents.notes.append("the logger's light and temperature are not read")


def _header_bytes(file: InputFile) -> int:
    return int.from_bytes(file.head[2:4], "little") + 4


def _nominal_hz(code: Any) -> Any:
    return 3200 / 2.0 ** (15 - (code & 15))


def _sectors(
    file: InputFile, progress: Callable[[float], None] | None = None
) -> Iterator[tuple[Sectors, int]]:
    """The whole sectors after the header, and the number of bytes that are left over after them."""
    header = _header_bytes(file)
    for piece in pieces(file.source, progress):
        body, header = memoryview(piece)[header:], 0
        whole, rest = divmod(len(body), _SECTOR.itemsize)
        yield np.frombuffer(body, _SECTOR, whole), rest


def _index(file: InputFile, contents: Contents) -> tuple[NDArray[np.uint16], Packets]:
    """The mode of every sector, and the stamps of those that are read."""
    modes, parts, damaged, repeated = [], [], 0, 0
    last = np.zeros(1, np.uint64)
    for sectors, rest in _sectors(file, index_progress(contents)):
        t = _local_times(sectors["stamp"])
        sound = (
            (sectors["tag"] == _TAG)
            & (sectors.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16) == 0)
            & (sectors["samples"] <= _ROOM[sectors["layout"]])
            & np.isfinite(t)
        )
        names = np.append(last, sectors["stamp"].astype(np.uint64) << 32 | sectors["number"])
        again, last = sound & (names[1:] == names[:-1]), names[-1:]
        damaged, repeated = damaged + int((~sound).sum()), repeated + int(again.sum())
        used = sound & ~again & (sectors["samples"] > 0)
        modes.append(used * (sectors["layout"].astype(np.uint16) << 4 | sectors["rate"] & 15))
        parts.append(_packets(sectors[used], t[used]))
        if rest:
            contents.notes.append("the file is cut short: its last, incomplete sector is left out")
    packets = Packets(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(packets.t):
        raise InputError(
            f"none of this Axivity file's {damaged} sectors can be read: it is damaged"
            if damaged
            else "this Axivity file has no samples: it is cut short, or the logger never started"
        )
    if damaged:
        contents.notes.append(f"damaged sectors are left out: {damaged} of {sum(map(len, modes))}")
    if repeated:
        contents.notes.append(f"sectors that repeat the one before are left out: {repeated}")
    return np.concatenate(modes), packets


def _packets(sectors: Sectors, whole_s: Floats) -> Packets:
    fraction = np.where(sectors["fraction"] >> 15, sectors["fraction"] & 0x7FFF, 0) / 0x8000
    # For readers that know no fractions, the logger has moved `stamped` back by this many samples.
    moved = (fraction * np.floor(_nominal_hz(sectors["rate"]))).astype(np.int64)
    samples, number = sectors["samples"].astype(np.int64), sectors["number"].astype(np.int64)
    return Packets(whole_s + fraction, sectors["stamped"] + moved, samples, number)


def _local_times(stamps: NDArray[np.uint32]) -> Floats:
    """Dates packed into bits, as seconds since 1970; NaN for what is no date."""
    year, month, day, hour, minute, second = (
        (stamps >> shift & (1 << bits) - 1).astype(np.int64)
        for shift, bits in ((26, 6), (22, 4), (17, 5), (12, 5), (6, 6), (0, 6))
    )
    months = ((year + 30) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + day - 1
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(valid, days * 86400 + hour * 3600 + minute * 60 + second, np.nan)


def _values(file: InputFile, wanted: NDArray[np.bool_], layout: int) -> Iterator[Floats]:
    """The samples of the wanted sectors, with the acceleration first."""
    done, room = 0, int(_ROOM[layout])
    for sectors, _ in _sectors(file):
        chosen = wanted[done : done + len(sectors)]
        sectors, done = sectors[: len(chosen)][chosen], done + len(sectors)
        values = _unpack(sectors) if layout == _PACKED else _scale(sectors, room, layout >> 4)
        if (sectors["samples"] < room).any():
            values = values[np.arange(room) < sectors["samples"][:, None]]
        yield values.reshape(-1, layout >> 4)


def _unpack(sectors: Sectors) -> Floats:
    """A word has x, y and z in ten signed bits each, and at its top an exponent for all. 256 is 1 g."""
    words = np.ascontiguousarray(sectors["data"]).view("<i4")
    exponent = words >> 30 & 3
    return np.stack([(words << shift) >> 22 << exponent for shift in (22, 12, 2)], axis=-1) / 256


def _scale(sectors: Sectors, room: int, axes: int) -> Floats:
    counts = sectors["data"][:, : room * axes].reshape(-1, room, axes)
    scales = sectors["scales"][:, None, None]
    per_g = 256 * 2.0 ** (scales >> 13)
    if axes == 3:
        return counts / per_g
    halvings = scales >> 10 & 7
    range_deg_s = np.where(halvings, 8000 / 2.0**halvings, 2000)
    kinds = counts[..., 3:6] / per_g, counts[..., :3] * (range_deg_s / 0x8000), counts[..., 6:] / 16
    return np.concatenate(kinds, axis=-1)
