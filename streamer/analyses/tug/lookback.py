"""Whether a test may end in a window, and how far back it may have begun.

Analysing all of `tug.max_test_s` again at every change of posture would cost more than all else. But a test
ends with two turns, an upright walk between them, and sitting down a few steps after the second. And it began
after any third turn, and after any long pause. Each limit here is wider than that of the test itself, since
a window sees a turn or a step a little differently from its neighbour.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from algorithms.dsp.orientation import degrees_between, unit
from algorithms.dsp.resampling import block_means
from algorithms.dsp.signal import Signal
from algorithms.tug import Sensor, TugSettings
from algorithms.tug.body import Body
from algorithms.tug.landmarks import LEADS
from algorithms.tug.motion import samples
from algorithms.tug.sequence import DETOUR_DEG, Detections, large_turns, may_sit_down
from algorithms.tug.walking import last_long_pause

CONTEXT_S = 6.0
"""Of the time before an activity: enough to see rest, and for the filters to settle."""

_WIDE_DEG = DETOUR_DEG + 20.0
_TOPPLED_DEG = 70.0  # from the posture in which the first turn began


class LargeTurn(NamedTuple):
    """The times of a turn that may be a test's. A `wide` one is too large to be a third turn in one."""

    start: float
    end: float
    wide: bool

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def recent_turns(
    body: Body, earlier: Sequence[LargeTurn], since: float, settings: TugSettings
) -> tuple[LargeTurn, ...]:
    """The body's own, after those `earlier` ones that lie after `since` and that it does not see again."""
    seen = max(body.detections, key=lambda seen: len(seen.turns))
    own = [
        LargeTurn(
            body.time(turn.start),
            body.time(turn.stop),
            all(_is_wide(each, turn.middle) for each in body.detections),
        )
        for turn in large_turns(seen, settings)
    ]
    last = body.time(body.length)
    first = own[0] if own else LargeTurn(last, last, False)
    unseen = (turn for turn in earlier if since < turn.middle < first.start and turn.end < first.middle)
    return (*unseen, *own)


def _is_wide(seen: Detections, sample: int) -> bool:
    return any(turn.start <= sample < turn.stop and abs(turn.angle_deg) >= _WIDE_DEG for turn in seen.turns)


def earliest_start(
    body: Body, sensors: Mapping[str, Sensor], turns: Sequence[LargeTurn], start: float, settings: TugSettings
) -> float:
    """From when on the samples are needed for the tests that end after `start`; ∞ if none can."""
    leads = [(each.acc, each.gyr) for at, each in sensors.items() if at in LEADS and each.acc and each.gyr]
    for number in _turns_to_sit(body, turns, start, settings):
        if (first := after_third_turn(turns[: number + 1])) >= body.t0:
            break
        on_foot = turns[number - 1].start, max(turns[number].start, start - CONTEXT_S)
        if any(_upright(acc.between(*on_foot)) for acc, _ in leads):
            rested = min(last_long_pause(gyr.between(first, start), settings) for _, gyr in leads)
            return max(first, rested - 2 * CONTEXT_S)
    return math.inf


def after_third_turn(turns: Sequence[LargeTurn]) -> float:
    """From when on the samples are needed for a test whose turn to sit is the last of these."""
    wide = [turn.start for turn in turns[:-1] if turn.wide]
    return wide[-2] - CONTEXT_S if len(wide) >= 2 else -math.inf


def _turns_to_sit(
    body: Body, turns: Sequence[LargeTurn], start: float, settings: TugSettings
) -> Iterator[int]:
    """The numbers of the turns after which the person may sit down, and not before `start`."""
    for number, turn in enumerate(turns[1:], 1):
        until = turns[number + 1].middle if number + 1 < len(turns) else body.time(body.length)
        if until > start - CONTEXT_S and turn.middle > start - 2 * CONTEXT_S - settings.max_pause_s:
            middle, stop, last = (samples(t - body.t0) for t in (turn.middle, turn.end, until))
            if any(may_sit_down(seen, middle, stop, last, settings) for seen in body.detections):
                yield number


def _upright(acc: Signal) -> bool:
    """Whether the posture holds from second to second, as it does not in lying down or on a seated thigh."""
    second = max(round(acc.rate_hz), 1)
    if len(acc) < 2 * second:
        return True
    postures = unit(block_means(acc.values, second))
    return bool(degrees_between(postures, postures[0]).max() <= _TOPPLED_DEG)
