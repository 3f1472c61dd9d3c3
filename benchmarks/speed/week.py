"""A week at 100 Hz from each of the loggers: the time to open it, and the memory to analyse it."""

import contextlib
import json
import sys
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from algorithms.dsp.signal import Floats
from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._processes import Measured
from benchmarks.validate import table
from replay.simulator import simulate_days
from tests.support import loggers
from tests.support.command import KINESTREAM

TITLE = "A week from a logger"
_MOST_MEMORY_MB = 500
_MOST_STEP_ERROR = 0.1
_RATE_HZ = 100
_TRUE_HZ, _DRIFT_HZ = 98.6, 0.3  # an Axivity's oscillator, which follows the temperature through the day
_DAY_S = 86_400
_PART_ROWS = 360_000  # whole sectors, pages and seconds
_MOST_WAITS = 12
_OPEN_AND_PLAY = """
import json, sys, time
from replay import open_recording
began = time.perf_counter()
recording = open_recording(sys.argv[1])
opened = time.perf_counter()
samples = sum(len(chunk.samples) for chunk in recording.items())
print(json.dumps([opened - began, time.perf_counter() - opened, samples]))
"""


class _Week:
    """One simulated day at the lower back, again and again. Until the next, the sensor lies on its table."""

    def __init__(self, bench: Bench) -> None:
        simulation = simulate_days(1, rate_hz=_TRUE_HZ)
        self.start = round(simulation.recording.start)
        self.rows = bench.size(7 * _DAY_S * _RATE_HZ, 2 * _PART_ROWS)
        self.day = np.empty((min(round(_DAY_S * _TRUE_HZ), self.rows), 6), np.float32)
        row = 0
        for chunk in simulation.recording.items(600):
            some = chunk.samples[: len(self.day) - row] / loggers.SI
            self.day[row : row + len(some)], row = some, row + len(some)
            if row == len(self.day):
                break
        self.day[row:] = np.resize(self.day[: 600 * _RATE_HZ], self.day[row:].shape)
        contacts = np.array([step.contact - self.start for step in simulation.truth.steps]) * _TRUE_HZ
        days, rest = divmod(self.rows, len(self.day))
        self.steps = int(days * (contacts < len(self.day)).sum() + (contacts < rest).sum())

    def parts(self) -> Iterator[tuple[int, Floats]]:
        """The first row of each part, and its samples in g and deg/s."""
        for row in range(0, self.rows, _PART_ROWS):
            yield row, self.day[np.arange(row, row + _PART_ROWS) % len(self.day)].astype(float)


def _write_cwa(week: _Week, path: Path, axes: int) -> None:
    with path.open("wb") as file:
        file.write(loggers.cwa_header(set_at=week.start - 600))
        number = 0
        for row, values in week.parts():
            steady = np.arange(row, row + len(values)) / _TRUE_HZ
            drift = _DRIFT_HZ / _TRUE_HZ * _DAY_S / (2 * np.pi) * np.sin(2 * np.pi * steady / _DAY_S)
            t = week.start + steady + drift
            sectors = loggers.cwa_sectors(t, values[:, :axes], first_number=number, seed=row)
            file.write(sectors.tobytes())
            number += len(sectors)


def _write_bin(week: _Week, path: Path) -> None:
    with path.open("wb") as file:
        file.write(loggers.geneactiv_header(week.rows // 300))
        for row, values in week.parts():
            start = week.start + row / _RATE_HZ
            file.writelines(loggers.geneactiv_pages(values[:, :3], start=start, first_number=row // 300))


def _write_gt3x(week: _Week, path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("log.bin", "w") as log:
            for row, values in week.parts():
                log.write(b"".join(loggers.gt3x_records(values[:, :3], start=week.start + row / _RATE_HZ)))
        archive.writestr("info.txt", loggers.gt3x_info())


_ANALYSED = "Axivity AX6"
_FILES: dict[str, tuple[str, Callable[[_Week, Path], None]]] = {
    "Axivity AX3": (".cwa", lambda week, path: _write_cwa(week, path, 3)),
    "GENEActiv": (".bin", _write_bin),
    "ActiGraph": (".gt3x", _write_gt3x),
    _ANALYSED: (".cwa", lambda week, path: _write_cwa(week, path, 6)),
}


def _command(bench: Bench, *command: object) -> Measured:
    with Measured(bench, *command) as running:
        for _ in range(_MOST_WAITS):  # a week may take longer than one wait lasts
            with contextlib.suppress(TimeoutError):
                return running.wait()
        return running.wait()


def _opened(bench: Bench, week: _Week, path: Path) -> list[str]:
    done = _command(bench, sys.executable, "-c", _OPEN_AND_PLAY, path)
    open_s, play_s, samples = json.loads(done.stdout.read_text())
    if abs(samples / week.rows - 1) > 0.01:  # a drifting rate is resampled at a round one
        raise RuntimeError(f"{path.name} gave {samples} samples of {week.rows}")
    size_mb = path.stat().st_size / 1e6
    return [f"{size_mb:.0f} MB", f"{open_s:.1f} s", f"{play_s:.1f} s", f"{done.peak_mb():.0f} MB"]


def _analysed(bench: Bench, week: _Week, path: Path) -> list[str]:
    done = _command(bench, KINESTREAM, "analyze", path, "--height", 1.75, "--json")
    days = {event["data"]["date"]: event["data"] for event in done.events() if event["type"] == "day"}
    steps = sum(day["steps"] or 0 for day in days.values())
    if abs(steps - week.steps) > _MOST_STEP_ERROR * week.steps:  # a figure counts only if the work was done
        raise RuntimeError(f"{steps} steps were counted, of {week.steps}")
    target = verdict(f"under {_MOST_MEMORY_MB} MB", done.peak_mb() < _MOST_MEMORY_MB)
    times = f"{done.wall_s:.0f} s", f"{done.cpu_s:.0f} s"
    return [f"{steps:,} of {week.steps:,}", *times, f"{done.peak_mb():.0f} MB", target]


def report(bench: Bench) -> str:
    week, opened, analysed = _Week(bench), [], []
    _command(bench, KINESTREAM, "simulate", bench.folder() / "minute.h5")  # compiles the modules
    for label, (suffix, write) in _FILES.items():
        path = bench.folder() / f"p01_lumbar{suffix}"
        write(week, path)
        opened.append([label, *_opened(bench, week, path)])
        if label == _ANALYSED:
            analysed.append([label, *_analysed(bench, week, path)])
        path.unlink()
    return section(
        f"One simulated day at the lower back is repeated without a break, for {week.rows:,} samples at a "
        f"nominal {_RATE_HZ} Hz. Overnight the sensor lies on a table. The Axivity files have a true rate "
        f"that drifts by {_DRIFT_HZ} Hz around {_TRUE_HZ} Hz, so they are resampled. Only the AX6 has a "
        "gyroscope. *Opening* is `open_recording`, and *playing* takes every chunk from `items()`.",
        table(["Logger", "File", "Opening", "Playing", "Peak memory"], opened),
        "`kinestream analyze` has the default analyses and a height, and writes its events to a file. It is "
        "measured from its start to its exit.",
        table(["Logger", "Steps", "Elapsed", "CPU", "Peak memory", "Target"], analysed),
    )
