"""Which analyses a subject's sensors allow, and which streams feed them."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence

from streamer.core.analysis import Analysis, Track
from streamer.core.context import SubjectContext
from streamer.core.streams.stream import Stream
from streamer.core.streams.taps import TapFeed
from streamer.core.windows.track_windows import TrackWindows


class Planner:
    """Holds the lanes, each after those it needs. A lane and its detectors last while their sensors do."""

    def __init__(self, desk: SubjectContext) -> None:
        self.lanes: list[TrackWindows] = []
        self.owners: dict[str, Stream] = {}
        self.routes: dict[Stream, list[tuple[TrackWindows, list[TapFeed]]]] = {}
        self._desk = desk

    def plan(self, streams: Iterable[Stream]) -> list[TrackWindows]:
        """Fit the lanes to these streams, and return the new ones."""
        settings = self._desk.settings
        self.owners = _owners(streams, settings.clock.max_skew_s)
        channels = frozenset(self.owners)
        tracks = {analysis.name: _tracks(analysis, channels) for analysis in settings.analyses}
        wanted = set(settings.analysis or tracks)
        for analysis in reversed(settings.analyses):
            if analysis.name in wanted and tracks[analysis.name]:
                wanted.update(analysis.needs)

        old = {(lane.analysis.name, lane.track.key): lane for lane in self.lanes}
        lanes, new = [], []
        for analysis in settings.analyses:
            for track in tracks[analysis.name] if analysis.name in wanted else ():
                lane = old.pop((analysis.name, track.key), None)
                if lane is None:
                    lane = TrackWindows(
                        self._desk, analysis, track, analysis.name in (settings.analysis or tracks)
                    )
                    new.append(lane)
                lane.track = track
                lanes.append(lane)
        for lane in old.values():
            lane.finish("sensors_changed")
        self.lanes = lanes
        self._wire()
        return new

    def unable(self) -> Iterator[Analysis]:
        """The analyses that were asked for by name, but lack their sensors."""
        running = {lane.analysis.name for lane in self.lanes}
        settings = self._desk.settings
        return (a for a in settings.analyses if a.name in settings.analysis and a.name not in running)

    def _wire(self) -> None:
        self.routes = {}
        for lane in self.lanes:
            names = [*lane.track.channels, *(name for tap in lane.track.taps for name in tap.channels)]
            # A stream that has lost its channels stays while its samples may be in an open window.
            former = [stream for stream in lane.streams if stream.last > lane.needed_from()]
            lane.streams = list(dict.fromkeys([*(self.owners[name] for name in names), *former]))
            kept = {(feed.tap, *feed.sources): feed for feed in lane.feeds}
            lane.feeds = [
                kept.get((tap, *(self.owners[name] for name in tap.channels)))
                or TapFeed(lane.analysis, tap, self.owners, self._desk.settings.clock.max_skew_s)
                for tap in lane.track.taps
            ]
            lane.providers = [other for other in self.lanes if other.analysis.name in lane.analysis.needs]
            lane.followers = [other for other in self.lanes if lane.analysis.name in other.analysis.needs]
            for stream in dict.fromkeys(s for source in (lane, *lane.providers) for s in source.streams):
                feeds = [feed for feed in lane.feeds if stream in feed.sources]
                self.routes.setdefault(stream, []).append((lane, feeds))


@functools.lru_cache(256)  # a study's subjects wear the same sensors, and may all come at once
def _tracks(analysis: Analysis, channels: frozenset[str]) -> Sequence[Track]:
    return analysis.tracks(channels)


def _owners(streams: Iterable[Stream], max_skew_s: float) -> dict[str, Stream]:
    """The stream that each channel is read from: the first to have it, until that one falls silent."""
    owners: dict[str, Stream] = {}
    for stream in sorted(streams, key=lambda stream: (stream.first, stream.name)):
        for name in stream.channels if math.isfinite(stream.first) else ():
            owner = owners.setdefault(name, stream)
            if owner.last < max(stream.first, stream.last - max_skew_s):
                owners[name] = stream
    return owners
