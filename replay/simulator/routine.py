"""An old person's day at home, as scenes. Times are seconds since the sensors were switched on that morning.

The sensors lie on a table until the person puts them on. The day then goes from one sitting to the next, with
an errand in between, and ends with the sensors back on the table. The figures are plausible ones, and were
fitted to no recording.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from replay.simulator.curves import Ramp
from replay.simulator.scenes import Scene, change_posture, perform, walk_round_corners
from replay.simulator.script import Drink, Tug

_MINUTE_S, _HOUR_S = 60.0, 3600.0
_FIRST_M_S, _DECLINE_M_S, _DECLINE_DAYS = 1.05, 0.15, 60.0  # out of doors; the decline levels off
_INDOORS = 0.8  # of that speed
_HANDLING_S = 6.0  # to take a sensor from the table and strap it on, or the reverse
_LEAST_CHORE_S = 60.0  # with less of a halt, going somewhere and back would be a Timed Up and Go
_LAST_ERRAND_S = 20 * _MINUTE_S  # before the sensors come off: no errand begins later, nor takes longer


@dataclass(frozen=True)
class Day:
    """What is fixed before a day is lived. `number` counts from 0; `midnight` is when its clock read 0:00."""

    number: int
    midnight: float
    put_on: float
    take_off: float
    end: float


def live(day: Day, seed: int) -> list[Scene]:
    """The day's scenes, without a break from 0 to its end."""
    rng = np.random.default_rng([seed, 4, day.number])
    decline_m_s = _DECLINE_M_S * (1 - math.exp(-day.number / _DECLINE_DAYS))
    person = _Resident(rng, (_FIRST_M_S - decline_m_s) * rng.normal(1, 0.012))
    habits: list[tuple[float, float, Callable[[], None]]] = [  # about which hour, and on what share of days
        (9.3, 0.85, person.take_test),
        (10.5, 0.9, person.go_out),
        (13.3, 1.0, person.rest),
        (15.7, 0.5, person.go_out),
    ]
    plans = [
        (day.midnight + (hour + rng.uniform(-0.5, 0.5)) * _HOUR_S, do)
        for hour, share, do in habits
        if rng.random() < share or (do == person.take_test and not day.number)
    ]
    usual_sitting_s = rng.uniform(11, 18) * _MINUTE_S

    person.put_on(day.put_on)
    person.walk_to_chair()
    while person.now < day.take_off - _LAST_ERRAND_S:
        sitting_s = min(_MINUTE_S + rng.gamma(2, usual_sitting_s / 2), _HOUR_S)
        person.sit(min(sitting_s, day.take_off - _LAST_ERRAND_S - person.now + _MINUTE_S))
        if plans and plans[0][0] < person.now < day.take_off - _HOUR_S:
            plans.pop(0)[1]()
        else:
            person.run_errand()
    person.sit(max(day.take_off - person.now, _MINUTE_S))
    person.take_off(day.end)
    return person.scenes


def worn(scenes: Sequence[Scene]) -> tuple[float, float]:
    """From when the sensors leave the table until they lie on it again."""
    _, on, off, _ = (scene for scene in scenes if any(ramp.track == "off_body" for ramp in scene.ramps))
    return on.start, off.end


class _Resident:
    """Does one thing after another. `speed_m_s` is that of a walk out of doors on this day."""

    def __init__(self, rng: np.random.Generator, speed_m_s: float) -> None:
        self.scenes: list[Scene] = []
        self._rng, self._speed_m_s, self._seated = rng, speed_m_s, False

    @property
    def now(self) -> float:
        return self.scenes[-1].end if self.scenes else 0.0

    def put_on(self, when: float) -> None:
        _lay_down(self._scene(when), -2.0, -1.0)
        scene = self._scene(_HANDLING_S)
        _lay_down(scene, -2.0, -1.0)
        _lay_down(scene, scene.start, scene.end, -1.0)
        self._stay(self._rng.uniform(20, 60))

    def take_off(self, end: float) -> None:
        self._rise()
        self._walk_indoors()
        self._stay(self._rng.uniform(20, 60))
        scene = self._scene(_HANDLING_S)
        _lay_down(scene, scene.start, scene.end)
        _lay_down(self._scene(end - self.now), -2.0, -1.0)

    def sit(self, seconds: float) -> None:
        self._stay(seconds / 2)
        if self._rng.random() < 0.25:
            perform(self._scene(), Drink(), self._rng)
        self._stay(seconds / 2)

    def rest(self) -> None:
        self._stay(self._rng.uniform(50, 80) * _MINUTE_S)

    def take_test(self) -> None:
        perform(self._scene(), Tug(speed_m_s=0.85 * self._speed_m_s), self._rng)

    def run_errand(self) -> None:
        """To the kitchen or the bathroom, and perhaps on to another room."""
        self._rise()
        for chore in range(self._rng.choice([1, 1, 2, 3])):
            self._walk_indoors(turn_round=chore > 0)
            self._stay(_LEAST_CHORE_S + min(self._rng.exponential(70), 240))
        self.walk_to_chair(turn_round=True)

    def go_out(self) -> None:
        """Round the block, with a halt at each crossing."""
        rng = self._rng
        self._rise()
        self._walk_indoors()
        self._stay(rng.uniform(90, 180))
        for _ in range(rng.integers(3, 8)):
            legs_s = rng.uniform(20, 80, rng.integers(1, 4)).tolist()
            corners = [self._angle(80, 100) for _ in legs_s[1:]]
            walk_round_corners(self._scene(), self._speed_m_s * rng.normal(1, 0.03), legs_s, corners, rng)
            self._stay(rng.uniform(8, 40))
        self._stay(rng.uniform(90, 180))
        self.walk_to_chair()

    def walk_to_chair(self, turn_round: bool = False) -> None:
        self._walk_indoors(turn_round, to_chair=True)
        self._change_posture()

    def _rise(self) -> None:
        self._change_posture()
        self._stay(self._rng.uniform(0.5, 3))

    def _change_posture(self) -> None:
        change_posture(self._scene(), self._rng, (1.5 / self._speed_m_s) ** 0.6)
        self._seated = not self._seated

    def _walk_indoors(self, turn_round: bool = False, to_chair: bool = False) -> None:
        """Through a door or two. One may have to turn round to set off, and always to sit down."""
        rng = self._rng
        legs_s = rng.uniform(3, 7, rng.choice([1, 1, 2, 2, 3])).tolist()
        turns = [self._angle(75, 110) for _ in legs_s[1:]]
        if turn_round:
            legs_s, turns = [1.0, *legs_s], [self._angle(130, 180), *turns]
        if to_chair:
            legs_s, turns = [*legs_s, 0.5], [*turns, self._angle(150, 185)]
        speed_m_s = _INDOORS * self._speed_m_s * rng.uniform(0.88, 1.12)
        walk_round_corners(self._scene(), speed_m_s, legs_s, turns, rng)

    def _angle(self, least_deg: float, most_deg: float) -> float:
        return math.radians(self._rng.uniform(least_deg, most_deg)) * (1 if self._rng.random() < 0.5 else -1)

    def _stay(self, seconds: float) -> None:
        """Sit or stand, and shift every few minutes: that tells a worn sensor from one on a table."""
        rng, end = self._rng, self.now + seconds
        while end - self.now > _MINUTE_S:
            scene = self._scene(min(rng.uniform(1, 5) * _MINUTE_S, end - self.now))
            there, back = np.sort(rng.uniform(scene.start + 10, scene.end - 20, 2)) + np.array([0, 5])
            for track in ("sensor_pitch", "sensor_roll"):
                by = self._angle(2, 5)
                scene.ramps += [Ramp(track, by, there, there + 3), Ramp(track, -by, back, back + 3)]
        if end - self.now > 0.1:
            self._scene(end - self.now)

    def _scene(self, seconds: float = 0.0) -> Scene:
        heading = self.scenes[-1].heading + sum(self.scenes[-1].turns_rad) if self.scenes else 0.0
        self.scenes.append(Scene(self.now, self.now + seconds, self._seated, heading))
        return self.scenes[-1]


def _lay_down(scene: Scene, start: float, end: float, by: float = 1.0) -> None:
    """The sensors tip onto their backs and stop breathing. Before time 0, this has them lie there already."""
    scene.ramps += [Ramp("off_body", by, start, end), Ramp("sensor_pitch", -by * math.pi / 2, start, end)]
