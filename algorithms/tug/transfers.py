"""Standing up and sitting down.

A peak in a normalised signal proves nothing, so each needs physical evidence: the back changes height while
it leans, and the thigh swings between level and upright and stays there.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from algorithms.dsp.orientation import degrees_between, unit
from algorithms.dsp.peaks import prominent_peaks
from algorithms.dsp.series import median
from algorithms.dsp.signal import Floats, take_rows
from algorithms.tug.lobes import Lobe, extent, find_lobes, without_humps
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth, spread
from algorithms.tug.settings import TugSettings
from algorithms.tug.stoops import in_bows, is_stoop, tilts

# Peak vertical speeds: of the slowest transfer, of an ordinary one, and of one that stairs seldom reach.
_SLOW_M_S, _USUAL_M_S, _BRISK_M_S = 0.08, 0.22, 0.35
# Spread of the vertical acceleration at rest, in steps, and in firm strides.
_RESTING_M_S2, _STEPPING_M_S2, _STRIDING_M_S2 = 0.3, 1.0, 1.5
_STRIDES_S = 1.5  # three steps; landing on a seat shakes as hard, but not for as long
_STAIRS_LEAN_DEG = 20.0  # a smaller lean may come from stairs, and needs more evidence
_DEEP_LEAN_DEG, _SHORT_SHARE = 25.0, 0.7  # a slow transfer that leans so far needs only this share of height
_REBOUND_S, _REBOUND_SHARE = 1.0, 0.75
_THIGH_LIFT_M = 0.04
THIGH_SURE_DEG = 40.0  # a thigh that tilts this far has surely gone between sitting and standing
_THIGH_BUSY_RAD_S, _BUSIER = 0.5, 3.0
# A halt tilts a thigh by less than this share of the last rise: without a change of height, and with one.
_HALT_SHARE, _SURE_HALT_SHARE = 0.55, 0.4


class Transfer(NamedTuple):
    """A rise or a descent, in sample numbers. `peak` is its middle."""

    start: int
    peak: int
    stop: int
    rising: bool


def speed_lobes(motion: Motion) -> list[Lobe]:
    """The lobes of the vertical speed, in which either kind of segment looks for transfers."""
    return find_lobes(smooth(motion.vertical_speed, 0.2), _SLOW_M_S, level=0.15)


def back_transfers(
    motion: Motion, lobes: list[Lobe], on_trunk: bool, settings: TugSettings
) -> list[Transfer]:
    """Transfers as the lower back or the trunk sees them."""
    lobes = without_humps(lobes)
    if not (changes := _height_changes(lobes, _SHORT_SHARE * settings.min_rise_m)):
        return []
    bounce = spread(smooth(motion.vertical_acc, 0.04), 0.5)
    bows = in_bows(motion, lobes, on_trunk)
    return [
        Transfer(lobe.start, lobe.peak, lobe.stop, lobe.area > 0)
        for lobe in changes
        if lobe not in bows
        and (
            abs(lobe.area) >= settings.min_rise_m or tilts(motion, lobe.start, lobe.stop)[1] >= _DEEP_LEAN_DEG
        )
        and _leans(motion, bounce, lobe, settings)
        and not is_stoop(motion, lobe, on_trunk)
    ]


def thigh_transfers(motion: Motion, lobes: list[Lobe], settings: TugSettings) -> list[Transfer]:
    """Transfers as a thigh sees them: by posture, or by height where a pocket tilts too little."""
    transfers = _posture_changes(motion, settings)
    for lobe in _height_changes(lobes, settings.min_rise_m):
        if abs(lobe.height) < _USUAL_M_S or any(each.start <= lobe.peak < each.stop for each in transfers):
            continue
        tilt = degrees_between(motion.up[lobe.start], motion.up[lobe.stop - 1])
        if tilt >= settings.min_lean_deg and (
            tilt >= THIGH_SURE_DEG
            or _seated_side(motion.rotation, lobe.start, lobe.stop, lobe.area > 0) < _THIGH_BUSY_RAD_S
        ):
            transfers.append(Transfer(lobe.start, lobe.peak, lobe.stop, lobe.area > 0))
    return _without_halts(motion, sorted(transfers, key=lambda transfer: transfer.peak), settings)


def _without_halts(motion: Motion, transfers: list[Transfer], settings: TugSettings) -> list[Transfer]:
    """Halting with one leg ahead tilts that thigh too, but far less than the person's last rise did."""

    def ends(transfer: Transfer) -> tuple[Floats, Floats]:
        start, stop, second = transfer.start, transfer.stop, samples(1.0)
        return motion.posture(start - second // 2, start), motion.posture(stop, stop + second)

    kept: list[Transfer] = []
    rise = None
    for transfer in transfers:
        if transfer.rising and rise and transfer.start - rise.stop < samples(settings.max_test_s):
            (seated, upright), (halted, walking) = ends(rise), ends(transfer)
            lift = motion.vertical_speed[transfer.start : transfer.stop].sum() / RATE_HZ
            share = _HALT_SHARE if lift < settings.min_rise_m else _SURE_HALT_SHARE
            limit = share * degrees_between(seated, walking)
            if degrees_between(upright, walking) < limit and degrees_between(halted, walking) < limit:
                del kept[kept.index(rise) + 1 :]
                continue
        kept.append(transfer)
        rise = transfer if transfer.rising else rise
    return kept


def _height_changes(lobes: list[Lobe], least_m: float) -> list[Lobe]:
    lobes = [lobe for lobe in lobes if abs(lobe.area) >= least_m]
    return [
        lobe
        for index, lobe in enumerate(lobes)
        if not any(_rebounds(lobe, other) for other in lobes[max(index - 1, 0) : index + 2])
    ]


def _rebounds(lobe: Lobe, other: Lobe) -> bool:
    """Whether `lobe` is only what removing the drift leaves beside a faster one the other way."""
    gap = max(lobe.start - other.stop, other.start - lobe.stop)
    return gap < samples(_REBOUND_S) and 0 < -lobe.height / other.height < _REBOUND_SHARE


def _leans(motion: Motion, bounce: Floats, lobe: Lobe, settings: TugSettings) -> bool:
    """Stairs change the height too, but slowly, with little lean, and with steps all around."""
    around = motion.up[max(lobe.start - samples(0.75), 0) : lobe.stop + samples(0.75)]
    postures = unit(smooth(around, 0.25)[:: samples(0.1)])  # without the sway of each step
    lean = math.degrees(math.acos(min(max((postures @ postures.T).min(), -1.0), 1.0)))
    if lean < settings.min_lean_deg:
        return False
    brisk, slow = abs(lobe.height) >= _BRISK_M_S, abs(lobe.height) < _USUAL_M_S
    striding = np.count_nonzero(bounce[lobe.start : lobe.stop] >= _STRIDING_M_S2)
    if not brisk and striding >= max(samples(_STRIDES_S), (lobe.stop - lobe.start) / 2):
        return False  # the first stairs after a halt have rest on one side too, but nobody strides on a seat
    seated = _seated_side(bounce, lobe.start, lobe.stop, lobe.area > 0)
    busiest = max(seated, _seated_side(bounce, lobe.start, lobe.stop, lobe.area < 0))
    if lean >= _STAIRS_LEAN_DEG:
        # Who rises slowly does not stride off firmly in the next second.
        return brisk or (seated < _STEPPING_M_S2 and not (slow and busiest >= _STRIDING_M_S2))
    return (brisk and seated < _RESTING_M_S2) or busiest < (_RESTING_M_S2 if slow else 2 * _RESTING_M_S2)


def _posture_changes(motion: Motion, settings: TugSettings) -> list[Transfer]:
    # A stride long, so that the swing of walking averages out.
    means = np.empty(motion.up.shape, order="F")
    postures = unit(uniform_filter1d(motion.up, samples(1.2) | 1, axis=0, output=means, mode="nearest"))
    reach = samples(1.1)
    padded = take_rows(postures, np.arange(-reach, len(postures) + reach))
    change = degrees_between(padded[: -2 * reach], padded[2 * reach :])
    least = settings.min_thigh_tilt_deg
    tops = (prominent_peaks(np.concatenate([[0.0], change, [0.0]]), least / 2, height=least) - 1).tolist()
    valleys = [0, *(a + int(change[a:b].argmin()) for a, b in pairwise(tops)), len(change)]
    transfers = []
    for top, (first, last) in zip(tops, pairwise(valleys), strict=False):
        start, stop = (first + edge for edge in extent(change[first:last], top - first, 0.5))
        rising = _rises(motion, start, stop, sure=change[top] >= THIGH_SURE_DEG)
        if rising is not None:
            transfers.append(Transfer(start, (start + stop) // 2, stop, rising))
    return transfers


def _rises(motion: Motion, start: int, stop: int, sure: bool) -> bool | None:
    """Which way a thigh's change of posture goes; None if it is no transfer."""
    before = _seated_side(motion.rotation, start, stop, rising=True)
    after = _seated_side(motion.rotation, start, stop, rising=False)
    # The side on which the leg walks is the upright one, also near the knee, where the lift is small.
    if sure and max(before, after) > max(_THIGH_BUSY_RAD_S / 2, _BUSIER * min(before, after)):
        return after > before
    lift = float(motion.vertical_speed[start:stop].sum()) / RATE_HZ
    seated = before if lift > 0 else after
    return lift > 0 if abs(lift) >= _THIGH_LIFT_M and (sure or seated < _THIGH_BUSY_RAD_S) else None


def _seated_side(values: Floats, start: int, stop: int, rising: bool) -> float:
    """The median shortly before a rise or after a descent. What was not recorded counts as rest."""
    first = start - samples(1.3) if rising else stop + samples(0.3)
    part = values[max(first, 0) : max(first + samples(1.0), 0)]
    return median(part) if len(part) else 0.0
