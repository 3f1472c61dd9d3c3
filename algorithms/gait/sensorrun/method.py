"""SensorRUN's foot contacts, from accelerometers on both shanks and the sacrum.

SensorRUN v02 on RemoteBMX: Gurchiek et al., Sci Rep 9:17966, 2019, after Mansour et al., Gait Posture 42(4),
2015. The sacrum's peaks divide a bout into steps, and in each the shank with the higher peak has landed.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from algorithms.dsp.filters import Kind, butterworth, zero_phase
from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Indices
from algorithms.gait.sensorrun.rhythm import is_gait, shaken_spans
from algorithms.gait.settings import GaitSettings, SensorrunSettings


@dataclass(frozen=True, eq=False)
class SensorrunContacts:
    """The steps of one bout, one between each two of the `sacral_peaks`. All places are 0-based samples.

    An unidentified step has the side None, and lies midway between its peaks. `norms` are the filtered norms
    in which the peaks were sought, in the columns left shank, right shank, sacrum.
    """

    samples: Indices
    sides: tuple[str | None, ...]
    sacral_peaks: Indices
    step_frequency_hz: float
    norms: Floats


def sensorrun_contacts(
    left: Floats,
    right: Floats,
    sacrum: Floats,
    rate_hz: float,
    settings: GaitSettings | None = None,
    *,
    step_frequency_hz: float | None = None,
) -> SensorrunContacts:
    """Find the contacts in three accelerations (m/s², a row per sample) that span just one bout.

    A `step_frequency_hz` replaces the published estimate, the largest bin of the sacral norm.
    """
    if not left.shape == right.shape == sacrum.shape or left.ndim != 2 or len(left) < 2:
        raise ValueError("the three accelerations must have the same shape: two rows or more, by their axes")
    norms = np.column_stack([norm(left), norm(right), norm(sacrum)])
    if not np.isfinite(norms).all():
        raise ValueError("the accelerations must be finite")
    frequency_hz = step_frequency_hz or dominant_frequency(norms[:, 2], rate_hz)
    norms = filtered(norms, frequency_hz, rate_hz, (settings or GaitSettings()).sensorrun)
    left_peaks, right_peaks, sacral_peaks = (find_peaks(column) for column in norms.T)

    samples: list[int] = []
    sides: list[str | None] = []
    for first, last in pairwise(sacral_peaks.tolist()):
        best: tuple[float, int, str | None] = (-math.inf, (first + last) // 2, None)
        for side, column, peaks in (("right", 1, right_peaks), ("left", 0, left_peaks)):  # right wins a tie
            # A peak needs a neighbour on both sides within the step.
            for peak in peaks[peaks.searchsorted(first, "right") : peaks.searchsorted(last)].tolist():
                if norms[peak, column] > best[0]:
                    best = norms[peak, column], peak, side
        samples.append(best[1])
        sides.append(best[2])
    return SensorrunContacts(
        np.array(samples, dtype=np.intp), tuple(sides), sacral_peaks, frequency_hz, norms
    )


def dominant_frequency(values: Floats, rate_hz: float) -> float:
    """The largest bin of the spectrum, without the mean, padding or taper."""
    # NumPy's, because SciPy's keeps megabytes of tables for each of the last 16 lengths.
    return (1 + int(np.abs(np.fft.rfft(values)[1:]).argmax())) * rate_hz / len(values)


def filtered(
    values: Floats, cutoff_hz: float, rate_hz: float, settings: SensorrunSettings, kind: Kind = "lowpass"
) -> Floats:
    """SensorRUN's one filter."""
    sections = butterworth(settings.filter_order, cutoff_hz, rate_hz, kind)
    return zero_phase(values, sections, pad_samples=settings.pad_samples)


def gait_spans(
    left: Floats, right: Floats, sacrum: Floats, rate_hz: float, settings: GaitSettings
) -> list[slice]:
    """The rows that hold gait."""
    acc = np.hstack([left, right, sacrum])
    spans = shaken_spans(acc, rate_hz, settings)
    return [span for span in spans if is_gait(acc[span], rate_hz, settings.sensorrun.min_periodicity)]
