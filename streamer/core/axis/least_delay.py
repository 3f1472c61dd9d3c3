"""The least delay of a stream's messages: all that arrival times say about its clock.

A message's *delay* is its arrival less its last stamp. That is the link's lag less the clock's offset. Lag
varies but has a floor, so the lower edge of the delays follows the clock alone, whatever queues there were.
The edge is level, or a line where the clock drifts (Moon, Skelly and Towsley, INFOCOM 1999).
"""

import bisect
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

AGREE_S = 0.055  # links whose lags differ by 50 ms are usual, and clocks that differ by 0.1 s must show

_HORIZON_S = 60.0
_FEWEST, _MOST = 6, 128  # blocks to fit a line to
_STEEPEST = 0.15  # more is a queue that fills or drains
_TIGHT_S = 0.025
_FELL_S = 0.25  # an edge that falls by this much was a queue's, not the link's
_CRYSTAL = 5e-5  # how fast an ordinary clock drifts
_QUEUED_S = 0.5

_Point: TypeAlias = tuple[float, float]  # a stamp and its delay


class _Edge(NamedTuple):
    """The lower edge passes through `delay` at `stamp`. The rest says how closely the delays keep to it."""

    stamp: float
    delay: float
    slope: float = 0.0
    spread: float = 0.0
    lifted: float = 0.0
    tight: bool = False

    def at(self, stamp: float) -> float:
        return self.delay + self.slope * min(stamp - self.stamp, _HORIZON_S)


class LeastDelay:
    """Takes each message's delay, and keeps the least of each block of about a second.

    `known` says that messages have come at the pace of real time. Until then, as in a backlog or a fast
    replay, the least delay is only an upper bound. `measured` says that it has ever been known.
    """

    def __init__(self) -> None:
        self.known = self.measured = False
        self._edge = _Edge(0.0, math.inf)
        self._best: _Point = (0.0, math.inf)
        self._points: deque[_Point] = deque(maxlen=_MOST)
        self._past: deque[_Point] = deque(maxlen=1024)  # where the edge lay, from each stamp on
        self._past_until = -math.inf
        self._gap_at: float | None = None

    @classmethod
    def remembered(cls, stamp: float, delay: float) -> "LeastDelay":
        """One that an earlier recording has measured."""
        least = cls()
        least.known = least.measured = True
        least._edge = _Edge(stamp, delay)
        return least

    @property
    def spread(self) -> float:
        """By how much the edge may lie too high, as so few messages came near it."""
        return self._edge.spread

    def uncertainty(self, stamp: float) -> float:
        """How far a stream that is placed by this edge may be off at `stamp`."""
        edge = self._edge
        return max(edge.spread / 2, edge.lifted) + _CRYSTAL * max(stamp - edge.stamp, 0.0)

    def at(self, stamp: float) -> float:
        """The least delay at a stamp. For the last minute, that is with the benefit of hindsight."""
        if stamp > self._past_until or not self._past:
            return self._edge.at(stamp)
        return self._past[max(bisect.bisect_right(self._past, (stamp, math.inf)) - 1, 0)][1]

    def so_far(self, stamp: float) -> float:
        """The same for the newest stamp, with the block that is still open."""
        return min(self._edge.at(stamp), self._best[1])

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
        while len(points) > _FEWEST and points[0][0] < stamp - _HORIZON_S:
            self._fix_past(points[0][0])
            points.popleft()
        expected, paced = self._edge.at(stamp), self._paced()
        if paced and self._gap_at is not None and points[-3][0] > self._gap_at:
            after = [point for point in points if point[0] > self._gap_at]
            self._gap_at = None
            if min(delay for _, delay in after) > expected + AGREE_S:
                self._points = points = deque(after, _MOST)
                self.known = False
        edge = _fit(points)
        if not self.known or edge.delay < expected - _FELL_S:
            self._edge, self.known = edge, paced
        elif paced and (edge.tight or edge.slope):
            self._edge = edge
        elif paced or edge.delay < expected:  # a loose rise is a busy link, except for what a crystal can do
            highest = expected + 4 * _CRYSTAL * max(stamp - self._edge.stamp, 0.0)
            self._edge = edge._replace(delay=min(edge.delay, highest))
        self.measured |= self.known

    def _paced(self) -> bool:
        if len(self._points) < 3:
            return False
        (first, a), (_, b), (last, c) = self._points[-3], self._points[-2], self._points[-1]
        return max(a, b, c) - min(a, b, c) <= 0.05 + 0.1 * min(last - first, 4.0)

    def _fix_past(self, until: float) -> None:
        """Hindsight no longer reaches before this stamp."""
        if not self.known or until <= self._past_until:
            return
        for stamp in [*(stamp for stamp, _ in self._points if self._past_until < stamp < until), until]:
            delay = self._edge.at(stamp)
            if not self._past or abs(delay - self._past[-1][1]) > 0.002:
                self._past.append((stamp, delay))
        self._past_until = until


def _fit(points: Sequence[_Point]) -> _Edge:
    """A level edge, unless a line lies far closer to the points: a queue or a slower link makes no line."""
    newest, least = points[-1][0], min(delay for _, delay in points)
    edge, above = _Edge(newest, least), [delay - least for _, delay in points]
    usual = _upper_quartile(above)
    if len(points) >= _FEWEST and usual > 0.005 and abs((line := _lower_line(points)).slope) < _STEEPEST:
        above_line = [delay - line.at(stamp) for stamp, delay in points]
        if 4 * _upper_quartile(above_line) < usual:
            edge, above, usual = line, above_line, _upper_quartile(above_line)
    third = max(len(above) // 3, 1)
    # Delays that stay above the edge at one end may be a drift that is not yet clear.
    lifted = max((low for low in (min(above[:third]), min(above[-third:])) if low < _QUEUED_S), default=0.0)
    spread = sorted(above)[:3][-1]
    return edge._replace(spread=spread, lifted=lifted, tight=len(above) >= _FEWEST and usual < _TIGHT_S)


def _upper_quartile(values: Sequence[float]) -> float:
    return sorted(values)[3 * len(values) // 4]


def _lower_line(points: Sequence[_Point]) -> _Edge:
    """The line below all points that lies nearest to them: the side of their convex hull at their mean."""
    hull: list[_Point] = []
    for x, y in sorted(points):
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (x - hull[-1][0]) >= (y - hull[-1][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        hull.append((x, y))
    middle = sum(x for x, _ in points) / len(points)
    side = min(max(bisect.bisect_left(hull, (middle, 0.0)), 1), len(hull) - 1)
    (x0, y0), (x1, y1) = hull[side - 1], hull[side]
    slope = (y1 - y0) / (x1 - x0) if x1 > x0 else math.inf
    return _Edge(points[-1][0], y0 + slope * (points[-1][0] - x0), slope)
