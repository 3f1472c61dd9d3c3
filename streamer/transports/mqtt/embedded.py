"""A broker inside our own process, on loopback, for the demo and for trying things out.

It is amqtt, on a thread of its own. We accept its connections and hand it their packets one by one, which
makes up for three things: it forgets what a client sent just before leaving, it never slows a sender down,
and it does not answer a client that tries MQTT 5.
"""

import asyncio
import concurrent.futures
import contextlib
import io
import logging
import socket
import threading
from collections import deque
from collections.abc import AsyncIterator

from amqtt.adapters import StreamWriterAdapter
from amqtt.broker import Broker

from replay.errors import InputError
from streamer.core.limits import Limits
from streamer.transports.mqtt import packets

_HOST = "127.0.0.1"
_CONNECT, _DISCONNECT = 1, 14
_VERSION_5, _WRONG_VERSION = b"\x00\x04MQTT\x05", b"\x20\x02\x00\x01"
_MOST_UNROUTED, _MOST_UNSENT_BYTES = 100, 1 << 15
_LOOK_AGAIN_S = 0.005


@contextlib.asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[str]:
    """Run a broker on this port, or on a free one for 0, and give its URL."""
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"the embedded broker cannot listen on port {port} ({cause}); try embedded:PORT"
        ) from None
    for library in ("amqtt", "transitions"):  # they log every client that leaves, with a traceback
        logging.getLogger(library).setLevel(logging.CRITICAL)
    url = f"mqtt://{_HOST}:{listener.getsockname()[1]}"
    server = _Server()
    thread = threading.Thread(target=server.run, args=(listener,), name="embedded-broker", daemon=True)
    with listener:
        thread.start()
        try:
            await asyncio.shield(asyncio.wrap_future(server.started))
            yield url
        finally:
            server.stop.set_result(None)
            await asyncio.to_thread(thread.join, 5)


class _Server:
    """The broker and its clients' sockets. `started` and `stop` are set across threads."""

    def __init__(self) -> None:
        self.started: concurrent.futures.Future[None] = concurrent.futures.Future()
        self.stop: concurrent.futures.Future[None] = concurrent.futures.Future()
        self.writers: set[asyncio.StreamWriter] = set()
        self.broker: Broker

    def run(self, listener: socket.socket) -> None:
        try:
            asyncio.run(self._serve(listener))
        except Exception as error:
            if self.started.done():
                raise
            self.started.set_exception(error)

    async def _serve(self, listener: socket.socket) -> None:
        # amqtt abandons tasks as clients leave.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        self.broker = Broker({"listeners": {"default": {"type": "external"}}, "plugins": anyone})
        await self.broker.start()
        server = await asyncio.start_server(self._serve_client, sock=listener)
        self.started.set_result(None)
        await asyncio.wrap_future(self.stop)
        server.close()
        for writer in self.writers:
            writer.transport.abort()
        # There is nothing to save, and amqtt's own shutdown can wait for seconds on a client.
        while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=_LOOK_AGAIN_S)

    async def _serve_client(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.writers.add(writer)
        try:
            client = _ClientReader(self, reader, writer)
            await self.broker.external_connected(client, StreamWriterAdapter(writer), "default")
        finally:
            self.writers.discard(writer)
            writer.close()


class _ClientReader:
    """What amqtt reads one client from. It may cancel `read` at any await."""

    def __init__(self, server: _Server, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._server, self._reader, self._writer = server, reader, writer
        self._framer = packets.Framer(16 * Limits.payload_bytes)  # the most that MQTT allows
        self._waiting: deque[bytes] = deque()
        self._packet = io.BytesIO()

    async def read(self, n: int = -1) -> bytes:
        if data := self._packet.read(n):
            return data
        if n != 0:
            self._packet = io.BytesIO(await self._next_packet())
        return self._packet.read(n)

    def feed_eof(self) -> None:
        self._reader.feed_eof()

    async def _next_packet(self) -> bytes:
        while not self._waiting and (received := await self._receive()):
            for data, start, body, end in self._framer.feed(received):
                if data[start] >> 4 == _CONNECT and data.startswith(_VERSION_5, body):
                    self._writer.write(_WRONG_VERSION)
                    raise ConnectionAbortedError
                self._waiting.append(data[start:end])
        kind = self._waiting[0][0] >> 4 if self._waiting else _DISCONNECT
        if kind == _DISCONNECT:
            await asyncio.sleep(_LOOK_AGAIN_S)
            while self._unrouted():  # noqa: ASYNC110 - amqtt has no event for it
                await asyncio.sleep(_LOOK_AGAIN_S)
        elif kind == packets.PUBLISH:
            while self._unrouted() > _MOST_UNROUTED or self._a_subscriber_lags():  # noqa: ASYNC110
                await asyncio.sleep(_LOOK_AGAIN_S)
        if not self._waiting:
            raise ConnectionAbortedError
        return self._waiting.popleft()

    async def _receive(self) -> bytes:
        try:
            return await self._reader.read(1 << 16)
        except OSError:
            return b""

    def _unrouted(self) -> int:
        sessions = self._server.broker.sessions.values()
        return sum(
            session.delivered_message_queue.qsize() for session, handler in sessions if handler.reader is self
        )

    def _a_subscriber_lags(self) -> bool:
        others = self._server.writers - {self._writer}
        return any(writer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES for writer in others)
