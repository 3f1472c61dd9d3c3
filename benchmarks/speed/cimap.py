"""CIMAP's speed against the authors' package, and its memory on many cycles."""

import json
import os
import sys
from pathlib import Path

import numpy as np

from algorithms.cimap import to_binary
from benchmarks.speed import Bench, Unavailable, section, verdict
from benchmarks.speed._processes import Measured
from benchmarks.validate import table
from replay.cimap_tables import format_activation_table
from tests.support.command import KINESTREAM

TITLE = "CIMAP"
_PACKAGE = "CIMAP==1.1.1"
_MOST_RATIO = 0.25
_MOST_MB = 1000

# Each program defines `run`, which reads and clusters, and `codes`. The least CPU time of four runs leaves
# out imports and warming up, for both alike.
_THEIRS = """
import CIMAP
def run(path):
    table, muscles = CIMAP.data_reading(input_file=path)
    table = CIMAP.remove_add_ints(table)
    muscles = CIMAP.cuts(CIMAP.dendrograms(CIMAP.modality_division(table, muscles)))
    return CIMAP.algorithm_output(table, muscles)
def codes(result):
    return {row[0]: list(row[1:]) for row in CIMAP.result_saver(result, saving=False)}
"""
_OURS = """
from algorithms.cimap import cimap
from replay.cimap_tables import read_activation_table
def run(path):
    return cimap(read_activation_table(path))
def codes(result):
    return {label: patterns.codes for label, patterns in result.muscles.items()}
"""
_TIMER = """
import json, sys, time
times = []
for _ in range(4):
    began = time.process_time()
    result = run(sys.argv[1])
    times.append(time.process_time() - began)
print(json.dumps([min(times), codes(result)]))
"""


def _compare(bench: Bench, example: Path) -> list[str]:
    def measure(python: object, program: str) -> tuple[float, object]:
        command = (python, "-c", program + _TIMER, example)
        return json.loads(bench.output(*command, MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1").splitlines()[-1])

    their_s, their_codes = measure(bench.python_with(_PACKAGE), _THEIRS)
    our_s, our_codes = measure(sys.executable, _OURS)
    if our_codes != their_codes:
        raise RuntimeError("the two programs give different codes")
    return [
        "Reading and clustering the authors' example",
        f"{our_s:.3f} s against {their_s:.3f} s: {our_s / their_s:.2f} of the time",
        verdict(f"at most {_MOST_RATIO}", our_s <= _MOST_RATIO * their_s),
    ]


def _many_cycles(bench: Bench, cycles: int) -> list[str]:
    """The worst case: all cycles have one modality, so they form one tree."""
    edges = np.random.default_rng(0).normal([[5, 20], [40, 55], [75, 92]], 1.5, (cycles, 3, 2))
    path = bench.scratch / "many.csv"
    path.write_bytes(format_activation_table({"TA_L": to_binary(edges.tolist())}))
    with Measured(bench, KINESTREAM, "cimap", path) as command:
        peak_mb = command.wait().peak_mb()
    return [
        f"`kinestream cimap` on {cycles:,} cycles of one muscle and modality",
        f"{peak_mb:.0f} MB at its peak, {command.cpu_s:.1f} s of CPU",
        verdict(f"at most {_MOST_MB} MB", peak_mb <= _MOST_MB),
    ]


def report(bench: Bench) -> str:
    example = Path(os.environ.get("KINESTREAM_DATA", ""), "cimap", "Dataset.csv").resolve()
    if not example.is_file():
        raise Unavailable("needs the authors' example, $KINESTREAM_DATA/cimap/Dataset.csv")
    rows = [_compare(bench, example), _many_cycles(bench, bench.size(5000, 200))]
    return section(
        f"Against the authors' package (`{_PACKAGE}`), after a check that both give the same codes. The time "
        "is the least CPU time of four runs, without imports.",
        table(["Measure", "Result", "Target"], rows),
    )
