"""The second half of a pipeline: closed windows in, in order; final and retracted events out.

It shares nothing with the live half, so it can run on another thread.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from streamer.core.analysis import Analysis
from streamer.core.events import Event, checked, make_event, plain, window_event
from streamer.core.findings import Finding
from streamer.core.ids import fingerprint_between
from streamer.core.ledger import PendingEvent, match, retraction
from streamer.core.window import PERIOD, SEAM_DOUBT_S, Window, coverage_key

_KEPT_WINDOWS, _KEPT_FINALS = 64, 5000  # for an analysis that needs them, and closes a little later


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

    def fingerprint(self, start: float, end: float) -> bytes:
        """That of the track's samples in this span. An instant has that of the half second before it."""
        pieces, channels = self.window._pieces, self.window.channels
        return (
            fingerprint_between(min(start, end - 0.5), end, pieces, channels) if self.fingerprinted else b""
        )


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

    def run(self, closed: ClosedWindow, skip_because: str | None = None) -> Outcome:
        """Analyse a window, unless there is a reason not to, and settle its provisional events anyway."""
        track = f"{closed.window.analysis}/{closed.window.track}"
        if closed.collected is not None:
            return self._run_periodic(closed, track, skip_because)
        restarts, until, covered = self._covered.get(track, (0, -math.inf, {}))
        covered = dict(covered) if closed.restarts == restarts and closed.window.end > until else {}
        provisional = tuple(pending.corrected for pending in closed.pending)
        window = replace(
            closed.window, finals=self._needed(closed), provisional=provisional, _covered=covered
        )
        failure = skip_because or (None if window._pieces else "it holds no samples")
        findings, failure = ([], failure) if failure else self._analyse(closed.analysis, window, track)
        for finding in findings:
            reach = finding.end + (closed.analysis.tolerance_s if finding.end == finding.start else 0.0)
            covered[coverage_key(finding)] = max(reach, covered.get(coverage_key(finding), reach))
        self._covered[track] = (closed.restarts, window.end, covered)

        supersedes, unconfirmed = match(
            closed.analysis, [*self._undecided.pop(track, ()), *closed.pending], findings
        )
        finals = [_final(closed, finding, ids) for finding, ids in zip(findings, supersedes, strict=True)]
        self._keep_for_collectors(closed, finals, failure)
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
        why = "analysis_failed" if failure else "not_confirmed"
        retracted = [
            retraction(provisional.event, window.decided_at, window.id, why)
            for provisional in unconfirmed
            if provisional.event.end < doubtful
        ]
        files, unsaved = _files(finals, findings)
        return Outcome([*finals, *retracted, _closing_event(closed, failure, unsaved)], files)

    def _run_periodic(self, closed: ClosedWindow, track: str, failure: str | None) -> Outcome:
        """Such a window has no provisional events, and is only announced if it has something to say."""
        taken = (
            event for name in closed.collected or () for event in self._uncollected.pop((track, name), ())
        )
        window = replace(closed.window, finals=_in_order(taken))
        findings, failure = ([], failure) if failure else self._analyse(closed.analysis, window, track)
        finals = [_final(closed, finding) for finding in findings]
        self._keep_for_collectors(closed, finals, failure)
        if not closed.shown or not (findings or failure):
            return Outcome([])
        files, unsaved = _files(finals, findings)
        data = {"state": "opened", "analysis": window.analysis, "track": window.track, "reason": PERIOD}
        opening = window_event(window.subject, window.id, window.start, window.start, window.decided_at, data)
        return Outcome([opening, *finals, _closing_event(closed, failure, unsaved)], files)

    def _keep_for_collectors(self, closed: ClosedWindow, finals: list[Event], failure: str | None) -> None:
        failed = [_closing_event(closed, failure, None)] if failure else []
        for collector in closed.collectors:
            self._uncollected.setdefault((collector, closed.window.id), []).extend(finals + failed)

    def _analyse(self, analysis: Analysis, window: Window, track: str) -> tuple[list[Finding], str | None]:
        """The findings that the window owns, or why there are none."""
        try:
            found, carry = analysis.finalize(window, self.carry.get(track))
            owned = [checked(finding) for finding in found if window.owns(finding)]
            self.carry[track] = plain(carry)
            return sorted(owned, key=lambda finding: (finding.start, finding.key)), None
        except Exception as error:  # a plug-in's fault must not take the subject's other events with it
            return [], f"{type(error).__name__}: {error}"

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


def _final(closed: ClosedWindow, finding: Finding, supersedes: Sequence[str] = ()) -> Event:
    window = closed.window
    return make_event(
        window.subject,
        window.analysis,
        closed.epoch,
        finding,
        "final",
        window.decided_at,
        window.id,
        supersedes,
        closed.fingerprint(finding.start, finding.end),
    )


def _within(events: Sequence[Event], window: Window) -> list[Event]:
    return [event for event in events if window.start - 1e-4 <= event.start <= window.end + 1e-4]


def _files(
    finals: Sequence[Event], findings: Sequence[Finding]
) -> tuple[dict[str, dict[str, bytes]], str | None]:
    """The findings' files by event id, as plain names and bytes, and why any of them could not be had.

    A plug-in's mapping may make them only when asked. That happens here, so that whoever saves them runs
    none of its code, and a file that fails costs no event.
    """
    files: dict[str, dict[str, bytes]] = {}
    failure = None
    for event, finding in zip(finals, findings, strict=True):
        try:
            names = list(finding.files or ())
        except Exception as error:
            names, failure = [], f"{type(error).__name__}: {error}"
        for name in names:
            try:
                files.setdefault(event.id, {})[str(name)] = bytes(memoryview(finding.files[name]))
            except Exception as error:
                failure = f"{name!r}: {type(error).__name__}: {error}"
    return files, failure


def _closing_event(closed: ClosedWindow, failure: str | None, unsaved: str | None) -> Event:
    window = closed.window
    data = {"state": "closed", "analysis": window.analysis, "track": window.track, "reason": window.reason}
    if failure:
        data["message"] = f"{window.analysis} could not analyse a window: {failure}"
    elif unsaved:
        data["message"] = f"{window.analysis} could not make a file: {unsaved}"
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
        closed.fingerprint(window.start, window.end),
    )
