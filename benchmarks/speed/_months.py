"""Output folders of months, made of one analysed day that is repeated on later dates."""

import json
import re
import shutil
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import h5py
import msgspec
import numpy as np

from benchmarks.speed import Bench
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor
from replay.export import write_recording
from replay.items import Chunk
from replay.recording import Recording
from replay.simulator import Walk, simulate, simulate_days
from streamer.storage.folder import Folder
from tests.support.command import KINESTREAM

SUBJECT, RATE_HZ, EXTRA_WALK_S = "anna", 25, 2400
_ZONE, _FIRST = "Europe/Rome", date(2025, 4, 1)  # no change of the clocks follows for half a year
_FLAGS = ("--height", 1.75, "--set", f"day.timezone={_ZONE}")
_DAY_S = 86_400
_UNIX_TIME = rb"(?<=[:,\[ ])17\d{8}(?=\D)"
_ID_END = rb'(?<="[0-9a-f]{17})[0-9a-f]{3}(?=")'  # its end, so that ids stay as scattered as real ones
_DATE = rb'(?<="date":")[\d-]{10}'
_MOVING = re.compile(b"(%b)|(%b)|(%b)" % (_UNIX_TIME, _ID_END, _DATE))


def active_day(quick: bool) -> Recording:
    """A simulated day with a long walk in the evening, and the first minute of the next, which ends it."""
    day = simulate_days(1, start=str(_FIRST), timezone=_ZONE, rate_hz=RATE_HZ, subject=SUBJECT).recording
    walk = simulate([Walk(60 if quick else EXTRA_WALK_S)], sensors=["lumbar"], rate_hz=RATE_HZ).recording
    samples, steps = (
        np.concatenate([item.samples for item in each.items(60) if isinstance(item, Chunk)])
        for each in (day, walk)
    )
    samples = samples[: 2 * 3600 * RATE_HZ] if quick else samples
    samples[-len(steps) :] = steps
    (stream,), minute = day.streams, samples[: 60 * RATE_HZ]
    runs = (day.start, samples), (day.start + _DAY_S - 600, minute)

    def read(chunk_s: float) -> Iterator[Chunk]:
        rows = round(chunk_s * RATE_HZ)
        for t0, run in runs:
            for at in range(0, len(run), rows):
                yield Chunk(stream.name, stream.channels, run[at : at + rows], t0 + at / RATE_HZ, RATE_HZ)

    night = day.start + (len(samples) - 1) / RATE_HZ, runs[1][0]
    end = night[1] + (len(minute) - 1) / RATE_HZ
    whole = replace(stream, end=end, samples=len(samples) + len(minute), gaps=(night,))
    return Recording(SUBJECT, (whole,), (), read)


def analysed(bench: Bench, day: Recording) -> Path:
    """The folder that `analyze --out` makes of it."""
    file, out = bench.folder() / f"{SUBJECT}.h5", bench.folder() / "out"
    write_recording(day, file)
    with Measured(bench, KINESTREAM, "analyze", file, "--out", out, "--json", *_FLAGS) as command:
        command.wait()
    file.unlink()
    return out


def received(bench: Bench, day: Recording) -> Path:
    """The folder that `run` makes of it, sent in messages of a second."""
    out, topic = bench.folder() / "out", f"kinestream/{SUBJECT}/samples/imu".encode()
    head = {"rate_hz": RATE_HZ, "channels": day.channels}
    payloads = [
        msgspec.json.encode({"t0": chunk.t0, **head, "samples": chunk.samples.round(5).tolist()})
        for chunk in day.items(1.0)
        if isinstance(chunk, Chunk)
    ]
    # Stamps that leap by a night between two messages would be a fault of the clock. A restart explains it.
    with broker(bench) as mosquitto:
        for some in (payloads[:-60], payloads[-60:]):
            with processor(bench, mosquitto.url, *_FLAGS, out=out) as running:
                with Client(mosquitto.port) as client:
                    client.send((topic, payload) for payload in some)
                running.settle()
                running.stop()
    return out


class Months:
    """A folder that grows by copies of one day's folder. They share its samples, to spare the disk."""

    def __init__(self, bench: Bench, one_day: Path) -> None:
        self.path, self.days = bench.folder(), 0
        self._one_day, self._folder = Folder(one_day), Folder(self.path)
        self._recordings: list[list[Path]] = []  # by day
        shutil.copy(one_day / "kinestream.json", self.path)

    def grow(self, days: int, kept_days: int) -> None:
        """Add days until there are so many. Only the newest `kept_days` keep their recordings."""
        events = self._one_day.events.read_bytes()
        with self._folder.events.open("ab") as file:
            for day in range(self.days, days):
                file.write(_moved(events, day))
                self._recordings.append(
                    [self._copy(*each, day) for each in enumerate(self._one_day.recordings())]
                )
        self.days = days
        for paths in self._recordings[: days - kept_days]:
            for path in paths:
                path.unlink(missing_ok=True)

    def _copy(self, number: int, source: Path, day: int) -> Path:
        by_s = day * _DAY_S
        with h5py.File(source, "r") as old:
            path = self._folder.recording(SUBJECT, old["streams/0/time"][0] + by_s, number)
            path.parent.mkdir(parents=True, exist_ok=True)
            with h5py.File(path, "w") as new:
                new.attrs.update(old.attrs)
                log, markers = old["log"][:], old["markers"][:]
                for times in (log["t0"], log["arrival"], markers["t"]):
                    times += by_s
                new["log"], new["markers"] = log, markers
                new["settings"], new["carry"] = old["settings"][()], _moved(old["carry"][()], day)
                for name, stream in old["streams"].items():
                    copy = new.create_group(f"streams/{name}")
                    copy.attrs.update(
                        {k: v + by_s if k in ("start", "end") else v for k, v in stream.attrs.items()}
                    )
                    copy["time"] = stream["time"][:] + by_s
                    for shared in ("samples", "channels"):
                        copy[shared] = h5py.ExternalLink(str(source), f"streams/{name}/{shared}")
        return path


def _moved(text: bytes, days: int) -> bytes:
    """JSON with its times and dates so many days later, and with ids of its own."""

    def later(found: re.Match[bytes]) -> bytes:
        if found[1]:
            return b"%d" % (int(found[1]) + days * _DAY_S)
        if found[2]:
            return b"%03x" % ((int(found[2], 16) + days) % 4096)
        return str(date.fromisoformat(found[3].decode()) + timedelta(days)).encode()

    return _MOVING.sub(later, text)


def final_steps(folder: Path) -> int:
    with Folder(folder).events.open("rb") as lines:
        return sum((e["type"], e["status"]) == ("foot_contact", "final") for e in map(json.loads, lines))
