"""Events on their way to the broker, for `run` and for the fleet's bridge."""

import functools
import json
from collections import Counter, OrderedDict, deque
from collections.abc import Callable

from streamer.transports.mqtt.link import MqttLink

_MOST_BYTES = 16 << 20
_BYTES_BESIDE_PAYLOAD = 500


class EventQueue:
    """Keeps each event until the broker has it or has refused it for good, over any number of connections.

    Events are added under rising numbers, and may be settled in any order. `report` gets a line for each
    that will never reach the broker.
    """

    def __init__(self, report: Callable[[str], None]) -> None:
        self.newest: int | None = None
        self._report = report
        self._unsettled: OrderedDict[int, tuple[str, bytes, bool]] = OrderedDict()
        self._counts: Counter[str] = Counter()  # of each subject that has unsettled events
        self._unsent: deque[int] = deque()
        self._bytes = 0

    def __len__(self) -> int:
        return len(self._unsettled)

    @property
    def full(self) -> bool:
        """Whether further events should wait elsewhere."""
        return self._bytes > _MOST_BYTES

    @property
    def settled_up_to(self) -> int | None:
        """No event up to this number needs sending again. None before the first is added."""
        return next(iter(self._unsettled)) - 1 if self._unsettled else self.newest

    def add(self, number: int, topic: str, payload: bytes, urgent: bool = False) -> None:
        """An `urgent` event may overtake those of other subjects, but none of its own.

        A window has a hundred finals, and Mosquitto takes 20 messages at a time.
        """
        subject = _subject_part(topic)
        self._unsettled[number] = topic, payload, urgent and subject not in self._counts
        self._counts[subject] += 1
        self._unsent.append(number)
        self._bytes += len(payload) + _BYTES_BESIDE_PAYLOAD
        self.newest = number

    def send(self, link: MqttLink, on_settled: Callable[[], None] = lambda: None) -> None:
        """Hand the link what it does not have yet."""
        while self._unsent:
            number = self._unsent[0]
            if message := self._unsettled.get(number):
                topic, payload, urgent = message
                on_ack = functools.partial(self._settle, number, on_settled)
                on_lost = functools.partial(self._lost, payload)
                if not link.publish(topic, payload, on_ack, on_lost=on_lost, urgent=urgent):
                    return
            self._unsent.popleft()

    def disconnected(self) -> None:
        """Whatever the link had is to be sent again."""
        self._unsent = deque(self._unsettled)

    def drop_oldest_unsent(self) -> bool:
        """Make room. False if the link has them all."""
        if not self._unsent:
            return False
        self._settle(self._unsent.popleft(), lambda: None)
        return True

    def _settle(self, number: int, then: Callable[[], None]) -> None:
        if message := self._unsettled.pop(number, None):
            self._bytes -= len(message[1]) + _BYTES_BESIDE_PAYLOAD
            subject = _subject_part(message[0])
            self._counts[subject] -= 1
            if not self._counts[subject]:
                del self._counts[subject]
            then()

    def _lost(self, payload: bytes, why: str) -> None:
        self._report(f"{why}; the event {json.loads(payload)['id']} ({len(payload)} bytes) will not reach it")


def _subject_part(topic: str) -> str:
    """An event's topic without its type."""
    return topic.rpartition("/")[0]
