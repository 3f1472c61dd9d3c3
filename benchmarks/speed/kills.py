"""Whether killing the processor or its worker, at random moments, changes an event."""

import os
import random
import signal
import time
from pathlib import Path
from typing import Any

import msgspec

from benchmarks.speed import PATIENCE_S, Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor
from benchmarks.speed._walkers import Message, Walkers
from benchmarks.validate import table
from tests.support.needs import wait_for

TITLE = "Kills"
_SUBJECTS = 8
_SHARE_S = 20  # of each subject's walk, between two kills
_FLAGS = ("--height", 1.7, "--set", "windows.max_s=8", "--set", "windows.silence_s=600")
_LATEST_S = 0.15  # after a share was sent


def _shares(bench: Bench, count: int) -> list[list[Message]]:
    walkers = Walkers(_SUBJECTS, bench.quick)
    rounds = walkers.rounds(_SHARE_S)
    shares = [list(walkers.messages(range(n * rounds, (n + 1) * rounds))) for n in range(count)]
    shares[-1] += walkers.ends()
    return shares


def _kill_worker(running: Measured, moments: random.Random) -> None:
    (worker,) = wait_for(running.children, "a worker", PATIENCE_S)
    time.sleep(moments.uniform(0, _LATEST_S))
    os.kill(worker, signal.SIGKILL)


def _run(bench: Bench, shares: list[list[Message]], victim: str | None) -> tuple[Path, int]:
    """The events' file, and how many kills there were."""
    out, moments, waiting, kills = bench.folder() / "out", random.Random(0), list(shares), 0
    with broker(bench) as mosquitto, Client(mosquitto.port) as client:
        while waiting:
            with processor(bench, mosquitto.url, *_FLAGS, out=out) as running:  # killed when this is left
                while waiting:
                    client.send(waiting.pop(0))
                    if waiting and victim == "worker":
                        _kill_worker(running, moments)
                        kills += 1
                    elif waiting and victim == "processor":
                        time.sleep(moments.uniform(0, _LATEST_S))
                        kills += 1
                        break
                    running.settle(0.2)
                else:
                    running.stop().check_analysed(_SUBJECTS, len(shares) * _SHARE_S)
    return out / "events.jsonl", kills


def _events(path: Path) -> list[dict[str, Any]]:
    return list(map(msgspec.json.decode, path.read_bytes().splitlines()))


def report(bench: Bench) -> str:
    shares = _shares(bench, bench.size(20, 2) + 1)
    expected = {event["id"]: event for event in _events(_run(bench, shares, None)[0])}
    rows = []
    for victim in ("processor", "worker"):
        path, kills = _run(bench, shares, victim)
        events = _events(path)
        found = {event["id"]: event for event in events}
        changed = sum(expected.get(key) != event for key, event in found.items())
        faults = len(expected.keys() - found.keys()), changed, len(events) - len(found)
        rows.append([f"The {victim}", kills, f"{len(events):,}", *faults, verdict("none", not any(faults))])
    return section(
        f"{_SUBJECTS} standard subjects send {len(shares)} shares of {_SHARE_S} s at full speed, with "
        "`windows.max_s=8`. At a random moment after each share but the last, a process gets SIGKILL. The "
        f"baseline is the same run without kills, whose `events.jsonl` has {len(expected):,} events.",
        table(["Killed", "Kills", "Events", "Missing", "New or changed", "Twice", "Target"], rows),
    )
