"""All subjects' pipelines, live: items in, events out to the listeners, and both into the journal.

Live detection is cheap and runs on the event loop. Closed windows are settled, in order, on one other
thread, which may leave their analysis to a worker process. Events go out before they are committed, so a
crash can repeat one but never lose one.
"""

import asyncio
import json
import logging
import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

from replay.errors import InputError
from replay.items import Chunk, Item, Marker
from streamer.core.driver import StageDriver
from streamer.core.events import Event
from streamer.core.final_stage import ClosedWindow
from streamer.core.live_stage import SHUTDOWN
from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.memory import EndedRecordings
from streamer.runtime.subject import LiveSubject, OpenRecording
from streamer.runtime.throttle import Throttle
from streamer.runtime.worker.placement import WorkPlacement
from streamer.settings.loading import Settings
from streamer.settings.personal import for_subject, to_store
from streamer.settings.stored import deciding
from streamer.storage.crash_guard import MESSAGE, CrashLoopGuard
from streamer.storage.journal import EventRow
from streamer.storage.packing import pack

log = logging.getLogger(__name__)

Listener: TypeAlias = Callable[[list[tuple[Event, EventRow]]], None]

_MOST_WAITING_BYTES = 256 << 20
_WINDOW_BYTES = 50_000  # what a waiting window is taken to weigh beside its samples
_SILENT_WAIT_S = 10.0  # before the log says what a shutdown waits for


class Processor:
    """The subjects of `run`. Everything here is called on the event loop. `counts` feeds the metrics."""

    def __init__(self, settings: Settings, writer: JournalWriter | None, crashes: CrashLoopGuard) -> None:
        self.settings = settings
        self.writer = writer
        self.subjects: dict[str, LiveSubject] = {}
        self.listeners: list[Listener] = []
        self.throttle = Throttle()
        self.counts: Counter[str] = Counter()
        self.event_counts: Counter[tuple[str, str]] = Counter()
        self.waiting_windows = 0
        self._deciding = deciding(settings)
        self._impersonal = json.dumps(self._deciding)
        self._crashes = crashes
        self._deferred: set[LiveSubject] = set()
        self._last_event = writer.store.last_event if writer else 0
        self._waiting_bytes = 0
        self._ended = EndedRecordings()
        self._placement = WorkPlacement(crashes)
        if writer:
            writer.delegate = self._placement.delegate
        self._loop = asyncio.get_running_loop()
        self._analysis_thread = ThreadPoolExecutor(1, "analysis")

    @property
    def backed_up(self) -> bool:
        """Whether the sources should wait."""
        return self._waiting_bytes > _MOST_WAITING_BYTES or (
            self.writer is not None and self.writer.backed_up
        )

    def accept(
        self, name: str, item: Item, message: int | None = None, defer: bool = False
    ) -> LiveSubject | None:
        """Take an item, or refuse it with a line in the log. The caller then asks for a commit.

        A source with a backlog may `defer` the detectors, and calls `run_deferred` when it is through it.
        """
        try:
            subject = self.subjects.get(name) or self.add_subject(name)
            fresh = subject.driver.admit(item)
        except InputError as error:
            self.refuse(name, f"{name}: {error}")
            return None
        if not fresh:
            self.counts["duplicates"] += 1
            return subject
        if subject.recording is None:
            facts = to_store(subject.settings)
            stored = json.dumps(self._deciding | facts) if facts else self._impersonal
            number = self.writer.open_recording(name, stored, self._last_event + 1) if self.writer else 0
            self.begin_recording(subject, number)
        assert subject.recording is not None
        writer, live = self.writer, subject.live
        if writer:
            writer.add_item(subject.recording.id, message, pack(item))
        if isinstance(item, Chunk):
            self.counts["samples"] += len(item.samples)
            subject.heard = True
        before = live.head
        if defer := defer and not self._crashes.wary:
            self._deferred.add(subject)
        self.feed(subject, item, defer)
        if writer and (head := live.head) > before:
            first = before if before > -math.inf else min(stream.first for stream in live.streams.values())
            writer.touched.setdefault(subject, [first, first])[1] = head
        return subject

    def run_deferred(self) -> None:
        while self._deferred:
            if (subject := self._deferred.pop()).recording:
                self.feed(subject, None)

    def mark(self, name: str, marker: Marker) -> None:
        """Take a marker that did not come from a source."""
        self.accept(name, marker)
        if self.writer:
            self.writer.commit_soon()

    def refuse(self, key: str, cause: str) -> None:
        self.counts["refused"] += 1
        self.throttle.warn(key, f"refused: {cause}")

    def add_subject(self, name: str, interrupted: Mapping[str, Any] | None = None) -> LiveSubject:
        """`interrupted` are the settings of a recording that is to be resumed. No limit keeps that out."""
        limits, over_limit = self.settings.limits, interrupted is not None
        if not over_limit:
            limits.check_name("subject", name)
        if len(self.subjects) >= limits.subjects and not over_limit:
            resting = [subject for subject in self.subjects.values() if self.may_evict(subject)]
            if not resting:
                raise InputError(f"one subject more than limits.subjects ({limits.subjects})")
            del self.subjects[max(resting, key=lambda subject: subject.quiet_s).name]
        carry = self.writer.reader.carry(name) if self.writer else {}
        settings = for_subject(self.settings, name, interrupted or carry)
        driver = StageDriver(name, settings, carry, on_fault=self._on_fault)
        subject = self.subjects[name] = LiveSubject(name, settings, driver, carry.get("analyses", {}))
        return subject

    def may_evict(self, subject: LiveSubject) -> bool:
        """Whether all that it holds is in the journal, or of no more use."""
        return (
            not subject.unsealed
            and subject.unstored is None
            and (subject.quiet_s > 1 or not subject.live.interrupted)
        )

    def begin_recording(self, subject: LiveSubject, number: int) -> OpenRecording:
        subject.recording = OpenRecording(number, subject.live.memory)
        subject.unsealed += 1
        subject.quiet_s = 0.0
        return subject.recording

    def feed(self, subject: LiveSubject, item: Item | None, defer: bool = False) -> None:
        """Run an admitted item of the open recording through the live stage."""
        recording, working = subject.recording, self._crashes.working
        assert recording is not None
        working[MESSAGE] = work = _name_of(item)
        try:
            if work in self._crashes.banned:
                log.error(
                    "%s: a message is left out of the analysis; the processor died in it twice", subject.name
                )
                return
            results = subject.driver.feed(item, defer)
        finally:
            working[MESSAGE] = 0
        if results:
            self.emit([result for result in results if isinstance(result, Event)], recording)
            for closed in results:
                if isinstance(closed, ClosedWindow):
                    self._analyse(subject, recording, closed)
        if subject.live.ended:
            subject.recording = None
            self._seal(subject, recording)

    def _on_fault(self, name: str, message: str) -> None:
        self.counts["faults"] += 1
        self.throttle.warn(name, message)

    def emit(self, events: Iterable[Event], recording: OpenRecording | None = None) -> None:
        out = []
        for event in recording.reported.new(events) if recording else events:
            self._last_event += 1
            self.event_counts[event.type, event.status] += 1
            row = EventRow(
                self._last_event,
                recording.id if recording else None,
                event.subject,
                event.type,
                event.to_json(),
            )
            if self.writer:
                self.writer.add_event(row)
            out.append((event, row))
            self.throttle.tell(event)
        if out:
            for listener in self.listeners:
                listener(out)
            if self.writer:
                self.writer.commit_soon()

    # The analysis thread

    def _in_turn(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        self._loop.run_in_executor(self._analysis_thread, work).add_done_callback(
            lambda done: then(done.result())
        )

    def _analyse(self, subject: LiveSubject, recording: OpenRecording, closed: ClosedWindow) -> None:
        def work() -> list[Event]:
            outcome = subject.driver.finalize(closed, self._placement.finalize)
            for event_id, files in outcome.files.items():
                try:
                    if self.writer:
                        self.writer.folder.attach(subject.name, event_id, files)
                except OSError as error:
                    log.error("%s: cannot save %s (%s)", subject.name, ", ".join(files), error.strerror)
            return outcome.events

        def then(events: list[Event]) -> None:
            self.waiting_windows -= 1
            self._waiting_bytes -= weight
            self.emit(events, recording)

        weight = _WINDOW_BYTES + closed.window._nbytes
        self._placement.crowded = len(self.subjects) > 1
        self.waiting_windows += 1
        self._waiting_bytes += weight
        self._in_turn(work, then)

    def _seal(self, subject: LiveSubject, recording: OpenRecording) -> None:
        spans, memory = subject.live.spans, subject.live.memory

        def work() -> tuple[Any, Any]:
            began_with, subject.carry = subject.carry, subject.driver.end_recording()
            return began_with, subject.carry

        def then(carries: tuple[Any, Any]) -> None:
            subject.unsealed -= 1
            self._ended.add_one(len(self.subjects))
            if self.writer:
                carry = {"live": recording.memory, "analyses": carries[0], "cut": True}
                left = {"live": memory, "analyses": carries[1], **to_store(subject.settings)}
                self.writer.seal(recording.id, subject.name, carry, spans, left)
                self.writer.commit_soon()

        self._in_turn(work, then)

    async def caught_up(self) -> None:
        """Wait for the finals of every window that has closed."""
        await self._loop.run_in_executor(self._analysis_thread, lambda: None)

    async def close(self) -> None:
        """Close every window and wait for its finals."""
        self._placement.closing = True
        for subject in list(self.subjects.values()):
            if subject.recording:
                self.mark(subject.name, SHUTDOWN)
                await asyncio.sleep(0)
        finished = self._loop.run_in_executor(self._analysis_thread, self._placement.close)
        await asyncio.wait([finished], timeout=_SILENT_WAIT_S)
        if not finished.done():
            windows = self.waiting_windows
            work = f"windows still to analyse: {windows}" if windows else "a recording is being written"
            log.warning("waiting to stop; %s", work)
        await finished
        self._analysis_thread.shutdown()


def _name_of(item: Item | None) -> int:
    """A number above 0 that is the same for this item in any process. Our own markers are never to blame."""
    if item is None:
        return 2
    if isinstance(item, Marker):
        return (
            0
            if item.control
            else zlib.crc32(item.label.encode(errors="replace")) << 32 | hash(item.t or 0.0) & 0xFFFFFFFF | 1
        )
    return zlib.crc32(item.samples.tobytes()) << 32 | hash(item.t0 or 0.0) & 0xFFFFFFFF | 1
