"""The processor's whole CPU time per message, against a subscriber that does nothing."""

import sys

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor_cpu_s
from benchmarks.speed._walkers import Walkers
from benchmarks.validate import table

TITLE = "CPU per message"
_MOST_RATIO = 4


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
    for pace, spacing_s in (("Real time, spread evenly", walkers.spacing_s), ("As fast as possible", 0.0)):
        ours, idle = (
            measure(bench, walkers, seconds, spacing_s) / count * 1e6
            for measure in (processor_cpu_s, _idle_cpu_s)
        )
        target = verdict(f"at most {_MOST_RATIO}", ours <= _MOST_RATIO * idle)
        rows.append([pace, f"{ours:.0f} µs", f"{idle:.0f} µs", f"{ours / idle:.2f}", target])
    return section(
        f"{subjects} standard subjects send {seconds} s each, {count:,} messages in all. The processor's "
        "time runs from `ready` to its exit after Ctrl-C, so it includes the finals and writing the "
        "recordings. The baseline gets the same load straight afterwards: an aiomqtt subscriber at QoS 1 "
        "whose `async for` only counts.",
        table(["Pace", "`kinestream run`", "Idle subscriber", "Ratio", "Target"], rows),
    )
