"""What `analyze --out` stores: a folder like that of `run`, which needs no journal."""

import contextlib
import tempfile
import time
from collections.abc import Iterable, Iterator
from itertools import islice

from replay.items import Item
from replay.recording import Recording
from replay.store.writing import store_recording
from streamer.core.final_stage import Outcome
from streamer.settings.loading import Settings
from streamer.settings.stored import deciding, of_recording
from streamer.storage.event_file import EventFile
from streamer.storage.folder import Folder, product_version


def storing(
    folder: Folder, recording: Recording, settings: Settings, cut: bool, steps: Iterable[tuple[Item, Outcome]]
) -> Iterator[tuple[Item, Outcome]]:
    """Pass the steps on. The folder gets the recording and its events only once all have been made."""
    subject, tables, now = recording.subject, of_recording(settings), time.time()
    carry = {**(recording.carry or {}), "cut": cut}
    path = folder.recording(subject, now, len(folder.recordings()) + 1)
    folder.note_run(deciding(settings), now)
    with tempfile.TemporaryFile(dir=folder.path) as lines:
        with store_recording(path, subject, tables, carry, product_version()) as writer:
            writer.spans = {
                stream.name: (stream.start, stream.end, stream.rate_hz) for stream in recording.streams
            }
            for item, outcome in steps:
                writer.add(item)
                lines.writelines(event.to_json() + b"\n" for event in outcome.events)
                for event_id, files in outcome.files.items():
                    folder.attach(subject, event_id, files)
                yield item, outcome
        lines.seek(0)
        with contextlib.closing(EventFile(folder.events)) as events:
            while some := list(islice(lines, 1000)):
                events.append(line[:-1] for line in some)
            events.sync()
