"""What `analyze --out` stores: a folder like that of `run`, which needs no journal."""

import contextlib
import tempfile
import time
from collections.abc import Iterable, Mapping
from itertools import count, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from replay.items import Item
from replay.recording import Recording
from replay.store.atomic import PARTIAL, written_whole
from streamer.core.final_stage import Outcome
from streamer.settings.loading import Settings
from streamer.settings.stored import of_recording
from streamer.storage.event_file import EventFile
from streamer.storage.folder import Folder, product_version, safe_name

Steps = Iterable[tuple[Item, Outcome]]


class Destination(NamedTuple):
    """Where to store a recording: the output folder, and the file in it."""

    folder: Path
    file: Path


def storing(
    destination: Destination, recording: Recording, settings: Settings, cut: bool, steps: Steps
) -> Steps:
    """Pass the steps on, and store their items and files. The recording appears once all have been made."""
    from replay.store.writing import store_recording  # h5py takes 13 MB, and only storing needs it

    subject, folder = recording.subject, Folder(destination.folder)
    carry = {**(recording.carry or {}), "cut": cut}
    with store_recording(
        destination.file, subject, of_recording(settings), carry, product_version()
    ) as writer:
        writer.spans = {
            stream.name: (stream.start, stream.end, stream.rate_hz) for stream in recording.streams
        }
        for item, outcome in steps:
            writer.add(item)
            for event_id, files in outcome.files.items():
                folder.attach(subject, event_id, files)
            yield item, outcome


class ResultsWriter:
    """Adds recordings to a folder whose lock is held, one after another.

    For each: `begin`, `add` its events, and `finish` once it is stored. Without that its events are dropped.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        stored = folder.recordings()
        self._earlier = {path.parent.name for path in stored}
        self._stored = len(stored)
        self._drafts = count()
        self._lines: IO[bytes] | None = None

    def had(self, subject: str) -> bool:
        """Whether the folder held a recording of this subject before."""
        return safe_name(subject) in self._earlier

    def destination(self, subject: str, draft: bool = False) -> Destination:
        """For the next recording. One that may not be the next is a `draft`, until `adopt` numbers it."""
        file = self.folder.recording(subject, time.time(), self._stored + 1)
        if draft:
            file = file.with_name(f"{file.name}.{next(self._drafts)}{PARTIAL}")
        return Destination(self.folder.path, file)

    def adopt(self, subject: str, draft: Path) -> None:
        with written_whole(self.destination(subject).file) as partial:
            draft.replace(partial)

    def begin(self, deciding: Mapping[str, Any]) -> None:
        """`deciding` are the settings that the manifest is to have."""
        self.close()
        self.folder.note_run(deciding, time.time())
        self._lines = tempfile.TemporaryFile(dir=self.folder.path)  # noqa: SIM115

    def add(self, lines: bytes) -> None:
        assert self._lines
        self._lines.write(lines)

    def finish(self) -> None:
        assert self._lines
        self._stored += 1
        self._lines.seek(0)
        with contextlib.closing(EventFile(self.folder.events)) as events:
            while some := list(islice(self._lines, 1000)):
                events.append(line[:-1] for line in some)
            events.sync()

    def close(self) -> None:
        if self._lines:
            with contextlib.suppress(OSError):  # lines that a full disk did not take are dropped anyway
                self._lines.close()
