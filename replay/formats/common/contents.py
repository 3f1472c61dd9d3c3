"""What every reader makes of a file: streams on a regular grid, markers, and notes for the user."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import AXES, split_channel
from replay.errors import Need
from replay.formats.common.columns import Column
from replay.formats.common.gridding import GridStream, on_a_grid
from replay.items import Marker
from replay.options import ReadOptions
from replay.recording import StreamInfo
from replay.timing.grid import Grid
from replay.timing.stamps import Block, Stamps


class FileStream(NamedTuple):
    """A stream with its values as the file has them. `blocks` gives them as they are before the grid."""

    columns: tuple[Column, ...]
    stream: GridStream
    blocks: Callable[[], Iterable[Block]]

    @property
    def info(self) -> StreamInfo:
        return self.stream.info


@dataclass
class Contents:
    """What one file holds. A format's `read` adds to it what it finds.

    Where the file leaves open something that the user can say, `read` adds that to `needs` and goes on with
    any value. The recording is then refused, but only once all that is missing is known.
    """

    options: ReadOptions
    streams: list[FileStream] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    needs: list[Need] = field(default_factory=list)
    trials: list[str] = field(default_factory=list)  # all of a file of several, of which one is read
    progress: Callable[[float], None] = lambda share: None  # told how much of a long file is gone through
    first_counts: list[float] = field(default_factory=list)  # of the counters in all the recording's files

    def add(
        self,
        columns: Sequence[Column],
        stamps: Stamps,
        blocks: Callable[[], Iterable[Block]],
        name: str = "",
        hour_remedy: str = "",
    ) -> Grid | None:
        """Add a stream, given its stamps in seconds and its values as the file has them.

        `stamps()` gives arrays of shape (n,); it is called several times now and never again. `blocks()`
        gives the same stamps, each array with its values of shape (n, columns); it is also called whenever
        the recording is played. `name` is for a stream whose channels name no sensor, and `hour_remedy` is
        added to the note on a date that steps back by about an hour. The result is the stream's grid, or None
        if it has too few samples and is left out.
        """
        channels = tuple(column.channel for column in columns)
        placed = on_a_grid(channels, stamps, blocks, name, self.notes, hour_remedy)
        if placed is None:
            return None
        self.needs += _names_for_twins(columns)
        self.streams.append(FileStream(tuple(columns), placed[0], blocks))
        return placed[1]

    def add_samples(self, columns: Sequence[Column], t: Floats, values: Floats, name: str = "") -> None:
        """`add` for a stream that is in memory."""
        self.add(columns, lambda: [t], lambda: [(t, values)], name)


def _names_for_twins(columns: Sequence[Column]) -> list[Need]:
    """What it takes to tell apart columns that mean the same channel."""
    labels: dict[tuple[str, str], list[str]] = {}
    needs: dict[str, Need] = {}
    for column in columns:
        twins = labels.setdefault((column.channel, column.variant), [])
        twins.append(column.label)
        if len(twins) > 1:
            location, kind, _ = split_channel(column.channel)
            cause = f"{twins[0]!r} and {column.label!r} are both {column.channel}"
            flag = f"--map {location}_{len(twins)}=LOCATION" if kind in AXES else "--map columnN=CHANNEL"
            needs.setdefault(flag, Need(f"{cause}: rename one, or tell them apart with {flag}", flag))
    return list(needs.values())
