"""What one open page is told. It asks for each frame, so a slow page only gets fewer of them."""

import math
import time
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
from streamer.views.web.traces import Traces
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
        self._subject: LiveSubject | None = None
        self._traces = Traces()
        self._version = -1
        self._last: dict[str, Event] = {}

    def frame(self, wanted: str | None) -> dict[str, Any]:
        """The state of the processor, and of one subject."""
        processor, now = self._service.processor, time.time()
        subjects = processor.subjects
        subject = self._unasked() if wanted is None else subjects.get(wanted)
        frame: dict[str, Any] = {
            "problems": problems(self._service),
            "refused": processor.counts["refused"],
            "subject": subject and subject.name,
        }
        if subject is not self._subject:
            self._subject, self._traces, self._version, self._last = subject, Traces(), -1, {}
            self._roster_at = -math.inf
        if time.monotonic() - self._roster_at >= _ROSTER_EVERY_S:
            self._roster_at, silent_s = time.monotonic(), self._settings.web.silent_s
            frame["roster"] = [(name, subject_state(each, now, silent_s)) for name, each in subjects.items()]
        if subject:
            digest = self._digests.of(subject.name)
            frame |= self._present(subject)
            frame["sensors"] = sensor_rows(subject, digest, now, self._settings.web.silent_s)
            if digest.version != self._version:
                self._version = digest.version
                frame["digest"] = self._past(digest)
        return frame

    def _unasked(self) -> LiveSubject | None:
        """Stay with a subject until it has finished and another is sending, as when the next person comes."""
        subjects = self._service.processor.subjects
        shown = self._subject and subjects.get(self._subject.name)
        if shown and (shown.recording or (shown.live.interrupted and shown.quiet_s < 1)):  # or just renewed
            return shown
        sending = (subject for subject in subjects.values() if subject.live.streams)
        return next(sending, None) or shown or next(iter(subjects.values()), None)

    def _present(self, subject: LiveSubject) -> dict[str, Any]:
        live, person = subject.live, subject.settings.person
        tracks = [track for track in live.tracks if track.shown]
        return {
            "head": live.head,  # null in JSON until there is a sample
            "traces": self._traces.read(live),
            "analyses": [track.analysis.name for track in tracks],
            "tracks": [f"{track.analysis.name}/{track.sensors.key}" for track in tracks],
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
            "finals": digest.finals,
            "pending": {kind: len(ids) for kind, ids in digest.pending.items()},
            "last": {kind: _card(event) for kind, event in changed.items()},
            "live": {kind: _card(event) | {"provisional": True} for kind, event in digest.live.items()},
        }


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
