"""`kinestream run` against Mosquitto."""

import json
import signal

import msgspec
import numpy as np
import psutil
import pytest

from replay import simulate
from replay.export import write_recording
from replay.simulator import Stand, Walk
from tests.support.broker import Mosquitto
from tests.support.command import (
    AS_PUBLISHED,
    Running,
    analyze,
    closed_windows,
    kinestream,
    once_per_id,
    parse,
    pick,
)
from tests.support.plain_client import GYRO, T0, PlainClient, drinking, in_samples, messages
from tests.support.planted import assert_recovers_planted


def test_each_way_over_mqtt_gives_the_authors_movements(data, broker, tmp_path):
    files = [data / "drinking" / f"drinking_{number}.h5" for number in (1, 2)]
    with (
        Running(tmp_path, "run", "--mqtt", broker.url, *AS_PUBLISHED) as run,
        PlainClient(broker, listen=True) as listener,
        PlainClient(broker) as sender,
    ):
        run.ready()
        kinestream("replay", *files, "--to", broker.url, "--speed", "max")
        for number in (1, 2):
            samples = drinking(data, number)[0]
            sender.send(f"plain_{number}", *messages(np.degrees(samples), units={"gyr": "deg/s"}))
            packed = {"t0": T0, "rate_hz": 100, "channels": GYRO, "dtype": "f8", "samples": samples.tobytes()}
            sender.send(f"packed_{number}", msgspec.msgpack.encode(packed))
            for subject in (f"plain_{number}", f"packed_{number}"):
                sender.mark(subject, "end")
        run.until(lambda: len(closed_windows(listener.events)) == 6)
        events = run.stop(signal.SIGTERM)
    offline = analyze(*files, *AS_PUBLISHED)
    for number in (1, 2):
        for source, way, t0 in [
            (offline, "drinking", 1.7e9),
            (events, "drinking", 1.7e9),
            (events, "plain", T0),
            (events, "packed", T0),
        ]:
            found = [event for event in pick(source, "movement") if event["subject"] == f"{way}_{number}"]
            assert np.array_equal(in_samples(found, t0), drinking(data, number)[1])
    (folder,) = tmp_path.glob("kinestream-2*")
    assert events == listener.events == parse((folder / "events.jsonl").read_text())
    assert once_per_id(analyze(*sorted(folder.glob("recordings/*/*.h5")))) == once_per_id(events)


def test_a_walk_a_test_and_muscles_come_out_as_from_analyze(data, broker, tmp_path):
    simulation = simulate([Stand(), Walk(60), Stand(6)], sensors=["left_shank", "right_shank"], emg=True)
    write_recording(simulation.recording, tmp_path / "emg.csv")
    files = [
        data / "gait_insoles" / "P02_walk_01.csv.gz",
        data / "back_mobilised" / "HA001_walk1.csv.gz",
        data / "tug_thigh" / "s01_01.csv.gz",
        tmp_path / "emg.csv",
    ]
    with Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out") as run:
        run.ready()
        kinestream("replay", *files, "--to", broker.url, "--speed", "max")
        events = run.stop()
    assert once_per_id(events) == once_per_id(analyze(*files))
    assert len(pick(events, "tug")) == 1
    assert len([event for event in pick(events, "foot_contact") if event["subject"] == "P02_walk_01"]) > 8
    assert {bout["data"]["method"] for bout in pick(events, "gait_bout")} == {"gyro", "back"}
    assert_recovers_planted(pick(events, "cimap")[-1]["data"], simulation.truth)
    assert list(tmp_path.glob("out/files/emg/*.csv"))


def test_muscle_patterns_over_lsl_beside_a_broker(broker, tmp_path):
    simulation = simulate([Stand(), Walk(60), Stand(6)], sensors=["left_shank", "right_shank"], emg=True)
    write_recording(simulation.recording, tmp_path / "emg.csv")
    with (
        Running(tmp_path, "run", "--lsl", "--mqtt", broker.url, "--subject", "p7", "--no-store") as run,
        PlainClient(broker, listen=True) as listener,
    ):
        run.ready()
        kinestream("replay", tmp_path / "emg.csv", "--to", "lsl", "--speed", "max")
        run.until(lambda: pick(listener.events, "cimap"))
        events = run.stop()
    assert {event["subject"] for event in events} == {"p7"}
    assert_recovers_planted(pick(events, "cimap")[-1]["data"], simulation.truth)
    assert not list(tmp_path.glob("kinestream-*"))


def test_bad_messages_get_a_line_each_and_harm_nobody(data, broker, tmp_path):
    samples, expected = drinking(data)
    good = messages(samples, 50)
    changed = json.dumps(json.loads(good[11]) | {"channels": ["a", "b", "c"]})
    with_nan = json.dumps(json.loads(good[0]) | {"samples": [[None, 0, float("nan")]] * 50})
    limits = ("--set", "limits.subjects=4", "--set", "limits.payload_bytes=50000")
    with (
        Running(tmp_path, "run", "--mqtt", broker.url, *AS_PUBLISHED, *limits) as run,
        PlainClient(broker) as sender,
    ):
        run.ready()
        sender.send("spoilt", *good[:10], b"{not json", good[10], changed, *good[11:])
        sender.send("nan", with_nan, *good[1:20])
        sender.send("%2E%2E%2F%2E%2E%2Fescape", *good[:20])
        sender.send("big", b" " * 60_000)
        for number, payload in enumerate(good):
            sender.send("calm", payload)
            sender.send("spoilt", *[b"\xff" * number] * 5, topic="samples/flood")
        sender.send("fifth", good[0])
        sender.flush()
        events = run.stop()
    for subject in ("spoilt", "calm"):
        found = [event for event in pick(events, "movement") if event["subject"] == subject]
        assert np.array_equal(in_samples(found), expected)
    lines = run.log.splitlines()
    for cause in ("spoilt/samples/wrist", "channel list", "NaN", "limits.payload_bytes", "limits.subjects"):
        assert sum(cause in line for line in lines) == 1, (cause, run.log)
    assert len(lines) < 30
    (folder,) = tmp_path.glob("kinestream-2*")
    assert (
        len(list(folder.glob("recordings/*/*.h5")))
        == len(list(tmp_path.parent.glob(f"{tmp_path.name}/**/*.h5")))
        == 4
    )


def test_it_waits_for_a_broker_and_silence_brings_the_finals(data, tmp_path):
    broker = Mosquitto(tmp_path)
    with Running(
        tmp_path, "run", "--mqtt", broker.url, "--set", "windows.silence_s=1", "--out", "out"
    ) as run:
        run.until(lambda: "retrying" in run.log)
        assert run.log.count("\n") == 1
        with broker, PlainClient(broker) as sender:
            run.ready()
            sender.send("p", *messages(drinking(data)[0][:6000]))
            (window,) = run.until(lambda: closed_windows(run.events))
            run.until(lambda: list(tmp_path.glob("out/recordings/p/*.h5")), "the recording")
            events = run.stop()
    assert window["data"]["reason"] == "silence"
    assert "silent" in [event["data"]["state"] for event in pick(events, "sensor")]
    assert once_per_id(analyze(*tmp_path.glob("out/recordings/p/*.h5"))) == once_per_id(events)


def test_an_endless_stream_is_stored_in_parts_that_repeat_its_events(data, broker, tmp_path):
    samples = drinking(data)[0]
    day = messages(np.concatenate([samples[:4000], np.tile(samples[:500], (6, 1))] * 2), 100)
    with Running(
        tmp_path, "run", "--mqtt", broker.url, "--out", "out", "--set", "storage.recording_s=30"
    ) as run:
        run.ready()
        with PlainClient(broker) as sender:
            sender.send("p", *day[:70])
            run.until(lambda: list(tmp_path.glob("out/recordings/p/*.h5")), "the first part")
            sender.send("p", *day[69:])
            sender.flush()
        events = run.stop()
    parts = sorted(tmp_path.glob("out/recordings/p/*.h5"))
    assert [window["data"]["reason"] for window in closed_windows(events)] == ["idle", "idle"]
    assert len(parts) == 2
    assert not pick(events, "gap")
    assert once_per_id(analyze(*parts)) == once_per_id(events)


def test_the_demo_shows_all_four_analyses(tmp_path):
    done = kinestream("demo", "--seconds", 60, "--speed", 10, cwd=tmp_path)
    events = parse(done.stdout)
    for type in ("movement", "foot_contact"):
        assert pick(events, type, "provisional")
        assert pick(events, type)
    assert len(pick(events, "tug")) == 1
    assert any(
        muscle["clusters"] for event in pick(events, "cimap") for muscle in event["data"]["muscles"].values()
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ([], "name a source"),
        (["--mqtt", "http://127.0.0.1"], "mqtt"),
        (["--mqtt", "embedded:x"], "port"),
        (["--mqtt", "embedded:0", "--set", "windows.max=3"], "did you mean windows.max_s"),
        (["--mqtt", "embedded:0", "--window", "@1"], "numbered markers"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_folder(tmp_path, args, cause):
    (line,) = kinestream("run", *args, code=2, cwd=tmp_path).stderr.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_too_many_streams_and_subjects_are_refused_within_a_cap_on_memory_and_time(data, broker, tmp_path):
    samples, expected = drinking(data)
    one, *others = messages(samples, 100)
    with (
        Running(tmp_path, "run", "--mqtt", broker.url, "--no-store", *AS_PUBLISHED) as run,
        PlainClient(broker) as sender,
    ):
        process = psutil.Process(run.ready().process.pid)
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 500_000_000, -1))
        process.rlimit(psutil.RLIMIT_CPU, (60, -1))
        sender.send("calm", one)
        for number in range(100):
            sender.send("many", one, topic=f"samples/{number}")
        run.until(lambda: "limits.streams" in run.log)
        for number in range(2100):
            sender.send(f"s{number}", one)
        sender.send("calm", *others)
        sender.flush()
        events = run.stop()
    assert "limits.subjects" in run.log
    assert len({event["subject"] for event in events}) == 2000
    assert np.array_equal(in_samples(pick(events, "movement")), expected)


def test_home_assistant_hears_of_a_subject_and_again_when_it_restarts(data, broker, tmp_path):
    flags = ("--no-store", "--set", "mqtt.home_assistant=true")
    with Running(tmp_path, "run", "--mqtt", broker.url, *flags) as run, PlainClient(broker) as sender:
        run.ready()
        with PlainClient(broker, listen="homeassistant/device/#") as assistant:
            sender.send("p", *messages(drinking(data)[0][:3000], 100))
            (config,) = run.until(lambda: assistant.events)
            assistant.publish("homeassistant/status", "online")
            run.until(lambda: len(assistant.events) == 2)
        run.stop()
    assert assistant.events == [config, config]
    assert "refused" not in run.log
