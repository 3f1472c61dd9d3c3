"""Streams without stamps. The sample clock times them by their arrival, which a backlog would mislead.

So at the start and after a pause, messages wait until they come at a steady pace again. Counting back from
there gives each the arrival that it would have had without the queue.
"""

import functools
from itertools import pairwise

from msgspec.structs import replace

from replay.items import Chunk
from streamer.core.axis.least_delay import LeastDelay
from streamer.core.axis.sender_clock import SenderClock, Waiting
from streamer.core.clock.lower_edge import counted_drift

_PAUSE_S = 1.0  # the sample clock sees through a shorter one by itself
_SLOWEST_HZ = 10.0
_STEADY = 0.15  # how far the rates of two seconds may differ
_OFF_LABEL = 0.02  # the least difference from the expected rate that two seconds can show
_FASTEST = 4.5  # times the expected rate; more is a queue that drains, and no wrong label
_RATE_ERROR = 0.005  # of a sensor that is timed by its own oscillator
_QUEUED_S = 0.5
_LEARNT_S = 30.0


class UnstampedClock(SenderClock):
    """Its stamps are arrival times, so it is on the processor's clock, with a delay of nothing."""

    stamped = False

    def __init__(self, chunk: Chunk, offset_s: float, movable: bool) -> None:
        super().__init__(chunk, offset_s)
        self.lined_up = True
        self.delay = LeastDelay.remembered(self.began, offset_s)
        self._declared_hz = chunk.rate_hz
        self._rate_hz = chunk.rate_hz
        self._usual_pause = 0.0
        self._holding = self._movable = movable
        self._before: float | None = None  # the last arrival before the pause
        self._arrivals: list[float] = []  # of the waiting chunks
        self._counts: list[int] = []
        self._marks: list[tuple[float, int]] = []  # each second, an arrival and the samples before it
        self._total = 0

    def read(self, chunk: Chunk, arrival: float) -> list[Waiting]:
        count, rate_hz = len(chunk.samples), self._rate_hz or 0.0
        longest = _PAUSE_S + 2 * max(self._usual_pause, count / max(rate_hz, _SLOWEST_HZ))
        if self._movable and not self._holding and rate_hz >= _SLOWEST_HZ and arrival - self.heard > longest:
            since, before = self._marks[-1]
            if self.heard - since > _LEARNT_S:
                self._rate_hz = (self._total - before - count) / (self.heard - since)
            self.placed, self._holding, self._before = False, True, self.heard
            self._arrivals, self._counts, self._marks = [], [], []
        self.heard, self.newest = arrival, arrival + self.shift
        self.chunk_s = max(self._usual_pause, count / rate_hz if rate_hz else 0.0)
        if self._holding and (not self._marks or arrival - self._marks[-1][0] >= 1.0):
            self._marks.append((arrival, self._total))
        self._total += count
        if not self._holding:
            return [functools.partial(self._redated, chunk, [arrival], 0)]
        self._arrivals.append(arrival)
        self._counts.append(count)
        return [functools.partial(self._redated, chunk, self._arrivals, len(self._arrivals) - 1)]

    def _redated(self, chunk: Chunk, arrivals: list[float], number: int) -> Chunk:
        return replace(chunk, arrival=arrivals[number] + self.shift)

    def close_block(self) -> None:
        self.delay = LeastDelay.remembered(self.newest, -self.shift)

    def resolve(self, now: float, forced: bool) -> bool:
        if not self._holding:
            return True
        rates = [
            (after - before) / (end - start) for (start, before), (end, after) in pairwise(self._marks[-3:])
        ]
        unevenness = abs(rates[0] / rates[1] - 1) if len(rates) == 2 else 1.0
        steady = unevenness < _STEADY and rates[1] < _FASTEST * (self._rate_hz or rates[1])
        if not (steady or forced):
            return False
        error = self._learn_pace(rates, unevenness) if steady else _RATE_ERROR
        if self._rate_hz and (steady or self._before is not None or self._declared_hz):
            self._count_back(1 / self._rate_hz, error)
        self._holding = False
        return True

    def _learn_pace(self, rates: list[float], unevenness: float) -> float:
        """From the last two seconds, whose rates these are. Gives the share by which the rate may be off."""
        first, rate_hz = self._arrivals.index(self._marks[-3][0]), self._rate_hz
        recent = self._arrivals[first:]
        self._usual_pause = max(after - before for before, after in pairwise(recent))
        if not rate_hz or abs(sum(rates) / 2 / rate_hz - 1) > _OFF_LABEL + 2 * unevenness:
            rate_hz = sum(rates) / 2
        self._rate_hz = rate_hz / (
            1 + counted_drift(zip(self._counts[first:], recent, strict=True), 1 / rate_hz)
        )
        return max(_RATE_ERROR, *(abs(rate / self._rate_hz - 1) for rate in rates))

    def _count_back(self, period: float, error: float) -> None:
        times, came = self._arrivals, self._arrivals.copy()
        for number in reversed(range(len(times) - 1)):
            times[number] = min(times[number], times[number + 1] - self._counts[number + 1] * period)
        queued = sum(arrival - t > _QUEUED_S for arrival, t in zip(came, times, strict=True))
        if not queued:
            times[:] = came
            return
        start, end = times[0] - self._counts[0] * period, times[min(queued, len(times) - 1)]
        room = None if self._before is None else start - self._before
        if room is not None and room < 0.1 + 4 * error * (end - start) and end > start - room:
            for number in range(queued):  # nothing was lost, so they fill the pause
                times[number] -= room * (end - times[number]) / (end - start)
        else:  # nothing says whether what is missing came before them or after
            doubt = error * (end - start) if room is None else abs(room)
            self.unsure.append((start + self.shift, end + self.shift, doubt))
