"""The windows of one track of one analysis.

Everything that bears on them (cues, edges, gaps) goes on one timeline, in sample time, and is acted on only
when all of the track's streams have passed it. So neither chunking nor interleaving can change a window.
"""

import bisect
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from streamer.core.analysis import Analysis, Track
from streamer.core.axis.hindsight import Hindsight
from streamer.core.context import SubjectContext
from streamer.core.events import window_event
from streamer.core.final_stage import ClosedWindow
from streamer.core.findings import Active, Close
from streamer.core.ids import content_id
from streamer.core.ledger import PendingEvent, retraction
from streamer.core.piece import Piece
from streamer.core.window import Window
from streamer.core.windows.planned_track import JUST_S, REACH_S, Entry, PlannedTrack, Resumed
from streamer.core.windows.schedule import Edge

_AUTO = 0  # the number of the automatic span; the schedule counts from 1


@dataclass
class _OpenWindow:
    start: float
    cut_at: float
    last_active: float
    id: str
    cut_before: bool = False


class TrackWindows(PlannedTrack):
    """Opens, cuts and closes one track's windows, and holds its provisional events until one closes."""

    def __init__(self, context: SubjectContext, analysis: Analysis, sensors: Track, shown: bool) -> None:
        super().__init__(context, analysis, sensors, shown)
        opens_windows = sensors.taps or analysis.needs or type(analysis).on_marker is not Analysis.on_marker
        if self.mode == "auto" and not opens_windows:
            self.mode = "whole"
        self._max_s = (
            context.settings.windows.max_s if context.cut or self.mode in ("auto", "markers") else math.inf
        )
        self._timeline: list[tuple[float, int, str, int, Entry]] = []
        self._entries = 0
        self._open: dict[int, _OpenWindow] = {}
        # The starts of the user's spans; a gap may have closed their windows.
        self._spans: dict[int, float] = {}
        self._pending: list[PendingEvent] = []
        self._closed_until = -math.inf

    def note(self, t: float, entry: Entry, source: str = "") -> None:
        """Put an entry on the timeline. At one time, cues come before edges, and then `source` decides."""
        self._entries += 1
        rank = 0 if isinstance(entry, Resumed) else 2 if isinstance(entry, Edge | ClosedWindow | Close) else 1
        heapq.heappush(self._timeline, (t, rank, source, self._entries, entry))
        self.due = min(self.due, t)

    def advance(self) -> None:
        self._run_until(self._passed() + JUST_S)

    def catch_up(self) -> None:
        self._run_until(self._reach())

    @property
    def waiting(self) -> bool:
        return self.due <= self._reach()

    @property
    def open_since(self) -> float | None:
        return min((window.start for window in self._open.values()), default=None)

    @property
    def busy(self) -> bool:
        """Whether a window is open, or about to be."""
        return bool(self._open) or any(not isinstance(entry, Edge) for *_, entry in self._timeline)

    def finish(self, reason: str) -> None:
        self.catch_up()
        for _, _, _, _, entry in sorted(self._timeline):
            if isinstance(entry, PendingEvent | ClosedWindow):
                self._act(self._newest(), entry)
        self._timeline.clear()
        self._close_all(self._newest(), reason)
        self._retract_strays(math.inf)
        self.due = math.inf

    def interrupt(self, reason: str) -> None:
        self.catch_up()
        self._close_all(self._newest(), reason)
        self._reopen(self._reach() - JUST_S, reason)

    def needed_from(self) -> float:
        rule = self.rule
        reach = self._max_s if self.mode == "markers" else REACH_S + rule.before_s
        starts = [self._passed() - reach]
        starts += [window.start - rule.seam_s * window.cut_before for window in self._open.values()]
        starts += [
            entry.window.start - rule.seam_s
            for *_, entry in self._timeline
            if isinstance(entry, ClosedWindow)
        ]
        starts += [provider.needed_from() - rule.seam_s for provider in self.providers]
        return min(starts) - rule.lookback_s

    def _reach(self) -> float:
        return self._newest() + self._period() + JUST_S

    def _period(self) -> float:
        return max((1 / stream.epochs[-1].rate_hz for stream in self.streams if stream.epochs), default=0.0)

    # The timeline

    def _run_until(self, limit: float) -> None:
        timeline = self._timeline
        while True:
            deadline, span = self._deadline()
            next_at = timeline[0][0] if timeline else math.inf
            self.due = min(next_at, deadline)
            if self.due > limit:
                return
            if next_at <= deadline:
                self._act(next_at, heapq.heappop(timeline)[-1])
            elif span is None:
                self._retract_strays(self._pending[0].event.decided_at)
            else:
                self._expire(span, deadline)

    def _deadline(self) -> tuple[float, int | None]:
        """When the passing of time alone will next change something, and for which span."""
        if not self._open:
            # A start marker may still be on its way.
            wait = self._context.settings.clock.lateness_s + self.analysis.tolerance_s
            return (self._pending[0].event.decided_at + wait if self._pending else math.inf), None
        seam = max([self.rule.seam_s, *(provider.rule.seam_s for provider in self.providers)])
        deadlines = [(window.cut_at + seam, span) for span, window in self._open.items()]
        if _AUTO in self._open:
            deadlines.append((self._open[_AUTO].last_active + self.rule.idle_s, _AUTO))
        return min(deadlines)

    def _act(self, t: float, entry: Entry) -> None:
        match entry:
            case PendingEvent(event=event):
                self._pending.append(entry)
                self._activate(event.start, t)
            case Active(start=start):
                self._activate(start, t)
            case Close() if _AUTO in self._open:
                self._close(_AUTO, t, t, "activity_ended")
            case Edge(opens=True):
                self._spans[entry.span] = t
                self._begin(entry.span, t, t, entry.reason)
            case Edge(opens=False):
                self._spans.pop(entry.span, None)
                if entry.span in self._open:
                    self._close(entry.span, t, t, entry.reason)
            case Resumed(before=before):
                # An analysis that needs another's finals must not close ahead of it; it sees the gap itself.
                # A window that began after the gap, when another stream came back from it, stays open.
                for span, window in [] if self.analysis.needs else list(self._open.items()):
                    if window.start <= before:
                        self._close(span, before, before, "gap")
                self._reopen(t, "gap")
            case ClosedWindow(window=source):
                followed = _OpenWindow(
                    source.start, math.inf, t, content_id(self._name(), source.id), source.cut_before
                )
                if any(self._pieces(source.start, source.end)):
                    self._announce(followed, t, source.analysis)
                    self._hand_over(followed, source.end, t, source.reason, source.cut_after, source)

    def _activate(self, start: float, now: float) -> None:
        if self.mode != "auto":
            return
        if window := self._open.get(_AUTO):
            window.last_active = max(window.last_active, now)
        else:
            start = max(max(start, now - REACH_S) - self.rule.before_s, self._closed_until)
            self._begin(_AUTO, start, now, "activity")

    def _expire(self, span: int, now: float) -> None:
        window = self._open[span]
        if span == _AUTO and now >= window.last_active + self.rule.idle_s:
            self._close(span, now, now, "idle")
        elif span == _AUTO and window.last_active <= window.cut_at - self.rule.after_s:
            self._close(span, window.cut_at, now, "max_length")
        elif any(self._pieces(window.cut_at, now)):
            self._cut(span, now)
        else:
            self._close(span, now, now, "gap")

    def _reopen(self, t: float, reason: str) -> None:
        self._closed_until = t
        for span in self._spans:
            if span not in self._open:
                self._begin(span, t, t, reason)

    # Opening and closing

    def _begin(self, span: int, start: float, now: float, reason: str, cut_before: bool = False) -> None:
        first = min(stream.first for stream in self.streams)
        start = max(start, first)
        # Counted from the span's start, so that every analysis has its cuts in the same places.
        cut_at = self._spans.get(span, start) + self._max_s
        if cut_at <= start + JUST_S:
            cut_at += (math.floor((start + JUST_S - cut_at) / self._max_s) + 1) * self._max_s
        cut_at = max(cut_at, math.nextafter(start, math.inf))  # at an absurd time, max_s is lost in rounding
        opened_at = max(now, start)
        # A sample earlier, because `catch_up` may open a window just ahead of its newest sample.
        seen = max(opened_at - self._period(), first)
        fingerprint = self._context.fingerprint(self.streams, self.sensors.channels, start - 1.0, seen)
        if fingerprint:  # marked windows that overlap go on together after a gap
            fingerprint += b"%.3f" % self._spans.get(span, start)
        # A span's number tells apart given windows that start together.
        identity = content_id(
            self._name(), start, span if self.mode == "given" else "", fingerprint=fingerprint
        )
        self._open[span] = window = _OpenWindow(start, cut_at, now, identity, cut_before)
        self._announce(window, opened_at, reason)

    def _announce(self, window: _OpenWindow, now: float, reason: str) -> None:
        if self.shown:
            data = {
                "state": "opened",
                "analysis": self.analysis.name,
                "track": self.sensors.key,
                "reason": reason,
            }
            self._context.out.append(
                window_event(self._context.subject, window.id, window.start, window.start, now, data)
            )

    def _cut(self, span: int, now: float) -> None:
        window = self._open.pop(span)
        self._hand_over(window, window.cut_at, now, "max_length", cut_after=True)
        self._begin(span, window.cut_at, now, "max_length", cut_before=True)
        self._open[span].last_active = window.last_active

    def _close_all(self, now: float, reason: str) -> None:
        for span in list(self._open):
            self._close(span, now, now, reason)

    def _close(self, span: int, end: float, now: float, reason: str) -> None:
        window = self._open[span]
        if span == _AUTO and reason != "activity_ended":
            padded = window.last_active + self.rule.after_s
            end = min(end, padded if window.last_active > window.cut_at else min(padded, window.cut_at))
        end = min(end, max((piece.end for piece in self._pieces(window.start, end)), default=window.start))
        while end > self._open[span].cut_at + JUST_S:
            self._cut(span, now)
        window = self._open.pop(span)
        self._hand_over(window, max(end, window.start), max(now, window.start), reason, cut_after=False)

    def _pieces(self, start: float, end: float) -> Iterator[Piece]:
        return (piece for stream in self.streams for piece in stream.pieces(start, end))

    def _hand_over(
        self,
        opened: _OpenWindow,
        end: float,
        now: float,
        reason: str,
        cut_after: bool,
        source: Window | None = None,
    ) -> None:
        rule, context = self.rule, self._context
        first = opened.start - max(rule.lookback_s, rule.seam_s * opened.cut_before)
        last = min(end + rule.seam_s, now) if cut_after else end
        held = [(each, piece) for each in self.streams for piece in each.window_pieces(first, last, now)]
        if not self.analysis.needs:  # what lies before a gap belongs to an earlier window
            held = [(stream, piece) for stream, piece in held if piece.end >= opened.start - JUST_S]
        compared = [stream for track in (self, *self.providers) for stream in track.streams]
        hindsight = Hindsight(context.axis, held, compared)
        pieces, doubts = hindsight.pieces, tuple(hindsight.doubts())
        consulted = [
            (each, piece) for each in self.consulted for piece in each.window_pieces(first, last, now)
        ]
        context.tell_of_clocks()
        marked = context.markers[
            bisect.bisect_left(context.markers, first - JUST_S, key=lambda entry: entry[0]) :
        ]
        window = Window(
            id=opened.id,
            subject=context.subject,
            analysis=self.analysis.name,
            track=self.sensors.key,
            start=opened.start,
            end=end,
            decided_at=now,
            mode=self.mode,
            reason=reason,
            channels=self.sensors.channels,
            markers=tuple(marker for t, marker in marked if t <= last + JUST_S),
            follows=source.analysis if source else None,
            cut_before=opened.cut_before,
            cut_after=cut_after,
            _pieces=pieces + Hindsight(context.axis, consulted, self.consulted).pieces if pieces else (),
            consulted=self.sensors.consulted,
            person=context.settings.person,
            asked=self.analysis.name in context.settings.analysis,
            _doubts=doubts,
        )
        pending = tuple(
            replace(each, moved_s=by) if (by := hindsight.correction(each.stream, each.event.start)) else each
            for each in (() if source else self._take_pending(window))
        )
        epoch = min((piece.epoch for piece in pieces), default=opened.start)
        collectors = self._collectors
        closed = ClosedWindow(
            self.analysis,
            window,
            pending,
            epoch,
            self.shown,
            len(self.followers) > len(collectors),
            source.id if source else None,
            context.fingerprinted,
            context.restarts,
            tuple(collector.key for collector in collectors),
        )
        context.out.append(closed)
        if source is None:
            self._closed_until = end
        for follower in self.followers if self.mode == "auto" else collectors:
            follower.note(now, closed, self._name())

    def _take_pending(self, window: Window) -> tuple[PendingEvent, ...]:
        taken, left = [], []
        for provisional in self._pending:
            event = provisional.event
            if event.decided_at > window.decided_at + 2 * JUST_S:
                left.append(provisional)
            elif self.mode == "auto":
                taken.append(provisional)
            else:
                before = event.end < window.start - self.analysis.tolerance_s
                after = event.start > window.end and not window.cut_after
                (left if before or after else taken).append(provisional)
        self._pending = left
        return tuple(taken)

    def _retract_strays(self, until: float) -> None:
        """Take back the provisional events, decided by `until`, that no window has wanted."""
        while self._pending and self._pending[0].event.decided_at <= until:
            event = self._pending.pop(0).event
            self._context.out.append(retraction(event, event.decided_at, None, "outside_window"))
