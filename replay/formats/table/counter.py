"""A column that numbers the samples. Where it jumps ahead, samples were lost."""

import collections
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats

WORD_WRAP = 1 << 16
_OF_PACKETS = re.compile(
    r"(packet|seq|sequence|message|msg)s?(counter|count|number|num|no|nr|index|idx|id)?|counter"
)
_OF_ROWS = re.compile(r"(sample|frame)s?(counter|count|number|num|no|nr|index|idx|id)?|index")
_DISORDER = 10  # a counter that steps back by more has wrapped or started anew
_LONGEST_USUAL_STEP = 10_000
# The least share of usual steps. A radio may lose many packets, but a video's frames count no samples.
_USUAL_OF_PACKETS, _USUAL_OF_ROWS, _MOST_REPEATS = 0.4, 0.8, 0.05


class CounterRule(NamedTuple):
    """A counter's column, its step from one sample to the next, and where it wraps (0 if it does not)."""

    column: int
    step: float = 1.0
    wrap: int = WORD_WRAP
    of_packets: bool = False  # whether its name says that a device counted


def counter_named(column: int, name: str) -> CounterRule | None:
    """The rule to start from, if this name, in lower case and without punctuation, is a counter's."""
    of_packets = bool(_OF_PACKETS.fullmatch(name))
    return CounterRule(column, of_packets=of_packets) if of_packets or _OF_ROWS.fullmatch(name) else None


def survey(rule: CounterRule, blocks: Iterable[Floats]) -> CounterRule | None:
    """The rule that all the column's values show; None if they do not count samples."""
    steps: collections.Counter[float] = collections.Counter()
    last, highest = np.empty(0), 0.0
    for counts in blocks:
        counts = np.concatenate([last, counts[np.isfinite(counts)]])
        if len(counts):
            steps.update(np.clip(np.diff(counts), -1, _LONGEST_USUAL_STEP).round(1).tolist())
            last, highest = counts[-1:], max(highest, float(counts.max()))
    step, times = steps.most_common(1)[0] if steps else (0.0, 0)
    usual = times >= (_USUAL_OF_PACKETS if rule.of_packets else _USUAL_OF_ROWS) * steps.total()
    if not (usual and 1 <= step < _LONGEST_USUAL_STEP and step.is_integer()):
        return None
    if steps[0] > _MOST_REPEATS * steps.total():
        return None
    # A byte wraps so often that its top shows. The top of a wider one may have been lost.
    wraps = [1 << 8] * (highest == 255) + [
        wrap for wrap in (WORD_WRAP, 1 << 32) if wrap - 1024 < highest < wrap
    ]
    return rule._replace(step=step, wrap=next(iter(wraps), 0))


class Counter:
    """Follows a counter through one pass over the rows, to count the samples since the first."""

    def __init__(self, rule: CounterRule) -> None:
        self.rule = rule
        self.first = self._last = np.nan
        self._count = 0.0
        self.lost = self.restarts = 0

    def samples(self, values: Floats) -> Floats:
        """For each of these rows of the table; NaN where it has no count."""
        _, step, wrap, _ = self.rule
        known = np.isfinite(values[:, self.rule.column])
        result, counts = np.full(len(values), np.nan), values[known, self.rule.column]
        if not len(counts):
            return result
        if np.isnan(self.first):
            self.first = self._last = float(counts[0])
        lone = 1 + np.flatnonzero(counts[2:] - counts[:-2] == 2 * step)  # a wild value between two good ones
        counts[lone] = counts[lone - 1] + step
        steps = np.diff(counts, prepend=self._last)
        for row in np.flatnonzero((steps < -_DISORDER * step) | ((steps < 0) & (counts <= 1))).tolist():
            wrapped = 0 < steps[row] + wrap < min(wrap / 2, 2048)
            self.restarts += not wrapped
            steps[row] = steps[row] + wrap if wrapped else step
        steps /= step
        result[known] = self._count + np.cumsum(steps)
        self.lost += round(steps.sum()) - np.count_nonzero(steps)
        self._last, self._count = float(counts[-1]), float(result[known][-1])
        return result
