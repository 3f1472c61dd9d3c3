"""Six hours from the lower back as CSV: against release 1's TUG, and against mobgap's gait analysis."""

import itertools
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import sensor_channels
from algorithms.sensors.units import GRAVITY_M_S2
from benchmarks import validate
from benchmarks.speed import Bench, Unavailable, section, verdict
from benchmarks.speed._processes import Measured
from benchmarks.speed._release import release_1
from benchmarks.validate._mobgap import VERSION, mobgap_command
from replay import open_recording
from replay.simulator import Stand, Walk, simulate
from tests.support.command import KINESTREAM

TITLE = "Six hours from the lower back"
_CHANNELS = (*sensor_channels("lumbar", "acc"), *sensor_channels("lumbar", "gyr"))
_RATE_HZ = 100
_HEIGHT_M = 1.7
_NOISE = (0.02, 0.02, 0.02, 0.003, 0.003, 0.003)  # of a sensor at rest, in m/s² and rad/s
_WARM_UP_S = 240  # with walking in it, so that mobgap compiles and caches what it needs for that
_OF_MOBGAPS_TIME, _OF_MOBGAPS_MEMORY = 0.5, 0.25


class _Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    contacts: int

    def row(self, label: str, target: str = "") -> list[str]:
        contacts = f"{self.contacts:,}" if self.contacts else ""
        return [
            label,
            f"{self.wall_s:.1f} s",
            f"{self.cpu_s:.1f} s",
            f"{self.peak_mb:.0f} MB",
            contacts,
            target,
        ]


def _activity(files: Sequence[Path]) -> Iterator[Floats]:
    """The samples of one recording after another, without end. Without files they are simulated."""
    simulated = simulate([Stand(3), Walk(30), Stand(3)], sensors=["lumbar"]).recording
    for recording in map(open_recording, itertools.cycle(files)) if files else itertools.repeat(simulated):
        signal = recording.signal(*_CHANNELS)
        t = np.arange(signal.times[0], signal.times[-1], 1 / _RATE_HZ)
        yield np.column_stack([np.interp(t, signal.times, column) for column in signal.values.T])


def _write(path: Path, files: Sequence[Path], seconds: int) -> Path:
    """Each recording, and then twice as long at rest in the posture that it ended in."""
    random, rows, total = np.random.default_rng(0), 0, seconds * _RATE_HZ
    with path.open("w") as file:
        file.write(",".join(["time_s", *_CHANNELS]) + "\n")
        for moving in _activity(files):
            moving = moving[: -((rows - total) // 3)]
            gravity = GRAVITY_M_S2 * moving[-1, :3] / np.linalg.norm(moving[-1, :3])
            rest = [*gravity, 0, 0, 0] + random.normal(size=(2 * len(moving), 6)) * _NOISE
            samples = np.concatenate([moving, rest])
            t = (rows + np.arange(len(samples))) / _RATE_HZ
            np.savetxt(file, np.column_stack([t, samples]), "%.4f", ",")
            if (rows := rows + len(samples)) >= total:
                break
    return path


def _run(bench: Bench, *command: object) -> _Cost:
    with Measured(bench, *command) as done:
        done.wait()
    contacts = 0
    # Our events, or mobgap's one result, which may hold NaN.
    for result in map(json.loads, done.stdout.read_text().splitlines()):
        ours = (result.get("type"), result.get("status")) == ("foot_contact", "final")
        contacts += ours + len(result.get("times", ()))
    return _Cost(done.wall_s, done.cpu_s, done.peak_mb(), contacts)


def _round(bench: Bench, path: Path) -> list[_Cost]:
    ours = (KINESTREAM, "analyze", path, "--json", "--height", _HEIGHT_M)
    try:
        mobgap = mobgap_command(path, _HEIGHT_M)
    except validate.Unavailable as error:
        raise Unavailable(str(error)) from None
    first_release = (release_1(bench), "analyze", path, "--json", "--analysis", "tug")
    return [_run(bench, *command) for command in (first_release, ours, mobgap, (*ours, "--analysis", "gait"))]


def report(bench: Bench) -> str:
    files = sorted(Path(os.environ.get("KINESTREAM_DATA", ""), "daily_waist").resolve().glob("*.csv.gz"))
    if not (files or bench.quick):
        raise Unavailable("needs the recordings in $KINESTREAM_DATA/daily_waist")
    seconds, runs = bench.size(6 * 3600, 600), bench.size(3, 1)
    if not bench.quick:
        _round(bench, _write(bench.folder() / "short.csv", files, 3 * _WARM_UP_S))
    path = _write(bench.folder() / "long.csv", files, seconds)
    rounds = [_round(bench, path) for _ in range(runs)]
    tug, everything, mobgap, gait = (min(costs) for costs in zip(*rounds, strict=True))
    if not (everything.contacts and gait.contacts and mobgap.contacts):
        raise RuntimeError("a run found no steps, so its time says nothing")

    cpu, memory = everything.cpu_s / tug.cpu_s, gait.peak_mb / mobgap.peak_mb
    time = max(gait.wall_s / mobgap.wall_s, gait.cpu_s / mobgap.cpu_s)
    against_mobgap = (
        verdict(f"{time:.2f} of mobgap's time, at most {_OF_MOBGAPS_TIME}", time <= _OF_MOBGAPS_TIME),
        verdict(f"{memory:.2f} of its memory, at most {_OF_MOBGAPS_MEMORY}", memory <= _OF_MOBGAPS_MEMORY),
    )
    rows = [
        tug.row("Release 1, `--analysis tug`"),
        everything.row("All default analyses", verdict(f"{cpu:.2f} of release 1's CPU, at most 1", cpu <= 1)),
        mobgap.row(f"mobgap {VERSION}"),
        gait.row("`--analysis gait`", "; ".join(against_mobgap)),
    ]
    source = (
        "real recordings of walking, stairs, standing, sitting and lying with a phone on the belt "
        "(`daily_waist`), interpolated from 50 Hz"
        if files
        else "simulated walks"
    )
    return section(
        f"{seconds / 3600:.2g} h at {_RATE_HZ} Hz, as a CSV file of {path.stat().st_size / 1e6:.0f} MB. "
        f"A third of it is {source}. After each comes a still sensor's noise, for twice as long. "
        "Kinestream is given a height. "
        "mobgap reads the same file with pandas, and runs its Mobilise-D pipeline for healthy adults. Each "
        f"command is timed from its start to its exit, and the fastest of {runs} runs counts. The ratio to "
        "mobgap's time is the worse of those for elapsed time and for CPU.",
        validate.table(["", "Elapsed", "CPU", "Peak memory", "Foot contacts", "Target"], rows),
    )
