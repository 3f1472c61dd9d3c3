"""What the order of messages says about clocks, when a backlog hides their delays.

A queue keeps the order in which messages came. So a stream whose every message ends well before the newest
sample of the others is behind them by that much, or has a slower link.
"""

import math
from collections import deque

_FEWEST, _MOST = 20, 50  # messages
_RECENT_S = 86_400.0  # older stamps are a replay's, whose order is the player's


class ArrivalOrder:
    """How far each of a stream's recent messages has trailed the other streams."""

    def __init__(self) -> None:
        self._trails: deque[float] = deque(maxlen=_MOST)

    def note(self, trails_s: float, delay_s: float, max_skew_s: float) -> None:
        if -max_skew_s < delay_s < _RECENT_S and math.isfinite(trails_s):
            self._trails.append(trails_s)
        else:
            self._trails.clear()

    def behind_s(self, chunk_s: float) -> float:
        """The least that it is behind; 0 unless that is steady. `chunk_s` is the longest message of all."""
        if len(self._trails) < _FEWEST or max(self._trails) - min(self._trails) > 2 * chunk_s + 0.1:
            return 0.0
        return max(min(self._trails), 0.0)
