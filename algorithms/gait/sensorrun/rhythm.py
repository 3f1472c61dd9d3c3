"""Where three accelerometers hold gait, and at what pace. SensorRUN itself leaves both to its user.

Accelerations come side by side: left shank, right shank and sacrum, three axes each.
"""

import math
from collections.abc import Iterator
from statistics import median_low

import numpy as np
from scipy import fft, ndimage

from algorithms.dsp.filters import butterworth, zero_phase
from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.resampling import block_means
from algorithms.dsp.series import groups, norm
from algorithms.dsp.signal import Floats
from algorithms.gait.settings import GaitSettings

_SD_SPAN_S = 0.5  # of the moving deviation that tells whether a sensor is shaken
_MIN_BOUT_S = 1.5
_STRIDE_RANGE_S = (0.4, 3.0)
_SHAPE_CUTOFF_HZ, _SWING_CUTOFF_HZ = 4.0, 1.5
_PART_S = 10.0  # a longer span is judged in parts, because the pace may change
_AS_GOOD = 0.75  # of the best autocorrelation: a shorter lag that reaches this is the stride
_STEP_BAND = 0.25  # around two steps per stride: half the way to the next harmonic
_WALKING_SPREAD = 1.25  # a walker's shanks vary about twice as much as the sacrum
_RUNNING_LOAD_M_S2 = 1.0  # a runner's do not, but their swing adds 3 m/s² or more to the mean norm
_MIN_SKEW, _SKEW_SPAN_S = 0.45, 3.0  # impacts skew a shank's norm by 1 or more; swaying does not
_MAX_UNISON, _JOLT_RATE_HZ = 0.8, 25.0  # in gait the shanks' jolts correlate by less than 0.5


def gait_spans(
    left: Floats, right: Floats, sacrum: Floats, rate_hz: float, settings: GaitSettings
) -> list[slice]:
    """The rows that hold gait."""
    acc = np.hstack([left, right, sacrum])
    spans = _shaken_spans(acc, rate_hz, settings)
    return [span for span in spans if _is_gait(acc[span], rate_hz, settings.sensorrun.min_periodicity)]


def _shaken_spans(acc: Floats, rate_hz: float, settings: GaitSettings) -> list[slice]:
    """Where all three sensors are shaken, pauses shorter than a slow step included."""
    norms = _norms(acc)
    size = max(round(_SD_SPAN_S * rate_hz), 2)
    mean = ndimage.uniform_filter1d(norms, size, axis=0)
    variance = ndimage.uniform_filter1d(norms * norms, size, axis=0) - mean * mean
    shaken = variance > settings.sensorrun.min_sd_m_s2**2
    moving = np.flatnonzero(shaken[:, 2] & shaken[:, :2].any(axis=1))
    found = []
    for group in groups(moving, settings.max_pause_s / 2 * rate_hz):
        first, stop = int(moving[group][0]), int(moving[group][-1]) + 1
        # The moving deviation rises half its span before the movement does.
        rows = slice(first + size // 2 if first else 0, stop - size // 2 if stop < len(norms) else stop)
        if group.stop - group.start >= _MIN_BOUT_S * rate_hz and shaken[rows].any(axis=0).all():
            found.append(rows)
    return found


def _is_gait(acc: Floats, rate_hz: float, min_periodicity: float) -> bool:
    """Whether the shaking has a rhythm, and the shanks meet impacts, each in its turn."""
    norms = _norms(acc)
    # The root keeps single impacts, whose height is erratic at low rates, from deciding.
    shapes = zero_phase(np.sqrt(norms), butterworth(2, _SHAPE_CUTOFF_HZ, rate_hz))
    periodicity = np.median([heights.max(initial=0.0) for _, heights in _autocorrelations(shapes, rate_hz)])
    return (
        bool(periodicity >= min_periodicity)
        and _meets_impacts(norms, rate_hz)
        and not _in_unison(acc, rate_hz)
    )


def legs_swing(acc: Floats) -> bool:
    """Whether a shank moves clearly more than the sacrum, unlike sensors that ride in one bag or vehicle."""
    spread = np.sqrt(acc.var(axis=0).reshape(3, 3).sum(axis=1))
    return bool(spread[:2].max() > _WALKING_SPREAD * spread[2]) or _swung_hard(_norms(acc))


def step_frequency(acc: Floats, rate_hz: float) -> float | None:
    """The largest bin of the sacral norm near two steps per stride.

    In slow or uneven gait the largest of all bins is often another harmonic of the stride. None if the
    bout is too short to be sure of its stride.
    """
    if len(acc) < _PART_S * rate_hz:
        return None
    # A shank's norm also feels the other foot's impacts, but its swing repeats only after a whole stride.
    swings = zero_phase(acc[:, :6], butterworth(2, _SWING_CUTOFF_HZ, rate_hz))
    likeness = _autocorrelations(swings, rate_hz)
    strides = [lags[heights >= _AS_GOOD * heights.max()][0] for lags, heights in likeness if len(lags)]
    if not strides:
        return None
    bins = fft.rfftfreq(len(acc), 1 / rate_hz)
    near = np.abs(bins * median_low(strides) / 2 - 1) <= _STEP_BAND
    return float(bins[near][np.abs(np.fft.rfft(norm(acc[:, 6:])))[near].argmax()])


def _norms(acc: Floats) -> Floats:
    return norm(acc.reshape(-1, 3)).reshape(-1, 3)


def _parts(values: Floats, most: float) -> list[Floats]:
    return np.array_split(values, math.ceil(len(values) / most))


def _autocorrelations(shapes: Floats, rate_hz: float) -> Iterator[tuple[Floats, Floats]]:
    """For each part, the lags (s) that could be a stride, and the columns' mean autocorrelation at them."""
    for part in _parts(shapes, _PART_S * rate_hz):
        count = len(part)
        power = np.abs(fft.rfft(part - part.mean(axis=0), 2 * fft.next_fast_len(count), axis=0)) ** 2
        lagged = fft.irfft(power, axis=0)[: min(count // 2, round(_STRIDE_RANGE_S[1] * rate_hz)) + 1]
        likeness = (lagged / (lagged[0] + 1e-12)).mean(axis=1) * count / (count - np.arange(len(lagged)))
        peaks = find_peaks(likeness, height=0)
        peaks = peaks[peaks >= _STRIDE_RANGE_S[0] * rate_hz]
        yield peaks / rate_hz, likeness[peaks]


def _swung_hard(norms: Floats) -> bool:
    load = norms.mean(axis=0)
    return bool(load[:2].max() > load[2] + _RUNNING_LOAD_M_S2)


def _meets_impacts(norms: Floats, rate_hz: float) -> bool:
    """Whether a shank meets impacts most of the time, or is swung too hard for them to stand out."""
    skews = []
    for part in _parts(norms[:, :2], _SKEW_SPAN_S * rate_hz):
        centred = part - part.mean(axis=0)
        squares = centred * centred
        skews.append((squares * centred).mean(axis=0) / (squares.mean(axis=0) ** 1.5 + 1e-12))
    return bool(np.median(skews, axis=0).max() > _MIN_SKEW) or _swung_hard(norms)


def _in_unison(acc: Floats, rate_hz: float) -> bool:
    """Whether both shanks are jolted at the same moments, as by jumps or by knocks on a table."""
    changes = np.diff(block_means(acc, max(round(rate_hz / _JOLT_RATE_HZ), 1)), axis=0)
    jolts = np.sqrt(_norms(changes)[:, :2])
    left, right = (jolts - jolts.mean(axis=0)).T
    return bool(left @ right > _MAX_UNISON * math.sqrt((left @ left) * (right @ right)))
