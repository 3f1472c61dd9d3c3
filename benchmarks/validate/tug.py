"""The Timed Up and Go: on the thigh and the back, in daily life, and with a simulated suit."""

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from algorithms.tug import TugSettings
from algorithms.tug.landmarks import TRANSITIONS
from algorithms.tug.tuning import swing_slope
from benchmarks.validate import _tug_simulated as simulated
from benchmarks.validate import events, pick, table
from streamer import load_settings
from streamer.core.events import Event
from streamer.offline.tuning.labels import find_labelled
from streamer.offline.tuning.study import Study, run_study

TITLE = "Timed Up and Go"
TRANSFERS = {"sit_to_stand": "stand_up", "stand_to_sit": "sit_down"}


def report(data: Path) -> str:
    found = {
        folder: {path: events(path, "analysis=tug") for path in sorted((data / folder).glob("*.csv.gz"))}
        for folder in ("tug_thigh", "tug_back", "turns_lumbar", "daily_waist")
    }
    return "\n\n".join(
        [
            "All with `--analysis tug` and default windows, on uncut recordings. The thresholds that find "
            "activities were set while looking at these recordings; there are no others to check them on.",
            _thigh(data / "tug_thigh", found["tug_thigh"]),
            _back(data / "tug_back", found["tug_back"]),
            _daily_life(found),
            _simulation(),
        ]
    )


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _name(path: Path) -> str:
    return path.name.removesuffix(".csv.gz")


def _labels(path: Path) -> list[tuple[str, float, float]]:
    rows = _rows(path.with_name(f"{_name(path)}.labels.csv"))
    return [(row["phase"], float(row["start_s"]), float(row["end_s"])) for row in rows]


def _thigh(folder: Path, found: dict[Path, list[Event]]) -> str:
    recordings = find_labelled([folder])
    single = [(each, tugs[0]) for each in recordings if len(tugs := pick(found[each.path], "tug")) == 1]
    errors = np.array([np.subtract(tug.data["transitions"], each.tests[0]) for each, tug in single])
    subjects = [each.subject for each, _ in single]
    study = run_study(recordings, load_settings())
    left_out, searched = _offsets_left_out(study), study.tuned_errors_s
    groups = [example.group for example in study.examples]
    rows = [
        [
            name,
            *(f"{ms:.0f}" for ms in (*np.abs(each).mean(axis=0) * 1e3, np.abs(each).mean() * 1e3)),
            _rmse(each),
            _within_a_person(each, people),
        ]
        for name, each, people in (
            ("Defaults", errors, subjects),
            ("Offsets left out", left_out, groups),
            ("Search left out", searched, groups),
        )
    ]
    columns = list(zip(*rows, strict=True))
    names = [*(f"`{name}`" for name in TRANSITIONS), "**All transitions**", "**Total time, RMSE**"]
    names.append("Total, sd in a person")
    scores = table(
        ["Mean absolute error, ms", *columns[0]], ([n, *c] for n, c in zip(names, columns[1:], strict=True))
    )

    delays = np.array([tug.decided_at - each.tests[0][-1] for each, tug in single])
    index = {row["recording"]: row for row in _rows(folder / "index.csv")}
    right = sum(
        turn["direction"][0] == index[_name(each.path)][column]
        for each, tug in single
        for turn, column in zip(tug.data["turns"], ("first_turn", "second_turn"), strict=True)
    )
    return f"""\
**Thigh.** {len(set(subjects))} adults with a phone in a trouser pocket, handled before and after each test;
phases marked from video by Matey-Sanz et al. (IEEE JBHI 28(11), ODC-By).
{len(single)} of {len(recordings)} recordings give exactly one `tug`.
{_doubted(tug for _, tug in single)} of these tests have `doubts`.
{right} of {2 * len(single)} turns have the direction in the set's index.
`decided_at` follows the labelled end of sitting down by {np.median(delays):.1f} s in the median and
{delays.max():.1f} s at most.

{scores}

*Defaults* were chosen on all these subjects. *Offsets left out* keeps their signals, cut-offs and levels, and
fits the offsets, and their growth with the swing, without the subject that is scored. *Search left out*
chooses the signals, cut-offs and levels too without that subject, as `kinestream tune` does; with so few
subjects, that freedom costs accuracy. How to measure the swing was chosen on all subjects. The last row is
the spread of the total's error around each person's own mean. The paper reports 93 ms with a 17-sensor suit.

All three columns are too hopeful for a new person. On 11 other people of the same set, who had no part in any
choice, release 1 had an error of **462 ms in the total time** (RMSE) and 138 ms in the transitions, mostly a
constant for each person. The thigh's landmarks are still those. This command cannot repeat that
measurement, as it does not have those people's recordings."""


def _offsets_left_out(study: Study) -> np.ndarray:
    """Offsets only shift the errors, so fitting them again without each subject needs no second run."""
    defaults, errors = TugSettings(), study.default_errors_s
    subjects = np.array([example.group for example in study.examples])
    swings_s = np.array([example.trial.swing_s(defaults) for example in study.examples])
    slopes = np.array([getattr(defaults.transitions, name)[-1].offset_swings for name in TRANSITIONS])
    unscaled = errors - swings_s[:, None] * slopes
    left_out = np.empty_like(errors)
    for subject in np.unique(subjects):
        own = subjects == subject
        refitted = unscaled + swings_s[:, None] * swing_slope(unscaled[~own], swings_s[~own]) * (slopes != 0)
        left_out[own] = refitted[own] - refitted[~own].mean(axis=0)
    return left_out


def _rmse(errors_s: np.ndarray) -> str:
    return f"{np.sqrt(np.mean((errors_s[:, -1] - errors_s[:, 0]) ** 2)) * 1e3:.0f}"


def _within_a_person(errors_s: np.ndarray, subjects: list[str]) -> str:
    """The pooled standard deviation of the total's error."""
    totals = errors_s[:, -1] - errors_s[:, 0]
    _, person, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    residuals = totals - (np.bincount(person, totals) / counts)[person]
    return f"{np.sqrt((residuals**2).sum() / (len(totals) - len(counts))) * 1e3:.0f}"


def _doubted(tugs: Iterable[Event]) -> int:
    return sum(bool(tug.data["doubts"]) for tug in tugs)


def _back(folder: Path, found: dict[Path, list[Event]]) -> str:
    mat = {
        row["recording"]: float(row["derived_seat_on_s"]) - float(row["derived_seat_off_s"])
        for row in _rows(folder / "index.csv")
        if row["derived_seat_on_s"]
    }
    rows, longer = [], []
    tests = [tug for each in found.values() for tug in pick(each, "tug")]
    for path, each in found.items():
        if path.name.startswith("tug"):
            tugs, off_seat = pick(each, "tug"), mat.get(_name(path))
            total = [f"{tug.data['total_s']:.2f} s" for tug in tugs]
            delay = [f"{tug.decided_at - tug.end:.1f} s" for tug in tugs]
            rows.append(
                [
                    _name(path),
                    len(tugs),
                    ", ".join(total),
                    f"{off_seat:.2f} s" if off_seat else "",
                    ", ".join(delay),
                ]
            )
            longer += [tug.data["total_s"] - off_seat for tug in tugs if off_seat]
    return f"""\
**Back.** A phone on the back (dariosalvi78/Malisa-Dataset) and one pelvis sensor (Warmerdam et al., via
KielMAT, CC0). Their phases are not labelled, so the back's transitions are unchecked on people. A pressure
mat times the absence from the seat, while a test runs from leaning forward to leaning back: ours is longer by
{np.mean(longer):.2f} ± {np.std(longer, ddof=1):.2f} s (mean ± sd).
{_doubted(tests)} of the {len(tests)} tests have `doubts`.

{table(["Recording", "`tug` events", "Total time", "Off the mat", "Decided after"], rows)}"""


def _activities(found: list[Event], *kinds: str) -> list[Event]:
    return [event for event in pick(found, "activity") if event.data["kind"] in kinds]


def _daily_life(found: dict[str, dict[Path, list[Event]]]) -> str:
    others = [each for path, each in found["tug_back"].items() if not path.name.startswith("tug")]
    others += [*found["turns_lumbar"].values(), *found["daily_waist"].values()]
    transfers, false, turns, walked, walking = [], [], [], 0.0, 0.0
    for path, each in found["daily_waist"].items():
        false.append(0)
        for phase, start, end in _labels(path):
            if phase in TRANSFERS:
                transfers.append(
                    any(e.start < end and e.end > start for e in _activities(each, TRANSFERS[phase]))
                )
            elif "_to_" not in phase:
                false[-1] += sum(
                    start <= e.start and e.end <= end for e in _activities(each, *TRANSFERS.values())
                )
            if phase.startswith("walking"):
                times = np.arange(start, end, 0.1)
                spans = _activities(each, "walk", "turn")
                walked += sum(any(e.start <= t <= e.end for e in spans) for t in times)
                walking += len(times)
    for path, each in found["turns_lumbar"].items():
        marked = [(start, end) for phase, start, end in _labels(path) if phase == "turn"]
        turns += [
            any(e.start < end and e.end > start for e in _activities(each, "turn")) for start, end in marked
        ]
    rows: list[list[object]] = [
        [
            f"`tug` events in {len(others)} recordings without a test",
            sum(len(pick(e, "tug")) for e in others),
        ],
        ["Labelled rises and sits overlapped by the right kind", f"{sum(transfers)} of {len(transfers)}"],
        [
            "Rises and sits within labelled stillness or walking",
            f"{sum(false)}, at most {max(false)} per recording" if any(false) else 0,
        ],
        ["Labelled walking and stairs inside a `walk` or `turn`", f"{walked / walking:.0%}"],
        ["Labelled U-turns overlapped by a `turn`", f"{sum(turns)} of {len(turns)}"],
    ]
    return f"""\
**Daily life.** Two hours at the waist, marked from video (Reyes-Ortiz et al., UCI HAPT); walks with a U-turn
(Voisard et al.); and the chair stands and walks of the phone on the back.

{table(["Measure", "Result"], rows)}"""


def _simulation() -> str:
    usual, frail, suit = simulated.USUAL, simulated.FRAIL, simulated.SUIT
    timings = [
        simulated.timing("Suit", usual, suit),
        simulated.timing("Suit, frail", frail, suit),
        simulated.timing("Lower back alone", usual, ("lumbar",)),
        simulated.timing("Trunk alone", usual, ("trunk",)),
        simulated.timing("One thigh alone", usual, ("left_thigh",)),
        simulated.timing("Suit, `tug.method=published`", usual, suit, "tug.method=published"),
    ]
    ranges = table(
        ["Reference pose", "Used in", "Hip, mean / worst", "Knee, mean / worst"],
        map(simulated.ranges, simulated.OPENINGS),
    )
    return f"""\
**Simulation, not people.** We have no labelled recording with several sensors. These are simulated tests on
3, 5 and 10 m at 0.45–1.6 m/s, at 60 Hz, with twice the usual noise, a gyroscope bias of 0.02 rad/s and random
mountings; the frail ones are at 0.12–0.3 m/s, with pauses and turns in steps. The back's levels and the
`after_rising` pose were chosen on other runs of this simulator. It marks a turn at half its rate, whereas the
published extremum lies at the turn's very foot. So the tables show that the parts work together, and do not
rank the methods on people. Simulated orientations are exact, so the errors in range of motion are those of
the reference pose alone.

{table(["Sensors", "Found", "Mean absolute error", "Worst"], timings)}

{ranges}"""
