"""What one open page is told. It asks for each frame, so a slow page only gets fewer of them."""

import math
import time
from collections.abc import Iterable
from itertools import chain
from typing import Any

from streamer.analyses.event_types import event_type
from streamer.core.events import Event
from streamer.presentation.doubt import DoubtfulFigures
from streamer.presentation.words import when
from streamer.runtime.service import Service
from streamer.runtime.subject import LiveSubject
from streamer.views.web.digest import Digest, Digests
from streamer.views.web.monitoring import problems
from streamer.views.web.sensors import sensor_rows, subject_state
from streamer.views.web.traces import Traces, drawn_tracks
from streamer.views.wording import describe, with_doubt

_ROSTER_EVERY_S = 1.0
_MOST_MARKERS = 32
_MARKER_LENGTH = 40


class Viewer:
    """A frame leaves out the slow parts that have not changed since the last."""

    def __init__(self, service: Service, digests: Digests) -> None:
        self._service, self._digests = service, digests
        self._settings = service.processor.settings
        self._roster_at = -math.inf
        self._name: str | None = None
        self._subject: LiveSubject | None = None
        self._panels: dict[str, Any] | None = None
        self._traces = Traces()
        self._version = -1
        self._last: dict[str, Event] = {}

    def frame(self, wanted: str | None) -> dict[str, Any]:
        """The state of the processor, and of one subject. Of an `absent` one only the panels are left."""
        processor, summaries, now = self._service.processor, self._service.summaries, time.time()
        name = self._unasked() if wanted is None else wanted
        name = name if name in processor.subjects or name in summaries else None
        subject = None if name is None else processor.subjects.get(name)
        frame: dict[str, Any] = {
            "problems": problems(self._service),
            "refused": processor.counts["refused"],
            "subject": name,
            "absent": name is not None and subject is None,
        }
        if subject is not self._subject or name != self._name:
            self._subject, self._traces, self._version, self._last = subject, Traces(), -1, {}
            self._name, self._panels, self._roster_at = name, None, -math.inf
        if time.monotonic() - self._roster_at >= _ROSTER_EVERY_S:
            self._roster_at = time.monotonic()
            frame["roster"] = self._roster(now)
            if (panels := _panels(summaries.of(name) if name else (), now)) != self._panels:
                frame["panels"] = self._panels = panels
        if subject:
            digest = self._digests.of(subject.name)
            frame |= self._present(subject)
            frame["sensors"] = sensor_rows(subject, digest, now, self._settings.web.silent_s)
            if digest.version != self._version:
                self._version = digest.version
                frame["digest"] = self._past(digest)
        return frame

    def _roster(self, now: float) -> list[tuple[str, str]]:
        subjects, silent_s = self._service.processor.subjects, self._settings.web.silent_s
        held = [(name, subject_state(subject, now, silent_s)) for name, subject in subjects.items()]
        return held + [(name, "absent") for name in self._service.summaries.subjects if name not in subjects]

    def _unasked(self) -> str | None:
        """Stay with a subject until it has finished and another is sending, as when the next person comes."""
        subjects, summaries = self._service.processor.subjects, self._service.summaries
        shown = subjects.get(self._name) if self._name else None
        if shown and (shown.recording or (shown.live.interrupted and shown.quiet_s < 1)):  # or just renewed
            return shown.name
        sending = (name for name, subject in subjects.items() if subject.live.streams)
        staying = self._name if shown or self._name in summaries else None
        return next(sending, None) or staying or next(chain(subjects, summaries.subjects), None)

    def _present(self, subject: LiveSubject) -> dict[str, Any]:
        live, person = subject.live, subject.settings.person
        tracks = drawn_tracks(live)
        return {
            "head": live.head,  # null in JSON until there is a sample
            "traces": self._traces.read(live),
            "analyses": [track.analysis.name for track in tracks],
            "tracks": [track.key for track in tracks],
            "has_height": bool(person.height_m or person.sensor_height_m),
            "windows": [(track.analysis.name, t) for track in tracks if (t := track.open_since) is not None],
            "markers": [(t, marker.label[:_MARKER_LENGTH]) for t, marker in live.markers[-_MOST_MARKERS:]],
        }

    def _past(self, digest: Digest) -> dict[str, Any]:
        changed = {kind: event for kind, event in digest.last.items() if self._last.get(kind) is not event}
        self._last |= changed
        return {
            "marks": list(digest.marks.values()),
            "rows": [_row(event) for event in sorted(digest.rows.values(), key=lambda row: row.end)[::-1]],
            "since": digest.began,
            "finals": digest.finals,
            "pending": {kind: len(ids) for kind, ids in digest.pending.items()},
            "last": {kind: _card(event) for kind, event in changed.items()},
            "live": {kind: _card(event) | {"provisional": True} for kind, event in digest.live.items()},
        }


def _panels(events: Iterable[Event], now: float) -> dict[str, Any]:
    return {event.type: panel(event, now) for event in events if (panel := event_type(event.type).panel)}


def _card(event: Event) -> dict[str, Any]:
    doubtful = DoubtfulFigures.of(event.data)
    return {"at": when(event.end), "doubt": doubtful.as_sentence() if doubtful else None, **event.data}


def _row(event: Event) -> dict[str, str]:
    if event.type == "marker":
        status, text = "marker", event.data["label"]
    elif message := event.data.get("message"):
        status, text = "notice", str(message)
    elif short := event_type(event.type).row:
        status, text = event.status, with_doubt(short(event), event)
    elif event.status == "retracted":
        status, text = event.status, f"{event.type}, {event.data.get('reason')}".replace("_", " ")
    else:
        status, text = event.status, describe(event).replace("_", " ")
    return {"type": event.type, "status": status, "at": when(event.end), "text": text}
