"""The first half of a pipeline: items in; provisional events, notices and closed windows out.

A *recording* lasts from a subject's first item to the marker `end`, or to a control marker that ends it.
Nothing outlives it but `memory`, so replaying a recording's items from that memory repeats it exactly.
"""

import bisect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.signal import Floats
from replay.items import Chunk, Item, Marker
from streamer.core import notices
from streamer.core.admission import Admission
from streamer.core.analysis import Active, Cue, Finding
from streamer.core.axis import find_shift
from streamer.core.clock import Bridged, NewEpoch, Tick
from streamer.core.events import Event, make_event, plain
from streamer.core.final_stage import Job
from streamer.core.lane import REACH_S, Desk, Lane, Resumed
from streamer.core.ledger import Claim
from streamer.core.planner import Planner
from streamer.core.schedule import Schedule
from streamer.core.settings import CoreSettings
from streamer.core.stream import Stream
from streamer.core.taps import TapFeed

END = Marker("end")
IDLE = Marker("idle", control=True)  # nothing has come for a moment: stop waiting for stragglers
SILENCE = Marker("silence", control=True)
SHUTDOWN = Marker("shutdown", control=True)
RENEW = Marker("renew", control=True)  # samples go on, but in a new recording

_MAX_MARKERS = 20_000
_OTHER_CLOCK_S = 86_400.0  # a marker this far from the samples was not stamped by their clock


class LiveStage:
    """Call `admit`, and `feed` what it lets in. With `cut` off, whole and given windows have no maximum."""

    def __init__(
        self, subject: str, settings: CoreSettings, memory: Mapping[str, Any] | None = None, cut: bool = True
    ) -> None:
        self.subject = subject
        self._settings = settings
        self._cut = cut
        self._out: list[Event | Job] = []
        self.on_samples: Callable[[Stream, Floats], None] | None = None
        self.spans: dict[str, tuple[float, float, float]] = {}  # of the last recording: first, last, rate
        self._begin_recording(dict(memory or {}))

    def _begin_recording(self, memory: dict[str, Any]) -> None:
        self.memory = memory
        self.ended = True
        self.streams: dict[str, Stream] = {}
        self._admission = Admission(self._settings.limits, memory.get("recent", {}))
        self._changed: dict[str, Chunk] = {}
        self._end_at: float | None = None
        self._begin_axis(started=memory.get("started", False))

    def _begin_axis(self, started: bool) -> None:
        self.head = -math.inf
        self._origin: float | None = None
        self._desk = Desk(self.subject, self._settings, self._cut, out=self._out)
        self._planner = Planner(self._desk)
        self._schedule = Schedule(self._settings.windows, started)
        self._told: set[str] = set()

    @property
    def lanes(self) -> list[Lane]:
        return self._planner.lanes

    @property
    def markers(self) -> list[tuple[float, Marker]]:
        return self._desk.markers

    @property
    def waiting(self) -> bool:
        """Whether `IDLE` would release anything."""
        return (
            self._end_at is not None
            or (self._origin is None and self.head > -math.inf)
            or any(stream.clock.waiting for stream in self.streams.values())
            or any(lane.waiting for lane in self._planner.lanes)
        )

    @property
    def at_rest(self) -> bool:
        """Whether ending the recording now would close no window and forget no start."""
        return not any(lane.busy for lane in self._planner.lanes)

    def admit(self, item: Item) -> bool:
        """False for a redelivery. Raises InputError for what cannot be used, and then changes nothing."""
        return self._admission.admit(item)

    def feed(self, item: Item) -> list[Event | Job]:
        self.ended = False
        if isinstance(item, Chunk):
            self._take_chunk(item)
            if self._end_at is not None and self.head >= self._end_at:
                self._finish(END)
        else:
            self._take_marker(item)
        out = self._out.copy()
        self._out.clear()
        return out

    # Samples

    def _take_chunk(self, chunk: Chunk) -> None:
        stream = self.streams.get(chunk.stream)
        if stream is None:
            stream = self.streams[chunk.stream] = Stream(chunk, self._settings)
        elif not stream.matches(chunk):
            self._change_layout(stream, chunk)
            return
        elif self._changed:
            self._changed.pop(chunk.stream, None)
        samples = stream.repair.mark(chunk.samples)
        if samples is not chunk.samples:
            chunk = Chunk(
                chunk.stream, chunk.channels, samples, chunk.t0, chunk.rate_hz, chunk.t, chunk.arrival
            )
        self._take_ticks(stream, stream.clock.push(chunk))
        stream.arrival = chunk.arrival

    def _change_layout(self, stream: Stream, chunk: Chunk) -> None:
        """One odd chunk is a bad message; two alike are a sender that was set up anew."""
        first = self._changed.pop(chunk.stream, None)
        if first is None or first.channels != chunk.channels:
            self._changed[chunk.stream] = chunk
            self._notify(notices.changed(stream, chunk, self._now()))
            return
        self._take_ticks(stream, stream.clock.settle(finish=True))
        self._plan()
        self._drain(stream)
        successor = self.streams[chunk.stream] = Stream(chunk, self._settings)
        successor.shift, successor.follows = stream.shift, stream.last
        self._take_chunk(first)
        self._take_chunk(chunk)

    def _take_ticks(self, stream: Stream, ticks: list[Tick]) -> None:
        for tick in ticks:
            if isinstance(tick, np.ndarray):
                if len(tick):
                    self._take_samples(stream, tick)
            elif isinstance(tick, NewEpoch):
                self._begin_epoch(stream, tick)
            elif isinstance(tick, Bridged):
                start, end = tick.start + stream.shift, tick.end + stream.shift
                stream.note_bridged(start, end)
                self._notify(notices.bridged(stream, start, end))
            else:
                self._notify(notices.unused(stream, tick, self._now()))

    def _take_samples(self, stream: Stream, samples: Floats) -> None:
        if stream.repair.needed:
            samples, found = stream.mend(samples)
            self._notify(*found)
        stream.append(samples)
        if self.on_samples:
            self.on_samples(stream, samples)
        if stream.last > self.head:
            self.head = stream.last
        if self._origin is None:
            # Which analyses can run depends on all the streams that start together.
            if self.head - min(s.first for s in self.streams.values()) > self._settings.clock.lateness_s:
                self._plan()
        elif stream.unplanned:
            self._plan()
        for lane, feeds in self._planner.routes.get(stream, ()):
            for feed in feeds:
                self._pull(lane, feed, samples if feed.lead is stream else None)
            if stream.last >= lane.due - 1e-4:
                lane.advance()
        if stream.epochs[-1].buffer.count >= stream.check_at:
            self._tidy(stream)

    def _pull(self, lane: Lane, feed: TapFeed, newest: Floats | None = None, force: bool = False) -> None:
        try:
            for cue in feed.pull(newest, force):
                self._take_cue(lane, feed, cue)
        except Exception as error:  # a plug-in's fault must not take the subject's other events with it
            feed.rest()
            self._notify(notices.detector_failed(feed.lead, lane.analysis, error))

    def _take_cue(self, lane: Lane, feed: TapFeed, cue: Cue) -> None:
        if not isinstance(cue, Finding):
            lane.note(float(cue.decided_at), cue, feed.tap.name)
            return
        assert feed.epoch is not None
        found = Finding(cue.type, float(cue.start), float(cue.end), plain(cue.data), cue.key)
        decided_at = found.end if cue.decided_at is None else float(cue.decided_at)
        if not math.isfinite(found.start + found.end + decided_at):
            raise ValueError("a finding's time is not a number")
        if not lane.shown:
            lane.note(decided_at, Active(found.start, decided_at), feed.tap.name)
        elif self._schedule.may_hold(found.start, found.end):
            event = make_event(
                self.subject, lane.analysis.name, feed.epoch.t0, found, "provisional", decided_at
            )
            lane.note(decided_at, Claim(event, cue.key), feed.tap.name)
            self._out.append(event)

    def _drain(self, stream: Stream) -> None:
        """Run the detectors on this stream's clock to its last sample, whatever their partners have sent."""
        for lane, feeds in self._planner.routes.get(stream, ()):
            for feed in feeds:
                if feed.lead is stream:
                    self._pull(lane, feed, force=True)

    def _begin_epoch(self, stream: Stream, epoch: NewEpoch) -> None:
        if stream.epochs:
            self._plan()
            self._drain(stream)
        others = [other for other in self.streams.values() if other is not stream]
        shift = find_shift(stream, epoch, others, self._settings.clock.max_skew_s)
        was, resumes = stream.last, bool(stream.epochs)
        if shift is None:
            self._close_lanes("clock_reset")
            self._begin_axis(self._schedule.started)
            stream.forget_time()
            for other in others:
                del self.streams[other.name]
            shift, resumes = 0.0, False
        t0, moved = epoch.t0 + shift, shift != stream.shift
        stream.shift = shift
        stream.begin_epoch(t0, epoch.rate_hz)
        if was == -math.inf:
            was = max(stream.follows, self.memory.get("last", {}).get(stream.name, was))
        self._notify(*notices.new_epoch(stream, was, moved))
        if stream.silent or not resumes:
            stream.silent = False
            self._notify(*stream.greeting())
        for lane, _ in self._planner.routes.get(stream, ()) if resumes else ():
            if stream in lane.streams:
                lane.note(t0, Resumed(t0 - 0.5 / epoch.rate_hz))

    def _plan(self) -> None:
        """Fit the lanes to the streams that have samples, if any of them is new."""
        ready = [stream for stream in self.streams.values() if stream.last >= stream.first]
        joining = [stream for stream in ready if stream.unplanned]
        if not joining:
            return
        if self._origin is None:
            self._origin = min(stream.first for stream in ready)
            goes_on = self._origin >= min(self.memory.get("last", {}).values(), default=math.inf)
            self._schedule.begin(self._origin, self.memory.get("origin") if goes_on else None)
        for lane in self._planner.plan(ready):
            for edge in self._schedule.edges_from(min(stream.first for stream in lane.streams), lane.mode):
                lane.note(edge.t, edge)
            for _, marker in self._desk.markers:
                self._offer(lane, marker)
        for stream in joining:
            stream.unplanned = False
            for lane, _ in self._planner.routes.get(stream, ()) if stream.follows > -math.inf else ():
                lane.note(stream.first, Resumed(stream.first - 0.5 / stream.epochs[0].rate_hz))
        for notice in notices.about_plan(self._planner, ready, self._origin):
            if notice.key not in self._told:
                self._told.add(notice.key)
                self._notify(notice)
        for lane in self._planner.lanes:
            for feed in lane.feeds:
                self._pull(lane, feed)
        for lane in self._planner.lanes:
            lane.advance()

    def _tidy(self, stream: Stream) -> None:
        """Every few seconds of a stream: check its health, and let go of what no window needs."""
        if stream.silent:
            stream.silent = False
            self._notify(stream.notice("online", stream.last))
        self._notify(*stream.check_health())
        if self._origin is None:
            return
        skew = self._settings.clock.max_skew_s
        for other in self.streams.values():
            if (
                other.epochs
                and not other.silent
                and other.last < stream.last - max(skew, 3 / other.epochs[-1].rate_hz)
            ):
                other.silent = True
                self._notify(notices.silent(other))
                stream.unplanned = True  # it may take over that stream's channels
        held = sum(epoch.buffer.nbytes for other in self.streams.values() for epoch in other.epochs)
        if self._cut and held > self._settings.limits.buffer_mb * 1e6:
            for lane in self._planner.lanes:
                lane.interrupt("buffer_limit")
        lanes = [lane for lane, _ in self._planner.routes.get(stream, ()) if stream in lane.streams]
        oldest = min((lane.needed_from() for lane in lanes), default=stream.last - REACH_S)
        stream.forget_before(
            stream.last if self._cut and held > self._settings.limits.buffer_mb * 1e6 else oldest
        )
        if markers := self._desk.markers:
            oldest = min((lane.needed_from() for lane in self._planner.lanes), default=oldest)
            del markers[: bisect.bisect_left(markers, oldest, key=lambda entry: entry[0])]

    # Markers

    def _take_marker(self, marker: Marker) -> None:
        if marker.control:
            if marker == IDLE and self._end_at is None:
                self._settle(finish=False)
                for lane in self._planner.lanes:
                    lane.catch_up()
            else:
                self._finish(END if self._end_at is not None else marker)
            return
        t = None if marker.t is None else float(marker.t)
        if t is not None and t > 1e11:  # ms, µs or ns, like the samples' stamps
            t = min(
                (t * scale for scale in (1.0, 1e-3, 1e-6, 1e-9)), key=lambda s: abs(s - max(self.head, 0.0))
            )
        if t is None or (self.streams and _OTHER_CLOCK_S < abs(t - self.head) < math.inf):
            for stream in list(self.streams.values()):
                self._take_ticks(stream, [] if stream.epochs else stream.clock.settle())
            t = self.head
        if marker.label.strip().casefold() == END.label:
            if self.head > -math.inf and t > self.head + self._settings.clock.lateness_s:
                self._end_at = t - self._settings.clock.lateness_s / 2  # it has overtaken its samples
            else:
                self._finish(END)
            return
        stamped, marker, markers = (
            marker.t is not None,
            Marker(marker.label, t, marker.source),
            self._desk.markers,
        )
        at = bisect.bisect_right(markers, t, key=lambda entry: entry[0])
        if stamped and (t, marker) in markers[max(at - 8, 0) : at]:
            return  # a redelivery
        if len(markers) >= _MAX_MARKERS:
            self._notify(notices.too_many_markers(self._now()))
            return
        markers.insert(at, (t, marker))
        edges = self._schedule.mark(marker.label, t)
        for lane in self._planner.lanes:
            self._offer(lane, marker)
            for edge in edges:
                lane.note(edge.t, edge)
            lane.advance()

    @staticmethod
    def _offer(lane: Lane, marker: Marker) -> None:
        if marker.t is not None and marker.t > -math.inf and lane.analysis.on_marker(marker):
            lane.note(marker.t, Active(marker.t, marker.t))

    # The end of a recording

    def _settle(self, finish: bool) -> None:
        for stream in list(self.streams.values()):
            if stream.name in self.streams:
                self._take_ticks(stream, stream.clock.settle(finish))
        self._plan()

    def _close_lanes(self, reason: str) -> None:
        for stream in self.streams.values():
            self._drain(stream)
        for lane in self._planner.lanes:
            lane.finish(reason)

    def _finish(self, marker: Marker) -> None:
        self._settle(finish=True)
        self._close_lanes(marker.label)
        streams = [stream for stream in self.streams.values() if stream.epochs]
        self.spans = {
            stream.name: (stream.first, stream.last, stream.epochs[-1].rate_hz) for stream in streams
        }
        if marker == SILENCE:
            self._notify(*(notices.silent(stream) for stream in streams if not stream.silent))
        if (
            streams
            and self._settings.windows.kind == "markers"
            and not self._schedule.used
            and marker != RENEW
        ):
            self._notify(notices.no_start(self._settings.windows.start_label, self._desk.markers, self.head))
        memory: dict[str, Any] = {}
        if marker.control:
            memory["recent"] = self._admission.recent() if streams else self.memory.get("recent", {})
            memory["last"] = {stream.name: stream.last for stream in streams} or self.memory.get("last", {})
        if marker in (SILENCE, RENEW):  # the session goes on, and so do its windows
            memory["started"] = self._schedule.started
            memory["origin"] = self._schedule.origin if streams else self.memory.get("origin")
        self._begin_recording(memory)

    def _now(self) -> float:
        return self.head if self.head > -math.inf else 0.0

    def _notify(self, *findings: Finding) -> None:
        for finding in findings:
            finding = replace(finding, data=plain(finding.data))
            self._out.append(make_event(self.subject, "", 0.0, finding, "final", finding.end))
