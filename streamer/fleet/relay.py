"""The bridge's way out: a site's events, from Kafka to the MQTT broker.

The events topic has one partition, so Kafka gives it to one of the site's bridges. That one is on duty.
"""

import asyncio
import contextlib
from collections import deque
from typing import Any

from confluent_kafka import Consumer, KafkaException, Message, TopicPartition

from streamer.core.events import Event, decode_event
from streamer.fleet.cluster import KafkaCluster
from streamer.runtime.throttle import Throttle
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.payloads import event_topic

_BATCH = 500
_MOST_WAITING = 2000


class Relay:
    """An event's offset is committed once the broker has it. `on_duty` is None until the group answers."""

    def __init__(self, cluster: KafkaCluster, site: str, throttle: Throttle) -> None:
        self.on_duty: bool | None = None
        self._partition = TopicPartition(cluster.events(site), 0)
        self._throttle = throttle
        self._unsent: deque[tuple[int, str, bytes]] = deque()
        self._in_flight: deque[tuple[int, str, bytes]] = deque()
        self._published: int | None = None
        self._paused = False
        self._consumer = Consumer(
            cluster.client()
            | {
                "group.id": cluster.bridges(site),
                "auto.offset.reset": "earliest",
                "enable.auto.offset.store": False,
                "auto.commit.interval.ms": 1000,
                # A bridge that joins leaves the one on duty alone.
                "partition.assignment.strategy": "cooperative-sticky",
            }
        )
        self._consumer.subscribe(
            [self._partition.topic], on_assign=self._on_assign, on_revoke=self._on_revoke
        )

    def __len__(self) -> int:
        return len(self._unsent) + len(self._in_flight)

    def _on_assign(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        self.on_duty = bool(partitions or self.on_duty)

    def _on_revoke(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        if partitions:
            self.on_duty = False

    async def fetch(self) -> list[Event]:
        """Wait a moment for events, and queue them. Keep calling it, or the group drops this bridge."""
        self._store_offset()
        if self.on_duty and self._paused != (len(self) >= _MOST_WAITING):
            self._paused = not self._paused
            (self._consumer.pause if self._paused else self._consumer.resume)([self._partition])
        events = []
        for message in await asyncio.to_thread(self._poll):
            if error := message.error():
                self._throttle.warn("kafka", f"Kafka: {error.str()}")
                continue
            try:
                event = decode_event(message.value() or b"")
            except ValueError as error:
                self._throttle.warn("events", f"refused: {message.topic()} holds no event here ({error})")
                continue
            events.append(event)
            self._unsent.append((message.offset(), event_topic(event.subject, event.type), message.value()))
        return events

    def _poll(self) -> list[Message]:
        duty, first = self.on_duty, self._consumer.poll(0.1)
        # One change of duty at a time, so that the bridge sees each.
        return [] if first is None else [first, *(self._consumer.consume(_BATCH, 0) if duty else ())]

    def send(self, link: MqttLink) -> None:
        while self._unsent and link.publish(*self._unsent[0][1:], self._acknowledged):
            self._in_flight.append(self._unsent.popleft())

    def _acknowledged(self) -> None:
        self._published = self._in_flight.popleft()[0]  # a broker acknowledges in the order that it received

    def disconnected(self) -> None:
        self._unsent.extendleft(reversed(self._in_flight))
        self._in_flight.clear()

    def _store_offset(self) -> None:
        if self._published is not None:
            position, self._published = TopicPartition(self._partition.topic, 0, self._published + 1), None
            with contextlib.suppress(KafkaException):  # no longer ours: the next bridge repeats these events
                self._consumer.store_offsets(offsets=[position])

    def forget(self) -> None:
        """Off duty: what waits here is the next bridge's to send."""
        self._unsent.clear()
        self._in_flight.clear()
        self._published = None

    def close(self) -> None:
        self._store_offset()
        self._consumer.close()
