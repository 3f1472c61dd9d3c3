"""Each limit on a message, in a process with little memory and CPU time to spare."""

import json
import subprocess
import sys

import msgspec
import psutil
import pytest

from replay.errors import InputError
from streamer.core.limits import Limits
from streamer.settings.mqtt import SenderSettings
from streamer.transports.mqtt.payloads import Decoder

TOPIC, MOST = "kinestream/p/samples/s", Limits.payload_bytes
GOOD = {"channels": ["a"], "samples": [[1]]}
PACKED_HEAD = b"\x82\xa8channels\x91\xa1a\xa7samples"


def as_json(**changes):
    return json.dumps(GOOD | changes).encode()


def wide(names):
    return as_json(channels=names, samples=[[0] * len(names)])


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


def past_the_limits():
    yield "payload_bytes", TOPIC, b" " * (MOST + 1)
    yield "payload_bytes", TOPIC, b'{"channels":["a"],"samples":[' + b"[]," * (MOST // 4) + b"[]]}"
    yield "payload_bytes", "esp", b"[" + b"{}," * (MOST // 4) + b"{}]"
    yield "payload_bytes", TOPIC, PACKED_HEAD + b"\xdd" + (MOST - 99).to_bytes(4) + b"\x90" * (MOST - 99)
    yield "cut it short", TOPIC, PACKED_HEAD + b"\xdd\xff\xff\xff\xff" * 2
    yield "nesting", TOPIC, as_json(more=nested(16))
    yield "nesting", TOPIC, msgspec.msgpack.encode(GOOD | {"more": nested(16)})
    yield "nesting", TOPIC, b'{"more":' + b"[" * 1_000_000
    yield "nesting", TOPIC, b"\x81\xa1a" + b"\x91" * 1_000_000
    yield "nesting", "esp", b"[" * 1_000_000
    yield "channels", TOPIC, wide([f"c{number}" for number in range(513)])
    yield "channels", TOPIC, wide([f"{number}" + "_a" * 62 for number in range(512)])
    yield "rate_hz", TOPIC, as_json(rate_hz=20_001)
    yield "name_length", TOPIC, as_json(channels=["c" * 1_000_000])
    yield "name_length", TOPIC, as_json(units={"acc": "g" * 1_000_000})
    yield "name_length", f"kinestream/{'p' * 129}/markers", b"end"
    yield "name_length", f"kinestream/p/samples/{'s' * 60_000}", as_json()
    yield "label_length", "kinestream/p/markers", b"x" * MOST


def at_the_limits():
    yield TOPIC, as_json(more=nested(15), text="[" * 99 + '\\"[' * 99)
    yield TOPIC, msgspec.msgpack.encode(GOOD | {"more": nested(15)})
    yield TOPIC, wide([f"Sensor {number} Left Gyro X (deg/s)" for number in range(512)])
    yield TOPIC, b'{"channels":["a"],"rate_hz":20000,"samples":[' + b"[0]," * (MOST // 16 - 9) + b"[0]]}"
    yield TOPIC, msgspec.msgpack.encode(GOOD | {"samples": bytes(MOST - 64), "dtype": "f4"})
    yield f"kinestream/{'p' * 128}/markers", b"x" * 2048


def try_the_limits():
    import resource

    room = psutil.Process().memory_info().vms + 400 * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    decoder = Decoder({"esp": SenderSettings(topic="esp", gyr=("x", "y", "z"))}, {}, Limits())
    for limit, topic, payload in past_the_limits():
        with pytest.raises(InputError, match=limit) as refusal:
            decoder.decode(topic, payload, 0)
        assert len(str(refusal.value)) < 300
    for topic, payload in at_the_limits():
        assert len(decoder.decode(topic, payload, 0)) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_each_limit_holds_under_a_cap_on_memory_and_time():
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


if __name__ == "__main__":
    try_the_limits()
