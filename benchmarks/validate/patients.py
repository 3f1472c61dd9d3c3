"""Gait in patients; stride length, speed, stairs and turns."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from textwrap import fill

import numpy as np

from benchmarks.validate import table
from benchmarks.validate._patient_score import (
    TERRAINS,
    Person,
    contacts_per_turn,
    count_people,
    distance_share,
    length_errors,
    people,
    share_in_bouts,
    step_f1,
    stopwatch_error,
    terrains_called,
)

TITLE = "Gait in patients, stride length and stairs"
_WIDTH = 110
_POOR_F1, _FAR_OFF_M = 0.9, 0.25
_SET_ASIDE: dict[str, Callable[[Person], bool]] = {
    "feet_clinic": lambda person: int(person.facts["subject"]) % 9 == 0,
    "feet_als": lambda person: person.facts["subject"] in ("C05", "SC09", "SC13"),
    "legs_lowrate": lambda person: person.facts["subject"] in ("P05", "P09"),
    "legs_mocap": lambda person: False,
    "shank_terrain": lambda person: person.facts["subject"] == "7",
}


def _split(label: str, group: Sequence[Person]) -> Iterator[tuple[str, Sequence[Person]]]:
    """Everyone, then those that the constants were fitted on, then the others."""
    aside = [person for person in group if _SET_ASIDE[person.folder.name](person)]
    yield f"**{label}**", group
    yield "– tuned on", [person for person in group if person not in aside]
    yield "– set aside", aside


def _clinic(data: Path) -> str:
    everyone = people(data / "feet_clinic")
    cohorts = sorted({person.facts["cohort"] for person in everyone})
    groups = [*_split("All", everyone)]
    groups += [
        (cohort.capitalize(), [p for p in everyone if p.facts["cohort"] == cohort]) for cohort in cohorts
    ]
    rows = []
    for label, group in groups:
        shares = np.array([distance_share(person) for person in group])
        rows.append(
            (
                label,
                len(group),
                f"{step_f1(group):.3f}",
                sum(step_f1([person]) < _POOR_F1 for person in group),
                f"{step_f1(group, status='provisional'):.3f}",
                f"{step_f1(group, 'left_foot'):.3f}",
                np.isfinite(shares).sum(),
                f"{np.nanmedian(np.abs(shares - 1)):.0%}",
            )
        )
    header = ("Final F1", "Under 0.9", "Provisional F1", "Left foot alone", "With a distance", "Its error")
    return table(("Cohort", "People", *header), rows)


def _lengths(data: Path) -> str:
    slow, mocap = people(data / "legs_lowrate"), people(data / "legs_mocap")
    walks = [person for person in slow if person.facts["cohort"] != "run"]
    controls = [person for person in people(data / "feet_als") if person.rows("contacts")]
    with_shanks = [person for person in mocap if person.trial.only("shank").sensors]
    rows = []
    for title, sensors, everyone in (
        ("Feet", "foot", [*controls, *mocap]),
        ("Shanks", "shank", [*walks, *with_shanks]),
    ):
        for label, group in _split(title, everyone):
            errors, wanted = length_errors(group, sensors)
            figures = f"{100 * np.abs(errors).mean():.1f}", f"{100 * np.mean(errors):+.1f}"
            rows.append((label, count_people(group), wanted, f"{len(errors) / wanted:.0%}", *figures))
    feet, runs = length_errors(slow, "foot"), length_errors([p for p in slow if p not in walks], "shank")
    given = np.abs([*feet[0], *runs[0]])
    too_slow = (
        f"The rates of `legs_lowrate` are too low for feet, and for running. Of {feet[1] + runs[1]} such "
        f"strides, {len(given)} were given a length, and {(given > _FAR_OFF_M).sum()} of those were over "
        f"{_FAR_OFF_M} m off."
    )
    header = ("Sensors", "People", "Strides", "With a length", "Error (cm)", "Bias (cm)")
    return f"{table(header, rows)}\n\n{fill(too_slow, _WIDTH)}"


def _speeds(data: Path) -> str:
    everyone = people(data / "feet_als")
    patients = [person for person in everyone if person.facts["cohort"] == "als"]
    rows = []
    for label, group in (*_split("ALS", patients), ("Controls", [p for p in everyone if p not in patients])):
        errors = [stopwatch_error(person) for person in group]
        rows.append((label, len(group), f"{np.abs(errors).mean():.3f}", f"{np.mean(errors):+.3f}"))
    return table(("Cohort", "People", "Error (m/s)", "Bias (m/s)"), rows)


def _stairs(data: Path) -> str:
    rows = []
    for label, group in _split("Healthy", people(data / "shank_terrain")):
        called = [terrains_called(group, terrain) for terrain in TERRAINS]
        rows.append((label, len(group), *(f"{np.mean(each):.1%} of {len(each)}" for each in called)))
    return table(("Cohort", "People", "Up", "Down", "Level"), rows)


def _cycling_and_turning(data: Path) -> str:
    rides = [person for person in people(data / "legs_cycling") if person.facts["cohort"] == "cycling"]
    turning = people(data / "shank_freezing")
    left, right = contacts_per_turn(turning)
    cycling = (
        f"Of one person's cycling (`legs_cycling`; Chereshnev and Kertész-Farkas, HuGaDB), "
        f"{share_in_bouts(rides, 'foot'):.1%} lies in bouts with the feet, and "
        f"{share_in_bouts(rides, 'shank'):.1%} with the shanks."
    )
    on_the_spot = (
        f"{len(turning)} people with Parkinson's disease turn on the spot (`shank_freezing`; Ribeiro De "
        "Souza et al. 2022). Their steps have no reference, but both directions should need about as many. "
        f"Outside freezing, one shank has {left:.1f} contacts per full turn to the left, and {right:.1f} to "
        "the right."
    )
    return "\n\n".join(fill(text, _WIDTH) for text in (cycling, on_the_spot))


def report(data: Path) -> str:
    return f"""\
These figures are for the gyroscope method. The people *set aside* were left out while its constants were
fitted. Errors are mean absolute errors unless it says otherwise.

### Steps in a clinic

`feet_clinic` (Truong et al., IPOL 2019) holds walks of about 10 m and back, with a sensor on each foot at
100 Hz. Specialists marked each step from heel-off to foot-flat. A contact counts if it lies in the last 55 %
of its foot's step, or up to 0.1 s after it. *Under 0.9* is the number of people with a lower final F1. The
distance of a person's bouts is compared with the course's nominal length, and the error is the median. That
is a rough check: nobody measured where people turned.

{_clinic(data)}

### Stride length against markers

All these people are healthy. The feet are from `feet_als` (Geronimo, IMU-GaitSpeed) and `legs_mocap` (gaitmap
and gaittoolbox), at 100 Hz or more. The shanks are from `legs_mocap` and from the walks of `legs_lowrate`
(Grouvel et al.), at 19–42 Hz.

{_lengths(data)}

### Speed against a stopwatch

In `feet_als` a stopwatch timed the middle 6 m of each walk. It is compared with the median speed of the
person's full strides: those over 80 % of the upper quartile in length.

{_speeds(data)}

### Stairs

`shank_terrain` (Zhong, Lobaton et al.) has one shank at 40 Hz, and the terrain as its authors marked it from
video. The table gives the share of strides that were called rightly; null counts as wrong.

{_stairs(data)}

### Cycling, and turning on the spot

{_cycling_and_turning(data)}
"""
