"""Transitions that the signals do not show: where they are put instead, and what the user is told.

A test always has seven ascending times. Those that are not measured are estimates from the detected
activities, and each carries its reason.
"""

from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from algorithms.dsp.signal import Floats, Indices
from algorithms.tug.motion import RATE_HZ

SHORTEST_PHASE_S = 0.4  # of 696 phases marked from video, the shortest took 0.57 s

_OVERHANG_S = 0.1  # an edge this little outside the recording is within a landmark's usual error
# How far each transition lies from its activity's middle, as a share of the activity's length. These are the
# medians of tests with a sensor on the back, and of tests marked from video with one on a thigh.
_SHARES_ON_THE_BACK = (-0.65, 0.62, -0.33, 0.33, -0.33, 0.33, 0.58)
_SHARES_ON_A_THIGH = (-0.32, 0.21, -0.33, 0.33, -0.33, 0.33, 0.36)
_MOMENTS = (
    "the start of standing up",
    "the end of standing up",
    "the start of the first turn",
    "the end of the first turn",
    "the start of the second turn",
    "the start of sitting down",
    "the end of sitting down",
)


class Reason(Enum):
    """Why a transition is a guess. The value is the sentence, with room for the moments concerned."""

    NOT_FOUND = "The signals do not show {}, so an estimate from the whole movement stands in."
    OVERLAP = "The phases run into each other at {}, so they share their time evenly."
    SLOW_THIGH = (
        "The thigh moved too slowly, or too little, to tell {} from it, so the test may have taken longer. "
        "A sensor on the lower back can tell."
    )
    CUT_OFF = "The recording or window does not reach {}, so the test may have taken longer."


def estimates(spans: Sequence[tuple[int, int]], on_thigh: bool) -> Floats:
    """Where the transitions usually lie, given the start and stop of each one's activity."""
    starts, stops = np.array(spans, dtype=float).T
    shares = np.array(_SHARES_ON_A_THIGH if on_thigh else _SHARES_ON_THE_BACK)
    distances = np.maximum(np.abs(shares) * (stops - starts), SHORTEST_PHASE_S * RATE_HZ)
    return (starts + stops) / 2 + np.sign(shares) * distances


def completed(found: Floats, usual: Floats, length: int) -> tuple[list[float], dict[int, Reason]]:
    """Seven ascending sample numbers below `length`, and the reasons for those that are guesses.

    `found` has NaN where a search failed, and infinity where it left the recording.
    `usual` are the `estimates`.
    """
    failed = np.isnan(found)
    failed[1:-1] |= np.isinf(found[1:-1])
    places = np.where(failed, usual, found)
    # Both ends of a rise or a turn come from one activity, so if they meet, neither is to be trusted.
    for phase in _too_short(places).tolist():
        if phase % 2 == 0:
            failed[phase : phase + 2] = True
    failed[0] |= places[0] >= usual[1]
    failed[-1] |= places[-1] <= usual[-2]
    places = np.where(failed, usual, found)
    reasons = dict.fromkeys(np.flatnonzero(failed).tolist(), Reason.NOT_FOUND)

    inside = np.clip(places, 0, length - 1)
    for end in (0, len(places) - 1):
        if abs(places[end] - inside[end]) > _OVERHANG_S * RATE_HZ:
            reasons[end] = Reason.CUT_OFF
    # A phase that the recording cuts short is no sign that its other end is wrong.
    least_s = np.full(len(places) - 1, SHORTEST_PHASE_S)
    least_s[[0, -1]] = np.where(places[[0, -1]] == inside[[0, -1]], SHORTEST_PHASE_S, 1 / RATE_HZ)
    places, shared = _shared_out(inside, least_s)
    return places.tolist(), reasons | dict.fromkeys(shared, Reason.OVERLAP)


def in_words(reasons: Mapping[int, Reason]) -> tuple[str, ...]:
    """A sentence for each reason, which names its transitions."""
    moments: dict[Reason, list[str]] = {}
    for index in sorted(reasons):
        moments.setdefault(reasons[index], []).append(_MOMENTS[index])
    return tuple(
        reason.value.format(f"{', '.join(others)} and {last}" if others else last)
        for reason, (*others, last) in moments.items()
    )


def _too_short(places: Floats, least_s: Floats | float = SHORTEST_PHASE_S) -> Indices:
    return np.flatnonzero(np.diff(places) < least_s * RATE_HZ)


def _shared_out(places: Floats, least_s: Floats) -> tuple[Floats, list[int]]:
    """The bounds of phases that are too short, spaced evenly between the others. The test's ends stay."""
    numbers = np.arange(len(places))
    kept = np.ones(len(places), dtype=bool)
    while True:
        short = _too_short(places, least_s)
        bounds = np.intersect1d(np.r_[short, short + 1], numbers[1:-1])
        if not kept[bounds].any():
            return places, numbers[~kept].tolist()
        kept[bounds] = False
        places = np.interp(numbers, numbers[kept], places[kept])
