"""Which unit a file's values and stamps are in: as it says, as the user says, or as the data prove."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import group_sensors, split_channel
from algorithms.sensors.units import is_unit, unit_scale
from replay.errors import InputError
from replay.formats.common.columns import Column
from replay.options import ReadOptions
from replay.timing.stamps import Block, mean_step
from replay.timing.unix_time import FILE_UNTIL_S, OLD_FILE_FROM_S, is_unix_time

SI = {"acc": "m/s²", "gyr": "rad/s"}
_CHOICES = {"acc": "--units acc=g or --units acc=m/s2", "gyr": "--units gyr=deg/s or --units gyr=rad/s"}
_TIME_UNITS = ("s", "ms", "us", "ns")
_DAY_NUMBERS = ((32_000, 73_000), (726_000, 766_000))  # about 1989 to 2096, in a spreadsheet and in MATLAB
# Beyond 2000 deg/s, the widest usual range of a gyroscope, if read as rad/s; within twice that as deg/s.
_ONLY_DEG_S = (40, 4000)
_ONE_G = {"g": (0.8, 1.4), "m/s²": (8.0, 14.0)}


def find_scales(
    columns: Sequence[Column], blocks: Callable[[], Iterable[Block]], options: ReadOptions, notes: list[str]
) -> tuple[Floats, dict[str, str]]:
    """The factor to SI of each column, and the units by kind."""
    scales = np.ones(len(columns))
    units: dict[str, dict[str, None]] = {}
    sample: Floats | None = None
    for (location, kind), members in group_sensors(column.channel for column in columns).items():
        shared = next((columns[i].unit for i in members if columns[i].unit), "")  # often on one axis only
        for i in members:
            label, unit = columns[i].label, _stated_unit(kind, columns[i], shared, options, notes)
            if unit is None:
                sample = _sample(blocks()) if sample is None else sample
                unit = _evident_unit(kind, sample[:, members]) or (
                    SI[kind] if _nearly_canonical(label) else ""
                )
                if not unit:
                    raise InputError(
                        f"{label!r} names no unit, and its values leave it open: add {_CHOICES[kind]}"
                    )
                notes.append(f"{location}_{kind} names no unit and is taken as {unit}; --units changes that")
            scales[i] = unit_scale(kind, unit)
            if kind and unit:
                units.setdefault(kind, {})[unit] = None
    return scales, {kind: ", ".join(found) for kind, found in units.items()}


def _stated_unit(
    kind: str, column: Column, shared: str, options: ReadOptions, notes: list[str]
) -> str | None:
    """The unit, if the file or the user gives it."""
    named, given = column.unit or shared, options.units.get(kind)
    if is_unit(kind, named):
        if given and unit_scale(kind, given) != unit_scale(kind, named):
            notes.append(f"--units {kind}={given} is not applied where the file itself says {named}")
        return named
    if given or kind not in SI:
        return given or named
    if named:
        raise InputError(
            f"{column.label!r} is in {named!r}, an unknown unit: add {_CHOICES[kind]}, "
            f"or a factor to {SI[kind]} as in --units {kind}=0.001"
        )
    return SI[kind] if split_channel(column.label).kind else None  # our own names mean our own units


def _nearly_canonical(label: str) -> bool:
    """Whether only letter case and separators keep this from being a canonical name."""
    return bool(split_channel(re.sub(r"[\s.-]+", "_", label.lower())).kind)


def _sample(blocks: Iterable[Block]) -> Floats:
    """Rows evenly spread over the stream; a bounded number of them."""
    kept: list[Floats] = []
    every = 1
    for _, values in blocks:
        kept.append(values[::every].copy())
        if sum(map(len, kept)) > 50_000:
            kept, every = [np.concatenate(kept)[::2]], every * 2
    return np.concatenate(kept)


def _evident_unit(kind: str, values: Floats) -> str | None:
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values) or (values == np.rint(values)).all():  # raw counts can be of any size
        return None
    if kind == "gyr":
        peak = np.percentile(abs(values).max(axis=1), 99.5)
        return "deg/s" if _ONLY_DEG_S[0] < peak < _ONLY_DEG_S[1] else None
    low, median = np.percentile(np.linalg.norm(values, axis=1), [25, 50])
    steady = values.shape[1] == 3 and low > 0.75 * median  # as gravity is, and free acceleration is not
    return next((unit for unit, (a, b) in _ONE_G.items() if steady and a < median < b), None)


def time_scale(column: Column, first: Floats, options: ReadOptions, notes: list[str]) -> float:
    """Seconds per unit of a numeric time column, which begins with the stamps `first`."""
    label = column.label
    unit = column.unit if is_unit("time", column.unit) else options.units.get("time", "")
    if unit:
        return unit_scale("time", unit)
    first = first[np.isfinite(first)]
    if len(first) < 2 or not (step := mean_step(np.diff(first))) > 0:
        return 1.0  # no unit would make a clock of it, as the caller will find
    scales = {unit: unit_scale("time", unit) for unit in _TIME_UNITS}
    start = float(np.median(first))
    if any(low < start < high for low, high in _DAY_NUMBERS) and step < 1e-5:
        return 86400.0
    if re.fullmatch(r"(tick|count|sample|frame)s?", column.unit, re.I):
        if not options.rate_hz:
            raise InputError(f"{label!r} is a count, not a time: add --rate HZ, or --units time=UNIT")
        return 1 / (options.rate_hz * step)
    fits = []
    if options.rate_hz:
        fits = [unit for unit in scales if abs(step * scales[unit] * options.rate_hz - 1) < 0.2]
        if not fits and abs(step - 1) < 0.2:  # it counts samples
            return 1 / options.rate_hz
    # Units are 1000 apart, so at most one gives a rate that a motion sensor has. Steps of 1 may be a count.
    as_date = [u for u in scales if is_unix_time(start * scales[u], OLD_FILE_FROM_S, FILE_UNTIL_S)]
    fits = fits or [u for u in as_date if step * scales[u] > 1e-4]
    fits = fits or [u for u in scales if 5 <= 1 / (step * scales[u]) <= (4999 if u == "s" else 900)]
    if not fits:
        raise InputError(
            f"{label!r} names no unit, and steps of {step:g} leave it open: "
            "add --units time=ms (or s, us, ns), or --rate HZ if it counts samples"
        )
    if fits[0] != "s":
        notes.append(f"{label!r} names no unit and is taken as {fits[0]}; --units time=UNIT changes that")
    return scales[fits[0]]
