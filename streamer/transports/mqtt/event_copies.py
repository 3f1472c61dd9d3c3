"""Home Assistant's copies of events, which wait until it has had time to subscribe.

It subscribes a moment after an announcement, says nothing when it has, and ignores retained events. The
ordinary topics can neither wait for it nor repeat an event, so its entities read topics of their own.
"""

import asyncio
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Literal

from streamer.core.events import Event
from streamer.transports.mqtt.event_queue import EventQueue
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.topics import ROOT, event_topic, to_level

log = logging.getLogger(__name__)

SUBSCRIBING_S = 3.0  # Home Assistant needs longest for its first device, when it loads its platforms
_DRAIN_S = 2.0
_MOST_HELD_BYTES = 8 << 20


class EventCopies:
    """Publishes copies in order, and at least once while this process runs.

    An ACL may not allow their topics, so the first connection asks with an empty message. If the broker
    refuses it, or could not say so, no copies are made, and `topic` gives the ordinary topics.
    """

    def __init__(self, link: MqttLink, prefix: str) -> None:
        self._link, self._root = link, f"{prefix}/{ROOT}"
        self._access: Literal["unasked", "asking", "granted", "refused"] = "unasked"
        self._held: deque[tuple[float, str, bytes]] = deque()  # each with the time at which it is due
        self._held_bytes = 0
        self._dropping = False
        self._released = EventQueue(lambda text: log.warning("for Home Assistant: %s", text))
        self._numbers = itertools.count()
        self._new_due = self._all_due = -math.inf
        self._timer: asyncio.TimerHandle | None = None

    @property
    def topics_known(self) -> bool:
        """False while the broker's answer is awaited."""
        return self._access != "asking"

    def topic(self, subject: str, type: str) -> str:
        """Where Home Assistant is to read a subject's events of one type."""
        if self._access == "refused":
            return event_topic(subject, type)
        return f"{self._root}/{to_level(subject)}/{to_level(type)}"

    def on_connected(self, then: Callable[[], None]) -> None:
        """Take a new connection, and call `then` once the topics are known."""
        self._released.disconnected()
        if self._access == "unasked" and self._link.may_drop_unseen:
            self._do_without("with MQTT 3.1.1 the broker would not say whether it takes copies of events")
        if self._access in ("granted", "refused"):
            then()
            return

        def on_answer() -> None:
            if self._access == "asking":
                self._access = "granted"
            then()

        self._access = "asking"
        self._link.publish(f"{self._root}/_probe", b"{}", on_answer, on_lost=self._on_refused)

    def _on_refused(self, why: str) -> None:
        self._do_without(why, f". Let this user write to {self._root}/#, and start again")

    def _do_without(self, why: str, remedy: str = "") -> None:
        self._access, self._held_bytes = "refused", 0
        self._held.clear()
        log.warning("%s, so Home Assistant will miss a new subject's first events%s", why, remedy)

    def hold_new(self) -> None:
        """Something was announced: the copies from now on wait for Home Assistant to subscribe."""
        self._new_due = time.monotonic() + SUBSCRIBING_S

    def hold_all(self) -> None:
        """Everything was announced: the copies that were made earlier wait too."""
        self._all_due = time.monotonic() + SUBSCRIBING_S
        self._release()

    def add(self, event: Event) -> None:
        """Publish a copy as soon as it is due. If too many wait, the oldest make room."""
        if self._access == "refused":
            return
        payload = event.to_json()
        self._held.append((self._new_due, self.topic(event.subject, event.type), payload))
        self._held_bytes += len(payload)
        while self._held_bytes > _MOST_HELD_BYTES:
            self._held_bytes -= len(self._held.popleft()[2])
            if not self._dropping:
                self._dropping = True
                log.warning("so many events wait for Home Assistant that it will not get the oldest")
        if self._timer is None:
            self._release()

    def _release(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if not (self._link.connected and self.topics_known):
            return
        now, due = time.monotonic(), self._all_due
        if due <= now:
            while self._held and not self._released.full and (due := self._held[0][0]) <= now:
                _, topic, payload = self._held.popleft()
                self._held_bytes -= len(payload)
                self._released.add(next(self._numbers), topic, payload)
            self._dropping &= bool(self._held)
            self._released.send(self._link, self._on_settled)
        if due > now:
            self._timer = asyncio.get_running_loop().call_later(due - now, self._release)

    def _on_settled(self) -> None:
        if self._held and self._timer is None:  # they lacked room
            self._timer = asyncio.get_running_loop().call_later(0, self._release)

    async def drain(self) -> None:
        """Wait until the broker has every copy, unless it is away or too slow."""
        deadline = time.monotonic() + SUBSCRIBING_S + _DRAIN_S
        while waiting := len(self._held) + len(self._released):
            if not self._link.connected or time.monotonic() > deadline:
                log.warning("%d events have not reached Home Assistant, and are lost to it", waiting)
                return
            await asyncio.sleep(0.01)
