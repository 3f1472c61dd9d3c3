"""How many messages a broker sends ahead of our acknowledgements. No broker announces that. No I/O."""

from collections import deque

_REMEMBERED = 16  # acknowledgements; a retained message may once have come on top of the limit
_PROMPT_S = 0.01
_PROMPT_REFILLS = 4
_SMALL = 20  # Mosquitto's limit for MQTT 3.1.1
_SMALLEST = 8  # fewer could as well come from senders that keep time


class ReceiveWindow:
    """Takes the most that were lately unacknowledged for the broker's limit. RabbitMQ's is 10.

    Where the limit is far off, messages keep coming while we commit, so the estimate grows out of the way.
    """

    def __init__(self) -> None:
        self._open = self._refills = 0
        self._limit = 1
        self._lately: deque[int] = deque(maxlen=_REMEMBERED)
        self._acknowledged_at = 0.0

    @property
    def full(self) -> bool:
        """Whether the broker seems to send no more until something is acknowledged."""
        return self._open >= self._limit

    @property
    def has_room(self) -> bool:
        """Whether the broker is known to send far ahead, and can go on doing so."""
        return self._limit > _SMALL and not self.full

    @property
    def holds_back(self) -> bool:
        """Whether the broker has a backlog: time and again, it has filled the window at once."""
        return self._refills >= _PROMPT_REFILLS

    def received(self, count: int, now: float) -> None:
        was_full, self._open = self.full, self._open + count
        if self._open > self._limit or (not was_full and now - self._acknowledged_at > _PROMPT_S):
            self._refills = 0
        elif self.full and not was_full and self._limit >= _SMALLEST:
            self._refills += 1

    def acknowledged(self, count: int, now: float) -> None:
        if count:
            if not self.full:
                self._refills = 0
            self._lately.append(self._open)
            self._open, self._limit, self._acknowledged_at = self._open - count, max(self._lately), now
