"""A recording's streams on their time axis: chunks and markers in, through the clocks, to the detectors."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from replay.items import Chunk, Marker
from streamer.core import notices
from streamer.core.axis import notices as axis_notices
from streamer.core.axis.by_order import find_shift, marker_time
from streamer.core.axis.time_axis import FAR_OFF_S, TimeAxis
from streamer.core.clock.sample_clock import Bridged, ClockOutput, NewEpoch, Strayed
from streamer.core.context import SubjectContext
from streamer.core.dispatch import Dispatcher
from streamer.core.events import Event
from streamer.core.final_stage import ClosedWindow
from streamer.core.findings import Finding
from streamer.core.ids import fingerprint_of
from streamer.core.settings import CoreSettings
from streamer.core.streams.stream import Stream

_MAX_EARLY_MARKERS = 10_000


class StreamSet:
    """`head` is the time of the newest sample. What is decided goes to `out`, and samples to `on_samples`.

    `memory` is what the last recording left, and `cut` is as for the live stage.
    """

    def __init__(
        self,
        subject: str,
        settings: CoreSettings,
        memory: Mapping[str, Any],
        cut: bool,
        out: list[Event | ClosedWindow],
        on_samples: Callable[[Stream, Floats], None],
    ) -> None:
        self.subject, self._settings, self._cut, self._out = subject, settings, cut, out
        self._on_samples = on_samples
        self.streams: dict[str, Stream] = {}
        self.axis = TimeAxis(subject, settings, self.streams, memory.get("clocks", {}))
        self.last_times: Mapping[str, float] = memory.get("last", {})  # of streams that are to go on
        self._factors: dict[str, Mapping[str, float]] = dict(memory.get("gravity", {}))  # of those streams
        self._deferred: Stream | None = None
        self._deferring = False
        self._changed: dict[str, Chunk] = {}
        self._early: list[Marker] = []
        self._restarts = 0
        self._begin_axis(memory.get("schedule", {}))
        self.dispatcher.inherited.update(memory.get("learnt", {}))

    def _begin_axis(self, schedule: Mapping[str, Any]) -> None:
        self.head = -math.inf
        self.context = SubjectContext(
            self.subject, self._settings, self._cut, self._out, self.streams, self.axis, self._restarts
        )
        self._restarts += 1
        self.dispatcher = Dispatcher(self.context, schedule, self.last_times)

    @property
    def waiting(self) -> bool:
        """Whether anything waits for more input."""
        return (
            self.axis.waiting
            or self._deferred is not None
            or (not self.dispatcher.planned and self.head > -math.inf)
            or any(stream.clock.waiting or stream.invalid_filter.waiting for stream in self.streams.values())
            or any(track.waiting for track in self.dispatcher.tracks)
        )

    @property
    def at_rest(self) -> bool:
        """Whether `close` would close no window."""
        return not (
            self._deferred or self.axis.waiting or any(track.busy for track in self.dispatcher.tracks)
        )

    def gravity_factors(self) -> dict[str, Mapping[str, float]]:
        """By stream, the factors of the accelerometers that are corrected or refused."""
        faulty = ((name, stream.accelerometers.faulty) for name, stream in self.streams.items())
        return {name: factors for name, factors in faulty if factors}

    def defer(self, stream: str | None) -> None:
        """Let the detectors wait for more of this stream, while the next item lasts. Others catch up."""
        # A closing window asks the axis how its streams compare, so it must always close at the same item.
        stream = None if self.axis.has_several else stream
        if self._deferred and stream != self._deferred.name:
            self._catch_up()
        self._deferring = stream is not None

    def move_axis_if_due(self) -> None:
        """Close every window, and start all streams afresh where their clocks now put them."""
        if not (self.streams and (off_s := self.axis.far_off())):
            return
        self._catch_up()
        if abs(off_s) <= FAR_OFF_S and not (self._settings.windows.kind == "auto" and self.at_rest):
            return
        self.close("clock_reset")
        if abs(off_s) > FAR_OFF_S and any(stream.sampled_s > 1 for stream in self.streams.values()):
            self._notify(axis_notices.moved(self.head, off_s))
        oldest = min(self.streams.values(), key=lambda stream: stream.first)
        self.last_times = self.axis.move()
        moved_s = self.last_times.get(oldest.name, 0.0) - oldest.last if oldest.epochs else 0.0
        self.context.tell_of_clocks()
        self._factors = self.gravity_factors()
        self.streams.clear()
        self._begin_axis(self.dispatcher.schedule.unspent(self.head, moved_s))

    def close(self, reason: str) -> None:
        """Take all that waits at its word, and close every window."""
        self._catch_up()
        self.settle(finish=True)
        for stream in self.streams.values():
            self._notify(*stream.unsettled_gravity())
        self._place_early(self.head)
        self.dispatcher.close(self.streams.values(), reason)
        self.context.tell_of_clocks()

    # Samples

    def take_chunk(self, chunk: Chunk) -> None:
        stream = self.streams.get(chunk.stream)
        if stream is None:
            factors = self._factors.pop(chunk.stream, None)
            stream = self.streams[chunk.stream] = Stream(self.subject, chunk, self._settings, factors)
        elif not stream.matches(chunk):
            self._change_layout(stream, chunk)
            return
        elif self._changed:
            self._changed.pop(chunk.stream, None)
        for usable in stream.invalid_filter.take(chunk):
            if usable is None:
                self._notify(notices.invalid_left_out(stream, self._now()))
            else:
                self._take_clock_output(stream, stream.clock.push(usable))
        stream.arrival = chunk.arrival

    def _change_layout(self, stream: Stream, chunk: Chunk) -> None:
        """One odd chunk is a bad message; two alike are a sender that was set up anew."""
        self._catch_up()
        first = self._changed.pop(chunk.stream, None)
        if first is None or first.channels != chunk.channels:
            self._changed[chunk.stream] = chunk
            self._notify(notices.changed(stream, chunk, self._now()))
            return
        self._settle_stream(stream, finish=True)
        self._plan()
        self.dispatcher.drain(stream)
        successor = self.streams[chunk.stream] = Stream(self.subject, chunk, self._settings)
        successor.shift, successor.follows = stream.shift, stream.last
        self.take_chunk(first)
        self.take_chunk(chunk)

    def _take_clock_output(self, stream: Stream, outputs: list[ClockOutput]) -> None:
        for number, output in enumerate(outputs):
            if isinstance(output, np.ndarray):
                if len(output):
                    self._take_samples(stream, output)
            elif isinstance(output, NewEpoch):
                first = next(
                    (rows[0] for rows in outputs[number:] if isinstance(rows, np.ndarray) and len(rows)), None
                )
                self._begin_epoch(stream, output, first)
            elif isinstance(output, Bridged):
                start, end = output.start + stream.shift, output.end + stream.shift
                stream.note_bridged(start, end)
                self._notify(notices.bridged(stream, start, end))
            elif isinstance(output, Strayed):
                self.axis.note_unsure(stream, output.start, output.end, output.seconds)
            else:
                self._notify(notices.unused(stream, output, self._now()))

    def _take_samples(self, stream: Stream, samples: Floats) -> None:
        if stream.invalid_filter.found:
            samples, found = stream.mend(samples)
            self._notify(*found)
        stream.append(samples)
        # Ahead of all that may read these samples.
        due = stream.epochs[-1].buffer.count >= stream.accelerometers.due
        verdicts = list(stream.check_gravity()) if due else None
        self._on_samples(stream, samples)
        if stream.last > self.head:
            self.head = stream.last
        if stream.unplanned and (self.dispatcher.planned or self._all_have_started(stream)):
            self._plan()
        if verdicts:
            self._notify(*verdicts)
        check = stream.epochs[-1].buffer.count >= stream.check_at
        if self._deferring and not check:
            self._deferred = stream
            return
        self._deferred = None
        self.dispatcher.samples(stream, samples)
        if check:
            self._tidy(stream)

    def _catch_up(self) -> None:
        """Run the detectors over what was deferred. Nothing more is, while the item in hand lasts."""
        stream, self._deferred, self._deferring = self._deferred, None, False
        if stream:
            self.dispatcher.samples(stream, None)

    def _all_have_started(self, stream: Stream) -> bool:
        """A stream of several whole sensors need not wait for others, unless windows count from the first."""
        if stream.is_hub and self._settings.windows.kind in ("auto", "markers"):
            return True
        first = min(stream.first for stream in self.streams.values())
        return self.head - first > self._settings.clock.lateness_s

    def _plan(self) -> None:
        self.dispatcher.plan(self.streams.values())

    def _begin_epoch(self, stream: Stream, epoch: NewEpoch, first_sample: Floats | None) -> None:
        self._catch_up()
        if stream.epochs:
            self._plan()
            self.dispatcher.drain(stream)
        others = [other for other in self.streams.values() if other is not stream]
        was, resumes = max(stream.last, stream.follows), bool(stream.epochs)
        shift: float | None = stream.shift
        if epoch.t0 + stream.shift <= was or not self.axis.vouches_for(stream.name):
            shift = find_shift(stream, epoch, others, self._settings.clock.max_skew_s)
        if shift is None:
            self.dispatcher.close(self.streams.values(), "clock_reset")
            self._begin_axis({"started": self.dispatcher.schedule.started})
            stream.forget_time()
            for other in others:
                if other.epochs:
                    del self.streams[other.name]
            shift, resumes = 0.0, False
        t0, moved = epoch.t0 + shift, shift != stream.shift
        stream.shift = shift
        stream.begin_epoch(t0, epoch.rate_hz)
        if first_sample is not None:
            stream.fingerprint = fingerprint_of(first_sample)
        if was == -math.inf:
            was = self.last_times.get(stream.name, was)
        self._notify(*notices.new_epoch(stream, was, moved))
        self._place_early(t0)
        if stream.silent or not resumes:
            stream.silent = False
            self._notify(*stream.greeting())
        if resumes:
            self.dispatcher.resume(stream)
            self.dispatcher.trim(stream)

    def _tidy(self, stream: Stream) -> None:
        """Every few seconds of a stream: check its health, and let go of what no window needs."""
        if stream.silent:
            stream.silent = False
            self._notify(stream.notice("online", stream.last))
        self._notify(*stream.check_health(self.streams.values()), *stream.check_rate())
        if not self.dispatcher.planned:
            return
        for other in self.streams.values():
            if not other.silent and other.trails(stream.last, self._settings.clock.max_skew_s):
                other.silent = True
                self._notify(notices.silent(other))
                stream.unplanned = True  # it may take over that stream's channels
        self.dispatcher.trim(stream)
        held = sum(epoch.buffer.nbytes for other in self.streams.values() for epoch in other.epochs)
        if self._cut and held > self._settings.limits.buffer_mb * 1e6:
            for track in self.dispatcher.tracks:
                track.interrupt("buffer_limit")
            for other in self.streams.values():
                other.forget_before(other.last)

    # Markers

    def mark(self, marker: Marker) -> None:
        if marker.t is None:  # it lies at the newest sample, which may still be in a clock's warm-up
            for stream in list(self.streams.values()):
                if not stream.epochs:
                    self._take_clock_output(stream, stream.clock.settle())
        if self.head == -math.inf and len(self._early) < _MAX_EARLY_MARKERS:
            self._early.append(marker)  # only samples can tell which clock it is on
        else:
            self.dispatcher.mark(marker, self.place(marker, self.head))

    def _place_early(self, first: float) -> None:
        early, self._early = self._early, []
        for marker in early:
            self.dispatcher.mark(marker, self.place(marker, first))

    def place(self, marker: Marker, now: float) -> float:
        """A marker's time on the subject's axis, which stands at `now`."""
        t = None if marker.t is None else marker_time(float(marker.t), now, self.axis.conversions())
        return now if t is None else t

    def settle(self, finish: bool) -> None:
        for stream in list(self.streams.values()):
            if stream.name in self.streams:  # another's clock reset may have dropped it
                self._settle_stream(stream, finish)
        self._plan()

    def _settle_stream(self, stream: Stream, finish: bool) -> None:
        for chunk in stream.invalid_filter.release():
            self._take_clock_output(stream, stream.clock.push(chunk))
        self._take_clock_output(stream, stream.clock.settle(finish))

    def _now(self) -> float:
        return self.head if self.head > -math.inf else 0.0

    def _notify(self, *findings: Finding) -> None:
        self.context.notify(*findings)
