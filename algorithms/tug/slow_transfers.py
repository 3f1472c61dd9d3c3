"""Slow or hidden transfers, found by posture alone on either side of two large turns.

Turns show at any speed, but a transfer that takes many seconds has too little acceleration to measure its
height by, and handling the sensor straight afterwards hides it. The turns give the person's tempo and upright
posture, and against those a seated thigh or a leaning back stands out.
"""

from typing import NamedTuple

import numpy as np

from algorithms.dsp.orientation import degrees_between, unit
from algorithms.dsp.signal import Floats, Indices, take_rows
from algorithms.tug.lobes import extent
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import THIGH_SURE_DEG, Transfer
from algorithms.tug.turns import Turn

_USUAL_TURN_S = 1.8
_SLOW, _SLOWEST = 1.5, 6.0  # tempos: how many times longer than usual everything takes
_LEAN_DEG, _BOW_DEG = 13.0, 20.0  # of the back, with and without a change of height to go by
_THIGH_LIFT_M, _BACK_LIFT_M = 0.03, 0.06
_SEATED_DEG = 30.0  # nobody stands at rest with a thigh this far from upright
_REST_SHARE, _REST_RAD_S = 0.15, 0.1


class _Candidate(NamedTuple):
    """A candidate transfer, with the evidence for it."""

    transfer: Transfer
    degrees: float
    lifts: bool  # the height changes the right way
    rests: bool  # on the seated side


def transfers_around(
    motion: Motion, on_thigh: bool, turn1: Turn, turn2: Turn, room: tuple[int, int], settings: TugSettings
) -> tuple[Transfer, Transfer] | None:
    """The last rise before these turns and the first descent after them.

    There is no use in a rise that is half done before `room`, or in a descent that begins after it.
    """
    turn_s = (turn1.stop - turn1.start + turn2.stop - turn2.start) / 2 / RATE_HZ
    tempo = min(max(turn_s / _USUAL_TURN_S, 1.0), _SLOWEST)
    upright = motion.posture(turn1.start, turn2.middle)
    rest_rad_s = max(_REST_SHARE * motion.rotation[turn1.start : turn1.stop].mean(), _REST_RAD_S)
    least = settings.min_thigh_tilt_deg if on_thigh else _BOW_DEG if tempo >= _SLOW else _LEAN_DEG
    least_lift = _THIGH_LIFT_M if on_thigh else _BACK_LIFT_M

    sigma_s = 0.35 * tempo if on_thigh else 0.25

    def tilts(outward: Indices) -> Floats:
        return degrees_between(unit(smooth(take_rows(motion.up, outward), sigma_s)), upright)

    def first_tilt(outward: Indices, rising: bool, least: float) -> _Candidate | None:
        # Most pairs of turns have no transfer beside them, which a look at their room alone shows.
        useful = abs(room[0 if rising else 1] - int(outward[0])) + samples(tempo)
        near = tilts(outward[: useful + samples(3 * sigma_s) + 1])
        if near[:useful].max() < least and near[:useful][-1] < least / 2:
            return None
        tilt = near if len(near) == len(outward) else tilts(outward)
        found = _first_excursion(tilt, least, on_thigh, tempo)
        if found is None:
            return None
        span, degrees = found
        start, peak, stop = sorted(outward[np.clip(span, 0, len(outward) - 1)].tolist())
        lift = motion.vertical_speed[start:stop].sum() / RATE_HZ * (1 if rising else -1)
        rests = _rests(motion.rotation[outward[span[1] :]], rest_rad_s, tempo)
        return _Candidate(Transfer(start, peak, stop + 1, rising), degrees, lift >= least_lift, rests)

    reach = samples(settings.max_pause_s + 5 * tempo)
    descent = first_tilt(np.arange(turn2.middle, min(turn2.stop + reach, len(motion))), False, least)
    if descent is None or descent.transfer.start > room[1]:
        return None
    # A slow descent is proven by the rest after it, and a back's quick one by its drop.
    if not (descent.rests if tempo >= _SLOW else on_thigh or descent.lifts):
        return None
    # The way there is about as long as the way back, and the seat tilts a thigh about as much both times.
    before = np.arange(turn1.start, max(turn1.start - 3 * (turn2.start - turn1.stop) - reach, 0) - 1, -1)
    rise = first_tilt(before, True, max(least, descent.degrees / 2) if on_thigh else least)
    if rise is None or not rise.rests:
        return None

    if tempo >= _SLOW:
        return rise.transfer, descent.transfer
    if on_thigh:
        # A drop proves the seat. Without one, the thigh must leave it and return to it beyond doubt.
        stays_seated = descent.rests and descent.degrees >= _SEATED_DEG
        leaves = rise.lifts or rise.degrees >= THIGH_SURE_DEG or stays_seated
        returns = descent.transfer.start <= turn2.stop and (
            descent.rests or descent.degrees >= THIGH_SURE_DEG
        )
        proven = descent.lifts or (leaves and returns)
    else:
        proven = rise.lifts
    return (rise.transfer, descent.transfer) if proven else None


def _first_excursion(
    tilt: Floats, least: float, on_thigh: bool, tempo: float
) -> tuple[tuple[int, int, int], float] | None:
    """Where it begins, is half done (the thigh) or deepest (the back), and ends; and its size."""
    if not (tilt >= least).any():
        return None
    first = int((tilt >= least).argmax())
    top = first + int(tilt[first : first + samples(tempo)].argmax())
    if on_thigh:
        middle = extent(tilt, top, 0.5)[0]
        return (middle - samples(0.8 * tempo), middle, middle + samples(0.8 * tempo)), tilt[top]
    while top + 1 < len(tilt) and tilt[top + 1] > tilt[top]:
        top += 1
    start, stop = extent(tilt, top, 0.6)
    stays_bent = stop == len(tilt) and stop - start > samples(2 * tempo)
    return None if stays_bent else ((start, top, stop), tilt[top])


def _rests(rotation: Floats, rest_rad_s: float, tempo: float) -> bool:
    """Whether the movement dies down soon, or the recording ends before it could."""
    if len(rotation) < samples(2 * tempo):
        return True
    length = samples(0.6 * min(tempo, 2.0))
    calm = smooth(rotation[: samples(5 * tempo)], 0.1) < rest_rad_s
    return bool(np.convolve(calm, np.ones(length), "valid").max() >= length)
