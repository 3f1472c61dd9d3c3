"""LSL's side of the processor: all matched streams are one subject."""

import asyncio
import math
import time

from replay.errors import InputError
from replay.items import Item
from streamer.core.events import Event
from streamer.core.findings import Finding
from streamer.runtime.processor import Processor
from streamer.runtime.silence import SilenceMonitor
from streamer.storage.journal import EventRow
from streamer.transports.lsl.devices import DeviceNotice
from streamer.transports.lsl.outlet import EventOutlet
from streamer.transports.lsl.source import LslSource

_TURN_S = 0.01  # how long a backlog may keep the event loop to itself


class LslInput:
    """The source's thread waits until its items have been taken, so a backlog stays in liblsl's buffers."""

    def __init__(self, name: str, subject: str, processor: Processor, monitor: SilenceMonitor) -> None:
        settings = processor.settings
        settings.limits.check_name("subject", subject)
        self._subject, self._processor, self._monitor = subject, processor, monitor
        self._loop = asyncio.get_running_loop()
        self._source = LslSource(name, settings.lsl, settings.map, settings.limits, self._deliver, self._tell)
        self._outlet: EventOutlet | None = EventOutlet()
        processor.listeners.append(self._on_events)

    def start(self) -> None:
        self._source.start()

    async def stop(self) -> None:
        await asyncio.to_thread(self._source.stop)

    def close(self) -> None:
        if outlet := self._outlet:
            self._outlet = None
            outlet.close()

    def _deliver(self, items: list[Item]) -> None:
        asyncio.run_coroutine_threadsafe(self._take(items), self._loop).result()

    async def _take(self, items: list[Item]) -> None:
        processor, began = self._processor, time.perf_counter()
        for item in items:
            if subject := processor.accept(self._subject, item):
                subject.via_broker = False
            if processor.writer:
                processor.writer.commit_soon()
            if item is items[-1] or time.perf_counter() - began > _TURN_S:
                self._monitor.busy_s += time.perf_counter() - began
                await asyncio.sleep(0)
                while processor.backed_up:  # noqa: ASYNC110 - several things can relieve it
                    await asyncio.sleep(_TURN_S)
                began = time.perf_counter()

    def _tell(self, notice: DeviceNotice) -> None:
        self._loop.call_soon_threadsafe(self._announce, notice)

    def _announce(self, notice: DeviceNotice) -> None:
        processor, outlet = self._processor, notice.outlet
        try:
            subject = processor.subjects.get(self._subject) or processor.add_subject(self._subject)
        except InputError:  # too many subjects
            processor.throttle.warn(self._subject, notice.message)
            return
        t = subject.live.head if subject.recording and math.isfinite(subject.live.head) else time.time()
        data = {
            "state": notice.state,
            "stream": outlet.stream,
            "source_id": outlet.header.source_id,
            "other_source_id": notice.other.header.source_id,
            "message": notice.message,
        }
        key = f"{notice.state}/{outlet.uid}/{notice.message}"
        processor.emit([subject.live.notice(Finding("sensor", t, t, data, key))])

    def _on_events(self, events: list[tuple[Event, EventRow]]) -> None:
        for event, _ in events:
            if self._outlet:
                self._outlet.push(event)
