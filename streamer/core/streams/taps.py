"""Feeding one live detector with its channels, from one stream or joined from several."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from algorithms.dsp.signal import Floats, interpolate, last_index
from algorithms.sensors.channels import split_channel
from streamer.core.analysis import Analysis, Detector, Tap
from streamer.core.findings import Active, Close, Cue
from streamer.core.piece import column_selector
from streamer.core.settings import CoreSettings
from streamer.core.streams.gravity_watch import GravityWatch
from streamer.core.streams.stream import Epoch, Stream

_REST_AFTER_FAILURE_S = 60.0
_CATCH_UP_S = 10.0  # the ring buffers keep more


@runtime_checkable
class Learner(Protocol):
    """A detector that learns how its sensor is mounted, and keeps that when a recording is renewed."""

    def learnt(self) -> list[float]: ...

    def recall(self, learnt: list[float]) -> None: ...


class TapFeed:
    """Runs on the clock of the tap's first channel, with a new detector for each of its epochs.

    It also takes a new one whenever gravity has an accelerometer of the tap read differently.
    """

    def __init__(
        self, analysis: Analysis, tap: Tap, owners: Mapping[str, Stream], settings: CoreSettings
    ) -> None:
        self.tap = tap
        self.sources = [owners[name] for name in tap.channels]
        self.lead = self.sources[0]
        self.epoch: Epoch | None = None
        self.key = f"{analysis.name}/{tap.name}"
        self.inherited: list[float] = []  # for its first detector, from that of the recording before
        self._analysis = analysis
        self._max_skew_s = settings.clock.max_skew_s
        self._automatic = settings.windows.kind == "auto"
        self._partners = [stream for stream in dict.fromkeys(self.sources) if stream is not self.lead]
        self._columns = [
            stream.channels.index(name) for stream, name in zip(self.sources, tap.channels, strict=True)
        ]
        self._select = column_selector(self._columns)
        self._watches = [_watch(owners[name], name) for name in tap.channels]
        self._watched = [watch for watch in dict.fromkeys(self._watches) if watch]
        self._factors = [1.0] * len(tap.channels)
        self._read = list(range(len(tap.channels)))  # the columns that the detector gets; none while it waits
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
        for watch in self._watched:
            if watch.rulings:
                return self._pull_ruled(epoch, first, stop)
        if self._fresh_start:
            self._start(self.tap, epoch, first)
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

    def _start(self, tap: Tap, epoch: Epoch, first: int) -> None:
        self._fresh_start, self._detector = False, None
        self._detector = self._analysis.detector(tap, epoch.rate_hz, epoch.time(first))
        inherited, self.inherited = self.inherited, []
        if inherited and isinstance(self._detector, Learner):
            self._detector.recall(inherited)

    def _pull_ruled(self, epoch: Epoch, first: int, stop: int) -> list[Cue]:
        """A ruling takes effect with the sample after its decision, wherever the chunk ends."""
        half_s = 0.5 / epoch.rate_hz
        decisions = (ruling.decided_at for watch in self._watched for ruling in watch.rulings)
        edges = sorted({row for t in decisions if first < (row := epoch.index_from(t + half_s)) < stop})
        cues: list[Cue] = []
        for begin, end in zip([first, *edges], [*edges, stop], strict=True):
            now = epoch.time(begin) - half_s + 1e-4 / epoch.rate_hz
            steps = [watch.factors(now)[-1] if watch else (-math.inf, 1.0) for watch in self._watches]
            if self._fresh_start or [factor for _, factor in steps] != self._factors:
                cues += self._start_ruled(epoch, begin, steps)
            cues += self._push_ruled(epoch, begin, end)
        return cues

    def _start_ruled(self, epoch: Epoch, row: int, steps: Sequence[tuple[float, float]]) -> list[Cue]:
        """The new detector catches up on the samples that the ruling covers.

        It is too late to show what it finds in them, but that opens a window, whose finals will have it.
        """
        now, self._factors = epoch.time(row), [factor for _, factor in steps]
        since = max(self._begins, now - _CATCH_UP_S, *(since for since, _ in steps))
        first = row if self._fresh_start else min(max(epoch.index_from(since), epoch.buffer.first), row)
        tap = self._tap_without_withheld()
        self._read = [self.tap.channels.index(name) for name in tap.channels] if tap else []
        self._start(tap or self.tap, epoch, first)
        missed = self._push_ruled(epoch, first, row) if first < row else ()
        return [Active(cue.start, now) for cue in missed if not isinstance(cue, Close)]

    def _tap_without_withheld(self) -> Tap | None:
        """What the analysis would watch here if it had never had those channels."""
        if all(self._factors):
            return self.tap
        left = frozenset(
            name for name, factor in zip(self.tap.channels, self._factors, strict=True) if factor
        )
        tracks = self._analysis.automatic_tracks(left) if self._automatic else self._analysis.tracks(left)
        return next((tap for track in tracks for tap in track.taps if tap.name == self.tap.name), None)

    def _push_ruled(self, epoch: Epoch, first: int, stop: int) -> Sequence[Cue]:
        if self._detector is None or not self._read:
            return ()
        return self._detector.push((self._joined(epoch, first, stop) * self._factors)[:, self._read])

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


def _watch(stream: Stream, channel: str) -> GravityWatch | None:
    location, kind, _ = split_channel(channel)
    return stream.accelerometers.watches.get(location) if kind == "acc" else None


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
