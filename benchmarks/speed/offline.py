"""`kinestream analyze` on an hour's recording, and how soon the command answers."""

import statistics
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._processes import Measured
from benchmarks.speed._walkers import RATE_HZ, T0, walk
from benchmarks.validate import table
from replay.export import write_recording
from replay.items import Chunk
from replay.recording import Recording, StreamInfo
from streamer import analyze
from tests.support.command import KINESTREAM

TITLE = "Offline analysis and start-up"
_LEAST_SPEED = 500
_MOST_HELP_S = 0.3
_HELP_RUNS = 9


def walker(bench: Bench, seconds: int) -> Recording:
    """A standard subject who walks for so long."""
    channels, once = walk(bench.size(600, 60))
    count = seconds * RATE_HZ
    samples = np.resize(np.roll(once, -10 * RATE_HZ, axis=0), (count, len(channels)))

    def read(chunk_s: float) -> Iterator[Chunk]:
        rows = round(chunk_s * RATE_HZ)
        for at in range(0, count, rows):
            yield Chunk("imu", channels, samples[at : at + rows], T0 + at / RATE_HZ, RATE_HZ)

    stream = StreamInfo("imu", channels, float(RATE_HZ), T0, T0 + (count - 1) / RATE_HZ, count)
    return Recording("walker", (stream,), (), read)


def _command(bench: Bench, *arguments: object) -> Measured:
    with Measured(bench, KINESTREAM, *arguments) as command:
        return command.wait()


def _file(bench: Bench, seconds: int, suffix: str) -> Measured:
    path = bench.folder() / f"walker{suffix}"
    write_recording(walker(bench, seconds), path)
    command = _command(bench, "analyze", path, "--json")
    command.check_analysed(1, seconds)
    return command


def _pipeline_s(recording: Recording) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in analyze(recording):
        pass
    return time.perf_counter() - wall, time.process_time() - cpu


def report(bench: Bench) -> str:
    seconds, rows = bench.size(3600, 40), []

    def add(label: str, wall_s: float, cpu_s: float, memory: str) -> None:
        target = verdict(f"{_LEAST_SPEED}× or more", seconds / wall_s >= _LEAST_SPEED)
        rows.append([label, f"{wall_s:.2f} s", f"{cpu_s:.2f} s", memory, f"{seconds / wall_s:.0f}×", target])

    for label, suffix in (("APDM", ".h5"), ("CSV", ".csv")):
        _file(bench, 10, suffix)  # compiles the modules
        done = _file(bench, seconds, suffix)
        add(f"`kinestream analyze`, {label}", done.wall_s, done.cpu_s, f"{done.peak_mb():.0f} MB")
    _pipeline_s(walker(bench, 10))  # imports
    add("The pipeline alone", *_pipeline_s(walker(bench, seconds)), "")

    helps = [_command(bench, "--help") for _ in range(bench.size(_HELP_RUNS, 3))]
    wall_s, cpu_s = (statistics.median(getattr(run, key) for run in helps) for key in ("wall_s", "cpu_s"))
    target = verdict(f"under {_MOST_HELP_S} s", wall_s < _MOST_HELP_S)
    rows.append(["`kinestream --help`", f"{wall_s:.2f} s", f"{cpu_s:.2f} s", "", "", target])
    return section(
        f"{seconds} s of a standard subject, with the default analyses. The command is timed from its start "
        "to its exit, with its events written to a file. The pipeline alone is `streamer.analyze` on "
        f"samples in memory, after the imports. For `--help` it is the median of {len(helps)} runs.",
        table(["", "Elapsed", "CPU", "Peak memory", "Real time", "Target"], rows),
    )
