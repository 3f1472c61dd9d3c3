"""Storage as the event loop sees it: group commits, archiving, and going on when the disk is full."""

import asyncio
import contextlib
import itertools
import json
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from streamer.runtime.memory import give_back
from streamer.settings.storage import StorageSettings
from streamer.storage import archive
from streamer.storage.folder import Folder, product_version
from streamer.storage.folder_writer import DISK_ERRORS, FolderWriter
from streamer.storage.journal import Batch, EventRow, Journal, OpenedRecording, SealedRecording

log = logging.getLogger(__name__)
T = TypeVar("T")

# A commit costs as much as several messages, so one serves a group. A burst need not wait for more.
_GROUP_WAIT_S, _CROWDS_WAIT_S = 0.025, 0.1
_GROUP, _PAUSE_S = 16, 0.002
_MOST_WAITING_BYTES = 16 << 20
_MOST_RETRIED_EVENTS = 20_000
_CHECKPOINT_S = 10.0
_ARCHIVE_AGAIN_S = 60.0
_CROWDS_ARCHIVE_WAIT_S = 5.0  # trimming several recordings at once costs a seventh as much
_TRIM_AT_ONCE = 2000
_TRIM_TOGETHER = 30_000  # items; recordings that ran side by side share their pages


class JournalWriter:
    """Gathers items and events on the event loop, and commits them to the journal on another thread.

    After each commit, `on_receipts` gets the receipts it covers, and `on_commit` what `touched` held if it
    failed. `failure` says why commits fail, for as long as they do. While it is `crowded`, groups are larger.
    `delegate` is offered the writing of each recording.
    """

    def __init__(self, folder: Folder, settings: StorageSettings) -> None:
        self.folder = folder
        self.store = FolderWriter(folder)
        self.reader = Journal(folder.journal)  # for the event loop's own small look-ups
        self.failure: str | None = None
        self.busy = False
        self.crowded = False
        self.touched: dict[Any, Any] = {}
        self.on_receipts: Callable[[list[Any]], None] = lambda receipts: None
        self.on_commit: Callable[[dict[Any, Any]], None] = lambda touched: None
        self.published: Callable[[], int] = lambda: self.store.last_event
        self.delegate: archive.Delegate = lambda task: False
        self._settings = settings
        self._version = product_version()
        self._last_recording: int = self.reader.meta("last_recording", 0)
        self._batch = Batch()
        self._receipts: list[Any] = []
        self._bytes = 0
        self._timer: asyncio.TimerHandle | None = None
        self._loop = asyncio.get_running_loop()
        self._thread = ThreadPoolExecutor(1, "journal")
        self._archiver = ThreadPoolExecutor(1, "archive")
        self._committed = asyncio.Event()
        self._sealed = asyncio.Event()
        self._closing = asyncio.Event()

    @property
    def backed_up(self) -> bool:
        return self._bytes > _MOST_WAITING_BYTES or len(self._receipts) > 4096

    def open_recording(self, subject: str, settings: str, first_event: int) -> int:
        self._last_recording += 1
        self._batch.meta["last_recording"] = self._last_recording
        self._batch.opened.append(
            OpenedRecording(self._last_recording, subject, time.time(), self._version, settings, first_event)
        )
        return self._last_recording

    def add_item(self, recording: int, message: int | None, packed: bytes) -> None:
        self._batch.items.append((recording, message, packed))
        self._bytes += len(packed)

    def add_event(self, row: EventRow) -> None:
        self._batch.events.append(row)

    def set_meta(self, key: str, value: Any) -> None:
        """None deletes the key."""
        self._batch.meta[key] = value

    def seal(self, recording: int, subject: str, carry: Any, spans: Any, next_carry: Any) -> None:
        self._batch.sealed.append(
            SealedRecording(recording, subject, *map(json.dumps, (carry, spans, next_carry)))
        )

    def commit_soon(self, receipt: Any = None) -> None:
        """Ask for what was added to be committed; `receipt` comes back when it has been."""
        if receipt is not None:
            self._receipts.append(receipt)
            if len(self._receipts) == _GROUP and not self.crowded:
                self._loop.call_later(_PAUSE_S, self._commit_if_paused, self._receipts, _GROUP)
        if self._timer is None:
            self._timer = self._loop.call_later(
                _CROWDS_WAIT_S if self.crowded else _GROUP_WAIT_S, self._commit
            )

    def commit_now(self) -> None:
        """Do not wait for a group, since the source waits for its receipts."""
        if not self.busy:
            self._commit()

    def _commit_if_paused(self, receipts: list[Any], count: int) -> None:
        if receipts is not self._receipts:
            return
        if len(receipts) == count and not self.busy:
            self._commit()
        else:
            self._loop.call_later(_PAUSE_S, self._commit_if_paused, receipts, len(receipts))

    def _commit(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if self.busy:
            return
        self._thread.submit(self._write, self._batch, self._receipts, self.touched)
        self._batch, self._receipts, self.touched, self._bytes, self.busy = Batch(), [], {}, 0, True

    def _write(self, batch: Batch, receipts: list[Any], touched: dict[Any, Any]) -> None:
        failure = None
        try:
            self.store.commit(batch)
        except Exception as error:  # whatever it is, live events must go on
            failure = str(error)
        self._loop.call_soon_threadsafe(self._written, batch, receipts, touched, failure)

    def _written(
        self, batch: Batch, receipts: list[Any], touched: dict[Any, Any], failure: str | None
    ) -> None:
        self.busy = False
        waiting = self._batch
        more = bool(self._receipts or waiting.items or waiting.events or waiting.sealed)
        if failure:
            # The samples are given up. What is small, and says what the rest means, is tried again.
            waiting.opened[:0], waiting.sealed[:0] = batch.opened, batch.sealed
            waiting.events = (batch.events + waiting.events)[-_MOST_RETRIED_EVENTS:]
            waiting.meta = batch.meta | waiting.meta
        elif batch.sealed:
            self._sealed.set()
        if failure or batch.items or self.failure is None:
            self.failure = failure
        self.on_receipts(receipts)
        self.on_commit(touched if failure else {})
        self._committed.set()
        if more:
            self.commit_soon()

    async def flush(self) -> None:
        """Commit all that was added, or fail to."""
        for _ in range(1 + self.busy):
            self._committed.clear()
            self._commit()
            await self._committed.wait()

    async def _on_thread(self, work: Callable[..., T], *args: Any) -> T:
        return await self._loop.run_in_executor(self._thread, work, *args)

    async def maintain(self) -> None:
        """Archive, checkpoint and apply retention, until `close`."""
        archived_at = -_ARCHIVE_AGAIN_S
        with contextlib.closing(Journal(self.folder.journal)) as journal:
            while True:
                last = self._closing.is_set()
                try:
                    if last or self._sealed.is_set() or time.monotonic() - archived_at >= _ARCHIVE_AGAIN_S:
                        self._sealed.clear()
                        archived_at = time.monotonic()
                        await self._loop.run_in_executor(
                            self._archiver, archive.apply_retention, self.folder, self._settings
                        )
                        await self._archive(journal)
                    # After a crash, the numbers of events that were not committed are used again.
                    published = min(self.published(), self.store.last_event)
                    await self._on_thread(self.store.checkpoint, published)
                    await self._on_thread(self.store.journal.shrink)
                except DISK_ERRORS as error:
                    if self.failure is None:
                        log.error(
                            "cannot tidy up %s (%s); the journal keeps its content", self.folder.path, error
                        )
                if last:
                    return
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._sealed.wait(), _CHECKPOINT_S)
                    if self.crowded:
                        await asyncio.wait_for(self._closing.wait(), _CROWDS_ARCHIVE_WAIT_S)

    async def _archive(self, journal: Journal) -> None:
        after, archived = 0, dict[int, list[int]]()
        while found := journal.sealed_recording(after):
            opened, carry, spans, last_item = found
            after = opened.id
            seqs = await self._loop.run_in_executor(self._archiver, journal.chain, last_item)
            if len(seqs) > _TRIM_AT_ONCE:
                await self._loop.run_in_executor(self._archiver, give_back)  # what its last windows held
            try:
                arguments = (self.folder, journal, opened, carry, spans, seqs, self.delegate)
                await self._loop.run_in_executor(self._archiver, archive.write_recording, *arguments)
            except Exception as error:  # one recording's trouble must not hold up the others
                log.error(
                    "cannot write the recording of %s (%s); it stays in the journal", opened.subject, error
                )
                continue
            archived[opened.id] = seqs
            if sum(map(len, archived.values())) > _TRIM_TOGETHER:
                await self._trim(archived)
                archived = {}
        await self._trim(archived)
        if after:
            await self._loop.run_in_executor(
                self._archiver, archive.apply_retention, self.folder, self._settings
            )

    async def _trim(self, archived: dict[int, list[int]]) -> None:
        """Forget these recordings' items, from the oldest on: what a crash leaves is found from the last."""
        seqs = sorted(itertools.chain(*archived.values()))
        lasts = {number: max(own, default=0) for number, own in archived.items()}
        while lasts:
            some, seqs = seqs[:_TRIM_AT_ONCE], seqs[_TRIM_AT_ONCE:]
            done = [number for number, last in lasts.items() if not seqs or last < seqs[0]]
            await self._on_thread(self.store.journal.forget, some, done)
            lasts = {number: last for number, last in lasts.items() if number not in done}

    def wind_up(self) -> None:
        """Make `maintain` do one last round."""
        self._closing.set()
        self._sealed.set()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._archiver.shutdown()
        self._thread.shutdown()
        self.reader.close()
        self.store.close()
