"""The header and the data records of an EDF or BDF file, a block at a time, through `edfio`."""

import warnings
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import accumulate
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.source import FileSource

DAMAGED = "the EDF file is damaged"
MOST_RECORD_BYTES = 256 << 20  # some writers put a whole recording in one record
MOST_RECORDS = 10_000_000
_BYTES_AT_ONCE = 2 << 20
_PART = 256  # the header has one such part, and one more for each signal
_PATIENT, _HEADER_BYTES, _RECORD_COUNT = slice(8, 88), slice(184, 192), slice(236, 244)
_DURATION, _SIGNAL_COUNT = slice(244, 252), slice(252, 256)
_RANGES = (104, 136)  # where the fields of the ranges lie, in bytes per signal
_DURATIONS_S = (1e-6, 1e7)
# The library hides a signal of annotations, so it is given them under another label.
_ANNOTATIONS = "_Annotations"


class Records:
    """A file's records. `signals` are the library's, without samples and without those of annotations."""

    def __init__(self, source: FileSource, notes: list[str]) -> None:
        self._source = source
        with source.open_bytes() as content:
            self._header = _read_header(content.read)
            length = content.seek(0, 2) - len(self._header)
        self._is_bdf = self._header[0] == 0xFF
        try:
            empty = self._parsed(b"", 0)
            self.duration_s: float = empty.data_record_duration
            sizes = [signal.samples_per_data_record * (3 if self._is_bdf else 2) for signal in empty.signals]
            stated = int(self._header[_RECORD_COUNT])
        except (ValueError, ZeroDivisionError, UnboundLocalError, OverflowError):
            raise InputError(f"{DAMAGED}: a number in its header is missing or unreadable") from None
        self._ordinary = [i for i, signal in enumerate(empty.signals) if signal.label != _ANNOTATIONS]
        self.signals: list[Any] = [empty.signals[i] for i in self._ordinary]
        if min(sizes) < 0 or not sum(sizes) or not _DURATIONS_S[0] < self.duration_s < _DURATIONS_S[1]:
            raise InputError(f"{DAMAGED}: its records have no samples or no duration")
        self._edges = [0, *accumulate(sizes)]
        self._size = self._edges[-1]
        self.count = _count(stated, length, self._size, notes)
        self.discontinuous = empty.reserved[3:5] == "+D"
        self.started = _started(empty)

    def slices(self) -> Iterator[slice]:
        """The records of each block."""
        step = max(1, _BYTES_AT_ONCE // self._size)
        return (slice(at, min(at + step, self.count)) for at in range(0, self.count, step))

    def values(self, wanted: list[int]) -> Iterator[Floats]:
        """Each block's physical values of these signals, which have one rate."""
        for raw in self._blocks():
            signals = self._parsed(raw, len(raw) // self._size).signals
            yield np.column_stack([signals[self._ordinary[number]].data for number in wanted])

    def annotations(self) -> Iterator[bytes]:
        """Each record's annotations; nothing if the file has no signal for them."""
        spans = [self._edges[i : i + 2] for i in range(len(self._edges) - 1) if i not in self._ordinary]
        for raw in self._blocks() if spans else ():
            for at in range(0, len(raw), self._size):
                yield b"\0".join(raw[at + start : at + stop] for start, stop in spans)

    def _blocks(self) -> Iterator[bytes]:
        with self._source.open_bytes() as content:
            content.read(len(self._header))
            for rows in self.slices():
                size = (rows.stop - rows.start) * self._size
                if len(raw := content.read(size)) < size:
                    raise InputError("the file has become shorter since it was opened")
                yield raw

    def _parsed(self, raw: bytes, count: int) -> Any:
        import edfio  # other formats do without it

        header = bytearray(self._header)
        header[_RECORD_COUNT] = b"%-8d" % count
        if self._is_bdf:
            return edfio.read_bdf(bytes(header) + raw, header_encoding="latin-1")
        return edfio.read_edf(bytes(header) + raw, header_encoding="latin-1")


def _read_header(read: Callable[[int], bytes]) -> bytes:
    """The header without the patient, and mended where writers stray: NUL as padding, decimal commas."""
    header = bytearray(read(_PART).replace(b"\0", b" "))
    count = int(header[_SIGNAL_COUNT]) if header[_SIGNAL_COUNT].strip().isdigit() else 0
    header += read(_PART * count).replace(b"\0", b" ")
    if len(header) < _PART * (count + 1):
        raise InputError("the EDF file is cut short in its header")
    if not count or header[_HEADER_BYTES].strip().lstrip(b"0") != b"%d" % len(header):
        raise InputError(f"{DAMAGED}: the length of its header does not fit its number of signals")
    header[_PATIENT] = b" " * len(header[_PATIENT])
    for numbers in (_DURATION, slice(*(_PART + count * edge for edge in _RANGES))):
        header[numbers] = header[numbers].replace(b",", b".")
    labels = [slice(at, at + 16) for at in range(_PART, _PART + 16 * count, 16)]
    annotating = [
        at for at in labels if bytes(header[at]).strip().lower() in (b"edf annotations", b"bdf annotations")
    ]
    for label in annotating:
        header[label] = _ANNOTATIONS.encode().ljust(16)
    if len(annotating) == count:  # such a file's records may last 0 s, which the library divides by
        header[_DURATION] = b"1".ljust(8)
    return bytes(header)


def _count(stated: int, length: int, size: int, notes: list[str]) -> int:
    """The number of whole records. A recorder that was not stopped in order leaves -1 or a stale count."""
    held, rest = divmod(length, size)
    if not held:
        raise InputError("the EDF file is cut short before the end of its first record")
    if size > MOST_RECORD_BYTES or held > MOST_RECORDS:
        raise InputError(
            f"an EDF file is read up to {MOST_RECORDS:,} records of {MOST_RECORD_BYTES >> 20} MB: split it"
        )
    if stated > held:
        notes.append(f"the file is cut short: {held} of its {stated} records are there")
    elif 0 <= stated < held:
        notes.append(f"its header counts {stated} records, but it has {held}, which are all read")
    elif rest:
        notes.append("it ends within a record, which is left out")
    return held


def _started(edf: Any) -> datetime | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # of two dates that differ, it takes that of EDF+
            return datetime.combine(edf.startdate, edf.starttime)
    except (ValueError, IndexError):
        return None
