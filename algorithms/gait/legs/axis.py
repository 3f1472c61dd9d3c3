"""A leg's sagittal angular velocity, forward positive, however its sensor is strapped on."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from algorithms.dsp.resampling import block_means
from algorithms.dsp.series import groups, norm
from algorithms.dsp.signal import Floats, Signal
from algorithms.gait.legs.lobes import MAX_BIAS_RAD_S, find_lobes

_MOVING_RAD_S = 0.4  # a slower leg rests
_REST_S = 2.0  # stillness that parts two movements, between which the strap may have been moved
_MARGIN_S = 0.5  # of rest, kept on either side of a movement
_BLOCK_S = 15.0  # a longer movement gets an axis per block, so that handling spoils only its own
_SLOW_S = 0.1  # averaged over this, a loose sensor's rattle no longer outweighs the swing
_IMPACT_S = 0.1  # the impact is sought for this long after a lobe
_STEADY_S, _STEADY_SD_RAD_S = 1.0, 0.06  # the bias is read in blocks this long and this steady
_SAME_AXIS = 0.7  # cosine
_KNOWN_AXIS_LOBES = 3.0  # how many lobes' worth of evidence a known axis counts for
_CLEAR_EVIDENCE = 1.0  # log odds, from which a block's axis becomes the known one
_SKEW_WEIGHT, _DRIFT_S = 1.5, 2.0  # the weight of `_tilt_skew` in those odds, and its span for drift


@dataclass(frozen=True, eq=False)
class Sagittal:
    """The rate about the sagittal axis, and the axis that was used from each of `since` (seconds) on."""

    rate: Signal
    since: list[float]
    axes: list[Floats]

    def axis_at(self, t: float) -> Floats:
        return self.axes[max(int(np.searchsorted(self.since, t)) - 1, 0)]


def without_bias(gyr: Floats, rate_hz: float) -> Floats:
    """The angular velocity less what it reads while steady, if it ever is."""
    size = max(round(_STEADY_S * rate_hz), 2)
    means = block_means(gyr, size)
    variance = (block_means(gyr * gyr, size) - means * means).sum(axis=1)
    steady = (variance < _STEADY_SD_RAD_S**2) & (norm(means) < MAX_BIAS_RAD_S)
    if steady.any():
        return gyr - means[steady].mean(axis=0)
    # Over many strides a leg ends up as upright as it began, so what remains on average is bias.
    if len(gyr) > 2 * _BLOCK_S * rate_hz and np.linalg.norm(mean := gyr.mean(axis=0)) < MAX_BIAS_RAD_S:
        return gyr - mean
    return gyr


def sagittal(gyr: Signal, acc: Floats | None, known: Floats | None) -> Sagittal:
    """Project a smoothed gyroscope on its main axis of rotation across gravity.

    `acc` has the same rows. `known` is the axis of an earlier walk; it settles the sign where the strides are
    too few to, and is overruled where they disagree with it.
    """
    rate = np.zeros(len(gyr))
    since, axes = [], []
    for block in _moving_blocks(gyr):
        block_acc = None if acc is None else acc[block]
        axis = _main_axis(gyr.values[block], block_acc, gyr.rate_hz)
        evidence, lobes = _forward_evidence(Signal(gyr.values[block] @ axis, gyr.rate_hz), block_acc)
        lean = 0.0
        if known is not None and abs(agreement := float(known @ axis)) > _SAME_AXIS:
            lean = math.copysign(math.log1p(_KNOWN_AXIS_LOBES / max(lobes, 1)), agreement)
        if evidence + lean < 0:
            axis = -axis
        if abs(evidence) > _CLEAR_EVIDENCE and lobes > 2 * _KNOWN_AXIS_LOBES:
            known = axis
        rate[block] = gyr.values[block] @ axis
        since.append(gyr.time(block.start))
        axes.append(axis)
    return Sagittal(Signal(rate, gyr.rate_hz, gyr.t0), since, axes)


def _moving_blocks(gyr: Signal) -> list[slice]:
    moving = np.flatnonzero(norm(gyr.values) > _MOVING_RAD_S)
    margin = math.ceil(_MARGIN_S * gyr.rate_hz)
    blocks = []
    for group in groups(moving, _REST_S * gyr.rate_hz):
        first, stop = max(moving[group][0] - margin, 0), min(moving[group][-1] + margin + 1, len(gyr))
        count = math.ceil((stop - first) / (_BLOCK_S * gyr.rate_hz))
        edges = np.linspace(first, stop, count + 1).astype(int).tolist()
        blocks += [slice(*ends) for ends in pairwise(edges)]
    return blocks


def _main_axis(gyr: Floats, acc: Floats | None, rate_hz: float) -> Floats:
    slow = ndimage.uniform_filter1d(gyr, max(round(_SLOW_S * rate_hz), 1), axis=0)
    if acc is not None and (weight := np.linalg.norm(up := acc.mean(axis=0))) > 0:
        slow = slow - np.outer(slow @ up, up) / weight**2  # turning round is no swing
    # Weighted by speed rather than its square, or one violent moment would decide.
    moments = slow.T @ (slow / np.maximum(norm(slow), 1.0)[:, None])
    return np.linalg.eigh(moments)[1][:, -1]


def _forward_evidence(rate: Signal, acc: Floats | None) -> tuple[float, int]:
    """The log odds, roughly, that the positive lobes are the swings, and how many lobes say so."""
    lobes = find_lobes(rate)
    likeness = lobes.likeness
    if not len(likeness):
        return 0.0, 0
    if acc is not None:  # a swing ends in an impact
        after = lobes.stop[:, None] + np.arange(-1, round(_IMPACT_S * rate.rate_hz) + 1)
        likeness = likeness * (1.0 + norm(acc)[np.minimum(after, len(acc) - 1)].max(axis=1))
    floor = 1e-3 * likeness.max()
    ratio = (likeness[lobes.forward].sum() + floor) / (likeness[~lobes.forward].sum() + floor)
    evidence = math.log(ratio) - _SKEW_WEIGHT * _tilt_skew(rate)
    return evidence, int((lobes.angle > lobes.angle.max() / 3).sum())


def _tilt_skew(rate: Signal) -> float:
    """The skewness of the tilt. A leg lingers near upright and dips briefly far back, so it is negative.

    This is what tells on a running foot, whose push-off is as fast and smooth as its swing.
    """
    tilt = np.cumsum(rate.values)
    tilt -= ndimage.uniform_filter1d(tilt, math.ceil(_DRIFT_S * rate.rate_hz))
    squares = tilt * tilt
    return float(np.clip((squares @ tilt) / len(tilt) / (squares.mean() ** 1.5 + 1e-12), -1, 1))
