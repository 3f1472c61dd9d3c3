"""The programs that are measured, and the broker, each in a process of its own."""

import contextlib
import functools
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import msgspec
import psutil
import pytest

from benchmarks.speed import PATIENCE_S, ROOT, Bench, Unavailable
from benchmarks.speed._client import Client
from benchmarks.speed._walkers import T0, Walkers
from tests.support.broker import Mosquitto
from tests.support.command import KINESTREAM
from tests.support.needs import program, wait_for

_IDLE_SHARE = 0.05
_LAST_STEP_S = 3.0


class Measured:
    """A command in the background, with its output in files.

    When it has ended, `cpu_s` is what it and its children took since `ready`, or else since its start.
    """

    def __init__(self, bench: Bench, *command: object) -> None:
        folder = bench.folder()
        self.stdout, self._stderr = folder / "stdout", folder / "stderr"
        self.cpu_s = self.wall_s = self._ready_s = self._peak_mb = 0.0
        self._began = time.perf_counter()
        with self.stdout.open("wb") as out, self._stderr.open("wb") as err:
            self._process = subprocess.Popen(
                list(map(str, command)), stdout=out, stderr=err, cwd=ROOT, env=bench.environment
            )
        self.pid = self._process.pid

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()

    @property
    def log(self) -> str:
        return self._stderr.read_text()

    def ready(self) -> Self:
        def said() -> bool:
            self._check_running()
            return bool(re.search("^ready", self.log, re.MULTILINE))

        wait_for(said, "ready", PATIENCE_S)
        self._ready_s = self.cpu_so_far_s()
        return self

    def children(self) -> list[int]:
        """Those that run now, such as the processor's worker."""
        listed = (_read(path) for path in Path(f"/proc/{self.pid}/task").glob("*/children"))
        return [int(pid) for text in listed for pid in text.split()]

    def cpu_so_far_s(self) -> float:
        ended = psutil.Process(self.pid).cpu_times()
        running = sum(map(cpu_clock_s, [self.pid, *self.children()]))
        return running + ended.children_user + ended.children_system - self._ready_s

    def main_thread_s(self) -> float:
        """The CPU time of its first thread, which in the processor runs the event loop."""
        return int(_read(Path(f"/proc/{self.pid}/task/{self.pid}/schedstat")).split()[0]) / 1e9

    def memory_mb(self) -> float:
        """Resident, in all its processes. What they share counts for each."""
        return sum(_megabytes(pid, "status", "VmRSS") for pid in [self.pid, *self.children()])

    def proportional_mb(self) -> float:
        """The same, but what is shared with any process counts in proportion."""
        return sum(_megabytes(pid, "smaps_rollup", "Pss") for pid in [self.pid, *self.children()])

    def peak_mb(self) -> float:
        """Not from `getrusage`, whose figure starts at the size of the process that launched this one."""
        if self._process.returncode is None:
            peaks = (_megabytes(pid, "status", "VmHWM") for pid in [self.pid, *self.children()])
            self._peak_mb = max(self._peak_mb, sum(peaks))
        return self._peak_mb

    def settle(self, quiet_s: float = 0.5) -> None:
        """Wait until it has had next to nothing to do for so long."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            self._check_running()
            before = self.cpu_so_far_s()
            time.sleep(quiet_s)
            # With many subjects its own clock keeps it a little busy, and on a crowded machine it may
            # only be waiting for a core.
            if self.cpu_so_far_s() - before < _IDLE_SHARE * quiet_s and not self._runnable():
                return
        raise TimeoutError("the processor never came to rest")

    def interrupt(self) -> None:
        self._check_running()
        os.kill(self.pid, signal.SIGINT)

    def stop(self) -> Self:
        """End it as Ctrl-C does."""
        self.interrupt()
        return self.wait()

    def wait(self) -> Self:
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            self.peak_mb()
            ended, status, usage = os.wait4(self.pid, os.WNOHANG)
            if ended:
                self.wall_s = time.perf_counter() - self._began
                self.cpu_s = usage.ru_utime + usage.ru_stime - self._ready_s
                self._process.returncode = os.waitstatus_to_exitcode(status)
                if status:
                    raise self._ended()
                return self
            time.sleep(0.003)
        raise TimeoutError(f"{self._process.args!r} does not end:\n{self.log[-3000:]}")

    def events(self) -> Iterator[dict[str, Any]]:
        with self.stdout.open("rb") as lines:
            yield from map(msgspec.json.decode, lines)

    def check_analysed(self, subjects: int, seconds: float) -> None:
        """A figure counts only if the work was done: nothing lost, and final steps up to the very end."""
        complete = set()
        for event in self.events():
            if event["type"] == "gap":
                raise RuntimeError(f"{event['subject']}: {event['data']['message']}")
            final_step = (event["type"], event["status"]) == ("foot_contact", "final")
            if final_step and event["start"] > T0 + seconds - _LAST_STEP_S:
                complete.add(event["subject"])
        if len(complete) != subjects:
            raise RuntimeError(
                f"{len(complete)} of {subjects} subjects got their finals:\n{self.log[-3000:]}"
            )

    def _runnable(self) -> bool:
        threads = (Path(f"/proc/{pid}/task").glob("*/stat") for pid in [self.pid, *self.children()])
        return any(") R " in _read(stat) for stats in threads for stat in stats)

    def _check_running(self) -> None:
        if self._process.poll() is not None:
            raise self._ended()

    def _ended(self) -> RuntimeError:
        return RuntimeError(
            f"{self._process.args!r} exited with {self._process.returncode}:\n{self.log[-3000:]}"
        )


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:  # the process or thread has just ended
        return ""


def _megabytes(pid: int, file: str, field: str) -> float:
    found = re.search(rf"^{field}:\s*(\d+) kB", _read(Path(f"/proc/{pid}/{file}")), re.MULTILINE)
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def cpu_clock_s(pid: int) -> float:
    """A process's CPU time to the nanosecond. The clock's number is that of `clock_getcpuclockid`."""
    return time.clock_gettime(~pid << 3 | 2)


def broker(bench: Bench, roomy: bool = True) -> Mosquitto:
    """With a queue as long as docs/deployment.md advises, or else with the default one."""
    try:
        program("mosquitto")
    except (pytest.skip.Exception, pytest.fail.Exception):
        raise Unavailable("needs Mosquitto") from None
    return Mosquitto(bench.folder(), ["allow_anonymous true", *["max_queued_messages 1000000"] * roomy])


@contextlib.contextmanager
def processor(
    bench: Bench, url: str, *flags: object, out: Path | None = None, command: str | Path = KINESTREAM
) -> Iterator[Measured]:
    """`kinestream run` with its defaults, once it is ready. `command` may be that of another release."""
    _compile(bench.cache, bench.quick, command)
    with starting(bench, url, *flags, out=out, command=command) as running:
        yield running.ready()


def starting(
    bench: Bench, url: str, *flags: object, out: Path | None = None, command: str | Path = KINESTREAM
) -> Measured:
    """The same, without waiting for it."""
    out = out or bench.folder() / "out"
    return Measured(bench, command, "run", "--mqtt", url, "--out", out, "--json", *flags)


@functools.cache
def _compile(cache: Path, quick: bool, command: str | Path) -> None:
    """A short run first, so that none that counts spends time or memory on compiling modules."""
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), cache)
        with (
            broker(bench) as mosquitto,
            starting(bench, mosquitto.url, command=command) as running,
            Client(mosquitto.port) as client,
        ):
            running.ready()
            client.send([*(walkers := Walkers(2, quick)).first(10), *walkers.ends()])
            running.settle(0.1)
            running.stop()


@contextlib.contextmanager
def two_cores() -> Iterator[set[int]]:
    """Keeps this process, and those that it starts, on one core, and gives another for `pin`."""
    cores = os.sched_getaffinity(0)
    if len(cores) < 2:
        raise Unavailable("needs two cores")
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield {max(cores)}
    finally:
        os.sched_setaffinity(0, cores)


def pin(pid: int, core: set[int]) -> None:
    for thread in psutil.Process(pid).threads():
        os.sched_setaffinity(thread.id, core)
