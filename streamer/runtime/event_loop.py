"""Running an event loop, and hearing SIGINT and SIGTERM on it."""

import asyncio
import contextlib
import signal
from collections.abc import Callable, Coroutine, Iterator
from typing import Any

from streamer.runtime.memory import tune_allocator


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    """MQTT needs the selector loop, which is not the default on Windows."""
    tune_allocator()
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)


@contextlib.contextmanager
def on_stop_signals(stop: Callable[[], object]) -> Iterator[None]:
    """While the block runs, each signal calls `stop` on the loop, even if a shell left SIGINT ignored."""
    loop = asyncio.get_running_loop()
    # Windows sends no SIGTERM. There, another program can only ask a process to stop by Ctrl-Break.
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    before = [signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
