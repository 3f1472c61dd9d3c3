"""A second look for the seat on either side of two large turns, by posture alone.

Turns show at any speed, but a transfer that takes many seconds has too little acceleration to measure its
height by, and handling the sensor straight afterwards hides it. The turns give the person's tempo and upright
posture, and against those a seated thigh or a leaning back stands out.
"""

import numpy as np

from algorithms.signal import Floats
from algorithms.tug.lobes import extent
from algorithms.tug.motion import RATE_HZ, Motion, degrees_between, samples, smooth, unit
from algorithms.tug.settings import TugSettings
from algorithms.tug.transfers import Transfer
from algorithms.tug.turns import Turn

_USUAL_TURN_S = 1.8
_SLOW, _SLOWEST = 1.5, 6.0  # tempos: how many times longer than usual everything takes
_BOW_DEG = 20.0
_LIFT_M = 0.03
_REST_SHARE, _REST_RAD_S = 0.15, 0.1


def seats_around(
    motion: Motion, on_thigh: bool, turn1: Turn, turn2: Turn, settings: TugSettings
) -> tuple[Transfer, Transfer] | None:
    """The last rise before these turns and the first descent after them."""
    turn_s = (turn1.stop - turn1.start + turn2.stop - turn2.start) / 2 / RATE_HZ
    tempo = min(max(turn_s / _USUAL_TURN_S, 1.0), _SLOWEST)
    upright = motion.posture(turn1.start, turn2.middle)
    rest_rad_s = max(_REST_SHARE * motion.rotation[turn1.start : turn1.stop].mean(), _REST_RAD_S)
    least = settings.min_thigh_tilt_deg if on_thigh else _BOW_DEG
    # The way there is about as long as the way back, and may hold a pause.
    reach = samples(settings.max_pause_s + 5 * tempo)
    before = np.arange(turn1.start, max(turn1.start - 3 * (turn2.start - turn1.stop) - reach, 0) - 1, -1)
    after = np.arange(turn2.middle, min(turn2.stop + reach, len(motion)))

    found = []
    for outward, rising in ((before, True), (after, False)):
        postures = unit(smooth(motion.up[outward], 0.35 * tempo if on_thigh else 0.25))
        span = _first_tilt(degrees_between(postures, upright), least, on_thigh, tempo)
        if span is None:
            return None
        start, peak, stop = sorted(outward[np.clip(span, 0, len(outward) - 1)].tolist())
        lift = motion.vertical_speed[start:stop].sum() / RATE_HZ * (1 if rising else -1)
        rests = _rests(motion.rotation[outward[span[1] :]], rest_rad_s, tempo)
        if tempo >= _SLOW:
            sure = rests
        elif rising:
            sure = rests and lift >= _LIFT_M
        else:  # a thigh that tilts straight out of the turn and comes to rest needs no more proof
            sure = lift >= _LIFT_M or (on_thigh and rests and start <= turn2.stop)
        if not sure:
            return None
        found.append(Transfer(start, peak, stop + 1, rising))
    return found[0], found[1]


def _first_tilt(tilt: Floats, least: float, on_thigh: bool, tempo: float) -> tuple[int, int, int] | None:
    """Where the first large tilt begins, is half done (the thigh) or deepest (the back), and ends."""
    if not (tilt >= least).any():
        return None
    first = int((tilt >= least).argmax())
    top = first + int(tilt[first : first + samples(tempo)].argmax())
    if on_thigh:
        middle = extent(tilt, top, 0.5)[0]
        return middle - samples(0.8 * tempo), middle, middle + samples(0.8 * tempo)
    while top + 1 < len(tilt) and tilt[top + 1] > tilt[top]:
        top += 1
    start, stop = extent(tilt, top, 0.6)
    return (start, top, stop) if stop < len(tilt) else None  # a back that stays bent has not sat down


def _rests(rotation: Floats, rest_rad_s: float, tempo: float) -> bool:
    """Whether the movement dies down soon, or the recording ends before it could."""
    if len(rotation) < samples(1.5 * tempo):
        return True
    length = samples(0.6 * min(tempo, 2.0))
    calm = smooth(rotation[: samples(5 * tempo)], 0.1) < rest_rad_s
    return bool(np.convolve(calm, np.ones(length), "valid").max() >= length)
