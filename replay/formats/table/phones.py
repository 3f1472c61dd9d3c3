"""What phone apps write beside their tables: which way acceleration points, and when they paused."""

import re
from dataclasses import replace

from algorithms.sensors.channels import split_channel
from replay.formats.common.input_file import InputFile
from replay.formats.table.cells import number
from replay.formats.table.header import TableHeader
from replay.formats.table.side_files import side_table

_CORE_MOTION = re.compile(r"rotationRate|[uU]serAcceleration|accelerometerAcceleration")


def with_side_files(header: TableHeader, file: InputFile) -> TableHeader:
    """The header, with what the files of Sensor Logger or phyphox beside it say."""
    return _with_pauses(_with_apple_sign(header, file), file)


def _with_apple_sign(header: TableHeader, file: InputFile) -> TableHeader:
    """Apple reports gravity where others report the force against it, unless Sensor Logger standardises."""
    labels = [column.label for column in header.columns]
    logger, apple = "seconds_elapsed" in labels, any(map(_CORE_MOTION.search, labels))
    accelerations = [split_channel(column.channel).kind == "acc" for column in header.columns]
    if not (logger or apple) or not any(accelerations):
        return header
    about = next(iter(side_table(file.source.beside("Metadata.csv"))), {}) if logger else {}
    apple = apple or about.get("platform", "").lower() == "ios"
    inverted = apple and about.get("standardisation", "").lower() != "true"
    columns = []
    for column, acceleration in zip(header.columns, accelerations, strict=True):
        without_gravity = logger and acceleration and not column.variant  # though its name does not say so
        columns.append(
            column._replace(
                inverted=inverted and acceleration, variant="linear" if without_gravity else column.variant
            )
        )
    notes = header.notes
    if not (about or apple) and any(column.variant == "gravity" for column in columns):
        notes += (
            "no Metadata.csv says which phone it is; an iPhone's acceleration would point the other way",
        )
    return replace(header, columns=tuple(columns), notes=notes)


def _with_pauses(header: TableHeader, file: InputFile) -> TableHeader:
    """phyphox's time stands still in a pause. Each start has its Unix time, which shows the gap."""
    shifts = []
    for row in side_table(file.source.beside("meta/time.csv") or file.source.beside("Metadata Time")):
        own, unix = (number(row.get(f"{clock} time", "")) for clock in ("experiment", "system"))
        if row.get("event") == "START" and own is not None and unix is not None and unix > own:
            shifts.append((own, unix - own))
    return replace(header, shifts=tuple(sorted(shifts))) if shifts else header
