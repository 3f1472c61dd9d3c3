"""Feeding one live detector with its channels, from one stream or joined from several."""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from algorithms.dsp.signal import Floats, interpolate, last_index
from streamer.core.analysis import Analysis, Detector, Tap
from streamer.core.findings import Cue
from streamer.core.streams.stream import Epoch, Stream

_REST_AFTER_FAILURE_S = 60.0


@runtime_checkable
class Learner(Protocol):
    """A detector that learns how its sensor is mounted, and keeps that when a recording is renewed."""

    def learnt(self) -> list[float]: ...

    def recall(self, learnt: list[float]) -> None: ...


class TapFeed:
    """Runs on the clock of the tap's first channel, with a new detector for each of its epochs."""

    def __init__(self, analysis: Analysis, tap: Tap, owners: Mapping[str, Stream], max_skew_s: float) -> None:
        self.tap = tap
        self.sources = [owners[name] for name in tap.channels]
        self.lead = self.sources[0]
        self.epoch: Epoch | None = None
        self.key = f"{analysis.name}/{tap.name}"
        self.inherited: list[float] = []  # for its first detector, from that of the recording before
        self._analysis = analysis
        self._max_skew_s = max_skew_s
        self._partners = [stream for stream in dict.fromkeys(self.sources) if stream is not self.lead]
        self._columns = [
            stream.channels.index(name) for stream, name in zip(self.sources, tap.channels, strict=True)
        ]
        first, stop = self._columns[0], self._columns[0] + len(self._columns)
        self._select = (
            slice(first, stop) if self._columns == list(range(first, stop)) else np.array(self._columns)
        )
        self._begins = max(stream.first for stream in self.sources)
        self._position = 0
        self._detector: Detector | None = None
        self._fresh_start = True

    @property
    def detector(self) -> Detector | None:
        return self._detector

    def learnt(self) -> list[float]:
        return self._detector.learnt() if isinstance(self._detector, Learner) else []

    def pull(self, newest: Floats | None = None, force: bool = False) -> Sequence[Cue]:
        """Run the detector over what has come. `newest` is the lead's latest samples, if at hand."""
        epoch = self.lead.epochs[-1]
        if epoch is not self.epoch:
            self.epoch, self._fresh_start = epoch, True
            self._position = max(epoch.index_from(self._begins), epoch.buffer.first)
        first, stop = self._position, epoch.buffer.count
        if self._partners and not force:
            ready = max(min(stream.last for stream in self._partners), self.lead.last - self._max_skew_s)
            stop = min(stop, last_index(ready, epoch.t0, epoch.rate_hz) + 1)
        if stop <= first:
            return ()
        self._position = stop
        if self._fresh_start:
            self._fresh_start, self._detector = False, None
            self._detector = self._analysis.detector(self.tap, epoch.rate_hz, epoch.time(first))
            inherited, self.inherited = self.inherited, []
            if inherited and isinstance(self._detector, Learner):
                self._detector.recall(inherited)
        if self._detector is None:
            return ()
        if self._partners:
            return self._detector.push(self._joined(epoch, first, stop))
        rows = (
            newest if newest is not None and len(newest) == stop - first else epoch.buffer.read(first, stop)
        )
        select = self._select
        return self._detector.push(
            rows[:, select] if isinstance(select, slice) else rows.take(select, axis=1)
        )

    def rest(self) -> None:
        """The detector has failed: try a new one a little later."""
        assert self.epoch is not None
        self._position += round(_REST_AFTER_FAILURE_S * self.epoch.rate_hz)
        self._fresh_start = True

    def _joined(self, epoch: Epoch, first: int, stop: int) -> Floats:
        joined = np.zeros((stop - first, len(self.sources)))
        offsets = np.arange(first, stop) / epoch.rate_hz
        for stream in (self.lead, *self._partners):
            mine = [i for i, source in enumerate(self.sources) if source is stream]
            rows = (
                epoch.buffer.read(first, stop) if stream is self.lead else _sample(stream, epoch.t0, offsets)
            )
            joined[:, mine] = rows[:, [self._columns[i] for i in mine]]
        return joined


def _sample(stream: Stream, t0: float, offsets: Floats) -> Floats:
    """A stream's values at `t0 + offsets`, held across its gaps and beyond its ends."""
    values = np.zeros((len(offsets), len(stream.channels)))
    for number, epoch in enumerate(stream.epochs):
        buffer = epoch.buffer
        positions = (t0 - epoch.t0 + offsets) * epoch.rate_hz
        chosen = positions > (-np.inf if number == 0 else -0.01)
        if buffer.count and chosen.any():
            first = min(max(int(positions[chosen][0]), buffer.first), buffer.count - 1)
            rows = buffer.read(first, max(int(positions[-1]), first) + 2)
            values[chosen] = interpolate(rows, positions[chosen] - first)
    return values
