"""The sagittal axis and the gyroscope's bias, learnt as the samples come."""

from math import dist, hypot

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

    __slots__ = ("_anchor", "_gravity_gain", "_moments", "_steady_blocks", "_up", "axis", "bias")

    def __init__(self) -> None:
        self.axis = (0.0, 0.0, 0.0)
        self.bias = (0.0, 0.0, 0.0)
        self._up: tuple[float, float, float] | None = None
        self._gravity_gain = _GRAVITY_GAIN
        self._moments = (0.0,) * 6
        self._anchor = (0.0, 0.0, 0.0)
        self._steady_blocks = 0

    def learn(self, sums: tuple[float, ...], count: int) -> tuple[float, float] | None:
        """Take the sums of a block's `count` rows: angular velocity, then acceleration or zeros.

        The result is how fast the leg turned in all, and about the vertical. None if the sums are impossible.
        """
        if not hypot(*sums) < _IMPOSSIBLE * count:
            return None
        x, y, z, ax, ay, az = sums
        rows = float(count)
        x, y, z = x / rows, y / rows, z / rows
        ax, ay, az = ax / rows, ay / rows, az / rows
        self._follow_bias(x, y, z)
        bx, by, bz = self.bias
        x, y, z = x - bx, y - by, z - bz
        ux, uy, uz = self._up or (ax, ay, az)
        gain, self._gravity_gain = self._gravity_gain, _GRAVITY_GAIN
        ux, uy, uz = self._up = ux + gain * (ax - ux), uy + gain * (ay - uy), uz + gain * (az - uz)
        along = (x * ux + y * uy + z * uz) / (ux * ux + uy * uy + uz * uz + 1e-9)
        x, y, z = x - along * ux, y - along * uy, z - along * uz
        across, yaw = hypot(x, y, z), along * hypot(ux, uy, uz)
        if across > _MOVING_RAD_S:
            self._turn_towards(x, y, z, 1.0 / across if across > 1.0 else 1.0)
        return hypot(across, yaw), yaw

    def skip(self, blocks: int) -> None:
        """Let the next block stand for this many more, in which the leg lay as it does then."""
        self._gravity_gain = 1 - (1 - _GRAVITY_GAIN) ** (blocks + 1)

    def _follow_bias(self, x: float, y: float, z: float) -> None:
        if dist((x, y, z), self._anchor) > _STEADY_RAD_S:
            self._anchor, self._steady_blocks = (x, y, z), 0
        elif self._steady_blocks < _STEADY_BLOCKS:
            self._steady_blocks += 1
        elif hypot(x, y, z) < MAX_BIAS_RAD_S:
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
        if length := hypot(a, b, c):
            self.axis = a / length, b / length, c / length
