"""Messages that have been read from the socket and not yet handed over.

Back-pressure must not reach the socket: Mosquitto skips what it cannot write, once 1000 packets wait for a
client. So the socket is read as fast as it fills, and a slow consumer's backlog waits here.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from streamer.transports.mqtt.connection import OnMessage, RawMessage

_MOST_BYTES = 128 * 1024 * 1024
_BYTES_BESIDE_PAYLOAD = 250
_TURN_S = 0.005
_UNBROKEN_RUN = 900  # so many packet ids in a row show a broker that counts them up


class Inbox:
    """Hands messages to `on_message` in order, a few milliseconds' worth per turn of the event loop.

    `on_full` says when reading has to stop after all, and when it may go on. `on_skip` is called where the
    broker skipped messages, and `on_error` with whatever `on_message` raises.
    """

    def __init__(
        self,
        on_message: OnMessage,
        on_full: Callable[[bool], None],
        on_skip: Callable[[], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self._on_message, self._on_full = on_message, on_full
        self._on_skip, self._on_error = on_skip, on_error
        self._messages: deque[RawMessage] = deque()
        self._bytes = self.received = 0
        self._paused = self._turn_due = self.full = False
        self._expected = self._run = 0

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, messages: list[RawMessage]) -> None:
        """Take these, and hand over what may be handed over now."""
        self._messages += messages
        self.received += len(messages)
        self._bytes += sum(map(_size, messages))
        if self._turn_due:
            self._check_room()
        else:
            self._hand_over()

    def set_paused(self, paused: bool) -> None:
        """Stop or restart handing over."""
        self._paused = paused
        self._turn_soon()

    def forget_unacknowledged(self) -> None:
        """Drop what the broker will send again."""
        self._messages = deque(message for message in self._messages if message[2] is None)
        self._bytes = sum(map(_size, self._messages))
        self._check_room()

    def _hand_over(self) -> None:
        self._turn_due = False
        deadline = time.monotonic() + _TURN_S
        while self._messages and not self._paused and time.monotonic() < deadline:
            receipt = self._messages[0][2]
            if receipt is not None and self._follows_a_skip(receipt):
                self._on_skip()
                continue
            message = self._messages.popleft()
            self._bytes -= _size(message)
            try:
                self._on_message(*message)
            except Exception as error:
                self._paused = True
                self._on_error(error)
        self._check_room()
        self._turn_soon()

    def _follows_a_skip(self, receipt: int) -> bool:
        expected, self._expected = self._expected, receipt + 1
        if receipt == expected or (receipt & 0xFFFF == 1 and receipt == expected - 0xFFFF):  # ids wrap round
            self._run += 1
            return False
        run, self._run = self._run, 0
        same_connection = receipt >> 16 == (expected - 1) >> 16
        return run >= _UNBROKEN_RUN and same_connection and receipt & 0xFFFF != 1

    def _turn_soon(self) -> None:
        if self._messages and not self._paused and not self._turn_due:
            self._turn_due = True
            asyncio.get_running_loop().call_soon(self._hand_over)

    def _check_room(self) -> None:
        if self.full != (self._bytes > _MOST_BYTES):
            self.full = not self.full
            self._on_full(self.full)


def _size(message: RawMessage) -> int:
    return len(message[0]) + len(message[1]) + _BYTES_BESIDE_PAYLOAD
