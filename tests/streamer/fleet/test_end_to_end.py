"""The command, between a real Mosquitto and Apache Kafka."""

import asyncio
import contextlib
import itertools
import json
import re
import signal

import numpy as np
import pytest
from confluent_kafka import Consumer, TopicPartition

from replay import Chunk, open_recording
from streamer import analyze, load_settings
from streamer.core.live_stage import END, SILENCE
from streamer.transports.mqtt.payloads import encode
from tests.support import home
from tests.support.broker import Mosquitto
from tests.support.command import kinestream, pick
from tests.support.items import cut, load, rows, run
from tests.support.mqtt import Peer, until

PARTITIONS = 4  # as `start` gives them


def partitions_of(worker):
    return re.findall(r"\d+", ["", *re.findall("working on partitions: (.*)", worker.log)][-1])


async def send(peer, items):
    for topic, messages in itertools.groupby((encode(*each) for each in items), lambda message: message[0]):
        await peer.publish(topic, *(payload for _, payload in messages))


def heard(peer):
    """Each event once, by id. A repeated one must be the same in every field."""
    events = {}
    for message in peer.messages:
        event = json.loads(message.payload)
        assert message.topic == f"kinestream/{event['subject']}/events/{event['type']}"
        assert events.setdefault(event["id"], event) == event
    return events


def as_json(events):
    return {event.id: json.loads(event.to_json()) for event in events}


async def hears(peer, expected):
    ids, seen = set(expected), 0

    def complete():
        nonlocal seen
        ids.difference_update(json.loads(message.payload)["id"] for message in peer.messages[seen:])
        seen = len(peer.messages)
        return not ids

    try:
        await until(complete)
    except AssertionError as error:
        error.add_note(f"{len(ids)} never came: {[expected[id] for id in sorted(ids)[:5]]}")
        raise
    return heard(peer)


@contextlib.contextmanager
def commits(cluster):
    """Gives a function that tells how many records the workers have committed in each partition."""
    consumer = Consumer(cluster.client() | {"group.id": cluster.workers, "enable.auto.commit": False})
    partitions = [TopicPartition(cluster.samples, number) for number in range(PARTITIONS)]
    try:
        yield lambda: [partition.offset for partition in consumer.committed(partitions, 30)]
    finally:
        consumer.close()


def around_midnight(path):
    """A file with two errands at the lower back, an hour apart and on two dates."""
    spells = home.spell("2026-03-28 23:20"), home.spell("2026-03-29 00:25")
    table = [np.c_[each.t0 + np.arange(len(each.samples)) / each.rate_hz, each.samples] for each in spells]
    np.savetxt(
        path, np.vstack(table), "%.4f", ",", header=",".join(["time", *spells[0].channels]), comments=""
    )
    return path


@pytest.mark.timeout(400)
async def test_the_events_are_those_of_analyze_while_a_worker_dies_another_joins_and_kafka_restarts(
    tmp_path, data, broker, kafka, cluster, start
):
    (tmp_path / "people.csv").write_text("subject,height_m,timezone\nat-home,1.75,Europe/Rome\n")
    people = f"participants={tmp_path / 'people.csv'}"
    # The senders wait for the fleet, however slow the machine.
    quiet = ("--set", "windows.silence_s=600", "--set", people)
    bridge, victim, survivor = start("--mqtt", broker.url, "--bridge-only"), start(*quiet), start(*quiet)
    files = [
        *sorted(data.glob("gait_insoles/*_walk_0?.csv.gz"))[:8],
        *sorted(data.glob("gait_insoles/*_run_01.csv.gz"))[:3],
        *sorted(data.glob("gait_mocap/*.csv.gz")),
        *sorted(data.glob("tug_back/tug_[DP]*.csv.gz")),
        data / "drinking" / "drinking_1.h5",
    ]
    recordings = [open_recording(path) for path in [*files, around_midnight(tmp_path / "at-home.csv")]]
    assert len({recording.subject for recording in recordings}) == 21
    settings = load_settings(None, [people])
    expected = as_json(event for recording in recordings for event in analyze(recording, settings))
    days = home.totals(event for event in expected.values() if event["subject"] == "at-home")
    assert [(day["complete"], day["steps"] > 50, day["distance_m"] > 20) for day in days.values()] == [
        (True, True, True),
        (False, True, True),
    ]
    for type in ("foot_contact", "gait_bout", "tug", "movement"):
        assert pick(expected.values(), type)

    def stretch(begin, end):
        """The same share of every recording."""
        for recording in recordings:
            items = [*recording.items(min(max((recording.end - recording.start) / 100, 0.25), 5)), END]
            for item in items[round(begin * len(items)) : round(end * len(items))]:
                yield recording.subject, item

    bridge.ready()
    await until(lambda: len(partitions_of(victim)) == len(partitions_of(survivor)) == PARTITIONS // 2)
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        await send(peer, stretch(0, 0.45))
        with commits(cluster) as committed:
            await until(lambda: len({event["subject"] for event in heard(peer).values()}) == 21)
            await until(lambda: min(committed()) > 0)
        before = len(victim.events)
        sending = asyncio.create_task(send(peer, stretch(0.45, 0.7)))
        await until(lambda: len(victim.events) > before)
        victim.kill()
        joiner = start(*quiet)
        await sending
        await until(lambda: len(partitions_of(joiner)) == len(partitions_of(survivor)) == PARTITIONS // 2)
        await send(peer, stretch(0.7, 0.8))
        kafka.stop()  # with records and commits on their way
        await send(peer, stretch(0.8, 0.9))
        await asyncio.to_thread(kafka.start)
        await send(peer, stretch(0.9, 1))
        assert await hears(peer, expected) == expected

    # The kill was in mid-window: others settled provisional events that the victim had made.
    provisional = {event["id"] for event in victim.events[:before] if event["status"] == "provisional"}
    finished = [*survivor.stop(signal.SIGTERM), *joiner.stop()]
    assert provisional & {id for event in finished for id in event["supersedes"]}
    assert pick(joiner.events, "window")
    assert bridge.stop() == []


@pytest.fixture(scope="module")
def chunks(data):
    return cut(rows(load(data / "drinking" / "drinking_1.h5"), 0, 4000), 25)


def of_p(items):
    return [("p", item) for item in items]


WHOLE = ("--analysis", "movement", "--windows", "whole")


@pytest.mark.timeout(400)
async def test_windows_outlive_a_stop_and_a_broker_outage_and_then_silence_closes_them(
    tmp_path, chunks, start
):
    expected = as_json(run([*chunks, SILENCE], "analysis=movement", "windows.mode=whole", finish=False))
    keeping = ("allow_anonymous true", "persistence true", f"persistence_location {tmp_path}/")
    with Mosquitto(tmp_path, keeping) as broker:
        flags = ("--mqtt", broker.url, *WHOLE, "--state", "state", "--set", "windows.silence_s=3")
        first = start(*flags).ready()
        async with Peer(broker.url, topics=["kinestream/+/events/#"], persistent=True) as peer:
            await peer.publish("kinestream/p/samples/imu", b"{not json")
            await send(peer, of_p(chunks[:80]))
            await until(lambda: pick(heard(peer).values(), "movement", "provisional"))
            assert not pick(first.stop(), "movement")
            assert "refused: kinestream/p/samples/imu" in first.log

            await send(peer, of_p(chunks[80:]))  # the broker keeps these for the next bridge
            broker.stop()
            second = start(*flags)
            await until(lambda: partitions_of(second) and "retrying" in second.log)
            await asyncio.sleep(4)  # longer than the silence, which must not count now
            broker.start()
            assert await hears(peer, expected) == expected
        second.stop()
        assert "reading it all again" not in second.log


@pytest.mark.timeout(400)
async def test_a_second_bridge_stands_by_and_takes_over(chunks, broker, start):
    expected = as_json(run(chunks, "analysis=movement", "windows.mode=whole"))
    bridge = ("--mqtt", broker.url, "--site", "ward-2", "--topic-config", "max.message.bytes=1000000")
    first = start(*bridge, "--bridge-only").ready()
    second = start(*bridge, *WHOLE).ready()
    assert "stands by" in second.log
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        too_large = Chunk("imu", chunks[0].channels, np.zeros((50_000, 3)), 0.0, 1000.0)
        await send(peer, [("large", too_large)])
        await until(lambda: "that Kafka takes" in first.log)
        await send(peer, of_p(chunks[:80]))
        first.kill()
        await send(peer, of_p([*chunks[80:], END]))
        assert await hears(peer, expected) == expected
    second.stop()


@pytest.mark.timeout(400)
async def test_nothing_is_acknowledged_that_kafka_does_not_have_and_a_member_waits_for_it(
    tmp_path, chunks, broker, kafka, cluster, start
):
    expected = as_json(run(chunks, "analysis=movement", "windows.mode=whole"))
    first = start("--mqtt", broker.url, "--bridge-only").ready()
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        kafka.process.send_signal(signal.SIGSTOP)
        try:
            await send(peer, of_p([*chunks, END]))
            await peer.publish("kinestream/last/markers", b"")
            await until(lambda: "refused: kinestream/last/markers" in first.log)
            first.kill()
        finally:
            kafka.stop()  # and with it all that was on its way
        left_by_the_kill = set(tmp_path.glob("kinestream-fleet-*"))
        second = start("--mqtt", broker.url, *WHOLE)
        await until(lambda: f"cannot reach Kafka at {kafka.address}; retrying" in second.log)
        await asyncio.to_thread(kafka.start)
        assert await hears(peer, expected) == expected
    second.ready().stop()
    assert set(tmp_path.glob("kinestream-fleet-*")) == left_by_the_kill
    other = ("--name", cluster.name, "--partitions", 3, *WHOLE)
    assert "has 4 partitions" in kinestream("fleet", "--kafka", kafka.address, *other, code=2).stderr


@pytest.mark.timeout(400)
async def test_a_device_that_counts_from_boot_keeps_its_clock_under_the_next_bridge(
    tmp_path, chunks, broker, start
):
    (tmp_path / "watch.toml").write_text(
        '[senders.p]\ntopic = "watch"\nlocation = "wrist"\ngyr = ["x", "y", "z"]\ntime = "t"\nrate_hz = 100\n'
    )
    samples = [row for chunk in chunks[:32] for row in chunk.samples.tolist()]
    payloads = [
        json.dumps({"t": 50 + number / 100, "x": x, "y": y, "z": z}).encode()
        for number, (x, y, z) in enumerate(samples)
    ]
    bridge = ("--mqtt", broker.url, "--bridge-only", "--config", "watch.toml")
    first, worker = start(*bridge), start(*WHOLE, "--set", "windows.silence_s=600")
    first.ready()
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        await peer.publish("watch", *payloads[:400])
        await until(lambda: peer.messages)
        first.stop()
        await peer.publish("watch", *payloads[400:])
        await send(peer, of_p([END]))
        start(*bridge)
        await until(lambda: [e for e in pick(worker.events, "window") if e["data"].get("reason") == "end"])
    (window,) = [event for event in pick(worker.events, "window") if event["data"]["state"] == "closed"]
    assert window["end"] - window["start"] == pytest.approx(8, abs=0.02)
    assert not pick(worker.events, "gap")


@pytest.mark.timeout(400)
async def test_a_worker_that_stood_still_does_not_spoil_what_its_successor_did(chunks, broker, start):
    expected = as_json(run(chunks, "analysis=movement", "windows.mode=whole"))
    flags = (*WHOLE, "--set", "windows.silence_s=600")
    _, *workers = start("--mqtt", broker.url, "--bridge-only").ready(), start(*flags), start(*flags)
    await until(lambda: all(len(partitions_of(worker)) == PARTITIONS // 2 for worker in workers))
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        await send(peer, of_p(chunks[:40]))
        sleeper = await until(lambda: next((worker for worker in workers if worker.events), None))
        sleeper.process.send_signal(signal.SIGSTOP)
        (other,) = set(workers) - {sleeper}
        await send(peer, of_p(chunks[40:120]))
        await until(lambda: any(event["start"] > chunks[100].t0 for event in other.events))
        sleeper.process.send_signal(signal.SIGCONT)
        await until(lambda: "joining the group again" in sleeper.log)
        other.stop()
        await send(peer, of_p([*chunks[120:], END]))
        assert await hears(peer, expected) == expected
    sleeper.stop()
