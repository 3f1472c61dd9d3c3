"""From publishing the deciding sample to receiving the event, while windows close."""

import gc
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor
from benchmarks.speed._release import release_1
from benchmarks.speed._walkers import RATE_HZ, STANDARD_ROWS, T0, Message, Walkers
from benchmarks.validate import table
from tests.support.command import KINESTREAM

TITLE = "Latency while windows close"
_ALONE_MS, _CROWD_MS, _HOLDS_MS = 10, 50, 100
_MOST_SHARE = 0.2  # of release 1's p99
_TURNOVER_S = 60
_GENERATOR_MS = 20


class _Trial(NamedTuple):
    latencies_ms: list[float]
    steady_p99_ms: float
    cores: list[float]
    generator_ms: float
    gaps: int

    @property
    def p99_ms(self) -> float:
        return float(np.percentile(self.latencies_ms, 99))

    def holds(self, most_ms: float) -> bool:
        return max(self.p99_ms, self.steady_p99_ms) < most_ms and not self.gaps


def deciding_message(event: dict[str, Any], subjects: int) -> int:
    """The number, in the order sent, of the message that holds the sample at `decided_at`."""
    sample = round((event["decided_at"] - T0) * RATE_HZ)
    return sample // STANDARD_ROWS * subjects + int(event["subject"][1:])


def _with_ends(walkers: Walkers, seconds: int, every: int, ends: set[int]) -> Iterator[Message]:
    """After `every` messages a subject sends `end`, each in turn, and walks on. `ends` gets their places."""
    turns = itertools.cycle(walkers.ends())
    for number, message in enumerate(walkers.first(seconds), 1):
        yield message
        if number % every == 0:
            ends.add(number + len(ends))
            yield next(turns)


def _clocks(running: Measured) -> list[float]:
    """The time, and the CPU time of the event loop, of the whole processor, and of the machine."""
    spent = psutil.cpu_times()
    machine_s = spent.user + spent.nice + spent.system + spent.irq + spent.softirq
    return [time.monotonic(), running.main_thread_s(), running.cpu_so_far_s(), machine_s]


def _trial(bench: Bench, subjects: int, seconds: int, command: str | Path = KINESTREAM) -> _Trial:
    walkers, ends, turnover_s = Walkers(subjects, bench.quick), set[int](), seconds * 2 // 3
    with (
        broker(bench) as mosquitto,
        processor(bench, mosquitto.url, command=command) as running,
        Client(mosquitto.port, listen=True) as client,
    ):
        gc.collect()
        gc.disable()  # a collection here would count as the processor's latency
        try:
            before = _clocks(running)
            client.send(_with_ends(walkers, seconds, walkers.rounds(turnover_s), ends), walkers.spacing_s)
            elapsed_s, *busy_s = np.subtract(_clocks(running), before)
            _hear_the_rest(client)
        finally:
            gc.enable()

    sent = [at for number, at in enumerate(client.sent) if number not in ends]
    events = list(client.events())
    timed = [
        (event["decided_at"] - T0, (arrival - sent[deciding_message(event, subjects)]) * 1e3)
        for arrival, event in events
        if event["status"] == "provisional" and event["type"] in ("foot_contact", "activity")
    ]
    latencies = [ms for _, ms in timed]
    if not latencies or min(latencies) < 0:
        raise RuntimeError("there were no provisional events, or one came before its deciding sample")
    late = [ms for t, ms in timed if t >= turnover_s]
    steady = float(np.percentile(late, 99)) if late else math.inf
    bouts = {event["subject"] for _, event in events if event["type"] == "gait_bout"}
    if steady < _HOLDS_MS and len(bouts) < subjects:  # it is quick, but has put the finals off
        raise RuntimeError(f"only {len(bouts)} of {subjects} subjects got their finals")
    behind = np.subtract(client.acknowledged, client.due)
    gaps = sum(event["type"] == "gap" for _, event in events)
    cores = [float(each / elapsed_s) for each in busy_s]
    return _Trial(latencies, steady, cores, float(np.percentile(behind, 99)) * 1e3, gaps)


def _hear_the_rest(client: Client) -> None:
    """The latest events are the ones that matter. A backlog of over 15 s has missed any target already."""
    for _ in range(15):
        before = client.reads
        client.listen(1)
        if client.reads == before:
            return


def _row(label: object, trial: _Trial, *remarks: str) -> list[object]:
    remarks += (f"{trial.gaps} gaps",) * bool(trial.gaps)
    remarks += ("the generator fell behind",) * (trial.generator_ms > _GENERATOR_MS)
    times = np.median(trial.latencies_ms), trial.p99_ms, trial.steady_p99_ms
    cells = (f"{ms:,.0f} ms" if ms < math.inf else "none came" for ms in times)
    cores = ", ".join(f"{share:.2f}" for share in trial.cores)
    return [label, f"{len(trial.latencies_ms):,}", *cells, cores, "; ".join(remarks)]


def _middle(trials: list[_Trial]) -> _Trial:
    return sorted(trials, key=lambda trial: trial.p99_ms)[len(trials) // 2]


def _p99s(trials: list[_Trial]) -> str:
    return ", ".join(f"{trial.p99_ms:,.0f}" for trial in trials) + " ms"


def _under(most_ms: int, trial: _Trial) -> str:
    return verdict(f"under {most_ms} ms", trial.holds(most_ms))


def report(bench: Bench) -> str:
    seconds, first_release = bench.size(_TURNOVER_S * 3 // 2, 15), release_1(bench)
    smaller, crowd, large, larger = bench.size(((250, 200, 150, 100), 300, 500, (750, 1000)), ((), 4, 8, ()))
    commands, rounds = (KINESTREAM, first_release), bench.size(3, 1)
    pairs = [[_trial(bench, crowd, seconds, command) for command in commands] for _ in range(rounds)]
    ours, theirs = ([pair[side] for pair in pairs] for side in (0, 1))
    trials, firsts = {1: _trial(bench, 1, seconds), crowd: _middle(ours)}, {crowd: _middle(theirs)}
    trials[large] = _trial(bench, large, seconds)
    for subjects in larger:
        if trials[max(trials)].holds(_HOLDS_MS):
            trials[subjects] = _trial(bench, subjects, seconds)
    for subjects in () if trials[crowd].holds(_CROWD_MS) else smaller:
        trials[subjects] = _trial(bench, subjects, seconds)
        if trials[subjects].holds(_CROWD_MS):
            firsts[subjects] = _trial(bench, subjects, seconds, first_release)
            break
    share = trials[crowd].p99_ms / firsts[crowd].p99_ms
    against = verdict(f"{share:.2f} of release 1's, under {_MOST_SHARE}", share < _MOST_SHARE)
    targets = {
        1: [_under(_ALONE_MS, trials[1])],
        crowd: [_under(_CROWD_MS, trials[crowd]), against],
        large: [_under(_HOLDS_MS, trials[large])],
    }
    rows = []
    for subjects, trial in sorted(trials.items()):
        rows.append(_row(subjects, trial, *targets.get(subjects, ())))
        if subjects in firsts:
            rows.append(_row(f"{subjects}, release 1", firsts[subjects]))
    return section(
        "From publishing the message that holds an event's deciding sample (`decided_at`) to receiving the "
        f"provisional event from the broker. Subjects send in real time, spread evenly, for {seconds} s. "
        f"Each sends `end` once in {seconds * 2 // 3} s, in turn, and walks on, so windows close and "
        "recordings are written all the time. The processor, its worker, Mosquitto, the generator and the "
        f"listener (QoS 0) share all cores. Larger crowds are tried while the p99 stays under "
        f"{_HOLDS_MS} ms, and smaller ones until it is under {_CROWD_MS} ms.",
        table(["Subjects", "Events", "Median", "p99", "p99, last third", "Cores", "Target"], rows),
        f"With {crowd} subjects, this version and release 1 ran in turns. Their p99s were {_p99s(ours)} and "
        f"{_p99s(theirs)}, and the table has the middle run of each.",
        "In the last third, every window that closes has its full length. A target holds for both p99s. The "
        f"generator *fell behind* if over {_GENERATOR_MS} ms (p99) passed from when a message was due to the "
        "broker's acknowledgement. *Cores* are those kept busy by the event loop, by the processor with all "
        "its threads and its worker, and by the whole machine.",
    )
