"""The samples in a .gt3x archive's `log.bin`, or in the `activity.bin` of firmware up to 2.5.

Both follow ActiGraph's own descriptions, "GT3X File Format" and "NHANES GT3X File Format". A log is a series
of records, each with a type, a local time in whole seconds and a checksum. One of samples holds one second.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import IO, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.formats.loggers.reading import PIECE_BYTES

Counts: TypeAlias = NDArray[np.int16]

_HEAD = struct.Struct("<BBIH")  # separator, type, time, size of the payload
_SEPARATOR = 0x1E
_LONGEST_RECORD = _HEAD.size + 0xFFFF + 1
_ACTIVITY, _EVENT, _PARAMETERS, _SENSOR_DATA, _ACTIVITY2 = 0, 3, 21, 25, 26
_FALLS_ASLEEP = b"\x08"
_ACCEL_SCALE = (0, 55)  # the address space and the number of that parameter
_SAME_LOG_S = 366 * 86400


class Seconds(NamedTuple):
    """Seconds of samples: when each begins, and `counts` of the shape (seconds, samples, 3) for x, y, z."""

    t: Floats
    counts: Counts


class _Record(NamedTuple):
    type: int
    t: int
    payload: bytes


@dataclass
class Findings:
    """What a log holds beside its samples. It is complete when they have all been read."""

    counts_per_g: float | None = None
    set_at: float | None = None
    sleeps: int = 0
    dockings: int = 0
    imu_records: int = 0
    damaged_bytes: int = 0
    odd_sizes: int = 0  # records whose size does not fit the rate


def logged_seconds(log: IO[bytes], rate_hz: int, findings: Findings) -> Iterator[Seconds]:
    """The samples of a `log.bin`."""
    sizes = {_ACTIVITY: (9 * rate_hz + 1) // 2, _ACTIVITY2: 6 * rate_hz}
    for records in _records(log, findings):
        sampled = []
        for record in records:
            if len(record.payload) == sizes.get(record.type):
                sampled.append(record)
            else:
                _note(record, findings)
        for type, alike in groupby(sampled, lambda record: record.type):
            _, t, payloads = zip(*alike, strict=True)
            rows = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(t), -1)
            counts = _unpack(rows, rate_hz) if type == _ACTIVITY else rows.view("<i2").reshape(-1, rate_hz, 3)
            yield Seconds(np.array(t, float), counts)


def unbroken_seconds(activity: IO[bytes], rate_hz: int, start: float) -> Iterator[Seconds]:
    """The samples of an `activity.bin`, which has nothing else. The last second may be short."""
    size = 9 * rate_hz // 2
    while piece := activity.read(PIECE_BYTES // size * size):
        content, whole = np.frombuffer(piece, np.uint8), len(piece) // size
        if whole:
            yield Seconds(
                np.arange(whole, dtype=np.float64) + start,
                _unpack(content[: whole * size].reshape(-1, size), rate_hz),
            )
        start += whole
        if samples := len(piece) % size * 2 // 9:
            yield Seconds(np.array([start]), _unpack(content[None, whole * size :], samples))


def _unpack(rows: NDArray[np.uint8], samples: int) -> Counts:
    """Rows of signed values of 12 bits, the highest first, in the order y, x, z."""
    rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 3)))
    a, b, c = (rows[:, at::3].astype(np.uint16) for at in range(3))
    values = np.stack([a << 8 | b, b << 12 | c << 4], axis=-1).view(np.int16) >> 4
    return values.reshape(len(rows), -1)[:, : 3 * samples].reshape(-1, samples, 3)[..., [1, 0, 2]]


def _note(record: _Record, findings: Findings) -> None:
    """Keep what a record without samples says."""
    type, t, payload = record
    if type in (_ACTIVITY, _ACTIVITY2):
        if len(payload) <= 1:
            findings.dockings += 1
        else:
            findings.odd_sizes += 1
    elif type == _PARAMETERS and findings.set_at is None:
        findings.set_at = t
        for *key, fraction, exponent in struct.iter_unpack("<HH3sb", payload[: len(payload) // 8 * 8]):
            if tuple(key) == _ACCEL_SCALE:
                findings.counts_per_g = int.from_bytes(fraction, "little", signed=True) * 2.0 ** (
                    exponent - 23
                )
    findings.sleeps += type == _EVENT and payload == _FALLS_ASLEEP
    findings.imu_records += type == _SENSOR_DATA


def _records(log: IO[bytes], findings: Findings) -> Iterator[list[_Record]]:
    """The records whose checksums hold. After damage, the next one is searched for."""
    rest, ended, searching, last = b"", False, False, None
    while not ended:
        piece = log.read(PIECE_BYTES)
        text, ended = rest + piece, not piece
        # With these, a checksum costs the same for any length, which keeps a search linear.
        sums = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(text, np.uint8)).tobytes()
        records, at, stop = [], 0, len(text) if ended else len(text) - _LONGEST_RECORD
        while at < stop:
            if text[at] == _SEPARATOR and at + _HEAD.size < len(text):
                _, type, t, size = _HEAD.unpack_from(text, at)
                end = at + _HEAD.size + size + 1
                sound = end <= len(text) and sums[at] ^ sums[end] == 0xFF
                if sound and searching:  # one in 256 of any bytes passes the checksum
                    near = last is None or abs(t - last) < _SAME_LOG_S
                    sound = near and text[end : end + 1] in (b"", b"\0", bytes([_SEPARATOR]))
                if sound:
                    records.append(_Record(type, t, text[at + _HEAD.size : end - 1]))
                    at, searching, last = end, False, t
                    continue
            following = text.find(_SEPARATOR, at + 1)
            skipped = text[at : following if following > 0 else len(text)]
            if searching or skipped.strip(b"\0"):  # zeros between records are padding
                searching, findings.damaged_bytes = True, findings.damaged_bytes + len(skipped)
            at += len(skipped)
        rest = text[at:]
        yield records
