"""SensorRUN's contacts as they happen, for subjects without a gyroscope.

The same rule, with the filter run forward twice in place of forward and backward, and the times moved back
by its delay. The step frequency, which the batch takes from the whole bout, is that of the last few seconds.
"""

import math
from collections import deque

import numpy as np

from algorithms.dsp.filters import ScalarFilter, butterworth
from algorithms.dsp.resampling import Decimator
from algorithms.dsp.signal import Floats
from algorithms.gait.live import Contact, PossibleGait
from algorithms.gait.settings import GaitSettings

_RATE_HZ = 25.0  # the norms of faster sensors are averaged down to about this
_FIRST_STEP_HZ = 2.0  # assumed until the sacrum has shown its rhythm
_STEP_HZ = np.arange(8, 41) / 10  # few enough for every filter to be designed only once
_HISTORY_S, _REVIEW_S = 4.0, 1.0  # the step frequency is taken from so many seconds, this often
_MAX_STEP_S = 1.5  # sacral peaks further apart hold no step
_MAX_M_S2 = 2000.0  # beyond any sensor; keeps the filters finite
# An order of the filter delays a wave at the cut-off by an eighth of its period, and slower ones a bit less.
_DELAY_PERIODS = 0.125


class LiveSensorrun:
    """SensorRUN's live detector.

    A row is the acceleration of left shank, right shank and sacrum, three axes each.
    The result does not depend on how the samples are cut into chunks.
    """

    def __init__(self, rate_hz: float, t0: float = 0.0, *, settings: GaitSettings | None = None) -> None:
        self._settings = (settings or GaitSettings()).sensorrun
        self._rows = Decimator(rate_hz, t0, _RATE_HZ)
        self._review_every = max(round(_REVIEW_S * self._rows.rate_hz), 1)
        size = round(_HISTORY_S * self._rows.rate_hz)
        self._history: deque[list[float]] = deque(maxlen=size)
        self._count = 0
        self._tune(_FIRST_STEP_HZ)
        # The highest shank peak of the step under way: its height, time and side.
        self._best: tuple[float, float, str] | None = None
        self._lowest = math.inf
        self._sacral_peak = -math.inf
        self._landed = -math.inf

    def push(self, samples: Floats) -> list[Contact | PossibleGait]:
        """Take the next samples, and return what they decide."""
        squares = np.square(samples.clip(-_MAX_M_S2, _MAX_M_S2))
        rows = self._rows.push(np.sqrt(squares[:, 0::3] + squares[:, 1::3] + squares[:, 2::3])).tolist()
        found: list[Contact | PossibleGait] = []
        done = 0
        while done < len(rows):
            part = rows[done : done + self._review_every - self._count % self._review_every]
            done += len(part)
            self._history += part
            for now in self._smooth(part):
                if len(self._recent) == 2 and (contact := self._contact_before(now)):
                    found.append(contact)
                self._recent.append(now)
                self._count += 1
            if self._count % self._review_every == 0 and self._follow_rhythm():
                found.append(
                    PossibleGait(self._rows.time(self._count - self._review_every), self._known_at(-1))
                )
        return found

    def _known_at(self, ahead: int) -> float:
        return self._rows.known_at(self._count + ahead)

    def _smooth(self, rows: list[list[float]]) -> list[tuple[float, ...]]:
        columns = zip(self._filters, zip(*rows, strict=True), strict=True)
        return list(zip(*(smooth.push(column) for smooth, column in columns), strict=True))

    def _tune(self, step_hz: float) -> None:
        """Filter at this frequency from now on, as if it had been so all through the history."""
        order = self._settings.filter_order
        self._step_hz, self._delay_s = step_hz, 2 * order * _DELAY_PERIODS / step_hz
        self._filters = [ScalarFilter(2 * butterworth(order, step_hz, self._rows.rate_hz)) for _ in range(3)]
        self._recent = deque(self._smooth(list(self._history)) if self._history else (), maxlen=2)

    def _contact_before(self, now: tuple[float, ...]) -> Contact | None:
        """See whether the row before `now` was a peak; the sacrum's ends a step."""
        before, peak = self._recent
        self._lowest = min(self._lowest, peak[2])
        for column, side in ((1, "right"), (0, "left")):
            a, b, c = before[column], peak[column], now[column]
            if a < b >= c and (self._best is None or b > self._best[0]):
                between = (a - c) / (2 * ((a - b) + (c - b)))  # the top of the parabola through the three
                self._best = b, self._rows.time(self._count - 1 + between) - self._delay_s, side
        if not before[2] < peak[2] >= now[2]:
            return None
        best, rise, began = self._best, peak[2] - self._lowest, self._sacral_peak
        self._best, self._lowest, self._sacral_peak = None, math.inf, self._known_at(0)
        if best is None or rise < self._settings.min_sd_m_s2 or self._sacral_peak - began > _MAX_STEP_S:
            return None
        if best[1] <= self._landed:  # seen already, before the filter was retuned
            return None
        self._landed = best[1]
        return Contact(best[1], self._known_at(0), best[2])

    def _follow_rhythm(self) -> bool:
        """Whether all three sensors have lately been shaken; if so, follow the sacrum's rhythm."""
        norms = np.array(self._history)
        if norms[-self._review_every :].std(axis=0).min() < self._settings.min_sd_m_s2 / 2:
            return False
        sacrum = norms[:, 2] - norms[:, 2].mean()
        bins = round(10 * self._rows.rate_hz)  # 0.1 Hz apart
        spectrum = np.abs(np.fft.rfft(sacrum, bins))
        usable = _STEP_HZ[self._rows.rate_hz > 2 * _STEP_HZ]
        step_hz = float(usable[spectrum[np.round(10 * usable).astype(np.intp)].argmax()])
        if step_hz != self._step_hz:
            self._tune(step_hz)
        return True
