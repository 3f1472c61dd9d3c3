"""Steps, stride lengths, stairs and turns against the references of the patients' recordings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from algorithms.dsp.orientation import gyroscope_bias, track_vertical
from algorithms.sensors.channels import SIDES
from benchmarks.validate import match, pick
from benchmarks.validate._gait_data import Trial, load, read_rows
from benchmarks.validate._gait_score import gait_events
from streamer.core.events import Event

TERRAINS = ("stairs_up", "stairs_down", "level")
_LANDS_FROM, _LATE_S = 0.45, 0.1  # a labelled step runs from heel-off to foot-flat
_NEAR_S = 0.2


@dataclass(frozen=True, eq=False)
class Person:
    """A row of a folder's `index.csv`, and the files that it names."""

    folder: Path
    facts: dict[str, str]

    @property
    def name(self) -> str:
        return self.facts["recording"]

    @property
    def who(self) -> tuple[str, str]:
        """The same for all of one subject's recordings in a folder."""
        return self.folder.name, self.facts["subject"]

    @property
    def trial(self) -> Trial:
        return load(self.folder / f"{self.name}.csv.gz")

    def rows(self, kind: str) -> list[dict[str, str]]:
        path = self.folder / f"{self.name}.{kind}.csv"
        return read_rows(path) if path.exists() else []

    @property
    def labels(self) -> list[tuple[str, float, float]]:
        return [(row["phase"], float(row["start_s"]), float(row["end_s"])) for row in self.rows("labels")]


@cache
def people(folder: Path) -> tuple[Person, ...]:
    return tuple(Person(folder, row) for row in read_rows(folder / "index.csv"))


def count_people(group: Iterable[Person]) -> int:
    return len({person.who for person in group})


@cache
def events_of(person: Person, sensors: str) -> list[Event]:
    """Gait from the sensors whose names hold this word; none if there are no such sensors."""
    trial = person.trial.only(sensors)
    return gait_events(trial) if trial.sensors else []


def contacts_of(person: Person, sensors: str, status: str = "final") -> list[Event]:
    return pick(events_of(person, sensors), "foot_contact", status)


def step_f1(group: Iterable[Person], sensors: str = "foot", status: str = "final") -> float:
    """A contact counts late in its foot's labelled step. Contacts before or after all steps are left out."""
    hits = total = 0
    for person in group:
        sides = [side for side in SIDES if sensors in f"{side}_foot"]
        steps = [step for step in person.labels if step[0].removesuffix("_step") in sides]
        first, last = min(step[1] for step in steps), max(step[2] for step in steps) + _LATE_S
        unused = [e for e in contacts_of(person, sensors, status) if first < e.start < last]
        total += len(steps) + len(unused)
        for phase, start, end in steps:
            since = start + _LANDS_FROM * (end - start)
            own = [
                e for e in unused if phase == f"{e.data['side']}_step" and since <= e.start <= end + _LATE_S
            ]
            if own:
                unused.remove(own[0])
                hits += 1
    return 2 * hits / total


def length_errors(group: Iterable[Person], sensors: str) -> tuple[list[float], int]:
    """The errors of the strides that were given a length, and how many strides the markers measured."""
    errors, wanted = [], 0
    for person in group:
        for side in SIDES if person.trial.only(sensors).sensors else ():
            theirs = [
                row for row in person.rows("contacts") if row["side"] == side and row["stride_length_m"]
            ]
            ours = [
                e
                for e in contacts_of(person, sensors)
                if e.data["side"] == side and e.data["stride_length_m"]
            ]
            wanted += len(theirs)
            for i, j in match([e.start for e in ours], [float(row["time_s"]) for row in theirs], _NEAR_S):
                errors.append(ours[i].data["stride_length_m"] - float(theirs[j]["stride_length_m"]))
    return errors, wanted


def stopwatch_error(person: Person) -> float:
    """The median speed of the full strides less the stopwatch's, which timed the middle of each walk."""
    strides = [e.data for e in contacts_of(person, "foot") if e.data["speed_m_s"]]
    lengths, speeds = (np.array([d[name] for d in strides]) for name in ("stride_length_m", "speed_m_s"))
    full = lengths > 0.8 * np.percentile(lengths, 75)
    return float(np.median(speeds[full])) - float(person.facts["stopwatch_m_s"])


def distance_share(person: Person) -> float:
    """The distance of all bouts as a share of the course, there and back; NaN if any bout has none."""
    distances = [bout.data["distance_m"] or math.nan for bout in pick(events_of(person, "foot"), "gait_bout")]
    return sum(distances) / (2 * float(person.facts["walked_m"]))


def terrains_called(group: Iterable[Person], terrain: str) -> list[bool]:
    """For each stride that lies wholly on this terrain, whether it was called so."""
    return [
        event.data["terrain"] == terrain
        for person in group
        for phase, start, end in person.labels
        if (phase if phase in TERRAINS else "level") == terrain
        for event in contacts_of(person, "shank")
        if event.data["stride_time_s"] and start <= event.start <= end - event.data["stride_time_s"]
    ]


def share_in_bouts(group: Sequence[Person], sensors: str) -> float:
    bouts = [bout for person in group for bout in pick(events_of(person, sensors), "gait_bout")]
    return sum(bout.end - bout.start for bout in bouts) / sum(len(p.trial) / p.trial.rate_hz for p in group)


def contacts_per_turn(group: Iterable[Person]) -> tuple[float, float]:
    """One shank's contacts per full turn on the spot, to the left and to the right, outside freezing."""
    contacts, turns = np.zeros(2), np.zeros(2)
    for person in group:
        gyr, acc = person.trial.signal("shank_gyr"), person.trial.signal("shank_acc")
        unbiased = gyr.values - gyroscope_bias(gyr.values, gyr.rate_hz)
        yaw = (unbiased * track_vertical(acc.values, unbiased, gyr.rate_hz)).sum(axis=1)
        yaw = np.convolve(yaw, np.ones(size := round(gyr.rate_hz)) / size, "same")
        landed = np.isin(np.arange(len(gyr)), [gyr.index(e.start) for e in contacts_of(person, "shank")])
        for phase, start, end in person.labels:
            rows = (gyr.times >= start) & (gyr.times < end) & (phase == "turning")
            for i, way in enumerate((rows & (yaw > 0), rows & (yaw < 0))):
                contacts[i] += landed[way].sum()
                turns[i] += np.abs(yaw[way]).sum() / gyr.rate_hz / (2 * math.pi)
    left, right = contacts / turns
    return float(left), float(right)
