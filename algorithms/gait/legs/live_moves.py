"""A leg's moves from one quiet moment to the next, as the samples come.

They show the steps that have no clear forward swing: those that turn on the spot, and a dropping foot's.
"""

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

    __slots__ = ("_block_s", "_end", "_path", "_quiet_blocks", "_start", "_turn")

    def __init__(self, block_s: float) -> None:
        self._block_s = block_s
        self._start = self._end = self._path = self._turn = 0.0  # of the move under way
        self._quiet_blocks = _QUIET_BLOCKS

    def push(self, end: float, speed_rad_s: float, yaw_rad_s: float) -> Move | None:
        """Take a block's rates in all and about the vertical, and return a move that is now over."""
        if speed_rad_s >= _QUIET_RAD_S:
            if self._quiet_blocks >= _QUIET_BLOCKS:
                self._start, self._path, self._turn = end - self._block_s, 0.0, 0.0
            self._end, self._quiet_blocks = end, 0
            self._path += speed_rad_s * self._block_s
            self._turn += yaw_rad_s * self._block_s
            return None
        self._quiet_blocks += 1
        if self._quiet_blocks != _QUIET_BLOCKS:
            return None
        return Move(self._start, self._end, self._path, self._turn)
