"""The broker's side of the processor: messages in, acknowledgements and events out."""

import asyncio
import logging
import time
from array import array
from collections.abc import Iterable

import numpy as np

from replay.errors import InputError
from replay.items import Item
from streamer.core.events import Event
from streamer.runtime.outbox import Outbox
from streamer.runtime.processor import Processor
from streamer.runtime.silence import SilenceMonitor
from streamer.storage.journal import EventRow
from streamer.transports.mqtt.home_assistant import HomeAssistant
from streamer.transports.mqtt.link import MqttLink, RawMessage, Receipt, fingerprint
from streamer.transports.mqtt.payloads import Decoder

log = logging.getLogger(__name__)

_BATCH_BYTES, _BYTES_BESIDE_PAYLOAD = 40_000, 500
_BEHIND = 32
_QUIET_S = 0.025
_CROWD, _GATHER_S = 30, 0.01  # the messages of so many subjects may wait so long, to be read together
_REMEMBERED = 16_384  # more than can be journalled but unacknowledged


class BrokerInput:
    """Decodes messages, and acknowledges each once it is committed; refused and repeated ones in turn."""

    def __init__(self, url: str, client_id: str, processor: Processor, monitor: SilenceMonitor) -> None:
        settings, writer = processor.settings, processor.writer
        self.accepting = True
        self.paused = False
        self._crowded = False
        self._processor, self._monitor, self._writer = processor, monitor, writer
        self._decoder = Decoder(settings.senders, settings.map, settings.limits)
        self.link = MqttLink(
            url,
            settings.mqtt,
            client_id=client_id,
            persistent=writer is not None,
            topics=self._decoder.topics,
            on_message=self._on_message,
            on_state=self._on_state,
            payload_bytes=settings.limits.payload_bytes,
        )
        self.outbox = Outbox(self.link, writer, processor.throttle)
        self._home = HomeAssistant(self.link, client_id, settings.mqtt)
        self.link.topics += self._home.topics
        self._messages = array("q", bytes(8 * _REMEMBERED))
        self._count = 0
        self._batch: list[RawMessage] = []
        self._batch_bytes = 0
        self._catching_up: asyncio.TimerHandle | None = None
        self._session = [self.link.address, client_id]
        if writer:
            for message in writer.reader.recent_messages(_REMEMBERED):
                self._remember(message)
            known = writer.reader.meta("session", None) == self._session
            self.link.had_session = self.link.subscriptions.session_is_ours = known
            writer.on_receipts = self.link.acknowledge
            writer.published = lambda: self.outbox.published
        processor.listeners.append(self._on_events)

    def recall(self, events: Iterable[Event]) -> None:
        """Take events that an earlier run has published: their period may be over, or end in this run."""
        for event in events:
            self._home.recall(event)

    def _remember(self, message: int) -> None:
        self._messages[self._count % _REMEMBERED] = message
        self._count += 1

    def _on_message(
        self, topic: str, payload: bytes, receipt: Receipt | None, again: bool, retained: bool
    ) -> None:
        """Collects a few: decoding them in a row, and then taking them, is quicker than by turns."""
        first = not self._batch
        self._batch.append((topic, payload, receipt, again, retained))
        self._batch_bytes += len(payload) + _BYTES_BESIDE_PAYLOAD
        if self._batch_bytes > _BATCH_BYTES or not self.link.backlog:
            self._take_batch()
        elif first:
            asyncio.get_running_loop().call_soon(self._take_batch)

    def _take_batch(self) -> None:
        batch, self._batch, self._batch_bytes = self._batch, [], 0
        if not (batch and self.accepting):
            return  # unacknowledged, so the broker keeps them for the next start
        began, processor = time.perf_counter(), self._processor
        processor.counts["messages"] += len(batch)
        window, backlog = self.link.window, self.link.backlog
        # More than a burst of one message from each subject, here or at the broker.
        behind = window.holds_back or backlog > 2 * len(processor.subjects) + _BEHIND
        for topic, message, items in [self._decode(*raw) for raw in batch]:
            try:
                for subject, item in items:
                    processor.accept(subject, item, message, behind)
            except Exception as error:
                self._refuse(topic, error)
        receipts = [receipt for _, _, receipt, _, _ in batch]
        if self._writer:
            for receipt in receipts:
                self._writer.commit_soon(receipt)
            if not backlog and window.full:
                self._writer.commit_now()
        else:
            self.link.acknowledge(receipts)
        if not backlog:
            self._catch_up(later=window.holds_back)
        if not self.paused and processor.backed_up:
            self.paused = True
            self.link.pause()
        self._monitor.busy_s += time.perf_counter() - began

    def _catch_up(self, later: bool) -> None:
        """Run the deferred detectors, now or once the broker has nothing more."""
        if self._catching_up:
            self._catching_up.cancel()
            self._catching_up = None
        if later:
            self._catching_up = asyncio.get_running_loop().call_later(_QUIET_S, self._processor.run_deferred)
        else:
            self._processor.run_deferred()

    def _decode(
        self, topic: str, payload: bytes, receipt: Receipt | None, again: bool, retained: bool
    ) -> tuple[str, int | None, list[tuple[str, Item]]]:
        """A message's topic, its fingerprint, and its items with their subjects."""
        message = None if receipt is None else fingerprint(topic, payload, receipt)
        if topic in self._home.topics:
            self._home.on_message(topic, payload)
        elif again and message is not None and message in np.asarray(self._messages):
            self._processor.counts["duplicates"] += 1
        else:
            if message is not None:
                self._remember(message)
            try:
                return topic, message, self._decoder.decode(topic, payload, time.time(), retained)
            except Exception as error:
                self._refuse(topic, error)
        return topic, message, []

    def _refuse(self, topic: str, error: Exception) -> None:
        """Whatever the error: unacknowledged, the message would come back and cause it at every start."""
        cause = str(error) if isinstance(error, InputError) else f"{topic}: {type(error).__name__}: {error}"
        self._processor.refuse(topic, cause)

    def relieve(self) -> None:
        """At each tick: suit the pace to the crowd, read on if there is room, and send what is read back."""
        self._crowded = len(self._processor.subjects) >= _CROWD
        self.link.gather_s = _GATHER_S if self._crowded else 0.0
        if self._writer:
            self._writer.crowded = self._crowded
        if self.paused and not self._processor.backed_up:
            self.paused = False
            self.link.resume()
        self.outbox.send()

    async def close(self, patience_s: float) -> None:
        """Give the last events time to reach the broker, and disconnect."""
        self.link.resume()
        deadline = time.monotonic() + patience_s
        while len(self.outbox) and self.link.connected and time.monotonic() < deadline:
            self.outbox.send()
            await asyncio.sleep(0.01)
        if waiting := len(self.outbox):
            fate = "they go out at the next start with this --out" if self._writer else "they are lost to it"
            log.warning("%d events have not reached the broker; %s", waiting, fate)
        await self._home.drain()
        await self.link.close()

    def _on_state(self, connected: bool) -> None:
        if not connected:
            self.outbox.disconnected()
            return
        if self._writer:
            self._writer.set_meta("session", self._session)
            self._writer.commit_soon()
        self.outbox.send()
        self._home.on_connected()

    def _on_events(self, events: list[tuple[Event, EventRow]]) -> None:
        for event, row in events:
            self._home.on_event(event)
            self.outbox.add(row, urgent=self._crowded and event.status == "provisional")
