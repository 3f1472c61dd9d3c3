"""The processor's lasting link to a broker: it reconnects for ever, and acknowledges only when told to."""

import asyncio
import functools
import logging
import math
import time
import zlib
from collections.abc import Callable, Iterable

import aiomqtt

from streamer.core.limits import Limits
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt import failures, refusals
from streamer.transports.mqtt.connection import ClientOptions, Connection, OnMessage, RawMessage, Receipt
from streamer.transports.mqtt.endpoint import parse_endpoint
from streamer.transports.mqtt.failures import ConnectionFailure
from streamer.transports.mqtt.inbox import Inbox
from streamer.transports.mqtt.publications import Grant, OnAck, Publication
from streamer.transports.mqtt.receive_window import ReceiveWindow
from streamer.transports.mqtt.session import SESSION_EXPIRY_S, connect
from streamer.transports.mqtt.subscriptions import Subscriptions, is_surplus
from streamer.transports.mqtt.topics import status_topic

__all__ = ["MqttLink", "RawMessage", "Receipt", "fingerprint"]

log = logging.getLogger(__name__)

_FIRST_DELAY_S, _LONGEST_DELAY_S = 0.25, 5.0
_STEADY_S = 30.0  # a connection that lasted so long starts the back-off afresh
_DROPS_THAT_ARE_NO_ACCIDENT = 3
_NO_REASON = (refusals.HUNG_UP, 0x00, 0x80)
_REPEAT_LINE_S = 60.0
_FLOOD_S, _FLOOD_MESSAGES = 0.5, 400  # so many messages in that time may have been too many
_CLOSING_S = 3.0


def fingerprint(topic: str, payload: bytes, receipt: Receipt) -> int:
    """A message's identity in 48 bits. A redelivery keeps its packet id, which a repeated marker does not."""
    return zlib.crc32(payload, zlib.crc32(topic.encode())) << 16 | receipt & 0xFFFF


class MqttLink:
    """A link to a broker that outlasts its connections. All of it, callbacks too, runs on the event loop.

    `on_message(topic, payload, receipt, duplicate, retained)` may come before `on_state(True)`, because a
    persistent session's backlog precedes the answer to our subscription. A payload far over `payload_bytes`
    comes cut short, but still over it. `address` is the URL without anything secret, and `topics` may
    be added to until `run`. Set `had_session` before that if the broker should know this client id already.

    Set `gather_s` to let messages wait so long, and be read together. Waking up costs more than one does.
    """

    def __init__(
        self,
        url: str,
        settings: MqttSettings,
        *,
        client_id: str,
        persistent: bool,
        topics: Iterable[str],
        on_message: OnMessage,
        on_state: Callable[[bool], None],
        announce: bool = True,
        payload_bytes: int = Limits.payload_bytes,
    ) -> None:
        self._broker = parse_endpoint(url, settings)
        self.address = str(self._broker)
        self.connected = self.had_session = False
        self.topics = list(topics)
        self.gather_s = 0.0
        self._on_state, self._on_message = on_state, on_message
        self._inbox = Inbox(self._deliver, self._on_full, self._on_skip, self._on_error)
        self._status = status_topic(client_id) if announce else None
        will = aiomqtt.Will(self._status, b"offline", qos=1, retain=True) if self._status else None
        self._options = ClientOptions(
            self._broker,
            client_id,
            self._on_refused,
            self._inbox.put,
            payload_bytes,
            persistent,
            will,
            gather_s=lambda: self.gather_s,
        )
        self._connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None
        self._error: Exception | None = None
        self._closing = self._v5 = False
        self._warned_at: dict[str, float] = {}
        self._warned_of_outage = False
        self.subscriptions = Subscriptions(self._broker, self._warn)
        self._shortcomings: set[str] = set()
        self._unanswered = self._found_refusal = False  # at the last hang-up

    @property
    def backlog(self) -> int:
        """How many messages have been read and wait their turn."""
        return len(self._inbox)

    @property
    def window(self) -> ReceiveWindow:
        """What the broker sends ahead of our acknowledgements."""
        return self._connection.window if self._connection else ReceiveWindow()

    @property
    def may_drop_unseen(self) -> bool:
        """Whether an ACL may drop what we publish and yet acknowledge it, as MQTT 3.1.1 lets it."""
        return not self._v5 and self._broker.username is not None

    async def run(self) -> None:
        """Stay connected until `close`. Raises only what a callback raised."""
        if self._closing:
            return
        self._task = asyncio.create_task(self._stay_connected())
        try:
            await asyncio.wait([self._task])
        finally:
            await self._stop()
        if self._error:
            raise self._error
        if not self._task.cancelled():
            self._task.result()

    async def close(self) -> None:
        """Deliver no more, give what was published a moment to arrive, announce `offline` and disconnect."""
        self._closing = True
        self.pause()
        self._on_full(False)
        connection = self._connection
        if connection and self.connected:
            # In order, so once the broker has this one it has all our messages and acknowledgements.
            arrived = asyncio.get_running_loop().create_future()
            if self._status and self.publish(
                self._status, b"offline", lambda: arrived.set_result(None), True
            ):
                await asyncio.wait(
                    [arrived, connection.ended], timeout=_CLOSING_S, return_when="FIRST_COMPLETED"
                )
            if arrived.done() or not self._status:
                connection.close()
        await self._stop()

    def publish(
        self,
        topic: str,
        payload: bytes,
        on_ack: OnAck = None,
        retain: bool = False,
        on_lost: Callable[[str], None] | None = None,
        urgent: bool = False,
    ) -> bool:
        """Send at QoS 1, in order. `on_ack` is called when the broker has it, or has refused it for good.

        An `urgent` message goes ahead of those that wait for the broker to have room.

        A refusal that may pass is tried again while the connection lasts. One for good is logged, or else
        given to `on_lost`. False means not taken: there is no connection, or 100,000 messages are waiting.
        """
        if self._connection is None or not self.connected:
            return False
        on_refused = functools.partial(self._on_refused, on_lost=on_lost) if on_lost else self._on_refused
        return self._connection.publish(Publication((topic, payload), retain, on_ack, on_refused, urgent))

    def acknowledge(self, receipts: Iterable[Receipt | None]) -> None:
        """Tell the broker that these messages are safe. Those of an earlier connection will come again."""
        if self._connection:
            self._connection.acknowledge(receipts)

    def pause(self) -> None:
        """Call `on_message` no more until `resume`. Up to 128 MB wait in memory; then reading stops."""
        self._inbox.set_paused(True)

    def resume(self) -> None:
        """Go on calling `on_message`, from the loop's next turn."""
        self._inbox.set_paused(self._closing)

    def _deliver(
        self, topic: str, payload: bytes, receipt: Receipt | None, again: bool, retained: bool
    ) -> None:
        if topic == self._status or (not self._v5 and is_surplus(topic, self.topics)):
            self.acknowledge([receipt])
        else:
            self._on_message(topic, payload, receipt, again, retained)

    def _on_full(self, full: bool) -> None:
        if self._connection and not self._connection.ended.done():
            self._connection.set_paused(full and not self._closing)

    def _on_skip(self) -> None:
        """Reconnect if the session is persistent: it still holds the skipped messages, in order."""
        if self._connection and self._options.persistent:
            self._connection.retire(failures.overrun(self._broker))
            self._inbox.forget_unacknowledged()
        else:
            self._warn("overrun", str(failures.overrun(self._broker)))

    def _on_error(self, error: Exception) -> None:
        self._error = error
        if self._task:
            self._task.cancel()

    async def _stop(self) -> None:
        self.pause()
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _stay_connected(self) -> None:
        delay_s, drops, unanswered = _FIRST_DELAY_S, 0, 0
        while not self._closing:
            began = time.monotonic()
            self._unanswered = self._found_refusal = False
            failure = await self._connect_and_serve()
            if failure.cause in ("dropped", "silent") and time.monotonic() - began > _STEADY_S:
                delay_s, drops, unanswered = _FIRST_DELAY_S, 0, 0
                self.subscriptions.start_afresh()
            failure = self.subscriptions.explain(failure)
            if self._found_refusal:  # it has been reported, and the next connection will get further
                delay_s = _FIRST_DELAY_S
            # Many brokers give no reason. One that lets us in at once, each time, was never down.
            wordless = failure.reason in _NO_REASON and not self._found_refusal
            drops = drops + 1 if wordless else 0
            unanswered = unanswered + 1 if wordless and self._unanswered else 0
            if unanswered >= _DROPS_THAT_ARE_NO_ACCIDENT:
                failure = failures.hangs_up_at_messages(self._broker)
            elif drops >= _DROPS_THAT_ARE_NO_ACCIDENT and not self._unanswered:
                failure = failures.shared_client_id(self._broker, self._options.client_id)
            if not self._closing and not self._found_refusal:
                self._warned_of_outage |= self._warn(failure.cause, f"{failure}; retrying")
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, _LONGEST_DELAY_S)

    async def _connect_and_serve(self) -> ConnectionFailure:
        connection = None
        try:
            connection = await connect(self._options)
            while (failure := await self._serve(connection)).cause == "overrun":
                self._warn(failure.cause, f"{failure}; asking for them again")
                # Without a moment offline, in which a broker with a full queue would drop messages for good.
                retired, connection = connection, await connect(self._options)
                retired.abort()
            return failure
        except ConnectionFailure as refusal:
            return refusal
        finally:
            if connection:
                connection.abort()

    async def _serve(self, connection: Connection) -> ConnectionFailure:
        """Use a connection for as long as it lasts, and return why it did not last."""
        self._connection, self._v5 = connection, connection.v5
        connection.set_paused(self._inbox.full)
        received = self._inbox.received
        try:
            self._review(connection.grant)
            echo = [self._status] if self._status and connection.v5 and self.topics else []
            await self.subscriptions.subscribe(connection, self.topics, echo)
            self.had_session = self._options.persistent
            self.connected = True
            self._announce()
            if self._warned_of_outage:
                self._warned_of_outage = False
                log.info("connected to the broker at %s", self.address)
            self._on_state(True)
            await self._probe_after_floods(connection, received)
            raise connection.ended.result()
        except ConnectionFailure as failure:
            if failure.reason is not None:
                self._unanswered = bool(connection.publications.in_flight)
                self._found_refusal = connection.publications.on_hang_up(failure.reason)
            return failure
        finally:
            was_connected, self.connected, self._connection = self.connected, False, None
            if self._options.persistent:
                self._inbox.forget_unacknowledged()
            if was_connected and not self._closing:
                self._on_state(False)

    def _announce(self) -> None:
        if self._status:
            self.publish(self._status, b"online", retain=True)

    async def _probe_after_floods(self, connection: Connection, counted: int) -> None:
        """Send ourselves our status when a flood ends, because a skip shows only in the next message."""
        flooded = False
        while not (await asyncio.wait([connection.ended], timeout=_FLOOD_S))[0]:
            count, counted = self._inbox.received - counted, self._inbox.received
            if flooded and not count and connection.v5:
                self._announce()
            flooded = count >= _FLOOD_MESSAGES or (flooded and count > 0)

    def _review(self, grant: Grant) -> None:
        """Say if the session is gone, and, once, where the broker offers less than we rely on."""
        lines = []
        if self._options.persistent:
            if grant.session_expiry_s is not None and grant.session_expiry_s < SESSION_EXPIRY_S:
                lines.append(failures.short_session(self._broker, grant.session_expiry_s))
            if self.had_session and not grant.session_present:
                self.had_session = False
                log.warning("%s", failures.lost_session(self._broker, self._options.client_id))
        if not grant.qos_1:
            lines.append(
                f"the broker at {self.address} has no QoS 1: samples that are sent while we are away, "
                "or just before a crash, are lost, and it may drop an event without telling us"
            )
        if not grant.retain and self._status:
            lines.append(
                f"the broker at {self.address} retains nothing: who subscribes after us, "
                "as Home Assistant may, does not learn that we are online"
            )
        for line in lines:
            if line not in self._shortcomings:
                self._shortcomings.add(line)
                log.warning("%s", line)

    def _on_refused(
        self, topic: str, code: int, for_good: bool, on_lost: Callable[[str], None] | None = None
    ) -> None:
        text = failures.refused_publication(self._broker, topic, code)
        if not for_good:
            self._warn("retry", f"{text}; trying again")
        elif on_lost:
            on_lost(text)
        else:
            self._warn(f"publication {code}", text)

    def _warn(self, cause: str, text: str) -> bool:
        now = time.monotonic()
        due = now - self._warned_at.get(cause, -math.inf) >= _REPEAT_LINE_S
        if due:
            self._warned_at[cause] = now
            log.warning("%s", text)
        return due
