"""One connection to a broker, and the only place that reaches inside aiomqtt and paho.

They open the socket, with TLS and WebSocket, log in, subscribe and say goodbye. Messages and their
acknowledgements go round them, for two reasons: aiomqtt acknowledges a message before anyone has stored it,
and the two spend more on a message than all the analyses do. So this class reads and writes the socket in
large pieces, and shows paho only the other packets. That takes three private names: aiomqtt's `_client`, and
paho's `_sock_recv` and `_sock_send`. Both packages are pinned to the versions that these were tested with.
"""

import asyncio
import contextlib
import io
import itertools
import logging
import math
import socket
import ssl
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias, TypeVar

import aiomqtt
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from streamer.transports.mqtt import failures, packets
from streamer.transports.mqtt.endpoint import Endpoint
from streamer.transports.mqtt.failures import ConnectionFailure
from streamer.transports.mqtt.publications import Grant, OnRefused, Publication, Publications
from streamer.transports.mqtt.read_trigger import ReadTrigger
from streamer.transports.mqtt.receive_window import ReceiveWindow
from streamer.transports.mqtt.refusals import HangUps

Receipt: TypeAlias = int
RawMessage: TypeAlias = tuple[str, bytes, Receipt | None, bool, bool]  # as the arguments of OnMessage
OnMessage: TypeAlias = Callable[[str, bytes, Receipt | None, bool, bool], None]  # ..., duplicate, retained
_T = TypeVar("_T")

_PIECE_BYTES = 1 << 16
_TURN_BYTES = 1 << 22  # read at most so much before other tasks get a turn
_RETRY_S = 1.0
_UNSUBSCRIBING_S = 5.0
_LAST_ANSWER_S = 0.1
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_quiet = logging.Logger("aiomqtt", logging.CRITICAL)  # we name each failure ourselves
_serials = itertools.count(1)


@dataclass(frozen=True)
class ClientOptions:
    """What stays the same from one connection to the next."""

    broker: Endpoint
    client_id: str
    on_refused: OnRefused
    on_messages: Callable[[list[RawMessage]], None] = lambda *_: None
    payload_bytes: int = 0
    persistent: bool = False
    will: aiomqtt.Will | None = None
    hang_ups: HangUps = field(default_factory=HangUps)
    gather_s: Callable[[], float] = lambda: 0.0


class Connection:
    """A connection that is used once, until `ended` holds why. It opens paused. `login` goes to aiomqtt."""

    def __init__(self, options: ClientOptions, v5: bool, **login: Any) -> None:
        self.v5, self._options = v5, options
        broker = self._broker = options.broker
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[Exception] = self._loop.create_future()
        self._receipts = next(_serials) << 16
        self._framer = packets.Framer(options.payload_bytes)
        self._socket: Any = None
        self._accepted = self._flush_due = self._retry_due = self._blocked = False
        self._paused = True
        self._timer: asyncio.TimerHandle | None = None
        self._trigger = ReadTrigger(self._read)
        self._silent_pings = self._stuck_pings = 0
        self._oldest: object = None
        self._outgoing: list[bytes] = []
        self._sending = memoryview(b"")
        self.publications = Publications(v5, options.hang_ups)
        self.window = ReceiveWindow()
        self._client = aiomqtt.Client(
            broker.host,
            broker.port,
            identifier=options.client_id,
            username=broker.username,
            password=broker.password,
            tls_context=broker.tls,
            transport="websockets" if broker.websocket_path else "tcp",
            websocket_path=broker.websocket_path,
            keepalive=broker.keepalive_s,
            protocol=aiomqtt.ProtocolVersion.V5 if v5 else aiomqtt.ProtocolVersion.V311,
            timeout=math.inf,
            logger=_quiet,
            will=options.will,
            **login,
        )
        self._paho: Any = self._client._client
        self._aiomqtt_on_connect: Any = self._paho.on_connect
        self._hook_into(self._paho)

    @property
    def grant(self) -> Grant:
        return self.publications.grant

    def _hook_into(self, paho: Any) -> None:
        paho._sock_send = self._take_from_paho
        paho.on_connect, paho.on_disconnect = self._on_connect, lambda *_: self.abort()
        paho.on_socket_close = lambda *_: self._release_socket()
        paho.on_socket_register_write = lambda *_: self._from_any_thread(paho.loop_write)
        paho.on_socket_unregister_write = None

    async def open(self, timeout_s: float) -> Self:
        """Connect, and give the broker `timeout_s` to answer once the socket is open."""
        self._paho.on_socket_open = lambda _, __, sock: self._opened_in_thread(sock, timeout_s)
        try:
            await self._unless_ended(self._client.__aenter__())
        except BaseException as error:
            self.abort()
            if isinstance(error, aiomqtt.MqttError):
                raise failures.from_socket(self._broker, error.__context__, accepted=False) from None
            raise
        return self

    async def subscribe(self, topics: Sequence[str]) -> list[int]:
        """Subscribe at QoS 1, and return the broker's reason code for each topic."""
        for timeout_s in (0.5, 1, 2, 4, 8, 16):  # Mosquitto may skip its answer behind a long backlog
            if self.ended.done():
                raise self.ended.result()
            with contextlib.suppress(aiomqtt.MqttError):
                asking = self._client.subscribe([(topic, 1) for topic in topics], timeout=timeout_s)
                codes: Sequence[Any] = await self._unless_ended(asking, _LAST_ANSWER_S)
                return [code.value for code in codes]
        raise failures.silence(self._broker)

    async def unsubscribe(self, topics: list[str]) -> None:
        with contextlib.suppress(aiomqtt.MqttError):  # as above, the answer may be skipped
            await self._unless_ended(self._client.unsubscribe(topics, timeout=_UNSUBSCRIBING_S))

    def publish(self, publication: Publication) -> bool:
        """Send it once the broker has room. False if this connection can take no more."""
        if self._socket is None or not self.publications.add(publication):
            return False
        self._flush_soon()
        return True

    def acknowledge(self, receipts: Iterable[Receipt | None]) -> None:
        """Acknowledge, in one write, those of the receipts that came from this connection."""
        ours = self._receipts
        answers = [packets.acknowledgement(r - ours) for r in receipts if r and 0 < r - ours < 65536]
        self.window.acknowledged(len(answers), self._loop.time())
        self._outgoing += answers
        self._flush()

    def set_paused(self, paused: bool) -> None:
        """Stop or restart reading. Pings go on, so the broker keeps the connection."""
        if paused != self._paused:
            self._paused = paused
            self._update_reader()

    def close(self) -> None:
        """Say goodbye if that is still possible, so that the broker drops the will."""
        if self._socket is not None and self._accepted:
            self._paho.disconnect()
            self._paho.loop_write()
        self.abort()

    def retire(self, why: ConnectionFailure) -> None:
        """Count as ended, but keep the socket open until `abort`, so that a successor can take over."""
        self.set_paused(True)
        if not self.ended.done():
            self.ended.set_result(why)

    def abort(self) -> None:
        """Hang up, so that the broker publishes the will."""
        self._end(ConnectionFailure("dropped", f"left the broker at {self._broker}"))

    async def _unless_ended(self, step: Awaitable[_T], grace_s: float = 0) -> _T:
        """aiomqtt would wait out its timeout for an answer from a socket that is closed.

        With `grace_s`, an answer that came just before the end still counts.
        """
        task: asyncio.Future[Any] = asyncio.ensure_future(step)
        try:
            await asyncio.wait([task, self.ended], return_when=asyncio.FIRST_COMPLETED)
            if grace_s and (await asyncio.wait([task], timeout=grace_s))[0] and not task.exception():
                return task.result()
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
        if self.ended.done():
            raise self.ended.result()
        return task.result()

    def _from_any_thread(self, callback: Callable[..., object], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop was closed while paho was still dialling
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _opened_in_thread(self, sock: Any, timeout_s: float) -> None:
        with socket.socket(fileno=socket.dup(sock.fileno())) as plain:  # paho's WebSocket hides its socket
            plain.setblocking(False)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._from_any_thread(self._adopt, sock, timeout_s)

    def _adopt(self, sock: Any, timeout_s: float) -> None:
        if self.ended.done():
            sock.close()
            return
        self._socket = sock
        self._timer = self._loop.call_later(timeout_s, self._time_out)
        self._update_reader()

    def _on_connect(self, paho: Any, data: Any, flags: Any, reason: ReasonCode, granted: Properties) -> None:
        if reason.is_failure:
            self._end(failures.from_refusal(self._broker, reason))
            return
        self._accepted = True
        self.publications.grant = Grant.from_connack(flags.session_present, granted)
        self._ping_later((getattr(granted, "ServerKeepAlive", 0) or self._broker.keepalive_s) / 2)
        self._update_reader()
        self._aiomqtt_on_connect(paho, data, flags, reason, granted)

    def _ping_later(self, interval_s: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(interval_s, self._ping, interval_s)

    def _ping(self, interval_s: float) -> None:
        # Counted in pings, not seconds, so that a stall of our own is not held against the broker.
        self._silent_pings = 0 if self._paused else self._silent_pings + 1
        oldest = None if self._paused else next(iter(self.publications.in_flight.values()), None)
        self._stuck_pings = self._stuck_pings + 1 if oldest and oldest is self._oldest else 0
        self._oldest = oldest
        if max(self._silent_pings, self._stuck_pings) > 3:
            self._time_out()
            return
        self._ping_later(interval_s)
        self._outgoing.append(self.publications.ping())
        self._flush()

    def _time_out(self) -> None:
        self._end(failures.silence(self._broker))

    def _socket_failure(self, error: OSError | None) -> ConnectionFailure:
        return failures.from_socket(self._broker, error, accepted=self._accepted)

    def _end(self, why: Exception) -> None:
        if not self.ended.done():
            self.ended.set_result(why)
        self._release_socket()

    def _release_socket(self) -> None:
        sock, self._socket = self._socket, None
        if sock is None:
            return
        if self._timer:
            self._timer.cancel()
        self._trigger.stop()
        self._loop.remove_writer(sock)
        if self._outgoing and not self._sending:
            with contextlib.suppress(OSError):
                sock.send(b"".join(self._outgoing))
        sock.close()

    @property
    def _reading(self) -> bool:
        return self._socket is not None and not (self._paused and self._accepted)

    def _update_reader(self) -> None:
        if self._reading:
            self._trigger.start(self._socket.fileno())
            self._loop.call_soon(self._read)  # TLS may hold bytes that the selector cannot see
        else:
            self._trigger.stop()

    def _read(self) -> None:
        messages: list[RawMessage] = []
        try:
            failure: Exception | None = self._drain(messages)
        except packets.NotMqtt:
            failure = failures.not_mqtt(self._broker)
        except Exception as error:  # from a callback: whoever awaits `ended` raises it
            failure = error
        # Neither side may be kept waiting for the other's acknowledgements.
        at_leisure = self.window.has_room and not self.publications.waiting
        self._trigger.after_read(len(messages), self._options.gather_s() if at_leisure else 0.0)
        if messages:
            self._options.on_messages(messages)
        if failure:
            self._end(failure)

    def _drain(self, messages: list[RawMessage]) -> Exception | None:
        size, budget = _PIECE_BYTES, _TURN_BYTES
        while self._reading:
            # A backlog may follow the CONNACK, and has to wait until someone holds this connection.
            size = size if self._accepted else 1
            try:
                data = self._socket.recv(size)
            except _WOULD_BLOCK:
                break
            except OSError as error:
                return self._socket_failure(error)
            if not data:
                return self._socket_failure(None)
            self._silent_pings = 0
            self._dispatch(data, messages)
            if len(data) < size and type(self._socket) is socket.socket:
                break
            if len(data) == size:  # each call may wait its turn for the interpreter, so make few
                size = _TURN_BYTES
            budget -= len(data)
            if budget <= 0:
                self._loop.call_soon(self._read)
                break
        return None

    def _dispatch(self, received: bytes, messages: list[RawMessage]) -> None:
        unacknowledged = 0
        for data, start, body, end in self._framer.feed(received):
            first = data[start]
            kind = first >> 4
            if kind == packets.PUBLISH and self._accepted:
                topic, packet_id, at = packets.read_publication(data, first, body, self.v5)
                receipt = self._receipts | packet_id if packet_id else None
                unacknowledged += packet_id > 0
                messages.append((topic, data[at:end], receipt, first & 8 != 0, first & 1 != 0))
            elif kind == packets.PUBACK and self._accepted:
                reason = data[body + 2] if end > body + 2 else 0
                self.publications.on_puback(data[body] << 8 | data[body + 1], reason)
            elif kind == packets.PINGRESP:
                self.publications.on_pingresp()
            elif kind == packets.DISCONNECT and self._accepted:
                reason = data[body] if end > body else 0
                self._end(failures.from_disconnect(self._broker, self._options.client_id, reason))
            else:
                self._pass_to_paho(data[start:end])
        if unacknowledged:
            self.window.received(unacknowledged, self._loop.time())
        if self.publications.waiting:
            self._flush_soon()
        self._retry_later()

    def _retry_later(self) -> None:
        if self.publications.set_aside and not self._retry_due and self._socket is not None:
            self._retry_due = True
            self._loop.call_later(_RETRY_S, self._retry)

    def _retry(self) -> None:
        self._retry_due = False
        self.publications.retry()
        self._flush()
        self._retry_later()

    def _pass_to_paho(self, packet: bytes) -> None:
        self._paho._sock_recv = io.BytesIO(packet).read
        try:
            failed = self._paho.loop_read()
        except Exception:  # paho's parsers raise all sorts
            failed = True
        if failed:
            self._end(failures.not_mqtt(self._broker))

    def _take_from_paho(self, packet: bytes) -> int:
        self._outgoing.append(bytes(packet))
        self._flush_soon()
        return len(packet)

    def _flush_soon(self) -> None:
        if not self._flush_due:
            self._flush_due = True
            self._loop.call_soon(self._flush)

    def _flush(self) -> None:
        self._flush_due = False
        if not self.ended.done():
            self._outgoing += self.publications.due()
        while self._socket is not None and (self._sending or self._outgoing):
            # TLS and WebSocket must be offered the same bytes again after a write that did not finish.
            if not self._sending:
                self._sending, self._outgoing = memoryview(b"".join(self._outgoing)), []
            try:
                self._sending = self._sending[self._socket.send(self._sending[:_PIECE_BYTES]) :]
            except _WOULD_BLOCK:
                break
            except OSError as error:
                self._end(self._socket_failure(error))
        if self._socket is not None and self._blocked != bool(self._sending):
            self._blocked = not self._blocked
            if self._blocked:
                self._loop.add_writer(self._socket, self._flush)
            else:
                self._loop.remove_writer(self._socket)
