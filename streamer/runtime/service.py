"""`kinestream run` from start to finish: what is opened, in which order, and how it is closed."""

import asyncio
import contextlib
import gc
import logging
import math
import sys
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from typing import Any

from streamer.runtime.broker_input import BrokerInput
from streamer.runtime.event_loop import on_stop_signals
from streamer.runtime.full_disk import StorageMonitor
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.lsl_input import LslInput
from streamer.runtime.memory import tune_collector
from streamer.runtime.processor import Listener, Processor
from streamer.runtime.recovery import recover
from streamer.runtime.silence import TICK_S, SilenceMonitor
from streamer.runtime.summaries import Summaries
from streamer.settings.loading import Settings, with_live_defaults
from streamer.settings.stored import deciding
from streamer.storage.crash_guard import CrashLoopGuard
from streamer.storage.folder import Folder, new_client_id
from streamer.storage.folder_writer import DISK_ERRORS, is_disk_full

log = logging.getLogger(__name__)

_DRAIN_S = 10.0  # at shutdown, for a backlog of samples, and again for the last events
_RESERVE_BYTES = 1 << 19  # given up at shutdown, so that even a full disk takes the last events
_LOOK_S = 0.2


@dataclass(frozen=True)
class Sources:
    """A broker's URL, and the name that LSL streams must match with the subject they belong to."""

    mqtt: str | None = None
    lsl: str | None = None
    lsl_subject: str = "lsl"


class Service:
    """A running processor with its sources. Make one with `running`."""

    def __init__(self, processor: Processor, sources: Sources, client_id: str, stop: asyncio.Event) -> None:
        self.processor = processor
        self.monitor = SilenceMonitor(processor)
        self.broker = BrokerInput(sources.mqtt, client_id, processor, self.monitor) if sources.mqtt else None
        self.summaries = Summaries(processor)
        if self.broker:
            self.broker.recall(self.summaries.all())
        self.lsl = (
            LslInput(sources.lsl, sources.lsl_subject, processor, self.monitor) if sources.lsl else None
        )
        self.stop = stop
        self.disk_was_full = False  # at the start, so that there is no journal although there is a folder
        self.ready = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._storage = StorageMonitor(processor)
        if processor.writer:
            processor.writer.on_commit = self._storage.committed

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run something beside the processor; if it fails, the processor stops, and then raises its error."""
        task = asyncio.create_task(work)
        task.add_done_callback(self._stop_if_failed)
        self._tasks.append(task)
        return task

    def _stop_if_failed(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and task.exception():
            self.stop.set()

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            broker = self.broker
            self.monitor.tick(
                listening_to_broker=broker is None or (broker.link.connected and not broker.paused)
            )
            if broker:
                broker.relieve()

    async def _announce(self) -> None:
        while self.broker and not self.broker.link.connected:  # noqa: ASYNC110 - the link only has a callback
            await asyncio.sleep(0.01)
        writer = self.processor.writer
        listening = ([self.broker.link.address] if self.broker else []) + (["LSL"] if self.lsl else [])
        storing = f"storing in {writer.folder.path}" if writer else "storing nothing"
        log.info("ready: listening to %s, %s", " and ".join(listening), storing)
        self.ready.set()

    async def start(self) -> None:
        if writer := self.processor.writer:
            await recover(self.processor, writer)
            self._maintenance = self.spawn(writer.maintain())
        gc.collect()
        gc.freeze()  # all that is loaded stays, so the collector need not look at it again
        tune_collector()
        if self.lsl:
            self.lsl.start()
        if self.broker:
            self.spawn(self.broker.link.run())
        self._routine = [self.spawn(self._tick()), self.spawn(self._announce())]

    async def finish(self) -> None:
        """Take what has already been sent, emit the finals, and leave the folder complete."""
        processor, broker, writer = self.processor, self.broker, self.processor.writer
        if self.lsl:
            await self.lsl.stop()
        if broker:
            await self._take_backlog()
            broker.accepting = False
        for task in self._routine:
            task.cancel()
        await processor.close()
        if writer:
            await writer.flush()
            for subject in processor.subjects.values():
                self._storage.report_unstored(subject)
            writer.folder.give_up_reserve()
            await writer.flush()
        if broker:
            await broker.close(_DRAIN_S)
        if writer:
            writer.wind_up()
            await asyncio.wait([self._maintenance])
        processor.throttle.flush()
        for task in self._tasks:
            task.cancel()
        for outcome in await asyncio.gather(*self._tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    async def _take_backlog(self) -> None:
        """Read on while samples come faster than they can have been taken."""

        def heads() -> dict[str, float]:
            return {name: subject.live.head for name, subject in self.processor.subjects.items()}

        deadline = time.monotonic() + _DRAIN_S
        while time.monotonic() < deadline:
            before, began, busy_s = heads(), time.monotonic(), self.monitor.busy_s
            await asyncio.sleep(_LOOK_S)
            elapsed = time.monotonic() - began
            racing = any(head > before.get(name, -math.inf) + 2 * elapsed for name, head in heads().items())
            if not (racing or self.monitor.busy_s - busy_s > 0.5 * elapsed or self.processor.backed_up):
                return


def _open_storage(
    folder: Folder, settings: Settings, undo: contextlib.AsyncExitStack
) -> tuple[JournalWriter | None, CrashLoopGuard]:
    try:
        folder.note_run(deciding(settings), time.time())
        with contextlib.suppress(OSError):
            folder.reserve.write_bytes(bytes(_RESERVE_BYTES))
        crashes = undo.enter_context(contextlib.closing(CrashLoopGuard(folder.guard)))
        return undo.enter_context(contextlib.closing(JournalWriter(folder, settings.storage))), crashes
    except DISK_ERRORS as error:
        if not is_disk_full(error):
            raise OSError(f"{folder.journal}: {error}") from None
        log.error("samples are NOT being stored (%s): free some space and start again", error)
        return None, CrashLoopGuard(None)


@contextlib.asynccontextmanager
async def running(
    settings: Settings,
    sources: Sources,
    folder: Folder | None,
    listener: Listener,
    view: Callable[[Service], contextlib.AbstractAsyncContextManager[object]] | None = None,
) -> AsyncIterator[Service]:
    """The processor runs while the block does. SIGINT and SIGTERM set `service.stop`.

    A `view`, such as the web server, is entered before recovery and left after the last event.
    """
    settings, stop = with_live_defaults(settings), asyncio.Event()
    async with contextlib.AsyncExitStack() as undo:
        undo.enter_context(on_stop_signals(stop.set))
        # A thread that wants the interpreter back waits this long, and the event loop is such a thread.
        sys.setswitchinterval(0.001)
        writer, crashes = (
            _open_storage(undo.enter_context(folder), settings, undo)
            if folder
            else (None, CrashLoopGuard(None))
        )
        kept_id = folder.manifest()["client_id"] if folder and writer else None
        processor = Processor(settings, writer, crashes)
        processor.listeners.append(listener)
        service = Service(processor, sources, settings.mqtt.client_id or kept_id or new_client_id(), stop)
        service.disk_was_full = folder is not None and writer is None
        if service.lsl:
            undo.callback(service.lsl.close)
        if view:
            await undo.enter_async_context(view(service))
        await service.start()
        try:
            yield service
        finally:
            await service.finish()
