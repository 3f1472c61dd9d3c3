"""Whether killing the processor or its worker, at random moments, changes an event."""

import os
import random
import signal
import time
from pathlib import Path
from typing import Any

import msgspec

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import broker, processor
from benchmarks.speed._walkers import Message, Walkers
from benchmarks.validate import table

TITLE = "Kills"
_SUBJECTS = 8
_SHARE_S = 10  # of each subject's walk
_FLAGS = ("--height", 1.7, "--set", "windows.max_s=8", "--set", "windows.silence_s=600")
_LATEST_S = 0.15  # after a share was sent


def _shares(bench: Bench, count: int) -> list[list[Message]]:
    walkers = Walkers(_SUBJECTS, bench.quick)
    rounds = walkers.rounds(_SHARE_S)
    shares = [list(walkers.messages(range(n * rounds, (n + 1) * rounds))) for n in range(count)]
    shares[-1] += walkers.ends()
    return shares


def _run(bench: Bench, shares: list[list[Message]], victim: str | None) -> tuple[Path, int]:
    """The events' file, and how many kills there were."""
    out, moments, waiting, kills = bench.folder() / "out", random.Random(0), list(shares), 0
    with broker(bench) as mosquitto, Client(mosquitto.port) as client:
        while waiting:
            with processor(bench, mosquitto.url, *_FLAGS, out=out) as running:  # killed when this is left
                while waiting:
                    workers = running.children()
                    client.send(waiting.pop(0))
                    # The share before has started a worker, if there was none.
                    if victim and len(waiting) % 2 and (workers or victim == "processor"):
                        time.sleep(moments.uniform(0, _LATEST_S))
                        kills += 1
                        if victim == "processor":
                            break
                        os.kill(workers[0], signal.SIGKILL)
                    running.settle(0.1)
                else:
                    running.stop().check_analysed(_SUBJECTS, len(shares) * _SHARE_S)
    return out / "events.jsonl", kills


def _events(path: Path) -> list[dict[str, Any]]:
    return list(map(msgspec.json.decode, path.read_bytes().splitlines()))


def report(bench: Bench) -> str:
    least, chances = bench.size((20, 26), (1, 3))  # at some of them, there is no worker to kill
    shares = _shares(bench, 2 * chances + 1)
    expected = {event["id"]: event for event in _events(_run(bench, shares, None)[0])}
    rows = []
    for victim in ("processor", "worker"):
        path, kills = _run(bench, shares, victim)
        events = _events(path)
        found = {event["id"]: event for event in events}
        changed = sum(expected.get(key) != event for key, event in found.items())
        faults = len(expected.keys() - found.keys()), changed, len(events) - len(found)
        target = verdict(f"none in {least} kills", kills >= least and not any(faults))
        rows.append([f"The {victim}", kills, f"{len(events):,}", *faults, target])
    return section(
        f"{_SUBJECTS} standard subjects send {len(shares)} shares of {_SHARE_S} s at full speed, with "
        "`windows.max_s=8`. At a random moment after every second share, a process gets SIGKILL. The "
        f"baseline is the same run without kills, whose `events.jsonl` has {len(expected):,} events.",
        table(["Killed", "Kills", "Events", "Missing", "New or changed", "Twice", "Target"], rows),
    )
