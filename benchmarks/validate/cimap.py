"""CIMAP against the authors' codes, and EMG activations against labelled bursts."""

import csv
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import replay
import streamer
from algorithms.cimap import cimap, to_binary
from algorithms.emg import EmgSettings, detect_activations
from benchmarks.validate import pick, table
from replay.cimap_tables import read_activation_table
from replay.items import Marker

TITLE = "CIMAP and EMG"

TABLES = {
    "Dataset.csv": "Dataset_Output_CIMAP.csv",
    "warped_1.csv.gz": "warped_1.expected.csv",
    "warped_2.csv.gz": "warped_2.expected.csv",
}
WALKING_RATE_HZ = 1000.0
CANDIDATES = [
    EmgSettings(floor_percentile=floor, threshold_share=share, min_gap_db_s=gap, min_burst_db_s=burst)
    for floor, share, gap, burst in itertools.product((10, 20), (0.35, 0.45, 0.55), (0.1, 0.3), (0.2, 0.6))
]


@dataclass(frozen=True)
class LabelledChannel:
    """One muscle in one walk. `usable` and `labelled` have a row for each pass of labelling."""

    subject: str
    emg: NDArray[np.float64]
    usable: NDArray[np.bool_]
    labelled: NDArray[np.bool_]

    def overlap(self, settings: EmgSettings) -> NDArray[np.int64]:
        """Usable samples that are on in both, in the detection, and in the labels."""
        found = detect_activations(self.emg, WALKING_RATE_HZ, settings).on & self.usable
        return np.array([(found & self.labelled).sum(), found.sum(), (self.labelled & self.usable).sum()])


def dice(overlap: NDArray[np.int64]) -> float:
    both, found, labelled = overlap
    return 2 * both / (found + labelled)


def rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def labelled_channels(data: Path) -> Iterator[LabelledChannel]:
    for path in sorted((data / "emg_walking").glob("*.csv.gz")):
        name = path.name.removesuffix(".csv.gz")
        bursts = rows(path.with_name(f"{name}.activations.csv"))
        spans = [row for row in rows(path.with_name(f"{name}.labelled_spans.csv")) if row["usable"] == "1"]
        header = np.loadtxt(path, dtype=str, delimiter=",", max_rows=1).tolist()
        times, *columns = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        passes = sorted({row["pass"] for row in spans})
        for channel, emg in zip(header[1:], columns, strict=True):
            usable, labelled = np.zeros((2, len(passes), len(times)), dtype=bool)
            for mask, marks, keys in (
                (usable, spans, "start_s end_s"),
                (labelled, bursts, "onset_s offset_s"),
            ):
                for row in marks:
                    if row["channel"] == channel and row["pass"] in passes:
                        start, end = (float(row[key]) for key in keys.split())
                        mask[passes.index(row["pass"])] |= (start <= times) & (times <= end)
            if usable.any():
                yield LabelledChannel(name.split("_")[1], emg, usable, labelled)


def treadmill_cycles(data: Path) -> dict[str, NDArray[np.bool_]]:
    """Each muscle's cycles from the pipeline, with the touchdowns sent as markers."""
    path = data / "emg_treadmill" / "ID0012_TW_01.csv.gz"
    touchdowns = [float(row["time_s"]) for row in rows(path.with_name("ID0012_TW_01.contacts.csv"))]
    pipeline = streamer.Pipeline(
        "treadmill", streamer.load_settings(config=None, overrides=["analysis=cimap"])
    )
    found = []
    for chunk in replay.open_recording(path).items(chunk_s=0.25):
        while touchdowns and touchdowns[0] <= chunk.t0:
            found += pipeline.process(Marker("contact_right", touchdowns.pop(0)))
        found += pipeline.process(chunk)
    (event,) = pick(found + pipeline.finish(), "cimap")
    return {
        label: to_binary(muscle["activations_percent"]) for label, muscle in event.data["muscles"].items()
    }


def codes_table(data: Path) -> str:
    lines = []
    for name, reference in TABLES.items():
        muscles = cimap(read_activation_table(data / "cimap" / name)).muscles
        expected = {row[0]: row[1:] for row in csv.reader((data / "cimap" / reference).read_text().split())}
        pairs = [
            pair
            for label, codes in expected.items()
            for pair in itertools.zip_longest(codes, muscles[label].codes)
        ]
        lines.append([f"`{name}`", len(pairs), sum(theirs == ours for theirs, ours in pairs)])
    return table(["Table", "Cycles", "Equal codes"], lines)


def dice_table(data: Path) -> str:
    channels = list(labelled_channels(data))
    subjects = sorted({channel.subject for channel in channels})

    def by_subject(settings: EmgSettings) -> NDArray[np.int64]:
        return np.array([sum(c.overlap(settings) for c in channels if c.subject == s) for s in subjects])

    trials = [by_subject(settings) for settings in CANDIDATES]
    held_out = [
        max(trials, key=lambda trial: dice(trial.sum(axis=0) - trial[out]))[out]
        for out in range(len(subjects))
    ]
    lines = [
        [name, *(f"{dice(overlap):.3f}" for overlap in (sum(overlaps), *overlaps))]
        for name, overlaps in (("Defaults", by_subject(EmgSettings())), ("Held out", held_out))
    ]
    return table(["Dice", "All", *subjects], lines)


def treadmill_table(data: Path) -> str:
    cycles = treadmill_cycles(data)
    lines = [
        [
            label,
            *(
                f"{cycles[label][:, 10 * percent].sum()} of {len(cycles[label])}"
                for percent in (2, 40, 85, 98)
            ),
        ]
        for label in ("SO_R", "TA_R")
    ]
    return table(["Cycles on at", "2 %", "40 %", "85 %", "98 %"], lines)


def report(data: Path) -> str:
    return f"""\
**Cycle codes** of `kinestream cimap` against the authors' output, on their example table
(Biolab-PoliTO/CIMAP) and on two time-warped tables made from it, whose reference is CIMAP 1.1.1. Principal
activations have no reference output.

{codes_table(data)}

**Activations** in `emg_walking`: 30 walks, four leg muscles at 1000 Hz, bursts marked in two passes by EPFL
students (EPFL-Locomotion/Analysis-of-Locomotion). Events hold cycles and not samples, so this scores the
pipeline's detector, `algorithms.emg.detect_activations`, on each whole channel. Dice pools the samples of
both passes inside their usable spans; the target is 0.82 for all together. The detector and its defaults were
chosen on these six people. "Held out" scores each person with the best, on the other five, of
{len(CANDIDATES)} combinations of floor, threshold, least gap and least burst.

{dice_table(data)}

**Timing in the cycle** in `emg_treadmill` (Santuz, musclesyneRgies), with its touchdowns sent as markers. The
soleus should be on at 40 % and off at 85 %, and the tibialis anterior on around touchdown.

{treadmill_table(data)}

No recording has EMG and leg sensors together: that path is checked on simulated data only.
"""
