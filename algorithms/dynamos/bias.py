"""Gyroscope bias: what the sensor reads while the wrist rests. The paper's sensors had next to none."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.dynamos.settings import DynamosSettings

Reading: TypeAlias = Sequence[float]
"""One low-passed sample: x, y and z in rad/s."""

NO_BIAS: Reading = (0.0, 0.0, 0.0)
LOOK_EVERY_S = 0.2

_STEADY_RAD_S = 0.05  # readings this near each other are steady
_REST_S = 1.0  # a reading that is small enough for a bias is one, if it is steady for this long
# The top of a slow movement can be steady for a second, but no wrist turns at one rate for this long.
_SURE_REST_S = 3.0
# Over this long a wrist turns back about as far as it turns forth.
_MEAN_AFTER_S = 10.0
_QUIET_PERCENT = 2  # the percentile of the norm that stands for the quietest moments


class RestDetector:
    """Tells rest from movement by steadiness, not by size, given a reading every `LOOK_EVERY_S`."""

    def __init__(self, settings: DynamosSettings) -> None:
        self._plausible_rad_s = settings.max_bias_rad_s
        self._anchor: Reading = (math.inf,) * 3
        self._steady_looks = 0

    def rests(self, reading: Reading) -> bool:
        """Take the next reading, and say whether it is the bias."""
        if math.dist(reading, self._anchor) > _STEADY_RAD_S:
            self._anchor, self._steady_looks = reading, 0
            return False
        self._steady_looks += 1
        size = math.hypot(*reading)
        if self._steady_looks * LOOK_EVERY_S < (_REST_S if size <= self._plausible_rad_s else _SURE_REST_S):
            return False
        self._plausible_rad_s = size + _STEADY_RAD_S
        return True


def worth_removing(bias: Reading, settings: DynamosSettings) -> Reading:
    """The bias, or none if it is small: subtracting even 0.01 rad/s would move the published intervals."""
    return bias if math.hypot(*bias) > settings.min_bias_rad_s else NO_BIAS


def bias_at_rest(smoothed: Floats, rate_hz: float, settings: DynamosSettings) -> Reading | None:
    """The median reading at rest; None if the wrist never rests."""
    detector = RestDetector(settings)
    looks = smoothed[:: max(round(LOOK_EVERY_S * rate_hz), 1)].tolist()
    at_rest = [reading for reading in looks if detector.rests(reading)]
    return np.median(at_rest, axis=0).tolist() if at_rest else None


def bias_without_rest(smoothed: Floats, rate_hz: float) -> Reading:
    """The mean reading, where that can be taken for the bias."""
    if not len(smoothed):
        return NO_BIAS
    mean = smoothed.mean(axis=0)
    centred = np.linalg.norm(smoothed - mean, axis=1)
    if centred.max() <= _STEADY_RAD_S:
        return mean.tolist()
    if len(smoothed) < _MEAN_AFTER_S * rate_hz:
        return NO_BIAS
    # Walking in circles has a mean too; only removing a true bias makes the quietest moments quieter.
    after, before = np.percentile([centred, np.linalg.norm(smoothed, axis=1)], _QUIET_PERCENT, axis=1)
    return mean.tolist() if after < before else NO_BIAS
