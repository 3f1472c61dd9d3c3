"""What the backward rotation between two swings tells: walking or running, and when the foot left.

The offsets were fitted to pressure insoles.
"""

import numpy as np

from algorithms.gait.lobes import Limb
from algorithms.gait.series import Mask, local_median, stretched
from algorithms.gait.swings import NEIGHBOURS
from algorithms.signal import Floats, Signal

_POINTS = 32
_PUSH_OFF_S = 0.4  # the trough lies at most this long before the swing
_TROUGH_SHARE = 0.6  # of its depth: its centre is that of the part below this

_FOOT_AFTER_TROUGH_S = 0.055
_WALK_AFTER_TROUGH_S = 0.038
_WALK_BEFORE_SWING = 0.27  # of the swing's duration
_RUN_BEFORE_TROUGH_S = 0.08
_RUN_BEFORE_SWING_S = 0.183

# Each sign of running as (the value between walking and running, the change that counts as one vote for it).
_STRIDE_S = (0.8, -0.08)
_EARLY_SHARE = (0.45, 0.06)  # of the shank's backward turn, made in its first half: the knee yields
_SLACK_AT = (0.48, 0.05)  # how far into the backward turn the shank is slowest
_FOOT_TROUGH_LEAD_S = (0.115, 0.025)  # a runner's foot goes on turning back in the air
_LUMBAR_LOW_M_S2 = (0.5, -0.75)  # in flight nothing holds the pelvis up
_LUMBAR_LOW_SHARE = 0.15
_MAX_VOTES = 4.0


def trough_times(rate: Signal, landed: Floats, lifted: Floats) -> Floats:
    """The centre of the deepest backward rate before each swing."""
    first = np.maximum(lifted - _PUSH_OFF_S, (landed + lifted) / 2)
    depth = -stretched(rate, first, lifted, _POINTS)
    weight = np.maximum(depth - _TROUGH_SHARE * depth.max(axis=1, keepdims=True), 1e-9)
    return first + (lifted - first) * (weight @ np.linspace(0, 1, _POINTS)) / weight.sum(axis=1)


def foot_offs(trough: Floats, lifted: Floats, swing_s: Floats, running: Mask, limb: Limb) -> Floats:
    """When the foot left the ground before each swing. On the shank, the mean of two estimates."""
    if limb == "foot":
        return np.minimum(trough + _FOOT_AFTER_TROUGH_S, lifted)
    by_trough = np.where(running, -_RUN_BEFORE_TROUGH_S, _WALK_AFTER_TROUGH_S)
    before_swing = np.where(running, _RUN_BEFORE_SWING_S, _WALK_BEFORE_SWING * swing_s)
    return trough + (by_trough + (lifted - before_swing - trough)) / 2


def leg_votes(rate: Signal, landed: Floats, lifted: Floats, trough: Floats, limb: Limb) -> Floats:
    """How much the shape of each stance speaks for running (positive) or walking (negative)."""
    if limb == "foot":
        return _votes(lifted - trough, _FOOT_TROUGH_LEAD_S)
    back = np.maximum(-stretched(rate, landed, lifted, _POINTS), 1e-9)
    early = back[:, : _POINTS // 2].sum(axis=1) / back.sum(axis=1)
    first, stop = _POINTS // 5, _POINTS * 3 // 4
    slack = (first + back[:, first:stop].argmin(axis=1)) / (_POINTS - 1)
    return _votes(early, _EARLY_SHARE) + _votes(slack, _SLACK_AT)


def is_running(starts: Floats, stride_s: Floats, lumbar: Signal | None, votes: Floats | None = None) -> Mask:
    """Whether the strides around each are run: by their pace, the pelvis' flight, and any other `votes`."""
    total = _votes(stride_s, _STRIDE_S) + (0.0 if votes is None else votes)
    if lumbar is not None:
        acc = stretched(lumbar, starts, starts + stride_s, _POINTS)
        up = acc.mean(axis=1)
        weight = np.linalg.norm(up, axis=1)
        vertical = np.einsum("ijk,ik->ij", acc, up) / np.maximum(weight, 1e-9)[:, None]
        low = np.sort(vertical, axis=1)[:, round(_LUMBAR_LOW_SHARE * (_POINTS - 1))]
        # A sensor that is absent just then, lies on a table or leaves gravity out has no say.
        worn = (starts >= lumbar.t0) & (starts + stride_s <= lumbar.end) & (weight > 5)
        total += np.where(worn & (np.ptp(vertical, axis=1) > 1), _votes(low, _LUMBAR_LOW_M_S2), 0.0)
    return local_median(total, NEIGHBOURS) > 0


def _votes(values: Floats, sign: tuple[float, float]) -> Floats:
    between, per_vote = sign
    return np.clip((values - between) / per_vote, -_MAX_VOTES, _MAX_VOTES)
