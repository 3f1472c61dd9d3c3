"""The sample clock: chunks as they were sent in, one regular run of samples per epoch out.

A chunk goes through up to three waiting rooms:

- *Warm-up*, at the start of an epoch, until the stamps have shown their unit, rate and nature. Regular
  stamps show that with their second chunk.
- *Suspect*, when its stamp lies far from the others. The next chunk tells a wild stamp from a real jump.
  A stamp that is near, but does not fit a stream whose stamps always did, waits likewise, as *spare*.
- *Held*, behind a hole, until the missing samples come or the allowed lateness has passed.

Contiguous samples wait in none of them.
"""

import bisect
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from algorithms.dsp.signal import Floats
from replay.items import Chunk
from streamer.core.clock.bridging import EpochGrid
from streamer.core.clock.rate import RateCheck
from streamer.core.clock.stamps import StampedSamples, guess_scale
from streamer.core.clock.timing import ByCount, ByStamps
from streamer.core.clock.warm_up import has_shown_enough, plainly_regular, read_opening
from streamer.core.settings import ClockSettings

_MAX_WAITING_PARTS = 4096
_MAX_WAITING_VALUES = 4_000_000
_MISFIT = "their time stamp fits neither before nor after"
_MAX_JUMPS = 64  # in one chunk; more is no clock at all
_SURE_SAMPLES = 32
_SAME_UNIT_S = 86_400.0
_MEASURED_S = 5.0
_FIRST_CREDIT = 256  # samples
_MAX_STRETCH = 20  # interpolation may make this many samples from each one sent, and no more


@dataclass(frozen=True)
class NewEpoch:
    """The samples that follow start at `t0`. `arrival` is when the sample stamped `newest` was received."""

    t0: float
    rate_hz: float
    newest: float
    arrival: float | None


@dataclass(frozen=True)
class Bridged:
    """The samples from `start` to `end` never came and were interpolated."""

    start: float
    end: float


@dataclass(frozen=True)
class Strayed:
    """The samples from `start` to `end` were counted, and lie about `seconds` off their stamps."""

    start: float
    end: float
    seconds: float


@dataclass(frozen=True)
class Unused:
    """Samples that could not be given a place."""

    count: int
    why: str


ClockOutput: TypeAlias = "Floats | NewEpoch | Bridged | Strayed | Unused"


class SampleClock:
    """The clock of one stream, whose sender calls its rate `nominal_hz`."""

    def __init__(self, settings: ClockSettings, nominal_hz: float | None, max_rate_hz: float) -> None:
        self._settings = settings
        self._rate = RateCheck(nominal_hz, max_rate_hz)
        self._max_rate_hz = max_rate_hz
        self._scale = 1.0
        self._timing: ByStamps | ByCount | None = None
        self._warm_up: list[StampedSamples] = []
        self._suspect: StampedSamples | None = None
        self._spare: StampedSamples | None = None
        self._held: list[StampedSamples] = []
        self._taken_stamp = 0.0
        self._first_stamp = self._lost_s = 0.0  # of this epoch
        self._opening = self._sure_of_unit = False
        self._bridged: deque[tuple[float, float]] = deque(maxlen=64)
        self._out: list[ClockOutput] = []

    @property
    def scale(self) -> float:
        """Seconds per unit of the sender's stamps."""
        return self._scale

    @property
    def measured_hz(self) -> float | None:
        """The rate that this epoch's stamps show, lost samples aside; None for its first seconds."""
        timing = self._timing
        if timing is None or timing.grid.last_offset < _MEASURED_S:
            return None
        span = self._taken_stamp - self._first_stamp - self._lost_s
        return (timing.grid.sent - 1) / span if span > 0 else None

    @property
    def waiting(self) -> bool:
        """Whether `settle` would release samples."""
        return bool(self._held) or self._can_start()

    def push(self, chunk: Chunk) -> list[ClockOutput]:
        timing = self._timing
        if type(timing) is ByStamps and timing.regular and chunk.t is None and chunk.t0 is not None:
            grid = timing.grid
            late = (chunk.t0 * self._scale - grid.t0) * grid.rate_hz - grid.count
            if -0.5 < late < 0.5 and not (self._held or self._suspect or self._spare):
                grid.keep(chunk.samples)
                self._taken_stamp = grid.t0 + grid.last_offset
                self._rate.confirm()
                return [chunk.samples]
        self._receive(part := self._rate.trusted(StampedSamples.of(chunk)))
        if self._timing and not self._suspect and self._rate.has_changed(part.scaled(self._scale)):
            self._end_epoch()
        return self._flush()

    def settle(self, finish: bool = False) -> list[ClockOutput]:
        """Stop waiting. At the `finish`, even a suspect chunk and a lone sample are taken at their word."""
        while True:
            if self._can_start() or (finish and self._warm_up):
                self._start()
            self._release_or_bridge(force=True)
            if finish and self._spare:
                self._drop_spare()
            if finish and self._suspect is not None:
                self._believe_suspect()
            elif not (self._held or (finish and self._warm_up)):
                return self._flush()

    def _flush(self) -> list[ClockOutput]:
        out, self._out = self._out, []
        return out

    def _receive(self, part: StampedSamples) -> None:
        if self._timing is None:
            self._warm_up.append(part)
            if self._rate.hz and plainly_regular(self._warm_up, self._rate.hz):
                self._start_regular(self._rate.hz)
            elif _too_many(self._warm_up) or has_shown_enough(self._warm_up, self._rate.hz):
                self._start()
            return
        for piece in self._split(part.scaled(self._scale)):
            if self._timing is None or piece.scale != self._scale:  # an earlier piece ended the epoch
                self._receive_again(piece)
            else:
                self._screen(piece)

    def _receive_again(self, *parts: StampedSamples) -> None:
        """Parts that are in seconds already, as if they had just been sent."""
        for part in parts:
            self._receive(part.as_sent())

    # Warm-up

    def _can_start(self) -> bool:
        return bool(self._warm_up) and bool(self._rate.hz or sum(map(len, self._warm_up)) > 2)

    def _start_regular(self, rate_hz: float) -> None:
        parts, self._warm_up = self._warm_up, []
        grid = EpochGrid(parts[0].stamp, rate_hz)
        self._scale, self._timing = 1.0, ByStamps(grid, own_rate=False)
        self._taken_stamp = parts[-1].last(1 / rate_hz)
        self._first_stamp, self._lost_s = grid.t0, 0.0
        self._rate.confirm()
        self._out.append(NewEpoch(grid.t0, rate_hz, self._taken_stamp, parts[-1].arrival))
        self._out.append(grid.keep(np.concatenate([part.samples for part in parts])))

    def _start(self) -> None:
        sent, self._warm_up = self._warm_up, []
        # A few chunks, or those that heavy loss has left, say less about the unit than the epoch before did.
        goes_on = self._sure_of_unit and 0 < sent[0].stamp * self._scale - self._taken_stamp < _SAME_UNIT_S
        keeps = goes_on or (len(sent) == 1 and self._scale != 1)
        scale = self._scale if keeps else guess_scale(sent, self._rate.hz)
        self._rate.check_opening([part.scaled(scale) for part in sent])
        sent = list(map(self._rate.trusted, sent))
        opening = read_opening(sent, scale, self._rate.hz, self._max_rate_hz, self._far)
        self._scale, self._timing, grid = scale, opening.timing, opening.timing.grid
        period, first, newest = opening.timing.period, opening.run[0], opening.run[-1]
        self._taken_stamp = first.last(period)
        self._first_stamp, self._lost_s = grid.t0, 0.0
        self._out.append(NewEpoch(grid.t0, grid.rate_hz, newest.last(period), newest.arrival))
        if type(self._timing) is ByStamps:  # the first to be sent need not be the first to come
            sent[: len(opening.run)] = sorted(sent[: len(opening.run)], key=lambda part: part.stamp)
        self._opening = True  # a part at the end may make up for the lateness of one at the start
        for part in sent:
            self._receive(part)
        self._opening = False
        self._release_or_bridge(force=_too_many(self._held))

    # Far stamps

    def _bridgeable(self, period: float) -> float:
        return max(self._settings.max_bridge_s, 2 * period)

    def _affordable(self, timing: ByStamps | ByCount) -> float:
        """The longest hole to bridge now. A few tiny messages must not buy a large buffer."""
        credit = _MAX_STRETCH * timing.grid.sent - timing.grid.count + _FIRST_CREDIT
        return min(self._bridgeable(timing.period), max(credit, 2) * timing.period)

    def _far(self, period: float) -> float:
        return self._settings.lateness_s + self._bridgeable(period)

    def _split(self, part: StampedSamples) -> list[StampedSamples]:
        """The part, cut wherever its own stamps jump."""
        assert self._timing is not None
        period = self._timing.period
        if part.t is None or len(part) == 1:
            return [part]
        steps, longest = part.t[1:] - part.t[:-1], self._bridgeable(period) + period
        pieces = [part]
        if steps.max() > longest or steps.min() < -longest:
            cuts = [0, *(np.flatnonzero(np.abs(steps) > longest) + 1).tolist(), len(part)]
            if len(cuts) > _MAX_JUMPS:
                self._out.append(Unused(len(part), "their time stamps jump to and fro"))
                return []
            pieces = [part.rows(first, stop, period) for first, stop in pairwise(cuts)]
        spanned = sum(piece.last(period) - piece.first(period) for piece in pieces)
        if spanned > _MAX_STRETCH * len(part) * period + self._affordable(self._timing):
            self._out.append(
                Unused(len(part), "their time stamps lie much further apart than their rate says")
            )
            return []
        return pieces

    def _screen(self, part: StampedSamples) -> None:
        assert self._timing is not None
        period, suspect = self._timing.period, self._suspect
        middle = part.last(period) - (len(part) - 1) * period / 2
        if part.last(period) < self._taken_stamp and any(a <= middle <= b for a, b in self._bridged):
            self._out.append(Unused(len(part), "they came after clock.lateness_s had passed"))
        elif self._fits(part):
            self._suspect = None
            if suspect is not None:
                self._clear_up(suspect, part)
            self._hold(part)
        elif suspect is None:
            self._suspect = part
        else:
            self._believe_suspect()
            self._receive_again(part)

    def _newest_stamp(self, period: float) -> float:
        return self._held[-1].last(period) if self._held else self._taken_stamp

    def _fits(self, part: StampedSamples) -> bool:
        assert self._timing is not None
        timing, period = self._timing, self._timing.period
        if not timing.grid.count and not self._held:
            return True
        begins = (
            part.last(period) - (len(part) - 1) * period if type(timing) is ByCount else part.first(period)
        )
        return (
            part.last(period) >= self._taken_stamp - self._settings.lateness_s
            and part.first(period) >= self._taken_stamp - self._settings.lateness_s - len(part) * period
            and begins <= self._newest_stamp(period) + self._far(period)
        )

    def _clear_up(self, suspect: StampedSamples, after: StampedSamples) -> None:
        """The stamps go on as before, so the suspect came early or its stamp was wild."""
        assert self._timing is not None
        period = self._timing.period
        newest = self._newest_stamp(period)
        room = after.last(period) - len(after) * period - newest
        if 0 < suspect.first(period) - after.last(period) <= self._far(period):
            bisect.insort(self._held, suspect, key=lambda held: held.last(period))
        elif room > (len(suspect) - 0.5) * period or (type(self._timing) is ByCount and room > 0):
            self._hold(suspect.moved_to(newest + period, period))
        else:
            self._out.append(Unused(len(suspect), _MISFIT))

    def _believe_suspect(self) -> None:
        suspect, self._suspect = self._suspect, None
        assert suspect is not None and self._timing is not None
        if suspect.last(self._timing.period) > self._newest_stamp(self._timing.period):
            self._release_or_bridge(force=True)
            if self._timing is not None:
                self._held.append(suspect)
                return
        else:
            self._end_epoch()
        self._receive_again(suspect)

    def _end_epoch(self) -> None:
        self._release_or_bridge(force=True)
        if self._warm_up:
            self._start()
            self._release_or_bridge(force=True)
        if self._spare:
            self._drop_spare()
        self._timing = None
        self._bridged.clear()

    # Holes

    def _hold(self, part: StampedSamples) -> None:
        if self._timing is None:
            self._receive_again(part)
            return
        period = self._timing.period
        bisect.insort(self._held, part, key=lambda held: held.last(period))
        if not self._opening:
            self._release_or_bridge(force=_too_many(self._held))

    def _release_or_bridge(self, force: bool) -> None:
        """Pass on the held samples. A hole before them waits for `lateness_s`, unless `force` is set.

        Then it is bridged, or, if it is too long for that, the epoch ends.
        """
        held = self._held
        while held and (timing := self._timing) is not None:
            if self._spare:
                self._place_spare(timing)
                continue
            part, period = held[0], timing.period
            hole = timing.hole(held) if timing.lateness(part) > timing.slack(part) else 0.0
            if hole <= timing.slack(part):
                hole = 0.0
            elif not force and held[-1].last(period) - part.last(period) <= self._settings.lateness_s:
                return
            if hole > self._affordable(timing) + period / 2 and timing.grid.count:
                waiting = [*held, *([self._suspect] if self._suspect else [])]
                self._sure_of_unit |= timing.grid.sent >= _SURE_SAMPLES
                self._timing, self._held, self._suspect = None, [], None
                self._receive_again(*waiting)
                return
            if not timing.trusts(part) and not self._trim_overlap(part):
                self._spare = held.pop(0)
            elif held and held[0] is part:
                samples, spans = timing.take(held.pop(0), hole)
                self._taken_stamp = part.last(period)
                self._bridged.extend(spans)
                self._lost_s += sum(end - start + period for start, end in spans)
                # The holes come first: a window that these samples close must know of them.
                self._out += [*(Bridged(*span) for span in spans), samples]
                if type(timing) is ByCount and timing.strayed:
                    self._out.append(Strayed(*timing.strayed))
                    timing.strayed = None

    def _place_spare(self, timing: ByStamps | ByCount) -> None:
        """The part after a misfit says whether that was one of a kind."""
        spare, after, period = self._spare, self._held[0], timing.period
        assert spare is not None
        if not timing.trusts(after):
            self._timing, self._spare = ByCount(timing.grid, period), None
            self._held.insert(0, spare)
        elif abs(timing.lateness(after) - len(spare) * period) <= timing.slack(after):
            self._spare = None
            self._held.insert(0, spare.moved_to(after.first(period) - len(spare) * period, period))
            if not timing.trusts(self._held[0]):
                self._timing = ByCount(timing.grid, period)
        else:
            self._drop_spare()

    def _drop_spare(self) -> None:
        self._out.append(Unused(len(self._spare or ()), _MISFIT))
        self._spare = None

    def _trim_overlap(self, part: StampedSamples) -> bool:
        """Cut off what a part repeats of the samples before it, if it does."""
        assert self._timing is not None
        timing, last = self._timing, self._timing.grid.last_input
        repeated = round(-timing.lateness(part) / timing.period)
        if (
            last is None
            or not 0 < repeated <= len(part)
            or not np.array_equal(part.samples[repeated - 1], last[-1])
        ):
            return False
        self._held[:1] = [part.rows(repeated, len(part), timing.period)] if repeated < len(part) else []
        return True


def _too_many(parts: list[StampedSamples]) -> bool:
    return len(parts) > _MAX_WAITING_PARTS or sum(part.samples.size for part in parts) > _MAX_WAITING_VALUES
