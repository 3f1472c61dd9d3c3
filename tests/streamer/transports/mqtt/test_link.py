import asyncio
import contextlib
import gc
import subprocess

import aiomqtt
import pytest
from amqtt.broker import Broker
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt import inbox
from streamer.transports.mqtt.session import RECEIVE_MAXIMUM
from tests.support.broker import Mosquitto, free_port
from tests.support.mqtt import Peer, until
from tests.support.needs import program

BRISK = MqttSettings(keepalive_s=1)


def numbered(count, size=0):
    return [b"%0*d" % (size, number) for number in range(count)]


@contextlib.asynccontextmanager
async def fake_broker(answer):
    """Calls `answer(packet)` for what a client writes and sends the result back, or hangs up on None."""

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while (packet := await reader.read(4096)) and (reply := answer(packet)) is not None:
                writer.write(reply)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"


async def test_the_private_parts_of_aiomqtt_and_paho_still_work_as_we_use_them():
    paho = aiomqtt.Client("127.0.0.1")._client
    written, replies = [], [b"\x20\x03\x00\x00\x00" + b"\x32\x07\x00\x01t\x00\x09\x00x"]  # CONNACK, PUBLISH
    assert callable(paho._sock_send) and callable(paho._sock_recv)
    async with fake_broker(
        lambda packet: written.append(packet) or (replies.pop() if replies else b"")
    ) as url:
        async with Peer(url, ack=False) as peer:
            assert await peer.receives(1) == [b"x"]
            peer.link.publish("flush", b"")
            await until(lambda: b"flush" in written[-1])
            assert b"\x40\x02\x00\x09" not in b"".join(written)
            peer.link.acknowledge([peer.messages[0].receipt])
            await until(lambda: written[-1] == b"\x40\x02\x00\x09")
        await until(lambda: written[-1][0] == 0xE0)


@pytest.mark.usefixtures("subscribing_once")
async def test_messages_pass_both_ways_with_another_client(broker):
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = "note", "x" * 300
    async with aiomqtt.Client("127.0.0.1", broker.port, protocol=aiomqtt.ProtocolVersion.V5) as other:
        await other.subscribe("out", 1)
        await other.publish("in/kept", b"old", 1, retain=True)
        async with Peer(broker.url, topics=["in/#"]) as peer:
            await other.publish("in/é", b"quick", 0)
            await other.publish("in/b", b"sure", 2, properties=properties)
            await peer.receives(3)
            await peer.publish("out", bytes(3_000_000))
            assert (await anext(other.messages)).payload == bytes(3_000_000)
    assert [(m.topic, m.payload, m.receipt is None, m.retained) for m in peer.messages] == [
        ("in/kept", b"old", False, True),
        ("in/é", b"quick", True, False),
        ("in/b", b"sure", False, False),
    ]


async def test_only_what_was_not_acknowledged_comes_again(broker):
    def processor():
        return Peer(broker.url, "gateway", ["t"], persistent=True, announce=True, ack=False)

    async with Peer(broker.url) as source:
        async with processor() as first:
            await source.publish("t", b"1", b"2")
            await first.receives(2)
            first.link.acknowledge([first.messages[0].receipt, None])
        await source.publish("t", b"3")
        async with processor() as second:
            assert await second.receives(2) == [b"2", b"3"]
            assert [message.duplicate for message in second.messages] == [True, False]
            second.link.acknowledge([first.messages[1].receipt])  # from an earlier connection
        async with processor() as third:
            assert await third.receives(2) == [b"2", b"3"]


@pytest.mark.parametrize("resumed", [False, True])
async def test_a_default_mosquitto_drops_nothing_for_a_consumer_20000_messages_behind(broker, resumed):
    sent = numbered(20_000, size=1000)
    if resumed:
        async with Peer(broker.url, "slow", ["t"], persistent=True):
            pass
    async with Peer(broker.url, "slow", ["t"], persistent=True) as slow, Peer(broker.url) as source:
        slow.link.pause()
        await source.publish("t", *sent)
        assert not slow.messages and slow.link._connection.v5 and RECEIVE_MAXIMUM > 20_000
        slow.link.resume()
        assert await slow.receives(len(sent)) == sent


def flood(broker, payloads):
    """From another process, so that it goes on while our event loop stands still."""
    command = [
        program("mosquitto_pub"),
        "-h",
        "127.0.0.1",
        "-p",
        str(broker.port),
        "-q",
        "1",
        "-t",
        "t",
        "-l",
    ]
    subprocess.run(command, input=b"\n".join([*payloads, b""]), check=True)


async def test_what_the_broker_skips_while_we_stand_still_is_fetched_again_in_order(broker, lines):
    sent = numbered(6000, size=4000)
    async with Peer(broker.url, "stalled", ["t"], persistent=True, announce=True) as peer:
        flood(broker, sent)
        assert "are being dropped" in broker.log.read_text()
        await until(lambda: peer.messages and peer.messages[-1].payload == sent[-1])
    assert list(dict.fromkeys(peer.payloads)) == sent
    assert len(lines()) == 1 and "max_queued_messages" in lines()[0]


async def test_a_full_inbox_stops_the_reading_and_outlasts_the_keepalive(broker, monkeypatch):
    monkeypatch.setattr(inbox, "_MOST_BYTES", 10)
    async with Peer(broker.url, topics=["t"], settings=BRISK) as peer, Peer(broker.url, "source") as source:
        peer.link.pause()
        await source.publish("t", b"fills it")
        await asyncio.sleep(2.5)  # the time itself is what is tested
        answered = []
        peer.link.publish("t", b"x", lambda: answered.append(True))
        await source.publish("other", b"")
        assert not answered and not peer.messages
        peer.link.resume()
        assert await peer.receives(2) == [b"fills it", b"x"]
        assert peer.states == [True]


async def test_a_huge_payload_is_cut_short_and_the_next_is_whole(broker):
    async with Peer(broker.url, topics=["t"], payload_bytes=1000) as peer:
        await peer.publish("t", bytes(5_000_000), b"next")
        huge, following = await peer.receives(2)
    assert 1000 < len(huge) < 200_000 and following == b"next"


async def test_it_waits_for_the_broker_and_subscribes_again_after_a_restart(tmp_path, lines):
    broker = Mosquitto(tmp_path)
    async with Peer(broker.url, topics=["t"], wait=False) as peer:
        await until(lines)
        assert not peer.link.publish("t", b"lost")
        for count in (1, 2):
            with broker:
                await until(lambda: peer.link.connected)
                await peer.publish("t", b"x")
                await peer.receives(count)
            await until(lambda: not peer.link.connected)
    assert peer.states == [True, False, True, False]
    assert [line.split(" the ")[0] for line in lines()] == ["cannot reach", "lost"]


@pytest.mark.parametrize("clean", [True, False])
async def test_status_is_online_and_then_offline(broker, clean):
    topic = "kinestream/_status/gateway"
    async with Peer(broker.url, "watcher", [topic]) as watcher:
        async with Peer(broker.url, "gateway", announce=True) as gateway:
            assert await watcher.receives(1) == [b"online"]
            if not clean:
                gateway.running.cancel()
                await asyncio.wait([gateway.running])
                gateway.running = asyncio.sleep(0)
        assert await watcher.receives(2) == [b"online", b"offline"]
    async with Peer(broker.url, "later", [topic]) as later:
        assert await later.receives(1) == [b"offline"]


async def test_two_instances_with_one_client_id_are_named(broker, lines):
    async with Peer(broker.url, "twin"), Peer(broker.url, "twin"):
        await until(lambda: any("same client id 'twin'" in line for line in lines()))


async def test_a_callback_that_raises_ends_the_run(broker):
    class Faulty(Peer):
        def on_message(self, *_):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        async with Faulty(broker.url, topics=["t"]) as peer:
            peer.link.publish("t", b"")
            await until(peer.running.done)


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ({0x10: b"\x20\x03\x00\x00\x00", 0x82: b"\x90\x04\x00\x01\x00\x87"}, "refused the subscription to t"),
        ({0x10: b"\x20\x03\x00\x00\x00", 0x82: b"\xe0\x02\x8e\x00"}, "same client id"),
        ({0x10: b"\x20\x03\x00\x00\x00"}, "does not answer"),
        ({0x10: b"\x20\x03\x00\x89\x00"}, "Server busy"),
        ({0x10: b"HTTP/1.1 400 Bad Request\r\n\r\n"}, "does not speak MQTT"),
        ({0x10: None}, "hung up"),
    ],
)
@pytest.mark.usefixtures("subscribing_once")
async def test_each_failure_is_named(replies, cause, lines):
    async with fake_broker(lambda packet: replies.get(packet[0], b"")) as url:
        async with Peer(url, topics=["t"], settings=BRISK, wait=False) as peer:
            [line] = await until(lines)
        assert cause in line and not peer.states


async def test_a_broker_that_answers_pings_but_no_publication_is_given_up(lines):
    replies = {0x10: b"\x20\x03\x00\x00\x00", 0xC0: b"\xd0\x00"}
    async with (
        fake_broker(lambda packet: replies.get(packet[0], b"")) as url,
        Peer(url, settings=BRISK) as peer,
    ):
        peer.link.publish("t", b"")
        assert "does not answer" in (await until(lines))[0]


async def test_a_broker_that_is_slow_to_answer_still_gets_mqtt_5():
    connects = []

    def answer(packet):
        connects.append(packet)
        return b"\x20\x03\x00\x00\x00" if len(connects) > 1 and packet[0] == 0x10 else b""

    async with fake_broker(answer) as url, Peer(url) as peer:
        assert peer.link._connection.v5


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
async def test_it_falls_back_to_3_1_1_where_the_broker_hangs_up_on_5():
    def answer(packet):
        if packet[0] != 0x10:
            return b""
        return None if b"MQTT\x05" in packet else b"\x20\x02\x00\x00"

    async with fake_broker(answer) as url, Peer(url) as peer:
        assert peer.states == [True]


async def test_it_falls_back_to_3_1_1_on_a_plain_amqtt(caplog):
    port = free_port()
    anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = Broker(
        {"listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}, "plugins": anyone}
    )
    await broker.start()
    async with Peer(f"mqtt://127.0.0.1:{port}", topics=["t"], announce=True, persistent=True) as peer:
        await peer.publish("t", b"x")
        assert await peer.receives(1) == [b"x"] and not peer.link._connection.v5
    await broker.shutdown()
    gc.collect()  # amqtt leaves the sockets of refused clients to the collector
    assert not [record for record in caplog.records if record.name.startswith("streamer")]


async def test_gathered_messages_come_together_and_in_order_and_a_lull_ends_the_gathering(broker):
    async with Peer(broker.url, "reader", ["t"]) as reader, Peer(broker.url, "writer") as writer:
        reader.link.gather_s = 3600
        await writer.publish("t", b"alone")
        await reader.receives(1)
        connection = reader.link._connection
        connection.window.received(30, 0.0)  # as after a burst: the broker is known to send ahead
        connection.window.acknowledged(30, 0.0)
        await writer.publish("t", b"first")
        await reader.receives(2)
        await writer.publish("t", b"a", b"b", b"c")
        assert reader.payloads == [b"alone", b"first"]

        reader.link.gather_s = 0.01
        connection._read()  # as when the hour is over
        assert (await reader.receives(5))[2:] == [b"a", b"b", b"c"]
        await until(lambda: connection._trigger._timer is None)
        await writer.publish("t", b"last")
        assert (await reader.receives(6))[-1] == b"last"


async def test_gathering_does_not_hold_up_messages_that_wait_for_room_at_the_broker(broker):
    async with Peer(broker.url, "both", ["t"]) as peer, Peer(broker.url, "other", ["out"]) as other:
        peer.link.gather_s = 3600
        connection = peer.link._connection
        connection.window.received(30, 0.0)
        connection.window.acknowledged(30, 0.0)
        # Its own message comes back while Mosquitto, which takes 20 at a time, has had only the first few.
        for topic in ["t", *["out"] * 500]:
            peer.link.publish(topic, b"x")
        assert len(await other.receives(500)) == 500
