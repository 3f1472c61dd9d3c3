"""Going on from what release 1 left in Kafka, and from offsets that Kafka has forgotten.

In the fixture, anna has finished one recording, and she and bruno are in the middle of another. Release 1's
worker was stopped there, its bridge took the rest, and a second worker of release 1 gave the events after.
"""

import contextlib
import json
import subprocess
import sys
import threading
from pathlib import Path

import msgspec
import pytest
from confluent_kafka import Consumer, Producer, TopicPartition

from replay.errors import InputError
from streamer import load_settings
from streamer.fleet import records
from streamer.fleet.offsets import restore_offsets
from streamer.fleet.partition import Partition
from streamer.fleet.state import PartitionState
from streamer.fleet.topics import prepare
from streamer.runtime.throttle import Throttle
from streamer.storage.packing import unpack
from tests.support.command import parse, pick
from tests.support.state_store import Store

FIXTURE = Path(__file__).parents[2] / "fixtures" / "fleet-1"
TOPICS = msgspec.msgpack.decode((FIXTURE / "topics.msgpack").read_bytes())
BEFORE, AFTER = (parse((FIXTURE / f"events-{when}.jsonl").read_text()) for when in ("before", "after"))
COMMITTED = TOPICS["committed"]
SETTINGS = ("analysis=movement", "windows.silence_s=600")


def stored():
    values = {record["key"].removeprefix(b"p|"): record["value"] for record in TOPICS["state"]}
    return Store({key: value for key, value in values.items() if value is not None})


def assert_goes_on(events):
    """Defaults have changed since, so the open windows close at once, and new ones take the rest."""
    both = [*BEFORE, *events]
    assert len({event["id"] for event in both}) == len(both)
    provisional = {event["id"] for event in both if event["status"] == "provisional"}
    assert {id for event in both for id in event["supersedes"]} == provisional
    for subject, stopped_at in (("anna", 1.7e9 + 112), ("bruno", 1.7e9 + 12)):
        found, expected = (
            [e for e in pick(each, "movement") if e["subject"] == subject] for each in (events, AFTER)
        )
        assert [e["start"] for e in found] == pytest.approx([e["start"] for e in expected], abs=0.1)
        replayed = sum(event["end"] < stopped_at for event in expected)
        assert 0 < replayed < len(found)
        assert [e["supersedes"] for e in found[:replayed]] == [e["supersedes"] for e in expected[:replayed]]
    assert {event["id"] for event in pick(AFTER, "window")} < {event["id"] for event in events}


def test_every_record_and_all_of_the_state_is_read():
    assert {record["value"][:4] for record in TOPICS["samples"]} == {b"KSF\x01"}
    read = [records.read(record["value"]) for record in TOPICS["samples"]]
    items = [unpack(record.item) for record in read if isinstance(record, records.Delivery)]
    assert len(items) == 3 * 20 < len(read)
    assert msgspec.msgpack.decode(stored()[b"place"]) == [1, COMMITTED - 1]
    state = PartitionState(stored())
    assert list(state.recordings) == ["anna", "bruno"]
    assert state.carry("anna")["analyses"]
    for name in state.recordings:
        assert [unpack(item).samples.shape for item in state.items(name)] == [(25, 3)] * 12


def test_a_partition_goes_on_from_the_state(caplog):
    partition, store = Partition(load_settings(None, SETTINGS), Throttle()), stored()
    values = list(enumerate(record["value"] for record in TOPICS["samples"]))[COMMITTED:]
    events = [event for offset, value in values for _, event in partition.take(store, offset, value)]
    assert_goes_on([json.loads(event.to_json()) for event in events])
    assert len(caplog.records) == caplog.text.count("open windows close under the old ones") == 2
    assert msgspec.msgpack.decode(store[b"place"])[0] == 2


def fill(cluster, samples=TOPICS["samples"], state=TOPICS["state"]):
    """The topics as the fixture has them, with no offsets: so they are after a week without workers."""
    prepare(cluster, 1, "main", threading.Event())
    producer = Producer(cluster.client() | {"enable.idempotence": True})
    for topic, held in ((cluster.samples, samples), (cluster.state, state)):
        for record in held:
            headers = [
                (k, v.replace(b"kinestream.samples", cluster.samples.encode())) for k, v in record["headers"]
            ]
            producer.produce(topic, record["value"], record["key"], headers=headers)
    assert producer.flush(60) == 0


def expire_samples(cluster, before):
    """In a process of its own: after the client's `delete_records`, Python 3.14 crashes."""
    program = (
        "import os, sys; from confluent_kafka import TopicPartition;"
        "from confluent_kafka.admin import AdminClient;"
        "admin = AdminClient({'bootstrap.servers': sys.argv[1]});"
        "wanted = [TopicPartition(sys.argv[2], 0, int(sys.argv[3]))]; answers = admin.delete_records(wanted);"
        "print([*answers.values()][0].result().low_watermark, flush=True); os._exit(0)"
    )
    arguments = [sys.executable, "-c", program, cluster.servers, cluster.samples, str(before)]
    assert int(subprocess.check_output(arguments)) == before


def restored(cluster):
    assigned = [TopicPartition(cluster.samples, 0)]
    with contextlib.closing(Consumer(cluster.client() | {"group.id": cluster.workers})) as consumer:
        restore_offsets(cluster, consumer, assigned)
        return consumer.committed(assigned, 30)[0].offset


def test_a_worker_goes_on_from_the_state_after_offsets_and_old_samples_have_expired(cluster, start):
    fill(cluster)
    expire_samples(cluster, COMMITTED)
    worker = start(*(part for setting in SETTINGS for part in ("--set", setting)), partitions=1)
    worker.until(lambda: [e["data"].get("reason") for e in worker.events].count("end") == 2)
    assert_goes_on(worker.stop())
    assert "forgotten the workers' offset in partition 0" in worker.log
    assert "unread" not in worker.log


def test_a_new_fleet_commits_its_start_and_samples_that_expire_unread_are_told(cluster, caplog):
    fill(cluster, state=[])
    assert restored(cluster) == 0
    assert "partition 0" not in caplog.text
    expire_samples(cluster, 7)
    assert restored(cluster) == 7
    assert "Kafka deleted 7 records of partition 0 unread" in caplog.text


def test_state_that_has_outlived_its_samples_topic_is_refused(cluster):
    fill(cluster, samples=TOPICS["samples"][:5])
    with pytest.raises(InputError, match="made anew"):
        restored(cluster)
