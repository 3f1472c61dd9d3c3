"""One subject's recording, whatever its format."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from replay.items import Item, Marker


@dataclass(frozen=True)
class StreamInfo:
    """What a stream holds. `start` and `end` are the times of its first and last sample."""

    name: str
    channels: tuple[str, ...]
    rate_hz: float
    start: float
    end: float
    samples: int
    units: Mapping[str, str] = field(default_factory=dict)  # by kind, as the file had them
    gaps: tuple[tuple[float, float], ...] = ()
    resampled: bool = False


@dataclass(frozen=True)
class Recording:
    """A recording that is read in blocks, as often as one likes.

    `markers` are in time order. `notes` tell what reading it assumed or left out, a line each. A recording
    that the processor stored also has the `settings` it ran with and the `carry` it began with.
    """

    subject: str
    streams: tuple[StreamInfo, ...]
    markers: tuple[Marker, ...]
    _read: Callable[[float], Iterator[Item]] = field(repr=False)
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] | None = None
    carry: Mapping[str, Any] | None = None

    @property
    def start(self) -> float:
        """Time of the first sample."""
        return min(stream.start for stream in self.streams)

    @property
    def end(self) -> float:
        """Time of the last sample."""
        return max(stream.end for stream in self.streams)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels of all streams."""
        return tuple(name for stream in self.streams for name in stream.channels)

    def items(self, chunk_s: float = 2.0) -> Iterator[Item]:
        """Chunks of at most `chunk_s` seconds, and markers, in the order of their first time."""
        return self._read(chunk_s)
