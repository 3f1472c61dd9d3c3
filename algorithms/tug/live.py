"""The live detector: movement, turns, changes of posture and quick rises, in quarter-second blocks.

It mainly says when the batch analysis should look, and must cost little while someone walks all day.
"""

import math
from collections import deque
from struct import Struct
from typing import NamedTuple, TypeAlias

import numpy as np

from algorithms.dsp.orientation import MAX_BIAS_RAD_S, STEADY_RAD_S
from algorithms.dsp.resampling import BlockBuffer
from algorithms.dsp.signal import Floats
from algorithms.tug.chair_stands import MAX_PAUSE_S
from algorithms.tug.live_rises import RiseCounter, Vector

_BLOCK_S = 0.25
_MOVING_RAD_S, _MOVING_M_S2, _REPEAT_S = 0.1, 0.6, 1.0
_BIAS_S = 10.0  # the bias follows steady readings with this time constant
_TURN_RAD_S, _TURN_SMOOTHING_S, _TURN_DEG = 0.35, 0.4, 90.0
# Posture is the mean acceleration of about a stride; it tilts when it leaves its own longer average.
_POSTURE_S, _USUAL_POSTURE_S, _TILT_DEG, _TILT_COUNTS_S = 1.0, 3.0, 6.0, 5.0
# Calm is relative to how briskly the person has just moved: a fidget of the quick is a stride of the frail.
_CALM_SHARE, _BRISKNESS_S, _CALM_S, _LONGEST_CALM_S = 0.2, 3.0, 1.25, 2.0
# Who tilts this far just after a turn is sitting down, and has done so soon after the deepest tilt.
_SITTING_DEG, _TURN_COUNTS_S, _SEATED_AFTER_S = 17.0, 2.0, 1.75
_SERIES_S = 8.0
_USUAL_TURN_S = 2.0  # who turns more slowly is given more time
# After so long without moving, blocks this close to the last are held. Only the last of them are ever taken.
_RESTING_S, _RESTING_M_S2, _RENEW_S = 10.0, 0.2, 120.0
_STEADY_SQUARED, _SHAKING_SQUARED = STEADY_RAD_S**2, _MOVING_M_S2**2

_Block: TypeAlias = tuple[Vector, Vector, float, float]
"""The means of acceleration and of angular velocity, and then their variances."""
_PACKED = Struct("8d")  # a held block, in a quarter of the memory


class Moving(NamedTuple):
    """The person is on the move. Like all reports, it names samples counted from the first."""

    since: int
    decided: int


class Turned(NamedTuple):
    """A turn has ended; positive is to the left."""

    start: int
    stop: int
    angle_deg: float
    peak_rate_deg_s: float
    decided: int


class Settled(NamedTuple):
    """A change of posture, such as sitting down, is over."""

    decided: int


class StoodUp(NamedTuple):
    """The second or a later rise of a quick series has ended."""

    start: int
    stop: int
    number: int
    decided: int


Report: TypeAlias = Moving | Turned | Settled | StoodUp


class PostureDetector:
    """The live detector of one sensor on the back or a thigh.

    A row is acceleration (x, y, z), then angular velocity (x, y, z). Its moments are counts of blocks.
    """

    def __init__(self, rate_hz: float, on_thigh: bool = False) -> None:
        self._size = max(round(_BLOCK_S * rate_hz), 2)
        self._block_s = self._size / rate_hz
        self._blocks = BlockBuffer(self._size)
        self._weights = np.full(self._size, 1 / self._size)
        self._count = self._now = self._turn_start = 0  # `_now` stays behind while blocks are held
        self._resting = False
        self._held: deque[bytes] = deque(maxlen=round(_RENEW_S / self._block_s))
        self._recent: deque[Vector] = deque(maxlen=round(_POSTURE_S / self._block_s))
        self._bias = self._usual_posture = self._before_turn = self._upright = (0.0, 0.0, 0.0)
        self._moved = self._reported = self._stirred = self._tilted = self._turned = -math.inf
        self._yaw_rate = self._turn_angle = self._turn_peak = 0.0
        self._briskness = self._deepest = 0.0
        self._slowness = 1.0
        self._seated_by = math.inf
        self._rises = RiseCounter(self._block_s, on_thigh)
        self._tilting = -math.inf, -math.inf  # the first and the last tilt without a pause or a turn between

    def push(self, samples: Floats) -> list[Report]:
        """What these samples complete; the same however they are cut."""
        reports: list[Report] = []
        blocks = self._blocks.push(samples)
        if blocks is None:
            return reports
        means, squares = (self._weights @ blocks).tolist(), (self._weights @ (blocks * blocks)).tolist()
        for (ax, ay, az, gx, gy, gz), (aax, aay, aaz, ggx, ggy, ggz) in zip(means, squares, strict=True):
            shaking = aax + aay + aaz - ax * ax - ay * ay - az * az
            wobbling = ggx + ggy + ggz - gx * gx - gy * gy - gz * gz
            block = (ax, ay, az), (gx, gy, gz), shaking, wobbling
            self._count += 1
            if self._resting and self._rests(block):
                self._held.append(_PACKED.pack(ax, ay, az, gx, gy, gz, shaking, wobbling))
                continue
            if self._held:
                self._catch_up()
            self._take_block(block, reports)
        return reports

    def _rests(self, block: _Block) -> bool:
        """Whether a block is so like the last one taken that it can cause no report."""
        acc, gyr, shaking, wobbling = block
        return (
            math.dist(acc, self._recent[-1]) < _RESTING_M_S2
            and math.dist(gyr, self._bias) < STEADY_RAD_S
            and wobbling < _STEADY_SQUARED
            and shaking < _SHAKING_SQUARED
        )

    def _catch_up(self) -> None:
        """The end of a rest renews the averages, which would have forgotten all before it."""
        self._now = self._count - 1 - len(self._held)
        while self._held:
            ax, ay, az, gx, gy, gz, shaking, wobbling = _PACKED.unpack(self._held.popleft())
            self._take_block(((ax, ay, az), (gx, gy, gz), shaking, wobbling), [])

    def _take_block(self, block: _Block, reports: list[Report]) -> None:
        self._now += 1
        dt, now = self._block_s, self._now
        acc, gyr, shaking, wobbling = block
        gx, gy, gz = gyr
        if wobbling < _STEADY_SQUARED and math.hypot(gx, gy, gz) < MAX_BIAS_RAD_S:
            self._bias = _towards(self._bias, gyr, dt / _BIAS_S, now)
        bx, by, bz = self._bias
        gx, gy, gz = gx - bx, gy - by, gz - bz
        rotation = math.sqrt(abs(wobbling) + gx * gx + gy * gy + gz * gz)
        if rotation > _MOVING_RAD_S or shaking > _SHAKING_SQUARED:
            # One block alone is a twitch.
            if self._moved == now - 1 and (now - self._reported) * dt >= _REPEAT_S:
                self._reported = now
                reports.append(Moving(self._sample(now - 2), self._sample(now)))
            self._moved = now

        self._recent.append(acc)
        x = y = z = 0.0
        for ax, ay, az in self._recent:
            x, y, z = x + ax, y + ay, z + az
        length = math.hypot(x, y, z) or 1.0
        x, y, z = posture = (x / length, y / length, z / length)
        self._follow_turn(gx * x + gy * y + gz * z, posture, reports)
        if rose := self._rises.push(now, acc, (gx, gy, gz)):
            start, stop, decided = map(self._sample, (rose.start, rose.stop, now))
            reports.append(StoodUp(start, stop, rose.number, decided))
        if self._comes_to_rest(rotation, posture) | self._has_sat(posture):
            self._tilted = self._reported = self._turned = -math.inf
            self._deepest, self._seated_by = 0.0, math.inf
            # Changes of posture that follow each other may be chair stands, which are analysed together.
            if self._rises.count < 2 and (now - self._tilting[0]) * dt < _SERIES_S * self._slowness:
                reports.append(Settled(self._sample(now)))
        self._resting = (now - self._moved) * dt > _RESTING_S and not (self._deepest or self._rises.under_way)

    def _follow_turn(self, yaw_rate: float, posture: Vector, reports: list[Report]) -> None:
        dt, now = self._block_s, self._now
        self._yaw_rate += (yaw_rate - self._yaw_rate) * dt / _TURN_SMOOTHING_S
        if abs(self._yaw_rate) >= _TURN_RAD_S and self._yaw_rate * self._turn_angle >= 0:
            self._turn_angle += math.degrees(yaw_rate) * dt
            self._turn_peak = max(self._turn_peak, math.degrees(abs(yaw_rate)))
            if abs(self._turn_angle) >= _TURN_DEG:
                self._turned, self._upright = now, self._before_turn
                self._tilting, self._rises.count = (now, now), 0
                self._slowness = max((now - self._turn_start) * dt / _USUAL_TURN_S, 1.0)
            return
        if abs(self._turn_angle) >= _TURN_DEG:
            start, stop, decided = map(self._sample, (self._turn_start, now - 1, now))
            reports.append(Turned(start, stop, self._turn_angle, self._turn_peak, decided))
        self._turn_start, self._before_turn = now, posture
        self._turn_angle = self._turn_peak = 0.0

    def _comes_to_rest(self, rotation: float, posture: Vector) -> bool:
        dt, now = self._block_s, self._now
        self._usual_posture = _towards(self._usual_posture, posture, dt / _USUAL_POSTURE_S, now)
        faded = self._briskness * (1.0 - dt / _BRISKNESS_S)
        self._briskness = rotation if rotation > faded else faded
        if rotation > _MOVING_RAD_S and rotation > _CALM_SHARE * self._briskness:
            self._stirred = now
            if _degrees(posture, self._usual_posture) >= _TILT_DEG:
                first, last = self._tilting
                self._tilted, self._tilting = now, (first if (now - last) * dt <= MAX_PAUSE_S else now, now)
            return False
        if (now - self._tilted) * dt > _TILT_COUNTS_S:
            return False
        return (now - self._stirred) * dt >= min(_CALM_S * self._slowness, _LONGEST_CALM_S) - dt / 2

    def _has_sat(self, posture: Vector) -> bool:
        """For someone who sits down and does not come to rest, but handles the sensor."""
        dt, now = self._block_s, self._now
        if self._seated_by == math.inf and (self._deepest or (now - self._turned) * dt <= _TURN_COUNTS_S):
            tilt = _degrees(posture, self._upright)
            if tilt > max(self._deepest + _TILT_DEG / 2, _SITTING_DEG):
                self._deepest = tilt
            elif self._deepest:
                self._seated_by = now + _SEATED_AFTER_S * self._slowness / dt
        return now >= self._seated_by

    def _sample(self, blocks: int) -> int:
        """The last sample of so many blocks."""
        return max(blocks * self._size - 1, 0)


def _degrees(a: Vector, b: Vector) -> float:
    """Between unit vectors; the chord is near enough at these angles."""
    return math.degrees(math.dist(a, b))


def _towards(old: Vector, new: Vector, share: float, count: int) -> Vector:
    """The next value of an average that forgets. Of the first few, it is their plain mean."""
    share = share if share * count >= 1.0 else 1 / count
    (a, b, c), (x, y, z) = old, new
    return a + (x - a) * share, b + (y - b) * share, c + (z - c) * share
