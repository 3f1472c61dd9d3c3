"""Turns: the large peaks of the yaw rate, with the parts of a turn made in several steps joined."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from algorithms.signal import Floats
from algorithms.tug.lobes import extent, find_lobes
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth
from algorithms.tug.settings import TugSettings

_SWAY_S = 0.4  # smoothing that takes the twist of each stride out of the yaw rate
_MIN_RATE_RAD_S = 0.12
_MIN_PART_DEG = 12.0
_ABOUT_TURN_DEG, _OVERTURN_DEG, _TWO_TURNS_DEG = 150.0, 230.0, 270.0
# Between two parts of one turn: the longest time on the move, also if one is complete, and the longest in all.
_GAP_S, _NO_GAP_S, _HALT_S = 2.0, 0.4, 15.0


class Turn(NamedTuple):
    """Sample numbers of a turn, and its angle, positive to the left."""

    start: int
    stop: int
    angle_deg: float

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2


def find_turns(motion: Motion, settings: TugSettings) -> list[Turn]:
    """The turns of at least `min_turn_deg`, each marked at `peak_share` of its peak rate."""
    rate = smooth(motion.yaw_rate, _SWAY_S)
    turns: list[Turn] = []
    for part in _parts(motion, rate, settings):
        if abs(part.angle_deg) < _MIN_PART_DEG:
            continue
        if turns and _continues(motion, turns[-1], part):
            turns[-1] = Turn(turns[-1].start, part.stop, turns[-1].angle_deg + part.angle_deg)
        else:
            turns.append(part)

    whole = []
    for index, turn in enumerate(turns):
        # The angle includes the flanks outside the marks, up to half-way to the next turn.
        first = (turns[index - 1].stop + turn.start) // 2 if index else 0
        last = (turn.stop + turns[index + 1].start) // 2 if index + 1 < len(turns) else len(rate)
        own = math.copysign(1, turn.angle_deg) * rate[first:last]
        start = extent(own, turn.start - first, 0.2)[0]
        stop = extent(own, turn.stop - 1 - first, 0.2)[1]
        angle = math.copysign(math.degrees(own[start:stop].sum() / RATE_HZ), turn.angle_deg)
        if abs(angle) >= min(settings.min_turn_deg, settings.min_turn1_deg, settings.min_turn2_deg):
            whole.append(turn._replace(angle_deg=angle))
    return whole


def _parts(motion: Motion, rate: Floats, settings: TugSettings) -> Iterator[Turn]:
    """The lobes of the rate. Smoothing runs the two turns of a very quick test together, so they are parted."""
    for lobe in find_lobes(rate, _MIN_RATE_RAD_S, settings.peak_share):
        edges = [lobe.start, lobe.stop]
        if math.degrees(abs(lobe.area)) > _TWO_TURNS_DEG:
            sharp = np.sign(lobe.area) * smooth(motion.yaw_rate[lobe.start : lobe.stop], _SWAY_S / 2)
            third = len(sharp) // 3
            dip = third + int(sharp[third : len(sharp) - third].argmin())
            if sharp[dip] < settings.peak_share * sharp.max():
                edges.insert(1, lobe.start + dip)
        for start, stop in pairwise(edges):
            yield Turn(start, stop, math.degrees(rate[start:stop].sum() / RATE_HZ))


def _continues(motion: Motion, turn: Turn, part: Turn) -> bool:
    if turn.angle_deg * part.angle_deg < 0 or part.start - turn.stop > samples(_HALT_S):
        return False
    sizes = abs(turn.angle_deg), abs(part.angle_deg)
    moving = np.count_nonzero(~motion.still[turn.stop : part.start])
    if sum(sizes) > _OVERTURN_DEG and min(sizes) > _ABOUT_TURN_DEG / 2:
        return False  # two turns of a quick test
    return bool(moving <= samples(_NO_GAP_S if max(sizes) >= _ABOUT_TURN_DEG else _GAP_S))


def follows(motion: Motion, turn: Turn) -> bool:
    """Whether another sensor goes through this turn too."""
    turned = motion.yaw_rate[max(turn.start - samples(0.5), 0) : turn.stop + samples(0.5)].sum() / RATE_HZ
    return math.degrees(turned) / turn.angle_deg >= 0.5


def peak_rate_deg_s(motion: Motion, turn: Turn) -> float:
    """The fastest yaw rate of a turn, without the jolts of its steps."""
    first = max(turn.start - samples(0.5), 0)
    rate = smooth(motion.yaw_rate[first : turn.stop + samples(0.5)], 0.1)[
        turn.start - first : turn.stop - first
    ]
    return math.degrees((math.copysign(1, turn.angle_deg) * rate).max())
