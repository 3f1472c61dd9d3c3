"""Picking up after a crash, by replaying the journal's open recordings."""

import json
import logging
from collections.abc import Iterable, Sequence

from replay.errors import InputError
from replay.items import Item
from streamer.core.events import Event, decode_event
from streamer.core.ledger import retraction
from streamer.core.live_stage import RESTART
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.processor import Processor
from streamer.runtime.reported import Reported, ReportedByOtherVersion
from streamer.runtime.subject import LiveSubject
from streamer.settings.stored import resumed
from streamer.storage.folder import product_version
from streamer.storage.journal import Journal, OpenedRecording

log = logging.getLogger(__name__)


async def recover(processor: Processor, writer: JournalWriter) -> None:
    """Afterwards the open windows are as they were, and no event is missing or has been repeated."""
    journal, unfinished = writer.reader, writer.reader.open_recordings()
    if not unfinished:
        return
    log.info("resuming %d interrupted recording(s) in %s", len(unfinished), writer.folder.path)
    last_items = {opened.id: writer.store.journal.last_item(opened.id) for opened in unfinished}
    reported, unsettled = _reported(journal, unfinished)
    latest = {opened.subject: opened for opened in unfinished}
    for opened in unfinished:
        name, last = opened.subject, latest[opened.subject]
        subject = processor.subjects.get(name) or processor.add_subject(name, json.loads(last.settings))
        settings, goes_on = resumed(name, opened.settings, subject.settings, trusted=True)
        subject.live.resume_under(settings)
        recording = processor.begin_recording(subject, opened.id)
        recording.reported = reported[opened.id]
        await _replay(processor, subject, journal.items(journal.chain(last_items[opened.id])))
        goes_on &= last is opened and opened.product_version == product_version()
        if subject.recording and not goes_on:
            processor.mark(subject.name, RESTART)
        await processor.caught_up()
        # Another version, or samples that a full disk lost, may not bring a provisional event back.
        orphans = [
            unsettled[event_id] for event_id in sorted(recording.reported.ids) if event_id in unsettled
        ]
        processor.emit([retraction(event, event.decided_at, None, "restart") for event in orphans], recording)


async def _replay(processor: Processor, subject: LiveSubject, items: Iterable[Item]) -> None:
    for item in items:
        # A fault may have ended the recording early; its remaining items are still archived.
        if subject.recording is None:
            break
        try:
            if subject.driver.admit(item):
                processor.feed(subject, item)
        except InputError as error:  # the limits have been lowered
            processor.refuse(subject.name, f"{subject.name}: {error}")
        if processor.waiting_windows > 4:
            await processor.caught_up()


def _reported(
    journal: Journal, unfinished: Sequence[OpenedRecording]
) -> tuple[dict[int, Reported], dict[str, Event]]:
    """What each recording has reported, and the provisional events that nothing supersedes."""
    reported = {
        opened.id: Reported() if opened.product_version == product_version() else ReportedByOtherVersion()
        for opened in unfinished
    }
    unsettled: dict[str, Event] = {}
    after = min(opened.first_event for opened in unfinished) - 1
    while rows := journal.events_after(after, 2000):
        after = rows[-1].seq
        for row in rows:
            event = decode_event(row.json)
            if row.recording in reported:
                reported[row.recording].note(event)
            if event.status == "provisional":
                unsettled[event.id] = event
            for event_id in event.supersedes:
                unsettled.pop(event_id, None)
    return reported, unsettled
