"""An item as bytes, exactly and without pickle: part of the journal's format."""

import functools

import msgspec
import numpy as np

from replay.items import Chunk, Item, Marker


class _PackedChunk(msgspec.Struct, array_like=True, tag=0):
    stream: str
    channels: msgspec.Raw
    samples: memoryview
    t0: float | None
    rate_hz: float | None
    t: memoryview | None
    arrival: float | None
    uptime: bool = False  # absent in format 1


class _PackedMarker(msgspec.Struct, array_like=True, tag=1):
    label: str
    t: float | None
    source: str
    control: bool


_FLOATS = np.dtype("<f8")
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(_PackedChunk | _PackedMarker).decode


@functools.lru_cache(1024)
def _pack_channels(channels: tuple[str, ...]) -> msgspec.Raw:
    return msgspec.Raw(_encode(channels))


@functools.lru_cache(1024)
def _unpack_channels(packed: bytes) -> tuple[str, ...]:
    return msgspec.msgpack.decode(packed, type=tuple[str, ...])


def pack(item: Item) -> bytes:
    if isinstance(item, Marker):
        return _encode(_PackedMarker(item.label, item.t, item.source, item.control))
    samples = np.ascontiguousarray(item.samples, _FLOATS).data
    t = None if item.t is None else np.ascontiguousarray(item.t, _FLOATS).data
    channels = _pack_channels(item.channels)
    return _encode(
        _PackedChunk(item.stream, channels, samples, item.t0, item.rate_hz, t, item.arrival, item.uptime)
    )


def unpack(packed: bytes) -> Item:
    row = _decode(packed)
    if isinstance(row, _PackedMarker):
        return Marker(row.label, row.t, row.source, row.control)
    channels = _unpack_channels(bytes(row.channels))
    # Copied, because the bytes need not be aligned.
    samples = np.frombuffer(row.samples.tobytes(), _FLOATS).reshape(-1, len(channels))
    t = None if row.t is None else np.frombuffer(row.t.tobytes(), _FLOATS)
    return Chunk(row.stream, channels, samples, row.t0, row.rate_hz, t, row.arrival, row.uptime)
