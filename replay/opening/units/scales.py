"""Which unit a signal is in: as the file or the user says, as its values prove, or as its maker has it."""

import re
from collections.abc import Iterable

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import split_channel
from algorithms.sensors.turning_unit import turning_unit
from algorithms.sensors.units import SI, is_unit, unit_scale
from replay.errors import Need
from replay.opening.units.signals import FileSignal

_CHOICES = {"acc": "--units acc=g or --units acc=m/s2", "gyr": "--units gyr=deg/s or --units gyr=rad/s"}
# Beyond 2000 deg/s, the widest usual range of a gyroscope, if read as rad/s; within twice that as deg/s.
_ONLY_DEG_S = (40, 4000)
_SAMPLED_ROWS = 50_000


def written_unit(signal: FileSignal) -> str:
    """The unit that the file gives the signal, often on one axis only."""
    return next((column.unit for column in signal.columns if column.unit), "")


def take_stated_unit(signal: FileSignal) -> bool:
    """Scale it by the file's unit, or else by the user's. False if neither says."""
    kind, given = signal.kind, signal.contents.options.units.get(signal.kind)
    named = [column.unit or written_unit(signal) for column in signal.columns]
    if all(is_unit(kind, unit) for unit in named):
        if given and unit_scale(kind, given) != unit_scale(kind, named[0]):
            signal.notes.append(
                f"--units {kind}={given} is not applied where the file itself says {named[0]}"
            )
        signal.scales, signal.unit = np.array([unit_scale(kind, unit) for unit in named]), named[0]
    elif given or kind not in SI:
        take_unit(signal, given or named[0] or signal.columns[0].usual_unit)
    elif not any(named) and split_channel(signal.columns[0].label).kind:  # our own names mean our own units
        take_unit(signal, SI[kind])
    return signal.scales is not None


def take_unit(signal: FileSignal, unit: str) -> None:
    """Scale all its axes by this unit."""
    signal.scales, signal.unit = np.full(len(signal.numbers), unit_scale(signal.kind, unit)), unit


def take_unstated_unit(signal: FileSignal, evident: str | None) -> None:
    """Scale it by the unit that its values show, or else by the customary one; or say that it needs one."""
    kind, first, written = signal.kind, signal.columns[0], written_unit(signal)
    unit = evident or first.usual_unit or (SI[kind] if _nearly_canonical(first.label) else "")
    if unit and not written:
        take_unit(signal, unit)
        signal.notes.append(f"{signal.name} names no unit and is taken as {unit}; --units changes that")
        return
    cause = (
        f"is in {written!r}, an unknown unit: add {_CHOICES[kind]}, or a factor to {SI[kind]} as in "
        f"--units {kind}=0.001"
        if written
        else f"names no unit, and its values leave it open: add {_CHOICES[kind]}"
    )
    signal.need = Need(f"{signal.label} {cause}", f"--units {kind}=UNIT")


def scale_gyroscope(signal: FileSignal, accelerometer: FileSignal | None) -> None:
    """Find a gyroscope's unit, with the help of the accelerometer at its place."""
    if not take_stated_unit(signal):
        take_unstated_unit(signal, _evident_unit(signal, accelerometer))
    elif accelerometer and accelerometer.corrected and is_unit("gyr", stated := signal.unit):
        # A file that was wrong about one unit may be wrong about the other.
        evident = _evident_unit(signal, accelerometer)
        if evident and unit_scale("gyr", evident) != unit_scale("gyr", stated):
            take_unit(signal, evident)
            signal.notes.append(
                f"{signal.name} is said to be in {stated}, but it turns in {evident}, so it is read as that"
            )


def _evident_unit(signal: FileSignal, accelerometer: FileSignal | None) -> str | None:
    values = _sample(values[:, signal.numbers] for _, values in signal.origin.blocks())
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values) or signal.is_in_counts:
        return None
    if _ONLY_DEG_S[0] < np.percentile(abs(values).max(axis=1), 99.5) < _ONLY_DEG_S[1]:
        return "deg/s"
    if not (accelerometer and signal.has_all_axes and accelerometer.has_all_axes):
        return None
    return turning_unit(*signal.head_with(accelerometer.gravity or accelerometer), signal.stream.info.rate_hz)


def _nearly_canonical(label: str) -> bool:
    """Whether only letter case and separators keep this from being a canonical name."""
    return bool(split_channel(re.sub(r"[\s.-]+", "_", label.lower())).kind)


def _sample(blocks: Iterable[Floats]) -> Floats:
    """Rows evenly spread over the stream; a bounded number of them."""
    kept: list[Floats] = []
    every = 1
    for values in blocks:
        kept.append(values[::every].copy())
        if sum(map(len, kept)) > _SAMPLED_ROWS:
            kept, every = [np.concatenate(kept)[::2]], every * 2
    return np.concatenate(kept)
