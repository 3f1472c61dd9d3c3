"""An MQTT 5 broker on loopback that routes nothing, and answers as a test tells it to."""

import asyncio
import contextlib
import io
from typing import NamedTuple

HANG_UP, SILENT = "hang up", "silent"
NO_RETAIN, NO_QOS_1 = b"\x25\x00", b"\x24\x00"


def session_expiry(seconds):
    return b"\x11" + seconds.to_bytes(4)


def receive_maximum(count):
    return b"\x21" + count.to_bytes(2)


def packet_size(size):
    return b"\x27" + size.to_bytes(4)


class Disconnect(NamedTuple):
    reason: int


class Published(NamedTuple):
    topic: str
    payload: bytes
    packet_id: int | None
    retain: bool


class Will(NamedTuple):
    qos: int
    retain: bool


def _packet(first, body=b""):
    head, length = [first], len(body)
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return bytes([*head, length]) + body


def _text(body):
    return body.read(int.from_bytes(body.read(2))).decode()


class ScriptedBroker:
    """The `on_` functions return a reason code, HANG_UP or a Disconnect.

    `on_connect` gets the will. `on_publish` may also return SILENT. `on_subscribe` gets the filters, and
    returns a list of codes, which may end in HANG_UP. `properties` go into the CONNACK.
    """

    def __init__(self, properties=b"", *, on_connect=None, on_subscribe=None, on_publish=None):
        self.on_connect = on_connect or (lambda will: 0)
        self.on_subscribe = on_subscribe or (lambda filters: [1] * len(filters))
        self.on_publish = on_publish or (lambda message: 0)
        self.session_present = False
        self.wills, self.subscribes, self.seen, self.accepted, self.acknowledged = [], [], [], [], []
        self.on_puback = self.acknowledged.append
        self._properties = properties
        self._writer = None

    @property
    def payloads(self):
        """Of the accepted messages, other than the status."""
        return [message.payload for message in self.accepted if "_status" not in message.topic]

    def answer(self, message, reason=0):
        if reason < 0x80:
            self.accepted.append(message)
        if message.packet_id:
            self._writer.write(_packet(0x40, message.packet_id.to_bytes(2) + bytes([reason])))

    def deliver(self, topic, payload, packet_id):
        name = topic.encode()
        self._writer.write(
            _packet(0x32, len(name).to_bytes(2) + name + packet_id.to_bytes(2) + b"\0" + payload)
        )

    def hang_up(self):
        self._writer.close()

    async def _serve(self, reader, writer):
        self._writer = writer
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                first, length = (await reader.readexactly(1))[0], 0
                for shift in (0, 7, 14, 21):
                    byte = (await reader.readexactly(1))[0]
                    length |= (byte & 127) << shift
                    if byte < 128:
                        break
                outcome = self._take(first, io.BytesIO(await reader.readexactly(length)))
                if isinstance(outcome, Disconnect):
                    writer.write(_packet(0xE0, bytes(outcome)))
                if isinstance(outcome, Disconnect) or outcome == HANG_UP:
                    return

    def _take(self, first, body):
        match first >> 4:
            case 1:
                return self._connect(body.getvalue()[7])
            case 3:
                return self._publish(first, body)
            case 4:
                self.on_puback(int.from_bytes(body.read(2)))
            case 8:
                return self._subscribe(body)
            case 12:
                self._writer.write(_packet(0xD0))
            case 14:
                return HANG_UP
        return None

    def _connect(self, flags):
        self.wills.append(Will(flags >> 3 & 3, bool(flags & 32)) if flags & 4 else None)
        reason = self.on_connect(self.wills[-1])
        head = bytes([self.session_present and not reason, reason, len(self._properties)])
        self._writer.write(_packet(0x20, head + self._properties))
        return HANG_UP if reason else None

    def _publish(self, first, body):
        topic, packet_id = _text(body), int.from_bytes(body.read(2)) if first & 6 else None
        self.seen.append(message := Published(topic, body.read()[1:], packet_id, bool(first & 1)))
        if isinstance(outcome := self.on_publish(message), int):
            self.answer(message, outcome)
        return outcome

    def _subscribe(self, body):
        head, filters = body.read(3), []
        while topic := _text(body):
            filters.append(topic)
            body.read(1)
        self.subscribes.append(filters)
        if not isinstance(codes := self.on_subscribe(filters), list):
            return codes
        self._writer.write(_packet(0x90, head + bytes(codes[: len(filters)])))
        return codes[-1]

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        if self._writer:
            self._writer.close()
        await self._server.wait_closed()
