"""Foot contacts from the lower back, as they happen.

The candidates are those of the batch method, from signals that look only back (`live_trunk.py`). Each is
taken or left at once, by its own evidence and the contacts before it. So a single step counts as well, and is
retracted later if no walk follows. A sensor at rest is hardly followed (`live_rest.py`).
"""

import math

from algorithms.dsp.resampling import Decimator
from algorithms.dsp.signal import Floats
from algorithms.gait.back.chain import LONGEST_STEP_S, SHORTEST_STEP_S
from algorithms.gait.back.live_rest import RestGate, RowRun
from algorithms.gait.back.live_trunk import LiveTrunk, LiveVertical, Moment
from algorithms.gait.live import Contact, PossibleGait

_RATE_HZ = 25.0  # faster sensors are averaged down to about this
_LIMIT = 200.0  # beyond any sensor, in m/s² and rad/s; keeps the sums finite
_PEAK_AFTER_S = 0.095  # the contact, with the smoothing's delay
_LEAST_M_S2, _STIRRING_M_S2, _REPEAT_S = 0.3, 0.4, 1.0
# Rows this close together hold no first step. After a rest, its last seconds renew the averages.
_RESTING_M_S2, _SETTLE_S, _RENEW_S = 0.25, LONGEST_STEP_S, 8.0
_USUAL_STEP_S, _MISSED = 0.6, 1.6  # a step this many times the expected one may be two
_REMEMBERED_ODDS = 3.5  # the most that the last contact's side says about the next
_SURE_ODDS, _SURE_ODDS_WITHOUT_GYROSCOPE = 2.0, 3.0
_RUNNING_M_S, _RUNNING_STRIDE_S = 0.33, 0.85  # bounce and pace; the sway does not tell a runner's sides


class LiveBack:
    """The live detector of the lower back.

    A row is acceleration (x, y, z), then angular velocity (x, y, z) if there is any.
    The result does not depend on how the samples are cut into chunks.
    """

    def __init__(self, rate_hz: float, t0: float = 0.0) -> None:
        self._rows = Decimator(rate_hz, t0, _RATE_HZ)
        self._vertical, self.trunk = LiveVertical(self._rows.rate_hz), LiveTrunk(self._rows.rate_hz)
        self._rest = RestGate(_RESTING_M_S2, *(round(s * self._rows.rate_hz) for s in (_SETTLE_S, _RENEW_S)))
        self._recent = 0.0, 0.0  # of the landing signal
        self._landed = self._reported = -math.inf
        self._steps_s = _USUAL_STEP_S, _USUAL_STEP_S  # each foot's, the next first
        self._last_step_s = math.inf
        self._odds = 0.0  # that the last contact was the left foot's

    def push(self, samples: Floats) -> list[Contact | PossibleGait]:
        """Take the next samples, and return what they decide."""
        rows = self._rows.push(samples.clip(-_LIMIT, _LIMIT))
        found: list[Contact | PossibleGait] = []
        for run in self._rest.push(rows):
            self._follow(run, found)
        return found

    def _follow(self, run: RowRun, found: list[Contact | PossibleGait]) -> None:
        moments = self.trunk.push(self._vertical.push(run.rows))
        sure = _SURE_ODDS if len(run.rows[0]) > 3 else _SURE_ODDS_WITHOUT_GYROSCOPE
        before, peak = self._recent
        for row, moment in enumerate(moments, run.first):
            now = moment[0]
            if before < peak >= now and peak >= _LEAST_M_S2 and not run.late:
                top = row - 1 + (before - now) / (2 * ((before - peak) + (now - peak)))  # of their parabola
                time, known_at = self._rows.time(top) - _PEAK_AFTER_S, self._rows.known_at(row)
                if self._evidence(time, peak, moment) > 0:
                    found.append(Contact(time, known_at, self._land(time, moment, sure)))
                    self._reported = time
                elif peak >= _STIRRING_M_S2 and time - self._reported >= _REPEAT_S:
                    found.append(PossibleGait(time, known_at))
                    self._reported = time
            before, peak = peak, now
        self._recent = before, peak

    def _evidence(self, time: float, height: float, moment: Moment) -> float:
        """For a contact. The weights were fitted to the same people as those in `weights.py`."""
        _, odds, bending, bounce = moment
        since = time - self._landed
        if since < SHORTEST_STEP_S:
            return -math.inf
        rhythm = 1.8 * min(math.log(since / self._steps_s[0]), 0.0) if since < LONGEST_STEP_S else -0.6
        swaying = min(abs(odds) / 6, 0.5)
        lifting = max(10 * math.sqrt(bounce) - 1 - height / 3, 0.0)  # more than a step of this height would
        return 1 + math.log(min(height, 3.0)) + swaying + rhythm - min(10 * bending, 3.0) - 2 * lifting

    def _land(self, time: float, moment: Moment, sure: float) -> str | None:
        """Note a contact, and return its side if that is sure."""
        _, odds, _, bounce = moment
        since, (expected, other) = time - self._landed, self._steps_s
        if since < _MISSED * expected:
            odds -= min(max(self._odds, -_REMEMBERED_ODDS), _REMEMBERED_ODDS)
        if since < LONGEST_STEP_S:
            self._steps_s = other, (expected + min(since, _MISSED * expected)) / 2
        else:
            self._steps_s = _USUAL_STEP_S, _USUAL_STEP_S
        before, self._last_step_s = self._last_step_s, since
        self._landed, self._odds = time, odds
        may_run = bounce > _RUNNING_M_S**2 or since + before < _RUNNING_STRIDE_S
        if abs(odds) < sure or may_run:
            return None
        return "left" if odds > 0 else "right"
