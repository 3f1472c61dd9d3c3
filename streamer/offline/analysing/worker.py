"""A process that analyses one person's files at a time, for the scheduler.

It is sent the paths, or None to end it. It sends back *calls*: tuples of a name and arguments, which
`FileScheduler` takes. The call `output` carries further calls, which wait for the file's turn.
"""

import contextlib
import dataclasses
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from streamer.offline.analysing.carry_chain import CarryChain
from streamer.offline.analysing.cores import can_fork
from streamer.offline.analysing.one_person import analyze_person
from streamer.settings.loading import Settings
from streamer.storage.results import Destination
from streamer.views.terminal.logs import log_to_stderr
from streamer.views.terminal.progress import NewBar

Call = tuple[Any, ...]

_SEND_EVERY_S = 0.2  # a message for each event would cost more than the event
_OPENING_SHARE = 0.25  # of a file's progress


class PutOff(Exception):
    """The answer to a stored recording that has to follow one which is still being analysed."""


class FileWorker:
    """The scheduler's hold on one process."""

    def __init__(self, settings: Settings) -> None:
        forked = can_fork()
        context: Any = multiprocessing.get_context("fork" if forked else "spawn")
        self.connection, theirs = context.Pipe()
        # A plug-in need not pickle, so a spawned process gets the settings without their analyses.
        given = settings if forked else dataclasses.replace(settings)
        self._process = context.Process(target=_serve, args=(theirs, given))
        with theirs:
            self._process.start()

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # it has died, as the next read will show
            self.connection.send(message)

    def end(self, patience_s: float = 0.0) -> int:
        """Kill it unless it ends within so long. The result is its exit code, or minus the fatal signal."""
        self._process.join(patience_s)
        self._process.kill()
        self._process.join()
        self.connection.close()
        return int(self._process.exitcode)


@contextlib.contextmanager
def ctrl_c_held_back() -> Iterator[None]:
    """While a worker is started: it does not ignore Ctrl-C yet, and we could not yet end it."""
    if sys.platform == "win32":
        yield
        return
    if not can_fork():
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # spawning would start it, and that lets Ctrl-C through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the scheduler gets it too, and ends us
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    log_to_stderr()
    logging.root.handlers = [logging.NullHandler()]  # the parent has said what is wrong with a plug-in
    _ = settings.analyses
    link = _SchedulerLink(connection)
    logging.root.handlers = [link]
    with contextlib.suppress(EOFError, ConnectionError):  # the parent is gone
        while paths := connection.recv():
            link.work_on(paths, settings)


def _end_with_the_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


class _SchedulerLink(logging.Handler):
    """Stands in for `BatchOutputs`, and takes the log's lines, so that they keep their place among events."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection
        self._output: list[Call] = []
        self._sent_at = 0.0
        self._opened = False
        self._draft: tuple[str, Path] | None = None

    def work_on(self, paths: Sequence[Path], settings: Settings) -> None:
        self._opened, self._sent_at = False, time.monotonic()
        try:
            analyze_person(paths, None, settings, self)
        except PutOff:
            self._output.clear()
            self._connection.send(("put_off",))
            return
        except Exception:
            self._output.append(("crash", traceback.format_exc()))
        self._send_output()
        self._connection.send(("done",))

    def take_name(self, wanted: str, stored: bool, later: Sequence[str]) -> tuple[str, CarryChain]:
        self._opened = True
        name, chain = self._ask("ask_name", wanted, stored, later)
        return name, chain

    def keep_chain(self, subject: str, chain: CarryChain) -> None:
        self._connection.send(("keep_chain", subject, chain))

    def destination(self, subject: str) -> Destination | None:
        destination: Destination | None = self._ask("ask_destination", subject)
        self._draft = (subject, destination.file) if destination else None
        return destination

    @contextlib.contextmanager
    def bars(self, wanted: bool) -> Iterator[NewBar]:
        first, last = (_OPENING_SHARE, 1.0) if self._opened else (0.0, _OPENING_SHARE)

        def new_bar(name: str, total: float) -> Callable[[float], None]:
            def tell(done: float) -> None:
                if time.monotonic() - self._sent_at > _SEND_EVERY_S:
                    self._send_output()
                    if wanted:
                        self._connection.send(("progress", first + (last - first) * done / total))

            return tell

        yield new_bar

    def begin(self, deciding: Mapping[str, Any]) -> None:
        self._output.append(("begin", deciding))

    def show(self, lines: bytes) -> None:
        self._output.append(("show", lines))

    def finish(self) -> None:
        self._output.append(("finish", self._draft))
        self._send_output()

    def fail(self, cause: str) -> None:
        self._output.append(("fail", cause))

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        text = record.getMessage() + (f" ({type(error).__name__}: {error})" if error else "")
        self._output.append(("log", record.name, record.levelno, text))

    def _ask(self, *call: object) -> Any:
        self._connection.send(call)
        answer = self._connection.recv()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _send_output(self) -> None:
        output, self._output, self._sent_at = self._output, [], time.monotonic()
        if output:
            self._connection.send(("output", pickle.dumps(output)))
