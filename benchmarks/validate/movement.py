"""DynAMoS: parity with the authors' program, live against final events, a biased gyroscope, and arm swing."""

from pathlib import Path

import numpy as np

import replay
from benchmarks.validate import _arm_swing, events, match, pick, table

TITLE = "Upper-limb movements"
TOLERANCE_S = 0.25
WHOLE = ("analysis=movement", "windows.mode=whole")


def report(data: Path) -> str:
    drinking = sorted((data / "drinking").glob("*.h5"))
    curls = sorted((data / "curls").glob("*.imu.csv.gz"))
    parity = table(["Recording", "Authors'", "Ours", "Identical"], map(_parity, drinking))
    live = table(
        ["Recording", "Whole window", "Finals", "Starts", "Announced", "Onset error", "Delay"],
        map(_live, drinking),
    )
    biased = table(["Recording", "Lifts and lowerings", "Finals", "Found", "Found live"], map(_curls, curls))
    return f"""\
**Parity.** Two five-minute drinking tasks (Dotti et al., Biolab-PoliTO/DynAMoS), against the intervals that
the authors' program gives, with `--windows whole --set movement.merge_lower_bound=false`. *Identical* means
the same onset and offset sample. This shows agreement with that program, not with the true movements.

{parity}

**Live.** The same recordings with default settings. *Whole window* is the number of finals with
`--windows whole`. A final is *announced* if a `movement_start` lies within {TOLERANCE_S} s of its onset, each
start counting once. The onset error is the mean absolute difference of those pairs, and the delay the median
`decided_at − start`. The detector was developed on these two recordings; there is no third to check it on.

{live}

**Bias.** Biceps curls without pauses, from a gyroscope with a bias of about 0.27 rad/s
(j-tom03/IMU-EMG-RPE-Estimation; turning points marked by its author), with default settings. A lift or a
lowering is *found* if a movement holds its middle and no other's.

{biased}

{_arm_swing.report(data)}"""


def _parity(path: Path) -> list[object]:
    expected = np.loadtxt(path.with_suffix(".expected.csv"), delimiter=",", skiprows=1, dtype=int).tolist()
    recording = replay.open_recording(path)
    start, rate_hz = recording.start, recording.streams[0].rate_hz
    finals = pick(events(recording, *WHOLE, "movement.merge_lower_bound=false"), "movement")
    ours = [[round((t - start) * rate_hz) for t in (final.start, final.end)] for final in finals]
    return [path.stem, len(expected), len(ours), sum(interval in expected for interval in ours)]


def _live(path: Path) -> list[object]:
    found = events(path, "analysis=movement")
    finals, starts = pick(found, "movement"), pick(found, "movement_start", "provisional")
    pairs = match([start.start for start in starts], [final.start for final in finals], TOLERANCE_S)
    error_s = np.mean([abs(starts[i].start - finals[j].start) for i, j in pairs])
    delay_s = np.median([start.decided_at - start.start for start in starts])
    counts = [len(pick(events(path, *WHOLE), "movement")), len(finals), len(starts)]
    return [
        path.stem,
        *counts,
        f"{len(pairs) / len(finals):.1%}",
        f"{error_s * 1e3:.0f} ms",
        f"{delay_s:.2f} s",
    ]


def _curls(path: Path) -> list[object]:
    name = path.name.partition(".")[0]
    turning_points = np.loadtxt(path.with_name(f"{name}.reps.csv"), delimiter=",", skiprows=1)
    middles = ((turning_points[:, :-1] + turning_points[:, 1:]) / 2).ravel()
    found = events(path, "analysis=movement")
    alone = [
        sum(
            np.count_nonzero((e.start <= middles) & (middles <= e.end)) == 1
            for e in pick(found, "movement", status)
        )
        for status in ("final", "provisional")
    ]
    return [name, len(middles), len(pick(found, "movement")), *alone]
