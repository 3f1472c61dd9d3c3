"""The processor's whole CPU time per message, against release 1 and a subscriber that does nothing."""

import contextlib
import sys

import numpy as np

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, pin, processor, two_cores
from benchmarks.speed._release import release_1
from benchmarks.speed._walkers import Walkers
from benchmarks.validate import table
from tests.support.command import KINESTREAM

TITLE = "CPU per message"
_ROUNDS = 3


def _round(bench: Bench, walkers: Walkers, seconds: int, spacing_s: float, ended: bool) -> list[float]:
    """CPU seconds of this version, of release 1 and of the idle subscriber."""
    commands, count = (KINESTREAM, release_1(bench)), walkers.subjects * walkers.rounds(seconds)
    with contextlib.ExitStack() as stack:
        core, mosquitto = stack.enter_context(two_cores()), stack.enter_context(broker(bench))
        both = [stack.enter_context(processor(bench, mosquitto.url, command=each)) for each in commands]
        command = sys.executable, "-m", "benchmarks.speed._idle", mosquitto.port, count
        idle = stack.enter_context(Measured(bench, *command)).ready()
        for each in (*both, idle):
            pin(each.pid, core)
        with Client(mosquitto.port) as client:
            client.send(walkers.first(seconds), spacing_s)
            client.send(walkers.ends() if ended else ())
        idle_s = float(idle.wait().stdout.read_text())
        for running in both:
            running.settle()
        for running in both:
            running.interrupt()
        for running in both:
            running.wait().check_analysed(walkers.subjects, seconds)
        return [*(running.cpu_s for running in both), idle_s]


def report(bench: Bench) -> str:
    subjects, seconds = bench.size((40, 60), (4, 6))
    walkers, rows = Walkers(subjects, bench.quick), []
    count = subjects * walkers.rounds(seconds)
    for pace, spacing_s, rounds in (("Real time", walkers.spacing_s, 1), ("Full speed", 0.0, _ROUNDS)):
        for closer, ended in (("`end`", True), ("Ctrl-C", False)):
            spent = [_round(bench, walkers, seconds, spacing_s, ended) for _ in range(rounds)]
            ours, first, idle = costs = np.mean(spent, axis=0) / count * 1e6
            ratios = f"{ours / idle:.1f}", f"{ours / first:.2f}", verdict("at most 1", ours <= first)
            rows.append([pace, closer, *(f"{cost:.0f} µs" for cost in costs), *ratios])
    header = ["Pace", "Closed by", "This version", "Release 1", "Idle", "÷ idle", "÷ release 1", "Target"]
    return section(
        f"{subjects} standard subjects send {seconds} s each, {count:,} messages in all. The time runs from "
        "`ready` to the exit, so it includes the finals and writing the recordings. Windows that are closed "
        "by `end` also start the worker, which then counts with its imports. Release 1 has no stride "
        "lengths, terrain, clock offsets or totals by day. *Idle* is an aiomqtt subscriber at QoS 1 "
        "whose `async for` only counts. All three get the same messages at once and share one core, so that "
        f"they see the same machine. At full speed, each figure is the mean of {_ROUNDS} rounds.",
        table(header, rows),
    )
