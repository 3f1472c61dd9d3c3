"""From publishing the deciding sample to receiving the event, with the processor on one core."""

import gc
import itertools
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import broker, broker_pid, cpu_clock_s, pin, processor, two_cores
from benchmarks.speed._walkers import RATE_HZ, STANDARD_ROWS, T0, Message, Walkers, name
from benchmarks.validate import table

TITLE = "Latency and subjects per core"
_HOLDS_MS = 100
_TARGETS_MS = {1: 10, 300: _HOLDS_MS}
_TURNOVER_S = 60
_SETTLING_S = 2
_GENERATOR_MS = 20
_GENERATOR_SHARE = 0.9


class _Trial(NamedTuple):
    latencies_ms: list[float]
    settled_p99_ms: float
    cpu_us: float
    cpu_share: float
    generator_share: float
    generator_ms: float
    gaps: int

    @property
    def p99_ms(self) -> float:
        return float(np.percentile(self.latencies_ms, 99))

    @property
    def generator_limits(self) -> bool:
        return self.generator_ms > _GENERATOR_MS or self.generator_share > _GENERATOR_SHARE

    def holds(self, most_ms: float) -> bool:
        return self.p99_ms < most_ms and not self.gaps


def deciding_message(event: dict[str, Any], subjects: int) -> int:
    """The number, in the order sent, of the message that holds the sample at `decided_at`."""
    sample = round((event["decided_at"] - T0) * RATE_HZ)
    return sample // STANDARD_ROWS * subjects + int(event["subject"][1:])


def _with_ends(walkers: Walkers, seconds: int, ends: dict[int, tuple[str, float]]) -> Iterator[Message]:
    """Subjects send `end` in turn, and walk on. `ends` gets, by the marker's place, who did so when."""
    every, turns = walkers.rounds(_TURNOVER_S), itertools.cycle(range(walkers.subjects))
    for number, message in enumerate(walkers.first(seconds), 1):
        yield message
        if number % every == 0:
            subject = name(next(turns))
            ends[number + len(ends)] = subject, T0 + number * walkers.spacing_s
            yield f"kinestream/{subject}/markers".encode(), b"end"


def _age_s(event: dict[str, Any], restarts: dict[str, float]) -> float:
    """How long the subject's recording had run when the event was decided."""
    restart = restarts.get(event["subject"], T0)
    return event["decided_at"] - (restart if restart <= event["decided_at"] else T0)


def _trial(bench: Bench, subjects: int, seconds: int, closing: bool = False) -> _Trial:
    walkers, ends = Walkers(subjects, bench.quick), dict[int, tuple[str, float]]()
    messages = _with_ends(walkers, seconds, ends) if closing else walkers.first(seconds)
    with (
        two_cores() as core,
        broker(bench) as mosquitto,
        processor(bench, mosquitto.url) as running,
        Client(mosquitto.port, listen=True) as client,
    ):
        pin(running.pid, core)
        gc.collect()
        gc.freeze()  # a full collection here would count as the processor's latency
        pid = broker_pid()
        began, spent = time.perf_counter(), time.process_time() + cpu_clock_s(pid)
        client.send(messages, walkers.spacing_s)
        elapsed = time.perf_counter() - began
        spent = time.process_time() + cpu_clock_s(pid) - spent
        shares = running.cpu_so_far_s() / elapsed, spent / elapsed
        _hear_the_rest(client)
        cpu_us = running.cpu_so_far_s() / len(client.sent) * 1e6

    sent = [at for number, at in enumerate(client.sent) if number not in ends]
    events, restarts = list(client.events()), dict(ends.values())
    timed = [
        (_age_s(event, restarts), (arrival - sent[deciding_message(event, subjects)]) * 1e3)
        for arrival, event in events
        if event["status"] == "provisional" and event["type"] in ("foot_contact", "activity")
    ]
    latencies = [ms for _, ms in timed]
    if not latencies or min(latencies) < 0:
        raise RuntimeError("there were no provisional events, or one came before its deciding sample")
    settled = float(np.percentile([ms for age_s, ms in timed if age_s >= _SETTLING_S], 99))
    behind = np.subtract(client.acknowledged, client.due)
    gaps = sum(event["type"] == "gap" for _, event in events)
    return _Trial(latencies, settled, cpu_us, *shares, float(np.percentile(behind, 99)) * 1e3, gaps)


def _hear_the_rest(client: Client) -> None:
    """The latest events are the ones that matter. A backlog of over 15 s has missed any target already."""
    for _ in range(15):
        before = client.reads
        client.listen(1)
        if client.reads == before:
            return


def _row(label: str, trial: _Trial, most_ms: int | None) -> list[object]:
    remarks = [verdict(f"under {most_ms} ms", trial.holds(most_ms))] if most_ms else []
    remarks += [f"{trial.gaps} gaps"] * bool(trial.gaps)
    remarks += ["limited by the generator"] * trial.generator_limits
    return [
        label,
        f"{len(trial.latencies_ms):,}",
        f"{np.median(trial.latencies_ms):.1f} ms",
        f"{trial.p99_ms:.1f} ms",
        f"{trial.settled_p99_ms:.1f} ms",
        f"{trial.cpu_share:.0%}",
        f"{trial.cpu_us:.0f} µs",
        f"{trial.generator_share:.0%}, {trial.generator_ms:.1f} ms",
        "; ".join(remarks),
    ]


def report(bench: Bench) -> str:
    alone_s, seconds = bench.size((45, 20), (6, 6))
    crowds = bench.size((300, 600, 1000), (20,))
    rows = [_row("1", _trial(bench, 1, alone_s), _TARGETS_MS[1])]
    for subjects in crowds:
        trial = _trial(bench, subjects, seconds)
        rows.append(_row(str(subjects), trial, _TARGETS_MS.get(subjects)))
        if subjects == crowds[0]:
            closing = _trial(bench, subjects, seconds, closing=True)
            rows.append(_row(f"{subjects}, closing", closing, _TARGETS_MS.get(subjects)))
        if trial.settled_p99_ms >= _HOLDS_MS or trial.gaps:
            break
    header = ["Subjects", "Events", "Median", "p99", "Settled", "Core", "Per message", "Generator", "Target"]
    return section(
        "From publishing the message that holds an event's deciding sample (`decided_at`) to receiving the "
        "provisional event from the broker. The processor is pinned to one core; Mosquitto, the generator "
        f"and the listener (QoS 0) share another. Subjects send in real time, spread evenly, for {seconds} s "
        f"(one alone for {alone_s} s), and their number rises while the settled p99 stays under {_HOLDS_MS} "
        "ms. Their windows stay open, so no finals are computed, except in the row marked *closing*: there "
        f"subjects send `end` in turn, at the rate of once in {_TURNOVER_S} s each.",
        table(header, rows),
        f"*Settled* is the p99 without the events of each recording's first {_SETTLING_S} s. *Core* and "
        "*Per message* are the processor's CPU time. *Generator* is the use of the other core, and the p99 "
        "from the moment a message was due to the broker's acknowledgement. Above "
        f"{_GENERATOR_SHARE:.0%} or {_GENERATOR_MS} ms the row is marked as limited by it, and says little "
        "about the processor beyond its CPU per message.",
    )
