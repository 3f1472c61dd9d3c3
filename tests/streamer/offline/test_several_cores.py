"""`analyze` on several cores gives what it gives on one, and leaves no process behind."""

import contextlib
import dataclasses
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from algorithms.sensors.units import GRAVITY_M_S2
from replay import open_recording
from streamer import load_settings
from streamer.offline.analysing import cores
from tests.support.command import parse, pick
from tests.support.exports import EXPORTS, HZ, axes, motion, write
from tests.support.files import table
from tests.support.lab_files import write_mat
from tests.support.needs import wait_for
from tests.support.plugins import with_plugin
from tests.support.report import store

ROOT = Path(__file__).parents[3]
T, ACC, GYR, _ = motion()
THREE_CORES = "from streamer.offline.analysing import cores; cores.usable_cores = lambda: 3"
SPAWNED = "cores.can_fork = lambda: False; cores._SPAWN_BYTES = 1"
NO_ROOM = "import replay.spool; replay.spool.BlockSpool.add = lambda *_: False"
PLUGIN = """
import os, pathlib, signal, time
from streamer import Analysis, Finding, Track, WindowRule

class Plugin(Analysis):
    name = "probe"

    def tracks(self, channels):
        return [Track("all", tuple(sorted(channels)))]

    def finalize(self, window, carry):
        if "dies" in window.subject:
            os.kill(os.getpid(), signal.SIGKILL)
        if "stuck" in window.subject:
            pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
            time.sleep(600)
        return [Finding("note", window.start, window.end, files={"note.txt": b"fine"})], carry
"""


def command(*args, setup=()):
    script = "; ".join([THREE_CORES, *setup, "from streamer.cli import main; main()"])
    return [sys.executable, "-c", script, "analyze", *map(str, args)]


def walk(path, start_s=0.0, seconds=None):
    path.parent.mkdir(exist_ok=True)
    rows = slice(seconds and seconds * HZ)
    header = ["time_s", *axes("lumbar_acc_{}", "xyz"), *axes("lumbar_gyr_{}", "xyz")]
    path.write_text(table(header, T[rows] + start_s, ACC[rows], GYR[rows]))
    return path


@pytest.fixture
def env(tmp_path):
    return with_plugin(tmp_path, "probe", PLUGIN) | {"OPENBLAS_NUM_THREADS": "1"}


def all_kinds_of_files(folder):
    back = {"Acc": ACC / GRAVITY_M_S2, "Gyr": np.degrees(GYR), "Fs": {"Acc": HZ, "Gyr": HZ}}
    trials = {"TimeMeasure1": {"Test5": {name: {"SU": {"LowerBack": back}} for name in ("Trial1", "Trial2")}}}
    namesakes = [walk(folder / "a" / "walk.csv"), walk(folder / "b" / "walk.csv", seconds=2)]
    labs = [write_mat(folder / place / "data.mat", trials) for place in "ab"]
    for start_s in (1.7e9, 1.7e9 + 100):
        visit = open_recording(walk(folder / "anna.csv", start_s))
        store(folder / str(start_s), visit, "analysis=day")
    stored = sorted(folder.glob("*/recordings/anna/*.h5"))
    device = sorted(write(folder / "a", EXPORTS["metamotion"]()[0]).glob("*MetaWear*"))
    return [*namesakes, folder / "absent.csv", *labs, *stored, folder / "anna.csv", *device]


def test_everything_is_as_on_one_core_whether_forked_or_spawned_or_short_of_room(tmp_path, env):
    files = all_kinds_of_files(tmp_path)
    (tmp_path / "people.csv").write_text("subject,height_m\nanna,1.7\n")
    flags = ["--analysis", "day,probe", "--participants", tmp_path / "people.csv", "--map", "sensor=lumbar"]

    def results(name, *jobs, setup=()):
        out = tmp_path / name
        given = command(*files, *flags, "--windows", "whole", "--out", out, *jobs, setup=setup)
        done = subprocess.run(given, env=env, cwd=ROOT, capture_output=True, text=True)
        assert (out / "events.jsonl").read_text() == done.stdout
        names = sorted(re.sub(r"_\d+T\d+Z", "", str(path.relative_to(out))) for path in out.rglob("*"))
        runs = [run["settings"] for run in json.loads((out / "kinestream.json").read_text())["runs"]]
        return done.returncode, done.stdout, done.stderr.replace(str(out), "OUT"), names, runs

    code, events, log, names, _ = on_one_core = results("one", "--jobs", 1)
    assert (code, log.count("error:"), log.count("no row for the subject data")) == (2, 1, 1)
    assert {"walk-2", "data_Test5_Trial2-2", "anna-2"} < {event["subject"] for event in parse(events)}
    first, *_, last = (day["data"] for day in pick(parse(events), "day") if day["subject"] == "anna")
    assert last["recorded_s"] > 1.9 * T[-1] > first["recorded_s"]
    assert "recordings/anna/anna_000008.h5" in names
    assert results("forked", setup=[NO_ROOM]) == on_one_core
    assert results("spawned", "--jobs", 2, setup=[SPAWNED]) == on_one_core


@contextlib.contextmanager
def running(tmp_path, env, *names, stdout=subprocess.PIPE):
    files = [walk(tmp_path / f"{name}.csv", seconds=2) for name in names]
    given = command(*files, "--analysis", "probe", "--windows", "whole", "--out", tmp_path / "out")
    pipes = {"stdout": stdout, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(given, env=env, cwd=ROOT, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_a_worker_that_dies_costs_its_own_file_and_one_line(tmp_path, env):
    with running(tmp_path, env, "dies", "first", "dies_too", "also_dies", "last") as process:
        events, log = process.communicate(timeout=60)
    assert process.returncode == 2
    assert [event["subject"] for event in pick(parse(events), "note")] == ["first", "last"]
    errors = re.findall(r"error: .*/(\w+).csv: the process that analysed it was killed by signal 9", log)
    assert errors == ["dies", "dies_too", "also_dies"]
    stored = sorted(path.name[-9:] for path in tmp_path.glob("out/recordings/*/*"))
    assert stored == ["000001.h5", "000002.h5"]


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_busy_workers_end_with_the_command(tmp_path, env, how, code):
    with running(tmp_path, env, "stuck", "stuck_too") as process:
        wait_for(lambda: len(list(tmp_path.glob("plugins/*.pid"))) == 2)
        assert len(psutil.Process(process.pid).children()) == 2
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        _, log = process.communicate(timeout=60)  # the pipes close when the last process has ended
    assert (process.returncode, log.strip()) == (code, "")
    assert how == signal.SIGKILL or not list(tmp_path.glob("out/recordings/*/*"))


def test_a_reader_that_leaves_ends_the_workers(tmp_path, env):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as unread, running(tmp_path, env, "first", "stuck", stdout=unread) as process:
        assert process.communicate(timeout=60)[1] == ""


def test_how_many_workers_there_are(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(cores, "_CPU_QUOTA", quota := tmp_path / "cpu.max")
    monkeypatch.setattr(cores, "can_fork", lambda: True)
    tiny, folders = [[tmp_path / "absent.csv"]] * 8, [[tmp_path]] * 8
    assert [cores.worker_count(tiny, jobs) for jobs in (None, 1, 3, 9)] == [4, 1, 3, 4]
    assert cores.worker_count(tiny[:1], None) == 1
    for limit, count in (("150000 100000", 2), ("max 100000", 4)):
        quota.write_text(limit)
        assert cores.worker_count(tiny, None) == count
    monkeypatch.setattr(cores, "can_fork", lambda: False)
    assert (cores.worker_count(tiny, None), cores.worker_count(folders, None)) == (1, 4)


def test_settings_that_do_not_pickle_are_handed_only_to_a_forked_worker(monkeypatch):
    usual = load_settings()
    local = dataclasses.replace(usual, map={"a": lambda: None})
    for forks, expected in ((True, [True, True]), (False, [True, False])):
        monkeypatch.setattr(cores, "can_fork", lambda forks=forks: forks)
        assert [cores.can_hand_over(settings) for settings in (usual, local)] == expected
