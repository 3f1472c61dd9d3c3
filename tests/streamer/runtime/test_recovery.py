"""Crashes, restarts and full disks. KINESTREAM_KILLS sets how often the processor is killed."""

import contextlib
import os
import random
import sqlite3
import threading
import time

import numpy as np
import psutil
import pytest

from replay import Chunk, open_recording
from streamer import analyze as analyze_recording
from tests.support.broker import Mosquitto
from tests.support.command import AS_PUBLISHED, Running, closed_windows, kinestream, once_per_id, parse, pick
from tests.support.items import run as run_items
from tests.support.needs import wait_for
from tests.support.plain_client import GYRO, T0, PlainClient, drinking, in_samples, messages
from tests.support.plugins import with_plugin

KILLS = int(os.environ.get("KINESTREAM_KILLS", 4))
CUT_OFTEN = ("--analysis", "movement", "--set", "windows.max_s=40")


@pytest.fixture
def lasting_broker(tmp_path):
    config = (
        "allow_anonymous true",
        "max_queued_messages 0",
        "persistence true",
        f"persistence_location {tmp_path}/",
    )
    with Mosquitto(tmp_path, config) as broker:
        yield broker


def undisturbed(samples):
    events = run_items(
        [Chunk("wrist", tuple(GYRO), samples, T0, 100.0)], "analysis=movement", "windows.max_s=40"
    )
    return once_per_id(parse("".join(event.to_json().decode() + "\n" for event in events)))


def stored_samples(folder):
    recordings = map(open_recording, sorted(folder.glob("recordings/p/*.h5")))
    return np.concatenate([item.samples for r in recordings for item in r.items() if isinstance(item, Chunk)])


def journalled(folder):
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as journal:
        return journal.execute("SELECT count(*) FROM items").fetchone()[0]


def has_ended(events):
    return "end" in [window["data"]["reason"] for window in closed_windows(events)]


def assert_as_undisturbed(folder, samples, printed, published):
    expected, written = undisturbed(samples), parse((folder / "events.jsonl").read_text())
    assert once_per_id(printed) == once_per_id(published) == once_per_id(written) == expected
    assert len(written) == len(expected)
    assert np.array_equal(stored_samples(folder), samples)
    assert journalled(folder) == 0


@pytest.mark.timeout(60 + 30 * KILLS)
def test_kill_9_at_random_moments_loses_nothing(data, lasting_broker, tmp_path):
    samples, moments = drinking(data)[0], random.Random(KILLS)
    payloads, printed = messages(samples), []
    command = ("run", "--mqtt", lasting_broker.url, "--out", "out", *CUT_OFTEN)
    with PlainClient(lasting_broker, listen=True) as listener, PlainClient(lasting_broker) as sender:

        def send(some):
            for payload in some:
                sender.send("p", payload)
                time.sleep(0.001)  # paces the sender

        for life, share in enumerate(np.array_split(payloads, KILLS)):
            sending = threading.Thread(target=send, args=(share.tolist(),))
            with Running(tmp_path, *command) as run:
                # Some lives end while the journal is still being replayed.
                run.until(lambda run=run: "resuming" in run.log) if life % 4 == 2 else run.ready()
                sending.start()
                time.sleep(moments.uniform(0, 0.001 * len(share)))  # the random moment
            printed += run.events
            sending.join()
        sender.mark("p", "end")
        with Running(tmp_path, *command) as run:
            run.until(lambda: has_ended(listener.events))
            printed += run.stop()
    assert_as_undisturbed(tmp_path / "out", samples, printed, listener.events)


def test_a_broker_restart_and_every_message_twice_lose_and_double_nothing(data, lasting_broker, tmp_path):
    samples = drinking(data, 2)[0]
    twice = [payload for payload in messages(samples) for _ in range(2)]
    with (
        Running(tmp_path, "run", "--mqtt", lasting_broker.url, "--out", "out", *CUT_OFTEN) as run,
        PlainClient(lasting_broker, listen=True) as listener,
        PlainClient(lasting_broker) as sender,
    ):
        run.ready()
        sender.send("p", *twice[:3001])
        run.until(lambda: closed_windows(run.events))
        lasting_broker.stop()
        sender.send("p", *twice[3001:])
        lasting_broker.start()
        for _ in range(2):
            sender.mark("p", "end")
        run.until(lambda: has_ended(listener.events))
        printed = run.stop()
    assert_as_undisturbed(tmp_path / "out", samples, printed, listener.events)


def test_events_wait_for_a_broker_that_is_away_at_shutdown(data, lasting_broker, tmp_path):
    command = ("run", "--mqtt", lasting_broker.url, "--out", "out", *AS_PUBLISHED)
    payloads = messages(drinking(data)[0][:6000], 100)
    with PlainClient(lasting_broker, listen=True) as listener:
        with Running(tmp_path, *command) as run, PlainClient(lasting_broker) as sender:
            run.ready()
            sender.send("p", *payloads)
            run.until(lambda: journalled(tmp_path / "out") == len(payloads))
            second = kinestream(*command, code=2, cwd=tmp_path)
            lasting_broker.stop()
            events = run.stop()
        assert "in use" in second.stderr
        assert "have not reached the broker" in run.log
        assert not closed_windows(listener.events)
        lasting_broker.start()
        with Running(tmp_path, *command) as run:
            run.until(lambda: closed_windows(listener.events))
            assert run.stop() == []
    assert once_per_id(listener.events) == once_per_id(events)


def test_other_settings_close_the_interrupted_windows_under_the_old_ones(data, broker, tmp_path):
    samples, expected = drinking(data)
    payloads = messages(samples, 100)
    with Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out", *AS_PUBLISHED) as run:
        run.ready()
        with PlainClient(broker) as sender:
            sender.send("p", *payloads)
            run.until(lambda: journalled(tmp_path / "out") == len(payloads))
    with Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out", "--analysis", "gait") as run:
        events = run.ready().stop()
    assert np.array_equal(in_samples(pick(events, "movement")), expected)
    assert "settings have changed" in run.log


def test_a_full_disk_is_reported_and_live_events_go_on(data, broker, tmp_path):
    samples, expected = drinking(data)
    payloads, folder = messages(samples, 100), tmp_path / "out"
    with (
        Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out", *AS_PUBLISHED) as run,
        PlainClient(broker) as sender,
    ):
        process = psutil.Process(run.ready().process.pid)
        sender.send("p", *payloads[:100])
        run.until(lambda: journalled(folder) == 100)
        process.rlimit(psutil.RLIMIT_FSIZE, ((folder / "journal.sqlite-wal").stat().st_size, -1))
        sender.send("p", *payloads[100:200])
        run.until(lambda: "NOT being stored" in run.log)
        run.until(lambda: pick(run.events, "movement", "provisional")[-1]["start"] > T0 + 195)
        process.rlimit(psutil.RLIMIT_FSIZE, (-1, -1))
        sender.send("p", *payloads[200:])
        sender.flush()
        events = run.stop()
    assert np.array_equal(in_samples(pick(events, "movement")), expected)
    assert events == parse((folder / "events.jsonl").read_text())
    gap = pick(events, "gap")[-1]
    assert gap["data"]["reason"] == "not_stored"
    first, last = in_samples([gap])[0]
    assert first == 9999
    assert np.array_equal(stored_samples(folder), np.delete(samples, slice(first + 1, last + 1), axis=0))
    assert list(analyze_recording(open_recording(*folder.glob("recordings/p/*.h5"))))


DEADLY = """
import os
from streamer import Analysis, Tap, Track

class Watch:
    def push(self, samples):
        if samples.max() == 33:
            {live}
        return ()

class Plugin(Analysis):
    name = "deadly"

    def tracks(self, channels):
        names = tuple(sorted(channels))
        return [Track("", names, (Tap("", names),))]

    def detector(self, tap, rate_hz, t0):
        return Watch()

    def finalize(self, window, carry):
        {final}
        return [], None
"""


@pytest.mark.parametrize(
    ("live", "final", "deaths", "said"),
    [
        ("1 / 0", "1 / 0", [0], "ZeroDivisionError"),
        ("os._exit(9)", "pass", [2, 3], "died in it twice"),
        ("pass", "os._exit(9)", [2], "died in it twice"),
    ],
)
def test_what_crashes_the_analysis_does_not_do_so_at_every_start(
    data, broker, tmp_path, live, final, deaths, said
):
    samples = drinking(data)[0][:6000].copy()
    samples[3000, 0] = 33
    env = with_plugin(tmp_path, "deadly", DEADLY.format(live=live, final=final))
    flags = ("--analysis", "deadly,movement", "--windows", "markers")
    # With a backlog, messages are analysed several at a time, so the first death may blame the wrong one.
    for life in range(max(deaths) + 1):
        with Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out", *flags, env=env) as run:
            if life == 0:
                run.ready()
                with PlainClient(broker) as sender:
                    sender.mark("p", "start")
                    sender.send("p", *messages(samples, 50))
                    sender.mark("p", "end")
                    sender.flush()
            wait_for(lambda run=run: run.process.poll() or list(tmp_path.glob("out/recordings/p/*.h5")))
            if run.process.poll() is None:
                run.stop()
                break
            assert run.process.returncode == 9
    assert life in deaths
    assert said in run.log
    assert pick(parse((tmp_path / "out" / "events.jsonl").read_text()), "movement")
    assert np.array_equal(stored_samples(tmp_path / "out"), samples)
