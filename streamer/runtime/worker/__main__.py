"""The worker: a process that serves one request after another, until the processor closes its pipe or dies.

It keeps nothing from one to the next. For a window it answers twice: that it has begun, and then with the
result and what was logged. If it has no use for the window, it answers None. Any other request is a function
to call, and the answer says whether that succeeded.
"""

import contextlib
import functools
import gc
import logging
import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from importlib.metadata import version
from typing import IO

from streamer.core.analysis import Analysis
from streamer.core.finalizing import WindowJob, finalize
from streamer.runtime.memory import tune_allocator_for_speed, tune_collector
from streamer.runtime.worker.pipe import GREETING, pack_message, receive, send

_NICENESS = 5  # where cores are short, the live events go first
_WATCH_S = 0.5
_MOST_LINES = 100  # of one window's log


class _KeptLines(logging.Handler):
    """Log lines for the processor to show, which knows what the terminal is doing."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: deque[tuple[str, int, str]] = deque(maxlen=_MOST_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.name, record.levelno, record.getMessage()))


@functools.lru_cache(64)
def _analysis(recipe: bytes) -> Analysis:
    kind, settings = pickle.loads(recipe)
    analysis: Analysis = kind(settings)
    gc.freeze()  # what it has loaded stays
    return analysis


def _try_task(task: Callable[[], object]) -> bool:
    try:
        task()
    except Exception:  # the processor tries it itself, and reports what it meets
        return False
    return True


def _answer_window(recipe: bytes, job: WindowJob, answers: IO[bytes], kept: _KeptLines) -> None:
    try:
        analysis = _analysis(recipe)
    except Exception:  # such as a class that only the processor's own script has
        send(answers, pack_message(None))
        return
    send(answers, pack_message(True))
    kept.lines.clear()
    done = finalize(analysis, job)
    try:
        answer = pack_message((done, kept.lines))
    except Exception:  # a plug-in's key may be anything
        answer = pack_message(None)
    send(answers, answer)


def _answer(requests: IO[bytes], answers: IO[bytes], kept: _KeptLines) -> None:
    match receive(requests):
        case recipe, job:
            _answer_window(recipe, job, answers, kept)
        case task:
            send(answers, pack_message(_try_task(task)))


def _end_with(parent: int) -> None:
    """An idle worker sees its pipe close. This is for one that is held up in a window."""
    while os.getppid() == parent:
        time.sleep(_WATCH_S)
    os._exit(0)


def _main(processors_version: str) -> None:
    if version("kinestream") != processors_version:
        sys.exit("error: another version of Kinestream has been installed; restart the processor")
    # What a plug-in prints or reads must not touch the pipes.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    tune_allocator_for_speed()
    tune_collector()
    kept = _KeptLines()
    logging.basicConfig(level=logging.INFO, handlers=[kept])
    with contextlib.suppress(EOFError, OSError):
        send(answers, [memoryview(GREETING)])
        while True:
            _answer(requests, answers, kept)
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(0)  # there is nothing to save, and a plug-in's thread must not keep an orphan alive


if __name__ == "__main__":
    _main(sys.argv[1])
