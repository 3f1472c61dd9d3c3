"""Telling a declared rate that is wrong from lost messages.

Loss leaves whole messages out at random, so some stamps still lie one period apart. A wrong rate leaves none,
and no break in the signal.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from streamer.core.clock.stamps import FAST_SENDER, StampedSamples, rounded_rate, stamp_spans, steady_period

_FURTHEST_OFF = 10.5  # times; stamps that are faster still are a replay's
FASTEST_LIVE = 2.6  # the same for stamps that may be the times of sending
_FIRST_STEPS, _STEPS = 2, 30  # that must agree: more, once a rate has been seen to hold
_SHORTEST_S = 1.0
_MOST_PARTS = 1024


class RateCheck:
    """`hz` is the declared rate, until the stamps have shown another. Parts are in seconds.

    Stamps are `filled_in` if only the last of each message is the sender's, and the others were made from it
    by the declared rate. LSL does that.
    """

    def __init__(self, declared_hz: float | None, max_hz: float) -> None:
        self.hz = float(declared_hz) if declared_hz else None
        self.filled_in = False
        self._declared_hz = self.hz
        self._recent: list[StampedSamples] = []
        self._max_hz = max_hz
        self._steps = _FIRST_STEPS

    def check_opening(self, parts: list[StampedSamples]) -> None:
        steps, self._steps, self._recent = self._steps, _STEPS, []
        if self.hz and (true_hz := _other_rate(parts, self.hz, steps) or _rate_of_arrivals(parts, self.hz)):
            self.hz = min(true_hz, self._max_hz)
        elif self.hz and (messages := _messages_filled_in(parts, self.hz)):
            true_hz = _even_rate(messages, self.hz, steps)
            if true_hz and true_hz < FASTEST_LIVE * self.hz:
                self.hz, self.filled_in = min(true_hz, self._max_hz), True

    def trusted(self, part: StampedSamples) -> StampedSamples:
        """The part without the stamps that were filled in."""
        return replace(part, t=None) if self.filled_in and part.t is not None else part

    def confirm(self) -> None:
        """A message has come just when the rate says."""
        self._steps = _STEPS
        self._recent.clear()

    def has_changed(self, part: StampedSamples) -> bool:
        """Whether, with this part, the recent ones show a rate that the epoch's grid cannot follow."""
        if not self.hz or part.by_arrival:
            return False
        self._recent.append(part)
        if self._is_as_declared(self._recent[-2:]):
            self.hz = self._declared_hz
            return True
        span = part.stamp - self._recent[0].stamp
        if len(self._recent) <= _STEPS or (0 < span < _SHORTEST_S and len(self._recent) < _MOST_PARTS):
            return False
        parts, self._recent, self._steps = self._recent, [], _STEPS
        # With a stamp each, samples that come more often, or a little less, are simply resampled.
        if part.t is not None and span * self.hz < 1.5 * sum(map(len, parts[1:])):
            return False
        if true_hz := _other_rate(parts, self.hz, _STEPS):
            self.hz = min(true_hz, self._max_hz)
        return bool(true_hz)

    def _is_as_declared(self, pair: list[StampedSamples]) -> bool:
        """Whether what looked like a lower rate was loss after all."""
        if len(pair) < 2 or not (self.hz and self._declared_hz and self.hz < 0.55 * self._declared_hz):
            return False
        spans, counts = stamp_spans(pair)
        return bool(np.abs(spans * self._declared_hz / counts - 1).max() < 0.001)


def _other_rate(parts: list[StampedSamples], rate_hz: float, fewest_steps: int) -> float | None:
    return None if any(part.by_arrival for part in parts) else _even_rate(parts, rate_hz, fewest_steps)


def _messages_filled_in(parts: list[StampedSamples], rate_hz: float) -> list[StampedSamples]:
    """The stretches whose stamps lie exactly at the declared rate, each with its last stamp alone."""
    stamps = [part.t for part in parts if part.t is not None and part.scale == 1]
    if len(stamps) < len(parts):
        return []
    t, samples = np.concatenate(stamps), np.concatenate([part.samples for part in parts])
    ends = np.flatnonzero(np.abs(np.diff(t) * rate_hz - 1) > 0.01) + 1
    if len(ends) > len(t) / 2:
        return []
    return [StampedSamples(samples[a:b], None, float(t[b - 1]), True, None) for a, b in pairwise([0, *ends])]


def _even_rate(parts: list[StampedSamples], rate_hz: float, fewest_steps: int) -> float | None:
    spans, counts = stamp_spans(parts)
    steps = spans / counts * rate_hz
    if len(steps) < fewest_steps:
        return None
    typical = float(np.median(steps))
    # A small error shows only in long messages with exact stamps, as the same few samples too many or few.
    exact = np.abs((steps - typical) * counts).max() < 0.3 and np.abs((steps - 1) * counts).min() > 0.6
    if not exact and np.abs(steps - 1).min() < 0.1:
        return None
    usual = np.abs(steps - typical) <= 0.25 * typical
    if usual.mean() < 0.9 or not 1 / _FURTHEST_OFF < typical < _FURTHEST_OFF:
        return None
    if typical > 1.5 and _breaks_between(parts):
        return None
    return rounded_rate(float(counts[usual].sum() / spans[usual].sum()))


def _breaks_between(parts: list[StampedSamples]) -> bool:
    """Whether the signal changes much more from one message to the next than within them."""
    changes = np.abs(np.diff(np.concatenate([part.samples for part in parts]), axis=0))
    changes = np.nan_to_num(changes).sum(axis=1)
    between = np.zeros(len(changes), dtype=bool)
    between[np.cumsum([len(part) for part in parts[:-1]]) - 1] = True
    return not between.all() and bool(changes[between].mean() > 4 * changes[~between].mean())


def _rate_of_arrivals(parts: list[StampedSamples], rate_hz: float) -> float | None:
    """That of a sender without stamps which is too fast for its label, but not fast enough for a replay."""
    period = steady_period(parts) if parts[0].by_arrival else None
    return 1 / period if period and FAST_SENDER <= 1 / (period * rate_hz) < FASTEST_LIVE else None
