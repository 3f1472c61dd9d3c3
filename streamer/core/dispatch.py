"""From a subject's streams and markers to its tracks, on one time axis."""

import bisect
import math
from collections.abc import Collection, Mapping
from typing import Any

from algorithms.dsp.signal import Floats
from replay.items import Marker
from streamer.core import notices
from streamer.core.context import SubjectContext
from streamer.core.events import checked, make_event
from streamer.core.findings import Active, Cue, Finding
from streamer.core.ledger import PendingEvent
from streamer.core.planner import Planner, retire
from streamer.core.streams.stream import Stream
from streamer.core.streams.taps import TapFeed
from streamer.core.windows.planned_track import REACH_S, PlannedTrack, Resumed
from streamer.core.windows.schedule import Schedule

_MAX_MARKERS = 20_000
_SAME_MOUNTING_S = 1.0  # after a longer gap the sensor may have been put on anew


class Dispatcher:
    """Runs the detectors on new samples, and makes provisional events of what they find.

    Nothing runs until the first `plan`, which should know all the streams that start together.
    """

    def __init__(
        self, context: SubjectContext, schedule: Mapping[str, Any], last_times: Mapping[str, float]
    ) -> None:
        self.context = context
        self.schedule = Schedule(context.settings.windows, schedule)
        self.planned = False
        self._planner = Planner(context)
        self._last_time = min(last_times.values(), default=math.inf)
        self._told: set[str] = set()
        self.inherited: dict[str, list[float]] = {}  # what `learnt` gave for the recording before

    @property
    def tracks(self) -> list[PlannedTrack]:
        return self._planner.tracks

    def learnt(self) -> dict[str, list[float]]:
        """What the detectors pass on if the recording is renewed."""
        feeds = (feed for track in self.tracks for feed in track.feeds)
        return {feed.key: learnt for feed in feeds if (learnt := feed.learnt())}

    def plan(self, streams: Collection[Stream]) -> None:
        """Fit the tracks to the streams that have samples, if any of them is new."""
        ready = [stream for stream in streams if stream.last >= stream.first]
        joining = [stream for stream in ready if stream.unplanned]
        if not joining:
            return
        first = min(stream.first for stream in ready)
        if not self.planned:
            self.planned = True
            self.schedule.begin(first, goes_on=first >= self._last_time)
            if abs(first - self._last_time) > _SAME_MOUNTING_S:
                self.inherited.clear()
        for track in self._planner.plan(ready):
            for edge in self.schedule.edges_from(min(stream.first for stream in track.streams), track.mode):
                track.note(edge.t, edge)
            for _, marker in self.context.markers:
                _offer(track, marker)
        for stream in joining:
            if stream.follows > -math.inf:
                self.resume(stream)
            stream.unplanned, stream.follows = False, -math.inf
        for notice in notices.about_plan(self._planner, ready, first):
            if notice.key not in self._told:
                self._told.add(notice.key)
                self.context.notify(notice)
        for track in self.tracks:
            for feed in track.feeds:
                feed.inherited = self.inherited.pop(feed.key, feed.inherited)
                self._pull(track, feed)
        for track in self.tracks:
            track.advance()

    def samples(self, stream: Stream, samples: Floats | None) -> None:
        """The stream has new samples; `samples` are the last of them, if at hand."""
        for track, feeds in self._planner.routes.get(stream, ()):
            for feed in feeds:
                self._pull(track, feed, samples if feed.lead is stream else None)
            if stream.last >= track.due - 1e-4:
                track.advance()

    def drain(self, stream: Stream) -> None:
        """Run the detectors on this stream's clock to its last sample, whatever their partners have sent."""
        for track, feeds in self._planner.routes.get(stream, ()):
            for feed in feeds:
                if feed.lead is stream:
                    self._pull(track, feed, force=True)

    def resume(self, stream: Stream) -> None:
        """The stream's newest epoch follows a gap."""
        epoch = stream.epochs[-1]
        for track in self._reading(stream):
            track.note(epoch.t0, Resumed(epoch.t0 - 0.5 / epoch.rate_hz))

    def mark(self, marker: Marker, t: float) -> None:
        """Take a marker, at this time whatever its own."""
        markers, placed = self.context.markers, Marker(marker.label, t, marker.source)
        at = bisect.bisect_right(markers, t, key=lambda entry: entry[0])
        if marker.t is not None and (t, placed) in markers[max(at - 8, 0) : at]:
            return  # a redelivery
        if len(markers) >= _MAX_MARKERS:
            self.context.notify(notices.too_many_markers(t if t > -math.inf else 0.0))
            return
        markers.insert(at, (t, placed))
        edges = self.schedule.mark(marker.label, t)
        for track in self.tracks:
            _offer(track, placed)
            for edge in edges:
                track.note(edge.t, edge)
            track.advance()

    def trim(self, stream: Stream) -> None:
        """Let go of the stream's samples, and the markers, that no window can want any more."""
        unused_until = stream.last - REACH_S
        readers = [*self._reading(stream), *(track for track in self.tracks if stream in track.consulted)]
        stream.forget_before(min((track.needed_from() for track in readers), default=unused_until))
        if markers := self.context.markers:
            oldest = min((track.needed_from() for track in self.tracks), default=unused_until)
            del markers[: bisect.bisect_left(markers, oldest, key=lambda entry: entry[0])]

    def close(self, streams: Collection[Stream], reason: str) -> None:
        for stream in streams:
            self.drain(stream)
        retire(self.tracks, reason)

    def _reading(self, stream: Stream) -> list[PlannedTrack]:
        return [track for track, _ in self._planner.routes.get(stream, ()) if stream in track.streams]

    def _pull(
        self, track: PlannedTrack, feed: TapFeed, newest: Floats | None = None, force: bool = False
    ) -> None:
        try:
            for cue in feed.pull(newest, force):
                self._take_cue(track, feed, cue)
        except Exception as error:  # a plug-in's fault must not take the subject's other events with it
            feed.rest()
            self.context.notify(notices.detector_failed(feed.lead, track.analysis, error))

    def _take_cue(self, track: PlannedTrack, feed: TapFeed, cue: Cue) -> None:
        if not isinstance(cue, Finding):
            track.note(float(cue.decided_at), cue, feed.tap.name)
            return
        assert feed.epoch is not None
        found = checked(cue)
        decided_at = found.end if cue.decided_at is None else float(cue.decided_at)
        if not track.shown:
            track.note(decided_at, Active(found.start, decided_at), feed.tap.name)
        elif self.schedule.may_hold(found.start, found.end):
            subject, analysis = self.context.subject, track.analysis.name
            fingerprint = self.context.fingerprint(
                dict.fromkeys(feed.sources), feed.tap.channels, found.start, decided_at
            )
            event = make_event(
                subject, analysis, feed.epoch.t0, found, "provisional", decided_at, fingerprint=fingerprint
            )
            track.note(decided_at, PendingEvent(event, cue.key, feed.lead.name), feed.tap.name)
            self.context.out.append(event)


def _offer(track: PlannedTrack, marker: Marker) -> None:
    if marker.t is not None and marker.t > -math.inf and track.analysis.on_marker(marker):
        track.note(marker.t, Active(marker.t, marker.t))
