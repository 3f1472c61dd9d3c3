"""EDF, EDF+ and BDF: the signals of EMG and of motion sensors, and the annotations as markers.

`edfio` is given the header and a block of records at a time, so memory does not grow with the file. It has no
public way to the time of each record, which a discontinuous file needs, so the annotations are read here.
"""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.labels import kind_of
from replay.errors import InputError
from replay.formats.common.analog_channels import Analog, choose_channels, streams_of
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.edf.records import DAMAGED, Records
from replay.items import Marker
from replay.text_files import decode
from replay.timing.stamps import Block
from replay.timing.zones import zone

MOST_ANNOTATIONS = 100_000
_MOST_SIDECAR_CHARACTERS = 4 << 20
_NO_DATE = date(1985, 1, 1)  # what EDF+ prescribes for a date that is withheld
_ROUNDING_S = 0.002  # writers round the times of records
_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")


def recognises(file: InputFile) -> bool:
    """Whether it begins with either format's version, and is no table that begins with a 0."""
    head = file.head
    counted = head[252:256].strip(b" \0").isdigit() and b"\n" not in head[:256]
    named = file.path.suffix.lower() in (".edf", ".bdf")
    return head.startswith(b"\xffBIOSEMI") or (head[:8].rstrip(b" \0") == b"0" and (counted or named))


def read(file: InputFile, contents: Contents) -> None:
    """Add a stream for each rate, with EMG apart from motion. Nothing about the patient is read."""
    records = Records(file.source, contents.notes)
    start = _start(records, contents)
    onsets = _read_annotations(records, start, contents)
    if not records.signals:
        contents.notes.append("it holds annotations only")
        return
    onsets = start + _record_times(records, onsets, contents.notes)
    channels = _channels(file, records)
    columns = choose_channels(channels, file.sensor, contents)

    def stamps(per_record: int) -> Iterator[Floats]:
        within = np.arange(per_record) * (records.duration_s / per_record)
        return (np.add.outer(onsets[rows], within).ravel() for rows in records.slices())

    def blocks(wanted: list[int], per_record: int) -> Iterator[Block]:
        return zip(stamps(per_record), records.values(wanted), strict=True)

    for wanted in streams_of(columns, channels):
        for number in wanted:
            _check_ranges(records.signals[number])
        per_record = records.signals[wanted[0]].samples_per_data_record
        chosen = [columns[number] for number in wanted]
        contents.add(chosen, partial(stamps, per_record), partial(blocks, wanted, per_record))


def _start(records: Records, contents: Contents) -> float:
    """The Unix time of the header's start, which is a local time; 0 if the date is withheld or unreadable."""
    if (started := records.started) is None or started.date() == _NO_DATE:
        contents.notes.append("it gives no date, so its time counts from 0")
        return 0.0
    return datetime.combine(
        started.date(), started.time(), zone(contents.options.timezone or "UTC")
    ).timestamp()


def _read_annotations(records: Records, start: float, contents: Contents) -> Floats:
    """Add the markers, and give the time that each record states for itself, or NaN."""
    onsets = np.full(records.count, math.nan)
    count = 0
    for record, text in enumerate(records.annotations()):
        for found in _ANNOTATION.finditer(text):
            onset, labels = float(found[1]), found[2].split(b"\x14")
            if found.start() == 0 and not labels[0]:
                onsets[record] = onset
            for label in filter(None, (decode(label).strip() for label in labels)):
                if (count := count + 1) <= MOST_ANNOTATIONS:
                    contents.markers.append(Marker(label, start + onset))
    if count > MOST_ANNOTATIONS:
        contents.notes.append(f"only the first {MOST_ANNOTATIONS:,} of its {count:,} annotations are read")
    return onsets


def _record_times(records: Records, onsets: Floats, notes: list[str]) -> Floats:
    """When each record begins. A file that calls itself continuous may still have pauses."""
    duration_s = records.duration_s
    pauses = np.diff(onsets, prepend=onsets[0] - duration_s) - duration_s
    if not (pauses > -_ROUNDING_S).all():  # also if a time is missing
        if records.discontinuous:
            raise InputError(f"{DAMAGED}: it is discontinuous, and its records' times are missing or overlap")
        pauses = np.zeros(records.count)
    paused = pauses > _ROUNDING_S
    if paused.any() and not records.discontinuous:
        notes.append("it calls itself continuous, but its records' times show pauses, which are kept")
    rows = np.arange(records.count)
    run_starts = np.maximum.accumulate(np.where(paused, rows, 0))
    return np.nan_to_num(onsets[run_starts]) + (rows - run_starts) * duration_s


def _channels(file: InputFile, records: Records) -> list[Analog]:
    """The signals, each with what is said of it: by BIDS, else by its transducer, else by the file's name."""
    sidecar = _bids_channels(file)
    by_name = "EMG" * (kind_of(file.path.stem) == "emg")
    channels = []
    for number, signal in enumerate(records.signals, 1):
        label, unit, transducer = (
            decode(text.encode("latin-1")).strip()
            for text in (signal.label, signal.physical_dimension, signal.transducer_type)
        )
        row = sidecar.get(label, {})
        about = row.get("type") or f"{by_name * (not kind_of(transducer))} {transducer}"
        if row.get("type") and not kind_of(about):
            about = "misc"
        unit = "" if unit.lower() in ("n/a", "na", "unknown", "-") else unit
        channels.append(
            Analog(label or f"column{number}", unit or row.get("units", ""), about, signal.sampling_frequency)
        )
    return channels


def _bids_channels(file: InputFile) -> dict[str, dict[str, str]]:
    """The rows of the `_channels.tsv` beside the file, by as much of their names as a label holds."""
    source = file.source.beside(f"{file.path.stem.rpartition('_')[0]}_channels.tsv")
    if source is None:
        return {}
    with source.open_text() as text:
        lines = text.read(_MOST_SIDECAR_CHARACTERS).splitlines()
    rows = []
    with suppress(csv.Error):  # it gives hints only
        for row in csv.DictReader(lines, delimiter="\t"):
            rows.append({key: cell.strip() for key, cell in row.items() if key and cell and cell != "n/a"})
    return {row["name"][:16].strip(): row for row in rows if "name" in row}


def _check_ranges(signal: Any) -> None:
    """Without its ranges the library would give a signal's raw counts, as if they were in its unit."""
    with suppress(ValueError):
        physical = signal.physical_max - signal.physical_min
        if signal.digital_max != signal.digital_min and 1e-30 < abs(physical) < 1e30:
            return
    raise InputError(f"{DAMAGED}: {signal.label!r} has no physical or digital range, so its scale is unknown")
