"""A real two-leg walk, as two senders with faulty clocks and links would deliver it."""

import functools
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from replay import Chunk
from streamer.core.live_stage import IDLE
from streamer.runtime.lifetime import IDLE_S
from tests.support.items import columns, load, of, rows, run

NOW = 1_800_000_000.0
SIDES = ("left", "right")
SECONDS = 30


@dataclass(frozen=True)
class Sender:
    """Times are true seconds from the walk's start.

    Its clock reads `origin + t * (1 + drift)`, plus each of `steps` (when, by how much) that has passed. A
    counter starts again from `boot_s` at the end of a `reboot` (when, how long), and from 0 at `wraps_at`.
    Messages take `lag_s` and a jitter of this mean. Those of a `stall` (when, how long) come after it.
    """

    stamps: str = (
        "t0"  # or "t", "uptime", "none"; "lsl" fills in all but a message's last by the declared rate
    )
    origin: float = NOW
    drift: float = 0.0
    steps: tuple[tuple[float, float], ...] = ()
    reboot: tuple[float, float] | None = None
    boot_s: float = 0.3
    wraps_at: float = np.inf
    size: int = 10
    every: int = 1  # it takes one sample of so many
    declared_hz: float | None = 100.0
    lag_s: float = 0.005
    jitter_s: float = 0.002
    stall: tuple[float, float] | None = None
    slow: tuple[float, float, float] | None = None  # from, until, extra lag
    lost: tuple[float, float] | None = None  # from, until
    drop: float = 0.0  # the share of messages that are lost
    reorder: float = 0.0  # and of those that the next one overtakes

    def clock(self, t):
        stamps = self.origin + t * (1 + self.drift) + sum(by * (t >= at) for at, by in self.steps)
        if self.reboot:
            stamps = np.where(t >= self.reboot[0], self.boot_s + (t - sum(self.reboot)), stamps)
        return stamps % self.wraps_at if self.wraps_at < np.inf else stamps

    def chunks(self, leg, random):
        samples = leg.samples[:: self.every]
        times = np.arange(len(samples)) * self.every / leg.rate_hz
        missing = [span for span in (self.lost, self.reboot and (self.reboot[0], sum(self.reboot))) if span]
        arrival = -np.inf
        for first in range(0, len(samples), self.size):
            t = times[first : first + self.size]
            if any(t[-1] >= start and t[0] < end for start, end in missing) or (
                self.drop and random.random() < self.drop
            ):
                continue
            due = t[-1] + self.lag_s + random.exponential(self.jitter_s)
            if self.slow and self.slow[0] <= t[-1] < self.slow[1]:
                due += self.slow[2]
            if self.stall and self.stall[0] <= due < sum(self.stall):
                due = sum(self.stall) + (due - self.stall[0]) / 50
            arrival, stamps = max(arrival + 1e-5, due), self.clock(t)
            if self.stamps == "lsl":
                stamps = stamps[-1] - np.arange(len(t))[::-1] / self.declared_hz
            overtaken = bool(self.reorder) and t[0] > 1 and self.size <= 25 and random.random() < self.reorder
            yield Chunk(
                leg.stream,
                leg.channels,
                samples[first : first + self.size],
                float(stamps[0]) if self.stamps == "t0" else None,
                self.declared_hz,
                stamps if self.stamps in ("t", "uptime", "lsl") else None,
                NOW + arrival + overtaken * 1.5 * self.size * self.every / leg.rate_hz,
                self.stamps == "uptime",
            )


def uptime(origin, **changes):
    """An ESP32 with millis(): 50 Hz, a sample a message."""
    return Sender(**{"stamps": "uptime", "size": 1, "every": 2, "declared_hz": None} | changes, origin=origin)


@functools.cache
def walk(data, name="pp02_1Reg"):
    whole = rows(load(data / "gait_stroke" / f"{name}.csv.gz"), 3000, 3000 + 100 * SECONDS, t0=NOW)
    return tuple(columns(whole, side, f"{side}_shank") for side in SIDES)


def delivered(legs, senders, seed=0):
    """All chunks in the order of their arrival, with the marker that `run` sets when none come."""
    random = np.random.default_rng(seed)
    chunks = [
        chunk for leg, sender in zip(legs, senders, strict=False) for chunk in sender.chunks(leg, random)
    ]
    chunks.sort(key=lambda chunk: chunk.arrival)
    items = chunks[:1]
    for before, chunk in pairwise(chunks):
        items += [IDLE, chunk] if chunk.arrival - before.arrival > IDLE_S else [chunk]
    return items


def contacts(events):
    return sorted(of(events, "foot_contact"), key=lambda event: event.start)


@functools.cache
def clean(legs):
    return contacts(run(delivered(legs, [Sender(), Sender()]), "analysis=gait"))


def marked(events):
    return [event for event in contacts(events) if event.data["clock_doubt_s"]]


def step_error_s(events, legs):
    """How far a side's mean step time is off the clean walk's, among the contacts that are not marked."""

    def steps(found, side):
        claimed = [e.data for e in found if e.data["side"] == side and not e.data["clock_doubt_s"]]
        return [data["step_time_s"] for data in claimed if data["step_time_s"]]

    ours = {side: steps(contacts(events), side) for side in SIDES}
    return max(
        (abs(np.mean(ours[s]) - np.mean(steps(clean(legs), s))) for s in SIDES if ours[s]), default=0.0
    )


def on_time(events, legs, within_s=0.04):
    """The share of the clean walk's contacts that were found when they happened."""
    found = contacts(events)
    return np.mean(
        [
            any(e.data["side"] == true.data["side"] and abs(e.start - true.start) < within_s for e in found)
            for true in clean(legs)
        ]
    )


def notices(events):
    """The states of the sensor events, and the reasons of the gaps, that have a message."""
    said = [e.data for e in events if e.type in ("sensor", "gap") and "message" in e.data]
    return [data.get("state") or data["reason"] for data in said]
