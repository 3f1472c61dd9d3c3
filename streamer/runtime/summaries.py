"""Each subject's newest periodic events, such as a date's totals, kept beyond a silence and a restart."""

import logging
import time
from collections.abc import Iterator

import msgspec

from streamer.analyses.event_types import event_type
from streamer.core.events import Event
from streamer.core.hooks import PERIOD_LENGTH
from streamer.runtime.processor import Processor
from streamer.storage.journal import EventRow

log = logging.getLogger(__name__)

KEEP_S = 30 * 86_400.0  # so that someone who has left is not shown for ever
_KEY = "summaries.1/"  # in the journal, before the subject's name; the number is the version of the value


class _KeptEvents(msgspec.Struct):
    """The newest event of each periodic type. `at` is when the last of them came, by the machine's clock."""

    at: float
    events: dict[str, Event]


class Summaries:
    """They are committed with the events, so a start reads one row for each subject and no history."""

    def __init__(self, processor: Processor) -> None:
        self._writer, self._most = processor.writer, processor.settings.limits.subjects
        self._kept = dict(sorted(self._stored(), key=lambda item: item[1].at))  # the oldest first
        self._trim()
        processor.listeners.append(self._on_events)

    def __contains__(self, subject: object) -> bool:
        return subject in self._kept

    @property
    def subjects(self) -> Iterator[str]:
        """The most recently heard first."""
        return reversed(self._kept)

    def of(self, subject: str) -> list[Event]:
        return list(self._kept[subject].events.values()) if subject in self._kept else []

    def all(self) -> list[Event]:
        return [event for kept in self._kept.values() for event in kept.events.values()]

    def _stored(self) -> Iterator[tuple[str, _KeptEvents]]:
        for subject, text in (self._writer.reader.meta_under(_KEY) if self._writer else {}).items():
            try:
                yield subject, msgspec.json.decode(text, type=_KeptEvents)
            except msgspec.DecodeError as error:
                log.warning("%s: the stored totals are unreadable (%s); the next will do", subject, error)

    def _on_events(self, events: list[tuple[Event, EventRow]]) -> None:
        for event, _ in events:
            # The first test spares a run that has no such events from loading every analysis.
            if PERIOD_LENGTH in event.data and event_type(event.type).stands_until(event) is not None:
                before = self._kept.pop(event.subject, None)
                newest = (before.events if before else {}) | {event.type: event}
                self._kept[event.subject] = kept = _KeptEvents(time.time(), newest)
                self._store(event.subject, kept)
                self._trim()

    def _trim(self) -> None:
        while self._kept:
            subject, oldest = next(iter(self._kept.items()))
            if len(self._kept) <= self._most and oldest.at > time.time() - KEEP_S:
                return
            del self._kept[subject]
            self._store(subject, None)

    def _store(self, subject: str, kept: _KeptEvents | None) -> None:
        if self._writer:
            self._writer.set_meta(_KEY + subject, msgspec.to_builtins(kept))
