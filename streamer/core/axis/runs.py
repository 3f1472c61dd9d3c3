"""Runs: a sender's stamps between two leaps, and where those belong that a backlog has brought."""

import math
from collections.abc import Iterator, Sequence

from streamer.core.axis.least_delay import LeastDelay
from streamer.core.axis.stamp_reader import LEAP_S

_TIMELY_S, _SURE_S = 0.3, 1.0
_PAUSE_S = 0.25


class StampRun:
    """Stamps are in seconds as sent. `leap` is how much later than expected the first one was.

    It is `timely` if its stamps keep pace with its arrivals. While it waits for its `shift`, `delay` has its
    delays, and `fell` is the arrival at which their least last fell.
    """

    def __init__(self, first: float, leap: float, uptime: bool, shift: float) -> None:
        self.first = self.last = first
        self.leap, self.uptime, self.shift = leap, uptime, shift
        self.chunks = 0
        self.timely = False
        self.delay = LeastDelay()
        self.fell = -math.inf
        self._paced_from: tuple[float, float] | None = None  # an arrival and its stamp
        self._needs_s = _TIMELY_S
        self._sure = False

    @property
    def least(self) -> float:
        return self.delay.so_far(self.last)

    def see(self, arrival: float) -> None:
        """Its newest stamp has arrived."""
        if arrival - self.last < self.least - LEAP_S:
            self.fell = arrival
        self.delay.see(self.last, arrival - self.last)

    def check_pace(self, arrival: float) -> None:
        """Once it has been timely for a second, a stall does not undo that. Running ahead always does."""
        began, first = self._paced_from = self._paced_from or (arrival, self.last)
        heard_s = arrival - began
        ahead, allowed = self.last - first - heard_s, 0.15 + 0.1 * heard_s
        if ahead > allowed:
            self.restart_pace()
            self._needs_s = _SURE_S
        else:
            self.timely = heard_s >= self._needs_s and (ahead > -allowed or self._sure)
            self._sure = self.timely and heard_s >= _SURE_S

    def restart_pace(self) -> None:
        self._paced_from, self.timely, self._sure = None, False, False


def place_between(
    before: StampRun | None, runs: Sequence[StampRun], last: StampRun, period: float, slack_s: float
) -> Iterator[tuple[float, float, float]]:
    """Give runs that ended before they had shown their delay a shift between those of two that have.

    Each goes on from a neighbour if it fits there. Yields the start, end and room of those that were guessed.
    """
    earliest, after = -math.inf if before is None else before.last + before.shift, last
    for run in reversed(runs):
        latest = after.first + after.shift - period
        shifts = [last.shift] if before is None else [before.shift, after.shift]
        if run.timely and (own := run.least + last.shift - last.least) + run.last < latest - _PAUSE_S:
            shifts.append(own)
        fitting = [
            s for s in shifts if earliest - slack_s < run.first + s and run.last + s < latest + slack_s
        ]
        if before is not None and before.shift == last.shift:
            run.shift = last.shift  # it was a wild stamp
        elif fitting:
            run.shift = fitting[0]
        else:
            run.shift = latest - run.last
            if not run.timely:
                yield run.first + run.shift, latest, abs(run.first + run.shift - earliest)
        after = run
