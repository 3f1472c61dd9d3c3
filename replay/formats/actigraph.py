"""ActiGraph recordings (.gt3x): a zip of `info.txt` and the samples, which `loggers.gt3x_log` takes apart."""

import errno
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.loggers.clock import LoggerClock
from replay.formats.loggers.gt3x_log import Findings, Seconds, logged_seconds, unbroken_seconds
from replay.formats.loggers.reading import index_progress
from replay.formats.loggers.setup import add_logged, header_fields, in_utc, leading_number, stated_offset_s
from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time

_INFO, _LOG, _OLD_LOG, _CALIBRATION = "info.txt", "log.bin", "activity.bin", "calibration.json"
_MOST_LOG_BYTES = 4 << 30  # the memory of the largest device
_MOST_TEXT_BYTES = 1 << 20
_MOST_RUNS = 1_000_000
_MOST_RATE_HZ = 1024
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}  # by serial number
_POSSIBLE_COUNTS_PER_G = (16, 32768)
_TICKS_PER_S, _TICKS_TO_1970 = 10**7, 621_355_968 * 10**9  # .NET counts from the year 1
_FIRST_NAME = 30  # where a zip has the name of its first member
# RuntimeError is for a password or an unknown compression; the last two for a member before the file's start.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


class _Log(NamedTuple):
    """The member with the samples. Only the old layout needs a `start`."""

    member: str
    rate_hz: int
    start: float


def recognises(file: InputFile) -> bool:
    """Whether this zip is a .gt3x. One that is cut short has no list of members, but its first has a name."""
    if file.path.suffix.lower() == ".gt3x":
        return True
    try:
        with _archive(file) as archive:
            names = archive.namelist()
    except InputError:
        return file.head[_FIRST_NAME:].startswith((_LOG.encode(), _OLD_LOG.encode()))
    return _INFO in names and (_LOG in names or _OLD_LOG in names)


def read(file: InputFile, contents: Contents) -> None:
    """Add the main accelerometer's samples."""
    with _archive(file) as archive:
        info = header_fields(_text(archive, _INFO))
        log = _find_log(archive, info)
        uncalibrated = _CALIBRATION in archive.namelist() and _is_raw(_text(archive, _CALIBRATION))
    findings = Findings()
    clock = _index(file, log, findings, contents)
    counts_per_g = _counts_per_g(info, findings, log)
    clock = in_utc(clock, contents, stated_offset_s(info.get("timezone", "")), findings.set_at)

    def values() -> Iterator[Floats]:
        for _, counts in _seconds(file, log, Findings()):
            yield counts[counts.any(axis=(1, 2))].reshape(-1, 3) / counts_per_g

    side = info.get("side", "") if info.get("side", "").lower() in ("left", "right") else ""
    add_logged(file, contents, clock, {"acc": "g"}, values, f"{side} {info.get('limb', '')}")
    contents.notes += _notes(findings)
    if uncalibrated:
        contents.notes.append(f"the samples are uncalibrated, and the file's {_CALIBRATION} is not applied")


@contextmanager
def _archive(file: InputFile) -> Iterator[zipfile.ZipFile]:
    try:
        with file.source.open_seekable() as content, zipfile.ZipFile(content) as archive:
            yield archive
    except InputError:
        raise
    except _ZIP_ERRORS as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError("this .gt3x file is cut short or damaged: copy or download it again") from None


def _text(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise InputError(f"this is no .gt3x file as ActiLife writes them: it has no {name}")
    with archive.open(name) as member:
        return member.read(_MOST_TEXT_BYTES)


def _is_raw(calibration: bytes) -> bool:
    try:
        return json.loads(calibration).get("isCalibrated") is False
    except (ValueError, AttributeError, RecursionError):
        return False


def _find_log(archive: zipfile.ZipFile, info: dict[str, str]) -> _Log:
    member = next((name for name in (_LOG, _OLD_LOG) if name in archive.namelist()), None)
    if member is None:
        raise InputError(f"this .gt3x file has no samples: it has neither {_LOG} nor {_OLD_LOG}")
    if archive.getinfo(member).file_size > _MOST_LOG_BYTES:
        raise InputError(f"its {member} has over {_MOST_LOG_BYTES >> 30} GB, more than an ActiGraph holds")
    rate_hz = leading_number(info.get("sample rate", "")) or 0
    if rate_hz not in range(2, _MOST_RATE_HZ + 1, 2 if member == _OLD_LOG else 1):
        raise InputError(f"its {_INFO} has no sample rate that an ActiGraph can have")
    ticks = info.get("start date", "")[:20]
    start = (int(ticks) - _TICKS_TO_1970) / _TICKS_PER_S if ticks.isdecimal() else 0.0
    if member == _OLD_LOG and not is_unix_time(start, OLD_FILE_FROM_S):
        raise InputError(f"its {_INFO} has no start date")
    return _Log(member, int(rate_hz), start)


def _seconds(
    file: InputFile, log: _Log, findings: Findings, progress: Callable[[float], None] | None = None
) -> Iterator[Seconds]:
    with _archive(file) as archive:
        entry = archive.getinfo(log.member)
        if log.member == _LOG and entry.compress_type == zipfile.ZIP_STORED:
            # Damage stays within a record, whose own checksum shows it. The zip's would refuse them all.
            entry.CRC = None  # type: ignore[assignment]
        with archive.open(entry) as member:
            for seconds in (
                logged_seconds(member, log.rate_hz, findings)
                if log.member == _LOG
                else unbroken_seconds(member, log.rate_hz, log.start)
            ):
                if progress:
                    progress(member.tell() / entry.file_size)
                yield seconds


def _index(file: InputFile, log: _Log, findings: Findings, contents: Contents) -> LoggerClock:
    """The clock of the seconds that have samples. One of nothing but zeros has none: it lacks gravity."""
    rows, times, row, zeros, ends = [], [], 0, 0, 0
    for t, counts in _seconds(file, log, findings, index_progress(contents)):
        t, size = t[counts.any(axis=(1, 2))], counts.shape[1]
        zeros += len(counts) - len(t)
        firsts = np.flatnonzero(np.diff(t, prepend=np.nan) != 1)
        lasts = np.flatnonzero(np.diff(t, append=np.nan) != 1)
        rows.append(row + np.column_stack([firsts * size, lasts * size + size - 1]).ravel())
        times.append(np.column_stack([t[firsts], t[lasts] + (size - 1) / log.rate_hz]).ravel())
        row, ends = row + size * len(t), ends + len(lasts)
        if ends > _MOST_RUNS:
            raise InputError(f"its samples are in over {_MOST_RUNS:,} pieces: the file is damaged")
    if not row:
        raise InputError(
            f"its records do not hold the {log.rate_hz} samples a second that {_INFO} names"
            if findings.odd_sizes
            else "this .gt3x file has no raw acceleration that can be read: export it as raw CSV"
        )
    if zeros:
        contents.notes.append(f"seconds in which all samples are 0 are left out: {zeros}")
    return LoggerClock(np.concatenate(rows).astype(float), np.concatenate(times))


def _counts_per_g(info: dict[str, str], findings: Findings, log: _Log) -> float:
    usual = _COUNTS_PER_G.get("NEO" if log.member == _OLD_LOG else info.get("serial number", "")[:3])
    for scale in (findings.counts_per_g, leading_number(info.get("acceleration scale", "")), usual):
        if scale and _POSSIBLE_COUNTS_PER_G[0] <= scale <= _POSSIBLE_COUNTS_PER_G[1]:
            return scale
    raise InputError("it names no acceleration scale, and the device is unknown: export it as raw CSV")


def _notes(findings: Findings) -> Iterator[str]:
    if findings.sleeps:
        yield f"gaps from idle sleep, which do not count as worn: {findings.sleeps}"
    if findings.dockings:
        yield f"connections to USB, during which nothing is recorded: {findings.dockings}"
    if findings.damaged_bytes:
        yield f"damaged or incomplete records are left out: {findings.damaged_bytes} bytes"
    if findings.odd_sizes:
        yield f"records that do not hold one second of samples are left out: {findings.odd_sizes}"
    if findings.imu_records:
        yield "the records of its IMU, with the gyroscope, are not read: ActiLife exports them as CSV"
