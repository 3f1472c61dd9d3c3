"""What keeps `kinestream run` small. Its size is measured by `python -m benchmarks --only memory`."""

import gc
import os
import platform
import subprocess
import sys
import weakref

import pytest

from replay import simulate
from replay.export import write_recording
from replay.simulator import Stand, Walk
from streamer.core.live_stage import RENEW
from tests.support.command import Running, kinestream, pick
from tests.support.day_totals import service_in
from tests.support.home import sent, spell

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


async def test_the_buffers_of_ended_recordings_do_not_wait_for_the_collector(tmp_path, request):
    gc.disable()
    request.addfinalizer(gc.enable)
    streams = []
    async with service_in(tmp_path) as service:
        for chunk in sent(spell("2026-03-28 09:00"))[:8]:
            subject = service.processor.accept("p", chunk)
            streams += map(weakref.ref, subject.live.streams.values())
            service.processor.mark("p", RENEW)
            await service.processor.caught_up()
        assert len(streams) == 8 and not any(stream() for stream in streams)


def imported(log):
    return {line.split("|")[-1].strip() for line in log.splitlines() if line.startswith("import time")}


def test_run_loads_nothing_heavy_and_after_ready_only_what_clusters_emg(data, broker, tmp_path):
    simulation = simulate([Stand(), Walk(60), Stand(6)], sensors=["left_shank", "right_shank"], emg=True)
    write_recording(simulation.recording, tmp_path / "emg.csv")
    files = [
        data / "drinking" / "drinking_1.h5",
        data / "running" / "P02_run_01.h5",
        data / "tug_thigh" / "s01_01.csv.gz",
    ]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    with Running(tmp_path, "run", "--mqtt", broker.url, env=environment) as run:
        run.ready()
        for file in files:  # of one subject, so that every analysis runs in the processor itself
            kinestream("replay", file, "--subject", "p", "--to", broker.url, "--speed", "max")
        run.until(lambda: all(pick(run.events, kind) for kind in ("movement", "gait_bout", "tug")))
        without_emg = run.log
        kinestream("replay", tmp_path / "emg.csv", "--subject", "p", "--to", broker.url, "--speed", "max")
        assert pick(run.stop(), "cimap")
    before, after = without_emg.split("\nready")
    early = imported(before)
    assert "algorithms.dsp.filters" in early
    heavy = ("scipy.signal", "scipy.stats", "scipy.optimize", "scipy.cluster", "scipy.spatial")
    assert not [name for name in early if name.startswith(heavy)]
    assert not imported(after)
    for_emg = imported(run.log.removeprefix(without_emg))
    assert "scipy.cluster.hierarchy" in for_emg
    assert all(name.startswith("scipy.") for name in for_emg)
