"""DynAMoS while the samples arrive: the same filter forward only, against a threshold from recent peaks.

Chunks are small, so plain Python beats NumPy here, and one sample at a time cannot depend on the chunking.
Whatever changes slowly (the bias, the threshold) is reviewed at fixed samples, a few times a second.

A walk shows only after a few steps, so its first swings are reported. From then on swings are muted: they
come as `Continues` alone, which keeps a window open for the final look, and their peaks are forgotten.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from algorithms.dsp.filters import ScalarFilter, butterworth, causal, delay_s
from algorithms.dsp.resampling import Decimator
from algorithms.dsp.signal import Floats, Signal
from algorithms.dynamos.bias import LOOK_EVERY_S, NO_BIAS, Reading, RestDetector, worth_removing
from algorithms.dynamos.rhythm import Beats
from algorithms.dynamos.settings import DEFAULTS, DynamosSettings
from algorithms.dynamos.threshold import ENOUGH_PEAKS, threshold, usual_maximum
from algorithms.dynamos.walking import WristWalks

# Faster sensors are averaged down to between this rate and twice as much, to cost no more than slow ones.
_WORKING_RATE_HZ = 80.0
# The filter delays a movement's frequencies a little more than it delays 0 Hz: by 0.29 s, not 0.28 s.
_DELAY_FACTOR = 1.05
# After a brisk movement the filter swings back the other way: an echo, over within so many periods of the
# cut-off and below this share of the peak.
_ECHO_PERIODS = 0.75
_ECHO_SHARE = 0.175
_REMIND_EVERY_S = 1.0  # how often a long movement is reported as `Continues`
_MAX_PEAKS = 256  # bounds the memory, whatever `memory_s` is
_WALK_HOLDS_S = 1.7  # after a step or swing was seen: long enough for a slow one, or for one that is missed


class Began(NamedTuple):
    """A movement began at sample `onset`, as sample `decided` showed. Samples count from the first."""

    onset: int
    decided: int


class Continues(NamedTuple):
    """The movement that began at `onset` is still under way."""

    onset: int
    decided: int


class Ended(NamedTuple):
    """The movement is over."""

    onset: int
    offset: int
    decided: int
    peak_rad_s: float


Report = Began | Continues | Ended


class MovementDetector:
    """The live detector of one wrist gyroscope. Reported samples are moved back by the filter's delay."""

    def __init__(
        self, rate_hz: float, settings: DynamosSettings = DEFAULTS, *, mute_swings: bool = False
    ) -> None:
        self._settings = settings
        self._steps = Decimator(rate_hz, 0.0, _WORKING_RATE_HZ)  # a step is one of its rows
        step_hz = self._steps.rate_hz
        lowpass = butterworth(settings.filter_order, settings.cutoff_hz, step_hz)
        self._filters = [ScalarFilter(lowpass) for _ in "xyz"]
        self._delay = round(_DELAY_FACTOR * delay_s(lowpass, step_hz) * rate_hz + (self._steps.size - 1) / 2)
        self._look_steps = max(round(LOOK_EVERY_S * step_hz), 1)
        self._remind_steps = round(min(_REMIND_EVERY_S, settings.idle_s / 4) * step_hz)
        self._echo_steps = round(_ECHO_PERIODS * step_hz / settings.cutoff_hz)
        self._memory_steps = round(settings.memory_s * step_hz)
        self._hold_steps = round(_WALK_HOLDS_S * step_hz)
        self._wrist_walks = WristWalks(rate_hz) if mute_swings else None

        self._step = -1
        self._rest = RestDetector(settings)
        self._bias = NO_BIAS
        self._bias_in_doubt = False
        self._threshold = self._wanted_threshold = settings.min_peak_rad_s
        self._peaks: deque[tuple[int, float]] = deque(maxlen=_MAX_PEAKS)
        self._crossed: int | None = None  # the step at which the level rose above the threshold
        self._onset: int | None = None  # set once that run is announced as a movement
        self._reported = self._echo_until = 0
        self._level = self._highest = 0.0
        self._rising = False
        self._walks: deque[Beats] = deque()  # those found in the chunk in hand, until a review takes them
        self._walks_until = -1  # a step
        self._walked_to = 0  # the sample of the last beat
        self._muted = False  # whether the run under way is a swing

    def push(self, samples: Floats) -> list[Report]:
        """Take the next samples: a row each, x, y and z in rad/s, and then the accelerometer's, if any."""
        if self._wrist_walks:
            self._walks += self._wrist_walks.push(samples)
        xs, ys, zs = self._steps.push(samples).T[:3].tolist()
        if xs and self._step < 0:
            self._guess_bias((xs[0], ys[0], zs[0]))
        x, y, z = self._filters
        reports: list[Report] = []
        step, look_steps = self._step, self._look_steps
        for reading in zip(x.push(xs), y.push(ys), z.push(zs), strict=True):
            step += 1
            level = math.dist(reading, self._bias)
            if level > self._threshold:
                if self._onset is None:
                    reports += self._begin(step, level)
                elif level > self._level:
                    self._rising = True
                elif self._rising:
                    self._note_peak(step)
                self._level = level
            elif self._crossed is not None:
                reports += self._end(step)
            if not step % look_steps:
                reports += self._review(step, reading)
        self._step = step
        return reports

    def gauge(self, gyroscope: Signal) -> tuple[Signal, float]:
        """For display, changing nothing: the level of these samples, less its delay, and the threshold."""
        rate_hz = gyroscope.rate_hz
        lowpass = butterworth(self._settings.filter_order, self._settings.cutoff_hz, rate_hz)
        level = np.linalg.norm(causal(gyroscope.values, lowpass) - self._bias, axis=1)
        return Signal(level, rate_hz, gyroscope.t0 - self._delay / rate_hz), self._threshold

    def _guess_bias(self, first: Reading) -> None:
        """Until the wrist is seen to rest, assume that it rested at the first sample."""
        self._bias = worth_removing(first, self._settings)
        self._bias_in_doubt = math.hypot(*first) > self._settings.max_bias_rad_s

    def _begin(self, step: int, level: float) -> list[Report]:
        if self._bias_in_doubt:  # that large first reading has changed, so it was movement all along
            self._bias, self._bias_in_doubt = NO_BIAS, False
            return []
        if self._crossed is None:
            self._crossed = step
        if step < self._echo_until and level < _ECHO_SHARE * self._highest:
            return []
        self._onset, self._reported = self._happened(self._crossed), step
        self._highest, self._rising, self._muted = level, True, step <= self._walks_until
        return [(Continues if self._muted else Began)(self._onset, self._steps.last_sample(step))]

    def _note_peak(self, step: int) -> None:
        self._rising = False
        self._highest = max(self._highest, self._level)
        if self._level > self._settings.min_peak_rad_s and not self._muted:
            self._peaks.append((step, self._level))
            self._weigh_peaks()

    def _end(self, step: int) -> list[Report]:
        onset, self._onset, self._crossed = self._onset, None, None
        if onset is None:
            return []
        if self._rising:
            self._note_peak(step)
        self._echo_until = step + self._echo_steps
        if self._muted:
            return [Continues(onset, self._steps.last_sample(step))]
        return [Ended(onset, self._happened(step - 1), self._steps.last_sample(step), self._highest)]

    def _review(self, step: int, reading: Reading) -> list[Report]:
        while self._walks and self._walks[0].decided <= self._steps.last_sample(step):
            self._mute(step, self._walks.popleft())
        if self._rest.rests(reading):
            self._bias, self._bias_in_doubt = worth_removing(reading, self._settings), False
        if self._peaks and step - self._peaks[0][0] > self._memory_steps:
            self._peaks.popleft()
            self._weigh_peaks()
        if self._wanted_threshold != self._threshold:
            # Moving the threshold across the signal would itself begin or end a movement.
            level = math.dist(reading, self._bias)
            if (level > self._wanted_threshold) == (level > self._threshold):
                self._threshold = self._wanted_threshold
        if self._onset is None:
            return []
        if self._muted and step > self._walks_until:  # the walk is over, and the arm still moves
            self._onset, self._muted, self._reported = max(self._onset, self._walked_to), False, step
            self._highest = max(self._highest, self._level)
            return [Began(self._onset, self._steps.last_sample(step))]
        if step - self._reported < self._remind_steps:
            return []
        self._reported = step
        return [Continues(self._onset, self._steps.last_sample(step))]

    def _mute(self, step: int, walk: Beats) -> None:
        """The person walks: what the wrist has done since the walk began was swing."""
        self._walks_until, self._walked_to, self._muted = step + self._hold_steps, walk.last, True
        self._highest = 0.0
        while self._peaks and self._steps.last_sample(self._peaks[-1][0]) >= walk.first:
            self._peaks.pop()
        self._weigh_peaks()

    def _weigh_peaks(self) -> None:
        peaks = [peak for _, peak in self._peaks]
        maximum = usual_maximum(peaks, self._settings) if len(peaks) >= ENOUGH_PEAKS else 0.0
        self._wanted_threshold = threshold(maximum, self._settings)

    def _happened(self, step: int) -> int:
        """The sample at which what leaves the filter at this step went in."""
        return max(self._steps.last_sample(step) - self._delay, 0)
