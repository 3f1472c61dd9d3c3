"""Past capacity: whether memory stays bounded, the lag shows, and every loss is reported."""

import contextlib
import http.client
import os
import re
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, pin, processor, two_cores
from benchmarks.speed._walkers import RATE_HZ, T0, Walkers
from benchmarks.speed.memory import allowance_mb
from benchmarks.validate import table
from replay import Chunk, open_recording
from tests.support.broker import free_port

TITLE = "Past capacity"
_NICENESS = 12  # beside a busy program at 0, this leaves a fifteenth of the core
_TAIL_S = 2
_QUEUES_MB = (128 + 16) * 2**20 / 1e6  # what may wait to be handled, and to be committed
_LEAST_LAG_S = 2
_BUSY = "import sys, time\nend = time.monotonic() + float(sys.argv[1])\nwhile time.monotonic() < end: pass"


@contextlib.contextmanager
def _watching_lag(port: int) -> Iterator[list[float]]:
    """Collects what /metrics says, once a second."""
    lags, done = list[float](), threading.Event()

    def watch() -> None:
        while not done.wait(1):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
                connection.request("GET", "/metrics")
                text = connection.getresponse().read().decode()
            lags.extend(map(float, re.findall(r"^kinestream_lag_seconds (\S+)", text, re.MULTILINE)))

    with ThreadPoolExecutor(1) as pool:
        watching = pool.submit(watch)
        try:
            yield lags
        finally:
            done.set()
        watching.result()


def _losses(running: Measured, out: Path, subjects: int, seconds: int) -> tuple[int, int]:
    """How many of the samples sent are not in the stored recordings, and how many of those in no `gap`."""
    stored, reported = np.zeros((2, subjects, seconds * RATE_HZ), bool)

    def index(t: float) -> int:
        return max(round((t - T0) * RATE_HZ), 0)

    for path in out.rglob("*.h5"):
        recording = open_recording(path)
        for item in recording.items(seconds):
            if isinstance(item, Chunk) and item.t0 is not None:
                stored[int(recording.subject[1:]), index(item.t0) :][: len(item.samples)] = True
    for event in running.events():
        if event["type"] == "gap":
            reported[int(event["subject"][1:]), index(event["start"]) : index(event["end"]) + 1] = True
    return int((~stored).sum()), int((~stored & ~reported).sum())


def report(bench: Bench) -> str:
    subjects, seconds = bench.size((500, 20), (100, 6))
    walkers, port, out = Walkers(subjects, bench.quick), free_port(), bench.folder() / "out"
    with (
        two_cores() as core,
        broker(bench, roomy=False) as mosquitto,
        processor(bench, mosquitto.url, "--web", port, out=out) as running,
        Client(mosquitto.port) as client,
    ):
        pin(running.pid, core)
        for thread in psutil.Process(running.pid).threads():
            os.setpriority(os.PRIO_PROCESS, thread.id, _NICENESS)
        with _watching_lag(port) as lags:
            with Measured(bench, sys.executable, "-c", _BUSY, 2 * seconds) as busy:
                pin(busy.pid, core)
                client.send(walkers.first(seconds), walkers.spacing_s)
                share = running.cpu_so_far_s() / (client.sent[-1] - client.sent[0])
            running.settle(1)
        # Only later samples can show that the last ones were lost.
        for number in range(walkers.rounds(seconds), walkers.rounds(seconds + _TAIL_S)):
            client.send(walkers.messages([number]))
            running.settle(0.05)
        running.stop()

    lost, unreported = _losses(running, out, subjects, seconds + _TAIL_S)
    peak_mb, most_mb = running.peak_mb(), allowance_mb(subjects, seconds + _TAIL_S) + _QUEUES_MB
    lag_s, logged = max(lags, default=0), "past capacity" in running.log
    sent = subjects * (seconds + _TAIL_S) * RATE_HZ
    rows = [
        ["Peak memory", f"{peak_mb:.0f} MB", verdict(f"under {most_mb:.0f} MB", peak_mb < most_mb)],
        ["Highest lag in `/metrics`", f"{lag_s:.1f} s", verdict("shown", lag_s > _LEAST_LAG_S)],
        ["Lag in the log", "yes" if logged else "no", verdict("shown", logged)],
        ["Samples lost", f"{lost:,} of {sent:,}", ""],
        ["Of those, in no `gap`", f"{unreported:,}", verdict("none", not unreported)],
    ]
    return section(
        f"{subjects} standard subjects send in real time for {seconds} s, while a busy program leaves the "
        f"processor {share:.0%} of its core. Mosquitto has its default queue, and drops what does not fit. "
        f"Then the processor gets its core back and catches up, and the subjects send {_TAIL_S} s more. A "
        "sample is lost if it is not in the stored recordings. The memory allowed is that for the open "
        f"windows, plus {_QUEUES_MB:.0f} MB for the bounded queues of input.",
        table(["Measure", "Result", "Target"], rows),
    )
