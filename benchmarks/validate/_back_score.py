"""Gait from the lower back against its references, by the same rules for every program."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from benchmarks.validate import f1, match, pick
from benchmarks.validate._patient_score import Person
from streamer.core.events import Event

TOLERANCE_S = 0.25
_ROUNDING_S = 1e-9  # times on one grid of samples can differ by exactly the tolerance
_TICK_S = 0.1

Span = tuple[float, float]


class Stride(NamedTuple):
    start: float
    end: float
    cadence: float  # steps a minute
    speed_m_s: float  # NaN if unknown


@dataclass(frozen=True)
class Gait:
    """What a program or a reference says of one recording. A reference's `strides` are its bouts' means."""

    times: Sequence[float] = ()
    sides: Sequence[str] = ()
    strides: Sequence[Stride] = ()
    bouts: Sequence[Span] = ()


@dataclass(frozen=True)
class Truth:
    """A reference, and the spans of which it says nothing. One without contacts only knows bouts."""

    gait: Gait
    recorded: Span
    unknown: Sequence[Span] = ()


def gait_of(events: Sequence[Event], status: str = "final") -> Gait:
    contacts = pick(events, "foot_contact", status)
    strides = [
        Stride(e.start, e.start + time_s, 120 / time_s, e.data["speed_m_s"] or math.nan)
        for e in contacts
        if (time_s := e.data.get("stride_time_s"))
    ]
    bouts = [(bout.start, bout.end) for bout in pick(events, "gait_bout")]
    return Gait([e.start for e in contacts], [e.data["side"] for e in contacts], strides, bouts)


def truth_of(person: Person) -> Truth:
    trial, bouts = person.trial, person.rows("bouts")
    means = [
        Stride(*_span(row), float(row["cadence"]), float(row["speed_m_s"] or math.nan))
        for row in bouts
        if row["cadence"]
    ]
    times, sides = [c.time for c in trial.reference], [c.side for c in trial.reference]
    return Truth(
        Gait(times, sides, means, [_span(row) for row in bouts]),
        (trial.t0, trial.t0 + (len(trial) - 1) / trial.rate_hz),
        [_span(row) for row in person.rows("ignore")],
    )


def _span(row: dict[str, str]) -> Span:
    return float(row["start_s"]), float(row["end_s"])


def within(times: Sequence[float] | Floats, spans: Iterable[Span]) -> np.ndarray:
    """For each time, whether one of the spans holds it."""
    at = np.asarray(times, float)
    held = np.zeros(len(at), bool)
    for start, end in spans:
        held |= (start <= at) & (at <= end)
    return held


def mean(values: Sequence[float] | Floats) -> float:
    return float(np.mean(values)) if len(values) else math.nan


@dataclass
class BackScore:
    """Counts and errors of one recording or, added with `+`, of many.

    `cadences` and `speeds` hold (found, reference) for each reference bout with such a mean, with NaN
    where the program gave none.
    """

    found: int = 0
    reference: int = 0
    errors_s: list[float] = field(default_factory=list)
    right_sides: int = 0
    ticks_found: int = 0
    ticks_reference: int = 0
    ticks_shared: int = 0
    cadences: list[tuple[float, float]] = field(default_factory=list)
    speeds: list[tuple[float, float]] = field(default_factory=list)

    def __add__(self, other: "BackScore") -> "BackScore":
        return BackScore(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def f1(self) -> float:
        return f1(len(self.errors_s), self.found, self.reference)

    @property
    def error_ms(self) -> float:
        return 1000 * mean(np.abs(self.errors_s))

    @property
    def side(self) -> float:
        return self.right_sides / len(self.errors_s) if self.errors_s else math.nan

    @property
    def bout_f1(self) -> float:
        return f1(self.ticks_shared, self.ticks_found, self.ticks_reference)

    @property
    def cadence_error(self) -> float:
        return mean(np.abs(_differences(self.cadences)))

    @property
    def speed_error(self) -> float:
        return mean(np.abs(_differences(self.speeds)))

    @property
    def speed_bias(self) -> float:
        return mean(_differences(self.speeds))

    @property
    def with_speed(self) -> float:
        return mean([math.isfinite(found) for found, _ in self.speeds])


def _differences(pairs: Iterable[tuple[float, float]]) -> list[float]:
    return [found - reference for found, reference in pairs if math.isfinite(found)]


def compare(found: Gait, truth: Truth) -> BackScore:
    score, reference = BackScore(), truth.gait
    if reference.times:
        pairs = match(found.times, reference.times, TOLERANCE_S + _ROUNDING_S)
        judged = ~within(found.times, truth.unknown)
        judged[[i for i, _ in pairs]] = True
        score.found, score.reference = int(judged.sum()), len(reference.times)
        score.errors_s = [found.times[i] - reference.times[j] for i, j in pairs]
        score.right_sides = sum(found.sides[i] == reference.sides[j] for i, j in pairs)

    ticks = np.arange(*truth.recorded, _TICK_S)
    ticks = ticks[~within(ticks, truth.unknown)]
    ours, theirs = within(ticks, found.bouts), within(ticks, reference.bouts)
    score.ticks_found, score.ticks_reference = int(ours.sum()), int(theirs.sum())
    score.ticks_shared = int((ours & theirs).sum())

    unjudged = within([stride.start for stride in found.strides], truth.unknown)
    strides = [stride for stride, skip in zip(found.strides, unjudged, strict=True) if not skip]
    for bout in reference.strides:
        own = [s for s in strides if bout.start - TOLERANCE_S <= s.start and s.end <= bout.end + TOLERANCE_S]
        score.cadences.append((mean([s.cadence for s in own if math.isfinite(s.cadence)]), bout.cadence))
        if math.isfinite(bout.speed_m_s):
            speeds = [s.speed_m_s for s in own if math.isfinite(s.speed_m_s)]
            score.speeds.append((mean(speeds), bout.speed_m_s))
    return score
