"""When a socket is read: as soon as it has bytes, or by the clock, so that several messages come at once."""

import asyncio
from collections.abc import Callable

_MOST_GATHERED = 200  # Mosquitto drops what it cannot write, once 1000 packets wait


class ReadTrigger:
    """Calls `read` between `start` and `stop`. Call `after_read` each time it has."""

    def __init__(self, read: Callable[[], None]) -> None:
        self._read, self._loop = read, asyncio.get_running_loop()
        self._descriptor: int | None = None
        self._timer: asyncio.TimerHandle | None = None  # in place of the selector

    def start(self, descriptor: int) -> None:
        self.stop()
        self._descriptor = descriptor
        self._loop.add_reader(descriptor, self._read)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        elif self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
        self._descriptor = self._timer = None

    def after_read(self, messages: int, gather_s: float) -> None:
        """The next read waits for `gather_s`, unless this one found a lull or a flood."""
        if (descriptor := self._descriptor) is None:
            return
        if gather_s and 0 < messages < _MOST_GATHERED:
            self.stop()
            self._descriptor, self._timer = descriptor, self._loop.call_later(gather_s, self._read)
        elif self._timer:
            self.start(descriptor)
