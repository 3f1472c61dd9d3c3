"""A leg's sagittal angular velocity, forward positive, however its sensor is strapped on."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from algorithms.dsp.series import dot, end_to_end, groups, norm, running_max, runs
from algorithms.dsp.signal import Floats, Signal
from algorithms.dsp.smoothing import moving_mean
from algorithms.gait.legs.lobes import find_lobes
from algorithms.gait.legs.motion import IMPACT_S, LegMotion

_MOVING_RAD_S = 0.4  # a slower leg rests
_REST_S = 2.0  # stillness that parts two movements, between which the strap may have been moved
_MARGIN_S = 0.5  # of rest, kept on either side of a movement
_BLOCK_S = 15.0  # a longer movement gets an axis per block, so that handling spoils only its own
_SLOW_S = 0.1  # averaged over this, a loose sensor's rattle no longer outweighs the swing
_SAME_AXIS = 0.7  # cosine
_SKEW_WEIGHT, _DRIFT_S = 1.5, 2.0  # the weight of `_tilt_skew` among the lobes' signs, and its span for drift
_CLEAR_ODDS = 2.0  # the log odds at which the lobes' shapes say all that they can
_QUIET_SHARE, _STRIDE_S, _QUIET_RAD_S = 0.2, 1.2, 0.1  # quiet: this share of a stride's most, and this more
_PUSH_OFF_SHARE = 0.3  # the first tilt that counts, as a share of the furthest before the next quiet moment
_PUSH_OFF_RAD = (0.07, 0.5)  # the furthest tilts from which a stride has a say, and its full say
_PUSH_OFF_WEIGHT = 3.0  # against the lobes' shapes: a dropping foot's swing looks like no swing
_FULL_LOBES = 10  # from which a block's evidence counts in full
# What it costs to believe that a sensor was turned round: at rest, and in the midst of a movement.
_TURNED_AT_REST, _TURNED_IN_MOTION = 1.0, 3.0


@dataclass(frozen=True, eq=False)
class Sagittal:
    """The rate about the sagittal axis, and that axis at every row; both are zero while the leg rests."""

    rate: Signal
    axes: Floats


def sagittal(motion: LegMotion, known: Floats | None) -> Sagittal:
    """Project the gyroscope on its main axis of rotation across gravity.

    `known` is the axis of an earlier walk; it settles the sign where the strides are too few to, and is
    overruled where they disagree with it.
    """
    gyr = motion.gyr
    blocks, found, evidence = _moving_blocks(gyr), [], []
    for block in blocks:
        part = Signal(gyr.values[block], gyr.rate_hz)
        axis = _main_axis(part, None if motion.up is None else motion.up[block])
        found.append(axis)
        evidence.append(_forward_evidence(Signal(part.values @ axis, gyr.rate_hz), motion, block))
    axes = np.zeros_like(gyr.values)
    for block, axis, sign in zip(blocks, found, _signs(blocks, found, evidence, known), strict=True):
        axes[block] = sign * axis
    return Sagittal(Signal(dot(gyr.values, axes), gyr.rate_hz, gyr.t0), axes)


def _signs(blocks: list[slice], axes: list[Floats], evidence: list[float], known: Floats | None) -> list[int]:
    """The likeliest sign of each block's axis, given that a sensor mostly stays as it is (Viterbi).

    `lead` is by how much the best series that ends in +1 beats the best that ends in −1.
    """
    leads, ties = [], []
    lead, before, stop = _TURNED_AT_REST, known, -1
    for block, axis, own in zip(blocks, axes, evidence, strict=True):
        agreement = 0.0 if before is None else float(before @ axis)
        cost = _TURNED_IN_MOTION if block.start == stop else _TURNED_AT_REST
        tie = math.copysign(cost, agreement) if abs(agreement) > _SAME_AXIS else 0.0
        lead = own + math.copysign(min(abs(lead), abs(tie)), lead * tie)
        leads.append(lead)
        ties.append(tie)
        before, stop = axis, block.stop
    signs, pull = [], 0.0
    for lead, tie in zip(leads[::-1], ties[::-1], strict=True):
        signs.append(1 if lead + pull >= 0 else -1)
        pull = signs[-1] * tie
    return signs[::-1]


def _moving_blocks(gyr: Signal) -> list[slice]:
    moving = np.flatnonzero(norm(gyr.values) > _MOVING_RAD_S)
    margin = math.ceil(_MARGIN_S * gyr.rate_hz)
    blocks = []
    for group in groups(moving, _REST_S * gyr.rate_hz):
        first, stop = max(moving[group][0] - margin, 0), min(moving[group][-1] + margin + 1, len(gyr))
        count = math.ceil((stop - first) / (_BLOCK_S * gyr.rate_hz))
        edges = [*(int(first + i * ((stop - first) / count)) for i in range(count)), int(stop)]
        blocks += [slice(*ends) for ends in pairwise(edges)]
    return blocks


def _main_axis(gyr: Signal, up: Floats | None) -> Floats:
    turning = gyr.values
    if up is not None:
        turning = turning - up * dot(turning, up)[:, None]  # turning round is no swing
    slow = moving_mean(turning, max(round(_SLOW_S * gyr.rate_hz), 1))
    # Weighted by speed rather than its square, or one violent moment would decide.
    moments = slow.T @ (slow / np.maximum(norm(slow), 1.0)[:, None])
    return np.linalg.eigh(moments)[1][:, -1]


def _forward_evidence(rate: Signal, motion: LegMotion, block: slice) -> float:
    """How much speaks for the positive lobes of a block's rate being the swings: about 4 in a clear walk."""
    lobes = find_lobes(rate)
    likeness = lobes.likeness
    if not len(likeness):
        return 0.0
    if motion.acc_norm is not None:  # a swing ends in an impact
        after = lobes.stop[:, None] + np.arange(-1, round(IMPACT_S * rate.rate_hz) + 1)
        likeness = likeness * (1.0 + motion.acc_norm[block].take(after, mode="clip").max(axis=1))
    floor = 1e-3 * likeness.max()
    ratio = (likeness[lobes.forward].sum() + floor) / (likeness[~lobes.forward].sum() + floor)
    tilt = Signal(rate.values.cumsum() / rate.rate_hz, rate.rate_hz)
    shapes = min(max((math.log(ratio) - _SKEW_WEIGHT * _tilt_skew(tilt)) / _CLEAR_ODDS, -1.0), 1.0)
    count = np.count_nonzero(lobes.angle > lobes.angle.max() / 3)
    push_off = _push_off_evidence(tilt, motion.unrest[block])
    return (shapes + _PUSH_OFF_WEIGHT * push_off) * min(count / _FULL_LOBES, 1.0)


def _push_off_evidence(tilt: Signal, unrest: Floats) -> float:
    """From −1 to 1: whether the leg, after each quiet moment, first tilts backward, as the heel rises."""
    fastest = running_max(unrest, math.ceil(_STRIDE_S * tilt.rate_hz))
    moves = runs(unrest > _QUIET_SHARE * fastest + _QUIET_RAD_S)
    first, stop = moves[moves[:, 0] > 0].T
    rows, spans, starts = end_to_end(first, stop)
    tilts = tilt.values[rows] - tilt.values[first - 1][spans]  # since the quiet moment before each move
    sizes = np.abs(tilts)
    furthest = np.maximum.reduceat(sizes, starts)
    beyond = (sizes >= (_PUSH_OFF_SHARE * furthest)[spans]).nonzero()[0]
    least, most = _PUSH_OFF_RAD
    say = np.minimum(furthest, most) * (furthest > least)
    return -float(say @ np.sign(tilts[beyond[beyond.searchsorted(starts)]])) / (most + float(say.sum()))


def _tilt_skew(tilt: Signal) -> float:
    """The skewness of the tilt. A leg lingers near upright and dips briefly far back, so it is negative.

    This is what tells on a running foot, whose push-off is as fast and smooth as its swing.
    """
    swaying = (tilt.values - moving_mean(tilt.values, math.ceil(_DRIFT_S * tilt.rate_hz))) * tilt.rate_hz
    squares, count = swaying * swaying, len(swaying)
    return min(max(float(squares @ swaying / count / ((squares.sum() / count) ** 1.5 + 1e-12)), -1.0), 1.0)
