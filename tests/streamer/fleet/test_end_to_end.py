"""The command, between a real Mosquitto and a real Kafka-protocol broker."""

import asyncio
import contextlib
import itertools
import json
import os
import re
import signal

import pytest
from confluent_kafka import Consumer, TopicPartition

from replay import open_recording
from streamer import analyze, load_settings
from streamer.core.live_stage import END, SILENCE
from streamer.transports.mqtt.payloads import encode
from tests.support.broker import Mosquitto
from tests.support.command import Running, pick
from tests.support.items import cut, load, rows, run
from tests.support.kafka import Tansu
from tests.support.mqtt import Peer, until

PARTITIONS = 4


@pytest.fixture
def kafka(tmp_path):
    with Tansu(tmp_path) as running:
        yield running


@pytest.fixture
def start(tmp_path, kafka):
    """Starts a member of the fleet. Six seconds is the shortest session that Apache Kafka allows."""
    environment = os.environ | {"KINESTREAM_KAFKA_SESSION_TIMEOUT_MS": "6000", "TMPDIR": str(tmp_path)}
    with contextlib.ExitStack() as members:

        def start(*flags):
            command = ("fleet", "--kafka", kafka.address, "--partitions", PARTITIONS, *flags)
            return members.enter_context(Running(tmp_path, *command, env=environment))

        yield start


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
def commits(kafka):
    """Gives a function that tells how many records the workers have committed in each partition."""
    options = {"bootstrap.servers": kafka.address, "enable.metrics.push": False}
    consumer = Consumer(options | {"group.id": "kinestream.workers", "enable.auto.commit": False})
    partitions = [TopicPartition("kinestream.samples", number) for number in range(PARTITIONS)]
    try:
        yield lambda: [partition.offset for partition in consumer.committed(partitions, 30)]
    finally:
        consumer.close()


@pytest.mark.timeout(400)
async def test_twenty_subjects_get_the_finals_of_analyze_while_a_worker_dies_and_another_joins(
    data, broker, kafka, start
):
    quiet = ("--set", "windows.silence_s=600")  # the senders wait for the fleet, however slow the machine
    bridge, victim, survivor = start("--mqtt", broker.url, "--bridge-only"), start(*quiet), start(*quiet)
    files = [
        *sorted(data.glob("gait_insoles/*_walk_0?.csv.gz"))[:8],
        *sorted(data.glob("gait_insoles/*_run_01.csv.gz"))[:3],
        *sorted(data.glob("gait_mocap/*.csv.gz")),
        *sorted(data.glob("tug_back/tug_[DP]*.csv.gz")),
        data / "drinking" / "drinking_1.h5",
    ]
    recordings = [open_recording(path) for path in files]
    assert len({recording.subject for recording in recordings}) == 20
    expected = as_json(event for recording in recordings for event in analyze(recording, load_settings()))
    for type in ("foot_contact", "gait_bout", "tug", "movement"):
        assert pick(expected.values(), type)

    def stretch(begin, end):
        """The same share of every recording."""
        for recording in recordings:
            items = [*recording.items(max((recording.end - recording.start) / 100, 0.25)), END]
            for item in items[round(begin * len(items)) : round(end * len(items))]:
                yield recording.subject, item

    bridge.ready()
    await until(lambda: len(partitions_of(victim)) == len(partitions_of(survivor)) == PARTITIONS // 2)
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        await send(peer, stretch(0, 0.45))
        with commits(kafka) as committed:
            await until(lambda: len({event["subject"] for event in heard(peer).values()}) == 20)
            await until(lambda: min(committed()) > 0)
        before = len(victim.events)
        sending = asyncio.create_task(send(peer, stretch(0.45, 0.7)))
        await until(lambda: len(victim.events) > before)
        victim.kill()
        joiner = start(*quiet)
        await sending
        await until(lambda: len(partitions_of(joiner)) == len(partitions_of(survivor)) == PARTITIONS // 2)
        await send(peer, stretch(0.7, 1))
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
    bridge = ("--mqtt", broker.url, "--site", "ward-2")
    first = start(*bridge, "--bridge-only").ready()
    second = start(*bridge, *WHOLE).ready()
    assert "stands by" in second.log
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        await send(peer, of_p(chunks[:80]))
        first.kill()
        await send(peer, of_p([*chunks[80:], END]))
        assert await hears(peer, expected) == expected
    second.stop()


@pytest.mark.timeout(400)
async def test_nothing_is_acknowledged_that_kafka_does_not_have(chunks, broker, kafka, start):
    expected = as_json(run(chunks, "analysis=movement", "windows.mode=whole"))
    first = start("--mqtt", broker.url, "--bridge-only").ready()
    async with Peer(broker.url, topics=["kinestream/+/events/#"]) as peer:
        kafka.process.send_signal(signal.SIGSTOP)
        await send(peer, of_p([*chunks, END]))
        await peer.publish("kinestream/last/markers", b"")
        await until(lambda: "refused: kinestream/last/markers" in first.log)
        first.kill()
        kafka.stop()  # and with it all that was on its way
        kafka.start()
        second = start("--mqtt", broker.url, *WHOLE)
        assert await hears(peer, expected) == expected
    second.stop()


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
