"""From a sender's LSL clock to Unix time, without disturbing the spacing of its stamps.

liblsl's own correction steps whenever it is estimated anew, and differs from inlet to inlet. Here all
streams of a host share one offset, a continuous function of the stamp that never changes in hindsight.
"""

import threading
from collections import deque

import numpy as np

from algorithms.dsp.signal import Floats
from replay.timing.unix_time import OLD_FILE_FROM_S

_SAME_CLOCK_S = 0.5  # estimates further apart belong to a namesake, or to a clock that was set
_NOISE_S = 0.0005
_RAMP_S = 30.0
_STEEPEST = 5e-4
_KNOTS = 256
_HOSTS = 256


class HostClock:
    """Turns one host's stamps into Unix time."""

    def __init__(self, host: str, offset: float) -> None:
        self.host = host
        self.target = offset
        self._knots = np.array([[0.0, offset]])  # a stamp, and the offset there
        self._newest = 0.0
        self._lock = threading.Lock()

    def to_unix(self, stamps: Floats) -> Floats:
        """The stamps on Unix time; those that are on it already stay exactly as they are."""
        since_boot = stamps < OLD_FILE_FROM_S  # a device whose calendar was never set stamps dates in 2000
        with self._lock:
            self._newest = float(stamps.max(where=since_boot, initial=self._newest))
            return stamps + np.interp(stamps, *self._knots.T) * since_boot

    def steer(self, offset: float) -> None:
        """Head for a new estimate, starting after the newest stamp, unless still on the way to another."""
        with self._lock:
            change = abs(offset - self.target)
            if change > _NOISE_S and self._newest > self._knots[-1, 0]:
                ramp = [
                    [self._newest, self.target],
                    [self._newest + max(_RAMP_S, change / _STEEPEST), offset],
                ]
                self._knots = np.vstack([self._knots[-_KNOTS:], ramp])
                self.target = offset


class HostClocks:
    """The clocks of the hosts seen lately."""

    def __init__(self) -> None:
        self._clocks: deque[HostClock] = deque(maxlen=_HOSTS)
        self._lock = threading.Lock()

    def find(self, host: str, offset: float) -> HostClock:
        """The clock of the host that has this name and about this offset to Unix time."""
        with self._lock:
            for clock in self._clocks:
                if clock.host == host and abs(clock.target - offset) < _SAME_CLOCK_S:
                    return clock
            self._clocks.append(HostClock(host, offset))
            return self._clocks[-1]
