"""Fuzz the MQTT payload parsers: `python -m benchmarks.fuzz_payloads --seconds 600`.

Good messages of every format are damaged, in their bytes and in their structure. Each must be refused with
one line or give well-formed items, and must leave the decoder reading a good message as before.
"""

import argparse
import copy
import json
import math
import random
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from replay.errors import InputError
from replay.items import Item, Marker
from streamer.core.limits import Limits
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.payloads import Decoder

SENDERS = {
    "phone": SenderSettings("sensor_logger"),
    "spot": SenderSettings("sensorspot"),
    "esp": SenderSettings(
        topic="esp/+", subject="{1}", gyr=("g.0", "g.1", "Gz"), time="t", units={"gyr": "deg/s", "time": "ms"}
    ),
    "tasmota": SenderSettings(topic="tele/a/SENSOR", channels={"acc_x": "MPU6050.AccelXAxis"}, time="Time"),
    "node": SenderSettings("esphome", topic="node/sensor/+/state", acc=("ax", "ay", "az")),
    "tag": SenderSettings("ruuvi", topic="ruuvi/+/+"),
}
_SAMPLES = "kinestream/p01/samples/imu"
_HEADER = {"rate_hz": 100, "channels": ["wrist_gyr_x", "Left Wrist Acc Y (g)"], "seq": 1}
_XYZ = {"x": 0.1, "y": -0.2, "z": 9.7}
_WATCH = {part + axis: 0.5 for part in ("acceleration", "gravity", "rotationRate") for axis in "XYZ"}
_PHONE = ("gyroscope", "accelerometer", "gravity", "accelerometeruncalibrated")
_ENTRIES = [{"name": name, "time": 175 * 10**16, "values": _XYZ} for name in _PHONE]
_ENTRIES.append({"name": "wrist motion", "time": 175 * 10**16, "values": _WATCH})
_GOOD: list[tuple[str, Any]] = [
    (_SAMPLES, {**_HEADER, "t0": 1.7e9, "samples": [[0.5, 1], [None, -2e-3]], "units": {"gyr": "deg/s"}}),
    (_SAMPLES, {**_HEADER, "t": [1.0, 1.01], "samples": [[0.5, 1], [3, 4]], "more": {"a": [1]}}),
    (_SAMPLES, {**_HEADER, "t0": 0, "dtype": "f4", "samples": bytes(range(16))}),
    ("kinestream/p01/markers", {"label": "start", "t": 12.5, "source": "button"}),
    ("kinestream/p01/markers", "end"),
    ("sensor-logger", {"messageId": 1, "deviceId": "d1", "payload": _ENTRIES}),
    ("android/sensor", {"type": "android.sensor.gyroscope", "timestamp": 81234567890, "values": [1, 2, 3]}),
    ("esp/p02", [{"g": [1, 2], "Gz": "3.5", "t": 1000}, {"g": [1, 2], "Gz": None, "t": 1010}]),
    ("tele/a/SENSOR", {"Time": "2025-03-01T08:00:10.25", "MPU6050": {"AccelXAxis": 120.0}}),
    ("node/sensor/ax/state", 9.79),
    ("ruuvi/AA/BB", {"ts": "1750000000", "data": "0201061BFF9904051200540003E8FFF003F80C00AC3642"}),
]
_ODD_VALUES = [
    *(None, True, 0, -1, 2**63, 2**64 - 1, 10**400, 1e308, -1e308, 5e-324, math.nan, math.inf, -math.inf),
    *("", "N/A", "nan", "1e999", "9" * 30, "\0\n\x1b[2J", "\ud800", "é٣𝟗", "x" * 3000, "f8", "time", "g"),
    *(
        "0001-01-01T00:00:00.5+23:59",
        b"",
        b"\xff\xff\x80\x7f" * 4,
        [],
        {},
        [[]],
        [None],
        [1e308] * 2,
        {"": {}},
    ),
]
_ODD_BYTES = [
    *(b"[" * 2000, b'{"a":' * 2000, b"\x91" * 2000, b"\xdd\xff\xff\xff\xff", b"\xdf\xff\xff\xff\xff"),
    *(b"\xc6\xff\xff\xff\xff", b"\xd6\xff\0\0\0\0", b"\xc7\x0c\xff" + b"\x7f" * 12, b"\x81\x80\x00", b"\xc1"),
    *(b"\xef\xbb\xbf", b"\\ud800", b"\\", b'"', b"NaN", b"1e999", b"\0", b","),
]


def _changed(value: Any, rng: random.Random) -> Any:
    """`value` with one part replaced, dropped or repeated."""
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return rng.choice(_ODD_VALUES)
    value = copy.copy(value)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if (how := rng.random()) < 0.1:
        del value[key]
    elif how < 0.2 and isinstance(value, list):
        value.append(value[key])
    else:
        value[key] = _changed(value[key], rng)
    return value


def _serialised(value: Any, packed: bool) -> bytes:
    try:
        return msgspec.msgpack.encode(value) if packed else json.dumps(value).encode()
    except (TypeError, OverflowError, UnicodeEncodeError):
        return json.dumps(value, default=repr).encode() if packed else _serialised(value, True)


def _damaged(data: bytes, rng: random.Random) -> bytes:
    start = rng.randint(0, len(data))
    stop = rng.choice([start, start + 1, start + rng.randint(0, 20), len(data)])
    filling = rng.choice(
        [b"", rng.randbytes(1), rng.randbytes(8), rng.choice(_ODD_BYTES), data[start:stop] * 2]
    )
    return data[:start] + filling + data[stop:]


def messages(seed: int) -> Iterator[tuple[str, bytes]]:
    """Damaged messages without end."""
    rng = random.Random(seed)
    while True:
        topic, value = rng.choice(_GOOD)
        for _ in range(rng.choice([0, 1, 1, 2, 4])):
            value = _changed(value, rng)
        payload = _serialised(value, packed=topic.startswith("kinestream") and rng.random() < 0.5)
        for _ in range(rng.choice([0, 0, 1, 3])):
            payload = _damaged(payload, rng)
        if rng.random() < 0.05:
            topic = _damaged(rng.choice(_GOOD)[0].encode(), rng).decode(errors="replace")
        yield topic, payload


def _check(subject: str, item: Item) -> None:
    Limits().check_name("subject", subject)
    if isinstance(item, Marker):
        assert not item.control and (item.t is None or math.isfinite(item.t))
        item.label.encode()
        return
    assert item.samples.dtype == np.float64 and item.samples.flags.c_contiguous
    assert item.samples.shape[0] > 0 and item.samples.shape[1:] == (len(set(item.channels)),)
    assert item.t0 is None or math.isfinite(item.t0)
    assert item.t is None or (item.t.shape == item.samples.shape[:1] and np.isfinite(item.t).all())
    assert item.rate_hz is None or 0 < item.rate_hz <= Limits.rate_hz


def fuzz(seed: int, count: float = math.inf, seconds: float = math.inf) -> tuple[Counter[str], float]:
    """How many messages were read, ignored and refused, and the CPU seconds of the slowest."""
    decoder = Decoder(SENDERS, {}, Limits())
    good = _GOOD[0][0], _serialised(_GOOD[0][1], packed=False), 0.0
    expected = repr(decoder.decode(*good))
    outcomes: Counter[str] = Counter()
    slowest, deadline = 0.0, time.monotonic() + seconds
    for number, (topic, payload) in enumerate(messages(seed)):
        if number >= count or time.monotonic() > deadline:
            break
        began = time.process_time()
        try:
            try:
                items = decoder.decode(topic, payload, 1.75e9 + number / 100)
            except InputError as refusal:
                assert str(refusal).isprintable() and len(str(refusal)) < 2000
                outcomes["refused"] += 1
            else:
                outcomes["read" if items else "ignored"] += 1
                for subject, item in items:
                    _check(subject, item)
        except Exception as error:
            error.add_note(f"seed {seed}, message {number}: {topic!r} {payload[:1000]!r}")
            raise
        slowest = max(slowest, time.process_time() - began)
        if number % 100 == 0:
            assert repr(decoder.decode(*good)) == expected
    return outcomes, slowest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("error")
    outcomes, slowest = fuzz(options.seed, seconds=options.seconds)
    print(f"{outcomes.total()} messages in {time.process_time():.0f} s of CPU: {dict(outcomes)}")
    print(f"the slowest took {slowest * 1000:.1f} ms")


if __name__ == "__main__":
    main()
