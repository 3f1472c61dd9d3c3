"""The bridge's way out: a site's events, from Kafka to the MQTT broker.

The events topic has one partition, so Kafka gives it to one of the site's bridges. That one is on duty.
"""

import asyncio
import contextlib
from typing import Any

from confluent_kafka import Consumer, KafkaException, Message, TopicPartition

from streamer.core.events import Event, decode_event
from streamer.fleet.cluster import KafkaCluster
from streamer.runtime.throttle import Throttle
from streamer.transports.mqtt.event_queue import EventQueue
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.topics import event_topic

_BATCH = 500
_ASKING_S = 2.0


class Relay:
    """An event's offset is committed once the broker has answered for it and for all before it.

    `on_duty` is None until the group answers.
    """

    def __init__(self, cluster: KafkaCluster, site: str, throttle: Throttle) -> None:
        self.on_duty: bool | None = None
        self._partition = TopicPartition(cluster.events(site), 0)
        self._throttle = throttle
        self._events = EventQueue(self._report)
        self._stored: int | None = None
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
        return len(self._events)

    def _on_assign(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        self.on_duty = bool(partitions or self.on_duty)

    def _on_revoke(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        if partitions:
            self.on_duty = False

    async def fetch(self) -> list[Event]:
        """Wait a moment for events, and queue them. Keep calling it, or the group drops this bridge."""
        self._store_offset()
        if self.on_duty and self._paused != self._events.full:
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
            self._events.add(message.offset(), event_topic(event.subject, event.type), message.value())
        return events

    def _poll(self) -> list[Message]:
        duty, first = self.on_duty, self._consumer.poll(0.1)
        # One change of duty at a time, so that the bridge sees each.
        return [] if first is None else [first, *(self._consumer.consume(_BATCH, 0) if duty else ())]

    async def has_relayed(self) -> bool:
        """Whether some bridge of this site has published before, as far as Kafka can tell just now."""
        try:
            (position,) = await asyncio.to_thread(self._consumer.committed, [self._partition], _ASKING_S)
        except KafkaException:
            return False
        return bool(position.offset > 0)

    def send(self, link: MqttLink) -> None:
        self._events.send(link)

    def disconnected(self) -> None:
        self._events.disconnected()

    def _store_offset(self) -> None:
        settled = self._events.settled_up_to
        if settled is not None and settled != self._stored:
            self._stored = settled
            with contextlib.suppress(KafkaException):  # no longer ours: the next bridge repeats these events
                self._consumer.store_offsets(offsets=[TopicPartition(self._partition.topic, 0, settled + 1)])

    def forget(self) -> None:
        """Off duty: what waits here is the next bridge's to send."""
        self._events, self._stored = EventQueue(self._report), None

    def _report(self, line: str) -> None:
        self._throttle.warn("refused events", line)

    def close(self) -> None:
        self._store_offset()
        self._consumer.close()
