"""One subject's recording, whatever its format."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from algorithms.dsp.signal import Floats, Indices, Signal
from algorithms.sensors.channels import sensor_channels
from replay.errors import InputError
from replay.items import Chunk, Item, Marker, sample_times
from replay.timing.gaps import Gap, Gaps
from replay.timing.holes import LONGEST_FILLED
from replay.timing.uptime import REORDERED_S


@dataclass(frozen=True)
class StreamInfo:
    """One of `Recording.streams`: a set of channels that share their stamps.

    `channels`, `rate_hz`, `start` and `end` are public; the other attributes may change.

    Attributes:
        channels: The canonical name of each column of its chunks.
        rate_hz: Samples per second.
        start: The time of its first sample, in seconds: Unix time if the file has dates.
        end: The time of its last sample, in seconds.
    """

    name: str
    channels: tuple[str, ...]
    rate_hz: float
    start: float
    end: float
    samples: int
    units: Mapping[str, str] = field(default_factory=dict)  # by kind, as the file had them
    gaps: tuple[Gap, ...] | Gaps = ()
    resampled: bool = False


@dataclass(frozen=True)
class Recording:
    """One subject's samples and markers, from `open_recording` or `simulate`.

    It can be read as often as one likes, a block at a time. Values are in m/s² with gravity, rad/s and volts,
    and times in seconds.

    Attributes:
        subject: The subject's name.
        streams: An entry for each set of channels that share their stamps, with its `channels`, its
            `rate_hz`, and the times `start` and `end` of its first and last sample.
        markers: The markers, in time order.
        notes: What reading it assumed or left out, a line each.
        settings: For a recording that the processor stored, the settings that it ran with; else None.
        carry: For such a recording, what the analyses carried over from the one before; else None.

    Example:
        >>> from replay.simulator import Stand, simulate
        >>> recording = simulate([Stand(10)]).recording
        >>> [(stream.rate_hz, stream.start, stream.end) for stream in recording.streams]
        [(100.0, 0.0, 9.99)]
        >>> recording.sensor("lumbar", "acc").values.shape
        (1000, 3)
    """

    subject: str
    streams: tuple[StreamInfo, ...]
    markers: tuple[Marker, ...]
    _read: Callable[[float], Iterator[Item]] = field(repr=False)
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] | None = None
    carry: Mapping[str, Any] | None = None
    # By their place in `streams`, for those that count uptime: the Unix time of every sample.
    _unix_times: Callable[[], Mapping[int, Floats]] = field(default=dict, repr=False)

    @property
    def start(self) -> float:
        """Time of the first sample, in seconds."""
        return min(stream.start for stream in self.streams)

    @property
    def end(self) -> float:
        """Time of the last sample, in seconds."""
        return max(stream.end for stream in self.streams)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels of all streams."""
        return tuple(name for stream in self.streams for name in stream.channels)

    def items(self, chunk_s: float = 2.0) -> Iterator[Item]:
        """Chunks of at most `chunk_s` seconds, and markers, in the order of their first time."""
        return self._read(chunk_s)

    def signal(self, *channels: str) -> Signal:
        """These channels of one stream, whole and in memory.

        Returns:
            A `Signal` whose `values` have the shape (samples, channels), with NaN where samples are missing.
            A hole of up to three samples is interpolated.

        Raises:
            InputError: No one stream has all these channels, or it was stored with irregular stamps.
        """
        placed = on_unix_time(self)
        stream = next((stream for stream in placed.streams if set(channels) <= set(stream.channels)), None)
        if stream is None:
            raise InputError(f"no stream of {self.subject} has the channels {', '.join(channels)}")
        columns = [stream.channels.index(name) for name in channels]
        count = round((stream.end - stream.start) * stream.rate_hz) + 1
        whole = Signal(np.full((count, len(columns)), np.nan), stream.rate_hz, stream.start)
        filled = np.zeros(count, dtype=bool)
        for item in placed.items(60.0):
            if isinstance(item, Chunk) and (item.stream, item.channels) == (stream.name, stream.channels):
                stamps = sample_times(replace(item, rate_hz=stream.rate_hz))
                rows = np.round((stamps - stream.start) * stream.rate_hz).astype(np.intp)
                if item.stamp is None or np.diff(rows, prepend=-1, append=count).min() < 1:
                    raise InputError(
                        f"{stream.name} was stored with stamps that only the sample clock can read"
                    )
                whole.values[rows] = item.samples[:, columns]
                filled[rows] = True
        _bridge_short_holes(whole.values, np.flatnonzero(filled))
        return whole

    def sensor(self, location: str, kind: str) -> Signal:
        """All axes of one sensor, as `signal` gives them.

        Args:
            location: Where it is worn, such as "lumbar" or "left_shank".
            kind: "acc" (m/s²), "gyr" (rad/s) or "mag", with the columns x, y, z; or "quat", with w, x, y, z.
        """
        return self.signal(*sensor_channels(location, kind))


def _bridge_short_holes(values: Floats, filled: Indices) -> None:
    steps = np.diff(filled)
    for step in range(2, int(LONGEST_FILLED) + 1):
        before = filled[:-1][steps == step]
        for row in range(1, step):
            values[before + row] = values[before] + row / step * (values[before + step] - values[before])


def on_unix_time(recording: Recording) -> Recording:
    """The recording with Unix stamps in place of uptimes, for whatever reads it without the processor."""
    times = recording._unix_times()
    if not times:
        return recording
    streams = list(recording.streams)
    numbers = {(streams[number].name, streams[number].channels): number for number in times}
    for number, t in times.items():
        # The first and the last sample to arrive may have been overtaken, and others may be wild.
        start, end = t[t >= t[0] - REORDERED_S].min(), t[t <= t[-1] + REORDERED_S].max()
        streams[number] = dataclasses.replace(streams[number], start=float(start), end=float(end))

    def read(chunk_s: float) -> Iterator[Item]:
        rows: Counter[int] = Counter()
        for item in recording.items(chunk_s):
            if isinstance(item, Chunk) and (number := numbers.get((item.stream, item.channels))) is not None:
                first = rows[number]
                rows[number] += len(item.samples)
                if item.uptime:
                    item = replace(item, t0=None, t=times[number][first : rows[number]], uptime=False)
            yield item

    return dataclasses.replace(recording, streams=tuple(streams), _read=read, _unix_times=dict)
