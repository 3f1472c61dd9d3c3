"""CIMAP's speed against the authors' package, and its memory on 5,000 cycles.

    python benchmarks/cimap_speed.py [TABLE.csv ...] [--python PYTHON]

The default table is the authors' example, $KINESTREAM_DATA/cimap/Dataset.csv. Their package is installed in
a throw-away environment, unless --python names an interpreter that has it. Exits 1 if a target is missed or
the two programs give different codes.
"""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.cimap import to_binary
from replay.activation_table import format_activation_table

PACKAGE = "CIMAP==1.1.1"
MOST_TIME_RATIO = 0.25
MANY_CYCLES = 5000
MOST_MEMORY_MB = 1000

# Each program defines `run`, which reads and clusters, and `codes`. The least CPU time of four runs leaves
# out imports and warming up, for both alike.
THEIRS = """
import CIMAP
def run(path):
    table, muscles = CIMAP.data_reading(input_file=path)
    table = CIMAP.remove_add_ints(table)
    muscles = CIMAP.cuts(CIMAP.dendrograms(CIMAP.modality_division(table, muscles)))
    return CIMAP.algorithm_output(table, muscles)
def codes(result):
    return {row[0]: list(row[1:]) for row in CIMAP.result_saver(result, saving=False)}
"""
OURS = """
from algorithms.cimap import cimap
from replay.activation_table import read_activation_table
def run(path):
    return cimap(read_activation_table(path))
def codes(result):
    return {label: patterns.codes for label, patterns in result.muscles.items()}
"""
TIMER = """
import json, sys, time
times = []
for _ in range(4):
    began = time.process_time()
    result = run(sys.argv[1])
    times.append(time.process_time() - began)
print(json.dumps([min(times), codes(result)]))
"""
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print([usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, usage.ru_utime + usage.ru_stime])
"""


def measure(*command: object) -> Any:
    """Run a command, and read the JSON on its last line."""
    environment = os.environ | {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        list(map(str, command)), env=environment, check=True, stdout=subprocess.PIPE, text=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def install_theirs(folder: Path) -> Path:
    venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", PACKAGE], check=True)
    return python


def compare(python: Path, table: Path) -> bool:
    their_s, their_codes = measure(python, "-c", THEIRS + TIMER, table)
    our_s, our_codes = measure(sys.executable, "-c", OURS + TIMER, table)
    same = our_codes == their_codes
    print(
        f"{table.name}: {our_s:.3f} s against {their_s:.3f} s, ratio {our_s / their_s:.2f} "
        f"(target {MOST_TIME_RATIO}); {'the same' if same else 'DIFFERENT'} codes"
    )
    return same and our_s <= MOST_TIME_RATIO * their_s


def many_cycles(folder: Path) -> bool:
    """The whole command, in the worst case: all cycles have one modality, so they form one tree."""
    edges = np.random.default_rng(0).normal([[5, 20], [40, 55], [75, 92]], 1.5, (MANY_CYCLES, 3, 2))
    table = folder / "many.csv"
    table.write_bytes(format_activation_table({"TA_L": to_binary(edges.tolist())}))
    command = Path(sysconfig.get_path("scripts"), "kinestream")
    megabytes, seconds = measure(sys.executable, "-c", PEAK, command, "cimap", table)
    print(f"{MANY_CYCLES} cycles: peak {megabytes:.0f} MB (target {MOST_MEMORY_MB}), {seconds:.1f} s of CPU")
    return megabytes <= MOST_MEMORY_MB


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="*", type=Path, help="activation tables, not compressed")
    parser.add_argument("--python", type=Path, help=f"an interpreter that has {PACKAGE}")
    args = parser.parse_args()
    tables = args.tables or [Path(os.environ.get("KINESTREAM_DATA", ""), "cimap", "Dataset.csv")]
    if not all(table.is_file() for table in tables):
        parser.error("name activation tables that exist, or set KINESTREAM_DATA")
    with tempfile.TemporaryDirectory() as folder:
        python = args.python or install_theirs(Path(folder, "venv"))
        met = [*(compare(python, table) for table in tables), many_cycles(Path(folder))]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
