"""Tells a stoop from a transfer, on the lower back or the trunk.

Who sits down leans forward and straightens again, and ends a seat's height lower. Who stoops stays bent while
low, and sinks only as far as the bending takes the sensor. A squat sinks as far as sitting, so it passes.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from algorithms.dsp.orientation import degrees_between, unit
from algorithms.tug.lobes import Lobe
from algorithms.tug.motion import Motion, samples, smooth

# Height per radian of bending. A belt sank by about 0.2 m in stoops, and by 0.39 or more onto a seat without
# a lean. The trunk's figure is that, scaled to its distance from the hip.
_BELT_LEVER_M, _TRUNK_LEVER_M = 0.33, 0.6
_LEAST_BENT_DEG = 30.0  # a belt shows only part of a stoop that bends the spine
_STRAIGHTENS_DEG = 15.0  # after such a lean out and back, it is no stoop whatever the height
_MARGIN_S, _HIGH_MARGIN_S = 0.8, 0.2  # on the feet, the next lean may follow at once
_BOW_S, _DEEPEST_SHARE, _UNEVEN = 0.8, 0.7, 2.0
_QUICK_STOOP_DEG = 45.0  # a transfer leans by 30 to 43°, and a stoop by about 72°


def tilts(
    motion: Motion, start: int, stop: int, margins_s: tuple[float, float] = (_MARGIN_S, _MARGIN_S)
) -> tuple[float, float]:
    """In degrees: between the postures on either side of a movement, and how far it leans on the way."""
    before, after = map(samples, margins_s)
    postures = unit(smooth(motion.up[max(start - before, 0) : stop + after], 0.15))
    from_first, from_last = degrees_between(postures, postures[0]), degrees_between(postures, postures[-1])
    return float(from_first[-1]), float((from_first + from_last - from_first[-1]).max() / 2)


def is_stoop(motion: Motion, lobe: Lobe, on_trunk: bool, low_margin_s: float = _MARGIN_S) -> bool:
    """Whether a change of height is bending down, or straightening up. One that is cut short is not."""
    margins_s = (low_margin_s, _HIGH_MARGIN_S) if lobe.area > 0 else (_HIGH_MARGIN_S, low_margin_s)
    bent_deg, lean_deg = tilts(motion, lobe.start, lobe.stop, margins_s)
    edges = [at for at in (0, len(motion) - 1) if lobe.start <= at < lobe.stop]
    whole = all(abs(motion.vertical_speed[at]) < abs(lobe.height) / 2 for at in edges)
    return whole and abs(lobe.area) < _sinks_m(bent_deg, on_trunk) * (1 - lean_deg / _STRAIGHTENS_DEG)


def in_bows(motion: Motion, lobes: Sequence[Lobe], on_trunk: bool) -> set[Lobe]:
    """The changes of height that go down and at once up again within a single lean, and are no transfers.

    A rise has a lean of its own. So the way up is only straightening: after a quick stoop, or on the seat.
    """
    found = set()
    for down, up in pairwise(lobes):
        if down.area < 0 < up.area < -_UNEVEN * down.area and up.start - down.stop < samples(_BOW_S):
            before = motion.posture(down.start - samples(0.5), down.start)
            tilt = degrees_between(motion.up[down.start : up.stop], before)
            bent_deg = float(tilt[(down.stop + up.start) // 2 - down.start])
            if bent_deg >= _DEEPEST_SHARE * tilt.max():
                found.add(up)
                sinks_m = min(_UNEVEN * up.area, _sinks_m(bent_deg, on_trunk))
                if bent_deg >= _QUICK_STOOP_DEG and -down.area < sinks_m:
                    found.add(down)
    return found


def _sinks_m(bent_deg: float, on_trunk: bool) -> float:
    return (_TRUNK_LEVER_M if on_trunk else _BELT_LEVER_M) * math.radians(max(bent_deg, _LEAST_BENT_DEG))
