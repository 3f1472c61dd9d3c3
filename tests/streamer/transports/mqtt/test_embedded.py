import asyncio
import json
import threading

import aiomqtt
import pytest

from replay.errors import InputError
from replay.items import Marker
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt import inbox
from streamer.transports.mqtt.embedded import embedded_broker
from streamer.transports.mqtt.sender import MqttSender
from tests.support.mqtt import Peer, until


def port_of(url):
    return int(url.rpartition(":")[2])


async def test_nothing_is_lost_from_a_fast_sender_that_leaves_at_once(lines):
    async with embedded_broker(0) as url, Peer(url, topics=["kinestream/+/markers"], announce=True) as peer:
        async with MqttSender(url, MqttSettings()) as sender:
            for number in range(1000):
                await sender.send("p01", Marker("tick", number))
        assert [json.loads(payload)["t"] for payload in await peer.receives(1000)] == list(range(1000))
    assert url.startswith("mqtt://127.0.0.1:") and not lines()


async def test_nor_at_qos_0():
    async with embedded_broker(0) as url, Peer(url, topics=["t"]) as peer:
        async with aiomqtt.Client("127.0.0.1", port_of(url)) as client:
            for number in range(300):
                await client.publish("t", number)
        assert await peer.receives(300) == [b"%d" % number for number in range(300)]


async def test_a_subscriber_that_pauses_loses_nothing(monkeypatch):
    monkeypatch.setattr(inbox, "_MOST_BYTES", 10)
    sent = [b"%0100000d" % number for number in range(300)]
    async with embedded_broker(0) as url, Peer(url, "slow", ["t"]) as slow, Peer(url) as source:
        slow.link.pause()
        sending = asyncio.create_task(source.publish("t", *sent))
        assert not (await asyncio.wait([sending], timeout=1))[0], "the sender should be held up"
        slow.link.resume()
        await sending
        assert await slow.receives(len(sent)) == sent


async def test_a_taken_port_is_one_line_and_is_free_again_afterwards():
    async with embedded_broker(0) as url:
        with pytest.raises(InputError, match=f"port {port_of(url)} .*in use"):
            async with embedded_broker(port_of(url)):
                pass
        peer = await Peer(url).__aenter__()
    await until(lambda: peer.states == [True, False])
    await peer.__aexit__()
    assert "embedded-broker" not in [thread.name for thread in threading.enumerate()]
    async with embedded_broker(port_of(url)) as again, Peer(again):
        assert again == url
