"""Hip and knee angles from the sensors' orientations, measured from a standing pose."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from algorithms.dsp.orientation import unit
from algorithms.dsp.peaks import prominent_peaks
from algorithms.dsp.quaternions import angle_between
from algorithms.dsp.signal import Floats

JOINTS = {
    **{f"{side}hip": ("lumbar", f"{side}thigh") for side in ("left_", "right_", "")},
    **{f"{side}knee": (f"{side}thigh", f"{side}shank") for side in ("left_", "right_", "")},
}
"""The segments above and below each joint."""

_UPRIGHT_SHARES = {"hip": (0.5, 0.87), "knee": (0.97, 1.0)}


@dataclass(frozen=True)
class Pose:
    """Each joint's relative orientation (w, x, y, z) in upright standing, and what that was taken from."""

    source: Literal["calibration", "quiet_stance", "after_rising"]
    joints: Mapping[str, tuple[float, ...]]


def angle_deg(joint: Floats, reference: Floats) -> Floats:
    """A joint's angle from a reference pose, at each sample. It has no sign and no plane."""
    return np.degrees(angle_between(joint, reference))


def mean_pose(joints: Mapping[str, Floats], start: int, stop: int) -> dict[str, tuple[float, ...]]:
    """Each joint's mean over these samples."""
    return {name: tuple(unit(rows[start:stop].sum(axis=0)).tolist()) for name, rows in joints.items()}


def pose_after_rising(joints: Mapping[str, Floats], seated: int, start: int, stop: int) -> Pose:
    """The standing pose of someone who never stood still, from the strides between `start` and `stop`.

    A walking knee is straight at its furthest from the seated pose. A walking hip is extended beyond upright
    for about a quarter of each stride.
    """
    pose = {}
    for name, rows in joints.items():
        strides = rows[start : max(stop, start + 1)]
        extension = angle_deg(strides, rows[seated])
        swings = prominent_peaks(-extension, np.ptp(extension) / 3)
        if len(swings) > 1:  # part of a stride would tip the shares
            strides, extension = strides[swings[0] : swings[-1]], extension[swings[0] : swings[-1]]
        order = np.argsort(extension)
        low, high = (round(share * (len(order) - 1)) for share in _UPRIGHT_SHARES[name.rpartition("_")[2]])
        pose[name] = tuple(unit(strides[order[low : high + 1]].sum(axis=0)).tolist())
    return Pose("after_rising", pose)
