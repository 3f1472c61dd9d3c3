"""A link that records what happens to it."""

import asyncio
import time
from typing import NamedTuple

from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.link import MqttLink


async def until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        await asyncio.sleep(0.005)
    return value


class Received(NamedTuple):
    topic: str
    payload: bytes
    receipt: int | None
    duplicate: bool
    retained: bool


class Peer:
    """A running link. With `ack` it acknowledges each message at once."""

    def __init__(self, url, name="peer", topics=(), *, settings=None, ack=True, wait=True, **options):
        self.messages, self.states = [], []
        self._ack, self._wait = ack, wait
        self.link = MqttLink(
            url,
            settings or MqttSettings(),
            client_id=name,
            topics=topics,
            on_message=self.on_message,
            on_state=self.states.append,
            **{"persistent": False, "announce": False, **options},
        )

    def on_message(self, *message):
        self.messages.append(Received(*message))
        if self._ack:
            self.link.acknowledge([self.messages[-1].receipt])

    @property
    def payloads(self):
        return [message.payload for message in self.messages]

    async def receives(self, count):
        await until(lambda: len(self.messages) >= count)
        return self.payloads

    async def publish(self, topic, *payloads, retain=False):
        """Returns once the broker has answered for them all."""
        answered = []
        for payload in payloads:
            assert self.link.publish(topic, payload, lambda: answered.append(True), retain)
        await until(lambda: len(answered) == len(payloads))

    async def __aenter__(self):
        self.running = asyncio.create_task(self.link.run())
        if self._wait:
            await until(lambda: self.states)
        return self

    async def __aexit__(self, *_):
        await self.link.close()
        await self.running
