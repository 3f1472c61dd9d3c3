"""Contacts in order, with the metrics of the step and the stride that each begins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Indices, Mask, Signal

Sides: TypeAlias = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Steps:
    """A row per step. `sides` holds "left", "right", or "" for a sensor that names no side.

    A step that is not `identified` is known to have happened, but neither when exactly nor on which side.
    `metrics` are NaN where unknown.
    """

    times: Floats
    sides: Sides
    identified: Mask
    running: Mask
    metrics: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | Mask | Indices) -> "Steps":
        metrics = {name: values[which] for name, values in self.metrics.items()}
        return Steps(
            self.times[which], self.sides[which], self.identified[which], self.running[which], metrics
        )

    @property
    def valid(self) -> Mask:
        """Whether the next contact is the other foot's."""
        return np.isfinite(self.metrics["step_time_s"])

    @property
    def valid_stride(self) -> Mask:
        """Whether this foot's next contact is known."""
        return np.isfinite(self.metrics["stride_time_s"])


def joined(parts: Sequence[Steps]) -> Steps:
    """Several series as one. No step reaches from one into the next."""
    return Steps(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.sides for part in parts]),
        np.concatenate([part.identified for part in parts]),
        np.concatenate([part.running for part in parts]),
        {name: np.concatenate([part.metrics[name] for part in parts]) for name in parts[0].metrics},
    )


def step_times(times: Floats, sides: Sides) -> Floats:
    """The time to the next contact, where that is on the other side."""
    alternate = (sides[1:] != sides[:-1]) & (sides[1:] != "") & (sides[:-1] != "") & (np.diff(times) > 0)
    return np.append(np.where(alternate, np.diff(times), np.nan), np.nan)


def timing(step_s: Floats, stride_s: Floats, stance_s: Floats) -> dict[str, Floats]:
    """The metrics that follow from three durations.

    Around the other foot's contact there is either a flight or a double support; the other of the two is 0.
    """
    return {
        "step_time_s": step_s,
        "step_frequency_hz": 1 / step_s,
        "stride_time_s": stride_s,
        "stride_frequency_hz": 1 / stride_s,
        "stance_time_s": stance_s,
        "swing_time_s": stride_s - stance_s,
        "flight_time_s": np.maximum(step_s - stance_s, 0.0),
        "double_support_s": np.maximum(stance_s - step_s, 0.0),
    }


def impacts(acc: Signal, times: Floats, window_s: float) -> Floats:
    """The largest norm within `window_s` of each contact; NaN where the sensor sent nothing."""
    # Without the slack, a rate read from time stamps as 100.0000001 Hz would add a sample on each side.
    reach = math.ceil(window_s * acc.rate_hz - 1e-3)
    at = _rows(acc, times)
    near = np.clip(at[:, None] + np.arange(-reach, reach + 1), 0, len(acc) - 1)
    largest = norm(acc.values[near.ravel()]).reshape(near.shape).max(axis=1)
    return np.where((at >= 0) & (at < len(acc)), largest, np.nan)


def excursions(position: Signal, times: Floats, step_s: Floats) -> Floats:
    """The range of `position` from each valid step's contact to the next, both included."""
    at = _rows(position, times)
    ranges = np.full(len(times), np.nan)
    rows = at.clip(0, len(position) - 1)
    ends = position.values[rows[1:]]
    highest = np.maximum(np.maximum.reduceat(position.values, rows)[:-1], ends)
    lowest = np.minimum(np.minimum.reduceat(position.values, rows)[:-1], ends)
    covered = (at[:-1] >= 0) & (at[1:] < len(position))
    ranges[:-1] = np.where(covered & np.isfinite(step_s[:-1]), highest - lowest, np.nan)
    return ranges


def _rows(signal: Signal, times: Floats) -> Indices:
    return np.round((times - signal.t0) * signal.rate_hz).astype(np.intp)
