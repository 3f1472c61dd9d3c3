"""The same recorded drinking task from each fast sender, through Mosquitto and `kinestream run`."""

import json

import numpy as np

from replay import Chunk, open_recording
from tests.support.command import Running, pick
from tests.support.mqtt import Peer

START = 1_750_000_000
CONFIG = """
[senders.logger]
preset = "sensor_logger"
location = "wrist"

[senders.spot]
preset = "sensorspot"
location = "wrist"

[senders.esp]
topic = "esp"
location = "wrist"
gyr = ["Gx", "Gy", "Gz"]
time = "millis"
units = { gyr = "deg/s", time = "ms" }
"""


def messages(gyr):
    native = {"t0": START, "rate_hz": 100, "channels": ["gyr_x", "gyr_y", "gyr_z"], "samples": gyr}
    yield "kinestream/native/samples/wrist", [native]
    entries = [
        {"name": "gyroscope", "time": START * 10**9 + i * 10**7, "values": {"x": x, "y": y, "z": z}}
        for i, (x, y, z) in enumerate(gyr)
    ]
    yield "sensor-logger", [{"payload": entries[i : i + 100]} for i in range(0, len(entries), 100)]
    spot = {"type": "android.sensor.gyroscope"}
    yield (
        "android/sensor",
        [spot | {"timestamp": 10**12 + i * 10**7, "values": row} for i, row in enumerate(gyr)],
    )
    degrees = enumerate(np.degrees(gyr))
    yield "esp", [{"Gx": x, "Gy": y, "Gz": z, "millis": 5000 + 10 * i} for i, (x, y, z) in degrees]


async def test_every_sender_gives_the_movements_of_our_own_format(data, broker, tmp_path):
    recording = open_recording(min((data / "drinking").glob("*.h5")))
    chunk = next(item for item in recording.items(chunk_s=30) if isinstance(item, Chunk))
    gyr = chunk.samples[:, ["_gyr_" in name for name in chunk.channels]].tolist()
    subjects = ("native", "logger", "spot", "esp")
    (tmp_path / "config.toml").write_text(CONFIG)
    options = "--config", "config.toml", "--analysis", "movement", "--windows", "whole", "--no-store"
    with Running(tmp_path, "run", "--mqtt", broker.url, *options) as run:
        run.ready()
        async with Peer(broker.url) as source:
            for topic, bodies in messages(gyr):
                await source.publish(topic, *(json.dumps(body).encode() for body in bodies))
            for subject in subjects:
                await source.publish(f"kinestream/{subject}/markers", b"end")
        run.until(lambda: len({event["subject"] for event in pick(run.events, "movement")}) == len(subjects))
        finals = pick(run.stop(), "movement")
    native, *others = (
        np.array([(event["start"], event["end"]) for event in finals if event["subject"] == subject])
        for subject in subjects
    )
    assert len(native) >= 5
    for times in others:
        np.testing.assert_allclose(times - times[0, 0], native - native[0, 0], atol=0.001)
