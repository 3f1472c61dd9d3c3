"""The load generator: MQTT 3.1.1 on bare sockets, because a client library costs more than the processor."""

import itertools
import select
import socket
import struct
import time
from collections.abc import Iterable, Iterator
from typing import Any, Self

import msgspec

from benchmarks.speed import PATIENCE_S
from benchmarks.speed._walkers import Message
from streamer.transports.mqtt.packets import Framer, publication

_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # a clean session without a name or a keep-alive
_CONNACK = b"\x20\x02\x00\x00"
_SUBSCRIBE = b"\x82\x1a\x00\x01\x00\x15kinestream/+/events/#\x00"  # at QoS 0
_SUBACK = b"\x90\x03\x00\x01\x00"
_PUBACK_BYTES = 4
_MOST_AT_ONCE = 50
_MOST_IN_FLIGHT = 1000
_SHORTEST_SLEEP_S = 0.001


class Client:
    """Publishes at QoS 1 on one connection, and with `listen` takes events on another.

    For each message, `due`, `sent` and `acknowledged` hold a time on the `perf_counter` clock.
    """

    def __init__(self, port: int, listen: bool = False) -> None:
        self.due: list[float] = []
        self.sent: list[float] = []
        self.acknowledged: list[float] = []
        self._acknowledged_bytes = 0
        self._heard: list[tuple[float, bytes]] = []
        self._ids = itertools.cycle(range(1, 65536))
        self._sockets = [_connect(port) for _ in range(1 + listen)]
        if listen:
            _exchange(self._sockets[1], _SUBSCRIBE, _SUBACK)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for connection in self._sockets:
            connection.close()

    @property
    def reads(self) -> int:
        """How often events have arrived."""
        return len(self._heard)

    def send(self, messages: Iterable[Message], spacing_s: float = 0.0) -> None:
        """Returns when the broker has them all. Without a spacing, they go as fast as it takes them."""
        began, waiting = time.perf_counter(), list[bytes]()
        for number, (topic, payload) in enumerate(messages):
            due = began + number * spacing_s
            if len(waiting) >= _MOST_AT_ONCE or due > time.perf_counter():
                self._write(waiting)
                if (early := due - time.perf_counter()) > 0:
                    self.listen(max(early, _SHORTEST_SLEEP_S))
            self.due.append(due)
            waiting.append(publication(topic, payload, next(self._ids), False, False))
        self._write(waiting)
        self._await_broker(0)

    def listen(self, seconds: float) -> None:
        until = time.perf_counter() + seconds
        while (left := until - time.perf_counter()) > 0:
            self._read(left)

    def events(self) -> Iterator[tuple[float, dict[str, Any]]]:
        """Each event heard, with its time of arrival. Parsing is put off, to keep the generator cheap."""
        framer = Framer(1 << 30)
        list(framer.feed(_CONNACK))
        for arrival, received in self._heard:
            for data, _, body, end in framer.feed(received):
                (topic_bytes,) = struct.unpack_from(">H", data, body)
                yield arrival, msgspec.json.decode(data[body + 2 + topic_bytes : end])

    def _write(self, packets: list[bytes]) -> None:
        self.sent += [time.perf_counter()] * len(packets)
        self._sockets[0].sendall(b"".join(packets))
        packets.clear()
        self._read(0)
        self._await_broker(_MOST_IN_FLIGHT)

    def _await_broker(self, in_flight: int) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while len(self.sent) - len(self.acknowledged) > in_flight:
            if time.monotonic() > deadline:
                raise TimeoutError("the broker has stopped acknowledging")
            self._read(1)

    def _read(self, timeout_s: float) -> None:
        for connection in select.select(self._sockets, [], [], timeout_s)[0]:
            data, now = connection.recv(1 << 16), time.perf_counter()
            if not data:
                raise ConnectionError("the broker closed the connection")
            if connection is self._sockets[0]:
                self._acknowledged_bytes += len(data)
                fresh = self._acknowledged_bytes // _PUBACK_BYTES - len(self.acknowledged)
                self.acknowledged += [now] * fresh
            else:
                self._heard.append((now, data))


def _connect(port: int) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    _exchange(connection, _CONNECT, _CONNACK)
    return connection


def _exchange(connection: socket.socket, request: bytes, expected: bytes) -> None:
    connection.sendall(request)
    if (answer := connection.recv(len(expected), socket.MSG_WAITALL)) != expected:
        raise ConnectionError(f"the broker answered {answer!r}")
