"""What ten times the subjects, and ten times the recording, cost."""

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import broker, processor
from benchmarks.speed._walkers import Walkers
from benchmarks.validate import table

TITLE = "Scaling"
_MOST_RATIO = 12


def _cpu_s(bench: Bench, walkers: Walkers, seconds: int) -> float:
    with broker(bench) as mosquitto, processor(bench, mosquitto.url) as running:
        with Client(mosquitto.port) as client:
            client.send(walkers.first(seconds))
        running.settle()
        running.stop().check_analysed(walkers.subjects, seconds)
        return running.cpu_s


def report(bench: Bench) -> str:
    subjects, seconds = bench.size((10, 50), (1, 8))
    base_s = _cpu_s(bench, Walkers(subjects, bench.quick), seconds)
    rows = [[subjects, f"{seconds} s", f"{base_s:.2f} s", "", ""]]
    for many, long_s in ((10 * subjects, seconds), (subjects, 10 * seconds)):
        cpu_s = _cpu_s(bench, Walkers(many, bench.quick), long_s)
        target = verdict(f"at most {_MOST_RATIO}", cpu_s <= _MOST_RATIO * base_s)
        rows.append([many, f"{long_s} s", f"{cpu_s:.2f} s", f"{cpu_s / base_s:.1f}", target])
    return section(
        "The whole CPU time of `kinestream run`, from `ready` to its exit. Subjects send as fast as "
        "possible: in real time a small load costs more per message, which would flatter the ratios.",
        table(["Subjects", "Recording", "CPU", "Ratio", "Target"], rows),
    )
