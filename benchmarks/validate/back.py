"""Gait from one sensor on the lower back, beside mobgap."""

import math
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from textwrap import fill

import numpy as np

from algorithms.gait.back.length import LENGTH_MODEL
from benchmarks.validate import pick, table
from benchmarks.validate._back_length import Examples, examples_of, features_of, fit, with_model
from benchmarks.validate._back_score import BackScore, Gait, Stride, Truth, compare, gait_of, mean, truth_of
from benchmarks.validate._gait_data import Trial, load_all, resampled, rotated
from benchmarks.validate._gait_score import gait_events
from benchmarks.validate._mobgap import RATE_HZ, VERSION, mobgap_gaits
from benchmarks.validate._patient_score import Person, count_people, people
from streamer.core.events import Event

TITLE = "Gait from the lower back"
_WIDTH = 110
_RATES_HZ = (20.0, 25.0, 50.0, 200.0)
_BANDS_M_S = {"Under 0.5": (0.0, 0.5), "0.5–1.0": (0.5, 1.0), "Over 1.0": (1.0, math.inf)}
_SAME_COEFFICIENT = 0.002  # changes a length by well under 1 %
_SET_ASIDE = {
    "back_corridor": ("s05", "s11", "s17"),
    "back_daily": ("user03", "user06", "user09"),
    "back_insoles": ("P05", "P09"),
    "back_stroke_treadmill": ("pp03",),
}
_FIGURES = {  # a column's heading: the attribute of `BackScore`, and its format
    "Contact F1": ("f1", ".3f"),
    "Error (ms)": ("error_ms", ".0f"),
    "Side": ("side", ".3f"),
    "Bout F1": ("bout_f1", ".3f"),
    "Cadence error": ("cadence_error", ".1f"),
    "Speed error": ("speed_error", ".3f"),
    "Bias": ("speed_bias", "+.3f"),
    "With a speed": ("with_speed", ".0%"),
}

Scores = Mapping[Person, BackScore]


def _is_set_aside(person: Person) -> bool:
    folder, subject = person.who
    if folder == "sit_old":
        return int(subject.removeprefix("SE")) % 3 == 0
    return subject in _SET_ASIDE.get(folder, ())


def _cohort(person: Person) -> str:
    cohort = person.facts["cohort"].capitalize()
    if person.folder.name != "back_mobilised":
        return cohort
    return f"{cohort}, {'simulated daily life' if 'daily' in person.name else 'straight walks'}"


def _worn(trial: Trial) -> Trial:
    """The lower back alone, strapped on at random, but in the same way on every run of this command."""
    return rotated(trial.only("lumbar"), np.random.default_rng(zlib.crc32(trial.name.encode())))


def _analyze(trial: Trial, person: Person) -> list[Event]:
    return gait_events(
        trial, *(f"person.{key}={person.facts[key]}" for key in ("height_m", "sensor_height_m"))
    )


@cache
def _events(person: Person) -> list[Event]:
    return _analyze(_worn(person.trial), person)


def _ours(
    group: Sequence[Person], examples: Sequence[Examples], change: Callable[[Trial], Trial] | None = None
) -> Scores:
    """Our final events' scores, with lengths from the model that was fitted without each person."""
    scores = {}
    for person in group:
        trial = change(_worn(person.trial)) if change else _worn(person.trial)
        gait = gait_of(_analyze(trial, person) if change else _events(person))
        features = features_of(trial, float(person.facts["sensor_height_m"]))
        scores[person] = compare(with_model(gait, features, fit(examples, person.who)), truth_of(person))
    return scores


def _theirs(group: Sequence[Person], levelled: bool = True) -> Scores:
    return {person: compare(gait, truth_of(person)) for person, gait in mobgap_gaits(group, levelled).items()}


def _total(scores: Scores, group: Iterable[Person] | None = None) -> BackScore:
    return sum((scores[person] for person in (scores if group is None else group)), BackScore())


def _cells(scores: Sequence[BackScore], headings: Iterable[str] = _FIGURES) -> list[str]:
    """For each heading, the figures of these scores side by side."""
    cells = []
    for name, form in (_FIGURES[heading] for heading in headings):
        values = [getattr(score, name) for score in scores]
        cells.append(" / ".join("–" if math.isnan(value) else format(value, form) for value in values))
    return cells


def _by_cohort(ours: Scores, theirs: Scores) -> str:
    groups = {name: [p for p in ours if _cohort(p) == name] for name in sorted(set(map(_cohort, ours)))}
    groups["**All**"] = list(ours)
    groups["– tuned on"] = [person for person in ours if not _is_set_aside(person)]
    groups["– set aside"] = [person for person in ours if _is_set_aside(person)]
    rows = [
        (label, count_people(group), *_cells([_total(ours, group), _total(theirs, group)]))
        for label, group in groups.items()
    ]
    return table(("Ours / mobgap", "People", *_FIGURES), rows)


def _by_speed(ours: Scores, theirs: Scores) -> str:
    headings, rows = ("Speed error", "Bias", "With a speed"), []
    for label, (least, most) in _BANDS_M_S.items():
        own, other = (
            {
                p: BackScore(speeds=[pair for pair in s.speeds if least <= pair[1] < most])
                for p, s in each.items()
            }
            for each in (ours, theirs)
        )
        walkers = count_people([person for person, score in own.items() if score.speeds])
        rows.append(
            (label, walkers, len(_total(own).speeds), *_cells([_total(own), _total(other)], headings))
        )
    return table(("Reference speed (m/s)", "People", "Bouts", *headings), rows)


def _conditions(group: Sequence[Person], examples: Sequence[Examples], as_worn: Scores) -> str:
    live = _total({p: compare(gait_of(_events(p), "provisional"), truth_of(p)) for p in group})
    delays = [e.decided_at - e.start for p in group for e in pick(_events(p), "foot_contact", "provisional")]
    of_contacts = _cells([live], ("Contact F1", "Error (ms)", "Side"))
    label = f"Ours, live, {np.median(delays):.2f} s late in the median"
    rows = [(label, *of_contacts, *["–"] * (len(_FIGURES) - len(of_contacts)))]
    changes: dict[str, Callable[[Trial], Trial]] = {"accelerometer alone": lambda trial: trial.only("acc")}
    changes |= {f"at {hz:.0f} Hz": lambda trial, hz=hz: resampled(trial, hz) for hz in _RATES_HZ}
    rows += [(f"Ours, {how}", *_cells([_total(_ours(group, examples, way))])) for how, way in changes.items()]
    rows.append(("mobgap, not levelled", *_cells([_total(as_worn)])))
    return table(("Condition", *_FIGURES), rows)


def _model(examples: Sequence[Examples]) -> str:
    fitted = fit(examples)
    same = all(abs(fitted[name] - value) <= _SAME_COEFFICIENT for name, value in LENGTH_MODEL.items())
    used = [each for each in examples if len(each.rows)]
    text = (
        f"Fitted on all {len({each.who for each in used})} people with reference lengths "
        f"({sum(len(each.rows) for each in used)} strides, each person weighing the same), the "
        f"coefficients of log(stride length ÷ sensor height) are {_listed(fitted)}. "
    )
    if same:
        return fill(f"{text}The product carries these.", _WIDTH)
    return fill(f"{text}**The product's differ:** {_listed(LENGTH_MODEL)}.", _WIDTH)


def _listed(model: Mapping[str, float]) -> str:
    return ", ".join(f"`{name}` {value:.3f}" for name, value in model.items())


def _not_walking(data: Path) -> str:
    trials = [p for p in people(data / "sit_old") if p.facts["task"] not in ("walk", "stairs")]
    trials += [*people(data / "chair_stands"), *people(data / "chair_stands_back")]
    mistaken = [person for person in trials if pick(gait_events(_worn(person.trial)), "gait_bout")]
    return (
        f"Of {len(trials)} trials in which {count_people(trials)} people rise, sit, stoop or squat, "
        f"{len(mistaken)} ({len(mistaken) / len(trials):.1%}) have a bout; for those set aside it is "
        f"{sum(map(_is_set_aside, mistaken))} of {sum(map(_is_set_aside, trials))}. They are from `sit_old` "
        "(Sucerquia et al., SisFall), `chair_stands` (eurobench/pi_bench) and `chair_stands_back` "
        "(dariosalvi78/Malisa-Dataset)."
    )


def _running(data: Path) -> str:
    walkers = {person.facts["subject"]: person for person in people(data / "back_insoles")}
    runs, total, named, speeds = load_all(data / "gait_insoles", "*_run_*.csv.gz"), BackScore(), 0, 0
    for trial in runs:
        found = _analyze(_worn(trial), walkers[trial.name.partition("_")[0]])
        total += compare(gait_of(found), _truth_of_run(trial))
        named += {bout.data["activity"] for bout in pick(found, "gait_bout")} == {"run"}
        speeds += any(event.data["speed_m_s"] for event in pick(found, "foot_contact"))
    rates = [trial.rate_hz for trial in runs]
    return (
        f"Of the {len(runs)} short runs in `gait_insoles`, at {min(rates):.0f}–{max(rates):.0f} Hz, "
        f"{named} are called `run` and nothing else. Their contact F1 is {total.f1:.3f}, and the cadence "
        f"error {total.cadence_error:.1f} steps a minute. The model of length is for walking only, and "
        f"gave a speed to a stride in {speeds} of them."
    )


def _truth_of_run(trial: Trial) -> Truth:
    """The insoles' contacts without the first two and the last, as in the section on gait."""
    kept = trial.reference[2:-1]
    times = np.array([contact.time for contact in kept])
    steady = Stride(times[0], times[-1], mean(120 / (times[2:] - times[:-2])), math.nan)
    gait = Gait(times.tolist(), [contact.side for contact in kept], [steady])
    return Truth(gait, (times[0], times[-1]), [(-math.inf, times[0]), (times[-1], math.inf)])


def report(data: Path) -> str:
    everyone = [person for folder in sorted(data.glob("back_*")) for person in people(folder)]
    theirs, as_worn = _theirs(everyone), _theirs(everyone, levelled=False)
    examples = [examples_of(person, _worn(person.trial)) for person in everyone]
    ours = _ours(everyone, examples)
    return f"""\
**Nothing here was checked in free living, and little below 0.5 m/s.** The nearest thing to daily life with
reference contacts is one person's simulated tasks in a laboratory. Only the healthy cohort has more than a
few people.

- **Healthy:** `back_corridor` (Voisard et al.), 10 m and back, with the authors' contacts and derived
  lengths; `back_insoles` (Grouvel et al.), short walks at 19–42 Hz, with insoles and markers; `back_daily`
  (Reyes-Ortiz et al., UCI HAPT), a phone at the waist, with bouts only, which its authors marked from video.
- **Healthy older:** one person of `back_mobilised` (Mobilise-D), against the INDIP system.
- **Equino varus foot:** `back_severe` (Voisard et al.), with the authors' contacts and derived speeds.
- **Stroke:** `back_stroke_treadmill` (Ensink et al.), derived from the feet, which read a little faster than
  the belt; `back_stroke_floor` (RichardFel/Reliability-of-Gait), one very slow walk with derived means only.

*Derived* references were computed from other sensors of the same recording, and have errors of their own.
One walk of `back_severe` has many contacts marked twice, and a fast walk of a person set aside has one too
many, which raises the error of cadence in their rows.
Heights were measured in `back_mobilised` and `back_insoles`. All others are estimated or assumed.

### Beside mobgap

**Ours** gets the lower back's channels at their own rate, rotated at random, and the heights of the body and
of the sensor. Its speeds come from a model of stride length that was fitted without the person who is scored.
The people *set aside* had no part in fitting the weights that choose the contacts. But the contacts' timing,
the stride's rhythm, the test for running and the terms of the length were chosen with everybody in view, so
expect somewhat larger errors in new people.

**mobgap {VERSION}** runs the Mobilise-D pipelines with their defaults: the healthy one for the healthy, and
the impaired one for the patients. It gets the same channels at {RATE_HZ:.0f} Hz, in m/s² and deg/s, and the
same heights. It needs a known mounting, so each recording is turned into its frame, and levelled by the mean
acceleration in the reference's bouts. It is scored on all its initial contacts, and on its walking bouts and
their strides. The comparison favours ours, which was tuned on these sets; mobgap was made for other diseases
and for sensors that are worn in one way.

A contact matches within 0.25 s, whatever its side; *Side* is the share of matches that name the correct foot.
*Bout F1* compares the time in bouts. Cadence (steps a minute) and speed (m/s) are the means of the strides in
each reference bout. Errors are mean absolute errors, over the bouts for which the program gave a value.

{_by_cohort(ours, theirs)}

{_by_speed(ours, theirs)}

{_model(examples)}

### Other conditions

All people together. Other rates are interpolated from the recordings, without a filter. *Not levelled* gives
mobgap the sensor's axes that lie nearest to its frame, with the tilt at which they were worn.

{_conditions(everyone, examples, as_worn)}

{fill(_not_walking(data), _WIDTH)}

{fill(_running(data), _WIDTH)}
"""
