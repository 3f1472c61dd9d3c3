"""Rises in quick series, as in the five-times and the 30-second chair-stand tests.

Nobody rests or leans far between them, which `transfers.py` asks of a single rise. Here the series is the
evidence: the back goes up and down by a seat's height, or a thigh swings between the same two postures.
"""

import statistics
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from algorithms.dsp.orientation import degrees_between, unit
from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats
from algorithms.tug.lobes import Lobe, find_lobes, without_humps
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth, spread
from algorithms.tug.settings import TugSettings
from algorithms.tug.stoops import is_stoop, tilts
from algorithms.tug.transfers import Transfer
from algorithms.tug.walking import Footfalls, find_steps

MIN_RISES = 3
MAX_PAUSE_S = 4.0
"""On the seat or on the feet; a longer one ends the series."""

_SMOOTH_S, _LEVEL = 0.1, 0.1
_LEAST_M_S, _USUAL_RISE = 0.1, 1.5  # the series' usual rise, times `min_rise_m`; a stair is less
_HIGHEST_M, _LEAST_LEAN_DEG = 0.9, 6.0
_FULL_SHARE = 0.5  # of the series' usual rise; a smaller one was given up, or is a bounce on the seat
_LEAST_DEG_S, _THIGH_DEG, _THIGH_LIFT_M = 15.0, 30.0, 0.03
_REST_RAD_S, _REST_S, _LONGEST_S = 0.25, 0.4, 300.0
_THIGH_FULL_SHARE = 0.65  # a stride may swing by half as much as a rise
_SAME_WAY = 0.8  # of a thigh's moves; a back leans forward both on its way up and on its way down
_MAX_SMALL_MOVES = 2  # between two full ones: a rise that was given up. More are a few strides
_RETURN_SHARE = 0.4  # of the swing: a thigh comes back this near to where it rested
# Up a stair a thigh swings by less than this, and every step jolts it by more than that.
_STAIR_DEG, _JOLTED_M_S2 = 50.0, 1.0


def back_series(
    motion: Motion, on_trunk: bool, steps: Footfalls | None, settings: TugSettings
) -> list[list[Transfer]]:
    """Each series' rises and descents in turn, as the lower back or the trunk sees them.

    Flights of stairs go up and down too, but with steps. Those must be the back method's; if none are
    given, they are found as needed.
    """
    moves = _moves(smooth(motion.vertical_speed, _SMOOTH_S), _LEAST_M_S, settings.min_rise_m)
    if _rises(moves, 1) < MIN_RISES:
        return []
    found, steps = [], steps or find_steps(motion, False, settings)
    for series in _alternating(moves, _FULL_SHARE, steps):
        if (
            _rises(series, 1) >= MIN_RISES
            and _USUAL_RISE * settings.min_rise_m <= _usual_size(series) <= _HIGHEST_M
            and steps.count(series[0].start, series[-1].stop) < len(series)
            and np.median([sum(tilts(motion, move.start, move.stop)) for move in series]) >= _LEAST_LEAN_DEG
            and np.mean([is_stoop(motion, move, on_trunk, low_margin_s=0.0) for move in series]) <= 0.5
        ):
            found.append(_transfers(series, 1))
    return found


def thigh_series(motion: Motion, steps: Footfalls) -> list[list[Transfer]]:
    """The same from a thigh. A series begins at rest, which gives the posture to measure from."""
    found: list[list[Transfer]] = []
    postures = unit(smooth(motion.up, _SMOOTH_S))
    for start, rest in runs(smooth(motion.rotation, _SMOOTH_S) < _REST_RAD_S).tolist():
        if (rest - start >= samples(_REST_S) or not start) and not (found and rest < found[-1][-1].stop):
            found += _from_rest(motion, postures, steps, max(rest - samples(_REST_S), start))
    return found


def _from_rest(motion: Motion, postures: Floats, steps: Footfalls, rest: int) -> list[list[Transfer]]:
    """The series that begins at this sample, if one does."""
    if degrees_between(postures[rest : rest + samples(MAX_PAUSE_S)], postures[rest]).max() < _THIGH_DEG:
        return []
    tilt = degrees_between(postures[rest : rest + samples(_LONGEST_S)], postures[rest])
    moves = [
        _shifted(move, rest) for move in _moves(np.gradient(tilt) * RATE_HZ, _LEAST_DEG_S, _THIGH_DEG / 2)
    ]
    series = next(_alternating(moves, _THIGH_FULL_SHARE, steps), [])
    swing = _usual_size(series) if series else 0.0
    strays = [move.area < 0 and tilt[move.stop - 1 - rest] > _RETURN_SHARE * swing for move in series]
    series = series[: [*strays, True].index(True)]
    if swing < _THIGH_DEG or len(series) < 2 * MIN_RISES - 1 or series[0].start > rest + samples(MAX_PAUSE_S):
        return []
    lifts = [np.sign(move.area) * motion.vertical_speed[move.start : move.stop].sum() for move in series]
    lift, acc = np.median(lifts) / RATE_HZ, motion.acc[series[0].start : series[-1].stop]
    jolts = np.median(spread(acc - smooth(acc, 0.06), 0.5))
    up = 1 if lift > 0 else -1
    sure = (
        abs(lift) >= _THIGH_LIFT_M
        and np.mean(np.sign(lifts) == up) >= _SAME_WAY
        and (swing > _STAIR_DEG or jolts < _JOLTED_M_S2)
        and _rises(series, up) >= MIN_RISES
    )
    return [_transfers(series, up)] if sure else []


def _moves(rate: Floats, least_rate: float, least_move: float) -> list[Lobe]:
    """The lobes that go far enough."""
    level, size = np.cumsum(rate) / RATE_HZ, samples(3 * MAX_PAUSE_S)
    far = maximum_filter1d(level, size) - minimum_filter1d(level, size) >= least_move
    rate = rate * far  # or each step of a long walk would be followed as a lobe
    lobes = [lobe for lobe in find_lobes(rate, least_rate, _LEVEL) if abs(lobe.area) >= least_move / 3]
    return [move for move in without_humps(lobes) if abs(move.area) >= least_move]


def _alternating(moves: Sequence[Lobe], full_share: float, steps: Footfalls) -> Iterator[list[Lobe]]:
    """The series of full moves up and down in turn, with neither a long pause nor a walk between them."""

    def pause(one: Lobe, other: Lobe) -> bool:
        return other.start - one.stop > samples(MAX_PAUSE_S)

    def ends(one: Lobe, other: Lobe) -> bool:
        strides = sum(one.peak < move.peak < other.peak for move in moves)
        walks = steps.count(one.stop, other.start) > 1 or strides > _MAX_SMALL_MOVES
        return walks or pause(one, other) or one.area * other.area > 0

    for group in _split(moves, pause):
        sizes = sorted(abs(move.area) for move in group)
        usual = sizes[-min(MIN_RISES, len(sizes))]
        yield from _split([move for move in group if abs(move.area) >= full_share * usual], ends)


def _split(moves: Sequence[Lobe], apart: Callable[[Lobe, Lobe], bool]) -> Iterator[list[Lobe]]:
    edges = [0, *(n for n, pair in enumerate(pairwise(moves), 1) if apart(*pair)), len(moves)]
    return (list(moves[first:stop]) for first, stop in pairwise(edges) if stop > first)


def _usual_size(series: Sequence[Lobe]) -> float:
    return statistics.median(abs(move.area) for move in series)


def _shifted(move: Lobe, by: int) -> Lobe:
    return move._replace(start=move.start + by, peak=move.peak + by, stop=move.stop + by)


def _rises(series: Sequence[Lobe], up: int) -> int:
    return sum(move.area * up > 0 for move in series)


def _transfers(series: Sequence[Lobe], up: int) -> list[Transfer]:
    return [Transfer(move.start, move.peak, move.stop, move.area * up > 0) for move in series]
