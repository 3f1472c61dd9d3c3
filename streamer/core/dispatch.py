"""From a subject's streams and markers to its lanes, on one time axis."""

import bisect
import math
from collections.abc import Collection, Mapping
from typing import Any

from algorithms.dsp.signal import Floats
from replay.items import Marker
from streamer.core import notices
from streamer.core.analysis import Active, Cue, Finding
from streamer.core.context import SubjectContext
from streamer.core.events import make_event, plain
from streamer.core.ledger import PendingEvent
from streamer.core.planner import Planner
from streamer.core.streams.stream import Stream
from streamer.core.streams.taps import TapFeed
from streamer.core.windows.schedule import Schedule
from streamer.core.windows.track_windows import REACH_S, Resumed, TrackWindows

_MAX_MARKERS = 20_000


class Dispatcher:
    """Nothing runs until the first `plan`, which should know all the streams that start together."""

    def __init__(
        self, desk: SubjectContext, schedule: Mapping[str, Any], last_times: Mapping[str, float]
    ) -> None:
        self.desk = desk
        self.schedule = Schedule(desk.settings.windows, schedule)
        self.planned = False
        self._planner = Planner(desk)
        self._last_time = min(last_times.values(), default=math.inf)
        self._told: set[str] = set()

    @property
    def lanes(self) -> list[TrackWindows]:
        return self._planner.lanes

    def plan(self, streams: Collection[Stream]) -> None:
        """Fit the lanes to the streams that have samples, if any of them is new."""
        ready = [stream for stream in streams if stream.last >= stream.first]
        joining = [stream for stream in ready if stream.unplanned]
        if not joining:
            return
        first = min(stream.first for stream in ready)
        if not self.planned:
            self.planned = True
            self.schedule.begin(first, goes_on=first >= self._last_time)
        for lane in self._planner.plan(ready):
            for edge in self.schedule.edges_from(min(stream.first for stream in lane.streams), lane.mode):
                lane.note(edge.t, edge)
            for _, marker in self.desk.markers:
                _offer(lane, marker)
        for stream in joining:
            if stream.follows > -math.inf:
                self.resume(stream)
            stream.unplanned, stream.follows = False, -math.inf
        for notice in notices.about_plan(self._planner, ready, first):
            if notice.key not in self._told:
                self._told.add(notice.key)
                self.desk.notify(notice)
        for lane in self.lanes:
            for feed in lane.feeds:
                self._pull(lane, feed)
        for lane in self.lanes:
            lane.advance()

    def samples(self, stream: Stream, samples: Floats | None) -> None:
        """The stream has new samples; `samples` are the last of them, if at hand."""
        for lane, feeds in self._planner.routes.get(stream, ()):
            for feed in feeds:
                self._pull(lane, feed, samples if feed.lead is stream else None)
            if stream.last >= lane.due - 1e-4:
                lane.advance()

    def drain(self, stream: Stream) -> None:
        """Run the detectors on this stream's clock to its last sample, whatever their partners have sent."""
        for lane, feeds in self._planner.routes.get(stream, ()):
            for feed in feeds:
                if feed.lead is stream:
                    self._pull(lane, feed, force=True)

    def resume(self, stream: Stream) -> None:
        """The stream's newest epoch follows a gap."""
        epoch = stream.epochs[-1]
        for lane in self._reading(stream):
            lane.note(epoch.t0, Resumed(epoch.t0 - 0.5 / epoch.rate_hz))

    def mark(self, marker: Marker, t: float) -> None:
        """Take a marker, at this time whatever its own."""
        markers, placed = self.desk.markers, Marker(marker.label, t, marker.source)
        at = bisect.bisect_right(markers, t, key=lambda entry: entry[0])
        if marker.t is not None and (t, placed) in markers[max(at - 8, 0) : at]:
            return  # a redelivery
        if len(markers) >= _MAX_MARKERS:
            self.desk.notify(notices.too_many_markers(t if t > -math.inf else 0.0))
            return
        markers.insert(at, (t, placed))
        edges = self.schedule.mark(marker.label, t)
        for lane in self.lanes:
            _offer(lane, placed)
            for edge in edges:
                lane.note(edge.t, edge)
            lane.advance()

    def trim(self, stream: Stream) -> None:
        """Let go of the stream's samples, and the markers, that no window can want any more."""
        unused_until = stream.last - REACH_S
        stream.forget_before(
            min((lane.needed_from() for lane in self._reading(stream)), default=unused_until)
        )
        if markers := self.desk.markers:
            oldest = min((lane.needed_from() for lane in self.lanes), default=unused_until)
            del markers[: bisect.bisect_left(markers, oldest, key=lambda entry: entry[0])]

    def close(self, streams: Collection[Stream], reason: str) -> None:
        for stream in streams:
            self.drain(stream)
        for lane in self.lanes:
            lane.finish(reason)

    def _reading(self, stream: Stream) -> list[TrackWindows]:
        return [lane for lane, _ in self._planner.routes.get(stream, ()) if stream in lane.streams]

    def _pull(
        self, lane: TrackWindows, feed: TapFeed, newest: Floats | None = None, force: bool = False
    ) -> None:
        try:
            for cue in feed.pull(newest, force):
                self._take_cue(lane, feed, cue)
        except Exception as error:  # a plug-in's fault must not take the subject's other events with it
            feed.rest()
            self.desk.notify(notices.detector_failed(feed.lead, lane.analysis, error))

    def _take_cue(self, lane: TrackWindows, feed: TapFeed, cue: Cue) -> None:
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
        elif self.schedule.may_hold(found.start, found.end):
            subject, analysis = self.desk.subject, lane.analysis.name
            event = make_event(subject, analysis, feed.epoch.t0, found, "provisional", decided_at)
            lane.note(decided_at, PendingEvent(event, cue.key), feed.tap.name)
            self.desk.out.append(event)


def _offer(lane: TrackWindows, marker: Marker) -> None:
    if marker.t is not None and marker.t > -math.inf and lane.analysis.on_marker(marker):
        lane.note(marker.t, Active(marker.t, marker.t))
