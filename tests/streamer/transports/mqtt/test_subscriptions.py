import asyncio
import contextlib

import pytest

from streamer.transports.mqtt.connection import Connection
from streamer.transports.mqtt.embedded import embedded_broker
from streamer.transports.mqtt.topics import INPUT_FILTERS
from tests.support.mqtt import Peer, until
from tests.support.scripted_broker import HANG_UP, Disconnect, ScriptedBroker

pytestmark = pytest.mark.usefixtures("hurried", "subscribing_once")
STATUS = "kinestream/_status/peer"


async def test_no_subscribe_has_more_than_8_filters():
    topics = [f"sender/{number}" for number in range(20)]
    async with ScriptedBroker() as broker, Peer(broker.url, topics=topics, announce=True):
        pass
    assert max(map(len, broker.subscribes)) == 8
    assert [topic for filters in broker.subscribes for topic in filters] == [*topics, STATUS]


async def test_with_3_1_1_one_filter_replaces_our_own_and_brings_nothing_else(monkeypatch):
    asked, subscribe = [], Connection.subscribe
    monkeypatch.setattr(
        Connection, "subscribe", lambda self, topics: asked.append(topics) or subscribe(self, topics)
    )
    topics = ["kinestream/p/events/tug", "kinestream/p/markers", "esp", "kinestream/p/samples/w"]
    async with embedded_broker(0) as url, Peer(url, topics=[*INPUT_FILTERS, "esp"], announce=True) as peer:
        for topic in topics:
            await peer.publish(topic, b"x")
        await peer.receives(3)
    assert peer.states == [True] and asked == [["kinestream/#"], ["esp"]]
    assert [message.topic for message in peer.messages] == topics[1:]


def by_code(filters, denied):
    return [0x87 if topic == denied else 1 for topic in filters]


def as_rabbitmq(filters, denied):
    granted = filters.index(denied)
    return [1] * granted + [0x87] * (len(filters) - granted) + [HANG_UP]


@pytest.mark.parametrize("denied", ["b", STATUS])
@pytest.mark.parametrize("refuse", [by_code, as_rabbitmq, lambda *_: Disconnect(0x87), lambda *_: HANG_UP])
async def test_a_filter_that_the_acl_refuses_is_named_and_the_others_work(refuse, denied, lines):
    def on_subscribe(filters):
        return refuse(filters, denied) if denied in filters else [1] * len(filters)

    async with (
        ScriptedBroker(on_subscribe=on_subscribe) as broker,
        Peer(broker.url, topics=["a", "b", "c"], announce=True) as peer,
    ):
        await until(lambda: broker.accepted)
        await peer.publish("out", b"x")
    assert "c" in broker.subscribes[-1] + broker.subscribes[-2]
    assert not any("client id" in line for line in lines())
    if (refuse, denied) == (by_code, STATUS):
        assert not lines()
    else:
        assert any(f"refused the subscription to {denied} (" in line and "ACL" in line for line in lines())


async def test_a_refusal_that_is_not_the_acls_is_not_blamed_on_it(lines):
    async with (
        ScriptedBroker(on_subscribe=lambda _: [0xA2]) as broker,
        Peer(broker.url, topics=["#"], wait=False),
    ):
        assert "(it takes no wildcards)" in (await until(lines))[0]


async def test_a_subscription_at_qos_0_is_reported(lines):
    async with ScriptedBroker(on_subscribe=lambda _: [1, 0]) as broker, Peer(broker.url, topics=["a", "b"]):
        assert len(lines()) == 1 and "grants only QoS 0 for b:" in lines()[0]


@pytest.mark.parametrize("outcome", [HANG_UP, Disconnect(0x87)])
async def test_a_status_that_the_acl_refuses_is_not_taken_for_a_second_instance(outcome, lines):
    async with (
        ScriptedBroker(on_publish=lambda message: outcome if message.retain else 0) as broker,
        Peer(broker.url, topics=["t"], announce=True) as peer,
    ):
        await until(
            lambda: any(f"refused a message on {STATUS}" in line and "ACL" in line for line in lines())
        )
        await until(lambda: peer.link.connected)
        await peer.publish("out", b"x")
    assert broker.payloads == [b"x"] and not any("client id" in line for line in lines())


async def test_a_line_that_breaks_during_subscribe_does_not_cost_the_samples():
    answers = iter([HANG_UP] * 6)
    async with (
        ScriptedBroker(on_subscribe=lambda filters: next(answers, [1] * len(filters))) as broker,
        Peer(broker.url, topics=INPUT_FILTERS),
    ):
        assert [topic for filters in broker.subscribes[6:] for topic in filters] == [*INPUT_FILTERS]


@pytest.mark.parametrize("closed", [2, 3])
async def test_a_broker_that_is_restarting_does_not_pass_for_an_old_one(broker, closed):
    """As 3.1.1 it would get the one filter, which would stay in the session beside the narrow ones."""
    refusals = iter(range(closed))

    async def pipe(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while data := await reader.read(4096):
                writer.write(data)

    async def forward(reader, writer):
        if next(refusals, None) is not None:
            return writer.close()
        upstream = await asyncio.open_connection("127.0.0.1", broker.port)
        return pipes.append(asyncio.gather(pipe(reader, upstream[1]), pipe(upstream[0], writer)))

    pipes = []
    async with await asyncio.start_server(forward, "127.0.0.1", 0) as forwarder:
        url = f"mqtt://127.0.0.1:{forwarder.sockets[0].getsockname()[1]}"
        async with Peer(url, topics=INPUT_FILTERS, persistent=True):
            pass
        await asyncio.gather(*pipes)
    async with Peer(broker.url, topics=INPUT_FILTERS, persistent=True) as peer:
        await peer.publish("kinestream/p/events/tug", b"event")
        await peer.publish("kinestream/p/markers", b"start", b"stop")
        await until(lambda: b"stop" in peer.payloads)
    assert peer.payloads == [b"start", b"stop"]
