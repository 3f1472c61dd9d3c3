"""How many processes are to analyse the files, and how they are started."""

import dataclasses
import math
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from streamer.settings.loading import Settings

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")  # a container's: µs of CPU time, and in how many µs
_MOST_ON_WINDOWS = 60  # it cannot wait for over 63 things at once
# A process that is not forked imports everything anew. That takes as long as analysing so many bytes.
_SPAWN_BYTES = 8_000_000
_BYTES_PER_FILE = 200_000  # and an empty file takes as long as so many


def can_fork() -> bool:
    """Windows has no fork. On macOS, and beside another thread, a forked process may crash or hang."""
    threads = Path("/proc/self/task")  # `threading` does not know those of a compiled library
    return sys.platform == "linux" and threads.is_dir() and len(list(threads.iterdir())) == 1


def worker_count(people: Sequence[Sequence[Path]], jobs: int | None) -> int:
    """How many of these people's files to analyse at once. 1 means in this process."""
    count = min(len(people), jobs or len(people), usable_cores())
    if count > 1 and not can_fork():
        count = min(count, sum(map(work_in, people)) // _SPAWN_BYTES)
    return max(count, 1)


def can_hand_over(settings: Settings) -> bool:
    """Whether another process can be given these settings. A plug-in's need not pickle."""
    if not can_fork():
        try:
            pickle.dumps(dataclasses.replace(settings))
        except Exception:
            return False
    return True


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its container has less CPU time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # there is no such file, or it says "max"
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return min(cores, _MOST_ON_WINDOWS) if sys.platform == "win32" else cores


def work_in(paths: Sequence[Path]) -> int:
    """A rough measure of how long these files will take, in bytes. A folder counts as a large file."""
    work = _BYTES_PER_FILE
    for path in paths:
        with suppress(OSError):  # opening it will say why
            work += _SPAWN_BYTES if path.is_dir() else path.stat().st_size
    return work
