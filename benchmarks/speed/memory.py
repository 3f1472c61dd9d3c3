"""The processor's memory, over a day and against the samples in open windows."""

import statistics

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor
from benchmarks.speed._walkers import RATE_HZ, Walkers, samples_mb
from benchmarks.validate import table
from streamer.core.settings import WindowSettings

TITLE = "Memory"
_BASE_MB, _PER_SAMPLE = 150, 2.5
_PERIODS = 6
_MOST_GROWTH = 1.05
_STEP_S = 300  # of all subjects' samples together


def allowance_mb(subjects: int, open_s: float) -> float:
    return _BASE_MB + _PER_SAMPLE * samples_mb(subjects, open_s)


def _feed(client: Client, running: Measured, walkers: Walkers, rounds: range) -> list[float]:
    """In steps, each when the last is done, so that no backlog counts. Gives the memory after each."""
    step, resident = max(walkers.rounds(_STEP_S / walkers.subjects), 1), []
    for at in range(0, len(rounds), step):
        client.send(walkers.messages(rounds[at : at + step]))
        running.settle(0.04)
        resident.append(running.memory_mb())
    return resident


def _open_windows(bench: Bench, subjects: int, seconds: int) -> list[object]:
    walkers = Walkers(subjects, bench.quick, rows=RATE_HZ)
    with (
        broker(bench) as mosquitto,
        processor(bench, mosquitto.url) as running,
        Client(mosquitto.port) as client,
    ):
        ready_mb = running.memory_mb()
        open_mb = _feed(client, running, walkers, range(walkers.rounds(seconds)))[-1]
        running.stop().check_analysed(subjects, seconds)
    peak_mb, most_mb = running.peak_mb(), allowance_mb(subjects, seconds)
    sizes = [f"{size:.0f} MB" for size in (samples_mb(subjects, seconds), ready_mb, open_mb, peak_mb)]
    return [subjects, f"{seconds} s", *sizes, verdict(f"under {most_mb:.0f} MB", peak_mb < most_mb)]


def _long_run(bench: Bench, hours: float) -> tuple[str, str]:
    walkers, period_h = Walkers(1, bench.quick, rows=10 * RATE_HZ), hours / _PERIODS
    rounds, medians, peaks = walkers.rounds(3600 * period_h), [], []
    with (
        broker(bench) as mosquitto,
        processor(bench, mosquitto.url) as running,
        Client(mosquitto.port) as client,
    ):
        for period in range(_PERIODS):
            resident = _feed(client, running, walkers, range(period * rounds, (period + 1) * rounds))
            medians.append(statistics.median(resident))
            peaks.append(running.peak_mb())
        running.stop().check_analysed(1, 3600 * hours)
    # The first recording is written to its file in the second period, if not before.
    growth, most_mb = medians[-1] / medians[2], allowance_mb(1, WindowSettings().max_s)
    flat = verdict(f"at most {_MOST_GROWTH}", growth <= _MOST_GROWTH)
    small = verdict(f"under {most_mb:.0f} MB", running.peak_mb() < most_mb)
    header = ["Until hour", *(f"{period_h * (period + 1):.3g}" for period in range(_PERIODS))]
    rows = [
        [label, *(f"{size:.0f} MB" for size in sizes)]
        for label, sizes in (("Median", medians), ("Peak so far", peaks))
    ]
    return table(header, rows), (
        f"The last median is {growth:.2f} times the third ({flat}). "
        f"The peak up to the exit is {running.peak_mb():.0f} MB "
        f"({small})."
    )


def report(bench: Bench) -> str:
    loads, hours = bench.size((((1, 550), (40, 240), (300, 45)), 24), (((3, 20),), 0.1))
    return section(
        f"Resident memory of `kinestream run`, against {_BASE_MB} MB plus {_PER_SAMPLE} times the samples in "
        "open windows, at 8 bytes a value. Subjects send messages of 1 s, as fast as the processor takes "
        "them without a backlog. The peak includes the finals and writing the recordings after Ctrl-C.",
        table(
            ["Subjects", "Open for", "Samples", "At `ready`", "Windows open", "Peak", "Target"],
            [_open_windows(bench, *load) for load in loads],
        ),
        f"One subject who walks for {hours} simulated hours, sent the same way in messages of 10 s:",
        *_long_run(bench, hours),
    )
