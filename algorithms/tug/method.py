"""The Timed Up and Go: each test split into its six phases, and the rises, turns and walks around the tests.

Sensors: an accelerometer with a gyroscope on the lower back, the trunk or a thigh, in any mounting, at 10 Hz
or more. One is enough. A sensor on the head confirms the turns, and the quaternions of neighbouring segments
give the range of motion of hip and knee.

Paper: Nguyen et al., J NeuroEng Rehabil 12:38, 2015.

Steps:

1. Bring all sensors to one clock (`body.py`), and follow each one's posture, yaw rate and vertical speed
   (`motion.py`).
2. Find each sensor's activities: standing up and sitting down (`transfers.py`, `slow_transfers.py`), but not
   stooping (`stoops.py`); rises in quick series (`chair_stands.py`); turns (`turns.py`); and steps
   (`walking.py`). A lone sensor at the hip is read as a trunk or a thigh, by how it tilts (`placement.py`).
3. Take for a test a rise, a walk, a turn, a walk, a turn and a sitting down, with nothing else between
   (`sequence.py`).
4. Place its seven transitions (`transitions.py`). Each is the mean of landmarks (`landmarks.py`), which are
   points on the flank of an activity's peak in a filtered signal (`flank.py`). One that is not found is
   estimated, and the test's `doubts` say so (`guesses.py`).
5. Measure the joints' range of motion from a standing pose (`joints.py`).

`align_sensors` does steps 1 and 2, and `analyze_body` the rest. `live.py` says when a stream is worth
analysing, and `tuning.py` fits the landmarks to labelled tests.

Deviations from the paper:

- By default a transition lies at a level of the peak, after a Gaussian filter. The paper's first extremum
  after an ideal band-pass is set by the filter's ringing and by the stride; `method="published"` uses it.
- An activity needs physical evidence, such as a change of height or posture, because a signal divided by its
  maximum has peaks in any recording.
- Axes come from the data, so that sensors may be mounted in any way.
- Signals are not divided by their maximum. They are mirrored for the FFT, and their trend is put back.
- The head confirms a turn but cannot veto it, so that a loose sensor loses no test.
- Where the sensors of a published landmark are absent, the adapted landmarks are used.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from algorithms.dsp.series import runs
from algorithms.sensors.channels import LOCATIONS
from algorithms.sensors.labels import canonical_location
from algorithms.tug.body import JOINTS, MIN_RATE_HZ, Body, align_sensors, fast_enough
from algorithms.tug.chair_stands import MIN_RISES
from algorithms.tug.guesses import in_words
from algorithms.tug.joints import angle_deg, best_pose, joint_ranges, pose_after_rising, standing_poses
from algorithms.tug.landmarks import LEADS, PHASES
from algorithms.tug.motion import samples
from algorithms.tug.results import Activity, ChairStands, Mobility, Pose, Sensor, TugResult, Turning
from algorithms.tug.sequence import Detections, TugSequence, find_sequences
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import Transfer
from algorithms.tug.transitions import PlacedTransitions, Trial
from algorithms.tug.turns import Turn, follows, peak_rate_deg_s
from algorithms.tug.walking import find_walks

_PAUSE_S = 1.0  # a standstill this long parts a walk within a test
_SLOWEST_STEP_S = 1.3  # more time on the move per step means that steps were missed


class FoundTest(NamedTuple):
    """A test before its transitions are placed: who saw it, its signals, and the pose of its joint angles."""

    seen: Detections
    trial: Trial
    pose: Pose | None


def analyze_tug(sensors: Mapping[str, Sensor], *, settings: TugSettings | None = None) -> Mobility:
    """Find the tests and the activities in a recording.

    Args:
        sensors: By location, such as "lumbar". A `Sensor` has `acc` (m/s² with gravity) and `gyr` (rad/s),
            both n × 3, and perhaps `quat` (n × 4: w, x, y, z). Rates and start times may differ.
        settings: The landmarks, and the limits of what counts as a test.

    Returns:
        The `tests`, `activities` and `chair_stands`, each in order. Times are on the signals' own axis.

    Raises:
        ValueError: A location is unknown, a value is not finite, or no sensor could find a test.

    Example:
        >>> from replay.simulator import Sit, Tug, simulate
        >>> sensor = simulate([Sit(), Tug(), Sit()]).recording.sensor
        >>> (test,) = analyze_tug({"lumbar": Sensor(sensor("lumbar", "acc"), sensor("lumbar", "gyr"))}).tests
        >>> round(test.total_s), list(test.phases)
        (10, ['stand_up', 'walk_out', 'turn1', 'walk_back', 'turn2', 'sit_down'])
    """
    settings = settings or TugSettings()
    body = align_sensors(_by_location(sensors), settings)
    return Mobility() if body is None else analyze_body(body, settings)


def analyze_body(
    body: Body, settings: TugSettings, earlier: Pose | None = None, calibrations: Sequence[float] = ()
) -> Mobility:
    """The tests and activities of sensors that are aligned already.

    It goes on from an `earlier` standing pose. `calibrations` are the times when the person stood for one.
    """
    poses = standing_poses(body, calibrations)
    tests, taken = [], []
    activities: list[Activity] = []
    for found in find_trials(body, settings, earlier, poses):
        placed = found.trial.placed(settings)
        transitions = placed.transitions
        tests.append(_test_result(body, found, placed))
        activities += _phase_activities(body, found.seen, tests[-1], transitions)
        taken.append((round(transitions[0]), round(transitions[-1])))
    series: list[ChairStands] = []
    for seen in body.detections:
        activities += _other_activities(body, seen, taken, settings)
        free = ([move for move in moves if _free(move.peak, taken)] for moves in seen.chair_stands)
        series += [
            _chair_stands(body, seen, moves) for moves in free if sum(m.rising for m in moves) >= MIN_RISES
        ]
        taken.append(body.spans[seen.location])  # the next sensor only fills in where this one has no data

    activities.sort(key=lambda activity: activity.start)
    return Mobility(tuple(tests), tuple(activities), best_pose(earlier, poses, body.length), tuple(series))


def find_trials(
    body: Body, settings: TugSettings, earlier: Pose | None = None, poses: Sequence[tuple[int, Pose]] = ()
) -> list[FoundTest]:
    """The tests that any sensor saw, in order, so that one more sensor cannot lose one."""
    found: list[FoundTest] = []
    for seen in body.detections:
        for sequence in find_sequences(seen, settings):
            others = (other.trial.sequence for other in found)
            if not any(other.rise.peak < sequence.turn1.middle < other.descent.peak for other in others):
                pose = best_pose(earlier, poses, sequence.descent.peak)
                found.append(_with_signals(body, seen, sequence, pose))
    return sorted(found, key=lambda entry: entry.trial.sequence.rise.peak)


def _with_signals(body: Body, seen: Detections, sequence: TugSequence, pose: Pose | None) -> FoundTest:
    """A sequence with the sensors that went through it, and its joint angles."""
    rise, turn1, turn2, descent = sequence
    motions = {
        seen.segment if at == seen.location else at: motion
        for at, motion in body.motions.items()
        if at == seen.location or (body.covers(at, rise.start, descent.stop) and follows(motion, turn1))
    }
    joints = body.joints_during(rise.start, descent.stop)
    if not joints:
        return FoundTest(seen, Trial(sequence, motions, {}), None)
    if pose is None or not joints.keys() <= pose.joints.keys():
        pose = pose_after_rising(joints, max(rise.start - samples(1.0), 0), rise.stop, turn2.start)
    angles = {name: angle_deg(rows, np.array(pose.joints[name])) for name, rows in joints.items()}
    return FoundTest(seen, Trial(sequence, motions, angles), pose)


def _test_result(body: Body, found: FoundTest, placed: PlacedTransitions) -> TugResult:
    seen, trial, pose = found
    transitions, used, guesses = placed
    moving = zip(PHASES[1:-1], pairwise(transitions[1:-1]), strict=True)
    steps = {phase: seen.steps.count(*span) for phase, span in moving}
    segments = [at for joint in trial.angles for at in JOINTS[joint]]
    return TugResult(
        transitions=tuple(map(body.time, transitions)),
        turns=(_turning(body, seen, trial.sequence.turn1), _turning(body, seen, trial.sequence.turn2)),
        sensors=_locations(seen, [*trial.motions, *segments]),
        steps=steps if _countable(seen, round(transitions[1]), round(transitions[-2])) else None,
        joints=joint_ranges(trial.angles, transitions),
        reference=pose.source if pose else None,
        timed_by=_locations(seen, [seen.segment, *used]),
        doubts=in_words(guesses),
        guessed=tuple(sorted(guesses)),
    )


def _locations(seen: Detections, segments: Sequence[str]) -> tuple[str, ...]:
    """By the names that the user gave."""
    return tuple(sorted({seen.location if at == seen.segment else at for at in segments}))


def _countable(seen: Detections, start: int, stop: int) -> bool:
    """Too few steps for the time on the move means that they were too soft to show."""
    return seen.steps.count(start, stop) >= max(seen.steps.oscillation_s(start, stop) / _SLOWEST_STEP_S, 1)


def _turning(body: Body, seen: Detections, turn: Turn) -> Turning:
    has_head = "head" in body.motions and body.covers("head", turn.start, turn.stop)
    return Turning(
        angle_deg=abs(turn.angle_deg),
        direction="left" if turn.angle_deg > 0 else "right",
        peak_rate_deg_s=peak_rate_deg_s(seen.motion, turn),
        head_confirms=follows(body.motions["head"], turn) if has_head else None,
    )


def _walk(body: Body, seen: Detections, start: float, stop: float) -> Activity:
    steps = seen.steps.count(start, stop) if _countable(seen, round(start), round(stop)) else None
    return Activity("walk", body.time(start), body.time(min(stop, body.length - 1)), steps=steps)


def _phase_activities(
    body: Body, seen: Detections, test: TugResult, transitions: list[float]
) -> Iterator[Activity]:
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


def _free(sample: int, taken: Sequence[tuple[int, int]]) -> bool:
    return not any(start <= sample < stop for start, stop in taken)


def _chair_stands(body: Body, seen: Detections, moves: Sequence[Transfer]) -> ChairStands:
    rises = tuple((body.time(m.start), body.time(m.peak), body.time(m.stop - 1)) for m in moves if m.rising)
    return ChairStands(seen.location, rises, body.time(moves[-1].stop - 1))


def _other_activities(
    body: Body, seen: Detections, taken: list[tuple[int, int]], settings: TugSettings
) -> Iterator[Activity]:
    """The activities outside the spans already `taken`. Turning outranks walking."""
    turns = [
        turn
        for turn in seen.turns
        if abs(turn.angle_deg) >= settings.min_turn_deg and _free(turn.middle, taken)
    ]
    transfers = [transfer for transfer in seen.transfers if _free(transfer.peak, taken)]
    for turn in turns:
        yield Activity("turn", body.time(turn.start), body.time(turn.stop - 1), _turning(body, seen, turn))
    for start, _, stop, rising in transfers:
        yield Activity("stand_up" if rising else "sit_down", body.time(start), body.time(stop - 1))
    others = taken + [(each.start, each.stop) for each in turns + transfers]
    for start, stop in find_walks(seen.steps, others, body.length):
        yield _walk(body, seen, start, stop)


def _by_location(sensors: Mapping[str, Sensor]) -> dict[str, Sensor]:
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
