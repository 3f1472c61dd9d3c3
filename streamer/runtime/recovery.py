"""Picking up after a crash, by replaying the journal's open recordings."""

import json
import logging
from collections import defaultdict

from replay.errors import InputError
from streamer.core.events import Event, decode_event
from streamer.core.ledger import retraction
from streamer.core.live_stage import RESTART, LiveStage
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.processor import Processor
from streamer.runtime.subject import OpenRecording
from streamer.settings.loading import from_tables
from streamer.storage.journal import Journal, OpenedRecording

log = logging.getLogger(__name__)


async def recover(processor: Processor, keeper: JournalWriter) -> None:
    """Afterwards the open windows are as they were, and no event is missing or has been repeated."""
    journal, unfinished = keeper.reader, keeper.reader.open_recordings()
    if not unfinished:
        return
    log.info("resuming %d interrupted recording(s) in %s", len(unfinished), keeper.folder.path)
    last_items = {opened.id: keeper.store.journal.last_item(opened.id) for opened in unfinished}
    emitted, unsettled = _emitted(journal, min(opened.first_event for opened in unfinished))
    latest = {opened.subject: opened.id for opened in unfinished}
    for opened in unfinished:
        seqs = journal.chain(last_items[opened.id])
        recording = await _replay(processor, journal, opened, seqs, emitted[opened.id])
        subject = processor.subjects[opened.subject]
        same_settings = opened.settings == processor.settings_json
        if subject.recording and not (same_settings and latest[opened.subject] == opened.id):
            processor.mark(subject.name, RESTART)
        if not same_settings:
            subject.live = LiveStage(subject.name, processor.settings, subject.live.memory)
        await processor.caught_up()
        # Another version, or samples that a full disk lost, may not bring a provisional event back.
        orphans = [unsettled[event_id] for event_id in sorted(recording.emitted) if event_id in unsettled]
        processor.emit([retraction(event, event.decided_at, None, "restart") for event in orphans], recording)


async def _replay(
    processor: Processor, journal: Journal, opened: OpenedRecording, seqs: list[int], emitted: set[str]
) -> OpenRecording:
    subject = processor.subjects.get(opened.subject) or processor.welcome(opened.subject, over_limit=True)
    if opened.settings != processor.settings_json:
        log.warning("%s: the settings have changed; its open windows close under the old ones", subject.name)
        try:
            subject.live = LiveStage(
                subject.name, from_tables(json.loads(opened.settings)), subject.live.memory
            )
        except InputError as error:
            log.warning("%s: the old settings no longer work (%s); the new ones apply", subject.name, error)
    recording = processor.begin_recording(subject, opened.id)
    recording.emitted = emitted
    for item in journal.items(seqs):
        # A fault may have ended the recording early; its remaining items are still archived.
        if subject.recording is None:
            break
        try:
            if subject.live.admit(item):
                processor.feed(subject, item)
        except InputError as error:  # the limits have been lowered
            processor.refuse(subject.name, f"{subject.name}: {error}")
        if processor.waiting_windows > 4:
            await processor.caught_up()
    return recording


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
