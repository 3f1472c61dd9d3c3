"""From the streams' least delays to their offsets: which are corrected, and which are only doubted.

Two streams' least delays differ by their links' lags less their clocks' offset, and nothing tells those two
apart. So a stream's stamps are overruled only where no lag can explain them: they lie well in the future, or
further from the others than a window would wait. The signals are never asked, because a limp looks just like
an offset between the legs.
"""

import math
from collections.abc import Collection, Mapping, Sequence

from streamer.core.axis.least_delay import AGREE_S
from streamer.core.axis.sender_clock import SenderClock
from streamer.core.settings import ClockSettings
from streamer.core.streams.stream import Stream

_HARMLESS_S = 0.04  # for a stream that is lined up by arrival
_LONGEST_LAG_S = 1.0  # the most by which two links are taken to differ, where stamps are overruled
_LONGEST_SKEW_S = 600.0  # beyond this, not even the user's word holds
_FAST_LINK_S = 0.15  # slower links may differ by as much as they lag
_UNMEASURED_S = 0.1  # the doubt about streams that were lined up by the order of their messages


class Offsets:
    """Compares the clocks as they stand. Times are on the axis.

    The *anchor* is the stream whose stamps are the axis: that nearest to the processor's clock, or else the
    first. If none is near it, and some stream has no dates, there is no anchor: the axis is that clock.
    """

    def __init__(
        self,
        clocks: Collection[SenderClock],
        streams: Mapping[str, Stream],
        settings: ClockSettings,
        movable: bool,
    ) -> None:
        self._clocks = [clock for clock in clocks if clock.least < math.inf]
        self._streams, self._settings, self._movable = streams, settings, movable
        believed = [clock for clock in self._clocks if not self.lined_up(clock)]
        near = [clock for clock in believed if abs(self.delay(clock)) <= settings.max_skew_s]
        self.anchor = min(near, key=lambda c: (self.delay(c) < -AGREE_S, abs(self.delay(c))), default=None)
        if not near and not any(clock.undated for clock in clocks):
            self.anchor = next(iter(believed), None)
        self.anchor_delay = self.delay(self.anchor) if self.anchor else 0.0

    @staticmethod
    def delay(clock: SenderClock) -> float:
        """The least delay of its stamps, if they are taken at their word."""
        return clock.least - clock.believed_shift

    def lined_up(self, clock: SenderClock) -> bool:
        return clock.lined_up or bool(self._guess(clock))

    def _guess(self, clock: SenderClock) -> float:
        """What `by_order` has added to its shift."""
        stream = self._streams.get(clock.name)
        return stream.shift if stream else 0.0

    def total_shift(self, clock: SenderClock) -> float:
        return clock.shift + self._guess(clock)

    def overrules(self, clock: SenderClock) -> bool:
        """Whether the evidence is against the stamps of a stream that has been believed so far."""
        if not self._movable or clock is self.anchor or self.lined_up(clock) or clock not in self._clocks:
            return False
        delay, usual = self.delay(clock), self.anchor_delay
        if abs(delay - usual) > (
            _LONGEST_SKEW_S if self._settings.synchronised else self._settings.max_skew_s
        ):
            return True
        if self.anchor is None or clock.places == self.anchor.places:
            return delay < -_LONGEST_LAG_S and self.anchor is None
        if self._settings.synchronised is not None or clock.offset_s or self.anchor.offset_s:
            return self._settings.synchronised is False
        # It may be our own clock that is behind, unless another sensor agrees with it.
        return delay < -_LONGEST_LAG_S and -0.01 < usual < _FAST_LINK_S

    def is_left_behind(self, clock: SenderClock) -> bool:
        """Whether it agrees with the anchor now, but would not once the anchor's clock has been believed."""
        if self.anchor is None or not self._movable or self.lined_up(clock) or clock not in self._clocks:
            return False
        agrees = abs(self._delay_at(clock, None) - self._delay_at(self.anchor, None)) <= AGREE_S
        return agrees and abs(self.correction(clock) - self.correction(self.anchor)) > AGREE_S

    def correction(self, clock: SenderClock, t: float | None = None) -> float:
        """What should be added to the time of its sample at `t`, or of its newest."""
        if clock not in self._clocks or not (self._movable or clock.uptime):
            return 0.0
        if not self.lined_up(clock):
            return clock.believed_shift - clock.shift
        if self._guess(clock) and not (
            clock.delay.measured and (not self.anchor or self.anchor.delay.measured)
        ):
            return 0.0
        soonest = min(other.least for other in self._clocks if self._share_a_clock(clock, other))
        anchor = None if self.anchor_is_slow else self.anchor
        usual = self._delay_at(anchor, t) - self.correction(anchor) if anchor else 0.0
        return self._delay_at(clock, t) + soonest - clock.least - usual - clock.offset_s

    def _delay_at(self, clock: SenderClock, t: float | None) -> float:
        """The least delay of its samples as they lie on the axis."""
        if t is None or not clock.delay.measured:
            return clock.least - self.total_shift(clock)
        return clock.delay.at(self._stamp(clock, t)) - self._guess(clock)

    def _share_a_clock(self, clock: SenderClock, other: SenderClock) -> bool:
        if clock is other or not (self.lined_up(clock) and self.lined_up(other)):
            return clock is other
        if not (clock.stamped and other.stamped):
            return False
        apart, stated = abs(clock.least - other.least), self._settings.synchronised
        if stated or clock.places == other.places:
            return apart <= self._settings.max_skew_s
        return stated is None and apart <= _LONGEST_LAG_S and not (clock.undated or other.undated)

    def doubt(
        self, one: SenderClock, other: SenderClock, applied: Sequence[tuple[float | None, float, float]]
    ) -> float | None:
        """By how much two streams may disagree. `applied` has times, each with what was added to the two."""
        pair, settings = (one, other), self._settings
        if one.places == other.places or not all(clock in self._clocks for clock in pair):
            return None
        guessed = any(map(self.lined_up, pair)) and not self._share_a_clock(one, other)
        stated = settings.synchronised or one.offset_s or other.offset_s
        unpaced = 0.0 if stated or guessed else self._apart_out_of_pace(one, other)
        if not (one.delay.measured and other.delay.measured):
            unpaced = (
                _UNMEASURED_S if guessed and self.total_shift(one) != self.total_shift(other) else unpaced
            )
            return unpaced or None
        # A stated offset of a stream that is lined up by arrival is its link's extra lag.
        lag, other_lag = (clock.offset_s * self.lined_up(clock) for clock in pair)
        with_wrong_sign = 2 * abs(one.offset_s - other.offset_s)  # how far apart such an offset leaves them
        doubts = [unpaced] if unpaced else []
        for t, added, other_added in applied:
            apart = abs(
                self._delay_at(one, t) - added - lag - self._delay_at(other, t) + other_added + other_lag
            )
            if guessed:
                apart, least = apart + sum(self._uncertainty(clock, t) for clock in pair), _HARMLESS_S
            elif stated and abs(apart - with_wrong_sign) > AGREE_S:
                least = settings.max_skew_s
            else:
                least = AGREE_S + max(clock.delay.spread(self._stamp(clock, t)) for clock in pair)
            doubts += [apart] if apart > least else []
        return max(doubts, default=None)

    def _apart_out_of_pace(self, one: SenderClock, other: SenderClock) -> float:
        """What shows of an offset where a stream's messages do not come at the pace of real time; or 0."""
        if one.delay.measured != other.delay.measured:
            steady, racing = (one, other) if one.delay.measured else (other, one)
            usual = self._delay_at(steady, None) + self._guess(racing)
            apart = racing.delay.least_distance(usual)
            return apart if apart > _FAST_LINK_S else 0.0
        clear = any(c.delay.paced and c.delay.spread(c.newest) < AGREE_S for c in (one, other))
        if clear or self._guess(one) != self._guess(other):
            return 0.0
        longest = max(clock.chunk_s for clock in self._clocks)
        apart = abs(one.order.behind_s(longest) - other.order.behind_s(longest))
        return apart if apart > AGREE_S else 0.0

    def _stamp(self, clock: SenderClock, t: float | None) -> float:
        return clock.newest if t is None else t - self._guess(clock)

    def _uncertainty(self, clock: SenderClock, t: float | None) -> float:
        if self.lined_up(clock):
            return clock.delay.uncertainty(self._stamp(clock, t))
        return clock.delay.spread(self._stamp(clock, t)) / 2

    @property
    def anchor_is_slow(self) -> bool:
        """Whether the anchor's delay may be a lag so long that streams are not lined up with it."""
        slow = _FAST_LINK_S < self.anchor_delay <= self._settings.max_skew_s
        return slow and self._settings.synchronised is None

    def remaining_delay(self, clock: SenderClock) -> float:
        """The least delay of its newest samples, once they are corrected."""
        return self._delay_at(clock, None) - self.correction(clock)
