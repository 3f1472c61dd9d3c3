"""Hip and knee angles: the standing pose that they are measured from, and their ranges in a test."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from algorithms.dsp.orientation import unit
from algorithms.dsp.peaks import prominent_peaks
from algorithms.dsp.quaternions import angle_between
from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats
from algorithms.tug.body import Body
from algorithms.tug.landmarks import PHASES
from algorithms.tug.motion import samples
from algorithms.tug.results import JointRange, Pose
from algorithms.tug.transfers import Transfer
from algorithms.tug.turns import Turn
from algorithms.tug.walking import find_walks

_STANCE_S = 1.0  # of standing, from which a pose is averaged
_NEAR_S = 2.0  # stillness this near a walk or a transfer has the posture that it ends or begins with
_ABOUT_TURN_DEG, _WAY_S = 135.0, 90.0
_SWAY_DEG = 3.0  # the most that a joint moves in quiet stance
# Of a joint's samples in walking, sorted by their angle from sitting: the shares between which it is upright.
_UPRIGHT_SHARES = {"hip": (0.5, 0.87), "knee": (0.97, 1.0)}


def angle_deg(joint: Floats, reference: Floats) -> Floats:
    """A joint's angle from a reference pose, at each sample. It has no sign and no plane."""
    return np.degrees(angle_between(joint, reference))


def joint_ranges(angles: Mapping[str, Floats], transitions: Sequence[float]) -> dict[str, JointRange]:
    """The ranges of these joint angles between the seven transitions."""
    ranges = {}
    for name, angle in angles.items():
        edges = [min(round(at), len(angle) - 1) for at in transitions]
        whole = angle[edges[0] : edges[-1] + 1]
        phases = [float(np.ptp(angle[start : stop + 1])) for start, stop in pairwise(edges)]
        by_phase = dict(zip(PHASES, phases, strict=True))
        ranges[name] = JointRange(float(np.ptp(whole)), float(whole.max()), by_phase)
    return ranges


def standing_poses(body: Body, calibrations: Sequence[float]) -> list[tuple[int, Pose]]:
    """Each calibration and quiet stance with its sample number, in order."""
    if not body.joints:
        return []
    poses = []
    for start in (samples(t - body.t0) for t in calibrations):
        if joints := body.joints_during(start, start + 1):
            poses.append((start, Pose("calibration", _mean_pose(joints, start, start + samples(_STANCE_S)))))
    for start, stop in _quiet_stances(body):
        joints = body.joints_during(start, stop)
        mean = _mean_pose(joints, start, stop)
        sway = [angle_deg(rows[start:stop], np.array(mean[name])).max() for name, rows in joints.items()]
        if sway and max(sway) <= _SWAY_DEG:
            poses.append((start, Pose("quiet_stance", mean)))
    return sorted(poses, key=lambda entry: entry[0])


def best_pose(earlier: Pose | None, poses: Sequence[tuple[int, Pose]], until: float) -> Pose | None:
    """The last calibration before `until`, or without one the last quiet stance."""
    best = earlier
    for at, pose in poses:
        if at <= until and (pose.source == "calibration" or best is None or best.source != "calibration"):
            best = pose
    return best


def pose_after_rising(joints: Mapping[str, Floats], seated: int, start: int, stop: int) -> Pose:
    """The standing pose of someone who never stood still, from the strides between `start` and `stop`.

    A walking knee is straight at its furthest from the seated pose. A walking hip is extended beyond upright
    for about a quarter of each stride.
    """
    pose = {}
    for name, rows in joints.items():
        strides = rows[start : max(stop, start + 1)]
        extension = angle_deg(strides, rows[seated])
        swings = prominent_peaks(-extension, np.ptp(extension) / 3)
        if len(swings) > 1:  # part of a stride would tip the shares
            strides, extension = strides[swings[0] : swings[-1]], extension[swings[0] : swings[-1]]
        order = np.argsort(extension)
        low, high = (round(share * (len(order) - 1)) for share in _UPRIGHT_SHARES[name.rpartition("_")[2]])
        pose[name] = tuple(unit(strides[order[low : high + 1]].sum(axis=0)).tolist())
    return Pose("after_rising", pose)


def _quiet_stances(body: Body) -> list[tuple[int, int]]:
    """Seconds of stillness known to be upright: just after rising or walking, or just before the like."""
    seen = body.detections[0]
    taken = [(transfer.start, transfer.stop) for transfer in seen.transfers]
    # Each activity with whether the person is upright before it, and after it.
    known = [(start, stop, True, True) for start, stop in find_walks(seen.steps, taken, body.length)]
    known += [(move.start, move.stop, not move.rising, move.rising) for move in seen.transfers]
    # The slowest shuffle shows no steps, but who has risen and then turns has been on their feet.
    activities: list[Transfer | Turn] = [*seen.transfers, *seen.turns]
    for earlier, later in pairwise(sorted(activities, key=lambda each: each.start)):
        risen = isinstance(earlier, Transfer) and earlier.rising
        turns = isinstance(later, Turn) and abs(later.angle_deg) >= _ABOUT_TURN_DEG
        if risen and turns and later.start - earlier.stop < samples(_WAY_S):
            known.append((earlier.stop, later.start, True, True))
    near, length = samples(_NEAR_S), samples(_STANCE_S)
    stances = []
    for start, stop in runs(seen.motion.still):
        if stop - start < length:
            continue
        votes = [after for first, last, _, after in known if first < start <= last + near]
        votes += [before for first, last, before, _ in known if first - near <= stop < last]
        if votes and all(votes):
            middle = (start + stop - length) // 2
            stances.append((middle, middle + length))
    return stances


def _mean_pose(joints: Mapping[str, Floats], start: int, stop: int) -> dict[str, tuple[float, ...]]:
    """Each joint's mean over these samples."""
    return {name: tuple(unit(rows[start:stop].sum(axis=0)).tolist()) for name, rows in joints.items()}
