"""How ids are made: from what happened and when, and from the samples that it spans.

Nothing is counted or drawn at random, so a replay after a crash, another worker and `analyze` all arrive at
the same id. Times alone would not do: two recordings of one person may both start at 0 s. Their samples
differ, so a few of them go into the id as its *fingerprint*. Under `id_version` 1 the fingerprint is empty.
"""

import hashlib
import struct
from collections.abc import Iterable, Sequence

import numpy as np

from streamer.core.piece import Piece

_SHARES = (0.0, 0.38197, 0.70711, 1.0)  # of a span; a round share would often fall midway between two samples
_LARGEST = 3e38  # that single precision holds


def content_id(*parts: object, fingerprint: bytes = b"") -> str:
    """An id that depends on nothing but its arguments. Times count to the microsecond."""
    text = "\x1f".join([f"{part:.6f}" if isinstance(part, float) else str(part) for part in parts])
    return hashlib.blake2b(text.encode(errors="replace") + fingerprint, digest_size=10).hexdigest()


def fingerprint_of(values: Iterable[float]) -> bytes:
    """The values in single precision, which is all that some transports keep. NaN and -0 count as 0."""
    usable = [value + 0.0 if abs(value) < _LARGEST else 0.0 for value in values]
    return struct.pack(f"<{len(usable)}f", *usable)


def fingerprint_between(start: float, end: float, pieces: Iterable[Piece], channels: Sequence[str]) -> bytes:
    """That of a span: its end, and these channels at a few moments, however they are spread over streams.

    Its two ends would not do, since a movement begins and ends at rest.
    """
    times = [start + share * (end - start) for share in _SHARES]
    columns: dict[str, list[float]] = {}
    for piece in sorted(pieces, key=lambda piece: min(piece.end, end) - max(piece.t0, start)):
        rows = np.array([piece.nearest(t) for t in times])
        columns.update(zip(piece.channels, rows.T.tolist(), strict=True))
    return b"%.3f" % end + fingerprint_of(value for name in channels for value in columns.get(name, ()))
