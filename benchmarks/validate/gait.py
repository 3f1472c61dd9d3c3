"""Foot contacts, foot-offs and bouts."""

import math
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from textwrap import fill

import numpy as np
from scipy import integrate

from algorithms.gait import com_position
from benchmarks.validate import pick, table
from benchmarks.validate._gait_data import (
    Trial,
    as_shanks,
    biased,
    load,
    load_all,
    lossy,
    noisy,
    read_rows,
    resampled,
    rotated,
    weakened,
)
from benchmarks.validate._gait_score import Score, alternation, gait_events, parity, score

TITLE = "Gait"
SENSORRUN = "gait.method=sensorrun"
_WIDTH = 110
_HEADER = (
    "Contacts",
    "Final F1",
    "Error (ms)",
    "Provisional F1",
    "Error (ms)",
    "Delay (ms)",
    "Foot-offs found",
    "Error (ms)",
)


def _number(value: float, form: str) -> str:
    return "–" if math.isnan(value) else format(value, form)


def _row(label: str, scores: tuple[Score, Score]) -> list[object]:
    final, live = scores
    return [
        label,
        final.reference,
        *(_number(v, form) for s in scores for v, form in ((s.f1, ".3f"), (s.error_ms, ".1f"))),
        _number(live.delay_ms, ".0f"),
        _number(final.offs_found or math.nan, ".1%"),
        _number(final.off_error_ms, ".1f"),
    ]


def _shanks(folder: Path) -> list[Trial]:
    return [trial.only("shank", "lumbar") for trial in load_all(folder)]


def _accuracy(data: Path) -> str:
    trials, feet = _shanks(data / "gait_insoles"), [t.only("foot") for t in load_all(data / "gait_insoles")]
    people = sorted({trial.name.partition("_")[0] for trial in trials})
    rows = [
        _row("**Shanks and lower back (default)**", score(trials)),
        _row("– walks", score(t for t in trials if "walk" in t.name)),
        _row("– runs", score(t for t in trials if "run" in t.name)),
        *(_row(f"– {who}", score(t for t in trials if t.name.startswith(who))) for who in people),
        _row("Shank gyroscopes alone", score(t.only("shank_gyr") for t in trials)),
        _row("Feet alone", score(feet)),
        _row("SensorRUN, walks", score((t for t in trials if "walk" in t.name), SENSORRUN)),
        _row("SensorRUN, runs", score((t for t in trials if "run" in t.name), SENSORRUN)),
    ]
    for trial in load_all(data / "gait_mocap"):
        for label, words in (("shanks", ("shank", "lumbar")), ("feet", ("foot",))):
            scores = score([trial.only(*words)], trim=len(trial.reference) > 3)
            rows.append(_row(f"`gait_mocap/{trial.name}`, {label}", scores))
    return table(("Sensors and method", *_HEADER), rows)


def _spoilt(data: Path) -> str:
    trials, rng = _shanks(data / "gait_insoles"), np.random.default_rng(0)
    ways: dict[str, tuple[Callable[[Trial], Trial], int]] = {
        "Resampled to 17 Hz": (lambda t: resampled(t, 17.0), 1),
        "Resampled to 1000 Hz": (lambda t: resampled(t, 1000.0), 1),
        "Each sensor rotated at random": (lambda t: rotated(t, rng), 1),
        "Gyroscope bias of 0.3 rad/s": (lambda t: biased(t, rng), 1),
        "Noise of 0.15 rad/s and 0.5 m/s²": (lambda t: noisy(t, rng), 1),
        "All movement halved": (lambda t: weakened(t, 0.5), 1),
        "The left leg's movement cut to 30 %": (lambda t: weakened(t, 0.3, "left"), 1),
        "1 % of 100 ms messages lost": (lambda t: lossy(t, rng, 0.1), 5),
        "1 % of 500 ms messages lost": (lambda t: lossy(t, rng, 0.5), 5),
    }
    rows = [_row(label, score(map(spoil, trials * times))) for label, (spoil, times) in ways.items()]
    return table(("Change", *_HEADER), rows)


def _labels(data: Path) -> str:
    rows = []
    for label, words, overrides in (
        ("Shanks and lower back", ("shank", "lumbar"), ()),
        ("Shanks alone", ("shank",), ()),
        ("Feet alone", ("foot",), ()),
        ("SensorRUN", ("shank", "lumbar"), (SENSORRUN,)),
    ):
        trials = load_all(data / "gait_insoles")
        right = 0
        for trial in trials:
            bouts = pick(gait_events(trial.only(*words), *overrides), "gait_bout")
            right += [bout.data["activity"] for bout in bouts] == ["run" if "run" in trial.name else "walk"]
        rows.append((label, f"{right} of {len(trials)}"))
    return table(("Sensors and method", "Trials with one bout, rightly labelled"), rows)


def _stroke(data: Path) -> str:
    rows = []
    for trial in load_all(data / "gait_stroke"):
        shanks = gait_events(trial.only("shank", "lumbar"))
        final, live = pick(shanks, "foot_contact"), pick(shanks, "foot_contact", "provisional")
        feet = pick(gait_events(trial.only("foot")), "foot_contact")
        sensorrun = pick(gait_events(trial, SENSORRUN), "foot_contact")
        shares = (f"{alternation(found):.1%}" for found in (final, live, feet, sensorrun))
        rows.append((trial.name, len(final), *shares))
    return table(("Person", "Final contacts", "Final", "Provisional", "Final, feet alone", "SensorRUN"), rows)


def _not_gait(data: Path) -> str:
    rows = []
    for folder, pattern in (("drinking", "*.h5"), ("curls", "*.imu.csv.gz"), ("apdm", "*.h5")):
        trials = [as_shanks(trial) for trial in load_all(data / folder, pattern)]
        found = [event for trial in trials for event in gait_events(trial)]
        shaken = [gait_events(trial, SENSORRUN) for trial in trials if "lumbar_acc" in trial.sensors]
        rows.append(
            (
                f"`{folder}`",
                f"{sum(len(trial) / trial.rate_hz for trial in trials):.0f}",
                len(pick(found, "gait_bout")),
                len(pick(found, "foot_contact", "provisional")),
                sum(len(pick(events, "gait_bout")) for events in shaken) if shaken else "–",
            )
        )
    return table(("Recordings", "Seconds", "Bouts", "Provisional contacts", "Bouts, SensorRUN"), rows)


def _parity(data: Path) -> str:
    references = sorted((data / "running").glob("*.expected.csv"))
    results = [parity(path.with_name(path.name.replace(".expected.csv", ".h5"))) for path in references]
    contacts, differing, worst = zip(*results, strict=True)
    three = load(data / "running" / "three_bouts.h5")
    bouts = [
        len(pick(gait_events(three, f"gait.method={name}"), "gait_bout")) for name in ("sensorrun", "gyro")
    ]
    return fill(
        f"The authors' program finds {sum(contacts)} contacts in the {len(results)} files of `running`. "
        f"With `--windows whole`, {sum(differing)} contacts differ from ours in sample or side, and step "
        f"time, excursion and impact differ by at most {max(worst):.3%}. In `three_bouts.h5`, automatic "
        f"windows find {bouts[0]} bouts with SensorRUN and {bouts[1]} with the gyroscopes.",
        _WIDTH,
    )


def _excursion(data: Path) -> str:
    """SensorRUN's excursion against the double integral of a treadmill's vertical force."""
    ours, theirs = [], []
    for path in sorted((data / "running_sacrum").glob("*.csv.gz")):
        columns = np.loadtxt(path, delimiter=",", skiprows=1)
        times, acc, weights = columns[:, 0], columns[:, 1:3], columns[:, 3]
        contacts = read_rows(path.with_name(path.name.replace(".csv.gz", ".contacts.csv")))
        rows = np.searchsorted(times, [float(row["time_s"]) for row in contacts])
        position = com_position(acc, (len(times) - 1) / (times[-1] - times[0]))
        for first, last in pairwise(rows[1:-1]):  # the filters have not settled at the ends
            step = slice(first, last + 1)
            height = 9.81 * weights[step]
            for _ in range(2):  # in steady running a step ends at the speed and height it began with
                height = integrate.cumulative_trapezoid(height - height.mean(), times[step], initial=0)
            ours.append(np.ptp(position[step]))
            theirs.append(np.ptp(height))
    error = np.subtract(ours, theirs)
    return fill(
        f"On {len(ours)} steps of one treadmill runner (`running_sacrum`, Alcantara et al.; two sacral axes "
        "and no shanks, so `com_position` is called directly), the excursion averages "
        f"{1000 * np.mean(ours):.0f} mm against {1000 * np.mean(theirs):.0f} mm from the vertical force "
        f"integrated twice, with a mean absolute difference of {1000 * np.abs(error).mean():.0f} mm.",
        _WIDTH,
    )


def report(data: Path) -> str:
    return f"""\
A contact matches if it lies within 150 ms of the reference and on the same side. Each trial's first two and
last reference contacts are left out, and so is what we find before or after the rest. Errors are mean
absolute errors; the delay is the median of `decided_at − start`. A foot-off is `start + stance_time_s`,
within 150 ms.

### Against pressure insoles and motion capture

`gait_insoles` (Grouvel et al., Sci Data 10:180) holds short walks and runs of five adults at 17–42 Hz, with a
reference that is good to about a sample. The detector's constants were chosen on these trials, on
`gait_stroke` and on the patients' recordings. The offsets of its contacts were not fitted to `gait_mocap`
(gait-tech's gaittoolbox and the Kuopio Gait Dataset, 100 Hz).
One of its walks has only three reference contacts, which all count; the other has no reference for a
step in its turn, which counts against us.

{_accuracy(data)}

The insole recordings undersample the impacts that SensorRUN relies on, so they show it at its worst. In
the walks it mostly names the wrong foot.

{_labels(data)}

### The same trials, spoilt

Shanks and lower back. Where messages are lost, each trial is sent five times.

{_spoilt(data)}

### After a stroke

`gait_stroke` (Ensink et al., Sensors 24:710) has no reference, but successive contacts must alternate sides:

{_stroke(data)}

### What is not gait

Arm movements and handled sensors, passed off as both shanks (one half a second late) and the lower back:

{_not_gait(data)}

### SensorRUN against its authors' program

{_parity(data)}

{_excursion(data)}
"""
