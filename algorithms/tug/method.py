"""From sensors to tests and activities."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from algorithms.dsp.series import runs
from algorithms.sensors.channels import LOCATIONS
from algorithms.sensors.labels import canonical_location
from algorithms.tug.body import MIN_RATE_HZ, Body, assemble, fast_enough
from algorithms.tug.course import Course, Observer, find_courses
from algorithms.tug.joints import JOINTS, Pose, angle_deg, pose_after_rising
from algorithms.tug.landmarks import LEADS, PHASES
from algorithms.tug.motion import samples
from algorithms.tug.reference import best_pose, joint_ranges, standing_poses
from algorithms.tug.results import Activity, Mobility, Sensor, Tug, Turning
from algorithms.tug.settings import TugSettings
from algorithms.tug.transitions import Trial
from algorithms.tug.turns import Turn, follows, peak_rate_deg_s
from algorithms.tug.walking import find_walks

_PAUSE_S = 1.0
_SLOWEST_STEP_S = 1.3


class Found(NamedTuple):
    """A test before its transitions are placed: who saw it, its signals, and the pose of its joint angles."""

    seen: Observer
    trial: Trial
    pose: Pose | None


def analyze_tug(sensors: Mapping[str, Sensor], *, settings: TugSettings | None = None) -> Mobility:
    """Find the tests and activities in a recording. `sensors` are by location, such as "lumbar"."""
    settings = settings or TugSettings()
    body = assemble(_located(sensors), settings)
    return Mobility() if body is None else describe(body, settings)


def _located(sensors: Mapping[str, Sensor]) -> dict[str, Sensor]:
    """The sensors by canonical location. Those that could only give an empty result are refused."""
    located: dict[str, Sensor] = {}
    for name, sensor in sensors.items():
        at = canonical_location(name)
        if at not in LOCATIONS:
            raise ValueError(f"{name!r} is no body location: choose from {', '.join(sorted(LOCATIONS))}")
        if at in located:
            raise ValueError(f"{name!r} is a second sensor at {at}")
        located[at] = sensor
    leads = [(each.acc, each.gyr) for at, each in located.items() if at in LEADS]
    if not any(acc is not None and gyr is not None and fast_enough(acc, gyr) for acc, gyr in leads):
        raise ValueError(f"needs acc and gyr, at {MIN_RATE_HZ:g} Hz or more, at one of {', '.join(LEADS)}")
    return located


def describe(
    body: Body, settings: TugSettings, earlier: Pose | None = None, calibrations: Sequence[float] = ()
) -> Mobility:
    """The same, going on from an `earlier` standing pose, with the times at which the person calibrated."""
    poses = standing_poses(body, calibrations)
    tests, taken = [], []
    activities: list[Activity] = []
    for found in find_trials(body, settings, earlier, poses):
        transitions = found.trial.transitions(settings)
        tests.append(_test(body, found, transitions))
        activities += _phases(body, found.seen, tests[-1], transitions)
        taken.append((round(transitions[0]), round(transitions[-1])))
    for seen in body.observers:
        activities += _daily_life(body, seen, taken, settings)
        taken.append(body.spans[seen.location])  # the next sensor only fills in where this one has no data

    activities.sort(key=lambda activity: activity.start)
    return Mobility(tuple(tests), tuple(activities), best_pose(earlier, poses, body.length))


def find_trials(
    body: Body, settings: TugSettings, earlier: Pose | None = None, poses: Sequence[tuple[int, Pose]] = ()
) -> list[Found]:
    """The tests that any sensor saw, in order, so that one more sensor cannot lose one."""
    found: list[Found] = []
    for seen in body.observers:
        for course in find_courses(seen, settings):
            others = (other.trial.course for other in found)
            if not any(other.rise.peak < course.turn1.middle < other.descent.peak for other in others):
                found.append(_gather(body, seen, course, best_pose(earlier, poses, course.descent.peak)))
    return sorted(found, key=lambda entry: entry.trial.course.rise.peak)


def _gather(body: Body, seen: Observer, course: Course, pose: Pose | None) -> Found:
    rise, turn1, turn2, descent = course
    motions = {
        at: motion
        for at, motion in body.motions.items()
        if at == seen.location or (body.covers(at, rise.start, descent.stop) and follows(motion, turn1))
    }
    joints = body.joints_during(rise.start, descent.stop)
    if not joints:
        return Found(seen, Trial(course, motions, {}), None)
    if pose is None or not joints.keys() <= pose.joints.keys():
        pose = pose_after_rising(joints, max(rise.start - samples(1.0), 0), rise.stop, turn2.start)
    angles = {name: angle_deg(rows, np.array(pose.joints[name])) for name, rows in joints.items()}
    return Found(seen, Trial(course, motions, angles), pose)


def _test(body: Body, found: Found, transitions: list[float]) -> Tug:
    seen, trial, pose = found
    moving = zip(PHASES[1:-1], pairwise(transitions[1:-1]), strict=True)
    steps = {phase: seen.steps.count(*span) for phase, span in moving}
    segments = [at for joint in trial.angles for at in JOINTS[joint]]
    return Tug(
        transitions=tuple(map(body.time, transitions)),
        turns=(_turning(body, seen, trial.course.turn1), _turning(body, seen, trial.course.turn2)),
        sensors=tuple(sorted({*trial.motions, *segments})),
        steps=steps if _countable(seen, round(transitions[1]), round(transitions[-2])) else None,
        joints=joint_ranges(trial.angles, transitions),
        reference=pose.source if pose else None,
    )


def _countable(seen: Observer, start: int, stop: int) -> bool:
    """Too few steps for the time on the move means that they were too soft to show."""
    return seen.steps.count(start, stop) >= max(seen.steps.oscillation_s(start, stop) / _SLOWEST_STEP_S, 1)


def _turning(body: Body, seen: Observer, turn: Turn) -> Turning:
    has_head = "head" in body.motions and body.covers("head", turn.start, turn.stop)
    return Turning(
        angle_deg=abs(turn.angle_deg),
        direction="left" if turn.angle_deg > 0 else "right",
        peak_rate_deg_s=peak_rate_deg_s(seen.motion, turn),
        head_confirms=follows(body.motions["head"], turn) if has_head else None,
    )


def _walk(body: Body, seen: Observer, start: float, stop: float) -> Activity:
    steps = seen.steps.count(start, stop) if _countable(seen, round(start), round(stop)) else None
    return Activity("walk", body.time(start), body.time(min(stop, body.length - 1)), steps=steps)


def _phases(body: Body, seen: Observer, test: Tug, transitions: list[float]) -> Iterator[Activity]:
    """A test's phases as activities, with the same bounds; a pause parts a walk."""
    times = test.transitions
    yield Activity("stand_up", times[0], times[1])
    yield Activity("turn", times[2], times[3], test.turns[0])
    yield Activity("turn", times[4], times[5], test.turns[1])
    yield Activity("sit_down", times[5], times[6])
    for start, stop in (transitions[1:3], transitions[3:5]):
        edges = [start]
        for halt, resume in runs(~seen.steps.oscillating[round(start) : round(stop)]):
            if resume - halt >= samples(_PAUSE_S):
                edges += [start + halt, start + resume]
        for first, last in zip(edges[::2], [*edges[1::2], stop], strict=True):
            if len(edges) == 1 or last - first >= samples(_PAUSE_S):
                yield _walk(body, seen, first, last)


def _daily_life(
    body: Body, seen: Observer, taken: list[tuple[int, int]], settings: TugSettings
) -> Iterator[Activity]:
    """The activities outside the spans already `taken`. Turning outranks walking."""

    def free(sample: int) -> bool:
        return not any(start <= sample < stop for start, stop in taken)

    turns = [
        turn for turn in seen.turns if abs(turn.angle_deg) >= settings.min_turn_deg and free(turn.middle)
    ]
    transfers = [transfer for transfer in seen.transfers if free(transfer.peak)]
    for turn in turns:
        yield Activity("turn", body.time(turn.start), body.time(turn.stop - 1), _turning(body, seen, turn))
    for start, _, stop, rising in transfers:
        yield Activity("stand_up" if rising else "sit_down", body.time(start), body.time(stop - 1))
    others = [
        *taken,
        *((turn.start, turn.stop) for turn in turns),
        *((move.start, move.stop) for move in transfers),
    ]
    for start, stop in find_walks(seen.steps, others, body.length):
        yield _walk(body, seen, start, stop)
