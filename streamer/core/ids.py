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

_SHARES = (0.0, 0.38197, 0.70711, 1.0)  # of a span; a round share would often fall midway between two samples
_LARGEST = float(np.finfo(np.float32).max)


def content_id(*parts: object, fingerprint: bytes = b"") -> str:
    """An id that depends on nothing but its arguments. Times count to the microsecond."""
    text = "\x1f".join([f"{part:.6f}" if isinstance(part, float) else str(part) for part in parts])
    return hashlib.blake2b(text.encode(errors="replace") + fingerprint, digest_size=10).hexdigest()


def fingerprint_of(values: Floats) -> bytes:
    """The values in single precision, which is all that some transports keep. NaN and -0 count as 0."""
    finite = np.where(np.abs(values) < _LARGEST, values, 0.0)
    return (finite.astype(np.float32) + 0).astype("<f4").tobytes()


def fingerprint_between(start: float, end: float, pieces: Iterable[Piece], channels: Sequence[str]) -> bytes:
    """That of a span: its end, and these channels at a few moments, however they are spread over streams.

    Its two ends would not do, since a movement begins and ends at rest.
    """
    times = [start + share * (end - start) for share in _SHARES]
    columns: dict[str, Sequence[float]] = {}
    for piece in sorted(pieces, key=lambda piece: min(piece.end, end) - max(piece.t0, start)):
        rows = [piece.nearest(t).tolist() for t in times]
        columns.update(zip(piece.channels, zip(*rows, strict=True), strict=True))
    return b"%.3f" % end + fingerprint_of(np.array([columns[name] for name in channels if name in columns]))
