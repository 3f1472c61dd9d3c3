"""Payloads that are not ours: the line that they get, and that its remedy reads them."""

import gzip
import json
import struct

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replay.errors import InputError
from streamer.core.limits import Limits
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.payloads import Decoder
from tests.streamer.transports.mqtt.test_presets import G, decoder_for

TOPIC = "kinestream/anna/samples/ax"
COLUMNS, KEYS = {"acc": ("0", "1", "2")}, {"acc": ("ax", "ay", "az")}
SAMPLE = {"ax": 1, "ay": 2, "az": 3}


def decoder(**sender):
    return Decoder({"esp": SenderSettings(topic=TOPIC, **sender)} if sender else {}, {}, Limits())


def refusal(reader, payload):
    with pytest.raises(InputError) as raised:
        reader.decode(TOPIC, payload, 0.0)
    line = str(raised.value)
    assert line.isprintable() and len(line) < 490
    assert not any(words in line for words in ("Expected", "invalid character", "`"))
    return line


def dumps(value):
    return json.dumps(value).encode()


@pytest.mark.parametrize(
    ("payload", "kind", "remedy"),
    [
        (b"1,2,3\r\n", "a line of CSV text with 3 columns", {"preset": "csv", **COLUMNS}),
        (b"x y z\n1 2 3", "lines of CSV", {"preset": "csv", **COLUMNS}),
        (b"1,0;2,0;3,0\0", "CSV", {"preset": "csv", **COLUMNS}),
        (struct.pack("<3h", 1, 2, 3), "binary", {"preset": "packed", "row_format": "<3h", **COLUMNS}),
        (struct.pack(">3f", 1, 2, 3), "binary", {"preset": "packed", "row_format": ">3f", **COLUMNS}),
        (b"\x82\x01\x02\x03", "binary", {"preset": "packed", "row_format": "<x3b", **COLUMNS}),
        (b"1.0", "a bare number", {"preset": "esphome", **KEYS}),
        (dumps(SAMPLE), "its keys are ax, ay, az", {"preset": "json", **KEYS}),
        (dumps([SAMPLE]), "list of objects", {"preset": "json", **KEYS}),
        (b"[1,2,3]", "a JSON list", {"preset": "json", **COLUMNS}),
        (b"[[1,2,3]]", "a JSON list", {"preset": "json", **COLUMNS}),
        (dumps({"samples": [SAMPLE]}), 'rows = "samples"', {"preset": "json", "rows": "samples", **KEYS}),
        (
            dumps({"type": "android.sensor.gyroscope", "timestamp": 5, "values": [1, 2, 3]}),
            "SensorSpot",
            {"preset": "sensorspot"},
        ),
    ],
)
def test_the_line_says_what_arrived_and_its_remedy_reads_it(payload, kind, remedy):
    for reader, entry in ((decoder(), "NAME"), (decoder(preset="sensor_logger"), "esp")):
        line = refusal(reader, payload)
        for part in (kind, f"{len(payload)} bytes", f"[senders.{entry}]", f'preset = "{remedy["preset"]}"'):
            assert part in line
    [(_, chunk)] = decoder(**remedy).decode(TOPIC, payload, 0.0)
    assert chunk.samples.tolist() in ([[1, 2, 3]], [[1]])


@pytest.mark.parametrize(
    ("sender", "payload", "words"),
    [
        ({}, gzip.compress(b"{}", mtime=0), "gzip-compressed data (22 bytes: 1f 8b"),
        ({}, b"hello\nworld", "'hello\\nworld'"),
        ({}, b"{'ax': 1}", "malformed JSON"),
        ({}, msgspec.msgpack.encode(SAMPLE), "MessagePack of another shape"),
        ({}, dumps({"ax": [1] * 9, "ay": [2] * 9}), "a list per axis"),
        ({}, dumps({"channels": ["a"]}), "the key samples is missing"),
        (KEYS, b"1,2,3", 'preset = "csv"'),
        (KEYS, b"7", "a bare number"),
        (KEYS, dumps({"channels": ["a"], "samples": [[1]]}), "no sender set for that topic"),
        ({"preset": "esphome", **KEYS}, dumps(SAMPLE), 'preset = "json"'),
        ({"preset": "csv", **COLUMNS}, dumps(SAMPLE), 'preset = "json"'),
        ({"preset": "csv", **COLUMNS}, b"1,2", "2 columns, and the settings need 3"),
        ({"preset": "csv", **COLUMNS}, b"1,2,x", "2 is not a number"),
        ({"preset": "packed", "row_format": "<3h", **COLUMNS}, bytes(7), "rows of 6 bytes"),
        (
            {"preset": "packed", "row_format": "<3b", **COLUMNS},
            bytes(Limits().payload_bytes // 3 * 3),
            "more than",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_refusals(sender, payload, words):
    assert words in refusal(decoder(**sender), payload)


def test_a_senders_messages_all_get_the_same_line():
    reader = decoder()
    assert len({refusal(reader, struct.pack("<6h", k, 0, 0, 1, 2, 3)) for k in range(256)}) == 1
    assert len({refusal(reader, b"%d,2,3" % k) for k in range(200)}) == 1


@given(
    st.binary(max_size=40) | st.text('0123456789.,; \t\n-e[]{}"n', max_size=40).map(str.encode),
    st.sampled_from([{}, {"preset": "json"}, {"preset": "csv"}, {"preset": "packed", "row_format": "<3f"}]),
)
def test_any_payload_is_read_or_refused_in_one_line(payload, sender):
    try:
        decoder(**sender and sender | COLUMNS | {"time": "0"}).decode(TOPIC, payload, 0.0)
    except InputError as error:
        assert str(error).isprintable()


def test_the_manuals_csv_and_packed_senders():
    rows = [(81250 + 20 * k, 4096, 0, -2048, 328, 0, -656) for k in range(3)]
    text = "".join(f"{row[0]},1,0,-0.5,10,0,-20\n" for row in rows).encode()
    packed = b"".join(struct.pack("<I6h", *row) for row in rows)
    for name, payload, place in (("line", text, "left_shank"), ("raw", packed, "right_shank")):
        [(_, chunk)] = decoder_for(name).decode(f"esp/{name}", payload, 0.0)
        assert chunk.uptime and chunk.channels[3] == f"{place}_gyr_x"
        np.testing.assert_allclose(chunk.t, [81.25, 81.27, 81.29])
        np.testing.assert_allclose(chunk.samples, [[G, 0, -G / 2, *np.radians([10, 0, -20])]] * 3)


def test_an_empty_column_is_a_missing_value():
    [(_, chunk)] = decoder(preset="csv", **COLUMNS).decode(TOPIC, b"1,,3", 0.0)
    np.testing.assert_array_equal(chunk.samples, [[1, np.nan, 3]])


@pytest.mark.parametrize(
    ("sender", "cause"),
    [
        ({"preset": "csv", **KEYS}, "no column number"),
        ({"preset": "packed", **COLUMNS}, "byte order"),
        ({"preset": "packed", "row_format": "<3s", **COLUMNS}, "byte order"),
        ({"preset": "packed", "row_format": "<2h", **COLUMNS}, "has 2 fields"),
        ({"row_format": "<3h", **COLUMNS}, "for the preset packed"),
    ],
)
def test_settings_that_cannot_work(sender, cause):
    with pytest.raises(ValueError, match=cause):
        decoder(**sender)
