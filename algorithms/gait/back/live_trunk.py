"""The trunk's movement as the samples arrive: what `trunk.py` and `candidates.py` do, looking only back.

Vectors are spelt out as x, y and z, which is several times faster than arrays of three. Every average forgets
exponentially, and the constants in seconds are time constants.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from algorithms.gait.back.candidates import BRAKING_S
from algorithms.sensors.units import GRAVITY_M_S2

Levelled: TypeAlias = tuple[float, float, float, float, float, float, float, float, float]
"""Upward acceleration, level acceleration (x, y, z), the vertical (x, y, z), yaw rate, and bending in rad."""

Moment: TypeAlias = tuple[float, float, float, float]
"""The landing signal in m/s², the log-odds that a contact now is the left foot's, bending, and the mean
square of the speed of rising."""

_UP_S, _UP_WITH_GYROSCOPE_S, _OFFSET_S, _POSTURE_S = 0.8, 1.5, 1.5, 0.6
_SETTLING_S = 1.0  # a stream may begin in the middle of a step, so up is the plain mean for this long
_SMOOTH_S = 0.04  # twice in a row
_RISING_S, _LOCAL_S, _MOUNTING_S = 0.5, 1.0, 20.0
_FAINT_M2_S3 = 0.004  # of bounce times acceleration; fainter movements have less of a vote on what is forward
_BENDING_RAD = 0.12  # and a trunk that bends this much has half of one
# A left contact follows a long push to the left, which has just turned; the pelvis swings to the right.
_SWAYS_S, _SWAY_ODDS = (0.12, 0.3, 0.7), (-6.3, 8.4, 6.2)
_SWING_S, _SWING_ODDS = 0.25, -2.3


class LiveVertical:
    """Takes rows of acceleration (x, y, z), followed by angular velocity (x, y, z) if there is any."""

    def __init__(self, rate_hz: float) -> None:
        self._dt = 1 / rate_hz
        self._state: tuple[float, ...] = ()
        self._first: list[Sequence[float]] = []

    def push(self, rows: Sequence[Sequence[float]]) -> list[Levelled]:
        """Each row's acceleration along and across the vertical, without gravity and offsets."""
        levelled = []
        while rows and len(self._first) * self._dt < _SETTLING_S:
            self._first.append(rows[0][:3])
            self._state = _at_rest([sum(axis) / len(axis) for axis in zip(*self._first, strict=True)])
            levelled += self._follow(rows[:1])
            rows = rows[1:]
        return levelled + self._follow(rows) if rows else levelled

    def _follow(self, rows: Sequence[Sequence[float]]) -> list[Levelled]:
        dt, turns, levelled = self._dt, len(rows[0]) > 3, []
        pull = dt / (_UP_WITH_GYROSCOPE_S if turns else _UP_S) / GRAVITY_M_S2
        offset, posture = dt / _OFFSET_S, dt / _POSTURE_S
        ux, uy, uz, px, py, pz, gravity, ox, oy, oz, bending = self._state
        gx = gy = gz = 0.0
        for row in rows:
            if turns:
                ax, ay, az, gx, gy, gz = row
                dx, dy, dz = uy * gz - uz * gy, uz * gx - ux * gz, ux * gy - uy * gx
                ux, uy, uz = ux + dx * dt, uy + dy * dt, uz + dz * dt
            else:
                ax, ay, az = row
            size = math.hypot(ux, uy, uz)
            ux, uy, uz = ux / size, uy / size, uz / size
            upward = ax * ux + ay * uy + az * uz
            x, y, z = ax - upward * ux, ay - upward * uy, az - upward * uz
            ux, uy, uz = ux + pull * x, uy + pull * y, uz + pull * z
            px, py, pz = px + (ux - px) * posture, py + (uy - py) * posture, pz + (uz - pz) * posture
            bending += (math.hypot(ux - px, uy - py, uz - pz) - bending) * posture
            upward -= gravity
            gravity += upward * offset
            x, y, z = x - ox, y - oy, z - oz
            ox, oy, oz = ox + x * offset, oy + y * offset, oz + z * offset
            levelled.append((upward, x, y, z, ux, uy, uz, gx * ux + gy * uy + gz * uz, bending))
        self._state = ux, uy, uz, px, py, pz, gravity, ox, oy, oz, bending
        return levelled


def _at_rest(acc: Sequence[float]) -> tuple[float, ...]:
    gravity = math.hypot(*acc)
    up = [value / gravity for value in acc] if gravity else [0.0, 0.0, 1.0]
    return *up, *up, gravity, 0.0, 0.0, 0.0, 0.0


class LiveTrunk:
    """Learns which way is forward, and gives the signals that show a contact and its side."""

    def __init__(self, rate_hz: float) -> None:
        self._dt = 1 / rate_hz
        self._sway_shares = [self._dt / sway_s for sway_s in _SWAYS_S]
        self._smoothed, self._forward, self._sways = (0.0,) * 8, (0.0,) * 6, (0.0,) * 4

    @property
    def forward(self) -> Sequence[float]:
        """The direction (x, y, z), as long as it is sure. All else that it holds fades within seconds."""
        return self._forward[3:]

    @forward.setter
    def forward(self, direction: Sequence[float]) -> None:
        x, y, z = direction
        self._forward = (*self._forward[:3], x, y, z)

    def push(self, rows: Sequence[Levelled]) -> list[Moment]:
        dt, moments = self._dt, []
        smooth, local, swing = dt / (dt + _SMOOTH_S), dt / _LOCAL_S, dt / _SWING_S
        (quick, middling, slow), (quick_odds, middling_odds, slow_odds) = self._sway_shares, _SWAY_ODDS
        v1, x1, y1, z1, v2, x2, y2, z2 = self._smoothed
        rising, bounce, shake, fx, fy, fz = self._forward
        now, lately, earlier, swung = self._sways
        for upward, x, y, z, ux, uy, uz, yaw_rate, bending in rows:
            v1, x1 = v1 + (upward - v1) * smooth, x1 + (x - x1) * smooth
            y1, z1 = y1 + (y - y1) * smooth, z1 + (z - z1) * smooth
            dx, dy, dz = (x1 - x2) * smooth, (y1 - y2) * smooth, (z1 - z2) * smooth
            x2, y2, z2 = x2 + dx, y2 + dy, z2 + dz
            v2 += (v1 - v2) * smooth

            # Forward goes with falling. Without movement there are no votes, and none are forgotten.
            rising += (v2 - rising / _RISING_S) * dt
            bounce += (rising * rising - bounce) * local
            shake += (v2 * v2 + x2 * x2 + y2 * y2 + z2 * z2 - shake) * local
            size = math.sqrt(bounce * shake)
            faint, bent = size + _FAINT_M2_S3, bending / _BENDING_RAD
            say = dt * size / (faint * faint * (1.0 + bent * bent))
            keep, vote = 1.0 - say * size / _MOUNTING_S, -rising * say
            fx, fy, fz = fx * keep + vote * x2, fy * keep + vote * y2, fz * keep + vote * z2

            size = math.hypot(fx, fy, fz) + 0.02
            landing = v2 - BRAKING_S * (dx * fx + dy * fy + dz * fz) / size / dt
            leftward = (x2 * (uy * fz - uz * fy) + y2 * (uz * fx - ux * fz) + z2 * (ux * fy - uy * fx)) / size
            now += (leftward - now) * quick
            lately += (leftward - lately) * middling
            earlier += (leftward - earlier) * slow
            swung += (yaw_rate - swung) * swing
            odds = quick_odds * now + middling_odds * lately + slow_odds * earlier + _SWING_ODDS * swung
            moments.append((landing, odds, bending, bounce))
        self._smoothed = v1, x1, y1, z1, v2, x2, y2, z2
        self._forward, self._sways = (rising, bounce, shake, fx, fy, fz), (now, lately, earlier, swung)
        return moments
