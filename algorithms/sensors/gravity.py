"""Whether three channels are an accelerometer's, and in which unit, as gravity shows it.

A body keeps its height, so over a second or two the force on it averages to 1 g upwards, however it moves.
Hence the mean length of an accelerometer's vector is never much under 1 g, and its mean vector is long unless
the sensor tumbles. With gravity removed the mean vector is short, and the length falls to nothing at rest.

The samples are cut into spans, and each span is asked what it says of a supposed size of gravity. A claimed
unit stands until the spans speak against it; another unit must be shown by nearly all of them.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.units import GRAVITY_M_S2

USUAL_LEVELS = {"m/s²": GRAVITY_M_S2, "g": 1.0, "mg": 1000.0, "mm/s²": 1000 * GRAVITY_M_S2}
_SPAN_S = 2.0
_SHORTEST_S = 0.9
_LEAST_LEVEL = 0.6  # in no unit is gravity a smaller number; a steady value below it is a bias


class GravityCheck(NamedTuple):
    """What gravity says of a sensor's values.

    `unit` is a key of `USUAL_LEVELS` for "other_unit", and otherwise empty. `level` is what gravity reads in
    the values' own numbers, or their usual size where it is not found.
    """

    verdict: Literal["fits", "other_unit", "other_size", "absent", "unknown"]
    unit: str
    level: float


class _Spans(NamedTuple):
    """For each span: the length of its mean vector; the mean, the deviation and the low quartile of length."""

    held: Floats
    size: Floats
    spread: Floats
    low: Floats

    @property
    def still(self) -> NDArray[np.bool_]:
        return (self.spread < 0.05 * self.size) & (self.held > 0.98 * self.size)

    def lack(self, level: float) -> NDArray[np.bool_]:
        """Which spans are too weak to hold a gravity of this size."""
        dips = (self.held < 0.55 * level) & (self.low < 0.45 * level)
        cancels = (self.held < 0.2 * level) & (self.spread > 0.25 * self.size)
        return (self.size < 0.7 * level) | dips | cancels

    def exceed(self, level: float) -> NDArray[np.bool_]:
        """Which spans are too strong for a gravity of this size."""
        return (self.still & (self.size > 1.35 * level)) | (self.held > 5 * level) | (self.size > 10 * level)

    def show(self, level: float) -> NDArray[np.bool_]:
        """Which spans could hardly come from anything but a gravity of this size."""
        near = np.where(
            self.still, np.abs(self.held / level - 1) < 0.15, np.abs(self.held / level - 1.15) < 0.35
        )
        return near & (self.held > 0.65 * self.size) & (self.size > 0.85 * level)


def check_gravity(values: Floats, rate_hz: float, scale: float | None) -> GravityCheck:
    """Check samples of shape (n, 3) whose factor to m/s² is said to be `scale`, if anything is said."""
    finite = values[np.isfinite(values).all(axis=1)].astype(float)
    rows = finite[finite.any(axis=1)]  # devices write zeros while they start up, or sleep
    if len(rows) < 3:
        return GravityCheck("absent" if len(finite) >= 3 and not len(rows) else "unknown", "", 0.0)
    spans = _measure(rows, rate_hz)
    size, brief = float(np.median(spans.size)), len(rows) < _SHORTEST_S * rate_hz
    level = float(np.median(spans.held[spans.still] if spans.still.any() else spans.held))
    against = 0.0
    if scale:
        claimed = GRAVITY_M_S2 / abs(scale)
        against = float(np.mean(spans.lack(claimed) | spans.exceed(claimed)))
        if against <= 0.25:
            return GravityCheck("fits", "", level)
    if brief and size >= _LEAST_LEVEL and (scale or not spans.still.all()):
        return GravityCheck("unknown", "", size)
    for unit, usual in USUAL_LEVELS.items():
        if spans.show(usual).mean() >= 0.6 and spans.lack(usual).mean() <= 0.05:
            if not scale and unit == "mg" and np.array_equal(rows, np.round(rows)):
                return GravityCheck("other_size", "", level)
            return GravityCheck("other_unit", unit, level)
    if scale and against < 0.5:
        return GravityCheck("unknown", "", size)
    if level >= _LEAST_LEVEL and spans.show(level).mean() >= 0.6 and spans.lack(level).mean() <= 0.05:
        return GravityCheck("other_size", "", level)
    return GravityCheck("absent", "", size)


def _measure(rows: Floats, rate_hz: float) -> _Spans:
    count = max(len(rows) // max(round(_SPAN_S * rate_hz), 8), 1)
    spans = rows[: len(rows) // count * count].reshape(count, -1, 3)
    lengths = np.linalg.norm(spans, axis=2)
    held = np.linalg.norm(spans.mean(axis=1), axis=1)
    return _Spans(held, lengths.mean(axis=1), lengths.std(axis=1), np.quantile(lengths, 0.25, axis=1))
