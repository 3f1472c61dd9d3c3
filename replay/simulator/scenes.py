"""Acts laid out in time. A scene begins and ends at rest, and any moment of it can be computed by itself."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import SIDES
from replay.items import Marker
from replay.simulator.curves import Ramp, Tracks, blank_tracks
from replay.simulator.feet import Footsteps
from replay.simulator.gait import RUN, WALK, Bout
from replay.simulator.script import Act, ChairStand, Drink, Mark, Run, Sit, Stand, Tug, Walk
from replay.simulator.truth import ActivityTruth, Movement

_RISE_S, _SIT_S, _TURN1_S, _TURN2_S = 1.2, 1.45, 1.2, 0.95  # at the usual speed of a test
_USUAL_M_S = 1.2
_UNSEEN_S = 0.12  # the trunk has moved for this long when an observer sees it move
_LEAN_RAD = 0.6
_HEADINGS = {"heading": 0.0, "trunk_heading": 0.03, "head_heading": 0.1}  # each leads the pelvis by seconds
_ARM = ("arm", "forearm", "forearm_sweep", "forearm_roll")
# Those tracks in radians from the lap: at the glass, at the mouth, at the glass, back in the lap.
_DRINK = np.array([(0.7, 0.6, -0.3, 1.1), (0.9, 1.8, 0.4, 0.8), (0.7, 0.6, -0.3, 1.1), (0, 0, 0, 0)])


@dataclass
class Scene:
    """A stretch of motion, and the truth about it. `seated` and `heading` are those at its start."""

    start: float
    end: float
    seated: bool
    heading: float
    ramps: list[Ramp] = field(default_factory=list)
    bouts: list[Bout] = field(default_factory=list)
    movements: list[Movement] = field(default_factory=list)
    activities: list[ActivityTruth] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    transitions: tuple[float, ...] = ()  # of a TUG
    turns_rad: list[float] = field(default_factory=list)

    def tracks(self, t: Floats) -> Tracks:
        """The body's degrees of freedom at these times, which are in order."""
        tracks = self._pose(t)
        for side in SIDES:
            tracks[f"{side}_foot_heading"] += self.heading
        for footsteps in self.footsteps():
            footsteps.add_to(tracks, t)
        return tracks

    def footsteps(self) -> list[Footsteps]:
        """What the feet do in each bout, until the next one or the end of the scene."""
        starts = [*(bout.start for bout in self.bouts), self.end]
        return [Footsteps(bout, self._pose, end) for bout, end in zip(self.bouts, starts[1:], strict=True)]

    def _pose(self, t: Floats) -> Tracks:
        """All but where the feet are, which follows from it."""
        tracks = blank_tracks(len(t))
        tracks["seated"] += self.seated
        for name in _HEADINGS:
            tracks[name] += self.heading
        for motion in self.ramps + self.bouts:  # in this order: a bout reads the `turning` ramps
            motion.add_to(tracks, t)
        return tracks


def lay_out(script: Sequence[Act], seed: int, *, repeat: bool) -> Iterator[Scene]:
    """The scenes of a script, from time 0. The person begins in the posture of the first act."""
    rng = np.random.default_rng([seed, 0])
    seated = next(_needs_seat(act) for act in script if not isinstance(act, Mark))
    now = heading = 0.0
    for act in itertools.cycle(script) if repeat else script:
        if not isinstance(act, Mark) and _needs_seat(act) != seated:
            scene = Scene(now, now, seated, heading)
            change_posture(scene, rng)
            yield scene
            now, seated = scene.end, not seated
        for _ in range(act.times if isinstance(act, Drink) else 1):
            scene = Scene(now, now, seated, heading)
            perform(scene, act, rng)
            yield scene
            now, heading = scene.end, heading + sum(scene.turns_rad)


def _needs_seat(act: Act) -> bool:
    return isinstance(act, Sit | Drink | Tug | ChairStand)


def _vary(value: float, rng: np.random.Generator, by: float = 0.06) -> float:
    return value * rng.uniform(1 - by, 1 + by)


def change_posture(scene: Scene, rng: np.random.Generator, slowness: float = 1.0) -> None:
    """Fill an empty scene with standing up or sitting down, which takes `slowness` times as long as usual."""
    change, seconds = (_stand_up, _RISE_S) if scene.seated else (_sit_down, _SIT_S)
    change(scene, scene.start + 0.3, scene.start + 0.3 + _vary(seconds * slowness, rng))
    scene.end = max(ramp.end for ramp in scene.ramps) + 0.1


def walk_round_corners(
    scene: Scene,
    speed_m_s: float,
    legs_s: Sequence[float],
    turns_rad: Sequence[float],
    rng: np.random.Generator,
) -> None:
    """Fill an empty scene with one walk: straight legs, with a turn between each two."""
    now = scene.start + 1.0  # head and trunk may begin to turn before the first step
    first = now
    for leg_s, angle_rad in zip(legs_s[:-1], turns_rad, strict=True):
        start = now + leg_s
        now = start + _vary(_TURN1_S * (_USUAL_M_S / speed_m_s * abs(angle_rad) / math.pi) ** 0.7 + 0.3, rng)
        _turn(scene, angle_rad, 1, start, now)
        tightness = abs(angle_rad) / math.pi  # steps shorten less at a corner than in turning round
        scene.ramps += [
            Ramp("turning", tightness, start - 0.6, start + 0.4),
            Ramp("turning", -tightness, now - 0.4, now + 0.6),
        ]
    _step(scene, Bout(WALK, speed_m_s, first, now + legs_s[-1], rng))
    scene.end = now + legs_s[-1] + 0.7


def perform(scene: Scene, act: Act, rng: np.random.Generator) -> None:
    """Fill an empty scene with an act, or with one round of `Drink`."""
    match act:
        case Mark():
            scene.markers.append(Marker(act.label, scene.start))
        case Sit() | Stand():
            scene.end += act.seconds
        case Walk() | Run():
            scene.end += act.seconds
            style = WALK if isinstance(act, Walk) else RUN
            _step(scene, Bout(style, act.speed_m_s, scene.start, scene.end, rng))
        case Drink():
            _drink(scene, act.side, rng)
        case Tug():
            _tug(scene, act, rng)
        case ChairStand():
            _chair_stands(scene, act, rng)


def _step(scene: Scene, bout: Bout) -> None:
    scene.bouts.append(bout)
    (_, first), *_ = bout.steps(bout.start, bout.start)
    *_, (_, last) = bout.steps(bout.end, bout.end)
    scene.activities.append(ActivityTruth(bout.style.name, first.foot_off, last.contact))


def _drink(scene: Scene, side: str, rng: np.random.Generator) -> None:
    poses = _DRINK * rng.uniform(0.9, 1.1, _DRINK.shape)
    for change in np.diff(poses, axis=0, prepend=0).tolist():
        start = scene.end + _vary(0.35, rng, 0.2)
        end = start + _vary(1.0, rng, 0.1)
        scene.ramps += [Ramp(f"{side}_{name}", by, start, end) for name, by in zip(_ARM, change, strict=True)]
        scene.movements.append(Movement(f"{side}_wrist", start, end))
        scene.end = end + 0.35


def _stand_up(scene: Scene, start: float, end: float) -> None:
    """From the first visible lean to being upright. The thighs follow the trunk."""
    span = end - start
    scene.ramps += [
        Ramp("bow", _LEAN_RAD, start - _UNSEEN_S, start + 0.5 * span, 0.4),
        Ramp("bow", -_LEAN_RAD, start + 0.45 * span, end + 2 * _UNSEEN_S, 0.5),
        Ramp("seated", -1, start + 0.14 * span, end + 1.5 * _UNSEEN_S),
    ]
    scene.activities.append(ActivityTruth("stand_up", start, end))


def _sit_down(scene: Scene, start: float, end: float) -> None:
    """From the first visible lowering to the trunk coming to rest, well after the seat is reached."""
    span = end - start
    scene.ramps += [
        Ramp("seated", 1, start - _UNSEEN_S, start + 0.82 * span),
        Ramp("bow", _LEAN_RAD, start - _UNSEEN_S, start + 0.5 * span, 0.4),
        Ramp("bow", -_LEAN_RAD, start + 0.5 * span, end + _UNSEEN_S, 0.4),
    ]
    scene.activities.append(ActivityTruth("sit_down", start, end))


def _chair_stands(scene: Scene, test: ChairStand, rng: np.random.Generator) -> None:
    """Sitting down takes a little longer than rising, and neither waits for the other."""
    now = scene.start + 0.3
    for _ in range(test.times):
        for change, share in ((_stand_up, 0.4), (_sit_down, 0.46)):
            end = now + _vary(share * test.cycle_s, rng)
            change(scene, now, end)
            now = end + 0.07 * test.cycle_s
    scene.end = now + 0.3


def _turn(scene: Scene, angle_rad: float, parts: int, start: float, end: float) -> None:
    """Observers mark a turn with some 5 % of it done, and 5 % to go: at half its full rate."""
    part_s = (end - start) / (1.5 * parts - 0.5)  # with half as long between parts
    edge_s = min(0.7, part_s * (0.8 if parts == 1 else 0.5))
    for part, (name, lead_s) in itertools.product(range(parts), _HEADINGS.items()):
        begin = start + 1.5 * part * part_s - edge_s / 2 - lead_s
        scene.ramps.append(Ramp(name, angle_rad / parts, begin, begin + part_s + edge_s, edge_s))
    scene.turns_rad.append(angle_rad)
    scene.activities.append(ActivityTruth("turn", start, end))


def _tug(scene: Scene, tug: Tug, rng: np.random.Generator) -> None:
    slowness = _USUAL_M_S / tug.speed_m_s
    stride_s = WALK.stride_at(tug.speed_m_s)
    in_parts_s = 0.8 * tug.turn_steps if tug.turn_steps > 1 else 0.0
    halting_s = tug.pause_s + stride_s if tug.pause_s else 0.0  # stopping and starting cost a stride
    phases_s = (
        _vary(_RISE_S * slowness**0.6, rng),
        _vary(tug.course_m / tug.speed_m_s, rng, 0.03) + halting_s,
        _vary(max(_TURN1_S * slowness**0.7, in_parts_s), rng),
        _vary((tug.course_m - 0.3) / tug.speed_m_s, rng, 0.03),
        _vary(max(_TURN2_S * slowness**0.7, in_parts_s), rng),
        _vary(_SIT_S * slowness**0.5, rng),
    )
    scene.transitions = tuple(itertools.accumulate(phases_s, initial=scene.start + 0.3))
    rise, upright, turn1, back, turn2, lower, seated = scene.transitions
    scene.end = seated + 0.3

    _stand_up(scene, rise, upright)
    # The first foot lifts just before the person is upright; the last lands as they begin to sit.
    edges = [upright - 0.4 * stride_s, lower + 0.3 * stride_s]
    if tug.pause_s:
        halt = (upright + turn1 - tug.pause_s) / 2
        edges[1:1] = halt, halt + tug.pause_s
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        _step(scene, Bout(WALK, tug.speed_m_s, start, end, rng))
    for side, start, end in ((tug.turn1, turn1, back), (tug.turn2, turn2, lower)):
        _turn(scene, _vary(math.pi if side == "left" else -math.pi, rng, 0.04), tug.turn_steps, start, end)
    scene.ramps += [
        Ramp("turning", 1, turn1 - 0.6, turn1 + 0.4),
        Ramp("turning", -1, back - 0.4, back + 0.6),
        Ramp("turning", 1, turn2 - 0.6, turn2 + 0.4),
    ]
    _sit_down(scene, lower, seated)
