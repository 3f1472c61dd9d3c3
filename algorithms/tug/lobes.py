"""The stretch of a signal that belongs to one of its peaks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.signal import Floats, Mask
from algorithms.tug.motion import RATE_HZ, samples

_HUMPS_S, _AREA_SHARE, _HEIGHT_SHARE = 1.0, 0.5, 0.4
_REACH_S = 15.0  # a lobe ends at most this far from its peak


class Lobe(NamedTuple):
    """Sample numbers of an excursion, with its signed extreme and its signed integral over time."""

    start: int
    peak: int
    stop: int
    height: float
    area: float


def find_lobes(values: Floats, min_height: float, level: float) -> list[Lobe]:
    """The excursions to either side, in time order, each as wide as it stays above `level` of its peak."""
    lobes, reach = [], samples(_REACH_S)
    totals = np.concatenate([[0.0], values.cumsum()]).data
    for sign in (1.0, -1.0):
        side = sign * values
        peaks = find_peaks(side, height=min_height)
        heights = side.data  # a walk has a lobe per step, each too short to be worth a call of NumPy
        for peak in peaks[np.argsort(-side[peaks], kind="stable")].tolist():
            if (height := heights[peak]) <= 0:
                continue
            floor, start, stop = level * height, peak, peak + 1
            first, last = max(peak - reach, 0), min(peak + reach, len(heights))
            while start > first and heights[start - 1] > floor:
                start -= 1
            while stop < last and heights[stop] > floor:
                stop += 1
            side[start:stop] = 0.0  # taken: lower peaks end where this lobe begins
            lobes.append(Lobe(start, peak, stop, sign * height, (totals[stop] - totals[start]) / RATE_HZ))
    return sorted(lobes)


def without_humps(lobes: Iterable[Lobe]) -> list[Lobe]:
    """One lobe for each movement, although a halting one has several humps.

    A much smaller hump is left out: it is the trunk straightening on the seat, and no part of the next rise.
    """
    moves: list[Lobe] = []
    for lobe in lobes:
        last = moves[-1] if moves else None
        if last and last.area * lobe.area > 0 and lobe.start - last.stop < samples(_HUMPS_S):
            lesser, top = sorted((last, lobe), key=lambda hump: abs(hump.area))
            joined = Lobe(last.start, top.peak, lobe.stop, top.height, last.area + lobe.area)
            alike = lesser.area / top.area >= _AREA_SHARE and lesser.height / top.height >= _HEIGHT_SHARE
            moves[-1] = joined if alike else top
        else:
            moves.append(lobe)
    return moves


def extent(values: Floats, peak: int, level: float) -> tuple[int, int]:
    """Start and stop of the run around a positive peak that lies above `level` of it."""
    floor, reach = level * values[peak], samples(_REACH_S)
    before = values[max(peak - reach, 0) : peak + 1][::-1]
    return peak + 1 - _run(before > floor), peak + _run(values[peak : peak + reach] > floor)


def _run(flags: Mask) -> int:
    """How many flags hold before the first that does not."""
    first = int(flags.argmin())
    return len(flags) if flags[first] else first
