"""The processor's memory, over a day and against the samples in open windows."""

import contextlib
import threading
from collections.abc import Iterator

import numpy as np

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor
from benchmarks.speed._walkers import RATE_HZ, Walkers, samples_mb
from benchmarks.validate import table
from tests.support.broker import free_port

TITLE = "Memory"
_BASE_MB, _PER_SAMPLE = 150, 2.5
_SAMPLE_S = 0.005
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


@contextlib.contextmanager
def _sampling(running: Measured) -> Iterator[list[float]]:
    """Collects its proportional set size, of which the system keeps no peak."""
    sizes, done = list[float](), threading.Event()

    def sample() -> None:
        while not done.wait(_SAMPLE_S):
            sizes.append(running.proportional_mb())

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield sizes
    finally:
        done.set()
        thread.join()


def _gateway(bench: Bench, hours: float, *flags: object) -> list[object]:
    walkers = Walkers(1, bench.quick, rows=10 * RATE_HZ)
    with (
        broker(bench) as mosquitto,
        processor(bench, mosquitto.url, "--height", 1.7, *flags) as running,
        Client(mosquitto.port) as client,
        _sampling(running) as proportional,
    ):
        resident = _feed(client, running, walkers, range(walkers.rounds(3600 * hours)))
        running.stop().check_analysed(1, 3600 * hours)
    # The first recording is written to its file in the first third.
    _, middle, last = map(np.median, np.array_split(resident, 3))
    sizes = (f"{size:.0f} MB" for size in (middle, last, running.peak_mb(), max(proportional)))
    flat = verdict("no growth", last <= _MOST_GROWTH * middle)
    return [*sizes, f"{verdict(f'under {_BASE_MB} MB', max(proportional) < _BASE_MB)}; {flat}"]


def report(bench: Bench) -> str:
    loads, hours = bench.size((((40, 240), (300, 45)), 4.5), (((3, 20),), 0.25))
    return section(
        f"A gateway with one person, at its worst: a standard subject with a height walks for {hours} "
        "simulated hours without a break, so that every window has the greatest length. Messages of 10 s "
        "come as fast as the processor takes them without a backlog. The peaks last to the exit after "
        f"Ctrl-C. The proportional set size (PSS) is read every {_SAMPLE_S * 1e3:.0f} ms, and has the "
        "target. It shares libraries with the benchmark's own process; the resident peak does not.",
        table(
            ["", "Median, second third", "Last third", "Resident peak", "Peak PSS", "Target"],
            [
                ["`run`", *_gateway(bench, hours)],
                ["`run --web`", *_gateway(bench, hours, "--web", free_port())],
            ],
        ),
        f"Many subjects, in messages of 1 s. The target is {_BASE_MB} MB "
        f"plus {_PER_SAMPLE} times the samples in open windows, at 8 bytes a value.",
        table(
            ["Subjects", "Open for", "Samples", "At `ready`", "Windows open", "Peak", "Target"],
            [_open_windows(bench, *load) for load in loads],
        ),
    )
