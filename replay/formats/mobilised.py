"""Mobilise-D's standard MATLAB file (Palmerini et al. 2023), in which each trial is a recording of its own.

A sensor is at `data.TimeMeasureN.TestN.TrialN.SU.<place>`, or under `RecordingN` for a day at home. It has
`Acc` in g and `Gyr` in deg/s, their rates in `Fs`, and often a `Timestamp` per sample.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.arrays import count_rows, read_rows, same_values
from replay.formats.common.columns import name_columns
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.timing.stamps import Block, mean_step
from replay.timing.unix_time import OLD_FILE_FROM_S, is_unix_time
from replay.timing.zones import iana_name, zone

_SIGNAL = re.compile(r"((?:\w+/)?TimeMeasure\d+/\w+(?:/\w+)?)/(SU(?:_\w+)?)/(\w+)/(?:Acc|Gyr)")
_UNITS = {"Acc": "g", "Gyr": "deg/s", "Mag": "uT"}
_BLOCK_ROWS = 16_000
_LONG_S = 3600.0  # from here on a day's totals matter, and so where midnight is


class _Clock(NamedTuple):
    """What times some signals: the array `stamps`, or else row numbers, of which `per_second` make 1 s."""

    rows: int
    stamps: str | None
    per_second: float


def recognises(file: InputFile) -> bool:
    """Whether any array lies where the standard puts a sensor's."""
    return any(map(_SIGNAL.fullmatch, file.shapes))


def read(file: InputFile, contents: Contents) -> None:
    """List the trials, and add the one that the options pick, or else the first."""
    trials = _trials(file)
    contents.trials[:] = trials
    path = trials[_picked(contents.options.trial, trials)]
    found = [match for name in file.shapes if (match := _SIGNAL.fullmatch(name)) and match[1] == path]
    system, *others = sorted({match[2] for match in found})  # "SU" first: the others are the reference's
    if others:
        contents.notes.append(f"the sensors of {system} are read; those of {', '.join(others)} are left out")
    places = dict.fromkeys(match[3] for match in found if match[2] == system)
    streams: dict[_Clock, list[str]] = {}
    with file.open_arrays() as arrays:
        for name in (f"{path}/{system}/{place}/{kind}" for place in places for kind in _UNITS):
            if clock := _clock(arrays, name, contents):
                same = (known for known in streams if _is_same(arrays, known, clock))
                streams.setdefault(next(same, clock), []).append(name)
        timezone = _timezone(arrays, path)
        start = _start(_text(arrays, f"{path}/StartDateTime"), timezone or contents.options.timezone)
        firsts = {clock: _first_stamp(arrays, clock) for clock in streams if clock.stamps}
    origins = _origins(list(streams), firsts, start)
    for clock, names in streams.items():
        signals = [name.split("/")[-2:] for name in names]
        labels = [f"{place} {kind} {axis}" for place, kind in signals for axis in "xyz"]
        units = [_UNITS[kind] for _, kind in signals for _ in "xyz"]
        blocks = partial(_blocks, file, clock, origins[clock])
        columns = name_columns(labels, units, file.sensor, contents.options.map)
        contents.add(columns, partial(_stamps, file, clock, origins[clock]), partial(blocks, names))
    if timezone and any(stream.info.end - stream.info.start > _LONG_S for stream in contents.streams):
        contents.notes.append(
            f"it was recorded in {timezone}: --set day.timezone={timezone} counts days there"
        )


def _trials(file: InputFile) -> dict[str, str]:
    """Each trial's path by its name, in the file's order."""
    paths = list(dict.fromkeys(match[1] for name in file.shapes if (match := _SIGNAL.fullmatch(name))))
    if file.container == "hdf5":
        with file.open_arrays() as root:
            paths.sort(key=partial(_place_in_structs, root))
    names = [path[path.index("TimeMeasure") :] for path in paths]
    if len({name.partition("/")[0] for name in names}) == 1:
        names = [name.partition("/")[2] for name in names]
    return dict(zip(names if len(set(names)) == len(names) else paths, paths, strict=True))


def _place_in_structs(group: Any, path: str) -> list[tuple[int, str, int]]:
    """HDF5 lists by the alphabet, Test11 before Test5. MATLAB keeps the order of fields in an attribute."""
    place = []
    for name in path.split("/"):
        fields = [
            np.asarray(field).tobytes().decode("latin-1") for field in group.attrs.get("MATLAB_fields", ())
        ]
        word = name.rstrip("0123456789")
        place.append((fields.index(name) if name in fields else 0, word, int(name[len(word) :] or 0)))
        group = group[name]
    return place


def _picked(wanted: str | None, trials: dict[str, str]) -> str:
    """The trial of this name, however it is spelt; a part of the name will do if only one trial has it."""
    if wanted is None or wanted in trials:
        return wanted or next(iter(trials))
    pattern = re.escape(re.sub(r"[\W_]", "", wanted).lower()) + r"(?!\d)"
    fits = [name for name, path in trials.items() if re.search(pattern, re.sub(r"[\W_]", "", path).lower())]
    if len(fits) != 1:
        raise InputError(f"there is no trial {wanted!r}, only {', '.join(trials)}")
    return fits[0]


def _clock(arrays: Any, name: str, contents: Contents) -> _Clock | None:
    """What times a signal; None if there is no such signal."""
    array = _array(arrays, name)
    sensor, _, kind = name.rpartition("/")
    if array is None or array.size <= 3:
        return None
    rows, shown = count_rows(array, name, 3), "/".join(name.split("/")[-3:-1])
    rates = (_array(arrays, f"{sensor}/{field}") for field in (f"Fs/{kind}", "Fs"))
    stated = (float(np.ravel(rate[()])[0]) for rate in rates if rate is not None)
    rate_hz = next((rate for rate in stated if 0 < rate < math.inf), contents.options.rate_hz)
    stamps = _array(arrays, f"{sensor}/Timestamp")
    if stamps is not None and stamps.size == rows:
        first = read_rows(stamps, 1, 0, _BLOCK_ROWS)[:, 0]
        step = mean_step(np.diff(first)) if np.isfinite(first).all() else math.nan
        for per_second in (1.0, 1e3, 1e6):
            dated = is_unix_time(first[0] / per_second, OLD_FILE_FROM_S)
            if abs(step / per_second * rate_hz - 1) < 0.1 if rate_hz else dated and step > 0:
                return _Clock(rows, f"{sensor}/Timestamp", per_second)
    if not rate_hz:
        if kind == "Mag":  # no analysis needs it, so it is no reason to refuse the file
            return None
        raise InputError(f"{shown} has neither a rate (Fs) nor a usable Timestamp: add --rate HZ")
    if stamps is not None and kind != "Mag":
        contents.notes.append(
            f"the Timestamp of {shown} does not fit its samples, which are timed at {rate_hz:g} Hz"
        )
    return _Clock(rows, None, rate_hz)


def _is_same(arrays: Any, a: _Clock, b: _Clock) -> bool:
    if not a.stamps or not b.stamps or a.stamps == b.stamps:
        return a == b
    return a.per_second == b.per_second and same_values(arrays[a.stamps], arrays[b.stamps])


def _first_stamp(arrays: Any, clock: _Clock) -> float:
    return float(read_rows(arrays[clock.stamps], 1, 0, 1)[0, 0]) / clock.per_second


def _origins(clocks: list[_Clock], firsts: dict[_Clock, float], start: float | None) -> dict[_Clock, float]:
    """What to add to each clock's seconds. Those that are no dates begin with the trial."""
    dated = {clock: t for clock, t in firsts.items() if is_unix_time(t, OLD_FILE_FROM_S)}
    begin = min(dated.values(), default=start or 0.0)
    zero = min((t for clock, t in firsts.items() if clock not in dated), default=0.0)
    return {clock: 0.0 if clock in dated else begin - zero * (clock in firsts) for clock in clocks}


def _blocks(file: InputFile, clock: _Clock, origin: float, names: list[str]) -> Iterator[Block]:
    with file.open_arrays() as arrays:
        for start in range(0, clock.rows, _BLOCK_ROWS):
            stop = min(start + _BLOCK_ROWS, clock.rows)
            t = (
                read_rows(arrays[clock.stamps], 1, start, stop)[:, 0]
                if clock.stamps
                else np.arange(start, stop)
            )
            values = np.hstack(
                [np.empty((len(t), 0)), *(read_rows(arrays[name], 3, start, stop) for name in names)]
            )
            timed = np.isfinite(t)
            yield origin + t[timed] / clock.per_second, values[timed]


def _stamps(file: InputFile, clock: _Clock, origin: float) -> Iterator[Floats]:
    return (t for t, _ in _blocks(file, clock, origin, []))


def _array(arrays: Any, name: str) -> Any:
    """The numbers of this name, or None. Version 7.3 stores an empty array as its shape, with a flag."""
    array = arrays.get(name)
    numeric = hasattr(array, "dtype") and array.dtype.kind in "fiu" and array.size
    return array if numeric and "MATLAB_empty" not in getattr(array, "attrs", ()) else None


def _text(arrays: Any, name: str) -> str:
    """The text of this name, or "". Version 7.3 stores it as 16-bit numbers."""
    if isinstance(text := arrays.get(name), str):
        return text.strip()
    codes = _array(arrays, name)
    if codes is None or codes.dtype != np.uint16 or codes.size > 100:
        return ""
    return "".join(map(chr, np.ravel(codes[()]).tolist())).strip()


def _timezone(arrays: Any, path: str) -> str | None:
    with suppress(ValueError):
        return iana_name(_text(arrays, f"{path}/TimeZone"))
    return None


def _start(text: str, timezone: str | None) -> float | None:
    """The Unix time of a date in the standard's form, or in MATLAB's own."""
    for parse in (datetime.fromisoformat, lambda text: datetime.strptime(text, "%d-%b-%Y %H:%M:%S")):
        with suppress(ValueError):
            moment = parse(text)
            return moment.replace(tzinfo=moment.tzinfo or zone(timezone or "UTC")).timestamp()
    return None
