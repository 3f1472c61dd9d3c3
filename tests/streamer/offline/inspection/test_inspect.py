import json

import numpy as np
import paho.mqtt.publish
import pytest

from replay import Chunk, write_recording
from replay.simulator import Stand
from streamer.offline.inspection.capture import LiveCapture
from tests.support.broker import free_port
from tests.support.command import Running, kinestream
from tests.support.files import GYRO, UNIX, table, wave, write_apdm
from tests.support.lower_back import on_the_back
from tests.support.lsl import consumed, lsl_clock, outlet

T = np.r_[0:200, 350:500] / 100


@pytest.fixture
def trial(tmp_path):
    values = wave(T)
    values[5, 0] = np.nan
    sensors = {"XI-000007": ("Right Wrist", UNIX + T, values), "XI-000008": ("Cane", UNIX + T, 0 * wave(T))}
    return write_apdm(tmp_path / "p01.h5", sensors, [(UNIX + 4, 0, "\x1b[2Jstop"), (UNIX + 1.5, 7, "start")])


def test_a_file_as_json_with_a_page_that_replaces_no_other(trial, tmp_path):
    (tmp_path / "p01_signals.html").write_text("mine")
    done = kinestream("inspect", trial, "--json", "--plot", cwd=tmp_path)
    assert done.stderr == "wrote p01_signals_2.html\n"
    assert (tmp_path / "p01_signals.html").read_text() == "mine"
    summary = json.loads(done.stdout)
    (stream,) = summary["streams"]
    wrist, cane = stream["sensors"]
    assert (summary["subject"], summary["start"], summary["duration_s"]) == ("p01", UNIX, 4.99)
    assert (stream["rate_hz"], stream["gaps"]) == (100, [{"start_s": 1.99, "end_s": 3.5}])
    assert (wrist["location"], wrist["unit"], wrist["missing_values"]) == ("right_wrist", "rad/s", 1)
    assert (wrist["constant"], cane["constant"]) == ([], cane["channels"])
    assert summary["markers"][0] == {
        "number": 1,
        "label": "start",
        "sensor": "right_wrist",
        "t": UNIX + 1.5,
        "time_s": 1.5,
    }
    assert summary["analyses"]["movement"] == {"can_run": True, "tracks": ["right_wrist"], "needs": None}
    assert "shank" in summary["analyses"]["gait"]["needs"]
    assert "--map 'Cane=LOCATION'" in summary["notes"][0]


def test_a_file_as_text_after_one_that_is_missing(trial):
    done = kinestream("inspect", "nope.csv", trial, "--map", "Cane=left_shank", code=2)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.stderr == "error: nope.csv: No such file or directory\n"
    assert "left_shank gyr 100 Hz rad/s 350 0 rad/s never changes" in lines
    assert {"imu 1.990 to 3.500 s", "@1 1.500 s right_wrist start", r"@2 4.000 s \x1b[2Jstop"} < {*lines}
    assert "gait can run (legs)" in lines


def test_degrees_under_a_name_that_means_radians_are_pointed_out(tmp_path):
    (tmp_path / "p.csv").write_text(table(["time_s", *GYRO], T, 200 * wave(T)))
    assert "wrist turns at 200 rad/s" in kinestream("inspect", tmp_path / "p.csv").stdout


def test_a_broker(broker, tmp_path):
    payload = {
        "t0": UNIX,
        "rate_hz": 50,
        "channels": GYRO,
        "units": {"gyr": "deg/s"},
        "samples": [[180, 0, 0]] * 20,
    }
    messages = [
        ("kinestream/ann/samples/arm", json.dumps(payload), 1),
        ("kinestream/ann/markers", "start", 1),
        ("kinestream/ann/samples/arm", json.dumps(payload | {"t0": UNIX + 1}), 1),
        ("kinestream/ann/samples/arm", "{", 1),
    ]
    with Running(tmp_path, "inspect", "--mqtt", broker.url, "--json", "--seconds", 600) as inspecting:
        inspecting.until(lambda: "listening" in inspecting.log)
        paho.mqtt.publish.multiple(messages, "127.0.0.1", broker.port)
        inspecting.until(lambda: "warning: kinestream/ann/samples/arm:" in inspecting.log)
        (summary,) = inspecting.stop()
    (stream,) = summary["streams"]
    assert (summary["subject"], stream["name"], stream["rate_hz"], len(stream["gaps"])) == (
        "ann",
        "arm",
        50,
        1,
    )
    assert (stream["sensors"][0]["unit"], stream["sensors"][0]["peak"]) == ("deg/s", pytest.approx(np.pi))
    assert (summary["clocks"]["arm"]["measured_hz"], summary["clocks"]["arm"]["declared_hz"]) == (50, 50)
    assert summary["markers"][0]["time_s"] == 0.38 and summary["analyses"]["movement"]["can_run"]


def test_an_unreachable_broker_is_one_line():
    port = free_port()
    (line,) = kinestream("inspect", "--mqtt", f"mqtt://127.0.0.1:{port}", code=2).stderr.splitlines()
    assert str(port) in line


def test_lsl(tmp_path):
    sender = outlet("inspected", units="deg/s")
    with Running(tmp_path, "inspect", "--lsl=inspected", "--json", "--seconds", 2) as inspecting:
        consumed(sender)
        sender.push_chunk(wave(T[:100]).tolist(), lsl_clock())
        assert inspecting.process.wait(60) == 0, inspecting.log
    (stream,) = inspecting.events[0]["streams"]
    assert (stream["rate_hz"], stream["samples"], stream["sensors"][0]["unit"]) == (100, 100, "deg/s")


def test_a_sender_without_stamps_is_timed_by_arrival():
    capture = LiveCapture()
    for number in range(30):
        capture.add("p", Chunk("arm", GYRO, wave(T[:5]), arrival=UNIX + number / 10))
    (recording,) = capture.recordings()
    assert recording.streams[0].rate_hz == pytest.approx(50, rel=0.02)


def test_the_lower_back_alone_names_its_method_and_what_it_lacks(tmp_path):
    for name, gyroscope in (("belt.csv", False), ("back.csv", True)):
        write_recording(on_the_back(Stand(), gyroscope=gyroscope)[0], tmp_path / name)
    (tmp_path / "people.csv").write_text("subject,height_m\nback,1.7\n")
    done = kinestream("inspect", "belt.csv", "back.csv", "--participants", "people.csv", cwd=tmp_path)
    belt, back = (" ".join(text.split()) for text in done.stdout.split("\nback: "))
    for text in (belt, back):
        assert "gait can run (back) steps come from lumbar alone (gait.method=back)" in text
    assert "give --height" in belt and "without a gyroscope" in belt
    assert "--height" not in back and "without a gyroscope" not in back
