"""The least delay of a stream's messages: all that arrival times say about its clock.

A message's *delay* is its arrival less its last stamp. That is the link's lag less the clock's offset. Lag
varies but has a floor, so the lower edge of the delays follows the clock alone, whatever queues there were.
"""

import bisect
import math
from collections import deque
from itertools import pairwise

from streamer.core.clock.lower_edge import FEWEST_POINTS, HORIZON_S, LowerEdge, Point, fit_edge

AGREE_S = 0.055  # links whose lags differ by 50 ms are usual, and clocks that differ by 0.1 s must show

_MOST = 128  # blocks to fit an edge to
_FELL_S = 0.25  # an edge that falls by this much was a queue's, not the link's
_DRIFT = 0.04  # a steady change that is faster is a replay, or a queue
_REFIT_S = 10.0  # while the delays keep to a level edge
_CRYSTAL = 5e-5  # how fast an ordinary clock drifts


class LeastDelay:
    """Takes each message's delay, and keeps the least of each block of about a second.

    `known` says that messages have come at the pace of real time. Until then, as in a backlog or a fast
    replay, the least delay is only an upper bound. `measured` says that it has ever been known, and `paced`
    that the last blocks came at that pace.
    """

    def __init__(self) -> None:
        self.known = self.measured = self.paced = False
        self._edge = LowerEdge(0.0, math.inf)
        self._best: Point = (0.0, math.inf)
        self._points: deque[Point] = deque(maxlen=_MOST)
        self._past: deque[LowerEdge] = deque(maxlen=1024)  # where the edge lay, from each stamp on
        self._past_until = -math.inf
        self._gap_at: float | None = None

    @classmethod
    def remembered(cls, stamp: float, delay: float) -> "LeastDelay":
        """One that an earlier recording has measured."""
        least = cls()
        least.known = least.measured = True
        least._edge = LowerEdge(stamp, delay)
        return least

    def spread(self, stamp: float) -> float:
        """By how much the edge may lie too high at a stamp, as so few messages came near it."""
        return self._edge_at(stamp).spread

    def uncertainty(self, stamp: float) -> float:
        """How far a stream that is placed by this edge may be off at `stamp`."""
        edge = self._edge_at(stamp)
        return max(edge.spread / 2, edge.lifted) + _CRYSTAL * max(stamp - self._edge.stamp, 0.0)

    def at(self, stamp: float) -> float:
        """The least delay at a stamp. For the last minute, that is with the benefit of hindsight."""
        return self._edge_at(stamp).at(stamp)

    def _edge_at(self, stamp: float) -> LowerEdge:
        if stamp > self._past_until or not self._past:
            return self._edge
        return self._past[max(bisect.bisect_right(self._past, stamp, key=lambda edge: edge.stamp) - 1, 0)]

    def so_far(self, stamp: float) -> float:
        """The same for the newest stamp, with the block that is still open."""
        return min(self._edge.at(stamp), self._best[1])

    def least_distance(self, delay: float) -> float:
        """How far all of the last few blocks lie to one side of a delay."""
        last = [point[1] - delay for point in list(self._points)[-3:]]
        return max(min(last), -max(last), 0.0) if len(last) == 3 else 0.0

    def steady_pace(self) -> float | None:
        """The seconds of stamps in a second of arrivals, if that has been the same for some blocks."""
        points = list(self._points)[-FEWEST_POINTS::2]
        paces = [(x1 - x0) / max(x1 + d1 - x0 - d0, 1e-3) for (x0, d0), (x1, d1) in pairwise(points)]
        even = len(self._points) >= FEWEST_POINTS and max(paces) - min(paces) < 0.01 * max(paces)
        return paces[-1] if even else None

    def see(self, stamp: float, delay: float) -> None:
        if delay < self._best[1]:
            self._best = stamp, delay

    def note_gap(self, stamp: float) -> None:
        """The stamps have a hole here, in which the clock may have been set."""
        if self.known:
            self._fix_past(stamp)
            self._gap_at = stamp if self._gap_at is None else self._gap_at

    def move(self, seconds: float) -> None:
        """The stamps will be that much later. What lies before the fitted stretch is forgotten."""
        self._edge = self._edge._replace(stamp=self._edge.stamp + seconds, delay=self._edge.delay - seconds)
        self._best = self._best[0] + seconds, self._best[1] - seconds
        self._points = deque(((stamp + seconds, delay - seconds) for stamp, delay in self._points), _MOST)
        self._past.clear()
        self._past_until, self._gap_at = -math.inf, None

    def close_block(self) -> None:
        if self._best[1] == math.inf:
            return
        points, stamp = self._points, self._best[0]
        points.append(self._best)
        self._best = 0.0, math.inf
        while len(points) > FEWEST_POINTS and points[0][0] < stamp - HORIZON_S:
            self._fix_past(points[0][0])
            points.popleft()
        edge = self._edge
        level = self.known and edge.tight and not edge.slope and self._gap_at is None
        if level and 0 <= points[-1][1] - edge.delay < 0.003 and stamp - edge.stamp < _REFIT_S:
            return
        expected = edge.at(stamp)
        paced = self.paced = self._paced()
        if paced and self._gap_at is not None and points[-3][0] > self._gap_at:
            after = [point for point in points if point[0] > self._gap_at]
            self._gap_at = None
            if min(delay for _, delay in after) > expected + AGREE_S:
                self._points = points = deque(after, _MOST)
                self.known = False
        edge = fit_edge(points)
        if not self.known or edge.delay < expected - _FELL_S:
            self._edge, self.known = edge, paced
        elif paced and (edge.tight or edge.slope or self._edge.slope):
            self._edge = edge
        elif paced or edge.delay < expected:  # a loose rise is a busy link, except for what a crystal can do
            highest = expected + 4 * _CRYSTAL * max(stamp - self._edge.stamp, 0.0)
            self._edge = edge._replace(delay=min(edge.delay, highest))
        self.measured |= self.known

    def _paced(self) -> bool:
        if len(self._points) < 3:
            return False
        (first, a), (middle, b), (last, c) = self._points[-3], self._points[-2], self._points[-1]
        if (b - a) * (c - b) > 0 and min(
            abs(b - a) - _DRIFT * (middle - first), abs(c - b) - _DRIFT * (last - middle)
        ) > 0:
            return False
        return max(a, b, c) - min(a, b, c) <= 0.05 + 0.1 * min(last - first, 4.0)

    def _fix_past(self, until: float) -> None:
        """Hindsight no longer reaches before this stamp."""
        if not self.known or until <= self._past_until:
            return
        for stamp in [*(stamp for stamp, _ in self._points if self._past_until < stamp < until), until]:
            now = self._edge._replace(stamp=stamp, delay=self._edge.at(stamp))
            then = self._past[-1] if self._past else LowerEdge(stamp, math.inf)
            if max(abs(now.delay - then.at(stamp)), abs(now.spread - then.spread) / 5) > 0.002:
                self._past.append(now)
        self._past_until = until
