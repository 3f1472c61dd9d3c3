"""Streams with stamps, and what happens when their clock leaps.

A clock that is set, a counter that wraps and a device that restarts all look alike: the stamps leap, and the
arrivals do not. The run of stamps after such a leap waits until its delays have shown which shift makes it
follow the run before, so that the sample clock never sees the leap.
"""

import functools
import math
from collections import deque
from typing import Any

import msgspec

from replay.items import Chunk
from replay.timing.unix_time import SET_CLOCK_FROM_S, is_unix_time
from streamer.core.axis.least_delay import AGREE_S, LeastDelay
from streamer.core.axis.runs import StampRun, place_between
from streamer.core.axis.sender_clock import SenderClock, Waiting
from streamer.core.axis.stamp_reader import LEAP_S, StampReader
from streamer.core.settings import ClockSettings

_WILD_S = 0.25  # the delay of a message that leaps further is no evidence
_CALM_S = 0.5  # a backlog has drained when the delays have not fallen for this long
_JITTER_CHUNKS = 20
_MOST_RUNS = 32
_FEW_LEAPS = 3  # more are uneven stamps


class _KeptClock(msgspec.Struct):
    """What the next recording needs to go on with a clock. It is stored, in the carry."""

    last: float
    scale: float
    period: float
    shift: float
    undone: float
    least: float
    offset_s: float
    uptime: bool
    lined_up: bool


class StampedClock(SenderClock):
    """A clock that is not `movable` has its leaps left as they are, unless it counts its uptime."""

    def __init__(self, chunk: Chunk, offset_s: float, settings: ClockSettings, movable: bool) -> None:
        super().__init__(chunk, offset_s)
        self.uptime = self.lined_up = chunk.uptime
        self._settings, self._movable = settings, movable
        self._reader = StampReader()
        self._undone = 0.0  # the leaps that its stamps are corrected for
        self._first_run = StampRun(0.0, 0.0, chunk.uptime, self.shift)
        self._run: StampRun | None = None  # the newest that has its place
        self._waiting: list[StampRun] = []
        self._placed = deque([] if chunk.uptime else [self._first_run], 2 * _MOST_RUNS)
        self._holes: deque[tuple[float, float]] = deque(maxlen=16)  # in its stamps as sent
        self._jitter = 0.0  # how late its messages usually are
        self._early_leaps: list[tuple[float, float]] = []  # when and how far, before its delay was known

    def memory(self) -> dict[str, Any] | None:
        if self._run is None or not self.delay.known:
            return None
        stamps = self._run.last, self._reader.scale or 1.0, self._reader.period
        shifts = self.shift, self._undone, self.least, self.offset_s
        return msgspec.structs.asdict(_KeptClock(*stamps, *shifts, self.uptime, self.lined_up))

    def remember(self, memory: dict[str, Any]) -> None:
        """Go on from the last recording, unless the user has given another offset since."""
        kept = msgspec.convert(memory, _KeptClock)
        if kept.offset_s != self.offset_s:
            return
        self._reader = StampReader(kept.scale, kept.period)
        self.shift, self._undone, self.uptime, self.lined_up = (
            kept.shift,
            kept.undone,
            kept.uptime,
            kept.lined_up,
        )
        self._run = StampRun(kept.last, 0.0, kept.uptime, kept.shift)
        self._placed.append(self._run)
        self.newest, self.placed = kept.last + kept.shift, True
        self.delay = LeastDelay.remembered(self.newest, kept.least - kept.shift)

    @property
    def believed_shift(self) -> float:
        return self._undone - self.offset_s

    @property
    def timely(self) -> bool:
        return self.delay.known or (self._run is not None and self._run.timely)

    def line_up(self) -> None:
        super().line_up()
        self._doubt_early_leaps()

    def move(self, seconds: float) -> None:
        super().move(seconds)
        self._early_leaps = [(t + seconds, leap) for t, leap in self._early_leaps]
        for run in self._placed:
            run.shift += seconds

    def close_block(self) -> None:
        self.delay.close_block()
        for run in self._waiting[-1:]:
            run.delay.close_block()
        if self._early_leaps and self.delay.measured:
            self._doubt_early_leaps()
        if self._reader.measure_period() and (newest := self._waiting[-1] if self._waiting else self._run):
            newest.last = self._reader.newest
            if not self.delay.measured:
                self.delay, self._early_leaps = LeastDelay(), []

    def pass_regular(self, chunk: Chunk, arrival: float) -> Chunk | None:
        run = self._run
        if run is None or run.chunks < _JITTER_CHUNKS or chunk.uptime != run.uptime:
            return None
        if chunk.channels != self.channels or (last := self._reader.last_if_regular(chunk, run.last)) is None:
            return None
        run.last, self.newest, self.heard = last, last + self.shift, arrival
        run.chunks += 1
        self.delay.see(self.newest, arrival - self.newest)
        if not self.delay.known:
            run.check_pace(arrival)
        return self._reader.shifted(chunk, self.shift) if self.shift else chunk

    def read(self, chunk: Chunk, arrival: float) -> list[Waiting]:
        if arrival < self.heard - 1.0 and self._run:  # the processor's own clock was set back
            self._forget_delay(self._run)
        self.heard, self.channels, reader = arrival, chunk.channels, self._reader
        if reader.scale is None and not reader.find_scale(chunk):
            return [self._waits(chunk, self._first_run)]
        run = self._waiting[-1] if self._waiting else self._run
        if run is None:
            run, self._first_run.first = self._first_run, reader.first(chunk)
            self._run, self._waiting = (None, [run]) if run.uptime else (run, [])
            return [self._take(chunk, run)]
        leap = reader.leap(chunk, run.last)
        if leap < 0 and any(start < reader.last(chunk) < end for start, end in self._holes):
            self._early_leaps = []
            return [self._waits(chunk, run)]  # it was overtaken
        if reader.period / 2 < leap < self._settings.max_skew_s:
            self._holes.append((run.last, run.last + leap + reader.period * 1.5))
        if reader.stands_out(leap) or chunk.uptime != run.uptime:
            return self._read_leap(chunk, run, leap)
        return [self._take(chunk, run)]

    def _waits(self, chunk: Chunk, run: StampRun) -> Waiting:
        return functools.partial(self._on_the_axis, chunk, run)

    def _on_the_axis(self, chunk: Chunk, run: StampRun) -> Chunk:
        return self._reader.shifted(chunk, run.shift)

    def _take(self, chunk: Chunk, run: StampRun, telling: bool = True) -> Waiting:
        """The chunk is its run's newest. If it is `telling`, its delay is evidence."""
        reader, arrival = self._reader, self.heard
        reader.note(chunk, follows=run.chunks > 0)
        run.last, run.chunks, self.chunk_s = (
            reader.last(chunk),
            run.chunks + 1,
            len(chunk.samples) * reader.period,
        )
        if run is not self._run:
            run.check_pace(arrival)
            if telling:
                run.see(arrival)
            return self._waits(chunk, run)
        self.newest = run.last + self.shift
        if not self.delay.known:
            run.check_pace(arrival)
        if telling:
            self.delay.see(self.newest, delay := arrival - self.newest)
            late = min(delay - self.delay.so_far(self.newest), _WILD_S)
            self._jitter += (late - self._jitter) / min(run.chunks, _JITTER_CHUNKS)
        return self._waits(chunk, run)

    # Leaps

    def _read_leap(self, chunk: Chunk, run: StampRun, leap: float) -> list[Waiting]:
        reader = self._reader
        if not self._may_be_set(chunk, run, leap):
            self._pass_leap(chunk, run, leap)
            return [self._take(chunk, run, telling=abs(leap) < _WILD_S)]
        *before, after = reader.cut_at_leap(chunk, leap)
        taken = [self._take(part, run, telling=False) for part in before]
        self._waiting.append(
            StampRun(reader.first(after), reader.leap(after, run.last), chunk.uptime, self.shift)
        )
        self.placed = False
        return [*taken, self._take(after, self._waiting[-1])]

    def _may_be_set(self, chunk: Chunk, run: StampRun, leap: float) -> bool:
        """Whether a leap is more than lost or late messages can explain."""
        settings = self._settings
        if len(self._waiting) >= _MOST_RUNS:
            return False
        if chunk.uptime != run.uptime or (self._movable and _is_set_to_date(run.last, leap)):
            return True
        if self._waiting:
            return not -(LEAP_S if self._run else settings.lateness_s) < leap < settings.max_skew_s
        delay = self.heard - self._reader.last(chunk)
        if not self.uptime and not (self._movable and self.timely):
            # No backlog explains a leap from the past into the far future.
            return self._movable and delay < -settings.max_skew_s and delay + leap > -settings.lateness_s
        late = delay - self.least
        if leap < 0:
            return late > LEAP_S
        if late > -max(LEAP_S + self._floor_error(run), min(leap / 2, settings.lateness_s)):
            # A backlog may hide a leap, and a counter that restarted in it may have passed its old value.
            return late > _WILD_S and (leap > _WILD_S if self.uptime else self.compared and self.delay.known)
        if delay < -LEAP_S or self.lined_up or self._undone:
            return True
        # A true clock arrives this early too, if a queue has dropped messages. That seldom leaves no pause.
        return self.delay.known and abs(late + leap) < min(max(AGREE_S, 0.02 * leap), 2.0)

    def _floor_error(self, run: StampRun) -> float:
        """How far above the floor the least of a run's delays may well lie."""
        return 10 * self._jitter / max(run.chunks, 1)

    def _pass_leap(self, chunk: Chunk, run: StampRun, leap: float) -> None:
        """The sample clock will deal with this leap. What the delays have shown may not hold across it."""
        if run is not self._run:
            return
        if self._reader.period and not self.delay.measured and len(self._early_leaps) <= _FEW_LEAPS:
            self._early_leaps.append((self.newest + max(leap, 0.0), leap))
        if not self.timely and not 0 < leap < self._settings.max_skew_s:
            self._forget_delay(run)
            self._reader.rescale(chunk)
        elif leap > 0:
            self.delay.note_gap(self.newest)

    def _forget_delay(self, run: StampRun) -> None:
        self.delay = LeastDelay()
        run.restart_pace()

    def _doubt_early_leaps(self) -> None:
        """Those in a backlog at the start went unchecked. A believed clock may lose whole messages."""
        total, longest = sum(leap for _, leap in self._early_leaps), self._settings.max_skew_s
        whole = abs(math.remainder(total, self.chunk_s or 1.0)) < self._reader.period / 2
        lost = total > 0 and whole and not self.lined_up
        if abs(total) > LEAP_S and len(self._early_leaps) <= _FEW_LEAPS and not lost:
            until = self._early_leaps[-1][0] + (longest if total < 0 else 0.0)
            self.unsure.append((-math.inf, until, min(abs(total), longest)))
            self._early_leaps = []

    # Placing the runs that wait

    def resolve(self, now: float, forced: bool) -> bool:
        if self._reader.scale is None and forced:
            self._reader.guess_scale()
        if not self._waiting:
            return self._reader.scale is not None
        *earlier, last = self._waiting
        if (shift := self._find_shift(last, now, forced or len(self._waiting) >= _MOST_RUNS)) is None:
            return False
        before, last.shift, settings = self._run, shift, self._settings
        if before is not None and shift == self.shift:
            self.delay.note_gap(self.newest)
        for start, end, room in place_between(
            before, earlier, last, self._reader.period, settings.lateness_s
        ):
            self.unsure.append((start, end, min(room, settings.max_skew_s)))
        if not self.delay.known or (
            shift != self.shift and abs(last.least - shift - self.least + self.shift) > 1.0
        ):
            self.delay = last.delay  # the old least delay says nothing about this run
            self.delay.move(shift)
        step, self.shift, self.newest = self.shift - shift, shift, last.last + shift
        self._placed += self._waiting
        self._run, self._waiting, self.uptime = last, [], last.uptime
        if before is not None and step:
            self._note_step(before, step)
        return True

    def _find_shift(self, run: StampRun, now: float, forced: bool) -> float | None:
        """None while the run's delays leave it open."""
        settled = run.delay.known or forced
        if self._run is None:
            return run.least if settled else None
        unbroken = self.shift - sum(each.leap for each in self._waiting)
        if not self.timely or self.least == math.inf:  # nothing can show a pause before it
            return unbroken if settled else None
        clear = run.chunks > 1 and abs(run.leap) / 2 > self._floor_error(run)
        if not (settled or (clear and now - run.fell >= _CALM_S)):
            return None
        by_arrival = run.least - self.least + self.shift
        nearest = min(self.shift, unbroken, key=lambda shift: abs(shift - by_arrival))
        if abs(self.shift - by_arrival) <= LEAP_S + min(self._floor_error(self._run), AGREE_S):
            return self.shift
        allowed = LEAP_S + min(self.delay.spread(self.newest), AGREE_S)
        allowed += AGREE_S / 2 + run.delay.spread(run.last) if run.delay.known else 0.0
        if abs(nearest - by_arrival) <= allowed:
            return nearest
        if not settled:
            return None
        if not run.uptime and run.leap > 0 and by_arrival > self.shift:
            return self.shift  # messages were lost, and the link may still be slow
        if run.delay.known or run.timely:
            return max(by_arrival, unbroken)
        # In a backlog that has no end yet, a counter has most likely wrapped.
        if run.uptime:
            return max(unbroken, self.shift)
        return unbroken if by_arrival < self.shift else self.shift  # no sample comes before it is taken

    def _note_step(self, before: StampRun, step: float) -> None:
        """Stamps that a step has brought nearer to the processor's clock are believed from now on."""
        self.delay.note_gap(self.newest)
        nearer = abs(self.least) < min(abs(self.least + step), self._settings.max_skew_s)
        nearer = nearer or _is_set_to_date(before.last, step)
        self._undone = 0.0 if nearer else self._undone - step
        self.lined_up = self.uptime or (self.lined_up and not nearer)
        self.step_s = step
        self._holes.clear()


def _is_set_to_date(stamp: float, leap: float) -> bool:
    return stamp < SET_CLOCK_FROM_S / 2 and is_unix_time(stamp + leap)
