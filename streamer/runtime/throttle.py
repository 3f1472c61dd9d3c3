"""Warnings that a sender could set off a thousand times a second."""

import logging
import time
from collections.abc import Hashable

from streamer.core.events import Event

log = logging.getLogger(__name__)

_PERIOD_S = 10.0
_LINES_PER_KEY = 5  # different lines about one subject or topic, in a period
_LINES = 50  # in all, in a period


class Throttle:
    """Says a line once a period, a few per key, and then how many it held back."""

    def __init__(self) -> None:
        self._said: dict[Hashable, set[str]] = {}
        self._lines = self._held_back = 0
        self._since = time.monotonic()

    def warn(self, key: Hashable, text: str) -> None:
        self.flush(when_due=True)
        said = self._said.get(key, set())
        if text in said or len(said) >= _LINES_PER_KEY or self._lines >= _LINES:
            self._held_back += 1
            return
        self._said[key] = said | {text}
        self._lines += 1
        log.warning("%s", text[:500])

    def tell(self, event: Event) -> None:
        """Log an event's message, if it has one."""
        if message := event.data.get("message"):
            self.warn((event.subject, event.type), f"{event.subject}: {message}")

    def flush(self, when_due: bool = False) -> None:
        now = time.monotonic()
        if when_due and now - self._since < _PERIOD_S:
            return
        if self._held_back:
            log.warning("%d more like those above were not shown", self._held_back)
        self._said, self._lines, self._held_back, self._since = {}, 0, 0, now
