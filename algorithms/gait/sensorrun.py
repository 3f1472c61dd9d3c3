"""SensorRUN's foot contacts, from accelerometers on both shanks and the sacrum.

SensorRUN v02 on RemoteBMX: Gurchiek et al., Sci Rep 9:17966, 2019, after Mansour et al., Gait Posture 42(4),
2015. The sacrum's peaks divide a bout into steps, and in each the shank with the higher peak has landed.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, signal

from algorithms.filters import Kind, butterworth, zero_phase
from algorithms.gait.series import Indices, groups, norm
from algorithms.gait.settings import GaitSettings, SensorrunSettings
from algorithms.signal import Floats

_SD_SPAN_S = 0.5
_MIN_BOUT_S = 1.5
_STRIDE_RANGE_S = (0.4, 3.0)
_SHAPE_CUTOFF_HZ = 4.0
_PERIODIC_SPAN_S = 10.0
_WALKING_SPREAD = 1.25  # a walker's shanks vary about twice as much as the sacrum
_RUNNING_LOAD_M_S2 = 1.0  # a runner's do not, but their swing adds 3 m/s² or more to the mean norm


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
    left: Floats, right: Floats, sacrum: Floats, rate_hz: float, settings: GaitSettings | None = None
) -> SensorrunContacts:
    """Find the contacts in three accelerations (m/s², a row per sample) that span just one bout."""
    if not left.shape == right.shape == sacrum.shape or left.ndim != 2 or len(left) < 2:
        raise ValueError("the three accelerations must have the same shape: two rows or more, by their axes")
    norms = np.column_stack([norm(left), norm(right), norm(sacrum)])
    if not np.isfinite(norms).all():
        raise ValueError("the accelerations must be finite")
    frequency_hz = dominant_frequency(norms[:, 2], rate_hz)
    norms = filtered(norms, frequency_hz, rate_hz, (settings or GaitSettings()).sensorrun)
    left_peaks, right_peaks, sacral_peaks = (signal.find_peaks(column)[0] for column in norms.T)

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
    return (1 + int(np.abs(fft.rfft(values)[1:]).argmax())) * rate_hz / len(values)


def filtered(
    values: Floats, cutoff_hz: float, rate_hz: float, settings: SensorrunSettings, kind: Kind = "lowpass"
) -> Floats:
    """SensorRUN's one filter."""
    sections = butterworth(settings.filter_order, cutoff_hz, rate_hz, kind)
    return zero_phase(values, sections, pad_samples=settings.pad_samples)


def gait_spans(
    left: Floats, right: Floats, sacrum: Floats, rate_hz: float, settings: GaitSettings
) -> list[slice]:
    """Where all three sensors are shaken, and in a rhythm. SensorRUN itself leaves this to its user."""
    norms = np.column_stack([norm(left), norm(right), norm(sacrum)])
    size = max(round(_SD_SPAN_S * rate_hz), 2)
    mean = ndimage.uniform_filter1d(norms, size, axis=0)
    variance = ndimage.uniform_filter1d(norms * norms, size, axis=0) - mean * mean
    shaken = variance > settings.sensorrun.min_sd_m_s2**2
    moving = np.flatnonzero(shaken[:, 2] & shaken[:, :2].any(axis=1))
    spans = []
    for group in groups(moving, settings.max_pause_s / 2 * rate_hz):
        first, stop = int(moving[group][0]), int(moving[group][-1]) + 1
        # The moving deviation rises half its span before the movement does.
        span = slice(first + size // 2 if first else 0, stop - size // 2 if stop < len(norms) else stop)
        if group.stop - group.start < _MIN_BOUT_S * rate_hz or not shaken[span].any(axis=0).all():
            continue
        if periodicity(norms[span], rate_hz) >= settings.sensorrun.min_periodicity:
            spans.append(span)
    return spans


def legs_swing(left: Floats, right: Floats, sacrum: Floats) -> bool:
    """Whether a shank moves clearly more than the sacrum, unlike sensors that ride in one bag or vehicle."""
    spread = [np.sqrt(acc.var(axis=0).sum()) for acc in (left, right, sacrum)]
    load = [norm(acc).mean() for acc in (left, right, sacrum)]
    return bool(max(spread[:2]) > _WALKING_SPREAD * spread[2] or max(load[:2]) > load[2] + _RUNNING_LOAD_M_S2)


def periodicity(norms: Floats, rate_hz: float) -> float:
    """How well the columns repeat after one common stride: their best mean autocorrelation, at most 1.

    Of a long span it is the median over its parts, because the pace may change.
    """
    # The root keeps single impacts, whose height is erratic at low rates, from deciding.
    shapes = zero_phase(np.sqrt(norms), butterworth(2, _SHAPE_CUTOFF_HZ, rate_hz))
    scores = []
    for part in np.array_split(shapes, math.ceil(len(shapes) / (_PERIODIC_SPAN_S * rate_hz))):
        count = len(part)
        power = np.abs(fft.rfft(part - part.mean(axis=0), 2 * fft.next_fast_len(count), axis=0)) ** 2
        lagged = fft.irfft(power, axis=0)[: min(count // 2, round(_STRIDE_RANGE_S[1] * rate_hz)) + 1]
        likeness = (lagged / (lagged[0] + 1e-12)).mean(axis=1) * count / (count - np.arange(len(lagged)))
        peaks = signal.find_peaks(likeness)[0]
        scores.append(likeness[peaks[peaks >= _STRIDE_RANGE_S[0] * rate_hz]].max(initial=0.0))
    return float(np.median(scores))
