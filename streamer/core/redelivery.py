"""Knowing a chunk that has come before."""

import math
import zlib
from array import array
from collections.abc import Sequence

from replay.items import Chunk

_REMEMBERED = 1024


class Redeliveries:
    """The fingerprints of one stream's recent chunks. One without stamps always counts as new."""

    def __init__(self, earlier: Sequence[int] = ()) -> None:
        self._prints = array("q", earlier)
        self._newest = math.inf if earlier else -math.inf

    def recent(self, count: int) -> list[int]:
        return self._prints[-count:].tolist()

    def seen(self, chunk: Chunk) -> bool:
        """Whether the chunk exactly repeats a recent one; if not, it is remembered."""
        stamp = chunk.t0 if chunk.t is None else float(chunk.t[0])
        if stamp is None:
            return False
        # 52 bits, so that JSON carries it exactly.
        fingerprint = (hash(stamp) ^ zlib.crc32(chunk.samples.tobytes()) << 20) & (2**52 - 1)
        if stamp <= self._newest and fingerprint in self._prints:
            return True
        if (
            stamp > self._newest or len(self._prints) % 64 == 0
        ):  # so one wild stamp does not slow all after it
            self._newest = stamp
        self._prints.append(fingerprint)
        if len(self._prints) > _REMEMBERED + 128:
            del self._prints[:128]
        return False
