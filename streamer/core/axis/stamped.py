"""Streams with stamps, and what happens when their clock leaps.

A clock that is set, a counter that wraps and a device that restarts all look alike: the stamps leap, and the
arrivals do not. A *run* is the stamps between two leaps. A new run waits until its delays have shown which
shift makes it follow the one before, so that the sample clock never sees the leap.
"""

import functools
import math
import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from replay.items import Chunk
from replay.timing.unix_time import is_unix_time
from streamer.core.axis.least_delay import AGREE_S, LeastDelay
from streamer.core.axis.sender_clock import SenderClock, Waiting
from streamer.core.clock.stamps import SCALES, StampedSamples, guess_scale
from streamer.core.settings import ClockSettings

_LEAP_S = 0.03  # of even stamps; a smaller one does no harm
_WILD_S = 0.25  # the delay of a message that leaps further is no evidence
_CALM_S = 0.5  # a backlog has drained when the delays have not fallen for this long
_TIMELY_S = 0.3
_MOST_RUNS = 32


@dataclass(eq=False)
class _Run:
    """Stamps are in seconds as sent. `leap` is how much later than expected the first one was."""

    first: float
    last: float
    leap: float
    uptime: bool
    began: float  # its first arrival
    fell: float  # the arrival at which its least delay last fell
    shift: float = 0.0
    chunks: int = 0
    delay: LeastDelay = field(default_factory=LeastDelay)

    @property
    def least(self) -> float:
        return self.delay.so_far(self.last)


class StampedClock(SenderClock):
    """A clock that is not `movable` has its leaps left as they are, unless it counts its uptime."""

    def __init__(self, chunk: Chunk, offset_s: float, settings: ClockSettings, movable: bool) -> None:
        super().__init__(chunk, offset_s)
        self.uptime = self.lined_up = chunk.uptime
        self._settings, self._movable = settings, movable
        self._undone = 0.0  # the leaps that its stamps are corrected for
        self._opening: list[StampedSamples] = []
        self._run: _Run | None = None  # the newest that has its place; None before the first
        self._runs: list[_Run] = []  # those that wait for theirs
        self._placed_runs: list[_Run] = []  # those whose chunks may still wait
        self._declared_hz, self._period = chunk.rate_hz, 1 / chunk.rate_hz if chunk.rate_hz else 0.0
        self._steps: deque[float] = deque(maxlen=9)  # seconds per sample, from chunk to chunk
        self._stamp, self._count = 0.0, 0
        self._unevenness = 0.0

    def memory(self) -> dict[str, Any] | None:
        """What the next recording needs to go on with this clock, in JSON's types."""
        if self._run is None or not self.delay.known:
            return None
        values = self._run.last, self.scale, self.shift, self._undone, self.least, self._period
        names = "last", "scale", "shift", "undone", "least", "period"
        flags = {"uptime": self.uptime, "lined_up": self.lined_up, "offset_s": self.offset_s}
        return dict(zip(names, values, strict=True)) | flags

    def remember(self, kept: dict[str, Any]) -> None:
        self.scale, self.shift, self._undone = kept["scale"], kept["shift"], kept["undone"]
        self.uptime, self.lined_up, self._period = kept["uptime"], kept["lined_up"], kept["period"]
        self._run = _Run(kept["last"], kept["last"], 0.0, self.uptime, self.began, self.began, self.shift)
        self.newest, self.placed = kept["last"] + self.shift, True
        self.delay = LeastDelay.remembered(self.newest, kept["least"] - self.shift)

    @property
    def believed_shift(self) -> float:
        return self._undone - self.offset_s

    @property
    def timely(self) -> bool:
        """Whether its messages come at the pace of real time, as far as can be told yet."""
        return self.delay.known or (self._run is not None and self._is_timely(self._run))

    def _is_timely(self, run: _Run) -> bool:
        heard_s, span = self.heard - run.began, run.last - run.first - self._count * self._period
        return heard_s >= _TIMELY_S and abs(span - heard_s) < 0.15 + 0.1 * heard_s

    # Reading

    def read(self, chunk: Chunk, arrival: float) -> list[Waiting]:
        if arrival < self.heard - 1.0 and self._run:  # the processor's own clock was set back
            self._forget(self._run, arrival)
        if self.scale is None and not self._find_scale(chunk):
            self.heard = arrival
            return [functools.partial(self._first, chunk)]
        run = self._runs[-1] if self._runs else self._run
        leap = 0.0 if run is None else self._last_of(chunk) - run.last - len(chunk.samples) * self._period
        least_leap = _LEAP_S + 3 * self._unevenness
        self._unevenness += 0.1 * (min(abs(leap), 0.5) - self._unevenness)
        if run is None:
            run = self._begin_run(chunk, 0.0, arrival)
        elif abs(leap) > least_leap or chunk.uptime != run.uptime:
            return self._read_leap(chunk, run, leap, arrival)
        return [self._take(chunk, run, arrival)]

    def _find_scale(self, chunk: Chunk) -> bool:
        """The size of a date tells its unit; any other stamp needs the next."""
        self._opening.append(StampedSamples.of(chunk))
        dated = next((scale for scale in SCALES if is_unix_time(self._opening[0].stamp * scale)), None)
        if chunk.uptime or dated == 1:
            self.scale = 1.0
        elif len(self._opening) > 1:
            self.scale = guess_scale(self._opening, chunk.rate_hz)
        else:
            return False
        self._opening = []
        return True

    def _last_of(self, chunk: Chunk) -> float:
        scale = self.scale or 1.0
        if chunk.t is not None:
            return float(chunk.t[-1]) * scale
        return (chunk.t0 or 0.0) * scale + (len(chunk.samples) - 1) * self._period

    def _take(self, chunk: Chunk, run: _Run, arrival: float, telling: bool = True) -> Waiting:
        count, last = len(chunk.samples), self._last_of(chunk)
        stamp = last if chunk.t is not None else (chunk.t0 or 0.0) * (self.scale or 1.0)
        if run.chunks:
            self._steps.append((stamp - self._stamp) / (self._count if chunk.t is None else count))
        self._stamp, self._count, self.heard = stamp, count, arrival
        self.channels, self._declared_hz = chunk.channels, chunk.rate_hz
        run.last, run.chunks, self.chunk_s = last, run.chunks + 1, count * self._period
        if not self._period and self._steps:
            self._period = max(self._steps[-1], 0.0)
        if run is self._run:
            self.newest = last + self.shift
            if telling:
                self.delay.see(self.newest, arrival - self.newest)
        elif telling or run.chunks == 1:
            run.fell = arrival if arrival - last < run.least - _LEAP_S else run.fell
            run.delay.see(last, arrival - last)
        return functools.partial(self._shifted, chunk, run)

    def _shifted(self, chunk: Chunk, run: _Run) -> Chunk:
        return shifted(chunk, run.shift / (self.scale or 1.0))

    def _first(self, chunk: Chunk) -> Chunk:
        return shifted(chunk, self.shift / (self.scale or 1.0))

    def _begin_run(self, chunk: Chunk, leap: float, arrival: float) -> _Run:
        last = self._last_of(chunk)
        first = last - (len(chunk.samples) - 1) * self._period if chunk.t is None else float(chunk.t[0])
        first *= 1.0 if chunk.t is None else self.scale or 1.0
        run = _Run(first, last, leap, chunk.uptime, arrival, arrival, self.shift)
        if self._run is None and not (self._runs or chunk.uptime):
            self._run = run
        else:
            self._runs.append(run)
            self.placed = False
        return run

    def close_block(self) -> None:
        self.delay.close_block()
        for run in self._runs[-1:]:
            run.delay.close_block()
        if len(self._steps) < 2:
            return
        period = statistics.median(self._steps)
        even = max(self._steps) - min(self._steps) < 0.2 * period
        if self._declared_hz and abs(period * self._declared_hz - 1) < 0.02:
            period = 1 / self._declared_hz
        elif self._declared_hz and not even:
            return
        if abs(period - self._period) * (self._count - 1) > _LEAP_S and self._run and not self.delay.measured:
            self.delay = LeastDelay()  # the ends of its chunks were not where the declared rate put them
        self._period = max(period, 0.0)

    # Leaps

    def _read_leap(self, chunk: Chunk, run: _Run, leap: float, arrival: float) -> list[Waiting]:
        if not self._may_be_set(chunk, run, leap, arrival):
            if run is self._run and not self.timely and not 0 < leap < self._settings.max_skew_s:
                self._forget(run, arrival)
                run.first = self._last_of(chunk) - len(chunk.samples) * self._period
                self.scale = self.scale if abs(leap) < 1e6 else self._rescaled(chunk)
            elif run is self._run and leap > 0:
                self.delay.note_gap(self.newest)
            return [self._take(chunk, run, arrival, abs(leap) < _WILD_S)]
        taken = []
        if chunk.t is not None and len(chunk.t) > 1:
            inside = np.abs(np.diff(chunk.t) * (self.scale or 1.0) - self._period)
            if inside[at := int(inside.argmax())] > abs(leap) / 2:
                before = replace(chunk, samples=chunk.samples[: at + 1], t=chunk.t[: at + 1])
                chunk = replace(chunk, samples=chunk.samples[at + 1 :], t=chunk.t[at + 1 :])
                taken.append(self._take(before, run, arrival, telling=False))
                leap = self._last_of(chunk) - run.last - len(chunk.samples) * self._period
        return [*taken, self._take(chunk, self._begin_run(chunk, leap, arrival), arrival)]

    def _rescaled(self, chunk: Chunk) -> float | None:
        return next((scale for scale in SCALES if is_unix_time((chunk.stamp or 0.0) * scale)), self.scale)

    def _may_be_set(self, chunk: Chunk, run: _Run, leap: float, arrival: float) -> bool:
        """Whether a leap is more than lost, late or reordered messages can explain."""
        settings = self._settings
        if len(self._runs) >= _MOST_RUNS:
            return False
        if chunk.uptime != run.uptime:
            return True
        if self._runs:
            return not -(_LEAP_S if self._run else settings.lateness_s) < leap < settings.max_skew_s
        if not self.uptime and not (self._movable and self.timely):
            return False
        delay = arrival - self._last_of(chunk)
        late = delay - self.least
        if leap < 0:
            return late > _LEAP_S
        if late >= -_LEAP_S:  # a counter that restarted in a long outage may have passed its old value
            return self.uptime and min(leap, late) > _WILD_S
        # A true clock can arrive this early too, if its sender has dropped a queue.
        return (
            self.lined_up or bool(self._undone) or not (-_LEAP_S < delay < delay + leap < settings.max_skew_s)
        )

    def _forget(self, run: _Run, arrival: float) -> None:
        self.delay, run.began, run.first = LeastDelay(), arrival, run.last

    def resolve(self, now: float, forced: bool) -> bool:
        if self.scale is None:
            self.scale = guess_scale(self._opening, self._declared_hz) if forced else None
            return forced
        if not self._runs:
            return True
        last = self._runs[-1]
        forced = forced or len(self._runs) >= _MOST_RUNS
        if (shift := self._find_shift(last, now, forced)) is None:
            return False
        before, last.shift = self._run, shift
        self._place_earlier(before, last)
        if before is None or not self.delay.known or abs(last.least - shift - self.least + self.shift) > 1.0:
            self.delay = last.delay  # the old least delay says nothing about this run
            self.delay.move(shift)
        step, self.shift, self.newest = self.shift - shift, shift, last.last + shift
        self._run, self._placed_runs, self._runs, self.uptime = last, self._runs, [], last.uptime
        if before is not None and step:
            self._after_step(step)
        return True

    def _find_shift(self, run: _Run, now: float, forced: bool) -> float | None:
        if self._run is None or self.least == math.inf:
            return run.least if run.delay.known or forced else None
        if not (forced or (run.chunks > 1 and now - run.fell >= _CALM_S)):
            return None
        by_arrival = run.least - self.least + self.shift
        unbroken = self.shift - sum(each.leap for each in self._runs)
        nearest = min(self.shift, unbroken, key=lambda shift: abs(shift - by_arrival))
        allowed = _LEAP_S + self.delay.spread + (AGREE_S / 2 + run.delay.spread) * run.delay.known
        if abs(nearest - by_arrival) <= allowed:
            return nearest
        if not (run.delay.known or forced):
            return None
        if run.delay.known or self._is_timely(run):
            return max(by_arrival, unbroken)
        # In a backlog that has no end yet, a counter has most likely wrapped.
        return unbroken if run.uptime and unbroken > self.shift else by_arrival if self.uptime else self.shift

    def _place_earlier(self, before: _Run | None, last: _Run) -> None:
        """Runs that ended before they had shown their delay go on from a neighbour, if they fit there."""
        slack, after = self._settings.lateness_s, last
        earliest = -math.inf if before is None else before.last + before.shift
        for run in reversed(self._runs[:-1]):
            latest = after.first + after.shift - self._period
            known = [last.shift] if before is None else [before.shift, after.shift]
            fitting = [s for s in known if earliest - slack < run.first + s and run.last + s < latest + slack]
            if before is not None and before.shift == last.shift:
                run.shift = last.shift  # a wild stamp, or a message out of turn
            elif fitting:
                run.shift = fitting[0]
            else:
                run.shift = latest - run.last
                room = min(run.first + run.shift - earliest, self._settings.max_skew_s)
                self.unsure.append((run.first + run.shift, latest, abs(room)))
            after = run

    def _after_step(self, step: float) -> None:
        """Stamps that a step has brought nearer to the processor's clock are believed from now on."""
        self.delay.note_gap(self.newest)
        nearer = abs(self.least) < min(abs(self.least + step), self._settings.max_skew_s)
        self._undone = 0.0 if nearer else self._undone - step
        self.lined_up = self.uptime or (self.lined_up and not nearer)
        self.step_s = step

    def move(self, seconds: float) -> None:
        super().move(seconds)
        for run in filter(None, {self._run, *self._placed_runs}):
            run.shift += seconds


def shifted(chunk: Chunk, by: float) -> Chunk:
    """The chunk with its stamps that much later, in their own unit."""
    if not by:
        return chunk
    return (
        replace(chunk, t0=chunk.t0 + by)
        if chunk.t is None and chunk.t0 is not None
        else replace(chunk, t=None if chunk.t is None else chunk.t + by)
    )
