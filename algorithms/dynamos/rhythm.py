"""The rhythm of walking in one sensor: steps in an accelerometer, or swings in a wrist's gyroscope.

Each step or swing is a beat, and enough beats in a row are a walk. The detectors are causal and take rows at
about `RATE_HZ`, so the same code serves live and in a closed window. Times are counted in those rows.

The limits were set on the recordings of docs/validation.md that it does not mark as set aside.
"""

import math
from collections import deque
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from algorithms.dsp.filters import ScalarFilter, butterworth
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats

RATE_HZ = 20.0
"""Faster sensors are averaged down to between this rate and twice as much."""
LOWEST_RATE_HZ = 10.0
"""A slower sensor does not show steps."""
LEAST_GRAVITY_M_S2 = 5.0
"""An accelerometer that reads less has had gravity taken out, as some phones do, and shows no steps."""

_WIDEST_SWING_RAD = math.radians(80)  # a curl or the lift of a cup turns the forearm further

_STEP_S = (0.27, 1.25)  # from a sprint to 48 steps a minute; brushing and shaking are faster
_STEPS_IN_A_WALK = 4  # among one beat more, which may be a stumble or a knock
# A step lifts and drops the whole body, which changes the length of the acceleration. A task mostly turns
# the forearm or moves it sideways, which changes the direction. The length has about 0.5 of the variance in
# walking, 0.1 in curls, and less in wiping. Between these two shares, the arm's turn decides.
_VERTICAL_SHARE = (0.08, 0.3)
_RUNNING_M_S2 = 4.0  # an SD of the length that only running reaches: curls have half of it
# An arm swings forth on one step and back on the next. In hammering, it turns alike from beat to beat.
_MOST_LIKENESS = 0.8

_SWING_BAND_HZ = (0.4, 1.5)  # strides; below lie turns and bias, above the wobble of the hand
_SWINGS_IN_A_WALK = 6
_MEAN_SWING_S = (0.31, 0.9)  # a swing lasts a step
_LONGEST_SWING_S = 1.25
_LEAST_SWING_RAD = math.radians(1.5)
_LEAST_MEAN_SWING_RAD = math.radians(4)
_LEAST_STRAIGHTNESS = 0.72  # a swing's angle over the path taken: 1 for a pendulum, 0.64 for stirring
_FAINT_SHARE = 0.035  # as `_VERTICAL_SHARE`: a simulated walk at 0.3 m/s has 0.05
_STUCK_M_S2 = 1e-3


class Beats(NamedTuple):
    """Beats that are walking, from row `first` to row `last`, as row `decided` showed. Reports overlap."""

    first: int
    last: int
    decided: int


class StepRhythm:
    """Steps, as peaks of the acceleration's norm that stand out by `least_m_s2` below `cutoff_hz`."""

    def __init__(self, rate_hz: float, least_m_s2: float, cutoff_hz: float) -> None:
        self._rate_hz, self._least = rate_hz, least_m_s2
        self._filter = ScalarFilter(butterworth(2, cutoff_hz, rate_hz))
        self._shortest, self._longest = (seconds * rate_hz for seconds in _STEP_S)
        self._rows: deque[list[float]] = deque(maxlen=2 * math.ceil(self._longest))
        self._beats: deque[int | None] = deque(maxlen=_STEPS_IN_A_WALK + 1)  # where each step began
        self._row, self._extreme_at = -1, 0
        self._rising, self._extreme = False, math.inf
        self._peak: int | None = None

    def push(self, rows: list[list[float]]) -> list[Beats]:
        """Take the next rows: a wrist's three axes in rad/s, if there are any, and then three in m/s²."""
        walks: list[Beats] = []
        levels = self._filter.push([math.hypot(row[-3], row[-2], row[-1]) for row in rows])
        for row, level in zip(rows, levels, strict=True):
            self._row += 1
            self._rows.append(row)
            beyond = level - self._extreme if self._rising else self._extreme - level
            if beyond > 0:
                self._extreme, self._extreme_at = level, self._row
            elif beyond < -self._least:
                if self._rising:
                    walks += self._beat(self._extreme_at)
                self._rising, self._extreme, self._extreme_at = not self._rising, level, self._row
        return walks

    def _beat(self, peak: int) -> list[Beats]:
        before, self._peak = self._peak, peak
        if before is None or peak - before > self._longest:
            self._beats.clear()
            return []
        is_step = peak - before >= self._shortest and self._is_step(peak - before)
        self._beats.append(before if is_step else None)
        steps = [began for began in self._beats if began is not None]
        return [Beats(steps[0], peak, self._row)] if is_step and len(steps) >= _STEPS_IN_A_WALK else []

    def _is_step(self, length: int) -> bool:
        """Judge by the newest rows: `length` of them for the acceleration, and twice as many for the turn."""
        rows = _newest(self._rows, 2 * length)
        gyr, (size, vertical, whole) = rows[:, :-3], _spread(rows[-length:, -3:])
        if size < LEAST_GRAVITY_M_S2 or vertical < _VERTICAL_SHARE[0] * whole:
            return False
        if not gyr.size or len(gyr) < 2 * length:
            return True
        if vertical < min(_VERTICAL_SHARE[1] * whole, _RUNNING_M_S2**2):
            turned = math.hypot(*np.ptp(gyr.cumsum(axis=0), axis=0)) / self._rate_hz
            if turned > _WIDEST_SWING_RAD:
                return False
        earlier, later = (gyr - gyr.sum(axis=0) / len(gyr)).reshape(2, -1)
        return bool(2 * earlier @ later <= _MOST_LIKENESS * (earlier @ earlier + later @ later))


class SwingRhythm:
    """An arm's swings, as small turns forth and back that follow each other without a pause.

    An accelerometer beside the gyroscope must agree. It need not show single steps, which a slow walker
    hardly has, but its norm must rise and fall once a swing. In a task it does so once in two, or never.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        low, high = _SWING_BAND_HZ
        band = butterworth(1, low, rate_hz, "highpass") + butterworth(2, high, rate_hz)
        self._filters = [ScalarFilter(band) for _ in "xyz"]
        self._row, self._began = -1, 0
        self._turned, self._path = (0.0, 0.0, 0.0), 0.0  # since the swing began, in rad/s × rows
        self._swings: deque[tuple[int, float, float]] = deque(maxlen=_SWINGS_IN_A_WALK)  # row, angle, path
        self._rows: deque[list[float]] = deque(maxlen=4 * math.ceil(_MEAN_SWING_S[1] * rate_hz))

    def push(self, rows: list[list[float]]) -> list[Beats]:
        """Take the next rows, as for `StepRhythm`; the acceleration may be missing."""
        walks: list[Beats] = []
        axes = [each.push([row[axis] for row in rows]) for axis, each in enumerate(self._filters)]
        a, b, c = self._turned
        for row, x, y, z in zip(rows, *axes, strict=True):
            self._row += 1
            self._rows.append(row)
            if a * x + b * y + c * z < 0:  # the arm turns back
                walks += self._beat(math.hypot(a, b, c))
                a = b = c = self._path = 0.0
            a, b, c = a + x, b + y, c + z
            self._path += math.hypot(x, y, z)
        self._turned = a, b, c
        return walks

    def _beat(self, turned: float) -> list[Beats]:
        began, self._began = self._began, self._row
        angle, path = turned / self._rate_hz, self._path / self._rate_hz
        lasted_s = (self._row - began) / self._rate_hz
        if lasted_s > _LONGEST_SWING_S or not _LEAST_SWING_RAD <= angle <= _WIDEST_SWING_RAD:
            self._swings.clear()
            return []
        self._swings.append((began, angle, path))
        if len(self._swings) < _SWINGS_IN_A_WALK:
            return []
        (first, *_), angles, paths = zip(*self._swings, strict=True)
        mean_s = (self._row - first) / self._rate_hz / _SWINGS_IN_A_WALK
        least_rad = max(_LEAST_MEAN_SWING_RAD * _SWINGS_IN_A_WALK, _LEAST_STRAIGHTNESS * sum(paths))
        walking = _MEAN_SWING_S[0] <= mean_s <= _MEAN_SWING_S[1] and sum(angles) >= least_rad
        return (
            [Beats(first, self._row, self._row)]
            if walking and self._acceleration_agrees(round(mean_s * self._rate_hz))
            else []
        )

    def _acceleration_agrees(self, swing_rows: int) -> bool:
        if len(self._rows[0]) == 3:
            return True
        acc = _newest(self._rows, 4 * swing_rows)[:, 3:]
        size, vertical, whole = _spread(acc)
        if size < LEAST_GRAVITY_M_S2 or whole < _STUCK_M_S2**2:
            return True
        bounce = norm(acc) - size
        return vertical >= _FAINT_SHARE * whole and bool(bounce[swing_rows:] @ bounce[:-swing_rows] > 0)


def _newest(rows: deque[list[float]], count: int) -> Floats:
    newest = islice(rows, max(len(rows) - count, 0), None)
    return np.fromiter(chain.from_iterable(newest), float).reshape(-1, len(rows[0]))


def _spread(acc: Floats) -> tuple[float, float, float]:
    """The mean of an acceleration's norm, the variance of that norm, and the variance of the vector."""
    squares, mean = (acc * acc).sum(axis=1), acc.sum(axis=0) / len(acc)
    power, size = float(squares.sum()) / len(acc), float(np.sqrt(squares).sum()) / len(acc)
    return size, power - size**2, power - float(mean @ mean)
