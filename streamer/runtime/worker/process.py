"""The processor's end of one worker process."""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable

from streamer.core.analysis import Analysis
from streamer.core.finalizing import Finalized, WindowJob
from streamer.runtime.worker.pipe import GREETING, pack_message, receive, send

_PIPE_BYTES = 1 << 20  # a usual window goes in at once
_LEAVING_S = 5.0


class WorkerDied(Exception):
    """The worker has ended unasked."""

    def __init__(self, exit_code: int) -> None:
        super().__init__(f"signal {-exit_code}" if exit_code < 0 else f"exit code {exit_code}")


class WorkerProcess:
    """Starts `__main__.py`. It is not forked, since our threads and sockets must not go along.

    Raises OSError if it cannot be started, and then WorkerDied if it ends.
    """

    def __init__(self, version: str) -> None:
        command = [sys.executable, "-P", "-m", __package__, version]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(path or os.curdir for path in sys.path)}
        # In a group of its own it does not hear Ctrl-C, after which the last windows are still to come.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self.has_answered = False  # one that ends before that has failed to start
        if sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):  # the system may allow less
                fcntl.fcntl(self._requests, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def begin(self, analysis: Analysis, job: WindowJob) -> bool:
        """Send a window, and wait until the worker has begun it. False if the analysis cannot go there."""
        try:
            request = pack_message((pickle.dumps((type(analysis), analysis.settings)), job))
        except Exception:  # pickling runs a plug-in's code
            return False
        return self._ask(request)

    def call(self, task: Callable[[], object]) -> bool:
        """Have it call a function that pickles, and wait. False if that raises."""
        return self._ask(pack_message(task))

    def _ask(self, request: list[memoryview]) -> bool:
        try:
            # Whatever Python's start-up prints comes ahead of the greeting.
            if not (self.has_answered or any(line.endswith(GREETING) for line in self._answers)):
                raise EOFError
            send(self._requests, request)
            answer = receive(self._answers)
        except (EOFError, OSError):
            raise WorkerDied(self.close()) from None
        self.has_answered = True
        return bool(answer)

    def result(self) -> Finalized | None:
        """That of the window which it has begun. None if it cannot come back."""
        try:
            answer = receive(self._answers)
        except (EOFError, OSError):
            raise WorkerDied(self.close()) from None
        except Exception:  # it holds something of a plug-in's that does not unpickle
            return None
        if answer is None:
            return None
        done: Finalized = answer[0]
        for name, level, text in answer[1]:
            logging.getLogger(name).log(level, "%s", text)
        return done

    def close(self) -> int:
        """Let it end, and return its exit code."""
        self._requests.close()
        self._answers.close()
        try:
            return self._process.wait(_LEAVING_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait()
