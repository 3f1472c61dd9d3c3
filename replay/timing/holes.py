"""Telling lost samples from late stamps.

A long step between two stamps is a *hole* if the samples after it stay late. It is none if they catch up, as
after jitter or a stall of the logger, nor if the steps beside it are as long, as when a phone lowers its
rate. All times here are in samples, and rise.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from algorithms.dsp.signal import Floats, Indices
from replay.timing.stamps import BLOCK_ROWS, Block, gathered

ONE_LOST = 1.5  # a longer step has room for a sample
LONGEST_FILLED = 4.5  # nothing is ever interpolated across a longer step
_TWO_LOST = 2.5  # as for live input: among uneven stamps, one lost sample cannot be told from jitter
_NEIGHBOURS = 16  # steps
_FAST_PACE = 0.8  # where samples come faster than this, they would seem to make up for any hole


def least_hole(steps: Floats) -> float:
    """The step above which samples may be missing, given a sample of an uneven stream's steps."""
    between, whole = np.count_nonzero(abs(steps - 1.5) < 0.2), np.count_nonzero(abs(steps - 2) < 0.2)
    jitter = float(np.percentile(abs(steps - 1), 75))
    least = ONE_LOST if between <= whole / 4 else _TWO_LOST
    return min(max(least, 1 + 3 * jitter), LONGEST_FILLED)


def long_steps(at: Floats, least: float) -> Indices:
    """The rows after which comes a step of over `least`, other than those of a stretch at a lower rate."""
    steps = np.diff(at)
    rows = np.flatnonzero(steps > least)
    if len(rows) < _NEIGHBOURS // 2:
        return rows
    beside = np.pad(steps, _NEIGHBOURS, constant_values=1.0)
    sides = np.lib.stride_tricks.sliding_window_view(beside, _NEIGHBOURS)[[rows, rows + _NEIGHBOURS + 1],]
    pace = np.sort(sides)[..., _NEIGHBOURS // 4].max(axis=0)
    return rows[steps[rows] > np.minimum(ONE_LOST * pace, LONGEST_FILLED)]


def without_stalls(at: Floats, rows: Indices, longest_stall: float) -> tuple[Floats, Indices]:
    """The times with each burst spread over the stall before it, and those of the `rows` that are holes."""
    if not len(rows):
        return at, rows
    late = at - np.arange(len(at))
    excess = late[rows + 1] - late[rows]
    stops = np.minimum(rows + 1 + _reach(np.minimum(excess, longest_stall)), len(at))
    least_late = np.minimum.reduceat(np.append(late, 0), np.column_stack([rows + 1, stops]).ravel())[::2]
    made_up = late[rows] + np.minimum(excess / 2, ONE_LOST)
    long = excess + 1 > LONGEST_FILLED
    before = np.maximum(rows - _NEIGHBOURS, 0)
    fast = at[rows] - at[before] < _FAST_PACE * (rows - before)
    lost = (least_late > made_up) | (excess > longest_stall) | (long & fast)
    spread = at.copy()
    for stall in np.flatnonzero(long & ~lost):
        first = rows[stall]
        stop = first + 2 + np.argmax(late[first + 1 : stops[stall]] <= made_up[stall])
        even = np.linspace(at[first], at[stop - 1], stop - first)
        spread[first:stop] = np.minimum(spread[first:stop], even)
    return spread, rows[lost & (spread[rows + 1] - spread[rows] > ONE_LOST)]


def _reach(excess: Floats) -> Indices:
    """Within how many rows the samples catch up with so much lateness, if they do."""
    return _NEIGHBOURS + (2 * excess).astype(np.intp)


def with_margins(blocks: Iterable[Block], longest_stall: float) -> Iterator[tuple[Floats, Floats, slice]]:
    """Blocks with the rows on either side that decide their holes, and where their own rows lie in them.

    So the holes do not depend on how the rows were cut into blocks.
    """
    margin = int(_reach(np.array(longest_stall))) + _NEIGHBOURS + 2
    held: Block | None = None
    done = 0
    for t, values in gathered(blocks):
        if held:
            t, values = np.concatenate([held[0], t]), np.concatenate([held[1], values])
        while done < len(t) - margin:
            first, stop = max(done - margin, 0), min(done + 16 * BLOCK_ROWS, len(t) - margin)
            yield t[first : stop + margin], values[first : stop + margin], slice(done - first, stop - first)
            done = stop
        first = max(done - margin, 0)
        held, done = (t[first:], values[first:]), done - first
    if held:
        yield *held, slice(done, len(held[0]))
