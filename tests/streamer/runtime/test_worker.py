"""Where `run` analyses its windows and writes its recordings, and what happens when the worker dies."""

import contextlib
import functools
import importlib
import io
import logging
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest
from msgspec.structs import replace

from replay import Chunk, simulate
from replay.simulator import STANDARD, Stand, Tug, Walk
from streamer import WindowRule, load_settings
from streamer.core.driver import StageDriver
from streamer.core.final_stage import ClosedWindow
from streamer.core.finalizing import WindowJob, finalize
from streamer.core.live_stage import END
from streamer.runtime.worker import pipe, placement, process
from streamer.storage.crash_guard import WINDOW, CrashLoopGuard
from tests.support.command import AS_PUBLISHED, Running, closed_windows, pick
from tests.support.needs import wait_for
from tests.support.plain_client import GYRO, T0, PlainClient, drinking, in_samples, messages

# Its settings are a list of what to do, one entry for each attempt, and a file that counts the attempts.
SCRIPTED = """
import logging, os, pathlib, signal
from streamer import Analysis, Finding

def keep_when_blamed(guard, copy):
    while not any((content := pathlib.Path(guard).read_bytes())[8:16]):
        pass
    pathlib.Path(copy).write_bytes(content)

class Scripted(Analysis):
    name = "scripted"

    def tracks(self, channels):
        return []

    def finalize(self, window, carry):
        script, counter = self.settings
        counter.write_text(done := counter.read_text() + "x")
        exec(script[len(done) - 1])
        data = {"pid": os.getpid()}
        return [Finding("seen", window.start, window.end, data, files={"a.txt": b"a"})], [carry, "on"]
"""
KILL = "os.kill(os.getpid(), signal.SIGKILL)"


@pytest.fixture
def crowded():
    crashes = CrashLoopGuard(None)
    where = placement.WorkPlacement(crashes)
    where.crowded = True
    yield where
    where.close()
    assert not workers()
    assert not crashes.working[WINDOW]


def workers(parent=None):
    children = psutil.Process(parent).children()
    return [child for child in children if child.status() != "zombie" and "-P" in child.cmdline()]


def has_ended(orphan):
    try:
        return orphan.status() == "zombie"
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def job():
    driver = StageDriver("p", load_settings(overrides=["analysis=movement", "windows.mode=whole"]))
    driver.feed(Chunk("wrist", tuple(GYRO), np.ones((300, 3)), 0.0, 100.0))
    (closed,) = (result for result in driver.feed(END) if isinstance(result, ClosedWindow))
    return WindowJob(closed.window, "before", closed.epoch, True, True)


@pytest.fixture
def scripted(tmp_path, monkeypatch):
    (tmp_path / "scripted_plugin.py").write_text(SCRIPTED)
    (tmp_path / "attempts").touch()
    monkeypatch.syspath_prepend(tmp_path)
    kind = importlib.import_module("scripted_plugin").Scripted
    yield lambda *script: kind((script, tmp_path / "attempts"))
    del sys.modules["scripted_plugin"]


def pid_of(done):
    return done.finals[0].data["pid"]


def test_the_worker_gives_the_events_and_carries_of_the_thread(crowded, caplog):
    acts = [Stand(), Walk(15), Stand(6), Tug()]
    chunks = simulate(acts, sensors=STANDARD).recording.items(1)
    items = [*(replace(chunk, t0=T0 + chunk.t0) for chunk in chunks if isinstance(chunk, Chunk)), END]
    settings, results = load_settings(overrides=["person.height_m=1.7", "analysis=gait,tug,day"]), []
    for finalizer in (finalize, crowded.finalize):
        driver = StageDriver("p", settings)
        closed = [
            result for item in items for result in driver.feed(item) if isinstance(result, ClosedWindow)
        ]
        results.append(([driver.finalize(each, finalizer) for each in closed], driver.carry))
    assert results[0] == results[1]
    assert {"gait_bout", "tug", "day"} <= {event.type for each in results[1][0] for event in each.events}
    assert len(workers()) == 1
    assert not caplog.records


def test_a_window_whose_worker_dies_is_sent_again_with_its_carry(crowded, scripted, job, caplog):
    done = crowded.finalize(scripted(KILL, KILL, "pass"), job)
    assert pid_of(done) == workers()[0].pid
    assert (done.carry, done.files) == (["before", "on"], {done.finals[0].id: {"a.txt": b"a"}})
    assert caplog.text.count("the worker died (signal 9) in a scripted window of p") == 2


def test_a_window_that_kills_every_worker_is_given_up(crowded, scripted, job, monkeypatch):
    monkeypatch.setattr(placement, "_ATTEMPTS", 2)
    analysis = scripted("os._exit(3)", "os._exit(3)", "pass")
    assert crowded.finalize(analysis, job).failure == "the worker died in it 2 times"
    assert pid_of(crowded.finalize(analysis, job)) != os.getpid()


def test_an_idle_worker_that_died_is_replaced_and_one_subject_needs_none(crowded, scripted, job):
    analysis = scripted(*["pass"] * 3)
    first = pid_of(crowded.finalize(analysis, job))
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: psutil.Process(first).status() == "zombie")
    assert pid_of(crowded.finalize(analysis, job)) not in (first, os.getpid())
    crowded.crowded = False
    assert pid_of(crowded.finalize(analysis, job)) == os.getpid()
    assert not workers()


def test_a_worker_that_dies_with_a_window_still_in_its_pipe_is_replaced_at_no_cost_to_the_window(
    crowded, scripted, job, monkeypatch, caplog
):
    monkeypatch.setattr(placement, "_ATTEMPTS", 1)
    analysis = scripted("pass", "pass")
    first = pid_of(crowded.finalize(analysis, job))
    os.kill(first, signal.SIGSTOP)
    wait_for(lambda: psutil.Process(first).status() == "stopped")

    def send_and_kill(requests, parts):
        monkeypatch.setattr(process, "send", pipe.send)
        pipe.send(requests, parts)
        os.kill(first, signal.SIGKILL)

    monkeypatch.setattr(process, "send", send_and_kill)
    assert pid_of(crowded.finalize(analysis, job)) not in (first, os.getpid())
    assert caplog.messages == ["the worker has died (signal 9); starting another"]


def test_neither_totals_nor_a_shutdown_start_a_worker(crowded, scripted, job):
    analysis = scripted("pass", "pass")
    analysis.rule = lambda: WindowRule(every_s=60)
    assert pid_of(crowded.finalize(analysis, job)) == os.getpid()
    del analysis.rule
    crowded.closing = True
    assert pid_of(crowded.finalize(analysis, job)) == os.getpid()


@pytest.mark.parametrize("fault", ["no interpreter", "another version"])
def test_without_a_worker_the_window_is_analysed_all_the_same(
    crowded, scripted, job, monkeypatch, caplog, fault
):
    monkeypatch.setattr(placement, "_FIRST_PAUSE_S", 600)
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", "/no/python")
    else:
        monkeypatch.setattr(placement, "product_version", lambda: "0.1")
    where = placement.WorkPlacement(CrashLoopGuard(None))
    where.crowded, analysis = True, scripted("pass", "pass")
    assert [pid_of(where.finalize(analysis, job)) for _ in range(2)] == [os.getpid()] * 2
    assert caplog.text.count("there is no worker") == 1


def test_a_window_that_takes_the_processor_along_from_the_worker_is_left_out_in_the_end(
    scripted, job, tmp_path
):
    guard, left = tmp_path / "guard", tmp_path / "left"
    # The plug-in keeps the guard's file as a death at that moment would leave it.
    analysis, failures = scripted(*[f"keep_when_blamed({str(guard)!r}, {str(left)!r})"] * 4), []
    worker = None
    for _ in range(5):
        with contextlib.closing(CrashLoopGuard(guard)) as crashes:
            where = placement.WorkPlacement(crashes)
            where.crowded, where._worker = True, worker
            failures.append(where.finalize(analysis, job).failure)
            worker = where._worker
        guard.write_bytes(left.read_bytes())
    where.close()
    assert failures == [None] * 4 + ["the processor died in it twice"]


def test_what_python_prints_as_it_starts_does_not_reach_the_pipe(crowded, scripted, job, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "print('welcome', 'to the lab', sep='\\n', end='', flush=True)"
    )
    assert pid_of(crowded.finalize(scripted("pass"), job)) != os.getpid()


def test_a_plug_in_that_does_not_pickle_stays_in_the_processor(crowded, scripted, job, caplog):
    analysis = scripted("pass", "pass", threading.Lock())
    assert [pid_of(crowded.finalize(analysis, job)) for _ in range(2)] == [os.getpid()] * 2
    assert caplog.text.count("scripted cannot be sent to the worker") == 1


def test_what_a_plug_in_prints_logs_or_raises_in_the_worker_does_no_harm(
    crowded, scripted, job, caplog, capfd
):
    analysis = scripted("print('aloud', flush=True); logging.getLogger('mine').error('logged')", "1 / 0")
    assert pid_of(crowded.finalize(analysis, job)) != os.getpid()
    assert caplog.record_tuples == [("mine", logging.ERROR, "logged")]
    assert capfd.readouterr() == ("", "aloud\n")
    assert crowded.finalize(analysis, job).failure == "ZeroDivisionError: division by zero"


def test_a_task_goes_only_to_a_worker_that_runs_and_its_failure_comes_back(crowded, scripted, job, tmp_path):
    task, analysis = functools.partial(os.mkdir, tmp_path / "made"), scripted("pass", "pass")
    assert not crowded.delegate(task) and not workers() and not (tmp_path / "made").exists()
    first = pid_of(crowded.finalize(analysis, job))
    assert crowded.delegate(task) and (tmp_path / "made").exists()
    assert not crowded.delegate(task)  # it is there already
    assert not crowded.delegate(functools.partial(os.kill, first, signal.SIGKILL))
    assert pid_of(crowded.finalize(analysis, job)) not in (first, os.getpid())


def test_a_worker_that_is_held_up_ends_when_its_processor_is_killed(tmp_path):
    held_up = f"import os, time; os.mkdir({str(tmp_path / 'begun')!r}); time.sleep(600)"
    script = (
        "import functools; from streamer.runtime.worker.process import WorkerProcess; "
        "from streamer.storage.folder import product_version; "
        f"WorkerProcess(product_version()).call(functools.partial(exec, {held_up!r}))"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as processor:
        try:
            wait_for((tmp_path / "begun").exists, "the task")
            (worker,) = workers(processor.pid)
        finally:
            processor.kill()
    wait_for(lambda: has_ended(worker), "the worker's end")


@pytest.mark.parametrize("vectored", [True, False])
def test_a_message_survives_short_writes_and_a_cut_one_is_no_message(tmp_path, monkeypatch, vectored):
    write, message = os.write, ["text", np.arange(50.0), np.empty((0, 3)), np.eye(4)[:, 1]]
    monkeypatch.setattr(os, "write", lambda file, part: write(file, part[:7]))
    monkeypatch.setattr(os, "writev", lambda file, parts: write(file, b"".join(parts)[:37]))
    if not vectored:
        monkeypatch.delattr(os, "writev")
    with (tmp_path / "pipe").open("wb") as file:
        pipe.send(file, pipe.pack_message(message))
    sent = (tmp_path / "pipe").read_bytes()
    np.testing.assert_equal(pipe.receive(io.BytesIO(sent)), message)
    for size in (0, 12, len(sent) - 1):
        with pytest.raises(EOFError):
            pipe.receive(io.BytesIO(sent[:size]))


@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
def test_run_has_a_worker_for_several_subjects_and_it_ends_with_run(data, broker, tmp_path, ending):
    samples, expected = drinking(data)
    payloads = messages(samples, 1000)
    with (
        Running(tmp_path, "run", "--mqtt", broker.url, "--out", "out", *AS_PUBLISHED, process_group=0) as run,
        PlainClient(broker) as sender,
    ):
        run.ready()
        for subject, count in (("a", 0), ("b", 1)):
            sender.send(subject, *payloads)
            sender.mark(subject, "end")
            run.until(lambda subject=subject: closed_windows(run.events, subject))
            started = workers(run.process.pid)
            assert len(started) == count
        sender.send("c", *payloads)
        sender.flush()
        if ending == "Ctrl-C":
            os.killpg(run.process.pid, signal.SIGINT)  # as a terminal sends it
            assert run.process.wait(60) == 0
            assert "worker" not in run.log
            last = [event for event in pick(run.events, "movement") if event["subject"] == "c"]
            assert np.array_equal(in_samples(last), expected)
    wait_for(lambda: has_ended(started[0]), "the worker's end")
