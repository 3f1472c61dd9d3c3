"""The little of MQTT's framing that every message passes through. No I/O."""

import struct
from collections.abc import Iterator

PUBLISH, PUBACK, PINGRESP, DISCONNECT = 3, 4, 13, 14
_GREETINGS = (0x10, 0x20)  # CONNECT and CONNACK
PINGREQ_PACKET = b"\xc0\x00"
# The longest topic, a packet id, and as much again for properties.
_HEADER_ROOM = 2 * 65_540

_pack_acknowledgement = struct.Struct(">HH").pack


class NotMqtt(Exception):
    """The peer speaks some other protocol."""


def acknowledgement(packet_id: int) -> bytes:
    """A PUBACK, the same in both versions of the protocol."""
    return _pack_acknowledgement(0x4002, packet_id)


def publication(topic: bytes, payload: bytes, packet_id: int, retain: bool, v5: bool) -> bytes:
    """A PUBLISH without properties, at QoS 1, or at QoS 0 if `packet_id` is 0."""
    number = packet_id.to_bytes(2) if packet_id else b""
    length = 2 + len(topic) + len(number) + v5 + len(payload)
    head = bytearray(((0x32 if packet_id else 0x30) | retain,))
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    head.append(length)
    return b"".join((head, len(topic).to_bytes(2), topic, number, b"\0" * v5, payload))


def read_publication(data: bytes, first: int, body: int, v5: bool) -> tuple[str, int, int]:
    """A PUBLISH's topic, its packet id or 0 at QoS 0, and where its payload begins."""
    at = body + 2 + (data[body] << 8 | data[body + 1])
    topic, packet_id = data[body + 2 : at].decode("utf-8", "replace"), 0
    if first & 6:
        packet_id = data[at] << 8 | data[at + 1]
        at += 2
    if v5:
        at = sum(read_length(data, at)) if data[at] else at + 1
    return topic, packet_id, at


def read_length(data: bytes, at: int) -> tuple[int, int]:
    """A variable-length integer and where it ends. IndexError if `data` ends first."""
    length = 0
    for shift in (0, 7, 14, 21):
        byte = data[at]
        at += 1
        length |= (byte & 127) << shift
        if byte < 128:
            return length, at
    raise NotMqtt


class Framer:
    """Cuts a byte stream into packets. Of one whose payload is over the limit only the start is kept."""

    def __init__(self, payload_bytes: int) -> None:
        self._longest = payload_bytes + _HEADER_ROOM
        self._parts: list[bytes] = []
        self._missing = 0
        self._skip = 0
        self._greeted = False

    def feed(self, data: bytes) -> Iterator[tuple[bytes, int, int, int]]:
        """For each packet now complete: a buffer, and where in it the packet and its body start and end."""
        if self._parts:
            self._parts.append(data)
            self._missing -= len(data)
            if self._missing > 0:
                return
            data = b"".join(self._parts)
            self._parts = []
        start, size = self._skip, len(data)
        while start < size:
            if not self._greeted and data[start] not in _GREETINGS:
                raise NotMqtt
            try:
                length, body = read_length(data, start + 1)
            except IndexError:
                end = size + 1
            else:
                end = body + (length if length < self._longest else self._longest)
            if end > size:
                self._parts, self._missing, self._skip = [data[start:]], end - size, 0
                return
            self._greeted = True
            yield data, start, body, end
            start = body + length
        self._skip = start - size
