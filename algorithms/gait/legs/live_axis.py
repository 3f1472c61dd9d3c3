"""The sagittal axis and the gyroscope's bias, learnt as the samples come."""

import math

from algorithms.gait.legs.lobes import MAX_BIAS_RAD_S

BLOCK_S = 0.1
"""It learns from means over this long, which also hide a loose sensor's rattle."""

_IMPOSSIBLE = 1e4  # rad/s or m/s²: no sensor reads this
_MOVING_RAD_S = 0.3
_MEMORY = 1 - BLOCK_S / 5.0  # five seconds of movement; stillness forgets nothing
_GRAVITY_GAIN = BLOCK_S / 2.0
_STEADY_RAD_S, _STEADY_BLOCKS, _BIAS_GAIN = 0.06, 10, 0.3


class LiveAxis:
    """The main axis of rotation across gravity. Its sign is arbitrary, but never jumps.

    Written out in scalars, because this runs ten times a second for every leg of every subject.
    """

    def __init__(self) -> None:
        self.axis = (0.0, 0.0, 0.0)
        self.bias = (0.0, 0.0, 0.0)
        self.rates = (0.0, 0.0)  # the latest block's, across the vertical and about it
        self._up: tuple[float, float, float] | None = None
        self._moments = (0.0,) * 6
        self._anchor = (0.0, 0.0, 0.0)
        self._steady_blocks = 0

    def learn(self, block: list[list[float]]) -> bool:
        """Take a block of rows (angular velocity, then any acceleration); False if they are impossible."""
        count = len(block)
        means = [sum(column) / count for column in zip(*block, strict=True)]
        if not math.hypot(*means) < _IMPOSSIBLE:
            return False
        x, y, z = means[:3]
        self._follow_bias(x, y, z)
        bx, by, bz = self.bias
        x, y, z = x - bx, y - by, z - bz
        yaw = 0.0
        if len(means) == 6:
            ax, ay, az = means[3:]
            ux, uy, uz = self._up or (ax, ay, az)
            gain = _GRAVITY_GAIN
            ux, uy, uz = self._up = ux + gain * (ax - ux), uy + gain * (ay - uy), uz + gain * (az - uz)
            along = (x * ux + y * uy + z * uz) / (ux * ux + uy * uy + uz * uz + 1e-9)
            x, y, z = x - along * ux, y - along * uy, z - along * uz
            yaw = along * math.hypot(ux, uy, uz)
        speed = math.hypot(x, y, z)
        self.rates = speed, yaw
        if speed > _MOVING_RAD_S:
            self._turn_towards(x, y, z, 1 / max(speed, 1.0))
        return True

    def _follow_bias(self, x: float, y: float, z: float) -> None:
        if math.dist((x, y, z), self._anchor) > _STEADY_RAD_S:
            self._anchor, self._steady_blocks = (x, y, z), 0
        elif self._steady_blocks < _STEADY_BLOCKS:
            self._steady_blocks += 1
        elif math.hypot(x, y, z) < MAX_BIAS_RAD_S:
            bx, by, bz = self.bias
            self.bias = bx + _BIAS_GAIN * (x - bx), by + _BIAS_GAIN * (y - by), bz + _BIAS_GAIN * (z - bz)

    def _turn_towards(self, x: float, y: float, z: float, weight: float) -> None:
        """Add a rotation to the second moments, and take one step of the power iteration."""
        xx, xy, xz, yy, yz, zz = self._moments
        keep, wx, wy = _MEMORY, weight * x, weight * y
        xx, xy, xz = keep * xx + wx * x, keep * xy + wx * y, keep * xz + wx * z
        yy, yz, zz = keep * yy + wy * y, keep * yz + wy * z, keep * zz + weight * z * z
        self._moments = xx, xy, xz, yy, yz, zz
        a, b, c = self.axis if any(self.axis) else (x, y, z)
        a, b, c = xx * a + xy * b + xz * c, xy * a + yy * b + yz * c, xz * a + yz * b + zz * c
        if length := math.hypot(a, b, c):
            self.axis = a / length, b / length, c / length
