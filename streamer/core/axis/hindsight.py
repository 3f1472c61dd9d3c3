"""What a closing window gets from the time axis: its samples' best times, and the doubt that remains."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from streamer.core.axis.sender_clock import SenderClock
from streamer.core.axis.time_axis import FAR_OFF_S, TimeAxis
from streamer.core.piece import Piece
from streamer.core.streams.stream import Stream
from streamer.core.window import ClockDoubt

_NEGLIGIBLE_S = 0.004
_LARGEST_S = 1.5 * FAR_OFF_S  # more would carry samples out of their window
_LOOKS = 8
_GUESSED_S = 0.03


class Hindsight:
    """For the pieces that a window `held` of its streams. Each stream is corrected by a line.

    `compared` are the streams among which doubts count.
    """

    def __init__(
        self, axis: TimeAxis, held: Sequence[tuple[Stream, Piece]], compared: Sequence[Stream]
    ) -> None:
        self._axis, self._offsets = axis, axis.offsets()
        self._start = min((piece.t0 for _, piece in held), default=math.inf)
        self._end = max([self._start + 1e-3, *(piece.end for _, piece in held)])
        streams = [stream for stream in compared if stream.last >= self._start and axis.has_several]
        self._clocks = {stream: clock for stream in streams if (clock := axis.clock_of(stream.name))}
        self._lines = {clock.name: self._line(clock) for clock in self._clocks.values()}
        self.pieces = tuple(self._corrected(stream.name, piece) for stream, piece in held)

    def _line(self, clock: SenderClock) -> tuple[float, float]:
        """The correction at the start, and its growth a second."""
        first, last = (self._offsets.correction(clock, t) for t in (self._start, self._end))
        if not _NEGLIGIBLE_S < max(abs(first), abs(last)) <= _LARGEST_S:
            return 0.0, 0.0
        slope = (last - first) / (self._end - self._start)
        return (first, slope) if abs(last - first) > _NEGLIGIBLE_S and abs(slope) < 0.15 else (last, 0.0)

    def correction(self, stream: str, t: float) -> float:
        """What has been added to the time of a stream's sample."""
        first, slope = self._lines.get(stream, (0.0, 0.0))
        return first + slope * (t - self._start) if slope else first

    def _corrected(self, stream: str, piece: Piece) -> Piece:
        first, slope = self._lines.get(stream, (0.0, 0.0))
        if not (first or slope):
            return piece

        def moved(t: float) -> float:
            return t + self.correction(stream, t)

        return replace(
            piece,
            t0=moved(piece.t0),
            rate_hz=piece.rate_hz / (1 + slope),
            bridged=tuple((moved(a), moved(b)) for a, b in piece.bridged),
            unmeasured=tuple((name, moved(a), moved(b)) for name, a, b in piece.unmeasured),
        )

    def doubts(self) -> Iterator[ClockDoubt]:
        """Those between any two of the streams. The axis says each, if it has not yet."""
        start, end = self._start, self._end
        times = [start + (end - start) * look / _LOOKS for look in range(_LOOKS + 1)]
        for (stream, one), (partner, other) in combinations(self._clocks.items(), 2):
            if one.places == other.places:
                continue
            applied = [(t, self.correction(one.name, t), self.correction(other.name, t)) for t in times]
            spans = [span for span in (*one.unsure, *other.unsure) if span[2] > _GUESSED_S]
            if sum(any(first <= t <= last for first, last, _ in spans) for t in times) > 2 * len(times) / 3:
                spans = [
                    (
                        -math.inf,
                        math.inf,
                        max(s for first, last, s in spans if first <= end and last >= start),
                    )
                ]
            if seconds := self._offsets.doubt(one, other, applied):
                spans.append((-math.inf, math.inf, seconds))
            for first, last, seconds in spans:
                if first <= end and last >= start:
                    self._axis.tell_doubt(self._offsets, one, other, seconds)
                    channels = frozenset(stream.channels), frozenset(partner.channels)
                    yield ClockDoubt(*channels, round(seconds, 3), first, last)
