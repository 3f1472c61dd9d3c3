"""The standing pose that joint angles are measured from, and their ranges in a test."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats
from algorithms.tug.body import Body
from algorithms.tug.joints import Pose, angle_deg, mean_pose
from algorithms.tug.landmarks import PHASES
from algorithms.tug.motion import samples
from algorithms.tug.results import JointRange
from algorithms.tug.walking import find_walks

_STANCE_S = 1.0
_NEAR_S = 2.0
_SWAY_DEG = 3.0


def standing_poses(body: Body, calibrations: Sequence[float]) -> list[tuple[int, Pose]]:
    """Each calibration and quiet stance with its sample number, in order."""
    if not body.joints:
        return []
    poses = [(samples(t - body.t0), pose) for t in calibrations if (pose := body.calibration(t))]
    for start, stop in _stances(body):
        joints = body.joints_during(start, stop)
        mean = mean_pose(joints, start, stop)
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


def joint_ranges(angles: Mapping[str, Floats], transitions: Sequence[float]) -> dict[str, JointRange]:
    """The ranges of these joint angles between the seven transitions."""
    ranges = {}
    for name, angle in angles.items():
        edges = [min(round(at), len(angle) - 1) for at in transitions]
        whole = angle[edges[0] : edges[-1] + 1]
        phases = [float(np.ptp(angle[start : stop + 1])) for start, stop in pairwise(edges)]
        ranges[name] = JointRange(
            float(np.ptp(whole)), float(whole.max()), dict(zip(PHASES, phases, strict=True))
        )
    return ranges


def _stances(body: Body) -> list[tuple[int, int]]:
    """Seconds of stillness known to be upright: just after rising or walking, or just before the like."""
    seen = body.observers[0]
    taken = [(transfer.start, transfer.stop) for transfer in seen.transfers]
    # Each activity with whether the person is upright before it, and after it.
    known = [(start, stop, True, True) for start, stop in find_walks(seen.steps, taken, body.length)]
    known += [(move.start, move.stop, not move.rising, move.rising) for move in seen.transfers]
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
