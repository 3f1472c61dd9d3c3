"""What a series of steps amounts to."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from math import dist, fsum, sqrt
from typing import Any, TypeAlias

import numpy as np

from algorithms.dsp.series import median, runs
from algorithms.dsp.signal import Floats
from algorithms.gait.steps import Steps
from algorithms.sensors.channels import SIDES

Aggregate: TypeAlias = Callable[[Floats], float | None]

_SUSTAINED_STEPS = 16  # fewer steps of the other activity are a start, a stop or a hurry, and no bout
_MAX_UNKNOWN = 0.5  # of a foot's lengths
_CHANCE_RUN, _MAX_IN_RUNS = 4, 0.1  # unknown lengths in a row, and the share that longer runs may make up
_MIN_SEEN = 0.9  # of the other foot's contacts


def _mean(values: Floats) -> float:
    return fsum(values.tolist()) / len(values)


def _sd(values: Floats) -> float | None:
    numbers, count = values.tolist(), len(values)
    return dist(numbers, (fsum(numbers) / count,) * count) / sqrt(count - 1) if count > 1 else None


def _cv(values: Floats) -> float | None:
    sd, mean = _sd(values), _mean(values)
    return sd / mean if sd is not None and mean else None


AGGREGATES: Mapping[str, Aggregate] = {
    "count": len,
    "mean": _mean,
    "sd": _sd,
    "cv": _cv,
    "median": median,
    "min": np.min,
    "max": np.max,
}
"""A bout has some 200 of them, of a few values each, for which numpy's own functions are slow to call."""


def by_activity(steps: Steps) -> list[Steps]:
    """The series, divided where sustained walking turns into sustained running or back."""
    edges = [0, *(np.flatnonzero(steps.running[1:] != steps.running[:-1]) + 1).tolist(), len(steps)]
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
    known = {}
    for name in {*metrics, "step_time_s", "stride_time_s"}:
        values = steps.metrics[name]
        finite = np.isfinite(values)
        known[name] = {part: values[chosen & finite] for part, chosen in rows.items()}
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
    unknown = [stop - first for first, stop in runs(np.isnan(lengths)).tolist()]
    in_runs = sum(run for run in unknown if run > _CHANCE_RUN)
    count = len(lengths)
    return count > 0 and sum(unknown) <= _MAX_UNKNOWN * count and in_runs <= _MAX_IN_RUNS * count


def _speed_m_s(steps: Steps) -> float | None:
    """The mean over the strides of the feet whose lengths are `representative`."""
    valid = steps.valid_stride
    feet = [steps.metrics["speed_m_s"][valid & own] for own in steps.feet]
    speeds = [own[~np.isnan(own)] for own in feet if representative(own)]
    return _mean(np.concatenate(speeds)) if speeds else None


def _distance_m(steps: Steps) -> float | None:
    """How far the feet travelled, on average. A swing without a length is taken to be like its neighbours.

    A foot has a say if its lengths are `representative`, and if it missed few steps of the other's.
    """
    if "step_length_m" in steps.metrics:
        feet = [steps.metrics["step_length_m"]]
    else:
        feet = [steps.metrics["travelled_m"][own] for own in steps.feet]
    most, distances = max(map(len, feet)), []
    for swings in feet:
        if representative(swings) and len(swings) + 1 >= _MIN_SEEN * most:
            known = np.flatnonzero(np.isfinite(swings))
            distances.append(np.interp(np.arange(len(swings)), known, swings[known]).sum())
    return fsum(distances) / len(distances) if distances else None


def _activity(steps: Steps) -> str:
    """By the valid steps where there are any: in a pause that a bout spans, SensorRUN finds only noise."""
    running = steps.running[steps.valid] if steps.valid.any() else steps.running
    return "run" if np.count_nonzero(running) > len(running) / 2 else "walk"


def _aggregated(values: Floats, aggregates: Mapping[str, Aggregate]) -> dict[str, float | None]:
    if not len(values):
        return {name: 0 if of is len else None for name, of in aggregates.items()}
    return {name: of(values) for name, of in aggregates.items()}


def _cadence(step_s: Floats, stride_s: Floats) -> float | None:
    """From the strides where there are any: one leg gives them, and a limp does not bias them."""
    if len(stride_s):
        return 120 / _mean(stride_s)
    return 60 / _mean(step_s) if len(step_s) else None


def _symmetry(left: Floats, right: Floats) -> float | None:
    """The difference of the means, left less right, as a percentage of their mean."""
    if not len(left) or not len(right):
        return None
    of_left, of_right = _mean(left), _mean(right)
    return 200 * (of_left - of_right) / (of_left + of_right) if of_left + of_right else None
