"""How a logger was set up: the zone of its clock, and where it was to be worn.

A header also names the person, and any field of it may be free text. So no text of it goes into a message.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import LOCATIONS
from algorithms.sensors.labels import UNNAMED, canonical_location, look_up
from replay.formats.common.columns import name_columns
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.loggers.clock import LoggerClock
from replay.formats.loggers.reading import stamps_with_progress
from replay.timing.zones import zone

_MOST_OFFSET_S = 14 * 3600
_LONGEST_WAIT_S = 180 * 86400  # from setting up to the first sample: no battery lasts longer


def header_fields(text: bytes) -> dict[str, str]:
    """The lines `Name: value` by their names in lower case. Of two with one name, the first counts."""
    lines = (line.partition(":") for line in text.decode("utf-8-sig", "replace").splitlines()[::-1])
    return {name.strip().lower(): value.strip(" \t\0") for name, _, value in lines}


def leading_number(text: str) -> float | None:
    """The number that a field begins with, which may have a decimal comma."""
    found = re.match(r"[-+]?\d{1,20}([.,]\d+)?", text)
    return float(found[0].replace(",", ".")) if found else None


def stated_offset_s(text: str) -> int | None:
    """The offset from UTC in `GMT +01:00`, `GMT -5` or `-04:00:00`."""
    found = re.fullmatch(r"(?:GMT|UTC)?\s*([-+]?)\s*(\d\d?)(?::-?([0-5]\d)(?::00)?)?", text)
    if not found:
        return None
    seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60
    return None if seconds > _MOST_OFFSET_S else -seconds if found[1] == "-" else seconds


def in_utc(
    clock: LoggerClock, contents: Contents, stated_s: int | None = None, set_at: float | None = None
) -> LoggerClock:
    """A clock of local times in Unix time. A logger keeps the offset that held when it was set."""
    first, name = float(clock.t[0]), contents.options.timezone
    if set_at is None or not 0 <= first - set_at < _LONGEST_WAIT_S:
        set_at = first
    local = datetime.fromtimestamp(set_at, UTC).replace(tzinfo=zone(name or "UTC"))
    given_s = round(set_at - local.timestamp())
    if name and stated_s not in (None, given_s):
        contents.notes.append(f"files.timezone is not applied: the file says {_offset_text(stated_s or 0)}")
    elif stated_s and not name:
        contents.notes.append(
            f"its clock was set to {_offset_text(stated_s)}: for totals by local day, set day.timezone"
        )
    return replace(clock, t=clock.t - (given_s if stated_s is None else stated_s))


def _offset_text(seconds: int) -> str:
    return f"UTC{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}"


def add_logged(
    file: InputFile,
    contents: Contents,
    clock: LoggerClock,
    units: Mapping[str, str],
    values: Callable[[], Iterable[Floats]],
    worn_at: str,
) -> None:
    """Add a stream with three axes for each kind in `units`. `worn_at` is the header's word on the body."""
    sensor, location = file.sensor, canonical_location(worn_at)
    if sensor == UNNAMED and not look_up(UNNAMED, file.options.map) and location in LOCATIONS:
        sensor = location
        contents.notes.append(
            f"the file's header places the sensor at {location}; --map {UNNAMED}=LOCATION changes that"
        )
    labels = [f"{kind} {axis}" for kind in units for axis in "xyz"]
    columns = name_columns(labels, [unit for unit in units.values() for _ in "xyz"], sensor, file.options.map)
    contents.add(columns, stamps_with_progress(clock, contents), lambda: clock.timed(values()))
    contents.progress(1.0)
