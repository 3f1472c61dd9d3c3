"""What can be wrong with a sensor, as far as a few seconds of its samples show."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats

MIN_RATE_HZ = 15.0
_SMALLEST_RANGE = {"acc": 19.0, "gyr": 4.2}  # just under ±2 g and ±250 °/s
_CLIPPED_SAMPLES = 4
_MAX_RMS_RAD_S = 15.0  # a sprinter's shank stays well below; 15 °/s is a slow movement
_MAX_RMS_M_S2 = 80.0  # beyond it the unit is false, and the ends of the range are unknown


class Fault(NamedTuple):
    """What is wrong with one sensor, with a sentence for its user."""

    location: str
    kind: str
    state: str  # "stuck", "saturated" or "suspect_units"
    explanation: str


def find_faults(samples: Floats, sensors: Mapping[tuple[str, str], Sequence[int]]) -> Iterator[Fault]:
    """Check each sensor, given by (location, kind) with its columns. Gravity has a check of its own."""
    by_channel = np.ascontiguousarray(samples.T)
    highs, lows = by_channel.max(axis=1).tolist(), by_channel.min(axis=1).tolist()
    powers = (np.einsum("ij,ij->i", by_channel, by_channel) / len(samples)).tolist()
    changing = list(map(operator.ne, highs, lows))
    for (location, kind), columns in sensors.items():
        if kind not in _SMALLEST_RANGE:
            continue
        rms = math.sqrt(sum(map(powers.__getitem__, columns)))
        if not any(map(changing.__getitem__, columns)):
            yield Fault(location, kind, "stuck", "its values do not change")
        elif kind == "gyr" and len(columns) == 3 and rms > _MAX_RMS_RAD_S:
            doubt = f"it turns at {rms:.0f} rad/s; are its units deg/s or counts?"
            yield Fault(location, kind, "suspect_units", doubt)
        elif kind == "acc" and rms > _MAX_RMS_M_S2:
            continue
        elif clipped := _clipped_at(_SMALLEST_RANGE[kind], columns, by_channel, highs, lows):
            unit = "m/s²" if kind == "acc" else "rad/s"
            yield Fault(location, kind, "saturated", f"it clips at {clipped:.3g} {unit}; raise its range")


def _clipped_at(
    least: float, columns: Sequence[int], by_channel: Floats, highs: Sequence[float], lows: Sequence[float]
) -> float | None:
    """The first extreme at which a channel stays, and that could be the end of a sensor's range."""
    for column in columns:
        for rail in (highs[column], lows[column]):
            if abs(rail) >= least and np.count_nonzero(by_channel[column] == rail) >= _CLIPPED_SAMPLES:
                return abs(rail)
    return None
