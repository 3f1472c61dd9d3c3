"""CPU per MQTT message, against an idle aiomqtt subscriber: `python -m benchmarks.mqtt_speed`.

`mosquitto_pub` sends 10 × 18 JSON messages at QoS 1 through a Mosquitto on loopback, at a steady rate.
"""

import asyncio
import functools
import itertools
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Awaitable, Callable
from pathlib import Path

import aiomqtt
import numpy as np

from algorithms.channels import sensor_channels
from replay.items import Chunk
from streamer.limits import Limits
from streamer.transports.mqtt.link import MqttLink
from streamer.transports.mqtt.payloads import Decoder, encode
from streamer.transports.mqtt.settings import MqttSettings
from tests.support.broker import Mosquitto

_SECONDS = 3
_PLACES = ("left_shank", "right_shank", "lumbar")
_CHANNELS = tuple(name for at in _PLACES for kind in ("acc", "gyr") for name in sensor_channels(at, kind))
_CHUNK = Chunk("imu", _CHANNELS, np.random.default_rng(0).normal(size=(10, 18)).round(5), 1.7e9, 100.0)
_TOPIC, _PAYLOAD = encode("p01", _CHUNK)
_PACER = """
import sys, time
line, count, rate = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
start = time.monotonic() + 0.3
for number in range(count):
    time.sleep(max(start + number / rate - time.monotonic(), 0))
    print(line, flush=True)
"""


async def _cpu_us(broker: Mosquitto, rate: int, receive: Callable[[], Awaitable[object]]) -> float:
    pacer = [sys.executable, "-c", _PACER, _PAYLOAD.decode(), str(rate * _SECONDS), str(rate)]
    publisher = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-t", _TOPIC, "-l"]
    with (
        subprocess.Popen(pacer, stdout=subprocess.PIPE) as lines,  # noqa: ASYNC220 - nothing else is running
        subprocess.Popen(publisher, stdin=lines.stdout),  # noqa: ASYNC220
    ):
        began = time.process_time()
        await asyncio.wait_for(receive(), 60)
        return (time.process_time() - began) / (rate * _SECONDS) * 1e6


async def _idle_subscriber(broker: Mosquitto, rate: int) -> float:
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.subscribe(_TOPIC, 1)

        async def receive() -> None:
            for _ in range(rate * _SECONDS):
                await anext(client.messages)

        return await _cpu_us(broker, rate, receive)


async def _link(broker: Mosquitto, rate: int) -> float:
    """Receives, acknowledges on the loop's next turn, and publishes an event for every fifth message."""
    loop, connected, done = asyncio.get_running_loop(), asyncio.Event(), asyncio.Event()
    numbers, receipts = itertools.count(1), list[int | None]()

    def acknowledge() -> None:
        link.acknowledge(receipts)
        receipts.clear()

    def on_message(topic: str, payload: bytes, receipt: int | None, *_: bool) -> None:
        if not receipts:
            loop.call_soon(acknowledge)
        receipts.append(receipt)
        if (number := next(numbers)) % 5 == 0:
            link.publish("kinestream/p01/events/movement", _PAYLOAD[:300])
        if number == rate * _SECONDS:
            done.set()

    link = MqttLink(
        broker.url,
        MqttSettings(),
        client_id="speed",
        persistent=False,
        topics=[_TOPIC],
        on_message=on_message,
        on_state=lambda _: connected.set(),
    )
    running = asyncio.create_task(link.run())
    await connected.wait()
    cost = await _cpu_us(broker, rate, done.wait)
    await link.close()
    await running
    return cost


def main() -> None:
    decoder = Decoder({}, {}, Limits())
    for name, binary in (("JSON", False), ("MessagePack", True)):
        decode = functools.partial(decoder.decode, *encode("p01", _CHUNK, binary=binary), 0.0)
        best = min(timeit.repeat(decode, timer=time.process_time, number=2000, repeat=5))
        print(f"decoding {name}: {best / 2000 * 1e6:.1f} µs")
    roomy = ("allow_anonymous true", "max_queued_messages 100000")  # the idle subscriber may fall behind
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder), roomy) as broker:
        for rate in (300, 3000):
            idle, link = asyncio.run(_idle_subscriber(broker, rate)), asyncio.run(_link(broker, rate))
            print(
                f"{rate} messages/s: idle aiomqtt {idle:.0f} µs, link {link:.0f} µs, ratio {link / idle:.2f}"
            )


if __name__ == "__main__":
    main()
