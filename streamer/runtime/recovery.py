"""Picking up after a crash, by replaying the journal's open recordings."""

import logging
from collections import defaultdict
from collections.abc import Iterable

from replay.errors import InputError
from replay.items import Item
from streamer.core.events import Event, decode_event
from streamer.core.ledger import retraction
from streamer.core.live_stage import RESTART
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.processor import Processor
from streamer.runtime.subject import LiveSubject
from streamer.settings.stored import resumed
from streamer.storage.journal import Journal

log = logging.getLogger(__name__)


async def recover(processor: Processor, writer: JournalWriter) -> None:
    """Afterwards the open windows are as they were, and no event is missing or has been repeated."""
    journal, unfinished = writer.reader, writer.reader.open_recordings()
    if not unfinished:
        return
    log.info("resuming %d interrupted recording(s) in %s", len(unfinished), writer.folder.path)
    last_items = {opened.id: writer.store.journal.last_item(opened.id) for opened in unfinished}
    emitted, unsettled = _emitted(journal, min(opened.first_event for opened in unfinished))
    latest = {opened.subject: opened.id for opened in unfinished}
    for opened in unfinished:
        subject = processor.subjects.get(opened.subject) or processor.add_subject(opened.subject, True)
        settings, goes_on = resumed(subject.name, opened.settings, processor.settings, trusted=True)
        subject.live.resume_under(settings)
        recording = processor.begin_recording(subject, opened.id)
        recording.emitted = emitted[opened.id]
        await _replay(processor, subject, journal.items(journal.chain(last_items[opened.id])))
        if subject.recording and not (goes_on and latest[opened.subject] == opened.id):
            processor.mark(subject.name, RESTART)
        await processor.caught_up()
        # Another version, or samples that a full disk lost, may not bring a provisional event back.
        orphans = [unsettled[event_id] for event_id in sorted(recording.emitted) if event_id in unsettled]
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


def _emitted(journal: Journal, first: int) -> tuple[dict[int | None, set[str]], dict[str, Event]]:
    """The ids that each recording has emitted, and the provisional events that nothing supersedes."""
    emitted: dict[int | None, set[str]] = defaultdict(set)
    unsettled: dict[str, Event] = {}
    after = first - 1
    while rows := journal.events_after(after, 2000):
        after = rows[-1].seq
        for row in rows:
            event = decode_event(row.json)
            emitted[row.recording].add(event.id)
            if event.status == "provisional":
                unsettled[event.id] = event
            for event_id in event.supersedes:
                unsettled.pop(event_id, None)
    return emitted, unsettled
