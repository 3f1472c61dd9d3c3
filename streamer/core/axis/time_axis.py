"""The time axis of one subject. Chunks come in with their senders' stamps, and go on with the subject's.

1. Each stream's clock measures the least delay of its messages (`least_delay`), and takes leaps out of its
   stamps (`stamped`) or backlogs out of its arrivals (`unstamped`).
2. While a clock does not know where its samples belong, they wait here, for a few seconds.
3. Once a second the clocks are compared (`offsets`). An offset that the evidence settles is corrected.
4. A stream's shift stays as it is while its samples flow, so that they need no resampling. A closing window
   gets what has been learnt since, and the doubt that remains (`hindsight`). Only when the axis has gone too
   far off does it `move`, for all streams at once.

Where arrival times say nothing, as in files and fast replays, stamps pass unchanged and `by_order` applies.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from replay.items import Chunk, Item, Marker
from streamer.core.axis import notices
from streamer.core.axis.offsets import Offsets
from streamer.core.axis.reading import ClockReading, Timing
from streamer.core.axis.sender_clock import SenderClock, Waiting
from streamer.core.axis.stamp_reader import StampReader
from streamer.core.axis.stamped import StampedClock
from streamer.core.axis.unstamped import UnstampedClock
from streamer.core.clock.rate import FASTEST_LIVE
from streamer.core.findings import Finding
from streamer.core.settings import CoreSettings
from streamer.core.streams.stream import Stream

FAR_OFF_S = 1.0  # the axis moves even if that cuts a window

_IN_SECONDS = StampReader(1.0)
_OFF_S = 0.15  # it moves at rest, before provisional events lie too far from their finals
_BLOCK_S = 1.0
_QUIET_S = 2.0
_YOUNG_S = 6.0  # a stream that has not shown its delay by then does not come in real time
_LONGEST_WAIT_S = 15.0
_MOST_ITEMS, _MOST_VALUES = 65_536, 4_000_000
_CLEAR_S = 0.085  # a smaller doubt may be the chance of a few messages
_CONFIRMATIONS = 3  # when the processor's clock is set, the streams do not all show it in the same block


class TimeAxis:
    """For each item that `pass_regular` does not give back, call `take`, and then `release`.

    Between the two, `move` the axis if it is too `far_off`. `memory` is what the last recording's axis left.
    """

    def __init__(
        self, subject: str, settings: CoreSettings, streams: Mapping[str, Stream], memory: Mapping[str, Any]
    ) -> None:
        self._subject, self._settings, self._streams, self._memory = subject, settings.clock, streams, memory
        self._movable = settings.id_version > 1  # times are part of the ids
        self._clocks: dict[tuple[str, bool], SenderClock] = {}
        self._names: set[str] = set()
        self._block_end = self._now = self._waiting_since = -math.inf
        self._queue: list[Waiting | Item] = []
        self._queued: set[SenderClock] = set()
        self._values = 0
        self._all_wait = self._reviewed = False
        self._ready: list[Waiting | Item] = []
        self._seen: Counter[tuple[str, SenderClock]] = Counter()  # in how many blocks in a row
        self._displaced: list[SenderClock] = []  # running streams that a newcomer has overruled
        self._told: set[frozenset[frozenset[str]]] = set()
        self.notices: list[Finding] = []

    @property
    def waiting(self) -> bool:
        return bool(self._queue)

    @property
    def has_several(self) -> bool:
        return len(self._names) > 1

    def offsets(self) -> Offsets:
        return Offsets(self._clocks.values(), self._streams, self._settings, self._movable)

    def clock_of(self, stream: str) -> SenderClock | None:
        """A sender may have stamps at times and none at others; this is the clock last used."""
        clocks = (self._clocks.get((stream, stamped)) for stamped in (True, False))
        return max(filter(None, clocks), key=lambda clock: clock.heard, default=None)

    # Items

    def pass_regular(self, chunk: Chunk) -> Chunk | None:
        """The usual case: a chunk that only follows its stream's last is given back at once, on the axis."""
        arrival, clock = chunk.arrival, self._clocks.get((chunk.stream, True))
        if self._queue or arrival is None or not self._block_end - _BLOCK_S <= arrival < self._block_end:
            return None
        self._now = arrival = float(arrival)
        regular = clock.pass_regular(chunk, arrival) if type(clock) is StampedClock else None
        if regular and clock and not clock.delay.paced:
            self._note_order(clock)
        return regular

    def _note_order(self, clock: SenderClock) -> None:
        if self.has_several:
            newest = max(other.newest for other in self._clocks.values() if other is not clock)
            clock.order.note(newest - clock.newest, self._now - clock.newest, self._settings.max_skew_s)

    def take(self, item: Item, last: bool = False) -> None:
        """Take an item. If it is the `last` for now, nothing waits any longer."""
        self._reviewed = False
        if isinstance(item, Marker) or item.arrival is None:
            self._all_wait |= bool(self._queue)
            if isinstance(item, Chunk):
                item = _IN_SECONDS.shifted(item, -self._offset_s(item.stream))
            (self._queue or self._ready).append(item)
        else:
            self._take_chunk(item, float(item.arrival))
        if last:
            self._close_block()
        if self._queue:
            full = len(self._queue) >= _MOST_ITEMS or self._values >= _MOST_VALUES
            self._decide(last or full or abs(self._now - self._waiting_since) > _LONGEST_WAIT_S)

    def release(self) -> list[Item]:
        """The items that need wait no longer, on the axis."""
        ready, self._ready = self._ready, []
        return [entry() if callable(entry) else entry for entry in ready]

    def _take_chunk(self, chunk: Chunk, arrival: float) -> None:
        self._now = arrival
        if not self._block_end - 5 < arrival < self._block_end:
            self._block_end = arrival + _BLOCK_S
            self._close_block()
        key = chunk.stream, chunk.t is not None or chunk.t0 is not None
        clock = self._clocks.get(key) or self._clocks.setdefault(key, self._new_clock(chunk, key[1]))
        entries = clock.read(chunk, arrival)
        self._note_order(clock)
        # The others go on while that costs no order, and no window stops waiting for the stream.
        if clock.placed and not (self._queue and self._must_queue(clock)):
            self._ready += entries
            return
        if not self._queue:
            self._waiting_since = arrival
        self._queue += entries
        self._queued.add(clock)
        self._values += chunk.samples.size

    def _must_queue(self, clock: SenderClock) -> bool:
        if self._all_wait or clock in self._queued or self._now - self._waiting_since > _YOUNG_S:
            return True
        return self._now - clock.newest - clock.delay.so_far(clock.newest) > 1.0 or not clock.delay.known

    def _new_clock(self, chunk: Chunk, stamped: bool) -> SenderClock:
        offset_s = self._offset_s(chunk.stream)
        self._names.add(chunk.stream)
        if not stamped:
            return UnstampedClock(chunk, offset_s, self._movable)
        clock = StampedClock(chunk, offset_s, self._settings, self._movable)
        if kept := self._memory.get(chunk.stream):
            clock.remember(kept)
        return clock

    def _offset_s(self, stream: str) -> float:
        """That which the user gave for a stream, or for its sender: a phone's are NAME.acc and NAME.gyr."""
        given, names = self._settings.offsets_s, (stream, stream.rpartition(".")[0])
        keys = (*(f"{self._subject}/{name}" for name in names), *names) if given else ()
        return next((given[key] for key in keys if key in given), 0.0)

    def _decide(self, forced: bool) -> None:
        """Let the queue go if every clock in it knows its place."""
        unplaced = [clock for clock in self._clocks.values() if not clock.placed]
        resolved = [clock.resolve(self._now, forced or self._has_stopped(clock)) for clock in unplaced]
        new = [clock for clock in unplaced if clock.name not in self._streams]
        if not all(resolved) or (new and not self._admit(new, forced)):
            return
        for clock in unplaced:
            clock.placed = True
            self.notices += notices.step(clock)
        self._ready += self._queue
        self._queue, self._queued, self._values, self._all_wait = [], set(), 0, False
        self._reviewed = True

    def _admit(self, new: list[SenderClock], forced: bool) -> bool:
        """Place new streams among the others. False if that needs more of their messages."""
        offsets = self.offsets()
        alone, current = len(self._queue) == len(self._clocks) == 1, -0.01 < offsets.anchor_delay < _YOUNG_S
        if alone and not (current or forced):
            return False  # the next message may be another sensor's, and show that this one's clock is off
        moving = [c for c in self._clocks.values() if offsets.overrules(c) or (c.undated and c in new)]
        unsettled = [c for c in (*moving, offsets.anchor) if moving and c and not c.delay.known]
        if not forced and any(map(self._may_yet_settle, unsettled)):
            self._all_wait = True
            return False
        for clock in moving:
            if offsets.anchor is None or (clock.timely and offsets.anchor.timely):
                self._line_up(clock, offsets)
                self._displaced += [] if clock in new else [clock]
        offsets = self.offsets()
        for clock, seconds in [(clock, offsets.correction(clock)) for clock in new]:
            clock.move(seconds)
        return True

    def _has_stopped(self, clock: SenderClock) -> bool:
        return self._now - clock.heard > _QUIET_S + 2 * clock.chunk_s

    def _may_yet_settle(self, clock: SenderClock) -> bool:
        young = not clock.placed or self._now - clock.began < _YOUNG_S
        return young and not self._has_stopped(clock)

    def _line_up(self, clock: SenderClock, offsets: Offsets) -> None:
        if not clock.lined_up:
            clock.line_up()
            self.notices.append(notices.lined_up(clock, offsets.delay(clock) - offsets.anchor_delay))

    # Once a second

    def _close_block(self) -> None:
        for clock in self._clocks.values():
            clock.close_block()
            clock.compared = self.has_several
            if clock.began_now and not clock.delay.measured:
                self._check_pace(clock)
        if len(self._clocks) < 2:
            self._reviewed = any(clock.lined_up or clock.shift for clock in self._clocks.values())
            return
        self._reviewed = True
        offsets, seen = self.offsets(), Counter[tuple[str, SenderClock]]()
        heard = [c for c in self._clocks.values() if c.placed and c.delay.known and not self._has_stopped(c)]
        reference = offsets.anchor or next(iter(heard), None)
        for clock in heard if reference in heard else ():
            assert reference is not None
            if offsets.overrules(clock):
                seen["overruled", clock] = self._seen["overruled", clock] + 1
                if seen["overruled", clock] >= _CONFIRMATIONS:
                    self._line_up(clock, offsets)
            elif doubt_s := self._doubt_now(offsets, clock, reference):
                seen["doubted", clock] = self._seen["doubted", clock] + 1
                # What uneven arrivals leave open may yet be settled before a window closes.
                lasting = not clock.lined_up or offsets.anchor_is_slow
                needed = _CONFIRMATIONS if doubt_s > _CLEAR_S else 5 * _CONFIRMATIONS
                if seen["doubted", clock] >= needed and lasting:
                    self.tell_doubt(offsets, clock, reference, doubt_s)
        self._seen = seen

    def _check_pace(self, clock: SenderClock) -> None:
        """Stamps that began on our clock and steadily leave it are no replay's, unless they race."""
        stream, pace = self._streams.get(clock.name), clock.delay.steady_pace()
        if stream and stream.nominal_hz and pace and pace < FASTEST_LIVE and not 0.96 < pace < 1.04:
            clock.began_now = False
            self.notices.append(notices.off_pace(clock, pace, stream.nominal_hz))

    @staticmethod
    def _doubt_now(offsets: Offsets, one: SenderClock, other: SenderClock) -> float | None:
        return offsets.doubt(one, other, [(None, offsets.correction(one), offsets.correction(other))])

    def tell_doubt(self, offsets: Offsets, one: SenderClock, other: SenderClock, doubt_s: float) -> None:
        """Say, once for two devices, that their clocks may disagree."""
        if (devices := frozenset((one.places, other.places))) not in self._told:
            self._told.add(devices)
            self.notices.append(notices.disagree(one, other, doubt_s, offsets))

    def far_off(self) -> float:
        """The largest correction, if it has just been looked at and is worth a `move`."""
        if not self._reviewed:
            return 0.0
        self._reviewed, offsets = False, self.offsets()
        clocks, self._displaced = self._displaced, []
        if offsets.anchor is None or offsets.anchor.timely:
            clocks += [c for c in self._clocks.values() if c.placed and c.timely and not self._has_stopped(c)]
        seconds = max(map(offsets.correction, clocks), key=abs, default=0.0)
        return seconds if abs(seconds) > _OFF_S else 0.0

    def move(self) -> dict[str, float]:
        """Correct every shift, for streams that start afresh. Gives where their last samples now lie."""
        offsets = self.offsets()
        for clock in self._clocks.values():
            if clock.timely and (offsets.overrules(clock) or offsets.is_left_behind(clock)):
                self._line_up(clock, offsets)
        offsets, last_times = self.offsets(), {}
        for clock, seconds in [(c, offsets.correction(c)) for c in self._clocks.values()]:
            if (stream := self._streams.get(clock.name)) and stream.epochs:
                last_times[clock.name] = stream.last + seconds
            clock.lined_up = offsets.lined_up(clock)
            clock.move(seconds + offsets.total_shift(clock) - clock.shift)
        return last_times

    def note_unsure(self, stream: Stream, start: float, end: float, seconds: float) -> None:
        """Its sample clock has put the samples of this span that far off their stamps."""
        if clock := self.clock_of(stream.name):
            clock.unsure.append((start + stream.shift, end + stream.shift, seconds))

    def conversions(self) -> Iterator[tuple[float, float]]:
        """For each stream, the scale and the shift that put one of its stamps on the axis."""
        for name, stream in self._streams.items():
            clock = self.clock_of(name)
            yield stream.clock.scale, stream.shift + (clock.shift if clock else -self._offset_s(name))

    def vouches_for(self, stream: str) -> bool:
        """Whether arrival times have shown that the stream lies where it should."""
        clock, offsets = self.clock_of(stream), self.offsets()
        if clock is None or not (self._movable or clock.uptime):
            return False
        anchor = offsets.anchor
        if clock.undated or (clock.delay.known and (anchor is None or anchor.delay.known)):
            return True
        return (
            anchor is not None and anchor is not clock and anchor.delay.known and not offsets.overrules(clock)
        )

    # For others

    def memory(self, goes_on: bool) -> dict[str, Any]:
        """For the next recording. An uptime outlives the session; other clocks only if that `goes_on`."""
        kept, offsets = dict(self._memory), self.offsets()
        for clock in self._clocks.values():
            if isinstance(clock, StampedClock):
                kept.pop(clock.name, None)
                decided = offsets.total_shift(clock) == clock.shift and (self._movable or clock.uptime)
                if decided and (clock.shift or self.has_several) and (memory := clock.memory()):
                    kept[clock.name] = memory
        return dict([(name, each) for name, each in kept.items() if goes_on or each["uptime"]][-64:])

    def readings(self) -> Iterator[tuple[str, ClockReading]]:
        offsets, in_use = self.offsets(), list(filter(None, map(self.clock_of, self._streams)))
        for name, stream in self._streams.items():
            rates = stream.nominal_hz or None, stream.clock.measured_hz
            clock = self.clock_of(name)
            if clock is None:
                given = self._offset_s(name)
                yield name, ClockReading("stamps", given or None, bool(given), None, *rates)
                continue
            timing: Timing = "arrival" if offsets.lined_up(clock) else "stamps"
            timing = "uptime" if clock.uptime else "unstamped" if not clock.stamped else timing
            doubts = (self._doubt_now(offsets, clock, other) for other in in_use)
            shift = offsets.total_shift(clock) + offsets.correction(clock)
            offset_s = -shift if shift else offsets.anchor_delay - clock.least
            shown = clock.stamped and (bool(shift) or clock.delay.measured)
            doubt_s = max(filter(None, doubts), default=None)
            yield name, ClockReading(timing, offset_s if shown else None, bool(shift), doubt_s, *rates)
