"""One subject's recording, whatever its format."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from algorithms.dsp.signal import Signal
from algorithms.sensors.channels import sensor_channels
from replay.errors import InputError
from replay.items import Chunk, Item, Marker, sample_times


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

    def signal(self, *channels: str) -> Signal:
        """These channels of one stream, whole and in memory, with NaN where samples are missing."""
        stream = next((stream for stream in self.streams if set(channels) <= set(stream.channels)), None)
        if stream is None:
            raise InputError(f"no stream of {self.subject} has the channels {', '.join(channels)}")
        columns = [stream.channels.index(name) for name in channels]
        count = round((stream.end - stream.start) * stream.rate_hz) + 1
        whole = Signal(np.full((count, len(columns)), np.nan), stream.rate_hz, stream.start)
        for item in self.items(60.0):
            if isinstance(item, Chunk) and (item.stream, item.channels) == (stream.name, stream.channels):
                stamps = sample_times(replace(item, rate_hz=stream.rate_hz))
                rows = np.round((stamps - stream.start) * stream.rate_hz).astype(np.intp)
                if item.stamp is None or np.diff(rows, prepend=-1, append=count).min() < 1:
                    raise InputError(
                        f"{stream.name} was stored with stamps that only the sample clock can read"
                    )
                whole.values[rows] = item.samples[:, columns]
        return whole

    def sensor(self, location: str, kind: str) -> Signal:
        """All axes of one sensor; `kind` is "acc", "gyr", "mag" or "quat"."""
        return self.signal(*sensor_channels(location, kind))
