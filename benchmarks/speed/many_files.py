"""`kinestream analyze` on eight files, on one core and on two."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed import ROOT, Bench, Unavailable, section, verdict
from benchmarks.speed.offline import walker
from benchmarks.validate import table
from replay.export import write_recording
from tests.support.command import KINESTREAM

TITLE = "Several files"
_FILES = 8
_MOST_SHARE = 0.6


class _Elapsed(NamedTuple):
    seconds: float
    digest: str  # of the events


def _files(bench: Bench, seconds: int) -> list[Path]:
    first, *others = files = [bench.folder() / f"p{number}.csv" for number in range(_FILES)]
    write_recording(walker(bench, seconds), first)
    for other in others:
        other.hardlink_to(first)
    return files


def _analyze(bench: Bench, files: Sequence[Path], cores: Sequence[int], stored: bool) -> _Elapsed:
    """Not through `Measured`, whose watch on memory would take its time from one of the two cores."""
    out, allowed = bench.folder(), os.sched_getaffinity(0)
    command = [KINESTREAM, "analyze", *map(str, files), "--json", *["--out", str(out)] * stored]
    with tempfile.TemporaryFile(dir=bench.scratch) as events:
        os.sched_setaffinity(0, cores)  # the command inherits it
        try:
            began = time.perf_counter()
            done = subprocess.run(
                command, stdout=events, stderr=subprocess.PIPE, text=True, cwd=ROOT, env=bench.environment
            )
            seconds = time.perf_counter() - began
        finally:
            os.sched_setaffinity(0, allowed)
        if done.returncode:
            raise RuntimeError(f"analyze exited with {done.returncode}:\n{done.stderr[-3000:]}")
        shutil.rmtree(out)
        events.seek(0)
        return _Elapsed(seconds, hashlib.file_digest(events, "sha256").hexdigest())


def _row(bench: Bench, files: Sequence[Path], label: str, stored: bool, runs: int) -> list[str]:
    cores = sorted(os.sched_getaffinity(0))
    both = [cores[0], cores[-1]]
    pairs = [[_analyze(bench, files, both[:count], stored) for count in (1, 2)] for _ in range(runs)]
    if len({run.digest for pair in pairs for run in pair}) > 1:
        raise RuntimeError("the events are not the same in every run")
    one, two = (min(each).seconds for each in zip(*pairs, strict=True))
    target = verdict(f"at most {_MOST_SHARE}", two / one <= _MOST_SHARE)
    return [label + ", with `--out`" * stored, f"{one:.1f} s", f"{two:.1f} s", f"{two / one:.2f}", target]


def report(bench: Bench) -> str:
    if len(os.sched_getaffinity(0)) < 2:
        raise Unavailable("needs two cores")
    runs, rows = bench.size(3, 1), []
    _analyze(bench, _files(bench, 10)[:2], sorted(os.sched_getaffinity(0)), stored=True)  # compiles modules
    for seconds in bench.size((900, 3600), (30,)):
        files = _files(bench, seconds)
        rows += [_row(bench, files, f"{seconds / 60:g} min", stored, runs) for stored in (False, True)]
    return section(
        f"{_FILES} CSV files of a standard subject, with the default analyses, in one command. It is timed "
        f"from its start to its exit, and the fastest of {runs} runs counts. Its events must be the same on "
        "one core and on two, byte for byte.",
        table(["Each file", "One core", "Two cores", "Ratio", "Target"], rows),
    )
