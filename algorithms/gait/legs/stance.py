"""What the backward rotation between two swings tells: walking or running, and when the foot left.

The offsets were fitted to pressure insoles.
"""

import numpy as np

from algorithms.dsp.resampling import time_normalise
from algorithms.dsp.series import local_median, norm
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.gait.legs.lobes import Limb
from algorithms.gait.legs.swings import NEIGHBOURS

_POINTS = 33  # of a time-normalised stride or stance: both ends, and whole quarters between
_SHARES = np.linspace(0, 1, _POINTS)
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
_BOUNCE_M_S2 = (3.0, 1.5)
_LOAD_M_S2, _LOAD_SHARE = (17.0, 1.0), 0.85  # not exceeded for this share of the stride
_MAX_VOTES = 4.0  # of any one sign
_LUMBAR_WEIGHT = 2.0  # the bounce is all but the definition of running
_MIN_GRAVITY_M_S2, _MIN_RANGE_M_S2 = 5.0, 1.0  # with less, the lower back's sensor has no vote


def trough_times(rate: Signal, landed: Floats, lifted: Floats) -> Floats:
    """The centre of the deepest backward rate before each swing."""
    first = np.maximum(lifted - _PUSH_OFF_S, (landed + lifted) / 2)
    depth = -time_normalise(rate, first, lifted, _POINTS)
    weight = np.maximum(depth - _TROUGH_SHARE * depth.max(axis=1, keepdims=True), 1e-9)
    return first + (lifted - first) * (weight @ _SHARES) / weight.sum(axis=1)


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
    back = np.maximum(-time_normalise(rate, landed, lifted, _POINTS), 1e-9)
    early = back[:, : _POINTS // 2].sum(axis=1) / back.sum(axis=1)
    first, stop = _POINTS // 5, _POINTS * 3 // 4
    slack = (first + back[:, first:stop].argmin(axis=1)) / (_POINTS - 1)
    return _votes(early, _EARLY_SHARE) + _votes(slack, _SLACK_AT)


def bounce_votes(lumbar: Signal | None, contacts: Floats, stride_s: Floats) -> Floats:
    """Votes from when the pelvis is pushed up: a runner's between contacts, a walker's at them."""
    vertical, worn = _vertical(lumbar, contacts, stride_s)
    quarters = vertical[:, : _POINTS - 1 : (_POINTS - 1) // 4]
    bounce = quarters @ (-0.5, 0.5, -0.5, 0.5)
    return np.where(worn, _LUMBAR_WEIGHT * _votes(bounce, _BOUNCE_M_S2), 0.0)


def load_votes(lumbar: Signal | None, starts: Floats, stride_s: Floats) -> Floats:
    """Votes from how hard the pelvis is pushed up, for contacts too roughly timed for `bounce_votes`."""
    vertical, worn = _vertical(lumbar, starts, stride_s)
    load = np.sort(vertical, axis=1)[:, round(_LOAD_SHARE * (_POINTS - 1))]
    return np.where(worn, _votes(load, _LOAD_M_S2), 0.0)


def is_running(stride_s: Floats, votes: Floats) -> Mask:
    """Whether the strides around each are run, by their pace and the other votes."""
    return local_median(_votes(stride_s, _STRIDE_S) + votes, NEIGHBOURS) > 0


def _vertical(lumbar: Signal | None, starts: Floats, stride_s: Floats) -> tuple[Floats, Mask]:
    """Each stride's upward acceleration, and whether the sensor has a say.

    It has none if it is absent just then, lies on a table, or leaves gravity out.
    """
    if not lumbar:
        return np.zeros((len(starts), _POINTS)), np.zeros(len(starts), dtype=bool)
    acc = time_normalise(lumbar, starts, starts + stride_s, _POINTS)
    up = np.einsum("ijk->ik", acc) / _POINTS
    gravity = norm(up)
    vertical = np.einsum("ijk,ik->ij", acc, up) / np.maximum(gravity, 1e-9)[:, None]
    present = (starts >= lumbar.t0) & (starts + stride_s <= lumbar.end)
    return vertical, present & (gravity > _MIN_GRAVITY_M_S2) & (np.ptp(vertical, axis=1) > _MIN_RANGE_M_S2)


def _votes(values: Floats, sign: tuple[float, float]) -> Floats:
    between, per_vote = sign
    return np.minimum(np.maximum((values - between) / per_vote, -_MAX_VOTES), _MAX_VOTES)
