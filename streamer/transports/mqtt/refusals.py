"""Which refusals of a message are final, and which message a broker refused by hanging up. No I/O."""

import time
import zlib
from collections.abc import Sequence
from typing import Any, TypeAlias

NOT_AUTHORIZED, TOO_LARGE, NO_RETAIN, NO_QOS = 0x87, 0x95, 0x9A, 0x9B
HUNG_UP = 0x100  # our own, beside MQTT's reason codes: the broker closed the socket without a word
# The message itself is at fault: its sender's rights, its topic, size, format, retain flag or QoS.
FINAL = frozenset({NOT_AUTHORIZED, 0x90, TOO_LARGE, 0x99, NO_RETAIN, NO_QOS})
# The broker is at fault, and says so: busy, rate too high, quota exceeded.
OVERLOAD = frozenset({0x89, 0x96, 0x97})

_WORDLESS_HANG_UPS = 5
_VERDICT_S = 600.0
_MOST_REMEMBERED = 4096

Message: TypeAlias = tuple[str, bytes]
_Key: TypeAlias = tuple[str, int, int]


class HangUps:
    """Finds the message at which a broker hangs up, so that it does not hold up the rest for ever.

    MQTT 3.1.1 has no other way to refuse one, and some brokers do the same in MQTT 5. Whatever was in flight
    at a hang-up is a suspect, and is sent alone from then on. It counts as refused if the broker then hangs
    up with a reason that blames a message, or five times without a word.
    """

    def __init__(self) -> None:
        self._strikes: dict[_Key, int] = {}
        self._verdicts: dict[_Key, tuple[int, float]] = {}
        self._topics: dict[str, None] = {}  # of refused messages: the next on it is likely to fare the same

    def suspects(self, message: Message) -> bool:
        return message[0] in self._topics or (bool(self._strikes) and _key(message) in self._strikes)

    def verdict(self, message: Message) -> int | None:
        """Why this very message was refused a short while ago. Announcements come again at each login."""
        if not self._verdicts:
            return None
        reason, until = self._verdicts.get(_key(message), (None, 0.0))
        return reason if time.monotonic() < until else None

    def answered(self, message: Message) -> None:
        self._topics.pop(message[0], None)
        if self._strikes:
            self._strikes.pop(_key(message), None)

    def blame(self, in_flight: Sequence[Message], reason: int, *, conclusive: bool) -> bool:
        """Take a hang-up, and say whether the one message in flight is refused for good.

        It is not `conclusive` if the broker might have hung up at any message.
        """
        if conclusive and len(in_flight) == 1 and self.suspects(message := in_flight[0]):
            key = _key(message)
            strikes = self._strikes.pop(key, 0) + 1
            if reason in FINAL or strikes >= _WORDLESS_HANG_UPS or message[0] in self._topics:
                _remember(self._verdicts, key, (reason, time.monotonic() + _VERDICT_S))
                _remember(self._topics, message[0], None)
                return True
            self._strikes[key] = strikes
        else:
            for key in map(_key, in_flight):
                _remember(self._strikes, key, self._strikes.get(key, 0))
        return False


def _key(message: Message) -> _Key:
    return message[0], len(message[1]), zlib.crc32(message[1])


def _remember(memory: dict[Any, Any], key: object, value: object) -> None:
    memory[key] = value
    if len(memory) > _MOST_REMEMBERED:
        del memory[next(iter(memory))]
