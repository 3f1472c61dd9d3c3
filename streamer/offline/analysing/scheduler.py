"""Several people's files on several cores, with the results that one core would give.

Workers take the jobs in order. Three things tie a job to the earlier ones:

- **Its output.** That of the first unfinished job is passed on as it comes; the others' is set aside.
- **Its subject's name,** which an earlier job may take. It waits until no earlier one can ask for the like.
- **The totals** that a stored recording takes over from its subject's last. It is put off until that is done.
"""

import contextlib
import pickle
from collections import deque
from collections.abc import Callable, Sequence
from multiprocessing.connection import wait
from pathlib import Path

from replay.errors import InputError
from replay.store.atomic import PARTIAL
from streamer.offline.analysing.cores import work_in
from streamer.offline.analysing.jobs import FileJob, OutputRelay, stem
from streamer.offline.analysing.outputs import BatchOutputs
from streamer.offline.analysing.worker import Call, FileWorker, PutOff, ctrl_c_held_back
from streamer.settings.loading import Settings

_MOST_WAITING = 200  # jobs that are done, behind one that is not
_EXIT_S = 2.0


class FileScheduler:
    """Hands each person's files to one of `most_workers` processes, which end with `run`, however it ends."""

    def __init__(
        self, people: Sequence[Sequence[Path]], settings: Settings, outputs: BatchOutputs, most_workers: int
    ) -> None:
        self._settings, self._outputs, self._most_workers = settings, outputs, most_workers
        self._relay = OutputRelay(outputs)
        self._to_do = deque(map(FileJob, people))
        self._begun: deque[FileJob] = deque()  # until their output has been passed on
        self._workers: dict[FileWorker, FileJob | None] = {}
        self._work = {job: work_in(job.paths) for job in self._to_do}
        self._work_done = 0
        self._bar: Callable[[float], None] | None = None
        self._stack = contextlib.ExitStack()

    def run(self) -> None:
        with self._stack:
            self._stack.callback(self._clean_up)
            while self._to_do or self._begun:
                self._hand_out()  # first, so that no worker is idle while output is passed on
                self._pass_on_output()
                self._listen()
                self._give_names()
            for worker in self._workers:
                worker.send(None)
            for worker in self._workers:  # a plug-in's files are flushed only if its process ends by itself
                worker.end(_EXIT_S)

    def _hand_out(self) -> None:
        while sum(map(bool, self._workers.values())) < self._most_workers and (job := self._next_job()):
            if worker := self._idle_worker():
                if self._to_do and job is self._to_do[0]:
                    self._begun.append(self._to_do.popleft())
                job.worker, self._workers[worker] = worker, job
                worker.send(job.paths)

    def _next_job(self) -> FileJob | None:
        in_use: set[str] = set()
        for job in self._begun:
            if not job.done:
                if not job.worker and in_use.isdisjoint(job.names):
                    return job
                in_use |= job.names
        return (
            self._to_do[0] if self._to_do and sum(job.done for job in self._begun) < _MOST_WAITING else None
        )

    def _idle_worker(self) -> FileWorker | None:
        if all(self._workers.values()):
            try:
                with ctrl_c_held_back():
                    self._workers[FileWorker(self._settings)] = None
            except OSError as error:  # the system allows no more processes
                if not self._workers:
                    raise InputError(
                        f"no process could be started ({error.strerror}); add --jobs 1"
                    ) from None
                self._most_workers = len(self._workers)
        return next((worker for worker, job in self._workers.items() if not job), None)

    def _pass_on_output(self) -> None:
        while self._begun:
            self._relay.catch_up(job := self._begun[0])
            if not job.done:
                return
            _remove_drafts(job)
            self._begun.popleft()

    def _listen(self) -> None:
        """Take a call from each worker that has one, and wait for that if any is at work."""
        heard = {
            worker.connection: worker for worker, job in self._workers.items() if not (job and job.unspooled)
        }
        for connection in wait(list(heard)) if any(self._workers.values()) else ():
            worker = heard[connection]
            try:
                call = worker.connection.recv()
            except (EOFError, OSError):
                self._bury(worker)
            else:
                self._take(worker, call)

    def _take(self, worker: FileWorker, call: Call) -> None:
        job = self._workers[worker]
        assert job
        match call:
            case "ask_name", wanted, stored, later:
                job.asking, job.to_ask = (wanted, stored), set(map(stem, later))
            case "ask_destination", subject:
                worker.send(self._destination(job, subject))
            case "keep_chain", subject, chain:
                self._outputs.keep_chain(subject, chain)
            case "output", output:
                self._take_output(job, output)
            case "progress", share:
                self._bar = self._bar or self._new_bar()
                self._advance(job, share)
            case ("put_off",):
                job.worker = job.spool = self._workers[worker] = None
                job.unspooled.clear()
            case ("done",):
                self._workers[worker] = None
                self._finish(job)

    def _give_names(self) -> None:
        to_ask: set[str] = set()
        in_use: set[str] = set()
        for job in (job for job in self._begun if not job.done):
            if job.to_ask is None:
                return
            if job.asking and job.worker:
                wanted, stored = job.asking
                if stem(wanted) not in to_ask:
                    name, chain = self._outputs.take_name(wanted, stored)
                    job.worker.send(PutOff() if name in in_use else (name, chain))
                    job.asking = None
                    job.names.add(name)
            to_ask |= job.to_ask | ({stem(job.asking[0])} if job.asking else set())
            in_use |= job.names

    def _destination(self, job: FileJob, subject: str) -> object:
        """The answer to a worker: where to store a draft, or the error to raise."""
        try:
            destination = self._outputs.destination(subject, draft=True)
        except (InputError, OSError) as error:
            return error
        job.drafts += [destination.file] if destination else []
        return destination

    def _take_output(self, job: FileJob, output: bytes) -> None:
        if job is self._begun[0]:
            self._relay.pass_on(job, output)
        else:
            job.set_aside(output)

    def _bury(self, worker: FileWorker) -> None:
        """A worker has died. Its files fail, and a new one takes the next."""
        code = worker.end(_EXIT_S)
        if job := self._workers.pop(worker):
            how = f"was killed by signal {-code}" if code < 0 else f"ended with code {code}"
            cause = f"{job.paths[0]}: the process that analysed it {how}; if memory ran out, lower --jobs"
            self._take_output(job, pickle.dumps([("fail", cause)]))
            self._finish(job)

    def _finish(self, job: FileJob) -> None:
        job.worker, job.done = None, True
        self._advance(job, 1.0)

    def _new_bar(self) -> Callable[[float], None]:
        new_bar = self._stack.enter_context(self._outputs.bars(True))
        return new_bar(f"{sum(len(job.paths) for job in self._work)} files", sum(self._work.values()))

    def _advance(self, job: FileJob, share: float) -> None:
        share = min(max(share, job.share), 1.0)
        self._work_done += int(share * self._work[job]) - int(job.share * self._work[job])
        job.share = share
        if self._bar:
            self._bar(self._work_done)

    def _clean_up(self) -> None:
        for worker in self._workers:
            worker.end()
        for job in self._begun:
            _remove_drafts(job)


def _remove_drafts(job: FileJob) -> None:
    """Remove what is left of recordings that were not adopted, whole or half written."""
    for draft in job.drafts:
        with contextlib.suppress(OSError):  # the folder's next writer tries again
            for path in (draft, draft.with_name(draft.name + PARTIAL)):
                path.unlink(missing_ok=True)
