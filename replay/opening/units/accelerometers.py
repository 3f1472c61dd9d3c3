"""What a file calls an acceleration, held against gravity.

An accelerometer feels gravity, at 1 g. So gravity shows the unit, whatever the file says. Where it was taken
out, it is added again from the signal that has it. Anything else is not an accelerometer's signal.
"""

import numpy as np

from algorithms.sensors.gravity import GravityCheck, check_gravity, plainly_has_gravity
from algorithms.sensors.units import GRAVITY_M_S2, is_unit, unit_scale
from replay.errors import Need
from replay.opening.units.scales import take_stated_unit, take_unit, take_unstated_unit, written_unit
from replay.opening.units.signals import FileSignal

_UNCOVERED_S = 1.0
_ALONG_GRAVITY = 0.5  # of its size: how much of a signal points along gravity, if it includes that


def scale_accelerometer(signal: FileSignal, gravity: FileSignal | None) -> None:
    """Find the signal's unit, or why it cannot be used. `gravity` is the same device's, if any."""
    if not signal.has_all_axes:
        if signal.variant == "linear":
            _set_aside(signal, "has gravity taken out")
        elif not take_stated_unit(signal):
            take_unstated_unit(signal, None)
        return
    if gravity and signal.variant in ("", "linear") and not _includes(signal, gravity):
        _add_gravity(signal, gravity)
        if signal.gravity:
            return
    if signal.variant == "linear":
        if not plainly_has_gravity(signal.head, signal.stream.info.rate_hz):
            _set_aside(signal, "has no gravity in it")
            return
        signal.notes.append(f"{signal.name} has gravity in it, although it is called {signal.label}")
    _weigh(signal)


def _includes(signal: FileSignal, gravity: FileSignal) -> bool:
    values, down = signal.head_with(gravity)
    known = np.isfinite(values + down).all(axis=1) & down.any(axis=1)
    values, down = values[known], down[known] / np.linalg.norm(down[known], axis=1, keepdims=True)
    along = abs((values * down).sum()) > _ALONG_GRAVITY * np.linalg.norm(values, axis=1).sum()
    # At rest, what is left of a signal without gravity may be an offset along it, but a small one.
    return bool(along) and check_gravity(values, signal.stream.info.rate_hz, None).verdict != "absent"


def _add_gravity(signal: FileSignal, gravity: FileSignal) -> None:
    if gravity.scales is None:
        _weigh(gravity)
    if gravity.scales is None:
        return
    # A device gives both in one unit, unless it says otherwise.
    if written_unit(signal) == written_unit(gravity) or not take_stated_unit(signal):
        take_unit(signal, gravity.unit)
    signal.gravity = gravity
    signal.notes.append(f"{signal.name} has no gravity in it, so the device's own gravity signal is added")
    own, other = signal.stream.info, gravity.stream.info
    if (uncovered_s := max(other.start - own.start, 0) + max(own.end - other.end, 0)) > _UNCOVERED_S:
        signal.notes.append(
            f"{signal.name} is missing for the {uncovered_s:.0f} s that the gravity signal lacks"
        )
    signal.notes += gravity.notes if written_unit(gravity) else []


def _weigh(signal: FileSignal) -> None:
    if not take_stated_unit(signal) and signal.columns[0].usual_unit and not written_unit(signal):
        take_unit(signal, signal.columns[0].usual_unit)
    stated, given = signal.unit, signal.contents.options.units.get("acc")
    check = _check(signal)
    if check.verdict not in ("fits", "unknown") and given and given != stated:
        signal.notes.clear()
        take_unit(signal, given)
        if _check(signal).verdict == "fits":
            signal.notes.append(
                f"{signal.name} is said to be in {stated}, but gravity shows {given}, as given"
            )
            return
    if check.verdict == "fits":
        return
    if check.verdict == "absent":
        _set_aside(signal, "shows no gravity" if check.level else "reads only zeros, not even gravity")
    elif check.verdict == "unknown":
        if not stated:
            take_unstated_unit(signal, None)
    elif not stated and check.unit and not signal.is_in_counts:
        take_unstated_unit(signal, check.unit)
    elif is_unit("acc", stated) and check.unit:
        take_unit(signal, check.unit)
        signal.corrected = True
        signal.notes.append(
            f"{signal.name} is said to be in {stated}, but gravity shows {check.unit}, so it is read as that"
        )
    else:
        _of_another_size(signal, stated, check.level)


def _check(signal: FileSignal) -> GravityCheck:
    if signal.scales is None:
        return check_gravity(signal.head, signal.stream.info.rate_hz, None)
    scale = float(signal.scales[0])
    return check_gravity(signal.head * (signal.scales / scale), signal.stream.info.rate_hz, scale)


def _of_another_size(signal: FileSignal, stated: str, level: float) -> None:
    flag = f"--units acc={GRAVITY_M_S2 / level:.4g}"
    if stated:
        size = level * unit_scale("acc", stated)
        _set_aside(
            signal, f"reads {size:.3g} m/s² where gravity is 9.81", f"unless the sensor is broken, add {flag}"
        )
        return
    unit = f"is in {written_unit(signal)!r}" if written_unit(signal) else "names no unit"
    cause = (
        f"{signal.label} {unit}, and gravity reads about {level:.4g}: add its factor to m/s², such as {flag}"
    )
    signal.need = Need(cause, "--units acc=FACTOR")


def _set_aside(signal: FileSignal, why: str, remedy: str = "") -> None:
    remedy = remedy or "export the acceleration with gravity, or give the gravity signal with it"
    signal.scales = None
    signal.notes[:] = [
        f"{signal.label} at {signal.location} {why}, so it is not taken for an accelerometer: {remedy}"
    ]
