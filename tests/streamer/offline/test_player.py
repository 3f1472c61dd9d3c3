import asyncio
import json
import math
import signal

import numpy as np
import paho.mqtt.client as paho
import pytest

from replay import open_recording
from replay.items import Chunk
from replay.timing.faults import Faults
from streamer import load_settings
from streamer.offline.player import play
from tests.support.command import Running, kinestream
from tests.support.lsl import Collected
from tests.support.needs import wait_for


@pytest.fixture
def heard(broker):
    """The (topic, payload) of all that reaches the broker."""
    messages, subscribed = [], []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: messages.append((message.topic, json.loads(message.payload)))
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("kinestream/#", qos=1)
    client.loop_start()
    wait_for(lambda: subscribed)
    yield messages
    client.disconnect()
    client.loop_stop()


@pytest.fixture
def short(tmp_path):
    """One second at 100 Hz; the x axis counts the samples."""
    path = tmp_path / "p01.csv"
    rows = "".join(f"{50 + k / 100},{k / 100},0,0\n" for k in range(100))
    path.write_text(f"time_s,wrist_gyr_x,wrist_gyr_y,wrist_gyr_z\n{rows}")
    return path


def ends(heard):
    return [topic for topic, payload in heard if payload.get("label") == "end"]


def column(recording, name):
    chunks = [item for item in recording.items() if isinstance(item, Chunk) and name in item.channels]
    return np.concatenate([chunk.samples[:, chunk.channels.index(name)] for chunk in chunks])


def test_streams_at_two_rates_cross_lsl_exactly_and_stay_aligned(data):
    recording = open_recording(
        [data / "curls" / f"A321_5_1.{part}.csv.gz" for part in ("imu", "emg")], None, "p"
    )
    with Collected("p") as got:
        asyncio.run(play(recording, "lsl", load_settings(), math.inf))
        got.until_marker("end")
    assert got.items[-1].label == "end"
    assert got.channels == set(recording.channels)
    shifts = []
    for stream in recording.streams:
        t, values = got.channel(stream.channels[-1], stream.samples)
        assert np.array_equal(values, column(recording, stream.channels[-1]))
        np.testing.assert_allclose(np.diff(t), 1 / stream.rate_hz, atol=1e-6)
        shifts.append(t[0] - stream.start)
    assert np.ptp(shifts) < 1e-6


def test_markers_cross_lsl_at_their_place(data):
    recording = open_recording(data / "running" / "three_bouts.h5")
    with Collected() as got:
        asyncio.run(play(recording, "lsl", load_settings(), math.inf))
        got.until_marker("end")
    shift = got.chunks[0].t[0] - recording.start
    assert [marker.label for marker in got.markers] == [marker.label for marker in recording.markers] + [
        "end"
    ]
    for sent, received in zip(recording.markers, got.markers, strict=False):
        assert received.t - shift == pytest.approx(sent.t, abs=1e-5, rel=0)
        assert got.items[got.items.index(received) - 1].t[-1] == pytest.approx(received.t, abs=0.01, rel=0)


def test_files_play_side_by_side_on_their_own_time(broker, heard, short):
    other = short.with_name("p02.csv")
    other.write_text(short.read_text())
    kinestream("replay", short, other, "--to", broker.url, "--speed", "max")
    wait_for(lambda: len(ends(heard)) == 2)
    for subject in ("p01", "p02"):
        (_, chunk), (topic, _) = [message for message in heard if f"/{subject}/" in message[0]]
        assert (chunk["t0"], len(chunk["samples"])) == (pytest.approx(50), 100)
        assert topic == f"kinestream/{subject}/markers"


def test_faults_hit_the_same_short_chunks_at_any_speed(broker, heard, short):
    recording, played = open_recording(short), []
    for speed in (10, math.inf):
        asyncio.run(play(recording, broker.url, load_settings(), speed, faults=Faults(drop=0.3, reorder=0.3)))
        wait_for(lambda: ends(heard))
        played.append([payload["t0"] for _, payload in heard[:-1]])
        heard.clear()
    assert played[0] == played[1] != sorted(played[0])
    assert 5 < len(played[0]) < 20


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_loop_goes_on_until_it_is_stopped_and_then_sends_end(broker, heard, short, tmp_path, how):
    with Running(tmp_path, "replay", short, "--to", broker.url, "--speed", 10, "--loop") as replay:
        replay.until(lambda: len(heard) > 6)
        replay.stop(how)
    wait_for(lambda: ends(heard))
    assert ends(heard) == [heard[-1][0]]
    assert np.diff([payload["t0"] for _, payload in heard[:-1]]) == pytest.approx(0.5)


def test_replay_says_that_it_waits_for_a_consumer_and_can_be_stopped(short, tmp_path):
    with Running(tmp_path, "replay", short, "--to", "lsl") as replay:
        replay.until(lambda: "waiting for an LSL consumer" in replay.log)
        replay.stop()
        assert replay.log.splitlines()[-1] == "stopped"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--to", "lsl", "--speed", "0"], "--speed"),
        (["--to", "broker"], "--to"),
        (["--to", "lsl", "--drop", "5"], "share from 0 to 1"),
        (["--to", "lsl", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_bad_usage_is_one_line(short, flags, cause):
    (line,) = kinestream("replay", short, *flags, code=2).stderr.splitlines()
    assert cause in line


def test_an_unreachable_broker_is_one_line(broker, short):
    broker.stop()
    assert str(broker.port) in kinestream("replay", short, "--to", broker.url, code=2).stderr.splitlines()[-1]
