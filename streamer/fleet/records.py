"""What bridges write to the samples topic. A stored format: its records outlive a release."""

from typing import Annotated, TypeAlias

import msgspec

from replay.errors import InputError

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9-]{0,63}\Z"  # of fleets and sites, which name topics
TICK_S = 0.5
OVERHEAD_BYTES = 4096  # what Kafka and the state store may add to a value

_MAGIC = b"KSF"
_HEADER = _MAGIC + bytes([2])  # the format's version
_READABLE = (_MAGIC + bytes([1]), _HEADER)
_Site: TypeAlias = Annotated[str, msgspec.Meta(pattern=NAME_PATTERN)]


class Delivery(msgspec.Struct, array_like=True, tag=0, frozen=True):
    """A packed item. `message` names the MQTT delivery that it came in, and `again` marks a repeated one."""

    site: _Site
    subject: str
    item: bytes
    message: Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)] = 0
    again: bool = False


class Tick(msgspec.Struct, array_like=True, tag=1, frozen=True):
    """A site's bridge has listened for so much longer, and all that it heard stands before this record."""

    site: _Site
    listened_s: Annotated[float, msgspec.Meta(ge=0)]


class NewerFormat(Exception):
    """Skipping what a newer release wrote would lose it, so the worker stops."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} was written by a newer Kinestream; upgrade this worker")


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Delivery | Tick).decode


def write(record: Delivery | Tick) -> bytes:
    return _HEADER + _encode(record)


def read(value: bytes) -> Delivery | Tick:
    """Raises InputError for what no bridge wrote."""
    if value.startswith(_READABLE):
        try:
            return _decode(memoryview(value)[len(_HEADER) :])
        except ValueError as error:
            raise InputError(f"a damaged record ({error})") from None
    if value.startswith(_MAGIC) and value[: len(_HEADER)] > _HEADER:
        raise NewerFormat("a record")
    raise InputError("a record that no bridge wrote; send samples to the MQTT broker")
