"""Chair stands, stoops, and tests with a sensor at the hip: the TUG analysis on what old people do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import msgspec
import numpy as np

import replay
from benchmarks.validate import events, pick, table
from benchmarks.validate._patient_score import Person, count_people, people
from replay.items import Chunk, Item
from streamer.core.events import Event

TITLE = "Chairs, stoops and sensors at the hip"

_SET_ASIDE = ("SE03", "SE09", "SE15")
_SLACK_S = 0.3


@cache
def found_at(person: Person, place: str) -> list[Event]:
    """The events from the sensor at one place; none if there is no such sensor."""
    trial = person.trial.only(place)
    return events(trial.recording(), "analysis=tug") if trial.sensors else []


@cache
def found_as(person: Person, place: str) -> list[Event]:
    """The events from a `lumbar` sensor that is called something else. Its holes stay holes."""
    recording = replay.open_recording(person.folder / f"{person.name}.csv.gz")

    def renamed(channels: Sequence[str]) -> tuple[str, ...]:
        return tuple(name.replace("lumbar", place) for name in channels)

    def read(chunk_s: float) -> Iterator[Item]:
        for item in recording.items(chunk_s):
            yield (
                msgspec.structs.replace(item, channels=renamed(item.channels))
                if isinstance(item, Chunk)
                else item
            )

    streams = tuple(replace(stream, channels=renamed(stream.channels)) for stream in recording.streams)
    return events(replay.Recording(person.name, streams, (), read), "analysis=tug")


def transfers(found: Sequence[Event], status: str = "final") -> list[Event]:
    return [e for e in pick(found, "activity", status) if e.data["kind"] in ("stand_up", "sit_down")]


def kinds(found: Sequence[Event]) -> list[str]:
    return [event.data["kind"] for event in transfers(found)]


def tests_of(person: Person, place: str) -> list[Event | None]:
    """For each whole labelled test, the one event that covers more than half of it, if there is one."""
    found = pick(found_as(person, place), "tug")
    covering = (
        [e for e in found if min(e.end, end) - max(e.start, start) > (end - start) / 2]
        for kind, start, end in person.labels
        if kind == "tug"
    )
    return [tests[0] if len(tests) == 1 else None for tests in covering]


def _chair_row(place: str, everyone: Sequence[Person]) -> tuple[object, ...]:
    group = [person for person in everyone if found_at(person, place)]
    wrong, lags, seen = np.zeros(2, dtype=int), [], 0
    for person in group:
        found = found_at(person, place)
        final = max((e.data["count"] for e in pick(found, "chair_stands")), default=0)
        live = max((e.data["count"] for e in transfers(found, "provisional")), default=0)
        wrong += np.abs(np.array([final, live]) - int(person.facts["stands"]))
        rises = [e for e in transfers(found) if e.data["kind"] == "stand_up"]
        for _, off_seat, _ in person.labels:
            seen += 1
            lags += [off_seat - e.start for e in rises if e.start - _SLACK_S <= off_seat <= e.end + _SLACK_S][
                :1
            ]
    total = sum(int(person.facts["stands"]) for person in group)
    timing = f"{np.mean(lags):+.2f} ± {np.std(lags, ddof=1):.2f} s"
    return place, count_people(group), total, *wrong.tolist(), f"{len(lags)} of {seen}", timing


def _old_row(label: str, group: Sequence[Person]) -> tuple[object, ...]:
    def share(word: str, right: bool) -> str:
        trials = [kinds(found_at(p, "lumbar")) for p in group if word in p.facts["task"]]
        return f"{sum(t == ['sit_down', 'stand_up'] if right else bool(t) for t in trials)} of {len(trials)}"

    false = sum(len(pick(found_at(p, "lumbar"), kind)) for p in group for kind in ("tug", "chair_stands"))
    return (
        label,
        count_people(group),
        share("chair", True),
        share("stoop", False),
        share("squat", False),
        false,
    )


def _hip_row(label: str, group: Sequence[Person]) -> tuple[object, ...]:
    back, thigh = ([test for p in group for test in tests_of(p, place)] for place in ("lumbar", "thigh"))
    apart = [abs(a.data["total_s"] - b.data["total_s"]) for a, b in zip(back, thigh, strict=True) if a and b]
    doubts = sum(bool(test and test.data["doubts"]) for test in back)
    found = (f"{sum(map(bool, tests))} of {len(tests)}" for tests in (back, thigh))
    return label, count_people(group), *found, doubts, f"{max(apart):.2f} s"


def report(data: Path) -> str:
    stands = [*people(data / "chair_stands"), *people(data / "chair_stands_back")]
    old = people(data / "sit_old")
    chairs = table(
        [
            "Sensor",
            "People",
            "Rises",
            "Miscounted",
            "Miscounted live",
            "Hold the seat-off",
            "Seat-off after start",
        ],
        [_chair_row(place, stands) for place in ("lumbar", "trunk", "thigh")],
    )
    groups = {
        "**All**": old,
        "– tuned on": [person for person in old if person.facts["subject"] not in _SET_ASIDE],
        "– set aside": [person for person in old if person.facts["subject"] in _SET_ASIDE],
    }
    stoops = table(
        ["", "People", "Chair trials right", "Stoops with a transfer", "Squats with one", "False tests"],
        [_old_row(label, group) for label, group in groups.items()],
    )
    sets = {"Phone at the hip": "tug_old_phone", "Sensor on the belt": "tug_old_hip"}
    hips = table(
        [
            "",
            "People",
            "Found as `lumbar`",
            "Found as `thigh`",
            "With doubts",
            "Total times differ by at most",
        ],
        [_hip_row(label, people(data / folder)) for label, folder in sets.items()],
    )
    return f"""\
All with `--analysis tug` and default windows.

**Chair stands.** Five-times and 30-second tests with a force plate in the seat (eurobench/pi_bench), and
30-second tests with a phone on the back and a mat on the seat (dariosalvi78/Malisa-Dataset). These few people
were all looked at in tuning, and they are brisk: slow series were checked only by stretching these, and on
the simulator. The last two columns are of the force plate's rises, with {_SLACK_S:g} s of slack.

{chairs}

**Chairs and stoops.** People of 60 to 75 with a sensor at the belt (Sucerquia et al., SisFall). A chair trial
is right if it gives one `sit_down` and then one `stand_up`. The limit between a stoop and a transfer was set
without the people *set aside*; three of their chair trials failed at first, and led to further rules. A squat
cannot be told from sitting. No stoop was recorded with a sensor on the trunk or a thigh.

{stoops}

**Tests at the hip.** Old people's tests (txst-cs-smartfall/SmartFallMM-Dataset), analysed under either name.
The phones' spans are model-labelled, and the others are the authors' cuts, so they show whether a test is
found and not how exact it is. Tests with a hole in their samples are left out. All were looked at in tuning.

{hips}
"""
