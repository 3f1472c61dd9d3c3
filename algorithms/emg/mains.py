"""Finding mains hum, and removing it together with what lies outside the EMG band."""

import numpy as np

from algorithms.dsp.filters import butterworth, notch, zero_phase
from algorithms.dsp.signal import Floats
from algorithms.emg.settings import EmgSettings

_MAINS_HZ = (50, 60)
_MOST_SECONDS = 24  # hum is steady, so this many seconds from all over the signal are enough to find it
_PROMINENCE = 6.0  # a line with this many times the power of its surroundings is hum
_SURROUNDINGS_HZ = np.array([-7, -6, -5, -4, -3, 3, 4, 5, 6, 7])
_NOTCH_WIDTH_HZ = 2.0
_ORDER = 4
_WHOLE_PERIODS_S = 0.1  # five periods of 50 Hz, six of 60 Hz
_SETTLING_REPEATS = 10  # of those periods at each end, in which the notches settle


def filter_emg(raw: Floats, rate_hz: float, settings: EmgSettings) -> tuple[Floats, int | None]:
    """The EMG band without hum, and the mains frequency (None if it is not set and there is no hum).

    A notch rings after each burst, so only the harmonics that stand out get one.
    """
    top_hz = min(settings.band_hz[1], rate_hz / 2 - _SURROUNDINGS_HZ[-1] - 1)
    spectrum = _steady_spectrum(raw, rate_hz)
    hum = {mains: _lines(spectrum, mains, top_hz) for mains in _MAINS_HZ}
    if settings.mains_hz == "auto":
        mains_hz = max(_MAINS_HZ, key=lambda mains: sum(hum[mains].values()))
        lines = set(hum[mains_hz])
    else:
        mains_hz = settings.mains_hz
        lines = {mains_hz, *hum[mains_hz]}
    sections = butterworth(_ORDER, settings.band_hz, rate_hz, "bandpass")
    for line_hz in sorted(lines):
        sections += notch(line_hz, _NOTCH_WIDTH_HZ, rate_hz)
    if not lines:
        return zero_phase(raw, sections), None
    # Repeating the ends continues the hum in phase. Mirroring them would leave a false burst at each.
    end = round(_WHOLE_PERIODS_S * rate_hz)
    before, after = np.tile(raw[:end], _SETTLING_REPEATS), np.tile(raw[-end:], _SETTLING_REPEATS)
    return zero_phase(np.concatenate([before, raw, after]), sections)[len(before) : -len(after)], mains_hz


def _steady_spectrum(raw: Floats, rate_hz: float) -> Floats:
    """Power in steps of 1 Hz: the median over single seconds, in which bursts count little."""
    second = round(rate_hz)
    count = min(2 * len(raw) // second, _MOST_SECONDS) or 1
    length = min(second, len(raw))
    pieces = raw[np.linspace(0, len(raw) - length, count, dtype=np.intp)[:, None] + np.arange(length)]
    tapered = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(length)
    return np.median(np.abs(np.fft.rfft(tapered, second)) ** 2, axis=0)


def _lines(spectrum: Floats, mains_hz: int, top_hz: float) -> dict[int, float]:
    """The power of each harmonic that stands out."""
    harmonics = np.arange(mains_hz, top_hz, mains_hz).astype(np.intp)
    surroundings = spectrum[harmonics[:, None] + _SURROUNDINGS_HZ].mean(axis=1)
    return {int(hz): spectrum[hz] for hz in harmonics[spectrum[harmonics] > _PROMINENCE * surroundings]}
