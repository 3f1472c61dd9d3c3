"""What one partition keeps in Kafka's state store, key by key. A stored format, in MessagePack.

A message adds its own item and rewrites a few small values; nothing is written twice that holds samples.
"""

from collections.abc import Iterator
from typing import Any, Protocol, TypeVar

import msgspec

from streamer.fleet.records import NewerFormat

T = TypeVar("T")

_VERSION = 2
_BLOCK, _BLOCKS = 64, 128  # of message names; together more than a bridge leaves unacknowledged

_encode = msgspec.msgpack.Encoder().encode
_decode_place = msgspec.msgpack.Decoder(tuple[int, int]).decode


class KeyValueStore(Protocol):
    """The part of Quix Streams' `State` that is used."""

    def get_bytes(self, key: bytes) -> bytes | None: ...
    def set_bytes(self, key: bytes, value: bytes) -> None: ...
    def delete(self, key: bytes) -> object: ...


class RecordingHeader(msgspec.Struct, array_like=True):
    """An open recording. Its times are on the clock that its site's ticks add up to."""

    site: str
    began: float
    heard: float
    items: int = 0
    size: int = 0
    sampled: bool = False
    idled: bool = False  # since its last item


class PartitionState:
    """A partition's state, with its small values read into memory. Set `store` anew for each record."""

    def __init__(self, store: KeyValueStore) -> None:
        self.store = store
        self.offset = stored_offset(store)
        self.clocks = self._get(b"clocks", dict[str, float]) or {}
        self.recordings = {
            name: header
            for name in self._get(b"open", list[str]) or ()
            if (header := self._get(_key(b"head", name), RecordingHeader))
        }
        self._messages = bytearray().join(
            store.get_bytes(b"messages/%d" % block) or bytes(8 * _BLOCK) for block in range(_BLOCKS)
        )

    def _get(self, key: bytes, kind: type[T]) -> T | None:
        value = self.store.get_bytes(key)
        return None if value is None else msgspec.msgpack.decode(value, type=kind)

    def advance(self, offset: int) -> None:
        self.offset = offset
        self.store.set_bytes(b"place", _encode((_VERSION, offset)))

    def add_time(self, site: str, seconds: float) -> float:
        self.clocks[site] = self.clocks.get(site, 0.0) + seconds
        self.store.set_bytes(b"clocks", _encode(self.clocks))
        return self.clocks[site]

    # The MQTT deliveries of the last records

    def has_message(self, message: int) -> bool:
        return message.to_bytes(8) in self._messages

    def note_message(self, message: int) -> None:
        block, slot = divmod(self.offset % (_BLOCK * _BLOCKS), _BLOCK)
        start = 8 * _BLOCK * block
        self._messages[start + 8 * slot : start + 8 * slot + 8] = message.to_bytes(8)
        self.store.set_bytes(b"messages/%d" % block, bytes(self._messages[start : start + 8 * _BLOCK]))

    # Recordings

    def carry(self, name: str) -> dict[str, Any]:
        """What a subject's open recording began with, or what its next one will."""
        return self._get(_key(b"carry", name), dict[str, Any]) or {}

    def settings(self, name: str) -> bytes | None:
        """The deciding settings that the open recording began under, and its person's facts, as JSON."""
        return self.store.get_bytes(_key(b"settings", name))

    def items(self, name: str) -> Iterator[bytes | None]:
        """The open recording's packed items; None for one that the store has lost."""
        return (
            self.store.get_bytes(_item_key(name, number)) for number in range(self.recordings[name].items)
        )

    def open(self, name: str, site: str, settings: bytes) -> RecordingHeader:
        now = self.clocks.get(site, 0.0)
        self.recordings[name] = RecordingHeader(site, now, now)
        self.store.set_bytes(b"open", _encode(list(self.recordings)))
        self.store.set_bytes(_key(b"settings", name), settings)
        return self.recordings[name]

    def append(self, name: str, packed: bytes) -> None:
        header = self.recordings[name]
        self.store.set_bytes(_item_key(name, header.items), packed)
        header.items += 1
        header.size += len(packed)
        self.save_header(name)

    def save_header(self, name: str) -> None:
        self.store.set_bytes(_key(b"head", name), _encode(self.recordings[name]))

    def close(self, name: str, carry: dict[str, Any]) -> None:
        """Nothing is left of a finished recording but what it passes on."""
        for number in range(self.recordings.pop(name).items):
            self.store.delete(_item_key(name, number))
        self.store.delete(_key(b"head", name))
        self.store.delete(_key(b"settings", name))
        self.store.set_bytes(b"open", _encode(list(self.recordings)))
        if not any(carry.values()):
            self.store.delete(_key(b"carry", name))
        else:
            self.store.set_bytes(_key(b"carry", name), _encode(carry))


def stored_offset(store: KeyValueStore) -> int:
    """The offset of the last record that this state has taken in."""
    place = store.get_bytes(b"place")
    version, offset = _decode_place(place) if place else (_VERSION, -1)
    if version > _VERSION:
        raise NewerFormat("the fleet's state")
    return offset


def _key(kind: bytes, name: str) -> bytes:
    return b"%b/%b" % (kind, name.encode())


def _item_key(name: str, number: int) -> bytes:
    return b"item/%d/%b" % (number, name.encode())
