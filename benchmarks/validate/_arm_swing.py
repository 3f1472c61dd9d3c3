"""Arm swing: the movements left in walking, the drinks kept, and the walks that other sensors see."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import replay
import streamer
from algorithms.dsp.signal import Floats, Signal
from algorithms.dynamos.walking import Witness, walking
from algorithms.sensors.channels import sensor_channels
from benchmarks.validate import pick, table
from replay.items import Chunk
from streamer.core.events import Event

Span = tuple[float, float]

# No limit was chosen by looking at these.
SET_ASIDE = {"wedaU23", "wedaU27", "wedaU31", "S07", "S13", "S23"}
FORTH_SET_ASIDE_S = 800.0  # there is one such person, so only the end of their recording could be set aside
GROUPS = {False: "development", True: "set aside"}
WALK_S, PAUSE_S, DRINK_HZ = 60.0, 3.0, 50.0
WITNESSES = [  # folder, location, kind, part, and the phases that are walking; None for the bouts
    ("feet_clinic", "left_foot", "gyr", "foot", ("left_step", "right_step")),
    ("shank_terrain", "shank", "gyr", "shank", ("stairs_up", "stairs_down")),
    ("shank_terrain", "shank", "acc", "shank", ("stairs_up", "stairs_down")),
    ("tug_thigh", "thigh", "gyr", "thigh", ("walk_out", "walk_back")),
    ("back_corridor", "lumbar", "acc", "back", None),
    ("back_severe", "lumbar", "acc", "back", None),
]


def report(data: Path) -> str:
    rates = table(
        ["Walking", "Wrist has", "Group", "Minutes", "Finals before", "Finals", "Provisional"], _walks(data)
    )
    kept = table(
        ["Group", "People", "Lifts and lowerings", "Before", "Found", "Between two walks"], _drinks(data)
    )
    seen = table(["Recordings", "Sensor", "Development", "Set aside", "Worst recording"], _witnesses(data))
    return f"""\
**Arm swing.** Movements a minute that begin during walking, from one wrist alone. *Before* is with
`movement.ignore_walking=false`. The adult is the one of `wrist_daily` (spl-icsforth/FORTH_TRACE_DATASET),
with the authors' labels; the first {FORTH_SET_ASIDE_S:.0f} s served for development, so the rest is no new
person. The six old people (joaojtmarques/WEDA-FALL) have a gyroscope only; three were set aside. Each of
their recordings counts as walking from end to end, although the arm also does other things at both ends.

{rates}

Old people's drinks with a gyroscope (txst-cs-smartfall/SmartFallMM-Dataset). The spans are model-labelled
from the same gyroscope, so this shows what is kept, not what is true. A lift or a lowering is *found* if
one movement covers half of it, and no other more than 15 %. *Between two walks* joins {WALK_S:.0f} s of the
adult's walk to either end, {PAUSE_S:.0f} s apart.

{kept}

No recording has a wrist together with the legs or the back. So this scores only the share of walking that
those sensors see, as the mean over so many recordings, with every second person set aside. The references
are the steps marked by specialists in `feet_clinic` (Truong et al.), the stairs of `shank_terrain` (Zhong,
Lobaton et al.) and the walks of `tug_thigh` (Matey-Sanz et al.), both marked from video by their authors,
and the bouts of the authors' contacts in `back_corridor` and `back_severe` (Voisard et al.).

{seen}
"""


def _walks(data: Path) -> Iterator[list[object]]:
    totals: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(4))
    for row in _rows(data / "wrist_daily" / "index.csv"):
        name = row["recording"]
        path = data / "wrist_daily" / f"{name}.csv.gz"
        location = "right_wrist" if row["cohort"] == "adult" else "wrist"
        sensors = {kind: _sensor(path, location, kind) for kind in ("gyr", "acc")}
        worn = {kind: signal for kind, signal in sensors.items() if signal}
        gyroscope = {"gyr": worn["gyr"]}
        before = pick(_movements(gyroscope, "movement.ignore_walking=false"), "movement")
        for has, used in ({"gyroscope": gyroscope} | ({"both": worn} if "acc" in worn else {})).items():
            found = _movements(used)
            counted = before, pick(found, "movement"), pick(found, "movement", "provisional")
            for phase, who in (("walk", "adult, level"), ("stairs", "adult, stairs"), ("walk_old", "old")):
                for start, end in _spans(path, (phase,)):
                    group = GROUPS[name in SET_ASIDE or start >= FORTH_SET_ASIDE_S]
                    counts = [sum(start <= event.start < end for event in events) for events in counted]
                    totals[who, has, group] += [(end - start) / 60, *counts]
    for key, (minutes, *sums) in sorted(totals.items()):
        yield [*key, f"{minutes:.1f}", *(f"{count / minutes:.1f}" for count in sums)]


def _drinks(data: Path) -> Iterator[list[object]]:
    walker = data / "wrist_daily" / "forth09.csv.gz"
    start, _ = max(_spans(walker, ("walk",)), key=lambda span: span[1] - span[0])
    swinging = _sensor(walker, "right_wrist", "gyr")
    assert swinging is not None
    walk = swinging.at(start + 5 + np.arange(WALK_S * DRINK_HZ) / DRINK_HZ)
    pause = np.zeros((round(PAUSE_S * DRINK_HZ), 3))
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(5))
    for path in sorted((data / "drink_old").glob("*.csv.gz")):
        gyroscope, spans = _sensor(path, "wrist", "gyr"), _spans(path, ("lift", "lower"))
        assert gyroscope is not None
        between = Signal(np.vstack([walk, pause, gyroscope.values, pause, walk]), DRINK_HZ, -WALK_S - PAUSE_S)
        runs = [
            _movements({"gyr": gyroscope}, "movement.ignore_walking=false"),
            _movements({"gyr": gyroscope}),
            _movements({"gyr": between}),
        ]
        found = [sum(_is_found(span, pick(run, "movement")) for span in spans) for run in runs]
        totals[GROUPS[path.name.partition(".")[0] in SET_ASIDE]] += [1, len(spans), *found]
    return ([group, *counts.astype(int)] for group, counts in sorted(totals.items()))


def _is_found(span: Span, movements: list[Event]) -> bool:
    start, end = span
    shares = sorted((min(end, each.end) - max(start, each.start)) / (end - start) for each in movements)
    return bool(shares) and shares[-1] >= 0.5 and all(share <= 0.15 for share in shares[:-1])


def _witnesses(data: Path) -> Iterator[list[object]]:
    for folder, location, kind, part, phases in WITNESSES:
        index = _rows(data / folder / "index.csv")
        set_aside = list(dict.fromkeys(row["subject"] for row in index))[1::2]
        shares: dict[bool, list[float]] = {False: [], True: []}
        for row in index:
            path = data / folder / f"{row['recording']}.csv.gz"
            signal, spans = _sensor(path, location, kind), _spans(path, phases)
            if signal and spans:
                shares[row["subject"] in set_aside].append(_share_seen(Witness(part, kind, signal), spans))
        means = [f"{np.mean(each):.0%} of {len(each)}" if each else "none" for each in shares.values()]
        sensor = f"{part}, {'gyroscope' if kind == 'gyr' else 'accelerometer'}"
        yield [f"`{folder}`", sensor, *means, f"{min(shares[False] + shares[True]):.0%}"]


def _share_seen(witness: Witness, spans: list[Span]) -> float:
    signal = witness.signal
    still_wrist, times = Signal(np.zeros_like(signal.values), signal.rate_hz, signal.t0), signal.times
    seen = walking(still_wrist, witnesses=[lambda: iter([witness])])
    return float(seen[np.any([(start <= times) & (times <= end) for start, end in spans], axis=0)].mean())


def _movements(wrist: dict[str, Signal], *overrides: str) -> list[Event]:
    """The events of a wrist's sensors, which share one clock."""
    pipeline = streamer.Pipeline("p", streamer.load_settings(None, ["analysis=movement", *overrides]))
    channels = tuple(name for kind in wrist for name in sensor_channels("wrist", kind))
    samples, clock = np.hstack([signal.values for signal in wrist.values()]), wrist["gyr"]
    chunks = (
        Chunk("wrist", channels, samples[first : first + 100], clock.time(first), clock.rate_hz)
        for first in range(0, len(samples), 100)
    )
    return [*(event for chunk in chunks for event in pipeline.process(chunk)), *pipeline.finish()]


def _sensor(path: Path, location: str, kind: str) -> Signal | None:
    chunks = [item for item in replay.open_recording(path).items(60) if isinstance(item, Chunk)]
    first, names = chunks[0], sensor_channels(location, kind)
    if not set(names) <= set(first.channels):
        return None
    assert first.t0 is not None and first.rate_hz is not None
    columns = [first.channels.index(name) for name in names]
    return Signal(np.vstack([chunk.samples[:, columns] for chunk in chunks]), first.rate_hz, first.t0)


def _spans(path: Path, phases: Iterable[str] | None) -> list[Span]:
    """A recording's labelled spans of these phases; without any, its bouts."""
    name = path.name.removesuffix(".csv.gz")
    rows = _rows(path.with_name(f"{name}.{'labels' if phases else 'bouts'}.csv"))
    return [
        (float(row["start_s"]), float(row["end_s"])) for row in rows if not phases or row["phase"] in phases
    ]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
