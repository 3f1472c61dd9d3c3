"""Counts rises in quick series as they happen, from the means of short blocks."""

import math
from typing import NamedTuple, TypeAlias

from algorithms.tug.chair_stands import MAX_PAUSE_S

Vector: TypeAlias = tuple[float, float, float]

_GRAVITY_S, _SPEED_S = 6.0, 2.0  # time constants, with which the vertical speed forgets its drift
# The least rate of a move, and the least move: the back's in m/s and m, a thigh's in rad/s and rad.
_BACK, _THIGH = (0.12, 0.14), (0.3, math.radians(45))
_FULL_SHARE = 0.5  # of the move before; less is a bounce on the seat, or a stride
_AMPLE = 3.5  # times the least move; the rest of a larger one may be drift
_REST_S = 0.5


class Rose(NamedTuple):
    """The second or a later rise of a series has ended. Its moments are counts of blocks."""

    start: int
    stop: int
    number: int


class RiseCounter:
    """Follows the back's height, or a thigh's swing away from where it rested."""

    def __init__(self, block_s: float, on_thigh: bool) -> None:
        self._dt, self._on_thigh = block_s, on_thigh
        self._least_rate, self._least_move = _THIGH if on_thigh else _BACK
        self._gravity = self._speed = 0.0
        self._axis: Vector = (0.0, 0.0, 0.0)
        self._rested = 0
        self._move, self._began = 0.0, 0  # the one under way
        self._last, self._ended = 0.0, 0  # the last full one
        self.count = 0

    @property
    def under_way(self) -> bool:
        """Whether a move has begun, or a series goes on."""
        return bool(self._move or self.count)

    def push(self, now: int, acc: Vector, gyr: Vector) -> Rose | None:
        """Take the block with this number, counted from 1."""
        rate = self._swing(gyr) if self._on_thigh else self._vertical_speed(now, acc)
        rate = rate if abs(rate) >= self._least_rate else 0.0
        rose = None
        if self._move and rate * self._move <= 0:
            rose, self._move = self._end_move(now - 1), 0.0
        if not self._move:
            self._began = now - 1
            if (now - self._ended) * self._dt > MAX_PAUSE_S:
                self.count, self._last = 0, 0.0
        self._move += rate * self._dt
        return rose

    def _end_move(self, now: int) -> Rose | None:
        move, last = self._move, self._last
        if abs(move) < max(self._least_move, _FULL_SHARE * min(abs(last), _AMPLE * self._least_move)):
            return None
        self._last, self._ended = move, now
        if move < 0:
            return None
        # Well into a series, two rises in a row mean that the descent between them was missed.
        self.count = self.count + 1 if last < 0 or self.count > 2 else 1
        return Rose(self._began, now, self.count) if self.count > 1 else None

    def _vertical_speed(self, now: int, acc: Vector) -> float:
        felt = math.hypot(*acc)
        share = self._dt / _GRAVITY_S
        self._gravity += (felt - self._gravity) * (share if share * now >= 1.0 else 1 / now)
        self._speed += (felt - self._gravity - self._speed / _SPEED_S) * self._dt
        return self._speed

    def _swing(self, gyr: Vector) -> float:
        """Positive the way that the thigh first moved after a rest, which is taken to be rising."""
        size = math.hypot(*gyr)
        if size < self._least_rate:
            self._rested += 1
            return 0.0
        if not self.count and self._rested * self._dt >= _REST_S:
            self._axis = gyr[0] / size, gyr[1] / size, gyr[2] / size
        self._rested = 0
        return sum(a * b for a, b in zip(gyr, self._axis, strict=True))
