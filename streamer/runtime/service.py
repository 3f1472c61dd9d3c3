"""`kinestream run` from start to finish: what is opened, in which order, and how it is closed."""

import asyncio
import contextlib
import gc
import logging
import math
import signal
import sys
import time
from collections.abc import AsyncIterator, Coroutine, Iterator
from dataclasses import dataclass
from typing import Any

from streamer.runtime.broker_input import BrokerInput
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.lsl_input import LslInput
from streamer.runtime.memory import tune_allocator
from streamer.runtime.processor import Listener, Processor
from streamer.runtime.recovery import recover
from streamer.runtime.silence import TICK_S, SilenceMonitor
from streamer.settings.loading import Settings, deciding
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
        self.watch = SilenceMonitor(processor)
        self.broker = BrokerInput(sources.mqtt, client_id, processor, self.watch) if sources.mqtt else None
        self.lsl = LslInput(sources.lsl, sources.lsl_subject, processor, self.watch) if sources.lsl else None
        self.stop = stop
        self.disk_was_full = False  # at the start, so that there is no keeper although there is a folder
        self.ready = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        if processor.keeper:
            processor.keeper.on_commit = self.watch.committed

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
            self.watch.tick(
                listening_to_broker=broker is None or (broker.link.connected and not broker.paused)
            )
            if broker:
                broker.relieve()

    async def _announce(self) -> None:
        while self.broker and not self.broker.link.connected:  # noqa: ASYNC110 - the link only has a callback
            await asyncio.sleep(0.01)
        keeper = self.processor.keeper
        listening = ([self.broker.link.address] if self.broker else []) + (["LSL"] if self.lsl else [])
        storing = f"storing in {keeper.folder.path}" if keeper else "storing nothing"
        log.info("ready: listening to %s, %s", " and ".join(listening), storing)
        self.ready.set()

    async def start(self) -> None:
        if keeper := self.processor.keeper:
            await recover(self.processor, keeper)
            self._maintenance = self.spawn(keeper.maintain())
        gc.collect()
        gc.freeze()  # all that is loaded stays, so the collector need not look at it again
        gc.set_threshold(10_000, 10, 100)  # we make few cycles, and a full collection holds up every subject
        if self.lsl:
            self.lsl.start()
        if self.broker:
            self.spawn(self.broker.link.run())
        self._routine = [self.spawn(self._tick()), self.spawn(self._announce())]

    async def finish(self) -> None:
        """Take what has already been sent, emit the finals, and leave the folder complete."""
        processor, broker, keeper = self.processor, self.broker, self.processor.keeper
        if self.lsl:
            await self.lsl.stop()
        if broker:
            await self._take_backlog()
            broker.accepting = False
        for task in self._routine:
            task.cancel()
        await processor.close()
        if keeper:
            await keeper.flush()
            for subject in processor.subjects.values():
                self.watch.report_unstored(subject)
            keeper.folder.reserve.unlink(missing_ok=True)
            await keeper.flush()
        if broker:
            await broker.close(_DRAIN_S)
        if keeper:
            keeper.wind_up()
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
            before, began, busy_s = heads(), time.monotonic(), self.watch.busy_s
            await asyncio.sleep(_LOOK_S)
            elapsed = time.monotonic() - began
            racing = any(head > before.get(name, -math.inf) + 2 * elapsed for name, head in heads().items())
            if not (racing or self.watch.busy_s - busy_s > 0.5 * elapsed or self.processor.backed_up):
                return


def _open_storage(
    folder: Folder, settings: Settings, undo: contextlib.AsyncExitStack
) -> tuple[JournalWriter | None, CrashLoopGuard]:
    try:
        folder.note_run(deciding(settings), time.time())
        with contextlib.suppress(OSError):
            folder.reserve.write_bytes(bytes(_RESERVE_BYTES))
        guard = undo.enter_context(contextlib.closing(CrashLoopGuard(folder.guard)))
        return undo.enter_context(contextlib.closing(JournalWriter(folder, settings.storage))), guard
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
    web_port: int | None = None,
) -> AsyncIterator[Service]:
    """The processor runs while the block does. SIGINT and SIGTERM set `service.stop`."""
    stop = asyncio.Event()
    async with contextlib.AsyncExitStack() as undo:
        undo.enter_context(_stopping_on_signals(stop))
        # A thread that wants the interpreter back waits this long, and the event loop is such a thread.
        sys.setswitchinterval(0.001)
        keeper, guard = (
            _open_storage(undo.enter_context(folder), settings, undo)
            if folder
            else (None, CrashLoopGuard(None))
        )
        kept_id = folder.manifest()["client_id"] if folder and keeper else None
        processor = Processor(settings, keeper, guard)
        processor.listeners.append(listener)
        service = Service(processor, sources, settings.mqtt.client_id or kept_id or new_client_id(), stop)
        service.disk_was_full = folder is not None and keeper is None
        if service.lsl:
            undo.callback(service.lsl.close)
        if web_port is not None:
            from streamer.views.web.server import serving

            await undo.enter_async_context(serving(service, web_port))
        await service.start()
        try:
            yield service
        finally:
            await service.finish()


@contextlib.contextmanager
def _stopping_on_signals(stop: asyncio.Event) -> Iterator[None]:
    loop = asyncio.get_running_loop()

    def handle(number: int, frame: object) -> None:
        loop.call_soon_threadsafe(stop.set)

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    """MQTT needs the selector loop, which is not the default on Windows."""
    tune_allocator()
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)
