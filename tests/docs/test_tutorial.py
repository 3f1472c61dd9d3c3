"""The tutorial's commands, in its order, over LSL on loopback."""

import csv
import json
import re
import urllib.request

from tests.support.broker import free_port
from tests.support.command import Running, closed_windows, kinestream, pick
from tests.support.manual import commands, examples, read


def press(port, label):
    """Send what a button of the dashboard sends."""
    body = json.dumps({"subject": "p01", "label": label}).encode()
    url, headers = f"http://127.0.0.1:{port}/internal/marker", {"Content-Type": "application/json"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    direct.open(urllib.request.Request(url, body, headers), timeout=60).close()


def record_a_trial(run, port):
    def steps():
        return len(pick(run.events, "foot_contact", "provisional"))

    run.until(lambda: pick(run.events, "sensor"), "the first samples")
    press(port, "start")
    run.until(lambda: pick(run.events, "window"), "a window to open")
    before = steps()
    run.until(lambda: steps() > before + 30, "the person to walk")
    press(port, "stumbled")
    press(port, "stop")
    run.until(lambda: len(closed_windows(run.events)) == 3, "the windows of movement, gait and tug to close")


def column(path, name):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_a_reader_without_hardware_gets_from_the_sensors_to_the_report(tmp_path):
    simulate, replay, inspect, run, report, analyze = (words[1:] for words in commands("tutorial.md"))
    port = free_port()
    run.insert(run.index("--web") + 1, port)

    kinestream(*simulate, cwd=tmp_path)
    with Running(tmp_path, *replay, "--speed", 8) as sender:
        (shown,) = examples("tutorial.md", "text")
        sender.until(lambda: "waiting" in sender.log, "the sender")
        assert shown in kinestream(*inspect, cwd=tmp_path).stdout
        with Running(tmp_path, *run) as processor:
            record_a_trial(processor.ready(), port)
            finals = pick(processor.stop(), "foot_contact")
        sender.stop()

    kinestream(*report, cwd=tmp_path)
    named = re.findall(r"`(session/[^`]*)`", read("tutorial.md"))
    assert "session/report.html" in named
    assert [path for path in named if not (tmp_path / path).exists()] == []
    assert len(column(tmp_path / "session/tables/steps.csv", "side")) == len(finals) > 20
    assert {"start", "stumbled", "stop"} <= set(column(tmp_path / "session/tables/markers.csv", "label"))

    kinestream(analyze[0], *tmp_path.glob(analyze[1]), *analyze[2:], cwd=tmp_path)
    assert len(column(tmp_path / "second-look/tables/steps.csv", "side")) > 20
