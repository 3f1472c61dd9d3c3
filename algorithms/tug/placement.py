"""Whether a lone sensor at the hip tilts like a trunk or like a thigh, whatever it was called.

A phone at the side of the hip may do either, by the belt, the pocket and the person. A trunk leans forward
and back again in each transfer, and keeps upright in walking. A thigh stays tilted on the seat, and swings.
"""

from dataclasses import replace

import numpy as np

from algorithms.tug.landmarks import BACK
from algorithms.tug.motion import Motion
from algorithms.tug.sequence import ActivityFinder, Detections, find_sequences, large_turns
from algorithms.tug.settings import TugSettings
from algorithms.tug.stoops import tilts

# Seated, against upright: a trunk tilts by less than the first. A thigh tilts by more than the second, and by
# more than so many times its lean. Between the two, the name holds.
_TRUNK_SEATED_DEG, _THIGH_SEATED_DEG, _THIGH_PER_LEAN = 15.0, 17.0, 1.3


def readings(location: str, motion: Motion, settings: TugSettings, swung: bool | None) -> list[Detections]:
    """What a lone sensor detects, the likelier reading first. The other may still find a test.

    `swung` is whether it swung like a thigh in the last walk, in case there is none now.
    """
    said_thigh = location not in BACK
    finder = ActivityFinder(location, motion, settings)
    swings = swung if finder.steps.swings is None else finder.steps.swings

    def read(on_thigh: bool) -> Detections:
        return replace(finder.read(on_thigh), swings=swings)

    if location == "trunk":
        return [read(False)]
    first = read(said_thigh if swings is None else swings)
    if len(large_turns(first, settings)) < 2:
        return [first]
    both = [first, read(not first.on_thigh)]
    like_thigh = bool(swings and not said_thigh) or _tilts_like_thigh(both, said_thigh, settings)
    segment = location if like_thigh == said_thigh else "thigh" if like_thigh else "lumbar"
    return [replace(seen, segment=segment) for seen in sorted(both, key=lambda s: s.on_thigh != like_thigh)]


def _tilts_like_thigh(both: list[Detections], said_thigh: bool, settings: TugSettings) -> bool:
    """By the transfers of the tests that either reading finds."""
    tests = [test for seen in both for test in find_sequences(seen, settings)]
    shapes = [tilts(both[0].motion, move.start, move.stop) for t in tests for move in (t.rise, t.descent)]
    if not shapes:
        return said_thigh
    seated_deg, lean_deg = np.median(shapes, axis=0).tolist()
    if said_thigh:
        return bool(seated_deg >= min(_TRUNK_SEATED_DEG, lean_deg))
    return bool(seated_deg >= max(_THIGH_SEATED_DEG, _THIGH_PER_LEAN * lean_deg))
