"""The activities that one sensor detects, and whether they are a test: six phases in order, and no more."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from algorithms.dsp.orientation import degrees_between, unit
from algorithms.dsp.series import runs
from algorithms.tug.chair_stands import back_series, thigh_series
from algorithms.tug.landmarks import BACK, PHASES
from algorithms.tug.motion import Motion, samples, smooth
from algorithms.tug.settings import TugSettings
from algorithms.tug.slow_transfers import transfers_around
from algorithms.tug.transfers import THIGH_SURE_DEG, Transfer, back_transfers, speed_lobes, thigh_transfers
from algorithms.tug.turns import Turn, find_turns, turn_parts
from algorithms.tug.walking import Footfalls, find_steps

_MIN_STEPS = 2  # in the walk out, and in the walk back
_SHUFFLE_S = 8.0  # moving for this long is a walk too, even if no step shows
_STEPS_TO_SEAT = 6  # backing up to the chair after the second turn
DETOUR_DEG = 100.0  # a third turn this large makes it no test
_UNEVEN = 3.0  # so does one walk this many times as long as the other
_BENT_DEG, _LYING_DEG = 45.0, 70.0  # the back's most tilt between the turns, and at either end
_STRIDE_SWING_S = 0.35  # smoothing that takes the swing of walking out of a thigh's posture
_LEANING_S = 3.0  # a descent has tilted the sensor this long after its start
_SEATED_S = 0.5  # a thigh that is level for longer has sat down in between


class TugSequence(NamedTuple):
    """The four activities that frame a test."""

    rise: Transfer
    turn1: Turn
    turn2: Turn
    descent: Transfer


class Shortfall(NamedTuple):
    """Why a stretch is no test: the phases it lacks, or else what is wrong with them."""

    missing: tuple[str, ...]
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Detections:
    """The transfers, turns and steps that one sensor has detected, read as one `on_thigh` or on the back.

    `chair_stands` are those of its transfers that come in quick series. `segment` is the location whose
    landmarks suit it, and `swings` whether it was last seen to swing like a thigh in walking.
    """

    location: str
    on_thigh: bool
    motion: Motion
    transfers: list[Transfer]
    chair_stands: list[list[Transfer]]
    turns: list[Turn]
    steps: Footfalls
    segment: str
    swings: bool | None = None


class ActivityFinder:
    """Finds the activities with a sensor on the lower back, the trunk or a thigh.

    A lone sensor may be read both as a thigh and as a back, so this keeps what the two readings share.
    """

    def __init__(self, location: str, motion: Motion, settings: TugSettings) -> None:
        self._location, self._motion, self._settings = location, motion, settings
        self.steps = find_steps(motion, location not in BACK, settings)
        self._lobes, self._turn_parts = speed_lobes(motion), turn_parts(motion, settings)

    def read(self, on_thigh: bool) -> Detections:
        """What the sensor detects if it is taken for a thigh's, or for the back's."""
        location, motion, settings = self._location, self._motion, self._settings
        if on_thigh:
            single = thigh_transfers(motion, self._lobes, settings)
            # A sensor called a thigh may be on the belt. The reverse cannot be told from repeated stooping.
            series = thigh_series(motion, self.steps) or self._back_series
        else:
            single = back_transfers(motion, self._lobes, location == "trunk", settings)
            series = self._back_series
        spans = [(moves[0].start, moves[-1].stop) for moves in series]
        apart = [
            move
            for move in single
            if not any(move.start < stop and start < move.stop for start, stop in spans)
        ]
        transfers = sorted([*apart, *chain(*series)], key=lambda transfer: transfer.peak)
        turns = find_turns(motion, self._turn_parts, [transfer.peak for transfer in transfers], settings)
        steps = self.steps.outside(spans)
        seen = Detections(location, on_thigh, motion, transfers, series, turns, steps, location)
        known = {sequence.turn1 for sequence in find_sequences(seen, settings)}
        for turn1, turn2 in pairwise(large_turns(seen, settings)):
            if turn1 not in known and abs(turn1.angle_deg) >= settings.min_turn1_deg:
                seen = _with_slow_transfers(seen, turn1, turn2, settings)
        return seen

    @cached_property
    def _back_series(self) -> list[list[Transfer]]:
        steps = self.steps if self._location in BACK else None
        return back_series(self._motion, self._location == "trunk", steps, self._settings)


def large_turns(seen: Detections, settings: TugSettings) -> list[Turn]:
    """The turns that could be part of a test."""
    return [turn for turn in seen.turns if abs(turn.angle_deg) >= settings.min_turn2_deg]


def _with_slow_transfers(seen: Detections, turn1: Turn, turn2: Turn, settings: TugSettings) -> Detections:
    """If posture alone makes a test of these turns, its transfers replace all that were seen in it."""
    if turn2.stop - turn1.start > samples(settings.max_test_s):
        return seen
    if not _walked(seen.steps, _within(turn1, 0.75), _within(turn2, 0.25)):
        return seen
    room = _room(seen, turn1, turn2, settings)
    transfers = transfers_around(seen.motion, seen.on_thigh, turn1, turn2, room, settings)
    if transfers is None:
        return seen
    rise, descent = transfers
    sequence = _check_sequence(seen, rise, descent, (rise.peak, descent.stop), settings)
    if not isinstance(sequence, TugSequence) or (sequence.turn1, sequence.turn2) != (turn1, turn2):
        return seen
    margin = (descent.stop - descent.start) // 2
    earlier = [transfer for transfer in seen.transfers if transfer.peak < rise.start - margin]
    later = [transfer for transfer in seen.transfers if transfer.peak >= descent.stop + margin]
    return replace(seen, transfers=[*earlier, rise, descent, *later])


def _room(seen: Detections, turn1: Turn, turn2: Turn, settings: TugSettings) -> tuple[int, int]:
    """No test with these turns has the middle of its rise before the first sample, or sits after the second.

    It would have a third turn, or too many steps to the seat.
    """
    detours = (turn.middle for turn in seen.turns if abs(turn.angle_deg) >= DETOUR_DEG)
    first = max((middle for middle in detours if middle < turn1.middle), default=0)
    later = [turn.middle for turn in large_turns(seen, settings) if turn.middle > turn2.middle]
    walks_on = seen.steps.at[seen.steps.at >= turn2.stop][_STEPS_TO_SEAT:]
    return first, math.ceil(min([*later[:1], *walks_on[:1], len(seen.motion)]))


def find_sequences(seen: Detections, settings: TugSettings) -> list[TugSequence]:
    """The complete tests, in order."""
    checked = (
        _check_sequence(seen, rise, descent, (rise.peak, descent.stop), settings)
        for rise, descent in pairwise(seen.transfers)
        if rise.rising and not descent.rising
    )
    return [sequence for sequence in checked if isinstance(sequence, TugSequence)]


def may_sit_down(seen: Detections, middle: int, stop: int, until: int, settings: TugSettings) -> bool:
    """Whether a descent follows a turn with this middle and stop, or a tilt that may be one too slow to show.

    It must begin by `until`, and before the person has clearly walked on.
    """
    walks_on = seen.steps.at[seen.steps.at >= stop][2 * _STEPS_TO_SEAT :]
    until = int(min([until, *walks_on[:1]])) + samples(_LEANING_S)
    if any(not move.rising and middle <= move.peak and move.start < until for move in seen.transfers):
        return True
    postures = unit(smooth(seen.motion.up[max(middle, 0) : max(until, 0)], 0.5)[:: samples(0.25)])
    return bool(degrees_between(postures, postures[:1]).max(initial=0.0) >= settings.min_lean_deg)


def shortfall(seen: Detections, start: int, stop: int, settings: TugSettings) -> Shortfall:
    """What the best attempt between two samples lacks, given that it holds no test."""
    inside = [transfer for transfer in seen.transfers if start <= transfer.peak < stop]
    attempts = []
    for before, after in pairwise([None, *inside, None]):
        rise = before if before and before.rising else None
        descent = after if after and not after.rising else None
        span = (before.peak if before else start, after.stop if after else stop)
        attempts.append(_check_sequence(seen, rise, descent, span, settings))
    failed = [attempt for attempt in attempts if isinstance(attempt, Shortfall)]
    return min(failed, key=lambda attempt: len(attempt.missing), default=Shortfall(PHASES))


def _check_sequence(
    seen: Detections,
    rise: Transfer | None,
    descent: Transfer | None,
    span: tuple[int, int],
    settings: TugSettings,
) -> TugSequence | Shortfall:
    """The test within a span, from this rise to this descent, or else why there is none."""
    start, stop = span
    turns = [turn for turn in seen.turns if start <= turn.middle < stop]
    turn2 = _turn_to_sit(seen, turns, descent, settings)
    before = [turn for turn in turns if turn2 is None or turn.start < turn2.start]
    about = [turn for turn in before if abs(turn.angle_deg) >= settings.min_turn1_deg]
    turn1 = max(about, key=lambda turn: abs(turn.angle_deg), default=None)
    # A walk reaches into the outer quarters of its turns, which overlap it in a quick test.
    setting_off = rise.peak if rise else start
    arriving = _within(turn2, 0.25) if turn2 else descent.start if descent else stop
    out = _walked(seen.steps, setting_off, _within(turn1, 0.25) if turn1 else arriving)
    back = turn1 and _walked(seen.steps, _within(turn1, 0.75), arriving)

    found = (rise, out, turn1, back, turn2, descent)
    missing = tuple(phase for phase, there in zip(PHASES, found, strict=True) if not there)
    if missing or not (rise and turn1 and turn2 and descent):
        return Shortfall(missing)
    sequence = TugSequence(rise, turn1, turn2, descent)
    if any(turn is not turn1 and abs(turn.angle_deg) >= DETOUR_DEG for turn in before):
        return Shortfall((), "there are more than two turns")
    legs = ((setting_off, turn1.middle), (turn1.middle, turn2.middle))
    lengths = [[measure(*leg) for leg in legs] for measure in (seen.steps.count, seen.steps.oscillation_s)]
    if all(max(pair) >= _UNEVEN * min(pair) for pair in lengths):
        return Shortfall((), "the walks out and back differ too much in length")
    reason = _why_no_test(seen, sequence, settings)
    return Shortfall((), reason) if reason else sequence


def _within(turn: Turn, share: float) -> int:
    return round(turn.start + share * (turn.stop - turn.start))


def _walked(steps: Footfalls, start: int, stop: int) -> bool:
    """The slowest shuffle has no bounce to show its steps, but then it takes long."""
    return steps.count(start, stop) >= _MIN_STEPS or steps.oscillation_s(start, stop) >= _SHUFFLE_S


def _turn_to_sit(
    seen: Detections, turns: list[Turn], descent: Transfer | None, settings: TugSettings
) -> Turn | None:
    large = [turn for turn in turns if abs(turn.angle_deg) >= settings.min_turn2_deg]
    if descent is None:
        return large[-1] if len(large) > 1 else None
    return large[-1] if large and seen.steps.count(large[-1].stop, descent.start) <= _STEPS_TO_SEAT else None


def _why_no_test(seen: Detections, sequence: TugSequence, settings: TugSettings) -> str:
    """What speaks against a sequence that has all six phases; empty if nothing does."""
    rise, turn1, turn2, descent = sequence
    motion = seen.motion
    if descent.stop - rise.start > samples(settings.max_test_s):
        return "it takes longer than tug.max_test_s"
    if rise.stop > turn1.middle:
        return "standing up lasts into the first turn"
    pauses = runs(~seen.steps.oscillating[rise.stop : descent.start])
    if any(stop - start > samples(settings.max_pause_s) for start, stop in pauses):
        return "a pause is longer than tug.max_pause_s"
    if seen.on_thigh:
        # A transfer was missed, and handling the sensor on the seat was taken for it.
        postures = unit(smooth(motion.up[rise.stop : descent.start], _STRIDE_SWING_S))
        seated = degrees_between(postures, motion.posture(turn1.start, turn2.middle)) > THIGH_SURE_DEG
        return "the person sits in between" if np.count_nonzero(seated) > samples(_SEATED_S) else ""
    upright = motion.posture(rise.stop, turn1.stop)
    if degrees_between(motion.up[turn1.start : turn2.middle], upright).max() > _BENT_DEG:
        return "the person does not stay upright between the turns"
    before = motion.posture(rise.start - samples(2.0), rise.start - samples(1.0))
    after = motion.posture(descent.stop + samples(0.5), descent.stop + samples(1.5))
    if max(degrees_between(upright, end) for end in (before, after)) > _LYING_DEG:
        return "it begins or ends lying down"
    return ""
