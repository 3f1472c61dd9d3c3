"""Events wait here until the broker has them."""

import logging
from collections import deque

from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.throttle import Throttle
from streamer.storage.journal import EventRow
from streamer.transports.mqtt.event_queue import EventQueue
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.topics import event_topic

log = logging.getLogger(__name__)

_RELOAD = 2000


class Outbox:
    """At least once, and each subject's in order unless the broker refuses one for a while.

    What does not fit in memory is read back from the journal later.
    """

    def __init__(self, link: MqttLink, writer: JournalWriter | None, throttle: Throttle) -> None:
        self._link, self._writer, self._throttle = link, writer, throttle
        self._events = EventQueue(lambda line: throttle.warn("refused events", line))
        # The newest events while we are behind: the journal may not have them yet.
        self._latest: deque[EventRow] = deque(maxlen=_RELOAD)
        self._newest = writer.store.last_event if writer else 0
        self._queued: int = writer.reader.meta("published", 0) if writer else 0
        if writer and self._queued > self._newest:  # release 1 could leave that; the numbers are used again
            self._queued = self._newest
            writer.set_meta("published", self._queued)

    def __len__(self) -> int:
        return len(self._events) + self._newest - self._queued

    @property
    def published(self) -> int:
        """The broker has answered for every event up to this one."""
        settled = self._events.settled_up_to
        return self._queued if settled is None else settled

    def add(self, row: EventRow, urgent: bool = False) -> None:
        """An `urgent` event need not wait behind those of other subjects."""
        in_step, self._newest = self._queued == self._newest, row.seq
        if self._writer is None:
            while self._events.full:
                self._throttle.warn(
                    "outbox",
                    "the broker has taken no events for so long that events for it are being dropped",
                )
                if not self._events.drop_oldest_unsent():
                    self._queued = row.seq
                    return
        elif not in_step or self._events.full:
            self._latest.append(row)
            return
        self._queue(row, urgent)
        self.send()

    def _queue(self, row: EventRow, urgent: bool = False) -> None:
        self._events.add(row.seq, event_topic(row.subject, row.type), row.json, urgent)
        self._queued = row.seq

    def send(self) -> None:
        if not self._link.connected:
            return
        if self._queued < self._newest and not self._events.full and self._writer:
            self._reload(self._writer)
        self._events.send(self._link, self.send)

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

    def disconnected(self) -> None:
        self._events.disconnected()
