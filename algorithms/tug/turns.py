"""Turns: the large peaks of the yaw rate, with the parts of a turn made in several steps joined."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.tug.lobes import extent, find_lobes
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth
from algorithms.tug.settings import TugSettings

_SWAY_S = 0.4  # smoothing that takes the twist of each stride out of the yaw rate
_MIN_RATE_RAD_S = 0.12  # the least peak rate of a part of a turn
_MIN_PART_DEG = 12.0  # and its least angle
_FLANK_SHARE = 0.2  # of the rate at a turn's marks: the angle is summed down to this
# A turn that is complete, two parts that are too much for one, and one lobe that may hold two turns.
_ABOUT_TURN_DEG, _OVERTURN_DEG, _TWO_TURNS_DEG = 150.0, 230.0, 270.0
# The most time between two parts of a turn: on the move, on the move if one is complete, and in all.
_GAP_S, _NO_GAP_S, _HALT_S = 2.0, 0.4, 15.0


class Turn(NamedTuple):
    """Sample numbers of a turn, and its angle, positive to the left."""

    start: int
    stop: int
    angle_deg: float

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2


class TurnParts(NamedTuple):
    """The yaw rate without the twist of the strides, and its lobes that may be parts of turns."""

    rate: Floats
    parts: list[Turn]


def turn_parts(motion: Motion, settings: TugSettings) -> TurnParts:
    """Each part is marked at `peak_share` of its peak rate."""
    rate, share = smooth(motion.yaw_rate, _SWAY_S), settings.peak_share
    return TurnParts(rate, list(_without_side_lobes(list(_parts(motion, rate, share)), rate, share)))


def find_turns(
    motion: Motion, found: TurnParts, transfers_at: Sequence[int], settings: TugSettings
) -> list[Turn]:
    """The turns that the parts make up. None is joined across a change of posture."""
    rate, parts = found
    turns: list[Turn] = []
    for part in parts:
        if (
            turns
            and _continues(motion, turns[-1], part)
            and not any(turns[-1].middle < at < part.middle for at in transfers_at)
        ):
            turns[-1] = Turn(turns[-1].start, part.stop, turns[-1].angle_deg + part.angle_deg)
        else:
            turns.append(part)
    edges = [0, *((before.stop + after.start) // 2 for before, after in pairwise(turns)), len(rate)]
    whole = (_with_flanks(turn, rate, *edge) for turn, edge in zip(turns, pairwise(edges), strict=False))
    least = min(settings.min_turn_deg, settings.min_turn1_deg, settings.min_turn2_deg)
    return [turn for turn in whole if abs(turn.angle_deg) >= least]


def _parts(motion: Motion, rate: Floats, peak_share: float) -> Iterator[Turn]:
    """The lobes of the rate. The two turns of a very quick test run together, and are parted."""
    for lobe in find_lobes(rate, _MIN_RATE_RAD_S, peak_share):
        if math.degrees(abs(lobe.area)) < _MIN_PART_DEG:
            continue
        edges = [lobe.start, lobe.stop]
        if math.degrees(abs(lobe.area)) > _TWO_TURNS_DEG:
            sharp = np.sign(lobe.area) * smooth(motion.yaw_rate[lobe.start : lobe.stop], _SWAY_S / 2)
            third = len(sharp) // 3
            dip = third + int(sharp[third : len(sharp) - third].argmin())
            if sharp[dip] < peak_share * sharp.max():
                edges.insert(1, lobe.start + dip)
        for start, stop in pairwise(edges):
            if abs(angle := math.degrees(rate[start:stop].sum() / RATE_HZ)) >= _MIN_PART_DEG:
                yield Turn(start, stop, angle)


def _without_side_lobes(parts: list[Turn], rate: Floats, peak_share: float) -> Iterator[Turn]:
    """A curved approach makes small lobes beside a turn, which are no steps of it."""
    peaks = [np.abs(rate[part.start : part.stop]).max() for part in parts]
    for index, part in enumerate(parts):
        near = slice(max(index - 1, 0), index + 2)
        if not any(
            peaks[index] < peak_share * peak
            and max(part.start - other.stop, other.start - part.stop) < samples(_GAP_S)
            for other, peak in zip(parts[near], peaks[near], strict=True)
        ):
            yield part


def _continues(motion: Motion, turn: Turn, part: Turn) -> bool:
    if turn.angle_deg * part.angle_deg < 0 or part.start - turn.stop > samples(_HALT_S):
        return False
    sizes = abs(turn.angle_deg), abs(part.angle_deg)
    if sum(sizes) > _OVERTURN_DEG and min(sizes) > _ABOUT_TURN_DEG / 2:
        return False  # two turns of a quick test
    moving = np.count_nonzero(~motion.still[turn.stop : part.start])
    return bool(moving <= samples(_NO_GAP_S if max(sizes) >= _ABOUT_TURN_DEG else _GAP_S))


def _with_flanks(turn: Turn, rate: Floats, first: int, last: int) -> Turn:
    """The angle includes what is turned outside the marks, as far as `first` and `last`."""
    side = math.copysign(1, turn.angle_deg)
    own = side * rate[first:last]
    start = extent(own, turn.start - first, _FLANK_SHARE)[0]
    stop = extent(own, turn.stop - 1 - first, _FLANK_SHARE)[1]
    return turn._replace(angle_deg=side * math.degrees(own[start:stop].sum() / RATE_HZ))


def follows(motion: Motion, turn: Turn) -> bool:
    """Whether another sensor goes through this turn too."""
    turned = motion.yaw_rate[max(turn.start - samples(0.5), 0) : turn.stop + samples(0.5)].sum() / RATE_HZ
    return math.degrees(turned) / turn.angle_deg >= 0.5


def peak_rate_deg_s(motion: Motion, turn: Turn) -> float:
    """The fastest yaw rate of a turn, without the jolts of its steps."""
    rate = smooth(motion.yaw_rate[turn.start : turn.stop], 0.1)
    return math.degrees((math.copysign(1, turn.angle_deg) * rate).max())
