"""One person's files as a job for a worker, and its output while that waits for its turn."""

import logging
import pickle
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from replay.errors import InputError
from replay.spool import BlockSpool
from streamer.offline.analysing.one_person import cause_of
from streamer.offline.analysing.outputs import BatchOutputs
from streamer.offline.analysing.worker import Call, FileWorker
from streamer.settings import participants


@dataclass(eq=False)
class FileJob:
    """One person's files. A job that has begun, and has no `worker` and is not `done`, has been put off."""

    paths: Sequence[Path]
    worker: FileWorker | None = None
    done: bool = False
    share: float = 0.0  # of its work that is done
    asking: tuple[str, bool] | None = None  # the name that it waits for, and whether it is a stored recording
    to_ask: set[str] | None = None  # the `stem` of each name that it will yet ask for; None if not known
    names: set[str] = field(default_factory=set)  # those that it has
    drafts: list[Path] = field(default_factory=list)
    spool: BlockSpool | None = None
    unspooled: list[bytes] = field(default_factory=list)  # with any, its worker is not listened to

    def set_aside(self, output: bytes) -> None:
        """Keep some output until it is this job's turn."""
        self.spool = self.spool or BlockSpool()
        if self.unspooled or not self.spool.add(output):
            self.unspooled.append(output)


def stem(name: str) -> str:
    """The name without the numbers that tell namesakes apart. Names of different stems never meet."""
    return re.sub(r"(-\d+)+$", "", name)


class OutputRelay:
    """Passes the workers' output on, as if it had been made in this process."""

    def __init__(self, outputs: BatchOutputs) -> None:
        self._outputs = outputs
        self._said_of_people: set[str] = set()
        self._failed: FileJob | None = None  # while the rest of a recording that has failed here comes in

    def catch_up(self, job: FileJob) -> None:
        """Pass on all that the job has set aside."""
        waiting, job.spool, job.unspooled = (job.spool or (), job.unspooled), None, []
        for outputs in waiting:
            for output in outputs:
                self.pass_on(job, output)

    def pass_on(self, job: FileJob, output: bytes) -> None:
        for call in pickle.loads(output):
            try:
                if job is not self._failed or call[0] == "crash":
                    self._make(call)
            except BrokenPipeError:
                raise
            except (InputError, OSError) as error:
                self._outputs.fail(cause_of(error, job.paths))
                self._failed = job
            if call[0] in ("finish", "fail"):
                self._failed = None

    def _make(self, call: Call) -> None:
        match call:
            case "begin", deciding:
                self._outputs.begin(deciding)
            case "show", lines:
                self._outputs.show(lines)
            case "finish", draft:
                if self._outputs.results:
                    self._outputs.results.adopt(*draft)
                self._outputs.finish()
            case "fail", cause:
                self._outputs.fail(cause)
            case "log", name, level, text:
                self._log(name, level, text)
            case "crash", traceback:
                raise RuntimeError(f"a worker process failed:\n{traceback}")

    def _log(self, name: str, level: int, text: str) -> None:
        if name == participants.log.name:  # the table names a subject once, but each worker has a copy of it
            if text in self._said_of_people:
                return
            self._said_of_people.add(text)
        logging.getLogger(name).log(level, "%s", text)
