"""What keeps `kinestream run` small. Its size is measured by `python -m benchmarks --only memory`."""

import os
import platform
import subprocess
import sys

import pytest

from replay import simulate
from replay.export import write_recording
from replay.simulator import Stand, Walk
from tests.support.command import Running, kinestream, pick

# Every other block is freed, so the heap cannot simply shrink from its end.
HOLES = """
import psutil
from streamer.runtime.memory import give_back, tune_allocator

tune_allocator()
blocks = [b"x" * size for size in [100_000] * 800]
del blocks[::2]
before = psutil.Process().memory_info().rss
give_back()
print(before - psutil.Process().memory_info().rss)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators are left alone")
def test_holes_in_the_heap_are_given_back():
    assert int(subprocess.check_output([sys.executable, "-c", HOLES])) > 30e6


def test_run_loads_nothing_heavy_and_nothing_after_ready(data, broker, tmp_path):
    simulation = simulate([Stand(), Walk(60), Stand(6)], sensors=["left_shank", "right_shank"], emg=True)
    write_recording(simulation.recording, tmp_path / "emg.csv")
    files = [
        data / "drinking" / "drinking_1.h5",
        data / "running" / "P02_run_01.h5",
        data / "tug_thigh" / "s01_01.csv.gz",
        tmp_path / "emg.csv",
    ]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    with Running(tmp_path, "run", "--mqtt", broker.url, env=environment) as run:
        run.ready()
        kinestream("replay", *files, "--to", broker.url, "--speed", "max")
        events = run.stop()
    assert all(pick(events, kind) for kind in ("movement", "gait_bout", "tug", "cimap"))
    early, late = (
        {line.split("|")[-1].strip() for line in part.splitlines() if line.startswith("import time")}
        for part in run.log.split("\nready")
    )
    assert "algorithms.dsp.filters" in early
    assert not [name for name in early if name.startswith(("scipy.signal", "scipy.stats", "scipy.optimize"))]
    assert not late
