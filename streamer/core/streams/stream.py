"""One stream of a subject: its clock, its buffers and its health."""

import math
import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats, first_index, last_index
from algorithms.sensors.channels import group_sensors
from algorithms.sensors.quality import MIN_RATE_HZ, find_faults
from algorithms.sensors.turning import TurningCheck
from replay.items import Chunk
from streamer.core.clock.sample_clock import SampleClock
from streamer.core.clock.stamps import FAST_SENDER
from streamer.core.findings import Finding
from streamer.core.piece import Piece
from streamer.core.settings import CoreSettings
from streamer.core.streams.accelerometers import Accelerometers
from streamer.core.streams.buffer import RingBuffer
from streamer.core.streams.gravity_watch import explain
from streamer.core.streams.invalid_values import InvalidValueFiller, InvalidValueFilter

_FIRST_CHECK_S, _CHECK_S = 2.0, 5.0
_FAULT_LASTS_S = 30.0  # a fault that comes and goes within this long is one fault
_HOLD_S = 0.25
_BLOCK_VALUES = 8192


def same_rate(a: float | None, b: float | None) -> bool:
    """Whether two declared rates agree. An unknown one agrees with any."""
    return a == b or not a or not b or math.isclose(a, b, rel_tol=0.05)


@dataclass(eq=False)
class Epoch:
    """An unbroken run of samples: sample i lies at `t0 + i / rate_hz`."""

    t0: float
    rate_hz: float
    buffer: RingBuffer
    bridged: list[tuple[float, float]] = field(default_factory=list)
    stale: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # NaN for over `_HOLD_S`

    def time(self, index: int) -> float:
        return self.t0 + index / self.rate_hz

    def index_from(self, t: float) -> int:
        return first_index(t, self.t0, self.rate_hz) if t > self.t0 else 0

    def extend(self, spans: list[tuple[float, float]], start: float, end: float) -> None:
        """Add a span of samples, or lengthen the last one if it ends at the sample before."""
        if spans and 0 < start - spans[-1][1] < 1.5 / self.rate_hz:
            start = spans.pop()[0]
        spans.append((start, end))

    def unmeasured(self, start: float, end: float) -> tuple[tuple[str, float, float], ...]:
        """The spells of NaN that samples up to `end` show to be long, each from its first sample."""
        hold_s = round(_HOLD_S * self.rate_hz) / self.rate_hz
        spells = ((name, a, b) for name, spans in self.stale.items() for a, b in spans)
        return tuple((name, a - hold_s, b) for name, a, b in spells if b >= start and a <= end)


class Stream:
    """The channels that one sender stamps together.

    `last` is the time of its newest sample on the subject's axis, which is `shift` off its own. `factors`
    are what gravity has shown of its accelerometers before.
    """

    def __init__(
        self, subject: str, chunk: Chunk, settings: CoreSettings, factors: Mapping[str, float] | None = None
    ) -> None:
        self.name = chunk.stream
        self.channels = chunk.channels
        self.nominal_hz = chunk.rate_hz
        self.clock = SampleClock(settings.clock, chunk.rate_hz, settings.limits.rate_hz)
        self.invalid_filter = InvalidValueFilter(chunk.channels)
        self.invalid_filler = InvalidValueFiller(chunk.channels)
        self.accelerometers = Accelerometers(chunk.channels, factors or {})
        self.epochs: list[Epoch] = []
        self.first = math.inf
        self.last = -math.inf
        self.shift = 0.0
        self.arrival = chunk.arrival
        self.follows = -math.inf  # when the stream that had this name, and other channels, ended
        self.fingerprint = b""  # of the first sample of its newest epoch, for the ids of its notices
        self.silent = False
        self.unplanned = True
        self.check_at = 0
        self._checked = 0
        # Subjects who start together must not all be checked at one moment, which would delay their events.
        self._second_check_s = _CHECK_S * (0.5 + zlib.crc32(subject.encode(errors="replace")) / 2**32)
        self._earlier_s = 0.0
        self._sensors = group_sensors(chunk.channels)
        self._turning = TurningCheck(self._sensors)
        self._faults: dict[tuple[str, str, str], float] = {}
        self._last_invalid = -math.inf
        self._rate_told = False

    @property
    def faults(self) -> list[tuple[str, str, str]]:
        """What is wrong at present: location, kind and state."""
        return [*self._faults, *((at, "acc", "suspect_units") for at in self.accelerometers.faulty)]

    @property
    def is_hub(self) -> bool:
        """Whether it carries several sensors, each with its accelerometer and its gyroscope."""
        acc, gyr = ({at for at, has in self._sensors if has == kind} for kind in ("acc", "gyr"))
        return len(acc) > 1 and acc == gyr

    @property
    def sampled_s(self) -> float:
        """How many seconds of samples it has had."""
        return self._earlier_s + sum(epoch.buffer.count / epoch.rate_hz for epoch in self.epochs[-1:])

    def matches(self, chunk: Chunk) -> bool:
        """Whether a chunk has this stream's channels and rate."""
        if chunk.channels is not self.channels and chunk.channels != self.channels:
            return False
        return same_rate(self.nominal_hz, chunk.rate_hz)

    def trails(self, t: float, allowed_s: float) -> bool:
        """Whether it has had samples, but has fallen far behind `t`."""
        return bool(self.epochs) and self.last < t - max(allowed_s, 3 / self.epochs[-1].rate_hz)

    def begin_epoch(self, t0: float, rate_hz: float) -> None:
        width, self._earlier_s = len(self.channels), self.sampled_s
        self.epochs.append(Epoch(t0, rate_hz, RingBuffer(width, max(_BLOCK_VALUES // width, 16))))
        self.first = min(self.first, t0)
        self.last = t0 - 1 / rate_hz
        self.accelerometers.begin_epoch(t0, rate_hz)
        self._checked, self.check_at = 0, max(round(_FIRST_CHECK_S * rate_hz), 8)

    def forget_time(self) -> None:
        """Start afresh on a time axis that has nothing to do with the last."""
        self.epochs, self._faults, self.unplanned, self.follows = [], {}, True, -math.inf
        self._turning = TurningCheck(self._sensors)
        self.accelerometers = Accelerometers(self.channels, self.accelerometers.faulty)
        self.first, self.last, self.shift, self._last_invalid = math.inf, -math.inf, 0.0, -math.inf

    def append(self, samples: Floats) -> None:
        epoch = self.epochs[-1]
        epoch.buffer.append(samples)
        self.last = epoch.t0 + (epoch.buffer.count - 1) / epoch.rate_hz

    def mend(self, samples: Floats) -> tuple[Floats, list[Finding]]:
        """The next samples without NaN, and a notice for each spell of them that begins here."""
        epoch = self.epochs[-1]
        count, invalid = epoch.buffer.count, np.isnan(samples)
        before = epoch.buffer.read(count - 1, count) if count else np.zeros((1, len(self.channels)))
        notices = []
        for first, stop in runs((invalid & self.invalid_filler.measured).any(axis=1)).tolist():
            start, end = epoch.time(count + first), epoch.time(count + stop - 1)
            if start - self._last_invalid > _FAULT_LASTS_S:
                names = [
                    self.channels[i] for i in np.flatnonzero(invalid[first] & self.invalid_filler.measured)
                ]
                shown = ", ".join(names[:3]) + (" and more" if len(names) > 3 else "")
                message = f"NaN or impossible values in {shown}; the last good values stand in for them"
                notices.append(self.notice("invalid", start, message, channels=names))
            self._last_invalid = end
            if invalid[first].all():
                self.note_bridged(start, end)
        filled, stale = self.invalid_filler.fill(samples, before, round(_HOLD_S * epoch.rate_hz))
        for column in np.flatnonzero(stale.any(axis=0)):
            for first, stop in runs(stale[:, column]).tolist():
                spans = epoch.stale.setdefault(self.channels[column], [])
                epoch.extend(spans, epoch.time(count + first), epoch.time(count + stop - 1))
        return filled, notices

    def note_bridged(self, start: float, end: float) -> None:
        self.epochs[-1].extend(self.epochs[-1].bridged, start, end)

    def notice(self, state: str, t: float, message: str | None = None, **data: Any) -> Finding:
        """A `sensor` finding about this stream."""
        data = {"state": state, "stream": self.name, **data} | ({"message": message} if message else {})
        key = f"{self.name}/{state}/{data.get('location')}/{data.get('kind')}"
        return Finding("sensor", t, t, data, key, decided_at=t)

    def greeting(self) -> Iterator[Finding]:
        """The notices for a stream that has just come, or come back."""
        epoch = self.epochs[-1]
        yield self.notice("online", epoch.t0, channels=self.channels, rate_hz=epoch.rate_hz)
        if epoch.rate_hz < MIN_RATE_HZ and any(kind in ("acc", "gyr") for _, kind in self._sensors):
            message = (
                f"{self.name} is too slow at {epoch.rate_hz:.3g} Hz; movement needs {MIN_RATE_HZ:.0f} Hz"
            )
            yield self.notice("too_slow", epoch.t0, message, rate_hz=epoch.rate_hz)

    def check_health(self, streams: Collection["Stream"]) -> Iterator[Finding]:
        """Look over each stretch that has filled up; the stretches do not depend on the chunks."""
        epoch = self.epochs[-1]
        while epoch.buffer.count >= self.check_at:
            t = epoch.time(self.check_at - 1)
            samples = self.accelerometers.corrected(epoch.buffer.read(self._checked, self.check_at), t)
            small = self._turning.faults(samples, t, epoch.rate_hz, (other._turning for other in streams))
            for location, kind, state, why in (*find_faults(samples, self._sensors), *small):
                if (location, kind, state) not in self._faults:
                    message = f"{location} {kind}: {state.replace('_', ' ')}: {why}"
                    yield self.notice(state, t, message, location=location, kind=kind)
                self._faults[location, kind, state] = t
            for (location, kind, state), seen in list(self._faults.items()):
                if t - seen >= _FAULT_LASTS_S:
                    del self._faults[location, kind, state]
                    ruled = kind == "acc" and self.accelerometers.in_doubt(location, t)
                    if not (ruled or any(fault[:2] == (location, kind) for fault in self._faults)):
                        yield self.notice("ok", t, location=location, kind=kind)
            next_s = _CHECK_S if self._checked else self._second_check_s
            self._checked = self.check_at
            self.check_at += max(round(next_s * epoch.rate_hz), 8)

    def check_gravity(self) -> Iterator[Finding]:
        """Say once that an accelerometer is corrected or refused, and once that it is right again."""
        for location, t, found in self.accelerometers.judge(self.epochs[-1].buffer):
            factor = self.accelerometers.watches[location].factor
            if factor == 1:
                message = f"{location} acc shows gravity at 9.8 m/s² again, and is used as it is sent"
                yield self.notice("ok", t, message, location=location, kind="acc")
                continue
            reason, why = explain(found)
            message = f"{location} acc: suspect units: {why}"
            yield self.notice(
                "suspect_units",
                t,
                message,
                location=location,
                kind="acc",
                reason=reason,
                factor=factor or None,
            )

    def unsettled_gravity(self) -> Iterator[Finding]:
        """At its end: the notice for each accelerometer that is withheld, and still waits for a verdict."""
        for location in (at for at, watch in self.accelerometers.watches.items() if watch.suspended):
            message = (
                f"{location} acc: suspect units: its last samples do not show gravity at 9.8 m/s², and are "
                "too few to tell why, so they are not used. Check its unit, and that it includes gravity"
            )
            data = {"location": location, "kind": "acc", "reason": "no_gravity", "factor": None}
            yield self.notice("suspect_units", self.last, message, **data)

    def check_rate(self) -> Iterator[Finding]:
        """Say once that the declared rate is not the one that the stamps show."""
        measured, declared = self.clock.measured_hz, self.nominal_hz
        if self._rate_told or not (measured and declared) or same_rate(measured, declared):
            return
        self._rate_told = True
        outcome = (
            f"they are counted at {declared:g} Hz, as for a recording that is played at speed. If this is a "
            "live sensor, its times and speeds are wrong until its rate_hz is corrected"
            if measured > FAST_SENDER * self.epochs[-1].rate_hz
            else "the measured rate is used"
        )
        message = f"{self.name} says {declared:g} Hz, but its samples come at {measured:.3g} Hz; {outcome}"
        yield self.notice("wrong_rate", self.last, message, rate_hz=measured, declared_hz=declared)

    def pieces(self, start: float, end: float) -> Iterator[Piece]:
        """What is held of the stretch from `start` to `end`, both included."""
        for epoch in self.epochs:
            first = max(epoch.index_from(start), epoch.buffer.first)
            if blocks := epoch.buffer.views(first, last_index(end, epoch.t0, epoch.rate_hz) + 1):
                bridged = tuple((a, b) for a, b in epoch.bridged if b >= start and a <= end)
                t0, unmeasured = epoch.time(first), epoch.unmeasured(start, end) if epoch.stale else ()
                yield Piece(self.channels, tuple(blocks), epoch.rate_hz, t0, epoch.t0, bridged, unmeasured)

    def window_pieces(self, start: float, end: float, now: float) -> list[Piece]:
        """Those pieces with what gravity has shown by `now`."""
        return [self.accelerometers.ruled(piece, now) for piece in self.pieces(start, end)]

    def forget_before(self, t: float) -> None:
        for watch in self.accelerometers.watches.values():
            watch.forget_before(t)
        while len(self.epochs) > 1 and self.epochs[0].time(self.epochs[0].buffer.count) < t:
            del self.epochs[0]
        for epoch in self.epochs[:1]:
            row = epoch.index_from(min(t, self.last))
            unchecked = int(min(self._checked, self.accelerometers.judged))
            epoch.buffer.forget_before(min(row, unchecked) if len(self.epochs) == 1 else row)
            for spans in (epoch.bridged, *epoch.stale.values()):
                if spans and spans[0][1] < t:
                    spans[:] = [span for span in spans if span[1] >= t]
