"""What a series of steps amounts to."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.gait.steps import Steps
from algorithms.sensors.channels import SIDES

Aggregate: TypeAlias = Callable[[Floats], float | None]

_SUSTAINED_STEPS = 16  # fewer steps of the other activity are a start, a stop or a hurry, and no bout
_MIN_MEASURED = 0.5  # of a foot's strides: fewer lengths do not speak for the bout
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
    return {
        "activity": _activity(steps),
        "steps": int(steps.identified.sum()),
        **{f"{side}_steps": int((steps.sides == side).sum()) for side in SIDES},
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
    speeds = known["speed_m_s"]["all"]
    return {
        "cadence_steps_per_min": _cadence(known["step_time_s"]["all"], known["stride_time_s"]["all"]),
        "speed_m_s": float(speeds.mean())
        if len(speeds) >= max(_MIN_MEASURED * _most_strides(steps), 1)
        else None,
        "symmetry_percent": {name: _symmetry(known[name]["left"], known[name]["right"]) for name in metrics},
        "metrics": {
            name: {part: _aggregated(values, aggregates) for part, values in known[name].items()}
            for name in metrics
        },
    }


def _most_strides(steps: Steps) -> int:
    """The valid strides of the foot that has more. One foot is enough for a speed."""
    return max((int(steps.valid_stride[steps.sides == side].sum()) for side in set(steps.sides)), default=0)


def _distance_m(steps: Steps) -> float | None:
    """How far the feet travelled, on average. A swing without a length counts as that foot's mean one.

    A foot has a say if most of its swings were measured, and if it missed few steps of the other's.
    """
    feet = [steps.metrics["travelled_m"][steps.sides == side] for side in sorted(set(steps.sides))]
    most = max(map(len, feet))
    distances = [
        float(np.nanmean(swings)) * len(swings)
        for swings in feet
        if np.isfinite(swings).mean() >= _MIN_MEASURED and len(swings) + 1 >= _MIN_SEEN * most
    ]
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
