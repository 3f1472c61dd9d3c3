"""Placing streams whose delays are not known, as in a file or a fast replay, and markers.

The first stream's stamps are the axis. Another stream keeps its stamps if they could be on that clock.
If not, it takes the shift of a stream that shares its clock, or lies beside the samples it came with.
"""

import math
from collections.abc import Iterable, Sequence

from streamer.core.clock.sample_clock import NewEpoch
from streamer.core.clock.stamps import SCALES
from streamer.core.streams.stream import Stream

_CLOCK_WAS_SET_S = 3600.0  # while other sensors carry on, a longer leap ahead is no gap
_OTHER_CLOCK_S = 86_400.0  # a marker this far from the samples was not stamped by their clock


def find_shift(stream: Stream, epoch: NewEpoch, others: Sequence[Stream], max_skew_s: float) -> float | None:
    """What to add to the stamps of a stream's new epoch; None if the subject's time has gone back."""
    last = max(stream.last, stream.follows)
    known, goes_back = last > -math.inf, epoch.t0 + stream.shift <= last
    others = [other for other in others if other.last > last - max_skew_s and other.epochs]
    leader = max(others, key=lambda other: other.last, default=None)
    if leader is None:
        return None if goes_back else stream.shift
    timed = epoch.arrival is not None and leader.arrival is not None
    now = leader.last + (max((epoch.arrival or 0.0) - (leader.arrival or 0.0), 0.0) if timed else 0.0)
    if not goes_back and (not timed or (known and epoch.t0 + stream.shift < now + _CLOCK_WAS_SET_S)):
        return stream.shift
    earliest = last if known else min(other.first for other in others) - max_skew_s
    for shift in (0.0, *(other.shift for other in others)):
        if earliest < epoch.t0 + shift <= now + max_skew_s:
            return shift
    return max(now - epoch.newest, last + 1 / epoch.rate_hz - epoch.t0)


def marker_time(stamp: float, now: float, clocks: Iterable[tuple[float, float]]) -> float | None:
    """A marker's stamp on the axis: as it is, or by a stream's scale and shift. None if neither fits."""
    readings = [stamp * scale for scale in (SCALES if stamp > 1e11 else SCALES[:1])]
    readings += [stamp * scale + shift for scale, shift in clocks]
    nearest = min(readings, key=lambda t: abs(t - now))
    return None if _OTHER_CLOCK_S < abs(nearest - now) < math.inf else nearest
