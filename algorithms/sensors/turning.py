"""Finds a gyroscope whose values are far too small, as when rad/s are read as deg/s.

Small values alone are only rest, so they are judged against the accelerometer at the same place. A part of
the body cannot tilt, or be shaken at the pace of steps, without turning. A vehicle can shake a sensor without
turning it, but its vibration is faster than steps, its braking is slower, and neither turns gravity far.

The limits were set on public recordings of feet, shanks, thighs, trunks and wrists.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.quality import MIN_RATE_HZ, Fault
from algorithms.sensors.units import GRAVITY_M_S2

_BLOCK_S = 0.1  # means over this long leave out vibration
_SLOW_BLOCKS = 5  # and means over this many of them leave out steps
_PROOF_RAD_S = 0.62  # the end of a range of ±2000 °/s, were it 57.3 times too small
_SHAKEN_M_S2 = 1.0
_LEAST_TURN_PER_SHAKE = 0.02  # rad/s per m/s²; no true recording had under 0.04
_SMOOTH_SHARE = 0.35  # of a gyroscope's power, what must be slower than vibration, beyond what noise has
_STILL_RAD_S = 1e-12  # rounding, in a gyroscope that is stuck
_TILTED_RAD = math.radians(40)  # a horizontal push that keeps within the next limit feigns up to 36°
_GRAVITY_SHARE = 0.05
_LEAST_TURN_PER_TILT = 0.3
_EDGE_S = 0.5  # the stretches of two streams need not begin together
_OTHER_STREAM_S = 2.0  # by then its samples have come, however the two streams interleave
_KEPT = 4


class _AccStretch(NamedTuple):
    """What an accelerometer showed in a stretch."""

    start: float
    end: float
    shake_m_s2: float
    tilt_rad: float


class _GyrStretch(NamedTuple):
    """What a gyroscope showed in a stretch. `spread_rad_s` and `path_rad` include its noise."""

    start: float
    end: float
    spread_rad_s: float
    path_rad: float
    smooth: bool


class TurningCheck:
    """Follows one stream's sensors, given by (location, kind) with their columns, a stretch at a time.

    A gyroscope that has once turned fast is trusted, and costs nothing more. One that was found too small
    stays so until then.
    """

    def __init__(self, sensors: Mapping[tuple[str, str], Sequence[int]]) -> None:
        whole = {key: list(columns) for key, columns in sensors.items() if len(columns) == 3}
        self._acc = {at: columns for (at, kind), columns in whole.items() if kind == "acc"}
        self._gyr = {at: columns for (at, kind), columns in whole.items() if kind == "gyr"}
        self._pushes = {at: deque[_AccStretch](maxlen=_KEPT) for at in self._acc}
        self._turns = {at: deque[_GyrStretch](maxlen=_KEPT) for at in self._gyr}
        self._doubts: dict[str, str] = {}

    def faults(
        self, samples: Floats, end: float, rate_hz: float, others: Iterable["TurningCheck"] = ()
    ) -> Iterator[Fault]:
        """Take the stretch that ends at `end`. `others` may have the accelerometer for a lone gyroscope."""
        if rate_hz < MIN_RATE_HZ or len(samples) < rate_hz:
            return
        start, block = end - len(samples) / rate_hz, round(_BLOCK_S * rate_hz)
        for at, columns in list(self._gyr.items()):
            gyr = samples[:, columns]
            if np.count_nonzero(np.abs(gyr) > _PROOF_RAD_S) > block:  # more than a glitch
                del self._gyr[at]
                self._acc.pop(at, None)
            else:
                self._turns[at].append(_GyrStretch(start, end, *_measure_turn(gyr, block, rate_hz)))
        for at, columns in self._acc.items():
            self._pushes[at].append(_AccStretch(start, end, *_measure_push(samples[:, columns], block)))
        checks = [self, *others] if self._gyr else []
        for at in self._gyr:
            source = next((check for check in checks if check._pushes.get(at)), None)
            if source and at not in self._doubts:
                until = end if source is self else end - _OTHER_STREAM_S
                for push in source._pushes[at]:
                    if push.end <= until and (doubt := _doubt(push, self._turns[at])):
                        self._doubts.setdefault(at, doubt)
            if at in self._doubts:
                yield Fault(at, "gyr", "suspect_units", self._doubts[at])


def _means(values: Floats, count: int) -> Floats:
    whole = values[: len(values) // count * count]
    return np.add.reduceat(whole, np.arange(0, len(whole), count)) / count


def _spread(values: Floats) -> float:
    return math.sqrt(values.var(axis=0).sum())


def _measure_turn(gyr: Floats, block: int, rate_hz: float) -> tuple[float, float, bool]:
    spread = _spread(gyr)
    path = float(np.sqrt(np.einsum("ij,ij->i", gyr, gyr)).sum()) / rate_hz
    share = 1 / block + _SMOOTH_SHARE * (1 - 1 / block)
    return spread, path, _spread(_means(gyr, block)) ** 2 > share * spread**2 > _STILL_RAD_S**2


def _measure_push(acc: Floats, block: int) -> tuple[float, float]:
    """How hard it is shaken for most of the stretch, at the pace of steps, and how far gravity turns."""
    fast = _means(acc, block)
    slow = _means(fast, _SLOW_BLOCKS)
    norms = np.sqrt(np.einsum("ij,ij->i", slow, slow))
    if not len(slow) or not GRAVITY_M_S2 / 2 < norms.mean() < 3 * GRAVITY_M_S2:  # its own unit is in doubt
        return 0.0, 0.0
    steps = fast[: len(slow) * _SLOW_BLOCKS].reshape(-1, _SLOW_BLOCKS, 3) - slow[:, None]
    powers = np.sort(np.einsum("ijk,ijk->i", steps, steps)) / _SLOW_BLOCKS
    calm = np.abs(norms / GRAVITY_M_S2 - 1) < _GRAVITY_SHARE
    down = slow[calm] / norms[calm, None]
    return math.sqrt(powers[len(powers) // 2]), math.acos(max((down @ down.T).min(initial=1.0), -1.0))


def _doubt(push: _AccStretch, turns: Iterable[_GyrStretch]) -> str | None:
    """Why a gyroscope turned too little for this stretch of the accelerometer, if it did."""
    during = [turn for turn in turns if turn.end > push.start + 1e-3 and turn.start < push.end - _EDGE_S]
    covered = sum(min(turn.end, push.end) - max(turn.start, push.start) for turn in during)
    if not during or covered < push.end - push.start - 2 * _EDGE_S:
        return None
    most = max(during, key=lambda turn: turn.spread_rad_s)
    path = sum(turn.path_rad for turn in during)
    if not most.smooth:  # noise, or stuck
        return None
    remedy = "is its unit rad/s, but declared as deg/s?"
    if push.shake_m_s2 > _SHAKEN_M_S2 and most.spread_rad_s < _LEAST_TURN_PER_SHAKE * push.shake_m_s2:
        return (
            f"it hardly turns ({most.spread_rad_s:.2g} rad/s) although it is shaken as in walking; {remedy}"
        )
    if push.tilt_rad > _TILTED_RAD and path < _LEAST_TURN_PER_TILT * push.tilt_rad:
        tilt, turn = math.degrees(push.tilt_rad), math.degrees(path)
        return f"it turns by {turn:.2g}° while gravity shows a tilt of {tilt:.0f}°; {remedy}"
    return None
