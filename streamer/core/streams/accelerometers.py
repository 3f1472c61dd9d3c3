"""A stream's accelerometers under the check against gravity, and what its rulings mean for their readers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from algorithms.dsp.signal import Floats, first_index
from algorithms.sensors.channels import group_sensors, has_sensor, sensor_channels
from algorithms.sensors.gravity import SPAN_S, GravityCheck, far_from_gravity
from streamer.core.piece import Piece, Scaled
from streamer.core.streams.buffer import RingBuffer
from streamer.core.streams.gravity_watch import GravityWatch, Span

_JUST_S = 3e-4  # a window may close this much ahead of the sample that brings a ruling


class Accelerometers:
    """`watches` has one for each location with all three axes. `factors` are verdicts that stand already.

    The rows of the newest epoch before `judged` have been looked at, and the next span is full at `due`.
    """

    def __init__(self, channels: Sequence[str], factors: Mapping[str, float]) -> None:
        whole = [
            at for at, kind in group_sensors(channels) if kind == "acc" and has_sensor(channels, at, kind)
        ]
        self.watches = {at: GravityWatch(factors.get(at, 1.0)) for at in whole}
        self.judged: float = math.inf
        self.due: float = math.inf
        self._columns = {at: [channels.index(name) for name in sensor_channels(at, "acc")] for at in whole}
        self._width = len(channels)
        self._t0, self._rate_hz, self._length = 0.0, 1.0, 1

    @property
    def faulty(self) -> dict[str, float]:
        """The factors of those that are corrected or refused."""
        return {at: watch.factor for at, watch in self.watches.items() if watch.factor != 1}

    def in_doubt(self, location: str, now: float) -> bool:
        """Whether this one is corrected or withheld at `now`."""
        return location in self.watches and self.watches[location].factors(now + _JUST_S)[-1][1] != 1

    def begin_epoch(self, t0: float, rate_hz: float) -> None:
        self._t0, self._rate_hz, self._length = t0, rate_hz, max(round(SPAN_S * rate_hz), 8)
        if self.watches:
            self.judged, self.due = 0, self._length

    def judge(self, buffer: RingBuffer) -> Iterator[tuple[str, float, GravityCheck]]:
        """Look at each span that has filled up. Gives the location, time and grounds of each new verdict."""
        while buffer.count >= self.due:
            first, stop = int(self.judged), int(self.due)
            self.judged, self.due = stop, stop + self._length
            samples = buffer.read(first, stop)
            mean = (np.einsum("ij->j", samples) / len(samples)).tolist()
            start, end = self._t0 + first / self._rate_hz, self._t0 + (stop - 1) / self._rate_hz
            for at, watch in self.watches.items():
                columns = self._columns[at]
                span = Span(samples.take(columns, axis=1), self._rate_hz, start, end, opens=not first)
                if found := watch.take(span, [mean[column] for column in columns]):
                    yield at, end, found

    def corrected(self, samples: Floats, now: float = math.inf) -> Floats:
        """Rows of all channels, with the corrections that hold at `now`. What is withheld stays as it is."""
        if not any(watch.rulings for watch in self.watches.values()):
            return samples
        factors = np.ones(self._width)
        for at, watch in self.watches.items():
            factors[self._columns[at]] = watch.factors(now + _JUST_S)[-1][1] or 1.0
        return samples * factors

    def ruled(self, piece: Piece, now: float) -> Piece:
        """A piece of this stream, for a window that closes at `now`."""
        scaled = tuple(each for at in self.watches for each in self._scaled(at, piece, now - _JUST_S))
        return replace(piece, scaled=scaled) if scaled else piece

    def _scaled(self, location: str, piece: Piece, now: float) -> list[Scaled]:
        watch, channels = self.watches[location], sensor_channels(location, "acc")
        steps = watch.factors(now)
        if steps == [(-math.inf, 1.0)]:
            # A window may close before the first span is full.
            unfit = watch.proven_at >= now and far_from_gravity(piece.signal(list(channels)).values)
            return [Scaled(channels, 0, len(piece), 0.0)] if unfit else []
        count = len(piece)
        edges = [min(first_index(max(t, piece.t0), piece.t0, piece.rate_hz), count) for t, _ in steps]
        runs = zip(edges, [*edges[1:], count], steps, strict=True)
        scaled = [Scaled(channels, first, stop, factor) for first, stop, (_, factor) in runs if first < stop]
        return scaled if any(each.factor != 1 for each in scaled) else []
