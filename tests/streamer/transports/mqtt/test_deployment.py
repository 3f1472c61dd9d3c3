"""Mosquitto, set up as the deployment page says."""

import subprocess

import pytest

from replay.errors import InputError
from replay.items import Marker
from streamer.core.events import Event
from streamer.core.limits import Limits
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.home_assistant import HomeAssistant
from streamer.transports.mqtt.payloads import Decoder
from streamer.transports.mqtt.sender import MqttSender
from streamer.transports.mqtt.topics import event_topic
from tests.support.broker import Mosquitto
from tests.support.manual import examples
from tests.support.mqtt import Peer
from tests.support.needs import program


@pytest.fixture
def deployed(tmp_path):
    (tmp_path / "acl").write_text(examples("deployment.md", "acl")[0])
    (tmp_path / "passwords").touch()
    for user in ("kinestream", "anna", "homeassistant"):
        subprocess.run(
            [program("mosquitto_passwd"), "-b", tmp_path / "passwords", user, "secret"], check=True
        )
    listener, *config = (
        examples("deployment.md", "conf")[0].replace("/etc/mosquitto", str(tmp_path)).splitlines()
    )
    assert listener.startswith("listener")  # replaced by one on loopback
    with Mosquitto(tmp_path, [*config, "persistence true", f"persistence_location {tmp_path}/"]) as broker:
        yield broker


def url(broker, user):
    return broker.url.replace("//", f"//{user}:secret@")


def processor(broker):
    topics = [*Decoder({}, {}, Limits()).topics, "homeassistant/status"]
    return Peer(url(broker, "kinestream"), "gateway", topics, persistent=True, announce=True)


async def test_a_subject_sends_and_reads_only_as_itself(deployed):
    async with processor(deployed) as gateway, Peer(url(deployed, "anna"), topics=["#"]) as anna:
        with pytest.raises(InputError, match=r"kinestream/ben/markers \(not authorized"):
            async with MqttSender(url(deployed, "anna"), MqttSettings()) as sender:
                await sender.send("ben", Marker("end"))
        await anna.publish("kinestream/anna/markers", b"start")
        assert await gateway.receives(1) == [b"start"]
        for subject in ("ben", "anna"):
            await gateway.publish(event_topic(subject, "tug"), subject.encode())
        assert await anna.receives(1) == [b"anna"]


async def test_a_refused_event_is_logged_once(deployed, lines):
    async with Peer(url(deployed, "anna")) as anna:
        await anna.publish(event_topic("anna", "tug"), b"1", b"2")
    assert len(lines()) == 1 and "ACL" in lines()[0]


async def test_the_queue_outlasts_the_processor_and_a_restart_of_the_broker(deployed):
    sent = [b"%d" % number for number in range(5000)]
    async with processor(deployed):
        pass
    async with Peer(url(deployed, "anna")) as anna:
        await anna.publish("kinestream/anna/samples/wrist", *sent)
    deployed.stop()
    deployed.start()
    async with processor(deployed) as gateway:
        assert await gateway.receives(len(sent)) == sent


async def test_home_assistant_gets_what_it_needs(deployed):
    topics = ["homeassistant/device/#", "kinestream/#"]
    async with Peer(url(deployed, "homeassistant"), topics=topics) as home, processor(deployed) as gateway:
        await home.publish("homeassistant/status", b"online")
        assert await gateway.receives(1) == [b"online"]
        event = Event(id="1", subject="anna", type="tug", status="final", start=0, end=9, decided_at=10)
        HomeAssistant(gateway.link, "gateway", MqttSettings(home_assistant=True)).on_event(event)
        await gateway.publish(event_topic("anna", "tug"), event.to_json())
        await home.receives(3)
        assert [message.topic.split("/")[1] for message in home.messages] == ["_status", "device", "anna"]
