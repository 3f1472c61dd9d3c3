"""The causal part: notices movement, turns and sitting down, from the means of quarter-second blocks.

It only has to say when the batch analysis should look, and must cost next to nothing while someone walks all day.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from algorithms.signal import Floats

_BLOCK_S = 0.25
_MOVING_RAD_S, _MOVING_M_S2 = 0.1, 0.6
_STEADY_RAD_S, _MAX_BIAS_RAD_S = 0.03, 0.35
_REPEAT_S = 1.0
# Tilt is the angle between the acceleration averaged over the first of these times and over the second.
_POSTURE_S, _HABIT_S = 0.5, 3.0
_TILT_DEG, _TILT_COUNTS_S = 9.0, 5.0
# Calm is relative to how briskly the person has just moved: a fidget of the quick is a stride of the frail.
_CALM_SHARE, _BRISKNESS_S, _CALM_S = 0.2, 3.0, 1.25
# Someone who tilts this far just after a turn is sitting down, and will have done so soon after the deepest tilt.
_SITTING_DEG, _TURN_COUNTS_S, _SEATED_AFTER_S = 25.0, 2.0, 2.25
_TURN_RAD_S, _TURN_SMOOTHING_S, _TURN_DEG = 0.35, 0.4, 90.0


@dataclass(frozen=True)
class Moving:
    """The person is on the move. Like all reports, it names samples counted from the first."""

    since: int
    decided: int


@dataclass(frozen=True)
class Turned:
    """A turn has ended; positive is to the left."""

    start: int
    stop: int
    angle_deg: float
    peak_rate_deg_s: float
    decided: int


@dataclass(frozen=True)
class Settled:
    """A change of posture, such as sitting down, is over."""

    decided: int


Report: TypeAlias = Moving | Turned | Settled


class PostureWatch:
    """Takes rows of acceleration (3 columns) and angular velocity (3). Times within it count blocks."""

    def __init__(self, rate_hz: float) -> None:
        self._size = max(round(_BLOCK_S * rate_hz), 2)
        self._block_s = self._size / rate_hz
        self._block = np.empty((self._size, 6))
        self._weights = np.full(self._size, 1 / self._size)
        self._filled = 0
        self._now = 0
        self._bias = (0.0, 0.0, 0.0)
        self._posture = self._habit = (0.0, 0.0, 0.0)
        self._moved = self._stirred = self._told = self._tilted = self._turned = -math.inf
        self._deepest = self._briskness = 0.0
        self._seated_by = math.inf
        self._yaw_rate = self._turn_angle = self._turn_peak = 0.0
        self._turn_start = 0

    def push(self, samples: Floats) -> list[Report]:
        """What these samples complete; the same however they are cut."""
        reports: list[Report] = []
        while len(samples) >= (room := self._size - self._filled):
            self._block[self._filled :] = samples[:room]
            samples, self._filled = samples[room:], 0
            self._take_block(reports)
        self._block[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)
        return reports

    def _take_block(self, reports: list[Report]) -> None:
        self._now += 1
        block, dt = self._block, self._block_s
        ax, ay, az, gx, gy, gz = self._weights.dot(block).tolist()
        squares = self._weights.dot(block * block).tolist()
        shaking = sum(squares[:3]) - ax * ax - ay * ay - az * az
        wobbling = sum(squares[3:]) - gx * gx - gy * gy - gz * gz
        if wobbling < _STEADY_RAD_S**2 and math.hypot(gx, gy, gz) < _MAX_BIAS_RAD_S:
            self._bias = _towards(self._bias, gx, gy, gz, max(dt / 10, 1 / self._now))
        bx, by, bz = self._bias
        gx, gy, gz = gx - bx, gy - by, gz - bz
        first = self._now == 1
        px, py, pz = self._posture = _towards(self._posture, ax, ay, az, 1.0 if first else dt / _POSTURE_S)
        self._habit = _towards(self._habit, ax, ay, az, 1.0 if first else dt / _HABIT_S)

        rotation = math.sqrt(max(wobbling, 0.0) + gx * gx + gy * gy + gz * gz)
        if rotation > _MOVING_RAD_S or shaking > _MOVING_M_S2**2:
            # One block alone is a twitch.
            if self._moved == self._now - 1 and (self._now - self._told) * dt >= _REPEAT_S:
                self._told = self._now
                reports.append(Moving(self._sample(self._now - 2), self._sample(self._now)))
            self._moved = self._now
        self._follow_turn((gx * px + gy * py + gz * pz) / (math.hypot(px, py, pz) or 1.0), reports)
        self._follow_tilt(rotation, reports)

    def _follow_turn(self, yaw_rate: float, reports: list[Report]) -> None:
        dt = self._block_s
        self._yaw_rate += (yaw_rate - self._yaw_rate) * dt / _TURN_SMOOTHING_S
        if abs(self._yaw_rate) >= _TURN_RAD_S and self._yaw_rate * self._turn_angle >= 0:
            self._turn_angle += yaw_rate * dt
            self._turn_peak = max(self._turn_peak, abs(yaw_rate))
            if abs(self._turn_angle) >= math.radians(_TURN_DEG):
                self._turned = self._now
            return
        if self._turned == self._now - 1:
            start, stop, now = map(self._sample, (self._turn_start, self._now - 1, self._now))
            reports.append(
                Turned(start, stop, math.degrees(self._turn_angle), math.degrees(self._turn_peak), now)
            )
        self._turn_start, self._turn_angle, self._turn_peak = self._now, 0.0, 0.0

    def _follow_tilt(self, rotation: float, reports: list[Report]) -> None:
        dt, now = self._block_s, self._now
        self._briskness = max(rotation, self._briskness * (1 - dt / _BRISKNESS_S))
        tilt = math.degrees(math.dist(self._posture, self._habit) / (math.hypot(*self._habit) or 1.0))
        if rotation > max(_CALM_SHARE * self._briskness, _MOVING_RAD_S):
            self._stirred = now
            if tilt >= _TILT_DEG:
                self._tilted = now
        if self._seated_by == math.inf and (self._deepest or (now - self._turned) * dt <= _TURN_COUNTS_S):
            if tilt > max(self._deepest, _SITTING_DEG):
                self._deepest = tilt
            elif self._deepest:
                self._seated_by = now + _SEATED_AFTER_S / dt
        calm = (now - self._stirred) * dt >= _CALM_S - dt / 2 and (now - self._tilted) * dt <= _TILT_COUNTS_S
        if calm or now >= self._seated_by:
            self._tilted = self._told = self._turned = -math.inf
            self._deepest, self._seated_by = 0.0, math.inf
            reports.append(Settled(self._sample(now)))

    def _sample(self, blocks: int) -> int:
        """The last sample of so many blocks."""
        return max(blocks * self._size - 1, 0)


def _towards(
    old: tuple[float, float, float], x: float, y: float, z: float, share: float
) -> tuple[float, float, float]:
    return old[0] + (x - old[0]) * share, old[1] + (y - old[1]) * share, old[2] + (z - old[2]) * share
