"""How ids are made: from what happened and when, and from the samples that it spans.

Nothing is counted or drawn at random, so a replay after a crash, another worker and `analyze` all arrive at
the same id. Times alone would not do: two recordings of one person may both start at 0 s. Their samples
differ, so a few of them go into the id as its *fingerprint*. Under `id_version` 1 the fingerprint is empty.
"""

import functools
import hashlib
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from streamer.core.piece import Piece

_SHARES = (0.0, 0.38197, 0.70711, 1.0)  # of a span; a round share would often fall midway between two samples
_LARGEST = 3e38  # that single precision holds


def content_id(*parts: object, fingerprint: bytes = b"") -> str:
    """An id that depends on nothing but its arguments. Times count to the microsecond."""
    text = "\x1f".join([f"{part:.6f}" if isinstance(part, float) else str(part) for part in parts])
    return hashlib.blake2b(text.encode(errors="replace") + fingerprint, digest_size=10).hexdigest()


def fingerprint_of(values: Floats) -> bytes:
    """The values in single precision, which is all that some transports keep. NaN and -0 count as 0."""
    if not np.vdot(values, values) < _LARGEST:
        values = np.where(np.abs(values) < _LARGEST, values, 0.0)
    return (values + 0.0).astype("<f4").tobytes()


def fingerprint_between(start: float, end: float, pieces: Sequence[Piece], channels: Sequence[str]) -> bytes:
    """That of a span: its end, and these channels at a few moments, however they are spread over streams.

    Its two ends would not do, since a movement begins and ends at rest.
    """
    if len(pieces) > 1:
        pieces = sorted(pieces, key=lambda piece: min(piece.end, end) - max(piece.t0, start))
    if not pieces:
        return b"%.3f" % end
    times = [start + share * (end - start) for share in _SHARES]
    parts = [np.array(piece.nearest(times)) for piece in pieces]
    rows = np.hstack(parts) if len(parts) > 1 else parts[0]
    columns = _columns(tuple(channels), tuple([piece.channels for piece in pieces]))
    return b"%.3f" % end + fingerprint_of(rows.T.take(columns, axis=0))


@functools.lru_cache(256)
def _columns(channels: tuple[str, ...], layouts: tuple[tuple[str, ...], ...]) -> NDArray[np.intp]:
    """Where those of the channels that there are lie, with the layouts side by side. The last one counts."""
    places = {name: column for column, name in enumerate(itertools.chain(*layouts))}
    return np.array([places[name] for name in channels if name in places], np.intp)
