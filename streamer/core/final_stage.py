"""The second half of a pipeline: closed windows in, in order; final and retracted events out.

It shares nothing with the live half, so it can run on another thread. It keeps all the state, and
leaves the analysis itself to `finalizing.py`.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from streamer.core.analysis import Analysis
from streamer.core.events import Event, window_event
from streamer.core.finalizing import Finalized, Finalizer, WindowJob, finalize, span_fingerprint
from streamer.core.ledger import PendingEvent, match, retraction
from streamer.core.window import PERIOD, SEAM_DOUBT_S, Window, coverage_key

_KEPT_WINDOWS, _KEPT_FINALS = 64, 5000  # for an analysis that needs them, and closes a little later
_EMPTY = Finalized(failure="it holds no samples")


@dataclass(frozen=True, eq=False)
class ClosedWindow:
    """A closed window with the provisional events that it must settle.

    One that is not `shown` runs only for another analysis; a `wanted` one keeps its finals for one.
    `restarts` counts how often the recording's time axis had begun anew. Its finals also wait for a
    periodic window of each of the `collectors`' tracks, which names it among the windows it has `collected`.
    """

    analysis: Analysis
    window: Window
    pending: tuple[PendingEvent, ...]
    epoch: float
    shown: bool = True
    wanted: bool = False
    followed_window: str | None = None
    fingerprinted: bool = True
    restarts: int = 0
    collectors: tuple[str, ...] = ()
    collected: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Outcome:
    """The events that something decided, and the files (by name) that go with some of them (by id)."""

    events: list[Event]
    files: dict[str, dict[str, bytes]] = field(default_factory=dict)


class FinalStage:
    """Analyses closed windows, and supersedes or retracts their provisional events.

    `carry` is what each track's analysis passed on, under "<analysis>/<track>"; JSON can hold it.
    """

    def __init__(self, carry: Mapping[str, Any] | None = None) -> None:
        self.carry: dict[str, Any] = dict(carry or {})
        self._covered: dict[str, tuple[int, float, dict[str, float]]] = {}
        self._undecided: dict[str, list[PendingEvent]] = {}
        self._finals: deque[tuple[Window, list[Event]]] = deque(maxlen=_KEPT_WINDOWS)
        self._uncollected: dict[tuple[str, str], list[Event]] = {}  # by collector and window

    def end_recording(self) -> dict[str, Any]:
        """Forget the recording's windows, and return the carry, which alone outlives it."""
        self._covered.clear()
        self._finals.clear()
        self._uncollected.clear()
        return dict(self.carry)

    def run(self, closed: ClosedWindow, finalizer: Finalizer = finalize) -> Outcome:
        """Have a window analysed, and settle its provisional events even if that fails."""
        track = f"{closed.window.analysis}/{closed.window.track}"
        if closed.collected is not None:
            return self._run_periodic(closed, track, finalizer)
        restarts, until, covered = self._covered.get(track, (0, -math.inf, {}))
        covered = dict(covered) if closed.restarts == restarts and closed.window.end > until else {}
        provisional = tuple(pending.corrected for pending in closed.pending)
        window = replace(
            closed.window, finals=self._needed(closed), provisional=provisional, _covered=covered
        )
        done = self._analyse(closed, window, track, finalizer) if window._pieces else _EMPTY
        for final, key in zip(done.finals, done.keys, strict=True):
            reach = final.end + (closed.analysis.tolerance_s if final.end == final.start else 0.0)
            name = coverage_key(final.type, key)
            covered[name] = max(reach, covered.get(name, reach))
        self._covered[track] = (closed.restarts, window.end, covered)

        pending = [*self._undecided.pop(track, ()), *closed.pending]
        finals, unconfirmed = match(closed.analysis, pending, done.finals, done.keys)
        self._keep_for_collectors(closed, finals, done)
        if closed.wanted:
            self._finals.append((replace(window, _pieces=(), finals=(), markers=(), provisional=()), finals))
            while len(self._finals) > 4 and sum(len(kept) for _, kept in self._finals) > _KEPT_FINALS:
                self._finals.popleft()
        if not closed.shown:
            return Outcome([])
        doubtful = window.end - SEAM_DOUBT_S if window.cut_after else math.inf
        self._undecided[track] = [
            provisional for provisional in unconfirmed if provisional.event.end >= doubtful
        ]
        why = "analysis_failed" if done.failure else "not_confirmed"
        retracted = [
            retraction(provisional.event, window.decided_at, window.id, why)
            for provisional in unconfirmed
            if provisional.event.end < doubtful
        ]
        return Outcome([*finals, *retracted, _closing_event(closed, done)], done.files)

    def _run_periodic(self, closed: ClosedWindow, track: str, finalizer: Finalizer) -> Outcome:
        """Such a window has no provisional events, and is only announced if it has something to say."""
        taken = (
            event for name in closed.collected or () for event in self._uncollected.pop((track, name), ())
        )
        window = replace(closed.window, finals=_in_order(taken))
        done = self._analyse(closed, window, track, finalizer)
        self._keep_for_collectors(closed, done.finals, done)
        if not closed.shown or not (done.finals or done.failure):
            return Outcome([])
        data = {"state": "opened", "analysis": window.analysis, "track": window.track, "reason": PERIOD}
        opening = window_event(window.subject, window.id, window.start, window.start, window.decided_at, data)
        return Outcome([opening, *done.finals, _closing_event(closed, done)], done.files)

    def _keep_for_collectors(self, closed: ClosedWindow, finals: Sequence[Event], done: Finalized) -> None:
        failed = [_closing_event(closed, done)] if done.failure else []
        for collector in closed.collectors:
            self._uncollected.setdefault((collector, closed.window.id), []).extend([*finals, *failed])

    def _analyse(self, closed: ClosedWindow, window: Window, track: str, finalizer: Finalizer) -> Finalized:
        job = WindowJob(window, self.carry.get(track), closed.epoch, closed.fingerprinted, closed.shown)
        done = finalizer(closed.analysis, job)
        if not done.failure:
            self.carry[track] = done.carry
        return done

    def _needed(self, closed: ClosedWindow) -> tuple[Event, ...]:
        window = closed.window
        needed: list[Event] = []
        for source, finals in self._finals if closed.analysis.needs else ():
            if closed.followed_window is not None:
                needed += finals if source.id == closed.followed_window else ()
            elif source.analysis in closed.analysis.needs:
                needed += _within(finals, window)
        return _in_order(needed)


def _in_order(events: Iterable[Event]) -> tuple[Event, ...]:
    """Each once, although windows given by hand may overlap."""
    return tuple(sorted({event.id: event for event in events}.values(), key=lambda e: (e.start, e.id)))


def _within(events: Sequence[Event], window: Window) -> list[Event]:
    return [event for event in events if window.start - 1e-4 <= event.start <= window.end + 1e-4]


def _closing_event(closed: ClosedWindow, done: Finalized) -> Event:
    window = closed.window
    data = {"state": "closed", "analysis": window.analysis, "track": window.track, "reason": window.reason}
    if done.failure:
        data["message"] = f"{window.analysis} could not analyse a window: {done.failure}"
    elif done.unsaved:
        data["message"] = f"{window.analysis} could not make a file: {done.unsaved}"
    elif window.reason == "max_length":
        data["message"] = (
            f"a {window.analysis} window reached windows.max_s and was closed; the next goes on from it"
        )
    return window_event(
        window.subject,
        window.id,
        window.start,
        window.end,
        window.decided_at,
        data,
        span_fingerprint(window, window.start, window.end) if closed.fingerprinted else b"",
    )
