"""The first half of a pipeline: items in; provisional events, notices and closed windows out.

A *recording* lasts from a subject's first item to the marker `end`, or to a control marker that ends it.
Nothing outlives it but `memory`, so replaying a recording's items from that memory repeats it exactly.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from algorithms.dsp.signal import Floats
from replay.items import Chunk, Item, Marker
from streamer.core import notices
from streamer.core.axis import notices as axis_notices
from streamer.core.axis.by_order import find_shift, marker_time
from streamer.core.axis.reading import ClockReading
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
from streamer.core.validation import InputValidator
from streamer.core.windows.track_windows import TrackWindows

END = Marker("end")
IDLE = Marker("idle", control=True)  # nothing has come for a moment: stop waiting for stragglers
SILENCE = Marker("silence", control=True)
SHUTDOWN = Marker("shutdown", control=True)
RENEW = Marker("renew", control=True)  # samples go on, but in a new recording
RESTART = Marker("restart", control=True)  # the processor has come back with other settings
_FAULT = Marker("fault", control=True)

_MAX_EARLY_MARKERS = 10_000


class LiveStage:
    """One subject's clocks, buffers, detectors and windows.

    Call `admit`, and `feed` what it lets in. With `cut` off, whole and given windows have no maximum.
    """

    def __init__(
        self, subject: str, settings: CoreSettings, memory: Mapping[str, Any] | None = None, cut: bool = True
    ) -> None:
        self.subject = subject
        self._usual_settings = settings
        self._cut = cut
        self._out: list[Event | ClosedWindow] = []
        self.on_samples: Callable[[Stream, Floats], None] | None = None
        self.spans: dict[str, tuple[float, float, float]] = {}  # of the last recording: first, last, rate
        self.last_clocks: dict[str, ClockReading] = {}  # at its end
        self._begin_recording(dict(memory or {}))

    def resume_under(self, settings: CoreSettings) -> None:
        """The next recording began earlier, under these settings. Those after it have the usual ones."""
        self._begin_recording(self.memory, settings)

    def _begin_recording(self, memory: dict[str, Any], settings: CoreSettings | None = None) -> None:
        self._settings = settings or self._usual_settings
        self.memory = memory
        self.ended = True
        self.streams: dict[str, Stream] = {}
        self._validator = InputValidator(self._settings.limits, memory.get("recent", {}))
        self._changed: dict[str, Chunk] = {}
        self._end_at: float | None = None
        self._deferred: Stream | None = None
        self._deferring = False
        self._early: list[Marker] = []
        self._axis = TimeAxis(self.subject, self._settings, self.streams, memory.get("clocks", {}))
        self._last_times: Mapping[str, float] = memory.get("last", {})
        self._begin_axis(memory.get("schedule", {}))

    def _begin_axis(self, schedule: Mapping[str, Any]) -> None:
        self.head = -math.inf
        self._context = SubjectContext(
            self.subject, self._settings, self._cut, self._out, self.streams, self._axis
        )
        self._dispatcher = Dispatcher(self._context, schedule, self._last_times)

    def clocks(self) -> dict[str, ClockReading]:
        return dict(self._axis.readings())

    @property
    def tracks(self) -> list[TrackWindows]:
        return self._dispatcher.tracks

    @property
    def markers(self) -> list[tuple[float, Marker]]:
        return self._context.markers

    @property
    def interrupted(self) -> bool:
        """Whether the last recording was ended by us, and not by its sender's `end`."""
        return "last" in self.memory

    @property
    def waiting(self) -> bool:
        """Whether `IDLE` would release anything."""
        return (
            self._end_at is not None
            or self._axis.waiting
            or self._deferred is not None
            or (not self._dispatcher.planned and self.head > -math.inf)
            or any(stream.clock.waiting or stream.invalid_filter.waiting for stream in self.streams.values())
            or any(track.waiting for track in self.tracks)
        )

    @property
    def at_rest(self) -> bool:
        """Whether ending the recording now would close no window."""
        return (
            self._deferred is None and not self._axis.waiting and not any(track.busy for track in self.tracks)
        )

    def notice(self, finding: Finding) -> Event:
        """The event for a notice that comes from outside the core."""
        return self._context.notice(finding)

    def admit(self, item: Item) -> bool:
        """False for a redelivery. Raises InputError for what cannot be used, and then changes nothing."""
        return self._validator.admit(item)

    def feed(self, item: Item | None, defer: bool = False) -> list[Event | ClosedWindow]:
        """With `defer`, the detectors may wait for more of this stream: one long run costs less than many.

        No event changes by that. None, or any item that is not deferred, makes them catch up.
        """
        # A closing window asks the axis how its streams compare, so it must close at the same item.
        defer = defer and isinstance(item, Chunk) and not self._axis.has_several
        if self._deferred and not (defer and isinstance(item, Chunk) and item.stream == self._deferred.name):
            self._catch_up()
        if item is not None:
            self.ended, self._deferring = False, defer
            for ready in self._through_axis(item):
                self._take_chunk(ready) if isinstance(ready, Chunk) else self._take_marker(ready)
            if self._axis.notices:
                self._context.tell_of_clocks()
            if isinstance(item, Chunk) and self._end_at is not None and self.head >= self._end_at:
                self._finish(END)
        out = self._out.copy()
        self._out.clear()
        return out

    def start_afresh(self) -> list[Event | ClosedWindow]:
        """After `feed` has raised: end the recording, saving what can be saved."""
        try:
            return self.feed(_FAULT)
        except Exception:
            self._out.clear()
            self._begin_recording({})
            return []

    # The time axis

    def _through_axis(self, item: Item) -> list[Item]:
        last = isinstance(item, Marker) and (item.control or _ends(item))
        self._axis.take(item, last)
        if self.streams and (item == IDLE or not last) and (off_s := self._axis.far_off()):
            self._catch_up()
            if abs(off_s) > FAR_OFF_S or (self._settings.windows.kind == "auto" and self.at_rest):
                self._move_axis(off_s)
        return self._axis.release()

    def _move_axis(self, off_s: float) -> None:
        """Close every window, and start all streams afresh where their clocks now put them."""
        self._settle(finish=True)
        self._dispatcher.close(self.streams.values(), "clock_reset")
        self._context.tell_of_clocks()
        if abs(off_s) > FAR_OFF_S and any(stream.sampled_s > 1 for stream in self.streams.values()):
            self._notify(axis_notices.moved(self.head, off_s))
        self._last_times = self._axis.move()
        self.streams.clear()
        self._begin_axis({"started": self._dispatcher.schedule.started})

    # Samples

    def _take_chunk(self, chunk: Chunk) -> None:
        stream = self.streams.get(chunk.stream)
        if stream is None:
            stream = self.streams[chunk.stream] = Stream(self.subject, chunk, self._settings)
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
        self._dispatcher.drain(stream)
        successor = self.streams[chunk.stream] = Stream(self.subject, chunk, self._settings)
        successor.shift, successor.follows = stream.shift, stream.last
        self._take_chunk(first)
        self._take_chunk(chunk)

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
                self._axis.note_unsure(stream, output.start, output.end, output.seconds)
            else:
                self._notify(notices.unused(stream, output, self._now()))

    def _take_samples(self, stream: Stream, samples: Floats) -> None:
        if stream.invalid_filter.found:
            samples, found = stream.mend(samples)
            self._notify(*found)
        stream.append(samples)
        if self.on_samples:
            self.on_samples(stream, samples)
        if stream.last > self.head:
            self.head = stream.last
        if stream.unplanned and (self._dispatcher.planned or self._all_have_started(stream)):
            self._plan()
        check = stream.epochs[-1].buffer.count >= stream.check_at
        if self._deferring and not check:
            self._deferred = stream
            return
        self._deferred = None
        self._dispatcher.samples(stream, samples)
        if check:
            self._tidy(stream)

    def _catch_up(self) -> None:
        """Run the detectors over what was deferred. Nothing more is, while the item in hand lasts."""
        stream, self._deferred, self._deferring = self._deferred, None, False
        if stream:
            self._dispatcher.samples(stream, None)

    def _all_have_started(self, stream: Stream) -> bool:
        """A stream of several whole sensors need not wait for others, unless windows count from the first."""
        if stream.is_hub and self._settings.windows.kind in ("auto", "markers"):
            return True
        first = min(stream.first for stream in self.streams.values())
        return self.head - first > self._settings.clock.lateness_s

    def _plan(self) -> None:
        self._dispatcher.plan(self.streams.values())

    def _begin_epoch(self, stream: Stream, epoch: NewEpoch, first_sample: Floats | None) -> None:
        self._catch_up()
        if stream.epochs:
            self._plan()
            self._dispatcher.drain(stream)
        others = [other for other in self.streams.values() if other is not stream]
        was, resumes = max(stream.last, stream.follows), bool(stream.epochs)
        shift: float | None = stream.shift
        if epoch.t0 + stream.shift <= was or not self._axis.vouches_for(stream.name):
            shift = find_shift(stream, epoch, others, self._settings.clock.max_skew_s)
        if shift is None:
            self._dispatcher.close(self.streams.values(), "clock_reset")
            self._begin_axis({"started": self._dispatcher.schedule.started})
            stream.forget_time()
            for other in others:
                if other.epochs:
                    del self.streams[other.name]
            shift, resumes = 0.0, False
        t0, moved = epoch.t0 + shift, shift != stream.shift
        stream.shift = shift
        stream.begin_epoch(t0, epoch.rate_hz)
        if first_sample is not None:
            stream.fingerprint = fingerprint_of(first_sample.tolist())
        if was == -math.inf:
            was = self._last_times.get(stream.name, was)
        self._notify(*notices.new_epoch(stream, was, moved))
        self._place_early(t0)
        if stream.silent or not resumes:
            stream.silent = False
            self._notify(*stream.greeting())
        if resumes:
            self._dispatcher.resume(stream)
            self._dispatcher.trim(stream)

    def _tidy(self, stream: Stream) -> None:
        """Every few seconds of a stream: check its health, and let go of what no window needs."""
        if stream.silent:
            stream.silent = False
            self._notify(stream.notice("online", stream.last))
        self._notify(*stream.check_health(self.streams.values()), *stream.check_rate())
        if not self._dispatcher.planned:
            return
        for other in self.streams.values():
            if not other.silent and other.trails(stream.last, self._settings.clock.max_skew_s):
                other.silent = True
                self._notify(notices.silent(other))
                stream.unplanned = True  # it may take over that stream's channels
        self._dispatcher.trim(stream)
        held = sum(epoch.buffer.nbytes for other in self.streams.values() for epoch in other.epochs)
        if self._cut and held > self._settings.limits.buffer_mb * 1e6:
            for track in self.tracks:
                track.interrupt("buffer_limit")
            for other in self.streams.values():
                other.forget_before(other.last)

    # Markers

    def _take_marker(self, marker: Marker) -> None:
        if marker == IDLE and self._end_at is None:
            self._settle(finish=False)
            for track in self.tracks:
                track.catch_up()
        elif marker.control:
            self._finish(marker if self._end_at is None else END)
        elif not _ends(marker):
            self._mark(marker)
        elif (t := self._place(marker, self.head)) > self.head + self._settings.clock.lateness_s > -math.inf:
            self._end_at = t - self._settings.clock.lateness_s / 2  # it has overtaken its samples
        else:
            self._finish(END)

    def _mark(self, marker: Marker) -> None:
        if marker.t is None:  # it lies at the newest sample, which may still be in a clock's warm-up
            for stream in list(self.streams.values()):
                if not stream.epochs:
                    self._take_clock_output(stream, stream.clock.settle())
        if self.head == -math.inf and len(self._early) < _MAX_EARLY_MARKERS:
            self._early.append(marker)  # only samples can tell which clock it is on
        else:
            self._dispatcher.mark(marker, self._place(marker, self.head))

    def _place_early(self, first: float) -> None:
        early, self._early = self._early, []
        for marker in early:
            self._dispatcher.mark(marker, self._place(marker, first))

    def _place(self, marker: Marker, now: float) -> float:
        """A marker's time on the subject's axis, which stands at `now`."""
        t = None if marker.t is None else marker_time(float(marker.t), now, self._axis.conversions())
        return now if t is None else t

    # The end of a recording

    def _settle(self, finish: bool) -> None:
        for stream in list(self.streams.values()):
            if stream.name in self.streams:  # another's clock reset may have dropped it
                self._settle_stream(stream, finish)
        self._plan()

    def _settle_stream(self, stream: Stream, finish: bool) -> None:
        for chunk in stream.invalid_filter.release():
            self._take_clock_output(stream, stream.clock.push(chunk))
        self._take_clock_output(stream, stream.clock.settle(finish))

    def _finish(self, marker: Marker) -> None:
        self._catch_up()
        self._settle(finish=True)
        self._place_early(self.head)
        self._dispatcher.close(self.streams.values(), marker.label)
        streams = [stream for stream in self.streams.values() if stream.epochs]
        self.spans = {
            stream.name: (stream.first, stream.last, stream.epochs[-1].rate_hz) for stream in streams
        }
        self.last_clocks = self.clocks()
        self._context.tell_of_clocks()
        if marker == SILENCE:
            self._notify(*(notices.silent(stream) for stream in streams if not stream.silent))
        if (
            streams
            and self._settings.windows.kind == "markers"
            and not self._dispatcher.schedule.used
            and marker != RENEW
        ):
            self._notify(
                notices.no_start(self._settings.windows.start_label, self._context.markers, self.head)
            )
        memory: dict[str, Any] = {"recent": self._validator.recent()}
        if clocks := self._axis.memory(goes_on=marker.control):
            memory["clocks"] = clocks
        if marker.control:
            memory["last"] = {stream.name: stream.last for stream in streams} or self._last_times
        if marker in (SILENCE, RENEW):  # the session goes on, and so do its windows
            memory["schedule"] = self._dispatcher.schedule.unspent(self.head)
        self._begin_recording(memory)

    def _now(self) -> float:
        return self.head if self.head > -math.inf else 0.0

    def _notify(self, *findings: Finding) -> None:
        self._context.notify(*findings)


def _ends(marker: Marker) -> bool:
    return marker.label.strip().casefold() == END.label
