"""What one connection publishes, from when it is handed in until the broker has answered for it. No I/O.

A message is *waiting*, then *in flight* under a packet id, and then settled: accepted, or refused for good.
One whose refusal may pass is *set aside*, where it holds up no other, and waits again after `retry`.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

from streamer.transports.mqtt import packets, refusals
from streamer.transports.mqtt.refusals import HangUps, Message

OnAck: TypeAlias = Callable[[], object] | None
OnRefused: TypeAlias = Callable[[str, int, bool], None]  # topic, reason code, for good

_MOST_IN_FLIGHT = 200
_MOST_UNSETTLED = 100_000
_FIRST_PACKET_ID = 1000  # paho numbers its subscriptions from 1
# A refusal that names no cause is final once it has lasted so long, and others passed between so many tries.
_PATIENCE_S, _PATIENCE_TRIES = 600.0, 100


@dataclass(frozen=True)
class Grant:
    """What the broker's CONNACK says. The defaults are what MQTT means by saying nothing."""

    session_present: bool = False
    session_expiry_s: int | None = None  # None: as we asked
    receive_maximum: int = 65_535
    packet_bytes: float = math.inf
    retain: bool = True
    qos_1: bool = True

    @classmethod
    def from_connack(cls, session_present: bool, properties: object) -> Self:
        """`properties` are paho's, which have an attribute for each that was sent."""
        return cls(
            session_present,
            getattr(properties, "SessionExpiryInterval", None),
            getattr(properties, "ReceiveMaximum", cls.receive_maximum),
            getattr(properties, "MaximumPacketSize", cls.packet_bytes),
            getattr(properties, "RetainAvailable", 1) > 0,
            getattr(properties, "MaximumQoS", 1) > 0,
        )


@dataclass(eq=False, slots=True)
class Publication:
    """`on_ack` is called once it is settled, after `on_refused` if that was by a refusal.

    One that is `urgent` waits only behind other urgent ones, once the broker has accepted anything.
    """

    message: Message
    retain: bool
    on_ack: OnAck
    on_refused: OnRefused
    urgent: bool = False
    first_refused: float | None = None
    passed_over: int = 0
    accepted_by_last_try: int = 0


class Publications:
    """Keeps within the broker's `grant`, and matches each answer to its message by packet id.

    At QoS 0 there are no acknowledgements. The answer to a ping then shows that the broker has read all
    that went before it.
    """

    def __init__(self, v5: bool, hang_ups: HangUps) -> None:
        self.grant = Grant()
        self.waiting: deque[Publication] = deque()
        self.in_flight: dict[int, Publication] = {}
        self.set_aside: deque[Publication] = deque()
        self._v5, self._hang_ups = v5, hang_ups
        self._packet_id = _FIRST_PACKET_ID
        self._accepted = 0
        self._ahead = 0  # how many at the head of `waiting` are urgent, or are tried again
        self._alone = False  # a suspect is in flight
        self._newest_retained: dict[str, Publication] = {}
        self._pings: deque[list[int]] = deque()  # for each unanswered one, the packet ids that it vouches for

    def add(self, publication: Publication) -> bool:
        """False if there is no room."""
        if len(self.waiting) + len(self.set_aside) >= _MOST_UNSETTLED:
            return False
        if publication.retain:
            self._newest_retained[publication.message[0]] = publication
        if publication.urgent and self._accepted:  # our status must go first: see `on_hang_up`
            self.waiting.insert(self._ahead, publication)
            self._ahead += 1
        else:
            self.waiting.append(publication)
        return True

    def due(self) -> list[bytes]:
        """The packets that may be written now."""
        grant, due, ids = self.grant, [], []
        window = min(grant.receive_maximum, _MOST_IN_FLIGHT)
        while self.waiting and len(self.in_flight) < window:
            topic, payload = message = self.waiting[0].message
            suspect = self._hang_ups.suspects(message)
            if self.in_flight and (suspect or self._alone):
                break
            publication, packet_id = self.waiting.popleft(), self._free_packet_id()
            self._ahead -= self._ahead > 0
            retain = publication.retain and grant.retain
            qos = grant.qos_1 and (self._v5 or not retain)  # see `subscriptions` for MQTT 3.1.1
            packet = packets.publication(topic.encode(), payload, packet_id * qos, retain, self._v5)
            reason = (
                refusals.TOO_LARGE if len(packet) > grant.packet_bytes else self._hang_ups.verdict(message)
            )
            if reason:  # the broker would hang up, at every attempt
                self._give_up(publication, reason)
            elif publication.first_refused and self._is_outdated(publication):
                _settle(publication)
            else:
                self.in_flight[packet_id], self._alone = publication, suspect
                due.append(packet)
                if not qos:
                    ids.append(packet_id)
        if ids:
            self._pings.append(ids)
            due.append(packets.PINGREQ_PACKET)
        return due

    def ping(self) -> bytes:
        """A PINGREQ that only keeps the connection alive."""
        self._pings.append([])
        return packets.PINGREQ_PACKET

    def on_pingresp(self) -> None:
        for packet_id in self._pings.popleft() if self._pings else ():
            self.on_puback(packet_id, 0)

    def on_puback(self, packet_id: int, reason: int) -> None:
        if (publication := self.in_flight.pop(packet_id, None)) is None:
            return
        self._hang_ups.answered(publication.message)
        if reason < 0x80:
            self._accepted += 1
            if publication.first_refused:  # the trouble may be over
                self.retry(2)
            _settle(publication)
        elif reason in refusals.FINAL or self._is_hopeless(publication, reason):
            self._give_up(publication, reason)
        else:
            self.set_aside.append(publication)
            publication.on_refused(publication.message[0], reason, False)

    def retry(self, most: int = _MOST_IN_FLIGHT) -> None:
        """Let those that were set aside longest ago go first."""
        again = [self.set_aside.popleft() for _ in range(min(most, len(self.set_aside)))]
        self.waiting.extendleft(reversed(again))
        self._ahead += len(again)

    def on_hang_up(self, reason: int) -> bool:
        """The broker ended the connection. True if that turns out to be its refusal of one message."""
        if reason != refusals.HUNG_UP and reason not in refusals.FINAL:
            return False
        in_flight = list(self.in_flight.values())
        # Only our status is retained. It goes first, so nothing can have been accepted before it.
        conclusive = reason in refusals.FINAL or self._accepted > 0 or all(p.retain for p in in_flight)
        if not self._hang_ups.blame([p.message for p in in_flight], reason, conclusive=conclusive):
            return False
        self.in_flight.clear()
        self._give_up(in_flight[0], reason)
        return True

    def _free_packet_id(self) -> int:
        while True:
            self._packet_id = self._packet_id % 65_535 + 1
            if self._packet_id not in self.in_flight:
                return self._packet_id

    def _is_outdated(self, publication: Publication) -> bool:
        """A late `online` must not replace `offline`."""
        return publication.retain and self._newest_retained[publication.message[0]] is not publication

    def _is_hopeless(self, publication: Publication, reason: int) -> bool:
        """Count a refusal, and say whether it is this message that the broker objects to."""
        now = time.monotonic()
        if publication.first_refused is None:
            publication.first_refused = now
        elif reason not in refusals.OVERLOAD and self._accepted > publication.accepted_by_last_try:
            publication.passed_over += 1
        publication.accepted_by_last_try = self._accepted
        return publication.passed_over >= _PATIENCE_TRIES and now - publication.first_refused >= _PATIENCE_S

    def _give_up(self, publication: Publication, reason: int) -> None:
        publication.on_refused(publication.message[0], reason, True)
        _settle(publication)


def _settle(publication: Publication) -> None:
    if publication.on_ack:
        publication.on_ack()
