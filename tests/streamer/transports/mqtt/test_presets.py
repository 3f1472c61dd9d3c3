"""Recorded motion in each sender's wire format, read with the settings that the manual gives."""

import json
import struct
import tomllib
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from algorithms.sensors.channels import sensor_channels
from replay.errors import InputError
from streamer.core.limits import Limits
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.payloads import Decoder
from tests.support.manual import examples

G, NOW = 9.80665, 1_750_000_000.0
SENDERS = {
    name: msgspec.convert(sender, SenderSettings)
    for example in examples("mqtt.md", "toml")
    for name, sender in tomllib.loads(example)["senders"].items()
}


@pytest.fixture(scope="module")
def motion(data):
    """Time, acceleration and angular rate of a phone in a trouser pocket during a Timed Up and Go."""
    table = np.genfromtxt(min((data / "tug_thigh").glob("*.csv.gz")), delimiter=",", names=True)[500:900]
    acc, gyr = (
        np.column_stack([table[name] for name in table.dtype.names if f"_{kind}_" in name])
        for kind in ("acc", "gyr")
    )
    assert acc.shape == gyr.shape == (400, 3) and np.abs(gyr).max() > 1
    return table["time_s"] - table["time_s"][0], acc, gyr


def decoder_for(name, **changes):
    return Decoder({name: replace(SENDERS[name], **changes)}, {}, Limits())


def read(decoder, messages, subject):
    """The chunks of (topic, message, arrival) triples."""
    items = [
        item for topic, body, at in messages for item in decoder.decode(topic, json.dumps(body).encode(), at)
    ]
    assert {who for who, _ in items} <= {subject}
    return [chunk for _, chunk in items]


def check(chunks, location, kind, values, t=None, atol=1e-9):
    for name, expected in zip(sensor_channels(location, kind), values.T, strict=True):
        having = [chunk for chunk in chunks if name in chunk.channels]
        got = np.concatenate([chunk.samples[:, chunk.channels.index(name)] for chunk in having])
        np.testing.assert_allclose(got, expected, rtol=0, atol=atol)
        if t is None:
            assert all(chunk.t is None and chunk.t0 is None and chunk.arrival for chunk in having)
        else:
            np.testing.assert_allclose(np.concatenate([chunk.t for chunk in having]), t, rtol=0, atol=1e-6)


def logger_batches(t, sensors, device="d1"):
    for start in range(0, len(t), 100):
        entries = [
            {
                "name": name,
                "time": int(NOW) * 10**9 + round(t[i] * 1e9),
                "values": dict(zip(keys, rows[i], strict=True)),
            }
            for name, (keys, rows) in sensors.items()
            for i in reversed(range(start, start + 100))
        ]
        entries.append({"name": "battery", "time": 0, "values": {"batteryState": "charging"}})
        yield (
            "sensor-logger",
            {"messageId": start, "deviceId": device, "payload": entries},
            NOW + t[start] + 1,
        )


def gravity_in(acc):
    smooth = np.column_stack([np.convolve(axis, np.hanning(51), "same") for axis in acc.T])
    return G * smooth / np.linalg.norm(smooth, axis=1, keepdims=True)


@pytest.mark.parametrize(("platform", "sign", "raw_unit"), [("android", 1, 1), ("ios", -1, G)])
@pytest.mark.parametrize("source", ["gravity", "uncalibrated"])
def test_sensor_logger(motion, platform, sign, raw_unit, source):
    t, acc, gyr = motion
    sensors = {"gyroscope": ("xyz", gyr), "accelerometer": ("xyz", sign * (acc - gravity_in(acc)))}
    if source == "gravity":
        sensors["gravity"] = "xyz", sign * gravity_in(acc)
    else:
        sensors["accelerometeruncalibrated"] = "xyz", sign * acc / raw_unit
    chunks = read(decoder_for("phone", platform=platform), logger_batches(t, sensors), "anna")
    check(chunks, "thigh", "acc", acc, NOW + t)
    check(chunks, "thigh", "gyr", gyr, NOW + t)


def test_sensor_logger_total_acceleration(motion):
    t, acc, _ = motion
    sensors = {"accelerometer": ("xyz", acc - gravity_in(acc)), "totalacceleration": ("xyz", acc)}
    check(read(decoder_for("phone"), logger_batches(t, sensors), "anna"), "thigh", "acc", acc, NOW + t)


@pytest.mark.parametrize("unit", [-G, 1], ids=["as it comes", "standardised"])
def test_sensor_logger_watch(motion, unit):
    t, acc, gyr = motion
    keys = [part + axis for part in ("acceleration", "gravity", "rotationRate") for axis in "XYZ"]
    rows = np.hstack([(acc - gravity_in(acc)) / unit, gravity_in(acc) / unit, gyr])
    chunks = read(decoder_for("phone"), logger_batches(t, {"wrist motion": (keys, rows)}), "anna")
    check(chunks, "wrist", "acc", acc, NOW + t)
    check(chunks, "wrist", "gyr", gyr, NOW + t)


def test_acceleration_without_gravity_is_left_out_with_one_warning(lines):
    sensors = {"gyroscope": ("xyz", np.ones((200, 3))), "accelerometer": ("xyz", np.ones((200, 3)))}
    chunks = read(decoder_for("phone"), logger_batches(np.arange(200) / 100, sensors), "anna")
    assert {chunk.channels for chunk in chunks} == {sensor_channels("thigh", "gyr")}
    assert len(lines()) == 1 and "Gravity" in lines()[0]


def test_two_phones_on_one_topic_are_never_mixed():
    def batch(device):
        return list(logger_batches(np.arange(100) / 100, {"gyroscope": ("xyz", np.ones((100, 3)))}, device))

    with pytest.raises(InputError, match="second phone, d2"):
        read(decoder_for("phone"), batch("d1") + batch("d2"), "anna")
    both = {name: SenderSettings("sensor_logger", device=name) for name in ("d1", "d2")}
    assert len(read(Decoder(both, {}, Limits()), batch("d2"), "d2")) == 1


def test_sensorspot(motion):
    t, acc, gyr = motion
    messages = [
        (
            topic,
            {
                "type": f"android.sensor.{name}",
                "timestamp": round((812345 + t[i]) * 1e9),
                "values": list(rows[i]),
            },
            NOW + t[i] + i % 7 / 50,
        )
        for i in range(len(t))
        for name, rows, topic in (
            ("accelerometer", acc, "android/sensor"),
            ("gyroscope", gyr, "android/sensor/gyroscope"),
        )
    ]
    messages.append(("android/sensor", {"type": "android.gps", "latitude": 45.0}, NOW))
    chunks = read(decoder_for("spot"), messages, "anna")
    check(chunks, "lumbar", "acc", acc, 812345 + t)
    check(chunks, "lumbar", "gyr", gyr, 812345 + t)
    assert all(chunk.uptime for chunk in chunks)


def test_a_sketch_that_counts_milliseconds(motion):
    t, acc, gyr = motion
    keys, millis = ("Ax", "Ay", "Az", "Gx", "Gy", "Gz", "millis"), np.round(t * 1000) + 5000
    records = [
        dict(zip(keys, row, strict=True)) for row in np.column_stack([acc / G, np.degrees(gyr), millis])
    ]
    messages = [("esp/ben/imu", records[0], NOW), ("esp/ben/imu", records[1:], NOW + 4)]
    chunks = read(decoder_for("esp"), messages, "ben")
    check(chunks, "left_wrist", "acc", acc, millis / 1000)
    check(chunks, "left_wrist", "gyr", gyr, millis / 1000)
    assert [(chunk.uptime, chunk.arrival) for chunk in chunks] == [(True, NOW), (True, NOW + 4)]


@pytest.mark.parametrize(
    ("stamp", "t"),
    [
        ("N/A", None),
        ("2025-03-01T08:00:10", None),
        (1740816010, None),
        ("1740816010", None),
        (1740816010.25, [1740816010.25]),
        (1740816010250, [1740816010250]),
        ("2025-03-01T09:00:10.25+01:00", [1740816010.25]),
    ],
)
def test_stamps_of_a_sketch(stamp, t):
    sender = SenderSettings(topic="mpu", gyr=("gyc.0", "gyc.1", "gycZ"), time="timestamp", rate_hz=50)
    message = "mpu", {"gyc": [1, "2.5"], "gycZ": None, "timestamp": stamp}, NOW
    [chunk] = read(Decoder({"mpu": sender}, {"mpu": "head"}, Limits()), [message], "mpu")
    assert (chunk.channels, chunk.rate_hz) == (sensor_channels("head", "gyr"), 50)
    np.testing.assert_array_equal(chunk.samples, [[1, 2.5, np.nan]])
    np.testing.assert_array_equal(chunk.t, t)
    assert not chunk.uptime


def test_a_wrong_key_is_named_with_those_that_exist():
    with pytest.raises(InputError, match="no key 'Ax'; the keys there are accX, accY"):
        read(decoder_for("esp"), [("esp/ben/imu", {"accX": 1, "accY": 2}, NOW)], "ben")


def test_tasmota(motion):
    _, acc, gyr = motion
    keys = [f"{sensor}{axis}Axis" for sensor in ("Accel", "Gyro") for axis in "XYZ"]
    counts = np.round(np.hstack([acc / G * 16384, np.degrees(gyr) * 131]))
    bodies = [{"Time": "2025-03-01T08:00:10", "MPU6050": dict(zip(keys, row, strict=True))} for row in counts]
    chunks = read(decoder_for("tasmota"), [("tele/mpu/SENSOR", body, NOW) for body in bodies], "tasmota")
    check(chunks, "tasmota", "acc", acc, atol=4e-4)
    check(chunks, "tasmota", "gyr", gyr, atol=1e-4)


def test_esphome(motion):
    _, acc, gyr = motion
    keys = [f"{sensor}_{axis}" for sensor in ("accel", "gyro") for axis in "xyz"]
    messages = [
        (f"node/sensor/{key}/state", round(value, 2), NOW)
        for row in np.hstack([acc, np.degrees(gyr)])
        for key, value in [*zip(keys, row, strict=True), ("temperature", 21.0)]
    ]
    chunks = read(decoder_for("node"), messages, "node")
    check(chunks, "node", "acc", acc, atol=0.0051)
    check(chunks, "node", "gyr", gyr, atol=1e-4)


def test_ruuvi(motion):
    _, acc, _ = motion
    counts = [*np.round(acc / G * 1000).astype(int), [-32768] * 3]
    adverts = [f"0201061BFF99040512FC5394C37C{struct.pack('>3h', *row).hex()}AC364200CD" for row in counts]
    messages = [("ruuvi/gw/AA:BB:CC:00:11:22", {"ts": "1750000000", "data": text}, NOW) for text in adverts]
    check(read(decoder_for("tag"), messages, "tag"), "tag", "acc", np.vstack([acc, [np.nan] * 3]), atol=0.005)


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([NOW, NOW + 1], [(False, [NOW, NOW + 1])]),
        ([7, 8, NOW], [(True, [7, 8]), (False, [NOW])]),
        ([NOW, 0, 1], [(False, [NOW]), (True, [0, 1])]),
        ([NOW, 0, NOW + 2, 0], [(False, [NOW, NOW + 2]), (True, [0, 0])]),
    ],
    ids=["dates", "set", "restarted", "wild"],
)
def test_dates_and_uptimes_never_share_a_chunk(stamps, expected):
    records = [dict.fromkeys(("Ax", "Ay", "Az", "Gx", "Gy", "Gz"), t) | {"millis": t * 1000} for t in stamps]
    chunks = read(decoder_for("esp"), [("esp/ben/imu", records, NOW)], "ben")
    assert [(chunk.uptime, chunk.t.tolist()) for chunk in chunks] == expected
    for chunk in chunks:
        np.testing.assert_allclose(chunk.samples[:, 0], G * chunk.t)


def test_a_sender_may_use_a_samples_topic_without_a_second_subscription():
    decoder = Decoder(
        SENDERS | {"own": SenderSettings("sensorspot", "kinestream/anna/samples/own")}, {}, Limits()
    )
    assert "kinestream/anna/samples/own" not in decoder.topics
    assert {"kinestream/+/samples/#", "kinestream/+/markers", "sensor-logger", "esp/+/imu"} <= set(
        decoder.topics
    )
    reading = {"type": "android.sensor.gyroscope", "timestamp": 1, "values": [1, 2, 3]}
    assert len(read(decoder, [("kinestream/anna/samples/own", reading, NOW)], "own")) == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"topic": ""}, "topic is needed"),
        ({"topic": "esp/#/imu"}, "comes last"),
        ({"acc": (), "gyr": ()}, "where the values are"),
        ({"acc": ("x",)}, "three keys"),
        ({"preset": "ruuvi"}, "its own keys"),
        ({"subject": "{2}"}, "senders.esp: subject"),
        ({"units": {"time": "ticks"}}, "senders.esp: unknown time unit"),
        ({"units": {"gyr": "g"}}, "senders.esp: unknown gyr unit"),
    ],
)
def test_a_sender_that_cannot_work_is_refused_at_the_start(changes, cause):
    with pytest.raises(ValueError, match=cause):
        decoder_for("esp", **changes)
