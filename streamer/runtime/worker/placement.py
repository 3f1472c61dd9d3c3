"""Analysing a window, or writing a recording, in the worker process or in our own.

A thread takes the interpreter from the event loop, so one subject's finals would delay the others' live
events. A worker does not, but costs the memory of a second Python. So there is one only while there are
several subjects, and neither the light windows of totals nor the last ones before a shutdown start it.

All state stays with the processor, so a window whose worker dies is simply sent again.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator

from streamer.core.analysis import Analysis
from streamer.core.finalizing import Finalized, WindowJob, finalize
from streamer.runtime.memory import give_back
from streamer.runtime.worker.process import WorkerDied, WorkerProcess
from streamer.storage.crash_guard import WINDOW, CrashLoopGuard
from streamer.storage.folder import product_version

log = logging.getLogger(__name__)

_ATTEMPTS = 5  # then it is the window that kills the worker, and no accident
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 600.0  # after a worker that did not start
_LONG_WINDOW_BYTES = 4 << 20


class WorkPlacement:
    """Finalizes windows, one at a time and on one thread. The event loop sets the two flags.

    Another thread may `delegate` meanwhile. The two take turns at the worker.
    """

    def __init__(self, crashes: CrashLoopGuard) -> None:
        self.crowded = self.closing = False
        self._crashes = crashes
        self._version = product_version()
        self._worker: WorkerProcess | None = None
        self._turn = threading.RLock()
        self._next_start = 0.0
        self._pause_s = _FIRST_PAUSE_S
        self._kept_here: set[str] = set()

    def finalize(self, analysis: Analysis, job: WindowJob) -> Finalized:
        """The same result, wherever it is made."""
        name = int(job.window.id[:15], 16)
        if name in self._crashes.banned:
            return Finalized(failure="the processor died in it twice")
        with self._turn:
            if not self.crowded:
                self.close()
            elif self._wants_worker(analysis) and (done := self._in_worker(analysis, job, name)):
                return done
        long = job.window._nbytes > _LONG_WINDOW_BYTES
        if long:
            give_back()  # room for the analysis, which needs twice as much again
        with self._blaming(name):
            done = finalize(analysis, job)
        if long:
            give_back()
        return done

    def delegate(self, task: Callable[[], object]) -> bool:
        """Have the worker call a function that pickles. False if there is none, or it did not succeed."""
        with self._turn:
            try:
                return self._worker is not None and self._worker.call(task)
            except WorkerDied as death:
                self._worker = None
                log.warning("the worker has died (%s); the next window starts another", death)
                return False

    def close(self) -> None:
        """End the worker, if there is one."""
        with self._turn:
            worker, self._worker = self._worker, None
        if worker:
            worker.close()

    def _wants_worker(self, analysis: Analysis) -> bool:
        worth_starting = not (self.closing or analysis.rule().every_s)
        return analysis.name not in self._kept_here and (worth_starting or self._worker is not None)

    @contextlib.contextmanager
    def _blaming(self, name: int) -> Iterator[None]:
        self._crashes.working[WINDOW] = name
        try:
            yield
        finally:
            self._crashes.working[WINDOW] = 0

    def _in_worker(self, analysis: Analysis, job: WindowJob, name: int) -> Finalized | None:
        """None if the window has to be analysed here after all."""
        # It may exhaust the memory and take us along. That is less likely its fault than a death in our own
        # process would be, so the first two are put down to another name.
        blamed = name if name ^ 1 in self._crashes.banned else name ^ 1
        attempts = 0
        while attempts < _ATTEMPTS:
            if (worker := self._running_worker()) is None:
                return None
            begun = False
            try:
                begun = worker.begin(analysis, job)
                with self._blaming(blamed):
                    done = worker.result() if begun else None
            except WorkerDied as death:
                self._worker = None
                if not worker.has_answered:
                    self._do_without(death)
                    return None
                if begun:
                    attempts += 1
                    text = "the worker died (%s) in a %s window of %s"
                    log.warning(text, death, analysis.name, job.window.subject)
                else:
                    log.warning("the worker has died (%s); starting another", death)
                continue
            self._pause_s = _FIRST_PAUSE_S
            if done is None:
                self._kept_here.add(analysis.name)
                log.warning("%s cannot be sent to the worker, so its windows may delay events", analysis.name)
            return done
        return Finalized(failure=f"the worker died in it {_ATTEMPTS} times")

    def _running_worker(self) -> WorkerProcess | None:
        if self._worker is None and time.monotonic() >= self._next_start:
            try:
                self._worker = WorkerProcess(self._version)
            except OSError as error:
                self._do_without(error)
        return self._worker

    def _do_without(self, cause: Exception) -> None:
        log.warning(
            "there is no worker (%s); for %g s the processor analyses windows itself", cause, self._pause_s
        )
        self._next_start = time.monotonic() + self._pause_s
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
