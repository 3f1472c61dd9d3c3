"""Events against brokers that answer out of order, refuse, or hang up."""

import contextlib
import json

import pytest

from streamer.transports.mqtt.event_queue import EventQueue
from tests.support.mqtt import Peer, until
from tests.support.scripted_broker import (
    HANG_UP,
    NO_QOS_1,
    SILENT,
    Disconnect,
    ScriptedBroker,
    packet_size,
    receive_maximum,
)

pytestmark = pytest.mark.usefixtures("hurried")


def event(number, size=0):
    return json.dumps({"id": f"e{number}", "data": "x" * size}).encode()


def numbers(payloads):
    return [int(json.loads(payload)["id"][1:]) for payload in payloads]


@contextlib.asynccontextmanager
async def sending(broker, *payloads, urgent=False):
    """A queue of these events, numbered from 1, and the lines that it reports."""
    reported = []
    queue, peer = EventQueue(reported.append), Peer(broker.url, topics=["in"], announce=True, wait=False)
    for number, payload in enumerate(payloads, 1):
        queue.add(number, f"events/{number}", payload, urgent)
    peer.link._on_state = lambda connected: queue.send(peer.link) if connected else queue.disconnected()
    async with peer:
        yield queue, reported


def at(topic, outcome):
    return lambda message: outcome if message.topic == topic else 0


async def test_an_acknowledgement_settles_its_own_event_and_no_other():
    async with (
        ScriptedBroker(on_publish=at("events/2", SILENT)) as broker,
        sending(broker, *map(event, (1, 2, 3, 4))) as (queue, _),
    ):
        await until(lambda: len(queue) == 1)
        assert queue.settled_up_to == 1
        broker.on_publish = lambda message: 0
        broker.hang_up()
        await until(lambda: not queue)
    assert numbers(broker.payloads) == [1, 3, 4, 2] and queue.settled_up_to == 4


@pytest.mark.parametrize("reason", [0x80, 0x83, 0x91, 0x97, 0xF0])
async def test_a_refusal_that_may_pass_is_tried_again_and_holds_up_no_other(reason, lines):
    async with (
        ScriptedBroker(receive_maximum(1), on_publish=at("events/1", reason)) as broker,
        sending(broker, *map(event, (1, 2, 3))) as (queue, reported),
    ):
        await until(lambda: len(queue) == 1 and [m.topic for m in broker.seen].count("events/1") > 2)
        assert queue.settled_up_to == 0
        broker.on_publish = lambda message: 0
        await until(lambda: not queue)
    assert numbers(broker.payloads) == [2, 3, 1] and not reported and len(broker.wills) == 1
    assert len(lines()) == 1 and lines()[0].endswith("trying again")


async def test_no_subscriber_is_no_refusal(lines):
    async with ScriptedBroker(on_publish=lambda _: 0x10) as broker, sending(broker, event(1)) as (queue, _):
        await until(lambda: not queue)
    assert numbers(broker.payloads) == [1] and not lines()


@pytest.mark.parametrize(
    ("outcome", "words", "tries"),
    [
        (0x87, "not authorized; see its ACL", 1),
        (0x90, "not a topic", 1),
        (0x95, "too large", 1),
        (0x99, "not a payload", 1),
        (Disconnect(0x87), "not authorized; see its ACL", 2),
        (Disconnect(0x95), "too large", 2),
        (HANG_UP, "hangs up each time; see its ACL", 6),
    ],
)
async def test_a_refusal_for_good_is_reported_and_costs_no_other_event(outcome, words, tries, lines):
    async with (
        ScriptedBroker(on_publish=at("events/2", outcome)) as broker,
        sending(broker, *map(event, (1, 2, 3, 4))) as (queue, reported),
    ):
        await until(lambda: not queue)
    assert sorted(set(numbers(broker.payloads))) == [1, 3, 4]
    assert [message.topic for message in broker.seen].count("events/2") == tries
    assert len(reported) == 1 and words in reported[0] and "event e2 " in reported[0]
    assert not any("client id" in line for line in lines())


@pytest.mark.parametrize("outcome", [HANG_UP, Disconnect(0x8B), Disconnect(0x8E), Disconnect(0x97)])
async def test_no_event_is_blamed_for_a_broker_that_hangs_up_at_everything(outcome):
    async with (
        ScriptedBroker(on_publish=lambda _: outcome) as broker,
        sending(broker, event(1), event(2)) as (queue, reported),
    ):
        await until(lambda: len(broker.wills) > 15)
        broker.on_publish = lambda message: 0
        await until(lambda: not queue)
    assert numbers(broker.payloads) == [1, 2] and not reported


async def test_an_event_over_the_announced_size_is_not_sent_and_costs_no_other():
    async with (
        ScriptedBroker(packet_size(200), on_publish=at("events/1", SILENT)) as broker,
        sending(broker, event(1), event(2, 200), event(3)) as (queue, reported),
    ):
        await until(lambda: len(queue) == 1)
    assert queue.settled_up_to == 0 and "events/2" not in [message.topic for message in broker.seen]
    assert len(reported) == 1 and "(too large); the event e2 " in reported[0]


async def test_no_more_is_in_flight_than_the_broker_receives():
    async with (
        ScriptedBroker(receive_maximum(3), on_publish=lambda m: 0 if m.retain else SILENT) as broker,
        sending(broker, *map(event, range(1, 9))) as (queue, _),
    ):
        for answered in range(8):
            await until(lambda: len(queue) == 8 - answered and len(broker.seen) > min(answered + 2, 7) + 1)  # noqa: B023
            assert len(broker.seen) - len(broker.accepted) <= 3
            broker.answer(broker.seen[1 + answered])
        await until(lambda: not queue)
    assert numbers(broker.payloads) == list(range(1, 9))


async def test_without_qos_1_an_event_is_kept_until_the_broker_has_read_it():
    outcomes = [HANG_UP]
    async with (
        ScriptedBroker(
            NO_QOS_1, on_publish=lambda m: outcomes.pop() if outcomes and not m.retain else 0
        ) as broker,
        sending(broker, event(1), event(2)) as (queue, _),
    ):
        await until(lambda: not queue)
    assert numbers(broker.payloads) == [1, 2] and {message.packet_id for message in broker.seen} == {None}


async def test_an_urgent_event_overtakes_the_waiting_ones_of_other_subjects_and_none_of_its_own():
    queue = EventQueue(pytest.fail)
    added = [("a/gait", False)] * 3 + [("b/gait", True), ("a/tug", True), ("c/gait", True), ("b/tug", True)]
    async with ScriptedBroker(receive_maximum(1)) as broker, Peer(broker.url) as peer:
        await peer.publish("first", event(0))
        for first in (1, 11):  # the second time, what was settled holds nothing back
            for number, (topic, urgent) in enumerate(added, first):
                queue.add(number, topic, event(number), urgent)
            queue.send(peer.link)
            await until(lambda: not queue)
    assert numbers(broker.payloads) == [0, 4, 6, 1, 2, 3, 5, 7, 14, 16, 11, 12, 13, 15, 17]


async def test_an_urgent_event_at_which_the_broker_hangs_up_is_given_up_like_any_other():
    async with (
        ScriptedBroker(on_publish=at("events/1", HANG_UP)) as broker,
        sending(broker, event(1), event(2), urgent=True) as (queue, reported),
    ):
        await until(lambda: not queue)
    assert set(numbers(broker.payloads)) == {2} and len(reported) == 1 and "event e1 " in reported[0]


async def test_a_refused_event_does_not_let_the_next_overtake_the_one_before():
    queue = EventQueue(lambda line: None)
    async with ScriptedBroker() as broker, Peer(broker.url) as peer:
        await peer.publish("first", event(0))
        broker.on_publish = lambda message: {"a/1": SILENT, "a/2": 0x95}[message.topic]
        for number in (1, 2):
            queue.add(number, f"a/{number}", event(number))
        queue.send(peer.link)
        await until(lambda: len(queue) == 1)
        broker.on_publish = lambda message: 0
        queue.add(3, "a/3", event(3), urgent=True)
        queue.disconnected()
        queue.send(peer.link)
        await until(lambda: not queue)
    assert numbers(broker.payloads) == [0, 1, 3]
