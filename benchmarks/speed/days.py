"""A gateway over simulated days: its totals after kills, and its memory over a month."""

import dataclasses
import itertools
import statistics
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import msgspec

from benchmarks.speed import Bench, section, verdict
from benchmarks.speed._client import Client
from benchmarks.speed._processes import Measured, broker, processor
from benchmarks.validate import table
from replay import Chunk, Recording
from replay.simulator import simulate_days
from replay.timing.zones import midnight, zone
from streamer import analyze, load_settings
from streamer.transports.mqtt.payloads import encode

TITLE = "Days"
_ZONE = "Europe/Rome"
_SUMMER_TIME_BEGINS = date(2026, 3, 29)
_SETTINGS = (f"day.timezone={_ZONE}", "person.height_m=1.75", "storage.keep_gb=0.05")
_FLAGS = [word for setting in _SETTINGS for word in ("--set", setting)]
_CHUNK_S, _CHUNKS_AT_ONCE = 10.0, 180
_KILLS, _PERIODS = 8, 6
_MOST_GROWTH = 1.05
_SUMS = ("walking_s", "distance_m")
_FIGURES = ("recorded_s", "worn_s", "steps", "walking_s", "distance_m", "stand_ups", "turns")


def _send(client: Client, running: Measured, chunks: Iterable[Chunk]) -> Iterator[float]:
    """In steps, each when the last is done, so that no backlog counts. Gives the memory before each."""
    remaining = iter(chunks)
    while some := list(itertools.islice(remaining, _CHUNKS_AT_ONCE)):
        running.settle(0.04)
        yield running.memory_mb()
        client.send((topic.encode(), payload) for topic, payload in (encode("p", chunk) for chunk in some))


def _totals(events: Iterable[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {event["data"]["date"]: event["data"] for event in events if event["type"] == "day"}


def _agree(key: str, ours: Any, theirs: Any) -> bool:
    """A renewed recording moves the edges of the next window, and so the last digits of its lengths."""
    return ours == theirs or (key in _SUMS and ours and theirs and abs(ours - theirs) < 0.11)


def _across_midnight(bench: Bench) -> tuple[Recording, list[Chunk], float]:
    """Three days, moved so that the first one's longest walk spans the midnight before summer time."""
    simulation = simulate_days(bench.size(3, 1), subject="p")
    recording, night = simulation.recording, midnight(_SUMMER_TIME_BEGINS, zone(_ZONE))
    walks = [a for a in simulation.truth.activities if a.kind == "walk" and a.start < recording.start + 86400]
    longest = max(walks, key=lambda walk: walk.end - walk.start)
    by_s = round(night - (longest.start + longest.end) / 2)
    moved = (msgspec.structs.replace(chunk, t0=chunk.t0 + by_s) for chunk in recording.items(_CHUNK_S))
    reach_s = bench.size(4 * 86400, 1900)
    chunks = [chunk for chunk in moved if abs(chunk.t0 - night) < reach_s]
    return dataclasses.replace(recording, _read=lambda _: iter(chunks)), chunks, night


def _with_kills(bench: Bench) -> tuple[str, str]:
    recording, chunks, night = _across_midnight(bench)
    expected = _totals(map(msgspec.structs.asdict, analyze(recording, load_settings(overrides=_SETTINGS))))
    at_night = [sum(chunk.t0 < t for chunk in chunks) for t in (night + 5, night + 7200)]
    evenly = range(0, len(chunks), len(chunks) // bench.size(_KILLS - 1, 1) + 1)
    edges, out = sorted({*evenly, *at_night, len(chunks)}), bench.folder() / "out"
    with broker(bench) as mosquitto, Client(mosquitto.port) as client:
        for first, stop in itertools.pairwise(edges):
            with processor(bench, mosquitto.url, *_FLAGS, out=out) as running:  # killed as it works
                list(_send(client, running, chunks[first:stop]))
                if stop == len(chunks):
                    running.settle()
                    running.stop()
    found = _totals(map(msgspec.json.decode, (out / "events.jsonl").read_bytes().splitlines()))
    rows = []
    for name in sorted({*expected, *found}):
        ours, theirs = found.get(name, {}), expected.get(name, {})
        same = all(
            _agree(key, ours.get(key), theirs.get(key)) for key in (*_FIGURES, "steps_by_hour", "complete")
        )
        cells = (" / ".join(dict.fromkeys(str(day.get(key)) for day in (ours, theirs))) for key in _FIGURES)
        rows.append([name, *cells, verdict("the same", same)])
    off = max(
        abs(found[name]["mobility"][key] - value)
        for name in expected.keys() & found.keys()
        for key, value in (expected[name]["mobility"] or {}).items()
        if value
    )
    summary = f"That was with {len(edges) - 2} kills. No Mobilise-D measure differs by more than {off:.1g}."
    return table(["Date", *(f"`{key}`" for key in _FIGURES), "As `analyze`"], rows), summary


def _a_month(bench: Bench, days: int) -> tuple[str, str]:
    recording = simulate_days(days, timezone=_ZONE).recording
    chunks = itertools.islice(recording.items(_CHUNK_S), bench.size(None, _PERIODS * _CHUNKS_AT_ONCE))
    with (
        broker(bench) as mosquitto,
        processor(bench, mosquitto.url, *_FLAGS) as running,
        Client(mosquitto.port) as client,
    ):
        resident = list(_send(client, running, chunks))
        running.settle()
        dates = len(_totals(running.stop().events()))
    if dates < 0.8 * days:  # one day in seven has no samples
        raise RuntimeError(f"only {dates} of {days} days got totals:\n{running.log[-3000:]}")
    edges = [round(period * len(resident) / _PERIODS) for period in range(_PERIODS + 1)]
    medians = [statistics.median(resident[first:stop]) for first, stop in itertools.pairwise(edges)]
    growth = medians[-1] / medians[1]  # the totals of three days are kept, so the first period still fills
    header = ["Until about day", *(f"{days * (period + 1) / _PERIODS:.2g}" for period in range(_PERIODS))]
    return table(header, [["Median", *(f"{size:.0f} MB" for size in medians)]]), (
        f"The last median is {growth:.2f} times the second "
        f"({verdict(f'at most {_MOST_GROWTH}', growth <= _MOST_GROWTH)}). "
        f"The peak is {running.peak_mb():.0f} MB."
    )


def report(bench: Bench) -> str:
    days = bench.size(30, 1)
    return section(
        "One simulated old person with a sensor on the lower back, sent through Mosquitto to "
        "`kinestream run` in messages of 10 s. Recordings are renewed every hour, and retention deletes all "
        "but 50 MB of them.",
        "Three days, moved in time so that a long walk spans the midnight before summer time begins in Rome. "
        "The processor is killed in that walk, as the clocks change, and at even intervals. Where its totals "
        "differ from those of `analyze` on the same samples, both are given. "
        "Counts must be equal, and sums within a tenth.",
        *_with_kills(bench),
        f"Resident memory over {days} days:",
        *_a_month(bench, days),
    )
