"""How many messages a second `kinestream run` takes from RabbitMQ, each stored before it is acknowledged.

    python -m benchmarks.rabbitmq_speed ["mqtt.prefetch = 200" ...]

It needs `rabbitmq-server` and `epmd` on the PATH. The messages are queued while the processor is down, so
that the sender takes no share of the processor's time.
"""

import asyncio
import contextlib
import os
import sqlite3
import sys
import tempfile
import time
from pathlib import Path

from replay import simulate
from replay.items import Chunk
from replay.simulator import STANDARD, Walk
from streamer.storage.folder import Folder
from streamer.transports.mqtt.payloads import encode
from tests.support.command import Running
from tests.support.mqtt import Peer
from tests.support.other_brokers import RabbitMq

SUBJECTS, ROUNDS = 20, 3


def messages() -> list[tuple[str, bytes]]:
    """Standard subjects who walk, in messages of a tenth of a second."""
    recording = simulate([Walk(70)], seconds=60, sensors=STANDARD).recording
    chunks = [
        Chunk(item.stream, item.channels, item.samples.round(5), item.t0, item.rate_hz)
        for item in recording.items(0.1)
        if isinstance(item, Chunk)
    ]
    return [encode(f"p{number}", chunk) for chunk in chunks for number in range(SUBJECTS)]


async def queue(url: str, backlog: list[tuple[str, bytes]]) -> None:
    async with Peer(url) as peer:
        for topic, payload in backlog:
            peer.link.publish(topic, payload)
        await peer.publish("done", b"")


def rate(broker: RabbitMq, folder: Path, backlog: list[tuple[str, bytes]]) -> float:
    """From the first message in the journal to the last."""
    command = ("run", "--mqtt", broker.url, "--out", "out")
    with Running(folder, *command) as first:
        first.ready().stop()
    asyncio.run(queue(broker.url, backlog))
    with Running(folder, *command) as run:
        run.ready()
        with contextlib.closing(sqlite3.connect(Folder(folder / "out").journal)) as journal:

            def stored() -> int:
                return int(journal.execute("SELECT coalesce(max(seq), 0) FROM items").fetchone()[0])

            began, before = time.monotonic(), run.until(stored)
            while stored() < len(backlog):
                assert run.process.poll() is None, run.log
                time.sleep(0.02)
            elapsed = time.monotonic() - began
    asyncio.run(forget_session(broker.url, folder))
    return float((len(backlog) - before) / elapsed)


async def forget_session(url: str, folder: Path) -> None:
    async with Peer(url, Folder(folder / "out").manifest()["client_id"]):
        pass


def main() -> None:
    backlog = messages()
    with tempfile.TemporaryDirectory() as scratch, RabbitMq(Path(scratch), sys.argv[1:]) as broker:
        for number in range(ROUNDS):
            (folder := Path(scratch) / str(number)).mkdir()
            found = rate(broker, folder, backlog)
            print(f"{len(backlog)} messages, {found:.0f} a second; load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
