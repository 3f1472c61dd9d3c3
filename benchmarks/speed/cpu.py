"""The processor's whole CPU time per message, against release 1 and a subscriber that does nothing."""

import sys
from functools import partial

import numpy as np

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor_cpu_s
from benchmarks.speed._release import release_1
from benchmarks.speed._walkers import Walkers
from benchmarks.validate import table

TITLE = "CPU per message"
_ROUNDS = 5


def _idle_cpu_s(bench: Bench, walkers: Walkers, seconds: int, spacing_s: float) -> float:
    count = walkers.subjects * walkers.rounds(seconds)
    with (
        broker(bench) as mosquitto,
        Measured(bench, sys.executable, "-m", "benchmarks.speed._idle", mosquitto.port, count) as idle,
        Client(mosquitto.port) as client,
    ):
        idle.ready()
        client.send(walkers.first(seconds), spacing_s)
        return float(idle.wait().stdout.read_text())


def report(bench: Bench) -> str:
    subjects, seconds = bench.size((40, 60), (4, 6))
    walkers, rows = Walkers(subjects, bench.quick), []
    count = subjects * walkers.rounds(seconds)
    measures = (processor_cpu_s, partial(processor_cpu_s, command=release_1(bench)), _idle_cpu_s)
    paces = (("Real time, spread evenly", walkers.spacing_s, 1), ("As fast as possible", 0.0, _ROUNDS))
    for pace, spacing_s, rounds in paces:
        spent = [[measure(bench, walkers, seconds, spacing_s) for measure in measures] for _ in range(rounds)]
        ours, first, idle = costs = np.median(spent, axis=0) / count * 1e6
        target = verdict("at most 1", ours <= first)
        ratios = f"{ours / first:.2f}", target, f"{ours / idle:.1f}"
        rows.append([pace, *(f"{cost:.0f} µs" for cost in costs), *ratios])
    return section(
        f"{subjects} standard subjects send {seconds} s each, {count:,} messages in all. The processor's "
        "time runs from `ready` to its exit after Ctrl-C, so it includes starting the worker, the finals and "
        "writing the recordings. Release 1, which has no stride lengths, terrain or totals by day, gets the "
        "same load straight afterwards. So does an aiomqtt subscriber at QoS 1 whose `async for` only "
        f"counts. At full speed, each figure is the median of {_ROUNDS} such rounds.",
        table(
            ["Pace", "This version", "Release 1", "Idle subscriber", "÷ release 1", "Target", "÷ idle"], rows
        ),
    )
