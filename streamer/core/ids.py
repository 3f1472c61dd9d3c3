"""How ids are made: from what happened and when, and from the samples of that moment.

Nothing is counted or drawn at random, so a replay after a crash, another worker and `analyze` all arrive at
the same id. Times alone would not do: two recordings of one person may both start at 0 s. Their samples
differ, so a few of them go into the id as its *fingerprint*. Under `id_version` 1 the fingerprint is empty.
"""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

from algorithms.dsp.signal import Floats
from streamer.core.piece import Piece

_LARGEST = float(np.finfo(np.float32).max)


def content_id(*parts: object, fingerprint: bytes = b"") -> str:
    """An id that depends on nothing but its arguments. Times count to the microsecond."""
    text = "\x1f".join([f"{part:.6f}" if isinstance(part, float) else str(part) for part in parts])
    return hashlib.blake2b(text.encode(errors="replace") + fingerprint, digest_size=10).hexdigest()


def fingerprint_of(values: Floats) -> bytes:
    """The values in single precision, which is all that some transports keep. NaN and -0 count as 0."""
    finite = np.where(np.abs(values) < _LARGEST, values, 0.0)
    return (finite.astype(np.float32) + 0).astype("<f4").tobytes()


def fingerprint_at(t: float, pieces: Iterable[Piece], channels: Sequence[str]) -> bytes:
    """The fingerprint of these channels' samples nearest to `t`, however they are spread over streams."""
    values: dict[str, float] = {}
    for piece in sorted(pieces, key=lambda piece: max(piece.t0 - t, t - piece.end), reverse=True):
        values.update(zip(piece.channels, piece.nearest(t).tolist(), strict=True))
    return fingerprint_of(np.array([values.get(name, 0.0) for name in channels]))
