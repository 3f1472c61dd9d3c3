"""Following an accelerometer's gravity, span by span, and ruling how its samples are to be read.

The buffer keeps what was sent. A ruling gives the samples from some time on a factor, which is zero for
those that are withheld. It reaches back to where the fault began, but nothing that is decided before it may
see it, so the size of the chunks cannot matter.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.gravity import USUAL_LEVELS, GravityCheck, check_gravity, far_from_gravity
from algorithms.sensors.units import GRAVITY_M_S2

_CONVERTED_TWICE = "m/s², declared as g"
_FACTORS = {unit: GRAVITY_M_S2 / level for unit, level in USUAL_LEVELS.items()} | {
    _CONVERTED_TWICE: 1 / GRAVITY_M_S2
}
# A mean vector of so many g needs no closer look. A walker's foot reaches the last.
_PLAIN_FROM, _PLAIN_AT_FIRST, _PLAIN_IF_PROVEN = 0.88, 1.2, 1.75
_LEAST_MEAN = 0.5  # a shorter one shows gravity in no unit
# How many spans in a row it takes. A sensor that has shown gravity may merely be tumbling.
_SPANS_IF_FAR, _SPANS_AT_FIRST, _SPANS_IF_PROVEN = 2, 3, 5
_SPANS_TO_RETURN, _SPANS_TO_CORRECT = 3, 5


class Span(NamedTuple):
    """A few seconds of the three axes. `opens` tells that it is the first, or the first after a gap."""

    values: Floats
    rate_hz: float
    start: float
    end: float
    opens: bool


class Ruling(NamedTuple):
    """The samples from `since` on are read with this factor."""

    since: float
    factor: float
    decided_at: float


class GravityWatch:
    """One accelerometer. `factor` is the standing verdict: 1, a correction, or 0 if it is refused.

    `rulings` are in the order of their decision, and a healthy sensor has none.
    """

    def __init__(self, factor: float = 1.0) -> None:
        self.factor = factor
        self.rulings = [] if factor == 1 else [Ruling(-math.inf, factor, -math.inf)]
        self.proven_at = math.inf if factor == 1 else -math.inf
        self._doubted: deque[Span] = deque(maxlen=_SPANS_IF_PROVEN)

    def take(self, span: Span, mean: Sequence[float]) -> GravityCheck | None:
        """Judge the next span, whose mean vector is given. Returns the grounds if `factor` has changed."""
        if not self.factor:
            return self._reconsider(span, math.hypot(*mean))
        most = _PLAIN_AT_FIRST if self.proven_at == math.inf else _PLAIN_IF_PROVEN
        plain = _PLAIN_FROM < self.factor * math.hypot(*mean) / GRAVITY_M_S2 < most
        verdict = "fits" if plain else check_gravity(span.values, span.rate_hz, self.factor).verdict
        if verdict == "fits":
            self._trust(span)
            return None
        # A sensor that freezes has a notice of its own, and its last value says nothing of its unit.
        frozen = self.proven_at < math.inf and span.values.any() and not np.ptp(span.values, axis=0).any()
        return None if verdict == "unknown" or frozen else self._doubt(span)

    def factors(self, now: float) -> list[tuple[float, float]]:
        """From when on each factor holds, by what was decided before `now`."""
        steps = [(-math.inf, 1.0)]
        for since, factor, decided_at in self.rulings:
            if decided_at < now:
                steps = [*(step for step in steps if step[0] < since), (since, factor)]
        return steps

    def forget_before(self, t: float) -> None:
        while len(self.rulings) > 1 and self.rulings[1].decided_at < t:
            del self.rulings[0]

    @property
    def suspended(self) -> bool:
        """Whether its samples are withheld until there is a verdict."""
        return bool(self.rulings) and self.rulings[-1].factor != self.factor

    def _trust(self, span: Span) -> None:
        self.proven_at = min(self.proven_at, span.end)
        if self._doubted:
            self._doubted.clear()
            if self.suspended:  # the fault ended somewhere in this span
                self.rulings.append(Ruling(span.start if span.opens else span.end, self.factor, span.end))

    def _doubt(self, span: Span) -> GravityCheck | None:
        self._doubted.append(span)
        first = self._doubted[0]
        # Unless a gap came before it, the fault began somewhere in this span or in the one before.
        began = first.start if first.opens else 2 * first.start - first.end
        if not self.suspended and span.values.any() and far_from_gravity(span.values * self.factor):
            self.rulings.append(Ruling(began, 0.0, span.end))
        patience = _SPANS_AT_FIRST if self.proven_at == math.inf else _SPANS_IF_PROVEN
        if len(self._doubted) < (_SPANS_IF_FAR + (not first.opens) if self.suspended else patience):
            return None
        evidence = list(self._doubted)[not first.opens :]
        found = _identify(evidence)
        if (factor := _FACTORS.get(found.unit, 0.0)) == self.factor:
            self._trust(span)
            return None
        if found.unit == "g" and len(self._doubted) < _SPANS_TO_CORRECT and not _plainly_in_g(evidence):
            return None
        self.rulings.append(Ruling(began, 0.0, span.end))
        return self._rule(evidence[0].start, factor, found)

    def _reconsider(self, span: Span, mean: float) -> GravityCheck | None:
        """Movement without gravity can look like another unit for a moment, so a correction takes longer."""
        if mean < _LEAST_MEAN:
            self._doubted.clear()
            return None
        self._doubted.append(span)
        for needed in (_SPANS_TO_RETURN, _SPANS_TO_CORRECT):
            evidence = list(self._doubted)[-needed:]
            if len(evidence) < needed:
                continue
            found = _identify(evidence)
            settled = needed == _SPANS_TO_CORRECT and (found.unit != "g" or _plainly_in_g(evidence))
            if (factor := _FACTORS.get(found.unit)) and (factor == 1 or settled):
                return self._rule(evidence[not evidence[0].opens].start, factor, found)
        return None

    def _rule(self, since: float, factor: float, found: GravityCheck) -> GravityCheck:
        now = self._doubted[-1].end
        self.rulings.append(Ruling(since, factor, now))
        self.factor, self.proven_at = factor, min(self.proven_at, now)
        self._doubted.clear()
        return found


def _plainly_in_g(spans: Sequence[Span]) -> bool:
    """Walking without gravity reads about 1 m/s² too, but its mean vector is never so exactly 1 for long."""
    return all(abs(math.hypot(*span.values.mean(axis=0)) - 1) < 0.08 for span in spans)


def _identify(spans: Sequence[Span]) -> GravityCheck:
    """The unit that gravity shows. The values were converted from the declared unit already."""
    values, rate_hz = np.concatenate([span.values for span in spans]), spans[-1].rate_hz
    once = values / GRAVITY_M_S2
    if not far_from_gravity(once) and (found := check_gravity(once, rate_hz, None)).unit == "m/s²":
        return GravityCheck("other_unit", _CONVERTED_TWICE, found.level * GRAVITY_M_S2)
    found = check_gravity(values, rate_hz, None)
    # Whole numbers near 1000 are mg or 1024ths of g, which is as close as a sensor's own calibration.
    counted = found.verdict == "other_size" and check_gravity(values, rate_hz, 1.0).unit == "mg"
    return found._replace(verdict="other_unit", unit="mg") if counted else found


def explain(found: GravityCheck) -> tuple[str, str]:
    """The reason that a notice gives for a correction or a refusal, and its sentence."""
    reads = f"{found.level:.3g}" if found.level < 1000 else f"{found.level:.0f}"
    if found.verdict == "other_unit":
        unit = "mm/s², or mg declared as g" if found.unit == "mm/s²" else found.unit
        return "other_unit", (
            f"gravity reads {reads} m/s² where it is 9.8, so its unit is {unit}. The values are corrected; "
            "declare the sender's true unit"
        )
    if found.verdict == "other_size":
        return "other_size", (
            f"gravity reads {reads} m/s² where it is 9.8, which fits no usual unit, so it is not used as an "
            "accelerometer. Check its range, and declare its unit, or the factor from its counts to m/s²"
        )
    return "no_gravity", (
        f"it shows no gravity (it reads about {reads} m/s²), so it is not used as an accelerometer. Send the "
        "total acceleration, not the linear, free or user acceleration, and check its declared unit"
    )
