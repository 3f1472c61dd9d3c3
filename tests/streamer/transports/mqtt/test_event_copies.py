import asyncio
import json

import numpy as np
import pytest

from streamer.core.events import Event
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt import event_copies
from streamer.transports.mqtt.embedded import embedded_broker
from streamer.transports.mqtt.home_assistant import HomeAssistant
from streamer.transports.mqtt.topics import event_topic
from tests.support.broker import Mosquitto
from tests.support.command import Running
from tests.support.files import wave
from tests.support.late_subscriber import LateSubscriber
from tests.support.mqtt import Peer, until
from tests.support.plain_client import messages

ASKED = MqttSettings(home_assistant=True)
COPIES = "homeassistant/kinestream/+/+"


@pytest.fixture
def short_wait(monkeypatch):
    monkeypatch.setattr(event_copies, "SUBSCRIBING_S", 0.05)


def event(number, type="tug"):
    return Event(id=str(number), subject="anna", type=type, status="final", start=0, end=9, decided_at=10)


def ids(payloads):
    return [json.loads(payload)["id"] for payload in payloads]


async def copies_received(peer):
    await peer.publish("homeassistant/kinestream/the/end", b'{"id": "end"}')
    await until(lambda: "end" in ids(peer.payloads))
    return ids(peer.payloads)[:-1]


async def test_a_late_subscriber_gets_each_event_once_and_the_ordinary_topics_do_not_wait(broker, tmp_path):
    t = np.arange(1200) / 100
    samples = wave(4 * t) * np.where((t > 5) & (t < 8), 2, 0.01)[:, None]
    flags = (
        "--mqtt",
        broker.url,
        "--no-store",
        "--analysis",
        "movement",
        "--set",
        "mqtt.home_assistant=true",
    )
    with LateSubscriber(broker) as home, Running(tmp_path, "run", *flags) as run:
        run.ready()
        async with Peer(broker.url, topics=["kinestream/+/events/#", COPIES]) as peer:
            await peer.publish("kinestream/anna/samples/wrist", *map(str.encode, messages(samples, 100)))
            await until(lambda: any(each.topic.endswith("movement_start") for each in peer.messages))
            events = await asyncio.to_thread(run.stop)  # while the copies still wait
            shown = [each for each in events if each["type"] != "window"]
            await peer.receives(len(events) + len(shown))
        await until(lambda: len(home.events) >= len(shown))
    assert home.events == shown and {"sensor", "movement_start"} <= {each["type"] for each in shown}
    assert [json.loads(each.payload) for each in peer.messages if "/events/" in each.topic] == events
    assert "/events/" in peer.messages[0].topic


async def test_only_new_events_that_an_entity_shows_are_copied_and_only_once(broker, short_wait):
    async with Peer(broker.url, topics=[COPIES]) as peer:
        assistant = HomeAssistant(peer.link, "gateway", ASKED)
        assistant.recall(event(0))
        assistant.on_event(event(1))
        assistant.on_event(event(2, "foot_contact"))
        await assistant.drain()
        assistant.on_message("homeassistant/status", b"online")
        assistant.on_event(event(3))
        await assistant.drain()
        assert await copies_received(peer) == ["1", "3"]


async def test_copies_wait_after_an_announcement_and_not_otherwise(broker, monkeypatch):
    monkeypatch.setattr(event_copies, "SUBSCRIBING_S", 0.0)
    async with Peer(broker.url, topics=[COPIES]) as peer:
        assistant = HomeAssistant(peer.link, "gateway", ASKED)
        assistant.on_event(event(1))
        monkeypatch.setattr(event_copies, "SUBSCRIBING_S", 600.0)
        assistant.on_event(event(2))
        assistant.on_message("homeassistant/status", b"online")
        assistant.on_event(event(3))
        assert await copies_received(peer) == ["1", "2"]


async def test_while_the_broker_is_away_the_newest_copies_are_kept(broker, short_wait, monkeypatch, caplog):
    monkeypatch.setattr(event_copies, "_MOST_HELD_BYTES", 3 * len(event(0).to_json()))
    async with Peer(broker.url, topics=[COPIES]) as peer:
        assistant = HomeAssistant(peer.link, "gateway", ASKED)
        broker.stop()
        await until(lambda: not peer.link.connected)
        for number in range(8):
            assistant.on_event(event(number))
        broker.start()
        await until(lambda: peer.link.connected)
        assistant.on_connected()
        await assistant.drain()
        assert await copies_received(peer) == ["5", "6", "7"]
    assert caplog.text.count("it will not get the oldest") == 1


async def test_under_an_acl_without_their_topics_the_entities_read_the_ordinary_ones(tmp_path, caplog):
    (tmp_path / "acl").write_text("topic homeassistant/device/+/config\n")
    with Mosquitto(tmp_path, ["allow_anonymous true", f"acl_file {tmp_path / 'acl'}"]) as broker:
        async with Peer(broker.url, topics=["homeassistant/#"]) as peer:
            assistant = HomeAssistant(peer.link, "gateway", ASKED)
            assistant.on_connected()
            assistant.on_event(event(1))
            (config,) = await peer.receives(1)
            assistant.on_event(event(2))
            await assistant.drain()
    assert json.loads(config)["components"]["tug"]["state_topic"] == event_topic("anna", "tug")
    (warning,) = caplog.messages
    assert "Let this user write to homeassistant/kinestream/#" in warning


@pytest.mark.parametrize(
    ("user", "topic"), [("", "homeassistant/kinestream/anna/tug"), ("gateway@", event_topic("anna", "tug"))]
)
async def test_with_3_1_1_a_user_whom_an_acl_may_bind_gets_no_copies(user, topic):
    async with embedded_broker(0) as url, Peer(url.replace("//", f"//{user}")) as peer:
        copies = event_copies.EventCopies(peer.link, "homeassistant")
        known = asyncio.Event()
        copies.on_connected(known.set)
        await known.wait()
    assert copies.topic("anna", "tug") == topic
