"""What a series of steps amounts to."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats
from algorithms.gait.steps import Steps
from algorithms.sensors.channels import SIDES

Aggregate: TypeAlias = Callable[[Floats], float | None]

_SUSTAINED_STEPS = 16  # fewer steps of the other activity are a start, a stop or a hurry, and no bout
_MAX_UNKNOWN = 0.5  # of a foot's lengths
_CHANCE_RUN, _MAX_IN_RUNS = 4, 0.1  # unknown lengths in a row, and the share that longer runs may make up
_MIN_SEEN = 0.9  # of the other foot's contacts


def _sd(values: Floats) -> float | None:
    return float(values.std(ddof=1)) if len(values) > 1 else None


def _cv(values: Floats) -> float | None:
    sd, mean = _sd(values), float(values.mean())
    return sd / mean if sd is not None and mean else None


AGGREGATES: Mapping[str, Aggregate] = {
    "count": len,
    "mean": np.mean,
    "sd": _sd,
    "cv": _cv,
    "median": np.median,
    "min": np.min,
    "max": np.max,
}


def by_activity(steps: Steps) -> list[Steps]:
    """The series, divided where sustained walking turns into sustained running or back."""
    edges = [0, *(np.flatnonzero(np.diff(steps.running)) + 1).tolist(), len(steps)]
    sustained = [first for first, stop in pairwise(edges) if stop - first >= _SUSTAINED_STEPS]
    cuts = [now for before, now in pairwise(sustained) if steps.running[now] != steps.running[before]]
    return [steps[first:stop] for first, stop in pairwise([0, *cuts, len(steps)])]


def summarize(steps: Steps, metrics: Sequence[str], aggregates: Mapping[str, Aggregate]) -> dict[str, Any]:
    """Counts and distance, and the figures of all strides and of the straight ones; None for the unknown."""
    steady = steps[steps.metrics["straight"] == 1]
    unnamed = (steps.valid & (steps.sides == "")).any()  # both feet are seen, but not which is which
    return {
        "activity": _activity(steps),
        "steps": int(steps.identified.sum()),
        **{f"{side}_steps": None if unnamed else int((steps.sides == side).sum()) for side in SIDES},
        "valid_steps": int(steps.valid.sum()),
        "invalid_steps": int((steps.identified & ~steps.valid).sum()),
        "unidentified_steps": int((~steps.identified).sum()),
        "valid_strides": int(steps.valid_stride.sum()),
        "distance_m": _distance_m(steps),
        **_figures(steps, metrics, aggregates),
        "straight": {"strides": len(steady), **_figures(steady, metrics, aggregates)},
    }


def _figures(steps: Steps, metrics: Sequence[str], aggregates: Mapping[str, Aggregate]) -> dict[str, Any]:
    """Cadence, speed, symmetry and the chosen aggregates of the chosen metrics."""
    rows = {"all": steps.identified} | {side: steps.sides == side for side in SIDES}
    known = {
        name: {part: values[chosen & np.isfinite(values)] for part, chosen in rows.items()}
        for name, values in steps.metrics.items()
    }
    return {
        "cadence_steps_per_min": _cadence(known["step_time_s"]["all"], known["stride_time_s"]["all"]),
        "speed_m_s": _speed_m_s(steps),
        "symmetry_percent": {name: _symmetry(known[name]["left"], known[name]["right"]) for name in metrics},
        "metrics": {
            name: {part: _aggregated(values, aggregates) for part, values in known[name].items()}
            for name in metrics
        },
    }


def representative(lengths: Floats) -> bool:
    """Whether the known ones among one foot's successive lengths speak for all.

    Single ones go missing by chance. A run goes missing for a reason, such as speed, and was unlike them.
    """
    unknown = np.diff(runs(np.isnan(lengths))).ravel()
    few = unknown.sum() <= _MAX_UNKNOWN * len(lengths)
    return bool(len(lengths) and few and unknown[unknown > _CHANCE_RUN].sum() <= _MAX_IN_RUNS * len(lengths))


def _speed_m_s(steps: Steps) -> float | None:
    """The mean over the strides of the feet whose lengths are `representative`."""
    feet = [
        steps.metrics["speed_m_s"][steps.valid_stride & (steps.sides == side)]
        for side in sorted(set(steps.sides))
    ]
    speeds = [own for own in feet if representative(own)]
    return float(np.nanmean(np.concatenate(speeds))) if speeds else None


def _distance_m(steps: Steps) -> float | None:
    """How far the feet travelled, on average. A swing without a length is taken to be like its neighbours.

    A foot has a say if its lengths are `representative`, and if it missed few steps of the other's.
    """
    if "step_length_m" in steps.metrics:
        feet = [steps.metrics["step_length_m"]]
    else:
        feet = [steps.metrics["travelled_m"][steps.sides == side] for side in sorted(set(steps.sides))]
    most, distances = max(map(len, feet)), []
    for swings in feet:
        if representative(swings) and len(swings) + 1 >= _MIN_SEEN * most:
            known = np.flatnonzero(np.isfinite(swings))
            distances.append(np.interp(np.arange(len(swings)), known, swings[known]).sum())
    return float(np.mean(distances)) if distances else None


def _activity(steps: Steps) -> str:
    """By the valid steps where there are any: in a pause that a bout spans, SensorRUN finds only noise."""
    running = steps.running[steps.valid] if steps.valid.any() else steps.running
    return "run" if running.mean() > 0.5 else "walk"


def _aggregated(values: Floats, aggregates: Mapping[str, Aggregate]) -> dict[str, float | None]:
    return {name: of(values) if len(values) or of is len else None for name, of in aggregates.items()}


def _cadence(step_s: Floats, stride_s: Floats) -> float | None:
    """From the strides where there are any: one leg gives them, and a limp does not bias them."""
    if len(stride_s):
        return 120 / float(stride_s.mean())
    return 60 / float(step_s.mean()) if len(step_s) else None


def _symmetry(left: Floats, right: Floats) -> float | None:
    """The difference of the means, left less right, as a percentage of their mean."""
    if not len(left) or not len(right) or not (total := float(left.mean() + right.mean())):
        return None
    return 200 * float(left.mean() - right.mean()) / total
