"""A long file, a piece at a time, and how far its opening has come."""

from collections.abc import Callable, Iterator

from algorithms.dsp.signal import Floats
from replay.errors import InputError
from replay.formats.common.contents import Contents
from replay.formats.common.source import FileSource
from replay.formats.loggers.clock import LoggerClock
from replay.text_files import unpacked

PIECE_BYTES = 1 << 19
_MOST_BYTES = 2 << 30  # twice what an Axivity or a GENEActiv holds; it bounds the list of packets
_INDEX_SHARE = 0.35  # of the time to open a file; the rest goes on fitting the grid
_PASS_SHARE = 0.2  # of what is left, for each pass over the stamps: their number is not known beforehand


def pieces(source: FileSource, progress: Callable[[float], None] | None = None) -> Iterator[bytes]:
    """The content, unpacked if it is gzip. All pieces but the last have `PIECE_BYTES`."""
    size, done = source.path.stat().st_size if source.on_disk else 0, 0
    with source.open_raw() as raw, unpacked(raw, source.path) as file:
        while piece := file.read(PIECE_BYTES):
            done += len(piece)
            if done > _MOST_BYTES:
                raise InputError(f"it has over {_MOST_BYTES >> 30} GB, more than such a logger holds")
            if progress and size:
                progress(min(raw.tell() / size, 1.0))
            yield piece


def index_progress(contents: Contents) -> Callable[[float], None]:
    """What is told how much of the file the first pass has read."""
    return lambda share: contents.progress(_INDEX_SHARE * share)


def stamps_with_progress(clock: LoggerClock, contents: Contents) -> Callable[[], Iterator[Floats]]:
    """The clock's stamps. Each pass over them moves the progress on from where the first pass left it."""
    left = 1 - _INDEX_SHARE

    def stamps() -> Iterator[Floats]:
        nonlocal left
        for t in clock.stamps():
            left *= (1 - _PASS_SHARE) ** (len(t) / clock.samples)
            contents.progress(1 - left)
            yield t

    return stamps
