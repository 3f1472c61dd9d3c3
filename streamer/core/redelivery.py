"""Knowing a chunk that has come before."""

import math
import zlib
from array import array
from collections.abc import Mapping
from typing import Any

from replay.items import Chunk

_REMEMBERED = 1024
_PASSED_ON = 256  # to the next recording


class Redeliveries:
    """The fingerprints of one stream's recent chunks. One without stamps always counts as new.

    `earlier` is what `passed_on` gave at the end of the last recording. Its last chunks may come once more
    and are dropped, but the whole recording may also be played again.
    """

    def __init__(self, earlier: Mapping[str, Any] | None) -> None:
        self._earlier = earlier
        self._prints = array("q", earlier["prints"] if earlier else ())
        self._newest: float = earlier["stamp"] if earlier else -math.inf
        self._first: int | None = None

    def passed_on(self) -> Mapping[str, Any] | None:
        if self._first is None:
            return self._earlier
        return {"first": self._first, "stamp": self._newest, "prints": self._prints[-_PASSED_ON:].tolist()}

    def seen(self, chunk: Chunk) -> bool:
        """Whether the chunk exactly repeats a recent one; if not, it is remembered."""
        stamp = chunk.stamp
        if stamp is None:
            return False
        # 52 bits, so that JSON carries it exactly.
        fingerprint = (hash(stamp) ^ zlib.crc32(chunk.samples.tobytes()) << 20) & (2**52 - 1)
        opens = self._first is None
        if stamp <= self._newest:
            replayed = opens and self._earlier is not None and fingerprint == self._earlier["first"]
            if not replayed and fingerprint in self._prints:
                return True
            if opens:
                self._prints, self._newest = array("q"), stamp
        if opens:
            self._first = fingerprint
        if (
            stamp > self._newest or len(self._prints) % 64 == 0
        ):  # so one wild stamp does not slow all after it
            self._newest = stamp
        self._prints.append(fingerprint)
        if len(self._prints) > _REMEMBERED + 128:
            del self._prints[:128]
        return False
