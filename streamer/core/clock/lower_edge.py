"""The lower edge of messages' delays. A message is never early, so that edge follows the sender's clock.

It is level, or a line where the clock drifts (Moon, Skelly and Towsley, INFOCOM 1999).
"""

import bisect
import math
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

FEWEST_POINTS = 6  # for a line
HORIZON_S = 60.0  # how far a line is trusted

_STEEPEST = 0.15  # more is a queue that fills or drains
_TIGHT_S = 0.025
_QUEUED_S = 0.5
_BLOCK_S = 0.3

Point: TypeAlias = tuple[float, float]  # a stamp and its delay


class LowerEdge(NamedTuple):
    """The lower edge passes through `delay` at `stamp`.

    `spread` is how far above it the third least delay lies. `lifted` is how far above it they all stay at one
    end, as in a drift that is not yet clear. It is `tight` if most lie near it.
    """

    stamp: float
    delay: float
    slope: float = 0.0
    spread: float = 0.0
    lifted: float = 0.0
    tight: bool = False

    def at(self, stamp: float) -> float:
        return self.delay + self.slope * min(stamp - self.stamp, HORIZON_S)


def fit_edge(points: Sequence[Point]) -> LowerEdge:
    """A level edge, unless a line lies far closer to the points: a queue or a slower link makes no line."""
    delays = [delay for _, delay in points]
    least = min(delays)
    edge, above = LowerEdge(points[-1][0], least), [delay - least for delay in delays]
    ranked, quartile = sorted(above), 3 * len(points) // 4
    usual = ranked[quartile]
    if (
        len(points) >= FEWEST_POINTS
        and usual > 0.005
        and abs((line := _lower_line(points)).slope) < _STEEPEST
    ):
        above_line = [delay - line.at(stamp) for stamp, delay in points]
        ranked_line = sorted(above_line)
        closer = max(24 / len(points), 2)  # a few may line up by chance
        if (near := ranked_line[quartile]) < usual / closer and near < 3 * _noise(above) + 0.005:
            edge, above, ranked, usual = line, above_line, ranked_line, near
    third = max(len(above) // 3, 1)
    lifted = max((low for low in (min(above[:third]), min(above[-third:])) if low < _QUEUED_S), default=0.0)
    tight = len(above) >= FEWEST_POINTS and usual < _TIGHT_S
    return LowerEdge(edge.stamp, edge.delay, edge.slope, ranked[:3][-1], lifted, tight)


def counted_drift(parts: Iterable[tuple[int, float]], period: float) -> float:
    """By what share samples lie further apart than `period`; 0 unless that is clear.

    `parts` are a few seconds of messages: how many samples each has, and its stamp, which may be late.
    """
    least: dict[int, Point] = {}
    counted = 0.0
    for count, stamp in parts:
        counted += count * period
        block, point = int(counted / _BLOCK_S), (stamp - counted, counted)
        least[block] = min(least.get(block, point), point)
    return fit_edge([(counted, late) for late, counted in least.values()]).slope


def _noise(delays: Sequence[float]) -> float:
    """How much they usually scatter, whatever their drift, and apart from a step."""
    return statistics.median(
        abs(a - 2 * b + c) for a, b, c in zip(delays, delays[1:], delays[2:], strict=False)
    )


def _lower_line(points: Sequence[Point]) -> LowerEdge:
    """The line below all points that lies nearest to them: the side of their convex hull at their mean."""
    hull: list[Point] = []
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
    return LowerEdge(points[-1][0], y0 + slope * (points[-1][0] - x0), slope)
