"""The body's rigid segments. Standing, each has x forward, y to the left and z up.

Trunk, head, arms and thighs hang from the pelvis. Each foot and shank is placed from its ankle, so that a
planted foot is still. The knee takes up the difference: it is not an exact hinge.

The tracks it reads, in radians unless named otherwise:
- `seated` (0 to 1), `bow` (the lean of rising and sitting), `lean`, `pelvis_twist`, `pelvis_roll`,
  `trunk_roll`;
- `heading`, `trunk_heading`, `head_heading`; `speed` (m/s along the heading);
- in m, from where that speed takes the pelvis: `ahead`, `leftward` and `height`;
- per side: `thigh`, `shank`, `foot`, `arm`, `forearm` (all forward of hanging), `leg_twist`,
  `foot_heading`, `forearm_sweep`, `forearm_roll`, and `jolt` (m);
- per side, in m: `ankle_height` above standing, and `ankle_dx`, `ankle_dy` since the moment before;
- for every sensor alike: `sensor_pitch` and `sensor_roll` against its segment, and `off_body` (0 to 1).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from algorithms.dsp.quaternions import from_angles, multiply, rotate
from algorithms.dsp.signal import Floats
from replay.simulator.curves import Tracks

HEIGHT_M = 1.75
"""The body height that goes with these segments. The sensor on the lower back is 1.01 m above the floor."""

_THIGH_M, _SHANK_M, _BACK_M, _ARM_M = 0.43, 0.42, 0.48, 0.30
HIP_M, _SHOULDER_M = 0.09, 0.19  # from the midline
_SEATED_THIGH_RAD, _SEATED_FOREARM_RAD, _RECLINE_RAD = 1.4, 0.9, 0.15


class Placement(NamedTuple):
    """Where a sensor or joint is in the world, and how its segment is turned. A row per moment."""

    orientation: Floats
    position: Floats

    def moved(self, x: float, y: float, z: float) -> Floats:
        """The position of another point of the same segment."""
        return self.position + rotate(self.orientation, np.array([x, y, z]))


class BodyModel:
    """The body at evenly spaced times. Pelvis and ankles each count horizontal position from the first."""

    def __init__(self, tracks: Tracks, t: Floats) -> None:
        self._tracks, self._t = tracks, t

    def sensor(self, location: str) -> Placement:
        """The placement of the sensor worn at a canonical location."""
        side, _, part = location.rpartition("_")
        match part:
            case "lumbar":
                segment, offset = self._pelvis, (-0.1, 0.0, 0.08)
            case "trunk":
                segment, offset = self._trunk, (0.1, 0.0, 0.36)
            case "head":
                segment, offset = self._head(), (0.08, 0.0, 0.16)
            case "wrist":
                segment, offset = self._forearm(side), (0.0, 0.0, -0.24)
            case "thigh":
                segment, offset = self._thigh(side), (0.07, 0.0, -0.2)
            case "shank":
                segment, offset = self._shank(side), (0.04, 0.0, 0.15)
            case _:
                segment, offset = self._foot(side), (0.08, 0.0, -0.03)
        orientation, pitch, roll = (
            segment.orientation,
            self._tracks["sensor_pitch"],
            self._tracks["sensor_roll"],
        )
        if pitch.any() or roll.any():
            orientation = multiply(orientation, from_angles(np.zeros_like(pitch), pitch, roll))
        return Placement(orientation, segment.moved(*offset))

    @cached_property
    def _lean(self) -> Floats:
        tracks, t = self._tracks, self._t
        breathing_and_sway = (0.002 * np.sin(1.6 * t) + 0.003 * np.sin(0.7 * t)) * (1 - tracks["off_body"])
        return tracks["bow"] + tracks["lean"] - _RECLINE_RAD * tracks["seated"] + breathing_and_sway

    @cached_property
    def _crouch(self) -> tuple[Floats, Floats]:
        """Both thighs' and shanks' angles from posture alone: half-way down, the knees are over the toes."""
        seated = self._tracks["seated"]
        return _SEATED_THIGH_RAD * seated, -seated * (1.05 - seated)

    @cached_property
    def _pelvis(self) -> Placement:
        tracks = self._tracks
        thigh, shank = self._crouch
        ahead = np.array([np.cos(tracks["heading"]), np.sin(tracks["heading"])])
        left = np.array([-ahead[1], ahead[0]])
        velocity = tracks["speed"] * ahead
        path = (np.cumsum(velocity, axis=1) - velocity / 2) * (self._t[-1] - self._t[0]) / (len(self._t) - 1)
        # The feet stay where they are while the person rises or sits.
        behind = _THIGH_M * np.sin(thigh) + _SHANK_M * np.sin(shank)
        height = _THIGH_M * np.cos(thigh) + _SHANK_M * np.cos(shank) + tracks["height"]
        yaw = tracks["heading"] + tracks["pelvis_twist"]
        orientation = from_angles(yaw, 0.85 * self._lean, tracks["pelvis_roll"])
        place = path + (tracks["ahead"] - behind) * ahead + tracks["leftward"] * left
        return Placement(orientation, np.vstack([place, height]).T)

    @cached_property
    def _trunk(self) -> Placement:
        yaw = self._tracks["trunk_heading"] - 0.6 * self._tracks["pelvis_twist"]
        orientation = from_angles(yaw, self._lean, self._tracks["trunk_roll"])
        return Placement(orientation, self._pelvis.position)

    def _head(self) -> Placement:
        orientation = from_angles(self._tracks["head_heading"], 0.4 * self._lean)
        return Placement(orientation, self._trunk.moved(0, 0, _BACK_M))

    def _forearm(self, side: str) -> Placement:
        tracks, left = self._tracks, 1 if side == "left" else -1
        shoulder = self._trunk.moved(0, left * _SHOULDER_M, _BACK_M)
        arm = Placement(from_angles(tracks["trunk_heading"], -tracks[f"{side}_arm"]), shoulder)
        yaw = tracks["trunk_heading"] - left * tracks[f"{side}_forearm_sweep"]
        raised = tracks[f"{side}_forearm"] + _SEATED_FOREARM_RAD * tracks["seated"]
        rolled = from_angles(left * tracks[f"{side}_forearm_roll"], np.zeros_like(yaw))  # about its length
        return Placement(multiply(from_angles(yaw, -raised), rolled), arm.moved(0, 0, -_ARM_M))

    def _leg_segment(self, side: str, forward: Floats) -> Floats:
        return from_angles(self._tracks["heading"] + self._tracks[f"{side}_leg_twist"], -forward)

    def _thigh(self, side: str) -> Placement:
        hip = self._pelvis.moved(0, HIP_M if side == "left" else -HIP_M, 0)
        hip[:, 2] += 0.4 * self._tracks[f"{side}_jolt"]  # the knee takes up the rest
        return Placement(self._leg_segment(side, self._crouch[0] + self._tracks[f"{side}_thigh"]), hip)

    def _shank(self, side: str) -> Placement:
        forward = self._crouch[1] + self._tracks[f"{side}_shank"]
        return Placement(self._leg_segment(side, forward), self._ankle(side))

    def _foot(self, side: str) -> Placement:
        orientation = from_angles(self._tracks[f"{side}_foot_heading"], -self._tracks[f"{side}_foot"])
        return Placement(orientation, self._ankle(side))

    def _ankle(self, side: str) -> Floats:
        tracks = self._tracks
        x, y = np.cumsum(tracks[f"{side}_ankle_dx"]), np.cumsum(tracks[f"{side}_ankle_dy"])
        return np.array([x, y, tracks[f"{side}_ankle_height"] + tracks[f"{side}_jolt"]]).T
