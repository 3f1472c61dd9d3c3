import json
import re
from datetime import UTC, datetime, timedelta

import jinja2
import pytest
from jinja2.sandbox import ImmutableSandboxedEnvironment

from streamer.core.events import Event
from streamer.core.hooks import Measure
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt.home_assistant import HomeAssistant
from streamer.transports.mqtt.topics import to_level
from tests.support.command import Running
from tests.support.day_totals import at, store, today, totals
from tests.support.mqtt import Peer, until

ASKED = MqttSettings(home_assistant=True)


def event(subject):
    return Event(id="1", subject=subject, type="tug", status="final", start=0, end=9, decided_at=10)


async def announcements(broker, settings, act):
    async with Peer(broker.url, topics=["homeassistant/#"]) as peer:
        act(HomeAssistant(peer.link, "gateway", settings))
        await peer.publish("homeassistant/done", b"done")
        await until(lambda: b"done" in peer.payloads)
    return peer.messages[:-1]


async def test_nothing_happens_unless_asked_for(broker):
    def act(assistant):
        assert assistant.topics == []
        assistant.on_event(event("anna"))
        assistant.on_connected()

    assert await announcements(broker, MqttSettings(), act) == []


async def test_each_subject_is_one_device_whatever_its_name(broker):
    subjects = ["anna/#", "anna/+", "{{ 1 }}"]

    def act(assistant):
        for subject in subjects * 2:
            assistant.on_event(event(subject))

    messages = await announcements(broker, MqttSettings(home_assistant=True), act)
    ids = []
    for subject, message in zip(subjects, messages, strict=True):
        assert re.fullmatch(r"homeassistant/device/[\w-]+/config", message.topic, re.ASCII)
        config = json.loads(message.payload)
        assert (config["device"]["name"], config["origin"]["name"]) == (subject, "Kinestream")
        assert config["availability_topic"] == "kinestream/_status/gateway"
        assert (
            config["components"]["tug_time"]["state_topic"]
            == f"homeassistant/kinestream/{to_level(subject)}/tug"
        )
        assert "final" in config["components"]["tug"]["event_types"]
        assert not any(subject in entity["value_template"] for entity in config["components"].values())
        ids += [message.topic, *(entity["unique_id"] for entity in config["components"].values())]
    assert len(set(ids)) == len(ids)


async def test_devices_are_announced_again_after_a_restart_or_reconnection(broker):
    async with Peer(broker.url, topics=["homeassistant/device/#"]) as peer:
        assistant = HomeAssistant(peer.link, "gateway", ASKED)
        assistant.on_event(event("anna"))
        assistant.on_message(assistant.topics[0], b"offline")
        assistant.on_message("homeassistant/status", b"online")
        assistant.on_connected()
        await peer.receives(3)
        await peer.publish("homeassistant/device/done", b"done")
        *payloads, last = await peer.receives(4)
    assert last == b"done" and len(payloads) == 3 and len(set(payloads)) == 1


async def test_a_sensor_shows_a_finals_number_and_unknown_for_null(broker):
    (message,) = await announcements(
        broker, MqttSettings(home_assistant=True), lambda a: a.on_event(event("anna"))
    )
    entities = json.loads(message.payload)["components"]

    def shown(key, status="final", **data):
        template = jinja2.Template(entities[key]["value_template"])
        return template.render(value_json={"status": status, "start": 1, "end": 3.5, "data": data})

    assert shown("gait_bout_straight_speed", straight={"speed_m_s": 1.234}) == "1.23"
    assert (shown("gait_bout_distance", distance_m=None), shown("gait_bout_duration")) == ("None", "2.5")
    assert shown("gait_bout_speed", "provisional", speed_m_s=1) == ""
    assert [entities[f"gait_bout_{key}"]["device_class"] for key in ("speed", "distance")] == [
        "speed",
        "distance",
    ]


async def test_doubtful_figures_are_neither_values_nor_attributes(broker):
    (message,) = await announcements(
        broker, MqttSettings(home_assistant=True), lambda a: a.on_event(event("anna"))
    )
    entities = json.loads(message.payload)["components"]
    jinja = ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)
    jinja.filters["to_json"] = json.dumps
    head = {"event_type": "final", "id": "1", "start": 1}
    straight = {"speed_m_s": 1.2, "list": [{"items": None}, "a"]}
    plain = {"speed_m_s": 1.1, "straight": straight}
    steps = {"step_time_s": {"mean": 0.5}}
    data = plain | steps | {"straight": straight | steps}

    def shown(key, **doubt):
        message = {"status": "final", "id": "1", "start": 1, "end": 3.5, "data": data | doubt}
        text = jinja.from_string(entities[key]["value_template"]).render(value_json=message)
        return None if text == "None" else json.loads(text)

    assert shown("gait_bout", clock_doubt_s=None) == head | data | {"end": 3.5, "clock_doubt_s": None}
    some = {"clock_doubt_s": 0.2, "clock_doubt_fields": ["step_time_s"]}
    assert shown("gait_bout", **some) == head | plain | some | {"end": 3.5}
    assert (shown("gait_bout_straight_speed", **some), shown("gait_bout_duration", **some)) == (1.2, 2.5)
    more = {"clock_doubt_s": 0.2, "clock_doubt_fields": ["duration_s", "speed_m_s"]}
    assert "end" not in shown("gait_bout", **more)
    assert shown("gait_bout_straight_speed", **more) is shown("gait_bout_duration", **more) is None
    assert shown("gait_bout", clock_doubt_s=0.2) == head | {"clock_doubt_s": 0.2}
    assert shown("gait_bout_speed", clock_doubt_s=0.2) is None


def rendered(entity, template, event):
    jinja = ImmutableSandboxedEnvironment()
    jinja.filters["timestamp_utc"] = lambda t: datetime.fromtimestamp(t, UTC).isoformat()
    return jinja.from_string(entity[template]).render(value_json=json.loads(event.to_json()))


async def test_a_days_totals_are_sensors_that_start_again_at_its_midnight(broker):
    (message,) = await announcements(broker, ASKED, lambda a: a.on_event(totals()))
    entities = {key: each for key, each in json.loads(message.payload)["components"].items() if "day_" in key}
    assert {
        key: (
            rendered(entity, "value_template", totals()),
            *map(entity.get, ("unit_of_measurement", "device_class", "state_class")),
        )
        for key, entity in entities.items()
    } == {
        "day_steps": ("4210", "steps", None, "total"),
        "day_walking": ("48.0", "min", "duration", "total"),
        "day_distance": ("2.4125", "km", "distance", "total"),
        "day_stand_ups": ("31", "rises", None, "total"),
        "day_turns": ("120", "turns", None, "total"),
        "day_worn": ("7.5", "h", "duration", "total"),
        "day_walking_speed": ("0.87", "m/s", "speed", "measurement"),
    }
    nothing = totals(
        **dict.fromkeys(["steps", "walking_s", "distance_m", "stand_ups", "turns", "worn_s", "mobility"])
    )
    for entity in entities.values():
        assert entity["state_topic"] == "homeassistant/kinestream/anna/day"
        assert rendered(entity, "value_template", nothing) == "None"
        assert rendered(entity, "value_template", totals(late=True)) == ""
        assert ("last_reset_value_template" in entity) == (entity["state_class"] == "total")
    assert [
        rendered(entities["day_steps"], "last_reset_value_template", event)
        for event in (totals("2026-03-29"), totals("2026-03-30"), totals(late=True))
    ] == ["2026-03-28T23:00:00+00:00", "2026-03-29T22:00:00+00:00", ""]


def expiring(payload):
    return {key for key, entity in json.loads(payload)["components"].items() if "expire_after" in entity}


async def test_totals_stand_only_while_their_date_lasts_although_no_event_ends_it(broker):
    now = at("2026-03-29", 24) - 0.01  # of a day of 23 hours
    async with Peer(broker.url, topics=["homeassistant/device/#"]) as peer:
        assistant = HomeAssistant(peer.link, "gateway", ASKED, lambda: now)
        for each in (event("anna"), totals(until=24), totals("2026-03-29", 9), totals("2026-03-29", 22)):
            assistant.on_event(each)
        assistant.on_event(totals(late=True))
        now += 0.01
        await peer.receives(3)
        assistant.on_event(totals("2026-03-29", 24))
        assistant.on_event(totals("2026-03-30", 8))
        unknown, current, over, current_again = await peer.receives(4)
    assert (unknown, current) == (over, current_again)
    assert len(expiring(over)) == 7 and all(key.startswith("day_") for key in expiring(over))
    assert not expiring(current)


async def test_after_a_restart_it_hears_whose_totals_are_of_a_past_date(broker, tmp_path):
    await store(tmp_path / "out", totals(subject="past"), totals(today() + timedelta(1), subject="present"))
    async with Peer(broker.url, topics=["homeassistant/device/#"]) as peer:
        with Running(
            tmp_path, "run", "--mqtt", broker.url, "--out", "out", "--set", "mqtt.home_assistant=true"
        ):
            payloads = await peer.receives(2)
    found = {json.loads(payload)["device"]["name"]: bool(expiring(payload)) for payload in payloads}
    assert found == {"past": True, "present": False}


def test_a_measure_is_shown_only_in_a_unit_that_it_converts_to():
    with pytest.raises(ValueError, match="in m cannot be shown in h"):
        Measure("far", "Far", "distance_m", "m", shown_in="h")
