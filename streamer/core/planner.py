"""Which analyses a subject's sensors allow, and which streams feed them."""

import functools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence

from streamer.core.analysis import Analysis, Track
from streamer.core.context import SubjectContext
from streamer.core.streams.stream import Stream
from streamer.core.streams.taps import TapFeed
from streamer.core.windows.periodic_windows import PeriodicWindows
from streamer.core.windows.planned_track import PlannedTrack
from streamer.core.windows.track_windows import TrackWindows


class Planner:
    """Holds the tracks, each after those it needs. A track and its detectors last while their sensors do."""

    def __init__(self, context: SubjectContext) -> None:
        self.tracks: list[PlannedTrack] = []
        self.owners: dict[str, Stream] = {}
        self.routes: dict[Stream, list[tuple[PlannedTrack, list[TapFeed]]]] = {}
        self._context = context

    def plan(self, streams: Iterable[Stream]) -> list[PlannedTrack]:
        """Fit the tracks to these streams, and return the new ones."""
        settings = self._context.settings
        self.owners = _owners(streams, settings.clock.max_skew_s)
        channels = frozenset(self.owners)
        automatic = settings.windows.kind == "auto"
        possible = {analysis.name: _tracks(analysis, channels, automatic) for analysis in settings.analyses}
        wanted = set(settings.analysis or possible)
        for analysis in reversed(settings.analyses):
            if analysis.name in wanted and possible[analysis.name]:
                wanted.update(analysis.needs)

        old = {(track.analysis.name, track.sensors.key): track for track in self.tracks}
        tracks: list[PlannedTrack] = []
        new: list[PlannedTrack] = []
        for analysis in settings.analyses:
            shown = analysis.name in (settings.analysis or possible)
            for sensors in possible[analysis.name] if analysis.name in wanted else ():
                track = old.pop((analysis.name, sensors.key), None)
                if track is None:
                    kind = PeriodicWindows if analysis.rule().every_s else TrackWindows
                    new.append(track := kind(self._context, analysis, sensors, shown))
                track.sensors = sensors
                tracks.append(track)
        retire(old.values(), "sensors_changed")
        self.tracks = tracks
        self._wire()
        return new

    def unable(self) -> Iterator[Analysis]:
        """The analyses that were asked for by name, but lack their sensors."""
        running = {track.analysis.name for track in self.tracks}
        settings = self._context.settings
        return (a for a in settings.analyses if a.name in settings.analysis and a.name not in running)

    @property
    def idle(self) -> bool:
        """Whether no analysis runs, except for totals that nobody asked for."""
        asked = self._context.settings.analysis
        return all(track.rule.every_s and not asked for track in self.tracks)

    def _wire(self) -> None:
        self.routes = {}
        for track in self.tracks:
            names = [*track.sensors.channels, *(name for tap in track.sensors.taps for name in tap.channels)]
            # A stream that has lost its channels stays while its samples may be in an open window.
            former = [stream for stream in track.streams if stream.last > track.needed_from()]
            track.streams = list(dict.fromkeys([*(self.owners[name] for name in names), *former]))
            former = [stream for stream in track.consulted if stream.last > track.needed_from()]
            consulted = dict.fromkeys([*(self.owners[name] for name in track.sensors.consulted), *former])
            track.consulted = [stream for stream in consulted if stream not in track.streams]
            kept = {(feed.tap, *feed.sources): feed for feed in track.feeds}
            track.feeds = [
                kept.get((tap, *(self.owners[name] for name in tap.channels)))
                or TapFeed(track.analysis, tap, self.owners, self._context.settings)
                for tap in track.sensors.taps
            ]
            track.providers = [other for other in self.tracks if other.analysis.name in track.analysis.needs]
            track.followers = [other for other in self.tracks if track.analysis.name in other.analysis.needs]
            sources = (track, *track.providers)
            for stream in dict.fromkeys(
                s for source in sources for s in (*source.streams, *source.consulted)
            ):
                feeds = [feed for feed in track.feeds if stream in feed.sources]
                self.routes.setdefault(stream, []).append((track, feeds))


def retire(tracks: Collection[PlannedTrack], reason: str) -> None:
    """Close these tracks' windows for good."""
    for track in tracks:
        track.finish(reason)
    # They refer to each other, and their buffers must not wait for a full collection, which stops everyone.
    for track in tracks:
        track.followers = []


@functools.lru_cache(256)  # a study's subjects wear the same sensors, and may all come at once
def _tracks(analysis: Analysis, channels: frozenset[str], automatic: bool) -> Sequence[Track]:
    return analysis.automatic_tracks(channels) if automatic else analysis.tracks(channels)


def _owners(streams: Iterable[Stream], max_skew_s: float) -> dict[str, Stream]:
    """The stream that each channel is read from: the first to have it, until that one falls silent."""
    owners: dict[str, Stream] = {}
    for stream in sorted(streams, key=lambda stream: (stream.first, stream.name)):
        for name in stream.channels if math.isfinite(stream.first) else ():
            owner = owners.setdefault(name, stream)
            if owner.last < max(stream.first, stream.last - max_skew_s):
                owners[name] = stream
    return owners
