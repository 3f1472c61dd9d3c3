"""The user's own functions, named in the gait settings as `module:function`."""

import importlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats, Signal
from algorithms.gait import GaitSettings, com_position
from algorithms.gait.bouts import AGGREGATES, Aggregate
from algorithms.gait.measure import Excursion
from algorithms.sensors.channels import SIDES
from replay.errors import InputError


class UserFunction:
    """Imports a function at once, so that a wrong name stops the start and not the first window."""

    def __init__(self, setting: str, path: str) -> None:
        self.label = f"gait.{setting}: {path}"
        module, _, self.name = path.partition(":")
        if not module or not self.name:
            raise InputError(f"{self.label} is not of the form module:function")
        try:
            self._function: Callable[..., Any] = getattr(importlib.import_module(module), self.name)
        except Exception as error:  # importing runs the user's code, which may raise anything
            hint = "; is its folder on PYTHONPATH?" if isinstance(error, ModuleNotFoundError) else ""
            raise InputError(f"{self.label} cannot be loaded: {_one_line(error)}{hint}") from error
        if not callable(self._function):
            raise InputError(f"{self.label} is not a function")

    def _call(self, read: Callable[[Any], Any], *arguments: object) -> Any:
        try:
            return read(self._function(*arguments))
        except Exception as error:
            raise InputError(f"{self.label} failed: {_one_line(error)}") from error

    def aggregate(self, values: Floats) -> float | None:
        return self._call(lambda result: None if result is None else float(result), values.copy())

    def position(self, acc: Floats, rate_hz: float) -> Floats:
        position = self._call(partial(np.asarray, dtype=float), acc.copy(), rate_hz)
        if position.shape != (len(acc),):
            raise InputError(
                f"{self.label} must return one position per sample, not the shape {position.shape}"
            )
        return position

    def contacts(self, sensors: Mapping[str, Signal]) -> tuple[Floats, list[str | None]]:
        found = self._call(lambda result: [(float(time), side) for time, side in result], sensors)
        start, end = min(s.t0 for s in sensors.values()), max(s.end for s in sensors.values())
        for time, side in found:
            if side not in (*SIDES, None) or not start <= time <= end:
                raise InputError(
                    f"{self.label} returned ({time}, {side!r}); a contact is a time from {start} to {end} "
                    "and 'left', 'right' or None"
                )
        found = sorted(dict.fromkeys(found), key=lambda contact: contact[0])
        return np.array([time for time, _ in found]), [side for _, side in found]


def aggregates(settings: GaitSettings) -> dict[str, Aggregate]:
    """The chosen aggregates, by the name they have in a bout."""
    chosen: dict[str, Aggregate] = {}
    for name in dict.fromkeys(settings.aggregates):
        if name in AGGREGATES:
            key, aggregate = name, AGGREGATES[name]
        elif ":" in name:
            function = UserFunction("aggregates", name)
            key, aggregate = function.name, function.aggregate
        else:
            raise InputError(
                f"gait.aggregates: {name!r} is none of {', '.join(AGGREGATES)} or module:function"
            )
        if key in chosen:
            raise InputError(f"gait.aggregates: two are named {key!r}")
        chosen[key] = aggregate
    return chosen


def excursion(settings: GaitSettings) -> Excursion:
    """What turns the lower back's acceleration into a position."""
    if settings.excursion:
        return UserFunction("excursion", settings.excursion).position
    return partial(com_position, settings=settings)


def _one_line(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
