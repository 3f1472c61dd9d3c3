"""Kills while clocks misbehave. The senders play in real time, since their arrival times are the evidence."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamer import Event
from streamer.transports.mqtt.native import encode
from tests.support.broker import Mosquitto
from tests.support.clocks import NOW, Sender, delivered, marked, notices, step_error_s, uptime, walk
from tests.support.command import Running, analyze, closed_windows, parse
from tests.support.items import assert_settled, of, rows
from tests.support.plain_client import PlainClient

SECONDS = 20
SKETCH = """
[senders.left]
topic = "esp"
subject = "p"
location = "left_shank"
acc = ["0", "1", "2"]
gyr = ["3", "4", "5"]
time = "ms"
units = { time = "ms" }
"""


def play(sender, legs, began):
    """A sketch that reboots, and a sensor whose clock is ahead and then leaps an hour."""
    senders = uptime(5, reboot=(8, 1)), Sender(origin=began + 2.4, steps=((12, 3600),))
    for chunk in delivered([rows(leg, 0, 100 * SECONDS) for leg in legs], senders):
        time.sleep(max(began + chunk.arrival - NOW - time.time(), 0))  # paces the sender
        if chunk.uptime:
            values = dict(enumerate(chunk.samples[0].tolist()))
            sender.publish("esp", json.dumps(values | {"ms": round(chunk.t[0] * 1000)}))
        else:
            sender.publish(*encode("p", chunk))
    sender.mark("p", "end")


@pytest.mark.timeout(120)
def test_killed_twice_it_gives_the_events_of_one_run_on_the_same_journal(data, tmp_path):
    (tmp_path / "k.toml").write_text(SKETCH)
    legs, config = walk(data), ("allow_anonymous true", "max_queued_messages 0", "set_tcp_nodelay true")
    with Mosquitto(tmp_path, config) as broker, PlainClient(broker) as sender, ThreadPoolExecutor(1) as pool:
        command = "run", "--mqtt", broker.url, "--out", "out", "--config", "k.toml", "--analysis", "gait"
        with Running(tmp_path, *command) as run:
            run.ready()
            playing = pool.submit(play, sender, legs, began := time.time())
            run.until(lambda: time.time() > began + 1.5, "a moment at which the first samples still wait")
        with Running(tmp_path, *command) as run:
            run.ready().until(lambda: time.time() > began + 9.5, "the reboot")
        with Running(tmp_path, *command) as run:
            playing.result()
            run.until(lambda: "end" in [window["data"]["reason"] for window in closed_windows(run.events)])
            run.stop()
    lines = (tmp_path / "out" / "events.jsonl").read_text()
    (recording,) = tmp_path.glob("out/recordings/p/*.h5")
    assert sorted(parse(lines), key=str) == sorted(analyze(recording), key=str)
    events = [Event.from_json(line) for line in lines.splitlines()]
    assert_settled(sorted(events, key=lambda event: event.status != "provisional"))
    assert len(of(events, "foot_contact")) >= 36
    assert step_error_s(events, legs) < 0.04
    assert not marked(events) or "clocks_disagree" in notices(events)
