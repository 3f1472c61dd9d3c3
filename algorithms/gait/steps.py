"""Contacts in order, with the metrics of the step and the stride that each begins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.series import bordered
from algorithms.dsp.signal import Floats, Indices, Mask

Sides: TypeAlias = NDArray[np.str_]

LONGEST_STRIDE = 1.7
"""Times the usual one; a longer one holds a halt or a missed step."""

OVER_GROUND = ("stride_length_m", "speed_m_s", "climb", "turning", "straight", "travelled_m")
"""The metrics that need to know where the foot went.

`climb` is 1 for a stride up a stair, −1 down and else 0; `turning` and `straight` are 1 or 0. Unlike all the
others, `travelled_m` looks back: it is the length of the swing that ended in the contact. The lower
back sees no single foot travel, and has `step_length_m` in its place.
"""


@dataclass(frozen=True, eq=False)
class Steps:
    """A series of steps, an entry each.

    `sides` holds "left", "right", or "" where the sensor does not tell the side.
    A step that is not `identified` is known to have happened, but neither when exactly nor on which side.
    `metrics` are NaN where unknown. Beside those that a user can choose, they hold `OVER_GROUND`.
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
    def feet(self) -> list[Mask]:
        """For each side that occurs, the unknown one too, which steps are its own."""
        return [self.sides == side for side in sorted(set(self.sides.tolist()))]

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


def straight(turning: Floats, climb: Floats, stride_s: Floats) -> Floats:
    """1 for the strides of steady walking, and 0 for the others.

    Such a stride is known not to turn, and is on no stair as far as is known. The contacts before and after
    its own begin strides too, which leaves out the first and the last of a walk, and those next to a halt.
    """
    valid = bordered(np.isfinite(stride_s), False, False)
    return ((turning == 0) & ~(np.abs(climb) > 0) & valid[:-2] & valid[2:]).astype(float)
