"""What a message costs the fleet, against a Quix Streams application that does nothing.

`python -m benchmarks.fleet_speed [SUBJECTS [SECONDS]]`. Standard subjects walk in real time, through a
Mosquitto, a bridge and Apache Kafka on loopback. Then a second worker takes over their open windows.
"""

import asyncio
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil
from confluent_kafka import Consumer, TopicPartition

from replay.items import Chunk, Item
from replay.simulator import STANDARD, Walk, simulate
from streamer.core.live_stage import END
from streamer.fleet.cluster import KafkaCluster
from streamer.transports.mqtt.payloads import encode
from tests.support.broker import Mosquitto
from tests.support.command import Running
from tests.support.kafka import Kafka
from tests.support.mqtt import Peer
from tests.support.needs import wait_for

_PARTITIONS = 4
_MOST_MESSAGES = 200_000  # about 800 MB in Kafka's folder
_PATIENCE_S = 600
_IDLE_APP = """
import sys
from quixstreams import Application
options = {"enable.metrics.push": False, "fetch.wait.max.ms": 100}
app = Application(
    sys.argv[1], consumer_group="idle", auto_offset_reset="earliest", commit_interval=1, loglevel=None,
    consumer_extra_config=options, producer_extra_config=options, state_dir=sys.argv[3],
)
app.dataframe(app.topic(sys.argv[2], value_deserializer="bytes")).update(lambda value: None)
app.run()
"""


def _walk(seconds: int) -> list[Item]:
    recording = simulate([Walk(seconds + 10)], seconds=seconds, sensors=STANDARD).recording
    return [
        Chunk(item.stream, item.channels, item.samples.round(5), item.t0, item.rate_hz)
        for item in recording.items(0.1)
        if isinstance(item, Chunk)
    ]


async def _send(url: str, bridge: Running, subjects: int, items: list[Item]) -> None:
    """An item for each subject every 0.1 s. Returns when the bridge has read them all."""
    messages = [encode("SUBJECT", item) for item in items]
    async with Peer(url) as peer:
        began = time.monotonic()
        for number, (topic, payload) in enumerate(messages):
            for subject in range(subjects):
                await asyncio.sleep(began + 0.1 * (number + subject / subjects) - time.monotonic())
                peer.link.publish(topic.replace("SUBJECT", f"p{subject}"), payload)
        last = f"kinestream/{began}/markers"
        await peer.publish(last, b"")
    wait_for(lambda: f"refused: {last}" in bridge.log, "the bridge", _PATIENCE_S)


def _cpu_s(process: "subprocess.Popen[bytes]") -> float:
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def _rss_mb(process: "subprocess.Popen[bytes]") -> float:
    return psutil.Process(process.pid).memory_info().rss / 1e6


@contextlib.contextmanager
def _consumer(cluster: KafkaCluster, group: str) -> Iterator[Any]:
    options = {"group.id": group, "enable.auto.commit": False, "enable.partition.eof": True}
    with contextlib.closing(Consumer(cluster.client() | options)) as consumer:
        yield consumer


def _wait_for_commit(cluster: KafkaCluster, group: str) -> None:
    """Until the group has committed all that the samples topic holds now."""
    partitions = [TopicPartition(cluster.samples, number) for number in range(_PARTITIONS)]
    with _consumer(cluster, group) as consumer:
        time.sleep(1)  # for what the bridge still has on its way
        ends = [consumer.get_watermark_offsets(partition, 30)[1] for partition in partitions]

        def done() -> bool:
            time.sleep(0.2)
            committed = consumer.committed(partitions, 30)
            return all(at.offset >= max(end, 1) for at, end in zip(committed, ends, strict=True))

        wait_for(done, f"the group {group}", _PATIENCE_S)


def _topic_bytes(cluster: KafkaCluster, topic: str, partitions: int) -> int:
    size, unfinished, deadline = 0, set(range(partitions)), time.monotonic() + _PATIENCE_S
    with _consumer(cluster, "counting") as consumer:
        consumer.assign([TopicPartition(topic, number, 0) for number in unfinished])
        while unfinished:
            assert time.monotonic() < deadline, f"timed out reading {topic}"
            for record in consumer.consume(1000, 0.5):
                if record.error():
                    unfinished.discard(record.partition())
                else:
                    size += len(record.key()) + len(record)
                    size += sum(len(name) + len(value) for name, value in record.headers() or ())
    return size


def _measure(folder: Path, undo: contextlib.ExitStack, subjects: int, seconds: int) -> None:
    kafka = undo.enter_context(Kafka(folder))
    broker = undo.enter_context(Mosquitto(folder, ("allow_anonymous true", "max_queued_messages 1000000")))
    cluster, items = KafkaCluster(kafka.address, "kinestream"), _walk(seconds)
    count = subjects * len(items)

    def member(*flags: str) -> Running:
        common = ("fleet", "--kafka", kafka.address, "--partitions", _PARTITIONS)
        return undo.enter_context(Running(folder, *common, *flags)).ready()

    def worker(state: str) -> Running:
        return member("--state", state, "--set", "windows.silence_s=3600")

    def meter(running: "subprocess.Popen[bytes]") -> Callable[[], float]:
        """Microseconds of CPU per message, from now on."""
        began = _cpu_s(running)
        return lambda: (_cpu_s(running) - began) / count * 1e6

    bridge, first = member("--mqtt", broker.url, "--bridge-only"), worker("first")
    command = [sys.executable, "-c", _IDLE_APP, kafka.address, cluster.samples, str(folder / "idle")]
    idle = undo.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    undo.callback(idle.kill)
    _wait_for_commit(cluster, "idle")
    start_s, empty_mb = _cpu_s(first.process), _rss_mb(first.process)
    meters = [meter(process) for process in (idle, bridge.process, first.process)]
    asyncio.run(_send(broker.url, bridge, subjects, items))
    for group in ("idle", cluster.workers):
        _wait_for_commit(cluster, group)
    idle_us, bridge_us, worker_us = (read() for read in meters)
    full_mb = _rss_mb(first.process)
    first.stop()

    second = worker("second")
    _wait_for_commit(cluster, cluster.workers)
    asyncio.run(_send(broker.url, bridge, subjects, items[-1:]))  # a repeat: it only makes the worker replay
    _wait_for_commit(cluster, cluster.workers)
    takeover_us = (_cpu_s(second.process) - start_s) / count * 1e6
    closing = meter(second.process)
    asyncio.run(_send(broker.url, bridge, subjects, [END]))
    _wait_for_commit(cluster, cluster.workers)
    closing_us = closing()
    bouts = {event["subject"] for event in second.stop() if event["type"] == "gait_bout"}
    bridge.stop()
    assert len(bouts) == subjects, "some subjects got no finals"

    print(f"{subjects} subjects for {seconds} s: {count} messages; load average {os.getloadavg()[0]:.1f}")
    print("CPU per message")
    for name, cost in {
        "idle Quix Streams application": idle_us,
        "bridge": bridge_us,
        "worker, live": worker_us,
        "worker, finals and deleting the state": closing_us,
        "worker, in all": worker_us + closing_us,
        "takeover, per stored message": takeover_us,
    }.items():
        print(f"  {name:40}{cost:7.0f} us {cost / idle_us:5.1f} x")
    print("Bytes per message")
    for name, topic, partitions in (
        ("samples", cluster.samples, _PARTITIONS),
        ("state", cluster.state, _PARTITIONS),
        ("events", cluster.events("main"), 1),
    ):
        print(f"  {name:40}{_topic_bytes(cluster, topic, partitions) / count:7.0f}")
    print(f"Worker's memory: {empty_mb:.0f} MB empty, {full_mb:.0f} MB with the windows open")


def main() -> None:
    subjects, seconds = [*map(int, sys.argv[1:3]), *(100, 30)[len(sys.argv) - 1 :]]
    if not 0 < 10 * subjects * seconds <= _MOST_MESSAGES or seconds < 10:
        sys.exit(f"give at least 10 seconds, and at most {_MOST_MESSAGES} messages")
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as undo:
        _measure(Path(folder), undo, subjects, seconds)


if __name__ == "__main__":
    main()
