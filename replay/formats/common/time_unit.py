"""Which unit a file's stamps are in: as it says, as the user says, or as the stamps prove."""

import re

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.units import is_unit, unit_scale
from replay.errors import Need
from replay.formats.common.columns import Column
from replay.formats.common.contents import Contents
from replay.timing.stamps import mean_step
from replay.timing.unix_time import FILE_UNTIL_S, OLD_FILE_FROM_S, is_unix_time

ANY_RATE_HZ = 100.0  # to read on with, in a file that will be refused for want of its rate
_TIME_UNITS = ("s", "ms", "us", "ns")
_DAY_NUMBERS = ((32_000, 73_000), (726_000, 766_000))  # about 1989 to 2096, in a spreadsheet and in MATLAB
# Xsens' SampleTimeFine counts µs in the DOT's apps, and 0.1 ms elsewhere. A step of 1100 is 909 Hz or 9 Hz.
_LEAST_FINE_STEP_US = 1100


def time_scale(column: Column, first: Floats, contents: Contents) -> float:
    """Seconds per unit of a numeric time column, which begins with the stamps `first`."""
    label, options = column.label, contents.options
    unit = column.unit if is_unit("time", column.unit) else options.units.get("time", "")
    if unit:
        return unit_scale("time", unit)
    first = first[np.isfinite(first)]
    if len(first) < 2 or not (step := mean_step(np.diff(first))) > 0:
        return 1.0  # no unit would make a clock of it, as the caller will find
    scales = {unit: unit_scale("time", unit) for unit in _TIME_UNITS}
    start = float(np.median(first))
    if re.sub(r"[\W_]", "", label.lower()) == "sampletimefine":
        return 1e-6 if step >= _LEAST_FINE_STEP_US else 1e-4
    if any(low < start < high for low, high in _DAY_NUMBERS) and step < 1e-5:
        return 86400.0
    if re.fullmatch(r"(tick|count|sample|frame)s?", column.unit, re.I):
        if not options.rate_hz:
            cause = f"{label!r} is a count, not a time: add --rate HZ, or --units time=UNIT"
            contents.needs.append(Need(cause, "--rate HZ"))
        return 1 / ((options.rate_hz or ANY_RATE_HZ) * step)
    fits = []
    if options.rate_hz:
        fits = [unit for unit in scales if abs(step * scales[unit] * options.rate_hz - 1) < 0.2]
        if not fits and abs(step - 1) < 0.2:  # it counts samples
            return 1 / options.rate_hz
    # Units are 1000 apart, so at most one gives a rate that a motion sensor has. Steps of 1 may be a count.
    as_date = [u for u in scales if is_unix_time(start * scales[u], OLD_FILE_FROM_S, FILE_UNTIL_S)]
    fits = fits or [u for u in as_date if step * scales[u] > 1e-4]
    fits = fits or [u for u in [column.usual_unit] if u and 0.1 < 1 / (step * scales[u]) < 1e4]
    fits = fits or [u for u in scales if 5 <= 1 / (step * scales[u]) <= (4999 if u == "s" else 900)]
    if not fits:
        cause = (
            f"{label!r} names no unit, and steps of {step:g} leave it open: "
            "add --units time=ms (or s, us, ns), or --rate HZ if it counts samples"
        )
        contents.needs.append(Need(cause, "--rate HZ" if step == 1 else "--units time=UNIT"))
        return 1 / (ANY_RATE_HZ * step)
    if fits[0] not in ("s", column.usual_unit):
        contents.notes.append(
            f"{label!r} names no unit and is taken as {fits[0]}; --units time=UNIT changes that"
        )
    return scales[fits[0]]
