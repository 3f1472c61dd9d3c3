"""Contacts against a reference."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from algorithms.sensors.channels import SIDES
from benchmarks.validate import events, f1, match, pick
from benchmarks.validate._gait_data import Trial, read_rows
from replay import open_recording
from streamer.core.events import Event

TOLERANCE_S = 0.15
PARITY_METRICS = ("step_time_s", "com_excursion_m", "shank_impact_m_s2")


@dataclass
class Score:
    """Sums over trials. Each trial's first two and last reference contacts are left out."""

    found: int = 0
    reference: int = 0
    errors: list[float] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)
    reference_offs: int = 0
    off_errors: list[float] = field(default_factory=list)

    def add(self, contacts: Sequence[Event], trial: Trial, trim: bool = True) -> None:
        reference = trial.reference[2:-1] if trim else trial.reference
        first, last = reference[0].time - TOLERANCE_S, reference[-1].time + TOLERANCE_S
        for side in SIDES:
            ours = [e for e in contacts if e.data["side"] == side and first <= e.start <= last]
            theirs = [contact for contact in reference if contact.side == side]
            self.found += len(ours)
            self.reference += len(theirs)
            self.reference_offs += sum(math.isfinite(contact.foot_off) for contact in theirs)
            for i, j in match([e.start for e in ours], [contact.time for contact in theirs], TOLERANCE_S):
                event = ours[i]
                self.errors.append(event.start - theirs[j].time)
                self.delays.append(event.decided_at - event.start)
                off_error = event.start + (event.data.get("stance_time_s") or math.nan) - theirs[j].foot_off
                if abs(off_error) <= TOLERANCE_S:
                    self.off_errors.append(off_error)

    @property
    def f1(self) -> float:
        return f1(len(self.errors), self.found, self.reference)

    @property
    def error_ms(self) -> float:
        return _mean_ms(self.errors)

    @property
    def delay_ms(self) -> float:
        return 1000 * float(np.median(self.delays)) if self.delays else math.nan

    @property
    def offs_found(self) -> float:
        return len(self.off_errors) / self.reference_offs if self.reference_offs else math.nan

    @property
    def off_error_ms(self) -> float:
        return _mean_ms(self.off_errors)


def _mean_ms(errors: Sequence[float]) -> float:
    return 1000 * float(np.abs(errors).mean()) if errors else math.nan


def gait_events(trial: Trial, *overrides: str) -> list[Event]:
    return events(trial.recording(), "analysis=gait", *overrides)


def score(trials: Iterable[Trial], *overrides: str, trim: bool = True) -> tuple[Score, Score]:
    """The final and the provisional contacts' scores."""
    final, provisional = Score(), Score()
    for trial in trials:
        found = gait_events(trial, *overrides)
        final.add(pick(found, "foot_contact"), trial, trim)
        provisional.add(pick(found, "foot_contact", "provisional"), trial, trim)
    return final, provisional


def alternation(contacts: Sequence[Event]) -> float:
    """The share of successive contacts that are on different sides."""
    return float(np.mean([a.data["side"] != b.data["side"] for a, b in pairwise(contacts)]))


def parity(path: Path) -> tuple[int, int, float]:
    """Against the authors' program: its contacts, those in only one of the two, the worst metric's error."""
    stream = open_recording(path).streams[0]
    found = pick(events(path, "analysis=gait", "windows.mode=whole", "gait.method=sensorrun"), "foot_contact")
    ours = {(round((e.start - stream.start) * stream.rate_hz), e.data["side"]): e.data for e in found}
    theirs = {(int(row["sample"]), row["side"]): row for row in read_rows(path.with_suffix(".expected.csv"))}
    worst = 0.0
    for key in ours.keys() & theirs.keys():
        for name in PARITY_METRICS:
            value, expected = ours[key][name], theirs[key][name]
            if value is not None and expected:
                worst = max(worst, abs(value / float(expected) - 1))
            elif value is not None or expected:
                worst = math.inf
    return len(theirs), len(ours.keys() ^ theirs.keys()), worst
