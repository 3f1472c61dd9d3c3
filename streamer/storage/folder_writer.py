"""The writing side of a folder while `run` has it. It is called from one thread, off the event loop."""

import contextlib
import errno
import sqlite3

from streamer.storage.event_file import EventFile
from streamer.storage.folder import Folder
from streamer.storage.journal import Batch, Journal

DISK_ERRORS = (sqlite3.Error, OSError)
_EVENTS_AT_ONCE = 2000


def is_disk_full(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


class FolderWriter:
    """Events go to the journal first, and from there to `events.jsonl`, each exactly once."""

    def __init__(self, folder: Folder) -> None:
        with contextlib.ExitStack() as undo:
            self.journal = undo.enter_context(contextlib.closing(Journal(folder.journal)))
            self._file = undo.enter_context(contextlib.closing(EventFile(folder.events)))
            self.journal.resume()
            self._written, size = self.journal.meta("written", (0, self._file.size))
            self.last_event = max(self.journal.last_event(), self._written)
            self._in_file = self._file.lines_from(size)  # written after the last checkpoint
            with contextlib.suppress(*DISK_ERRORS):
                self.checkpoint(published=0)
            undo.pop_all()

    def commit(self, batch: Batch) -> None:
        """Raises one of DISK_ERRORS if nothing was stored."""
        self.journal.write(batch)
        if batch.events:
            in_step, self.last_event = self._written == self.last_event, batch.events[-1].seq
            with contextlib.suppress(OSError):  # they are safe in the journal, and `checkpoint` tries again
                if in_step:
                    self._file.append(row.json for row in batch.events)
                    self._written = self.last_event

    def checkpoint(self, published: int) -> None:
        """Make `events.jsonl` complete and durable, and forget the events that nobody waits for."""
        while rows := self.journal.events_after(self._written, _EVENTS_AT_ONCE):
            self._file.append(row.json for row in rows if row.json not in self._in_file)
            self._written = rows[-1].seq
        self._in_file.clear()
        self._file.sync()
        meta = {"written": (self._written, self._file.size)} | ({"published": published} if published else {})
        self.journal.write(Batch(meta=meta))
        self.journal.forget_events(min(self._written, published))

    def close(self) -> None:
        self._file.close()
        self.journal.close()
