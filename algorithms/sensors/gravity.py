"""Whether three channels are an accelerometer's, and in which unit, as gravity shows it.

A body keeps its height, so over a second or two the force on it averages to 1 g upwards, however it moves.
Hence the mean length of an accelerometer's vector is never much under 1 g, and its mean vector is long unless
the sensor tumbles. With gravity removed the mean vector is short, and the length falls to nothing at rest.

The samples are cut into spans, and each span is asked what it says of a supposed size of gravity. A claimed
unit stands until many spans speak against it. Another unit needs many spans for it, and hardly any against.

The limits were set on public recordings of feet, shanks, thighs, backs and wrists, from rest to running, and
on copies of them with gravity removed. In those, a true span's mean length was 0.88 to 4.1 g, its mean vector
0.13 to 3.1 g, and both were 0.92 to 1.07 g at rest, or 1.33 g in one badly calibrated sensor.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from algorithms.sensors.units import GRAVITY_M_S2

USUAL_LEVELS = {"m/s²": GRAVITY_M_S2, "g": 1.0, "mg": 1000.0, "mm/s²": 1000 * GRAVITY_M_S2}
SPAN_S = 2.0
_LEAST_ROWS = 20  # of a span: fewer may all miss the impacts
_SHORTEST_S = 0.9  # in less, any movement can look like rest
_SMOOTH_HZ = 50.0  # from this rate on, a movement is smooth from sample to sample
_NOTHING_M_S2 = 0.5  # less than a runner in flight reads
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
    """For each span: the length of its mean vector, and the mean, deviation and low quartile of lengths.

    A `noisy` one varies, with no sample like the last, as a small bias does in a sensor's noise.
    """

    held: Floats
    size: Floats
    spread: Floats
    low: Floats
    noisy: NDArray[np.bool_]

    @property
    def still(self) -> NDArray[np.bool_]:
        return (self.spread < 0.05 * self.size) & (self.held > 0.98 * self.size)

    @property
    def level(self) -> float:
        """What gravity reads, if it is there. Movement adds to it, so the calmest spans count."""
        calm = self.held / self.size
        return float(np.median(self.held[calm >= min(0.98, np.sort(calm)[len(calm) * 3 // 4])]))

    def against(self, level: float) -> float:
        """The share of spans that a gravity of this size cannot explain."""
        held, size, spread, low = (each / level for each in self[:4])
        weak = size < 0.7
        # Without gravity, a foot reads nothing while it stands. In a jump the pushes all point one way.
        pauses = ((low < 0.45) & (held < 0.75)) | ((low < 0.3) & (held < 0.6 * size))
        cancels = (held < 0.65) & (held < 0.4 * size) & (spread > 0.35 * size)
        cancels |= (held < 0.25) & (low < 0.8)
        strong = (self.still & (size > 1.45)) | ((held > 1.55) & (held > 0.92 * size)) | (size > 10)
        return float(np.mean(weak | pauses | cancels | strong))

    def showing(self, level: float) -> float:
        """The share of spans that look as a worn sensor does under a gravity of this size."""
        held, size = self.held / level, self.size / level
        # A swinging foot is pulled towards the knee, which lengthens its mean vector.
        near = (held > 0.88) & (held < 1.1 + 0.7 * np.maximum(size - 1.1, 0))
        # Only steps take a limb far beyond gravity for seconds on end, and they come with impacts.
        near &= (size < 1.6) | (self.spread > 0.33 * self.size)
        tumbling = (self.low > 0.85 * level) & (np.abs(size - 1.05) < 0.1)
        return float(np.mean(((near & (held > 0.5 * size) & (size < 4)) | tumbling) & ~self.noisy))

    def settle(self, level: float) -> bool:
        """Whether gravity is there at this size, and at no other."""
        at_rest = not self.still.any() or abs(np.median(self.held[self.still]) / level - 1) < 0.1
        return bool(at_rest) and self.showing(level) > 0.6 and self.against(level) <= 0.1


def check_gravity(values: Floats, rate_hz: float, scale: float | None) -> GravityCheck:
    """Check samples of shape (n, 3) whose factor to m/s² is said to be `scale`, if anything is said."""
    finite = values[np.isfinite(values).all(axis=1)].astype(float)
    rows = finite[finite.any(axis=1)]  # devices write zeros while they start up, or sleep
    if len(rows) < 3:
        return GravityCheck("absent" if len(finite) >= 3 and not len(rows) else "unknown", "", 0.0)
    spans = _measure(rows, rate_hz)
    level, size = spans.level, float(np.median(spans.size))
    if scale and _fits(spans, GRAVITY_M_S2 / abs(scale)):
        return GravityCheck("fits", "", level)
    brief = len(rows) < _SHORTEST_S * rate_hz
    faint = size < _LEAST_LEVEL and size * abs(scale or GRAVITY_M_S2) < _NOTHING_M_S2
    if brief and not faint and (scale or not spans.still.all()):
        return GravityCheck("unknown", "", size)
    unit = next((unit for unit, usual in USUAL_LEVELS.items() if spans.settle(usual)), None)
    if unit and not _may_be_counts(rows, unit, claimed=bool(scale)):
        return GravityCheck("other_unit", unit, level)
    possible = (usual for usual in USUAL_LEVELS.values() if level > usual / 2 and size < 4 * usual)
    unsettled = not (scale or unit) and any(spans.against(usual) <= 0.1 for usual in possible)
    # Running lengthens the mean vector, so without a rest only counts can be told from a usual unit.
    measurable = not unsettled or spans.still.any() or np.array_equal(rows, np.round(rows))
    if unit or (measurable and level >= _LEAST_LEVEL and spans.settle(level)):
        return GravityCheck("other_size", "", level)
    return GravityCheck("unknown" if unsettled else "absent", "", size)


def plainly_has_gravity(values: Floats, rate_hz: float) -> bool:
    """Whether the sensor is often calm at 1 g. A swing can feign gravity, but not this."""
    rows = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    if len(rows) < max(_SHORTEST_S * rate_hz, 3):
        return False
    spans = _measure(rows, rate_hz)
    calm = spans.held > 0.95 * spans.size
    return any(
        np.mean(calm & (np.abs(spans.held / level - 1) < 0.1)) >= 0.1 and spans.against(level) <= 0.1
        for level in USUAL_LEVELS.values()
    )


def far_from_gravity(values_m_s2: Floats) -> bool:
    """Whether a second or more of samples is weaker or stronger than any movement can make it."""
    return not 0.6 < np.linalg.norm(values_m_s2, axis=1).mean() / GRAVITY_M_S2 < 8


def _fits(spans: _Spans, level: float) -> bool:
    """Spans that show gravity outweigh as many against it, for a sensor may fail for a while."""
    if spans.still.any() and not 0.7 < spans.level / level < 1.45 and spans.settle(spans.level):
        return False  # walking at twice its size looks like running, but rest does not
    against = spans.against(level)
    rests = np.mean(spans.still & (np.abs(spans.held / level - 1) < 0.1))
    if not rests and np.mean(spans.size < 0.3 * level) >= 0.1:
        return False  # nobody falls for so long
    return against <= 0.2 or (against <= 0.5 and bool(rests)) or against <= spans.showing(level) / 2


def _may_be_counts(rows: Floats, unit: str, claimed: bool) -> bool:
    """Whether these may be a converter's 1024 or 8192 to the g, which pass for mg and for mm/s²."""
    if USUAL_LEVELS[unit] < 1000 or not np.array_equal(rows, np.round(rows)):
        return False
    return unit != "mg" or not claimed


def _measure(rows: Floats, rate_hz: float) -> _Spans:
    count = max(len(rows) // max(round(SPAN_S * rate_hz), _LEAST_ROWS), 1)
    spans = rows[: len(rows) // count * count].reshape(count, -1, 3)
    lengths = np.linalg.norm(spans, axis=2)
    held = np.linalg.norm(spans.mean(axis=1), axis=1)
    low = np.sort(lengths, axis=1)[:, lengths.shape[1] // 4]
    size, spread = lengths.mean(axis=1), lengths.std(axis=1)
    noisy = (spread > 0.04 * size) & (rate_hz >= _SMOOTH_HZ)
    if noisy.any():
        noisy &= np.square(np.diff(spans, axis=1)).mean(axis=(1, 2)) > 1.5 * spans.var(axis=1).mean(axis=1)
    return _Spans(held, size, spread, low, noisy)
