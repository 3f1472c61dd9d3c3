import json
import math

import msgspec
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.fuzz_payloads import fuzz
from replay.errors import InputError
from replay.items import Chunk, Marker
from streamer.core.limits import Limits
from streamer.transports.mqtt.payloads import Decoder, encode
from streamer.transports.mqtt.topics import event_topic

SAMPLES, MARKERS = "kinestream/p01/samples/imu", "kinestream/p01/markers"
GOOD = {"t0": 10.0, "rate_hz": 100, "channels": ["wrist_gyr_x", "wrist_acc_x"], "samples": [[1, 2.5], [3, 4]]}
FORMATS = pytest.mark.parametrize("dumps", [lambda value: json.dumps(value).encode(), msgspec.msgpack.encode])


def decode(payload, topic=SAMPLES, sensor_map=None):
    [(_, item)] = Decoder({}, sensor_map or {}, Limits()).decode(topic, payload, 99.0)
    return item


@FORMATS
def test_samples_come_out_as_sent(dumps):
    chunk = decode(dumps(GOOD | {"seq": 4, "battery": {"volts": [3.7]}}))
    assert (chunk.stream, chunk.t0, chunk.rate_hz, chunk.t, chunk.arrival) == ("imu", 10.0, 100.0, None, 99.0)
    assert chunk.channels == ("wrist_gyr_x", "wrist_acc_x")
    assert chunk.samples.tolist() == [[1, 2.5], [3, 4]]


@FORMATS
def test_stamps_pass_unchanged_and_may_be_absent(dumps):
    stamped = decode(dumps(GOOD | {"t": [1700000000010, 1700000000005], "rate_hz": 0}))
    assert (stamped.t.tolist(), stamped.t0, stamped.rate_hz) == ([1700000000010, 1700000000005], None, None)
    bare = decode(dumps({"channels": ["a"], "samples": [[1]]}))
    assert (bare.t, bare.t0, bare.rate_hz) == (None, None, None)


@FORMATS
def test_missing_values_are_nan(dumps):
    chunk = decode(dumps(GOOD | {"samples": [[None, 1], [2, math.nan]]}))
    np.testing.assert_array_equal(chunk.samples, [[math.nan, 1], [2, math.nan]])


def test_names_and_units_are_converted():
    channels = ["Right Lower Leg Gyro X", "XI-7 acc y", "gyr_z", "Chest Acc X (mg)", "battery"]
    message = {
        "channels": channels,
        "samples": [[180, 1, 90, 1000, 5]],
        "units": {"acc": "g", "gyro": "deg/s"},
    }
    chunk = decode(json.dumps(message).encode(), "kinestream/p01/samples/LWrist", {"XI-7": "sacrum"})
    assert chunk.channels == (
        "right_shank_gyr_x",
        "lumbar_acc_y",
        "left_wrist_gyr_z",
        "trunk_acc_x",
        "battery",
    )
    np.testing.assert_allclose(chunk.samples, [[math.pi, 9.80665, math.pi / 2, 9.80665, 5]])


def test_a_channel_list_is_read_once_but_a_change_of_units_is_seen():
    decoder = Decoder({}, {}, Limits())
    first, second, third = (
        decoder.decode(SAMPLES, json.dumps(GOOD | more).encode(), 0)[0][1]
        for more in ({}, {"units": {}}, {"units": {"acc": "g"}})
    )
    assert first.channels is second.channels
    assert third.samples[0].tolist() == [1, 2.5 * 9.80665]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_samples_as_bytes(dtype):
    packed = np.array(GOOD["samples"], f"<{dtype}").tobytes()
    chunk = decode(msgspec.msgpack.encode(GOOD | {"samples": packed, "dtype": dtype}))
    assert chunk.samples.dtype == np.float64
    assert chunk.samples.tolist() == GOOD["samples"]


def test_a_byte_order_mark_and_the_end_of_a_c_string_are_ignored():
    assert decode(b"\xef\xbb\xbf" + json.dumps(GOOD).encode() + b"\r\n\0").samples.tolist() == GOOD["samples"]


@given(arrays(np.float64, (3, 2), elements=st.floats(allow_infinity=False)), st.booleans(), st.booleans())
def test_encoding_is_exact(samples, binary, stamped):
    t = 1.7e9 + np.arange(3) / 128.1
    timing = {"t": t} if stamped else {"t0": t[1], "rate_hz": np.float64(128.1)}
    sent = Chunk("a/b", ("wrist_gyr_x", "emg_ta_L"), np.asfortranarray(samples), **timing)
    topic, payload = encode("p01", sent, binary=binary)
    chunk = decode(payload, topic)
    assert (chunk.stream, chunk.channels, chunk.t0, chunk.rate_hz) == (
        "a/b",
        sent.channels,
        sent.t0,
        sent.rate_hz,
    )
    np.testing.assert_array_equal(chunk.samples, samples)
    np.testing.assert_array_equal(chunk.t, sent.t)
    assert binary or b"NaN" not in payload


@pytest.mark.parametrize(
    ("payload", "marker"),
    [
        (b"start\n", Marker("start")),
        (b'"stop"', Marker("stop")),
        ("Übung 2".encode(), Marker("Übung 2")),
        (b'{"label": 7, "t": 3}', Marker("7", 3.0)),
        (b'{"label": "silence", "control": true}', Marker("silence")),
        (encode("p", Marker("end", 1.5, "button"))[1], Marker("end", 1.5, "button")),
        (encode("p", Marker("end", 1.5), binary=True)[1], Marker("end", 1.5)),
    ],
)
def test_markers(payload, marker):
    assert decode(payload, MARKERS) == marker


@given(
    st.lists(st.sampled_from(["a", "é", " ", "/", "+", "#", "%", "25", "2F", "23", ".."]), min_size=1).map(
        "".join
    )
)
@example("%2F")
@example("%/")
def test_any_subject_stays_in_its_topic_level_and_comes_back(subject):
    root, level, *rest = event_topic(subject, "tug").split("/")
    assert (root, rest) == ("kinestream", ["events", "tug"])
    assert not set(level) & set("+#")
    assert Decoder({}, {}, Limits()).decode(*encode(subject, Marker("end")), 0) == [(subject, Marker("end"))]


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        (SAMPLES, b"", "empty"),
        (SAMPLES, b'{"t0": 1,', "malformed"),
        (SAMPLES, b"\x81\xa7samples", "malformed"),
        (SAMPLES, b'{"samples": [[1]]}', "channels"),
        (SAMPLES, {"samples": [[1, 2], [3]]}, "sample 1 has 1 values for 2 channels"),
        (SAMPLES, {"samples": [[1, "x"]]}, r"samples\[0\]\[1\]"),
        (SAMPLES, {"t": [1.0]}, "1 stamps for 2 samples"),
        (SAMPLES, {"t": [1.0, math.nan]}, r"t\[1\]"),
        (SAMPLES, {"t0": math.inf}, "t0"),
        (SAMPLES, msgspec.msgpack.encode(GOOD | {"t0": math.nan}), "t0"),
        (SAMPLES, msgspec.msgpack.encode(GOOD | {"t": [0, math.inf]}), "finite"),
        (SAMPLES, msgspec.msgpack.encode(GOOD | {"samples": b"1234"}), "dtype"),
        (SAMPLES, msgspec.msgpack.encode(GOOD | {"samples": b"1234", "dtype": "f4"}), "whole number"),
        (SAMPLES, {"rate_hz": -1}, "rate_hz"),
        (SAMPLES, {"units": {"gyr": "furlongs"}}, "furlongs"),
        (SAMPLES, {"channels": ["wrist_gyr_x", "Wrist Gyro X"]}, "both 'wrist_gyr_x'"),
        (SAMPLES, {"channels": ["a\n", "b"]}, "control"),
        (MARKERS, b'{"label": "start", "t": NaN}', "finite"),
        (MARKERS, b'{"lable": "start"}', "label"),
        (MARKERS, b"\xff", "UTF-8"),
        ("kinestream//markers", b"end", "empty"),
        ("kinestream/p01/samples", {}, "<stream>"),
        ("else\nwhere", {}, "no sender"),
    ],
)
def test_a_bad_message_gets_one_line_and_harms_no_other(topic, payload, cause):
    decoder = Decoder({}, {}, Limits())
    with pytest.raises(InputError, match=cause) as refusal:
        decoder.decode(
            topic, json.dumps(GOOD | payload).encode() if isinstance(payload, dict) else payload, 0
        )
    assert str(refusal.value).isprintable()
    assert decoder.decode(SAMPLES, json.dumps(GOOD).encode(), 0)[0][1].samples.tolist() == GOOD["samples"]


def test_fuzzing():
    outcomes, _ = fuzz(seed=0, count=10_000)
    assert min(outcomes["read"], outcomes["refused"]) > 1000
