"""Which of gait's figures compare sensors whose clocks may disagree."""

import math
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from algorithms.gait.steps import Steps
from algorithms.sensors.channels import SIDES, sensor_channels
from streamer.core.window import Window
from streamer.presentation.doubt import AMOUNT, DURATION, largest, marks

During: TypeAlias = tuple[float, float]

_ALWAYS = (-math.inf, math.inf)
_OF_BOTH_LEGS = ("step_time_s", "double_support_s", "flight_time_s", "step_frequency_hz")
_A_STEP_S = 0.5  # a bout's ends are known no better than this in any case
_ALIKE = 0.9  # one foot's contacts, as a share of the other's


class GaitDoubts:
    """Marks a window's contacts and bouts. Only the `chosen` metrics are reported.

    With `gyroscopes` (their locations), each leg finds its own contacts. Any other method takes them from all
    its sensors together, so that a doubt about any two concerns every figure.
    """

    def __init__(self, window: Window, chosen: Collection[str], gyroscopes: Sequence[str] = ()) -> None:
        self._window, self._chosen, self._gyroscopes = window, chosen, gyroscopes

    def of_contacts(self, steps: Steps, until: Sequence[float]) -> list[dict[str, Any]]:
        """What each contact says. Its figures reach from its own time `until` another."""
        if not self._window.clock_doubt_s(self._window.channels):
            return [{AMOUNT: None}] * len(steps)
        return [self._of_contact(steps, span) for span in zip(steps.times.tolist(), until, strict=True)]

    def _of_contact(self, steps: Steps, during: During) -> dict[str, Any]:
        if not self._gyroscopes:
            return self._as_a_whole(during)
        legs = between_legs(self._window, self._gyroscopes, during)
        return marks(self._metrics(steps, legs, during) | {"valid_step": legs})

    def of_bout(self, bout: Steps, until: float) -> dict[str, Any]:
        during = float(bout.times[0]), until
        if not self._gyroscopes:
            return self._as_a_whole(during)
        legs = between_legs(self._window, self._gyroscopes, during)
        fields = self._metrics(bout, legs, during) | {"valid_steps": legs, "invalid_steps": legs}
        if legs and legs > _A_STEP_S:
            fields[DURATION] = legs
            fewer, more = sorted(int((bout.sides == side).sum()) for side in SIDES)
            if fewer + 1 < _ALIKE * more:  # the rest of the walk may be in another bout
                fields |= dict.fromkeys(("steps", "left_steps", "right_steps", "distance_m"), legs)
        if not bout.valid_stride.any():  # so it rests on step times
            fields["cadence_steps_per_min"] = legs
        return marks(fields)

    def _as_a_whole(self, during: During) -> dict[str, Any]:
        return {AMOUNT: self._window.clock_doubt_s(self._window.channels, self._window.channels, during)}

    def _metrics(self, steps: Steps, legs: float | None, during: During) -> dict[str, float | None]:
        window, places = self._window, self._gyroscopes
        back = largest([legs, *(against(window, at, "lumbar", during) for at in places)])
        shanks = largest(against(window, at, at.replace("foot", "shank"), during) for at in places)
        metrics = dict.fromkeys(_OF_BOTH_LEGS, legs)
        for name, seconds in (("com_excursion_m", back), ("shank_impact_m_s2", shanks)):
            if seconds and np.isfinite(steps.metrics[name]).any():
                metrics[name] = seconds
        return {name: seconds for name, seconds in metrics.items() if name in self._chosen}


def between_legs(window: Window, gyroscopes: Sequence[str], during: During = _ALWAYS) -> float | None:
    if len(gyroscopes) != 2:
        return None
    left, right = (sensor_channels(at, "gyr") for at in gyroscopes)
    return window.clock_doubt_s(left, right, during)


def against(window: Window, leg: str, other: str, during: During = _ALWAYS) -> float | None:
    """Between a leg's gyroscope and the accelerometer at another location."""
    return window.clock_doubt_s(sensor_channels(leg, "gyr"), sensor_channels(other, "acc"), during)
