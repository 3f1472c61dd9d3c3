"""Lobes: the stretches in which a leg turns one way about its sagittal axis.

A stride is a forward lobe, the swing, and one or two backward lobes, the stance. What the live and the batch
detector both believe about them is here.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from algorithms.dsp.series import bordered
from algorithms.dsp.signal import Floats, Indices, Mask, Signal

Limb: TypeAlias = Literal["shank", "foot"]
_Numbers = TypeVar("_Numbers", float, Floats)

WORKING_RATE_HZ = 100.0
"""Faster sensors are averaged down to about this: the lobes hold nothing finer."""

STILL_RAD_S = 0.2
"""Slower rotation belongs to no lobe."""

MAX_BIAS_RAD_S = 0.6
"""A steady reading above this is rotation, not the gyroscope's bias."""

# The contact follows the end of the forward rotation: later after a slow swing, and later on the foot, which
# keeps its toes up until the heel is down. Fitted to pressure insoles.
_DELAY_PER_SWING_S = 0.25
_PROMPT_SWING_S = 0.3
_DELAY_RANGE_S = (0.0, 0.035)
_FOOT_DELAY_S = 0.022


def limb_of(location: str) -> Limb:
    """The limb in a sensor's location, such as `left_foot`."""
    return "foot" if location.endswith("foot") else "shank"


def swing_likeness(angle: _Numbers, energy: _Numbers, duration: _Numbers) -> _Numbers:
    """High for a lobe that turns far, fast and in one hump; `energy` is the integral of the squared rate.

    Stance turns as far as swing, but takes longer, and slackens halfway while the foot is flat.
    """
    mean_rate = angle / duration
    evenness = angle * mean_rate / energy
    return angle * mean_rate * mean_rate * evenness


def contact_delay_s(swing_s: float, limb: Limb) -> float:
    """How long after the end of a forward lobe of this duration the foot lands."""
    least, most = _DELAY_RANGE_S
    delay = min(max(_DELAY_PER_SWING_S * (swing_s - _PROMPT_SWING_S), least), most)
    return delay + (_FOOT_DELAY_S if limb == "foot" else 0.0)


@dataclass(frozen=True, eq=False)
class Lobes:
    """The lobes of one signal, an entry each.

    A lobe's samples are `first` up to `stop`; `angle` (rad) and `peak` (rad/s) are magnitudes.
    """

    forward: Mask
    first: Indices
    stop: Indices
    duration: Floats
    angle: Floats
    peak: Floats
    likeness: Floats


def find_lobes(rate: Signal) -> Lobes:
    """The lobes of a sagittal angular velocity."""
    values, size = rate.values, np.abs(rate.values)
    way = (values > STILL_RAD_S).view(np.int8) - (values < -STILL_RAD_S).view(np.int8)
    bounds = bordered(way[1:] != way[:-1], True, True).nonzero()[0]
    edges = bounds[:-1]
    turning = way[edges].nonzero()[0]
    first, stop = edges[turning], bounds[turning + 1]
    duration = (stop - first) / rate.rate_hz
    angle = np.add.reduceat(size, edges)[turning] / rate.rate_hz
    energy = np.add.reduceat(size * size, edges)[turning] / rate.rate_hz
    peak = np.maximum.reduceat(size, edges)[turning]
    return Lobes(way[first] > 0, first, stop, duration, angle, peak, swing_likeness(angle, energy, duration))


def zero_offset(inside: float, outside: float) -> float:
    """Where a lobe's flank reaches zero, in samples from its last value towards the first one outside it.

    A flank that levels off above zero is continued as a straight line, for one more sample at most.
    """
    return min(inside / (inside - outside), 2.0)
