"""A leg's moves from one quiet moment to the next, as the samples come.

They show the steps that have no clear forward swing: those that turn on the spot, and a dropping foot's.
"""

import math
from typing import NamedTuple

_QUIET_RAD_S = 0.35
_QUIET_BLOCKS = 2  # a swing that only changes direction can look quiet in one


class Move(NamedTuple):
    """From `start` to `end` the leg rotated by `path` radians in all, and turned by `turn` to the left."""

    start: float
    end: float
    path: float
    turn: float


class LiveMoves:
    """Follows the means of blocks that last `block_s`."""

    def __init__(self, block_s: float) -> None:
        self._block_s = block_s
        self._move: Move | None = None
        self._quiet_blocks = 0

    def push(self, end: float, across_rad_s: float, yaw_rad_s: float) -> Move | None:
        """Take a block's rates across and about the vertical, and return a move that is now over."""
        speed = math.hypot(across_rad_s, yaw_rad_s)
        if speed >= _QUIET_RAD_S:
            start, _, path, turn = self._move or (end - self._block_s, end, 0.0, 0.0)
            self._move = Move(start, end, path + speed * self._block_s, turn + yaw_rad_s * self._block_s)
            self._quiet_blocks = 0
            return None
        self._quiet_blocks += 1
        if self._quiet_blocks < _QUIET_BLOCKS:
            return None
        move, self._move = self._move, None
        return move
