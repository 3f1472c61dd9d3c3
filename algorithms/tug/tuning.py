"""Fitting the landmarks to labelled tests.

This is the paper's search: each signal's cut-off by least squared error, then the best subset of signals.
For the adapted method, each signal's level and offset are searched too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats, Mask
from algorithms.tug.landmarks import MAX_OFFSET_SWINGS, SIGNALS, TRANSITIONS, Landmark, Landmarks
from algorithms.tug.motion import RATE_HZ
from algorithms.tug.settings import TugSettings
from algorithms.tug.transitions import Trial

_IDEAL_HZ = np.linspace(0.3, 10.0, 2000).round(4)  # the cut-offs of the paper's search
_GAUSSIAN_HZ = np.geomspace(0.3, 10.0, 40).round(2)  # this cost is smooth, so few steps find its least
_LEVELS = (0.05, 0.1, 0.15, 0.2, 0.35, 0.5, 0.7)
_NO_PEAK_S = 2.0  # the error charged where a cut-off leaves no peak
_MAX_OFFSET_S = 5.0  # the most that a `Landmark` accepts
_ALIKE_S2 = 0.1  # swings whose squared deviations sum to less than this say little about a slope


class Example(NamedTuple):
    """A test with its seven labelled transitions, as sample numbers. One `group` is left out at a time."""

    trial: Trial
    labels: Floats
    group: str


class Curve(NamedTuple):
    """A signal's RMS error against the cut-off, for the first extremum (no `level`) or its best level."""

    signal: str
    level: float | None
    cutoffs_hz: Floats
    costs_s: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """One transition's landmarks, fitted to all examples.

    `left_out_s` is each example's error under other landmarks, which its group had no part in choosing.
    """

    landmarks: Landmarks
    left_out_s: Floats
    curves: list[Curve]


class _Choice(NamedTuple):
    landmark: Landmark
    errors_s: Floats  # of every example, fitted to or not


@dataclass(frozen=True, eq=False)
class _ErrorTable:
    """One signal's errors in seconds: a row per example, a column per pair of level and cut-off.

    `swings_s` are the examples' swings of the thigh, or zeros where the offset is not to grow with them.
    """

    signal: str
    columns: list[tuple[float | None, float]]
    errors: Floats
    with_offset: bool
    swings_s: Floats

    def costs(self, fold: Mask) -> tuple[Floats, Floats, Floats]:
        """Each column's RMS error, and the `offset_s` and `offset_swings` that it has it with."""
        errors, swings = self.errors[fold], self.swings_s[fold]
        slopes = swing_slope(errors, swings).round(2)
        errors = errors + swings[:, None] * slopes
        offsets = np.clip(-errors.mean(axis=0), -_MAX_OFFSET_S, _MAX_OFFSET_S).round(3) * self.with_offset
        return np.sqrt(((errors + offsets) ** 2).mean(axis=0)), offsets + 0.0, slopes + 0.0

    def choose(self, fold: Mask) -> _Choice:
        costs, offsets, slopes = self.costs(fold)
        best = int(costs.argmin())
        level, cutoff_hz = self.columns[best]
        landmark = Landmark(self.signal, cutoff_hz, level, float(offsets[best]), float(slopes[best]))
        return _Choice(landmark, self.errors[:, best] + offsets[best] + slopes[best] * self.swings_s)

    def curve(self) -> Curve:
        costs, *_ = self.costs(np.ones(len(self.errors), dtype=bool))
        level = self.columns[int(costs.argmin())][0]
        own = [index for index, column in enumerate(self.columns) if column[0] == level]
        return Curve(self.signal, level, np.array([self.columns[index][1] for index in own]), costs[own])


def swing_slope(errors_s: Floats, swings_s: Floats) -> Floats:
    """For each column of errors, the `offset_swings` that evens them out best."""
    deviations = swings_s - swings_s.mean()
    slopes = -(deviations @ errors_s) / (deviations @ deviations + _ALIKE_S2)
    return np.clip(slopes, -MAX_OFFSET_SWINGS, MAX_OFFSET_SWINGS)


def fit_transition(examples: Sequence[Example], transition: int, settings: TugSettings) -> Fit:
    """Search among the signals that all examples have. It takes at least two groups."""
    groups = np.array([example.group for example in examples])
    if len(set(groups)) < 2:
        raise ValueError("leaving one out takes at least two groups")
    tables = [table for signal in SIGNALS if (table := _error_table(examples, transition, signal, settings))]
    if not tables:
        raise ValueError(f"the recordings share no sensor that shows {TRANSITIONS[transition]}")

    left_out = np.empty(len(examples))
    for group in np.unique(groups).tolist():
        chosen = _best_subset(tables, groups != group)
        left_out[groups == group] = np.mean([choice.errors_s for choice in chosen], axis=0)[groups == group]
    chosen = _best_subset(tables, np.ones(len(groups), dtype=bool))
    return Fit(tuple(choice.landmark for choice in chosen), left_out, [t.curve() for t in tables])


def _error_table(
    examples: Sequence[Example], transition: int, signal: str, settings: TugSettings
) -> _ErrorTable | None:
    """None if an example lacks the signal."""
    adapted = settings.method == "adapted"
    rows = []
    for trial, labels, _ in examples:
        found = [
            flank.crossings(_GAUSSIAN_HZ, _LEVELS).ravel()
            if adapted
            else flank.extrema(_IDEAL_HZ, settings.highpass_hz)
            for flank in trial.flanks(transition, signal, settings)
        ]
        if not found:
            return None
        rows.append(np.nan_to_num((np.mean(found, axis=0) - labels[transition]) / RATE_HZ, nan=_NO_PEAK_S))
    levels, cutoffs = (_LEVELS, _GAUSSIAN_HZ) if adapted else ((None,), _IDEAL_HZ)
    columns = [(level, hz) for level in levels for hz in cutoffs.tolist()]
    scaled = adapted and signal.startswith("thigh") and transition in (0, len(TRANSITIONS) - 1)
    swings_s = [example.trial.swing_s(settings) if scaled else 0.0 for example in examples]
    return _ErrorTable(signal, columns, np.array(rows), adapted, np.array(swings_s))


def _best_subset(tables: Sequence[_ErrorTable], fold: Mask) -> list[_Choice]:
    choices = [table.choose(fold) for table in tables]
    members = (np.arange(1, 2 ** len(choices))[:, None] >> np.arange(len(choices))) & 1
    means = members @ np.array([choice.errors_s[fold] for choice in choices]) / members.sum(axis=1)[:, None]
    best = members[(means**2).sum(axis=1).argmin()]
    return [choice for choice, chosen in zip(choices, best, strict=True) if chosen]
