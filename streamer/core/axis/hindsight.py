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
_GUESSED_S = 0.04


def with_hindsight(
    axis: TimeAxis, held: Sequence[tuple[Stream, Piece]], compared: Sequence[Stream]
) -> tuple[tuple[Piece, ...], tuple[ClockDoubt, ...]]:
    """The pieces at their best times, and the doubts among the streams that are `compared`."""
    if not (held and axis.has_several):
        return tuple(piece for _, piece in held), ()
    start, end = min(piece.t0 for _, piece in held), max(piece.end for _, piece in held)
    hindsight = _Hindsight(axis, [stream for stream in compared if stream.last >= start], start, end)
    return tuple(hindsight.corrected(stream, piece) for stream, piece in held), tuple(hindsight.doubts())


class _Hindsight:
    """For the stretch from `start` to `end` of these streams. Each is corrected by a line."""

    def __init__(self, axis: TimeAxis, streams: Sequence[Stream], start: float, end: float) -> None:
        self._axis, self._offsets, self._start, self._end = (
            axis,
            axis.offsets(),
            start,
            max(end, start + 1e-3),
        )
        self._clocks = {stream: clock for stream in streams if (clock := axis.clock_of(stream.name))}
        self._corrections = {clock: self._line(clock) for clock in self._clocks.values()}

    def _line(self, clock: SenderClock) -> tuple[float, float]:
        """The correction at the start, and its growth a second."""
        first, last = (self._offsets.correction(clock, t) for t in (self._start, self._end))
        if not _NEGLIGIBLE_S < max(abs(first), abs(last)) <= _LARGEST_S:
            return 0.0, 0.0
        slope = (last - first) / (self._end - self._start)
        return (first, slope) if abs(last - first) > _NEGLIGIBLE_S and abs(slope) < 0.15 else (last, 0.0)

    def _added(self, clock: SenderClock, t: float) -> float:
        first, slope = self._corrections[clock]
        return first + slope * (t - self._start)

    def corrected(self, stream: Stream, piece: Piece) -> Piece:
        clock = self._clocks.get(stream)
        if clock is None or not any(self._corrections[clock]):
            return piece
        return replace(
            piece,
            t0=piece.t0 + self._added(clock, piece.t0),
            rate_hz=piece.rate_hz / (1 + self._corrections[clock][1]),
            bridged=tuple((a + self._added(clock, a), b + self._added(clock, b)) for a, b in piece.bridged),
        )

    def doubts(self) -> Iterator[ClockDoubt]:
        """Those between any two of the streams. The axis says each, if it has not yet."""
        start, end = self._start, self._end
        times = [start + (end - start) * look / _LOOKS for look in range(_LOOKS + 1)]
        for (stream, one), (partner, other) in combinations(self._clocks.items(), 2):
            if one.places == other.places:
                continue
            applied = [(t, self._added(one, t), self._added(other, t)) for t in times]
            spans = [span for span in (*one.unsure, *other.unsure) if span[2] > _GUESSED_S]
            if seconds := self._offsets.doubt(one, other, applied):
                spans.append((-math.inf, math.inf, seconds))
            for first, last, seconds in spans:
                if first <= end and last >= start:
                    self._axis.tell_doubt(self._offsets, one, other, seconds)
                    channels = frozenset(stream.channels), frozenset(partner.channels)
                    yield ClockDoubt(*channels, round(seconds, 3), first, last)
