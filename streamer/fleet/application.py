"""Quix Streams' application, made to drop its uncommitted work once the group may have moved on.

As it comes, it writes that work to the state topic before it learns that the commit is refused. That would
put old values on top of those of the worker that has taken over.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from quixstreams import Application
from quixstreams.exceptions import PartitionAssignmentError, QuixException

_BEAT_S = 0.25


class Superseded(QuixException):
    """Another worker may have had this one's partitions."""


class StallDetector:
    """Notices that the whole process stood still, as a paused virtual machine does. A busy one beats on."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._beat = time.monotonic()
        self._missed = False
        threading.Thread(target=self._keep_beating, name="stalls", daemon=True).start()

    def _keep_beating(self) -> None:
        while True:
            time.sleep(_BEAT_S)
            self._missed |= time.monotonic() - self._beat > self._longest_s
            self._beat = time.monotonic()

    def reset(self) -> None:
        self._beat, self._missed = time.monotonic(), False

    def check(self) -> None:
        if time.monotonic() - self._beat > self._longest_s or self._missed:
            raise Superseded("this worker stood still for too long")


class FencedApplication(Application):
    """An exception makes Quix Streams leave the group without committing.

    `before_assign` is given the consumer and its new partitions before their state is recovered.
    """

    def __init__(
        self, stalls: StallDetector, before_assign: Callable[[Any, list[Any]], None], **options: Any
    ) -> None:
        super().__init__(**options)
        self._stalls, self._before_assign = stalls, before_assign
        self._failure: Exception | None = None
        stalls.reset()

    def _process_message(self, *args: Any) -> None:
        super()._process_message(*args)  # type: ignore[no-untyped-call]
        self._stalls.check()  # a commit comes next

    def work(self) -> None:
        """`run`, but what a rebalance raises always arrives.

        Kafka's client loses the exception of one callback if another follows in the same poll, as a log
        line does while the broker is away. It then raises SystemError.
        """
        try:
            self.run()
        except SystemError:
            if isinstance(self._failure, QuixException):
                raise self._failure from None
            if self._failure is not None:
                raise PartitionAssignmentError("Error during partition assignment") from self._failure
            raise

    @contextlib.contextmanager
    def _keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._failure = self._failure or error
            raise

    def _on_assign(self, consumer: Any, partitions: list[Any]) -> None:
        with self._keeping_failure():
            self._before_assign(consumer, partitions)
            super()._on_assign(consumer, partitions)

    def _on_revoke(self, *args: Any) -> None:
        with self._keeping_failure():
            try:
                self._stalls.check()
            except Superseded:
                self.stop(fail=True)
                raise
            finally:
                super()._on_revoke(*args)

    def _on_lost(self, *args: Any) -> None:
        with self._keeping_failure():
            super()._on_lost(*args)
            raise Superseded("the group gave this worker's partitions away")

    def _setup_signal_handlers(self) -> None:
        """Leave the signals to the service, which has a bridge to stop as well."""
