"""Events wait here until the broker has them."""

import logging
from collections import deque

from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.throttle import Throttle
from streamer.storage.journal import EventRow
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.payloads import event_topic

log = logging.getLogger(__name__)

_MOST_BYTES = 16 << 20
_MOST_IN_FLIGHT = 4096
_RELOAD = 2000


class Outbox:
    """In order, and at least once. What does not fit in memory is read back from the journal later."""

    def __init__(self, link: MqttLink, writer: JournalWriter | None, throttle: Throttle) -> None:
        self._link, self._writer, self._throttle = link, writer, throttle
        self._unsent: deque[EventRow] = deque()
        self._in_flight: deque[EventRow] = deque()
        # The newest events while we are behind: the journal may not have them yet.
        self._latest: deque[EventRow] = deque(maxlen=_RELOAD)
        self._bytes = 0
        self.published: int = writer.reader.meta("published", 0) if writer else 0
        self._newest = max(writer.store.last_event, self.published) if writer else 0
        self._queued = self.published

    def __len__(self) -> int:
        return self._newest - self.published

    def add(self, row: EventRow) -> None:
        in_step, self._newest = self._queued == self._newest, row.seq
        if self._writer is None:
            while self._bytes > _MOST_BYTES and self._unsent:
                self._bytes -= len(self._unsent.popleft().json)
                self._throttle.warn(
                    "outbox", "the broker has been away so long that events for it are being dropped"
                )
        elif not in_step or self._bytes > _MOST_BYTES:
            self._latest.append(row)
            return
        self._queue(row)
        self.send()

    def _queue(self, row: EventRow) -> None:
        self._unsent.append(row)
        self._bytes += len(row.json)
        self._queued = row.seq

    def send(self) -> None:
        if not self._link.connected:
            return
        if self._queued < self._newest and not self._unsent and self._writer:
            self._reload(self._writer)
        while self._unsent and len(self._in_flight) < _MOST_IN_FLIGHT:
            row = self._unsent[0]
            if not self._link.publish(event_topic(row.subject, row.type), row.json, self._acknowledged):
                return
            self._in_flight.append(self._unsent.popleft())

    def _reload(self, writer: JournalWriter) -> None:
        rows = writer.reader.events_after(self._queued, _RELOAD)
        reached = rows[-1].seq if rows else self._queued
        if self._latest and (self._latest[0].seq <= reached + 1 or (writer.failure and not rows)):
            if (lost := self._latest[0].seq - reached - 1) > 0:
                log.error("%d events never reached the broker: the disk was full", lost)
            rows += [row for row in self._latest if row.seq > reached]
            self._latest.clear()
        for row in rows:
            self._queue(row)

    def _acknowledged(self) -> None:
        row = self._in_flight.popleft()  # a broker acknowledges in the order that it received
        self._bytes -= len(row.json)
        self.published = row.seq
        if self._unsent or self._queued < self._newest:
            self.send()

    def disconnected(self) -> None:
        self._unsent.extendleft(reversed(self._in_flight))
        self._in_flight.clear()
