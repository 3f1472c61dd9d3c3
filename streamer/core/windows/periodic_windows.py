"""Windows that follow each other without a break, for an analysis that keeps totals.

They close on a fixed grid of sample time, so chunking cannot change them. Between them they hold every
sample once, and every final of the analyses that theirs needs.
"""

import math
import zlib

from streamer.core.analysis import Analysis, Track
from streamer.core.context import SubjectContext
from streamer.core.final_stage import ClosedWindow
from streamer.core.ids import content_id, fingerprint_between
from streamer.core.piece import Piece
from streamer.core.streams.stream import Stream
from streamer.core.window import PERIOD, SEAM_DOUBT_S, Window
from streamer.core.windows.planned_track import JUST_S, REACH_S, Entry, PlannedTrack


class PeriodicWindows(PlannedTrack):
    """Closes a window at each tick that has something to hand over, and a last one whatever it holds."""

    def __init__(self, context: SubjectContext, analysis: Analysis, sensors: Track, shown: bool) -> None:
        super().__init__(context, analysis, sensors, shown)
        assert self.rule.every_s is not None
        self._every_s = self.rule.every_s
        # Subjects who start together must not all close their windows at one moment.
        self._phase_s = self._every_s * zlib.crc32(context.subject.encode(errors="replace")) / 2**32
        self._closed_until = -math.inf
        self._taken: dict[Stream, float] = {}  # the samples before these times have been in a window
        self._awaited: list[tuple[float, float, str]] = []  # the providers' windows: closing, start and id
        self.due = -math.inf

    def note(self, t: float, entry: Entry, source: str = "") -> None:
        if isinstance(entry, ClosedWindow):
            self._awaited.append((t, entry.window.start, entry.window.id))

    def advance(self) -> None:
        passed = self._passed() + JUST_S
        while (tick := self._next_tick()) <= passed:
            self._close(tick, tick, PERIOD, self._settled_until(tick))
        self.due = self._tick_from(passed)

    def catch_up(self) -> None:
        """The next tick, or the end of the recording, is soon enough."""

    def finish(self, reason: str) -> None:
        self.advance()
        self._close(self._newest(), math.inf, reason, self._newest())

    def interrupt(self, reason: str) -> None:
        self._close(self._newest(), self._newest(), PERIOD, self._settled_until(self._newest()))

    def needed_from(self) -> float:
        return min(self._passed() - REACH_S, *map(self._untaken_from, self.streams))

    def _untaken_from(self, stream: Stream) -> float:
        """The time of the stream's oldest sample that no window has held."""
        piece = next(stream.pieces(self._taken.get(stream, stream.first), stream.last), None)
        return piece.t0 if piece else math.inf

    def _next_tick(self) -> float:
        """The first that has something to hand over, so that a gap of years costs nothing."""
        oldest = min([*map(self._untaken_from, self.streams), *(closing for closing, _, _ in self._awaited)])
        return self._tick_from(max(oldest, self._closed_until + JUST_S)) if oldest < math.inf else oldest

    def _tick_from(self, t: float) -> float:
        tick = self._phase_s + math.ceil((t - self._phase_s) / self._every_s) * self._every_s
        # At an absurd time, the period is lost in rounding.
        return max(tick, t, math.nextafter(self._closed_until, math.inf))

    def _settled_until(self, now: float) -> float:
        """The time before which no final of a provider can start, other than those decided by `now`."""
        starts = [start for closing, start, _ in self._awaited if closing > now]
        for provider in self.providers:
            starts.append(now - REACH_S - provider.rule.before_s)
            starts += [] if provider.open_since is None else [provider.open_since]
        return min(starts) - SEAM_DOUBT_S if starts else now

    def _take_pieces(self, end: float) -> tuple[Piece, ...]:
        pieces: list[Piece] = []
        taken, self._taken = self._taken, {}
        for stream in self.streams:
            since = taken.get(stream, stream.first)
            own = stream.window_pieces(since, end, end)
            self._taken[stream] = own[-1].end + 0.5 / own[-1].rate_hz if own else since
            pieces += own
        return tuple(pieces)

    def _close(self, end: float, decided_by: float, reason: str, settled_until: float) -> None:
        context, channels = self._context, self.sensors.channels
        pieces = self._take_pieces(end)
        collected = tuple(name for closing, _, name in self._awaited if closing <= decided_by)
        self._awaited = [awaited for awaited in self._awaited if awaited[0] > decided_by]
        start = min([end, *(piece.t0 for piece in pieces)])
        fingerprint = fingerprint_between(start, end, pieces, channels) if context.fingerprinted else b""
        watched: dict[str, tuple[str, ...]] = {}
        for provider in self.providers:
            names = (name for feed in provider.feeds if feed.detector for name in feed.tap.channels)
            watched[provider.analysis.name] = (*watched.get(provider.analysis.name, ()), *names)
        window = Window(
            id=content_id(self._name(), start, end, reason, fingerprint=fingerprint),
            subject=context.subject,
            analysis=self.analysis.name,
            track=self.sensors.key,
            start=start,
            end=end,
            decided_at=end,
            mode=self.mode,
            reason=reason,
            channels=channels,
            _pieces=pieces,
            person=context.settings.person,
            asked=self.analysis.name in context.settings.analysis,
            settled_until=settled_until,
            watched=watched,
        )
        epoch = min((piece.epoch for piece in pieces), default=start)
        closed = ClosedWindow(
            self.analysis,
            window,
            (),
            epoch,
            self.shown,
            fingerprinted=context.fingerprinted,
            restarts=context.restarts,
            collectors=tuple(collector.key for collector in self._collectors),
            collected=collected,
        )
        context.out.append(closed)
        self._closed_until = end
        for collector in self._collectors:
            collector.note(end, closed)
