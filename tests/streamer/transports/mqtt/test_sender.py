import json

import pytest

from replay.errors import InputError
from replay.items import Marker
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.sender import MqttSender
from tests.support.broker import Mosquitto
from tests.support.mqtt import Peer, until


def times(peer):
    return [json.loads(payload)["t"] for payload in peer.payloads]


async def test_everything_arrives_in_order_across_a_restart_of_the_broker(tmp_path):
    config = ["allow_anonymous true", "persistence true", f"persistence_location {tmp_path}/"]
    with Mosquitto(tmp_path, config) as broker:
        async with Peer(broker.url, "shared", ["kinestream/#"], persistent=True) as peer:
            async with MqttSender(broker.url, MqttSettings(client_id="shared")) as sender:
                for number in range(500):
                    await sender.send("p01", Marker("tick", number))
                    if number == 250:
                        broker.stop()
                        broker.start()
            await until(lambda: 499 in times(peer))
    assert list(dict.fromkeys(times(peer))) == list(range(500))


async def test_an_unreachable_broker_is_one_line(tmp_path, lines):
    with pytest.raises(InputError, match=r"cannot reach the broker at mqtt://127.0.0.1:\d+ \(.*refused"):
        async with MqttSender(Mosquitto(tmp_path).url, MqttSettings()):
            pass
    assert not lines()


async def test_a_broker_that_stays_away_is_an_error(broker):
    with pytest.raises(InputError, match="the rest was not sent"):
        async with MqttSender(broker.url, MqttSettings(), retry_s=0.1) as sender:
            broker.stop()
            await sender.send("p01", Marker("end"))


async def test_a_message_too_large_for_the_broker_is_an_error(tmp_path):
    with (
        Mosquitto(tmp_path, ["allow_anonymous true", "max_packet_size 200"]) as broker,
        pytest.raises(InputError, match="too large"),
    ):
        async with MqttSender(broker.url, MqttSettings()) as sender:
            await sender.send("p01", Marker("x" * 200))
