"""The paper's search: each signal's cut-off by least squared difference from labels, then the best subset.

For the adapted method, each signal's level and offset are searched too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.signal import Floats
from algorithms.tug.landmarks import SIGNALS, TRANSITIONS, Landmark, Landmarks
from algorithms.tug.motion import RATE_HZ
from algorithms.tug.transitions import Trial

CUTOFFS_HZ = np.linspace(0.3, 10.0, 2000)
_LEVELS = (None, 0.1, 0.2, 0.35, 0.5, 0.7)
_NO_PEAK_S = 2.0  # the error charged where a cut-off leaves no peak
_MAX_OFFSET_S = 5.0


class Example(NamedTuple):
    """A test with its seven labelled transitions, as sample numbers. One `group` is left out at a time."""

    trial: Trial
    labels: Floats
    group: str


@dataclass(frozen=True, eq=False)
class Fit:
    """One transition's result.

    `landmarks` were fitted to all examples; each of `left_out_s` is an example's error under landmarks
    fitted to the other groups. `costs_s` is each signal's RMS error at `CUTOFFS_HZ`, at its best level.
    """

    landmarks: Landmarks
    left_out_s: Floats
    costs_s: dict[str, Floats]


class _Choice(NamedTuple):
    landmark: Landmark
    errors_s: Floats  # of every example, fitted to or not
    costs_s: Floats


def fit_transition(examples: Sequence[Example], transition: int, adapted: bool = True) -> Fit:
    """Search among the signals that all examples have. It takes at least two groups."""
    groups = np.array([example.group for example in examples])
    if len(set(groups)) < 2:
        raise ValueError("leaving one out takes at least two groups")
    levels = _LEVELS if adapted else (None,)
    folds = [np.ones(len(groups), dtype=bool), *(groups != group for group in np.unique(groups))]
    candidates = []
    for signal in SIGNALS:
        errors = _errors(examples, transition, signal, levels)
        if errors is not None:
            candidates.append([_choose(signal, errors, fold, levels, adapted) for fold in folds])
    if not candidates:
        raise ValueError(f"the recordings share no sensor that shows {TRANSITIONS[transition]}")

    everyone, *without_one = zip(*candidates, strict=True)
    left_out = np.empty(len(examples))
    for fold, choices in zip(folds[1:], without_one, strict=True):
        left_out[~fold] = np.mean([choice.errors_s for choice in _best_subset(choices, fold)], axis=0)[~fold]
    return Fit(
        tuple(choice.landmark for choice in _best_subset(everyone, folds[0])),
        left_out,
        {choice.landmark.signal: choice.costs_s for choice in everyone},
    )


def _errors(
    examples: Sequence[Example], transition: int, signal: str, levels: Sequence[float | None]
) -> Floats | None:
    """Seconds by example, level and cut-off; None if an example lacks the signal."""
    errors = np.empty((len(examples), len(levels), len(CUTOFFS_HZ)))
    for row, (trial, labels, _) in zip(errors, examples, strict=True):
        found = trial.locate(transition, signal, CUTOFFS_HZ, levels)
        if np.isnan(found).all():
            return None
        row[:] = np.nan_to_num((found - labels[transition]) / RATE_HZ, nan=_NO_PEAK_S)
    return errors


def _choose(
    signal: str, errors: Floats, fold: NDArray[np.bool_], levels: Sequence[float | None], adapted: bool
) -> _Choice:
    weights = fold / fold.sum()
    mean = np.tensordot(weights, errors, 1)
    offsets = np.clip(-mean, -_MAX_OFFSET_S, _MAX_OFFSET_S) * adapted
    costs = np.einsum("e,elc,elc->lc", weights, errors, errors) + offsets * (2 * mean + offsets)
    level, cutoff = np.unravel_index(costs.argmin(), costs.shape)
    offset = round(float(offsets[level, cutoff]), 3) + 0.0
    landmark = Landmark(signal, round(float(CUTOFFS_HZ[cutoff]), 4), levels[level], offset)
    return _Choice(landmark, errors[:, level, cutoff] + offset, np.sqrt(np.maximum(costs[level], 0.0)))


def _best_subset(choices: Sequence[_Choice], fold: NDArray[np.bool_]) -> list[_Choice]:
    members = (np.arange(1, 2 ** len(choices))[:, None] >> np.arange(len(choices))) & 1
    means = members @ np.array([choice.errors_s[fold] for choice in choices]) / members.sum(axis=1)[:, None]
    best = members[(means**2).sum(axis=1).argmin()]
    return [choice for choice, chosen in zip(choices, best, strict=True) if chosen]
