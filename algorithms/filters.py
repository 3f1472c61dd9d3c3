"""Butterworth filters: forward and backward for a closed window, forward only for live samples.

Filters are kept as second-order sections, because one (b, a) pair of order 4 is inaccurate at low cut-offs.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from scipy import signal

from algorithms.signal import Floats

Kind: TypeAlias = Literal["lowpass", "highpass", "bandpass", "bandstop"]
Padding: TypeAlias = Literal["odd", "even", "constant"]
Sections: TypeAlias = tuple[tuple[float, ...], ...]
"""A row (b0, b1, b2, 1, a1, a2) per section. Two filters in a row are the sum of their tuples."""

_PASS_ALL: Sections = ((1.0, 0.0, 0.0, 1.0, 0.0, 0.0),)
_PASS_NONE: Sections = ((0.0, 0.0, 0.0, 1.0, 0.0, 0.0),)
# Closer to the Nyquist frequency than this, the poles all but touch the unit circle and ring for ever.
_NEAR_NYQUIST = 0.99


@lru_cache(maxsize=256)
def butterworth(
    order: int, cutoff_hz: float | tuple[float, float], rate_hz: float, kind: Kind = "lowpass"
) -> Sections:
    """Design a filter; the band kinds take a pair of cut-offs.

    A cut-off at or beyond the Nyquist frequency is no error, as the samples hold nothing above it: a low-pass
    then passes everything, a high-pass nothing, and a band keeps its lower edge alone.
    """
    edges = cutoff_hz if isinstance(cutoff_hz, tuple) else (cutoff_hz,)
    if order < 1 or not 0 < rate_hz < math.inf or not all(edge > 0 for edge in edges):
        raise ValueError(f"order {order}, cut-off {cutoff_hz} Hz and rate {rate_hz} Hz must all be positive")
    if edges[-1] < _NEAR_NYQUIST * rate_hz / 2:
        return tuple(map(tuple, signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos").tolist()))
    if len(edges) == 2:
        return butterworth(order, edges[0], rate_hz, "highpass" if kind == "bandpass" else "lowpass")
    return _PASS_ALL if kind == "lowpass" else _PASS_NONE


def zero_phase(
    values: Floats, sections: Sections, padding: Padding = "odd", pad_samples: int | None = None
) -> Floats:
    """Filter each column forward and backward. Any length will do: the padding shrinks to fit.

    The default padding is that of MATLAB's `filtfilt`, three samples per order of the filter.
    """
    values = np.asarray(values, dtype=np.float64)
    if not len(values):
        return values.copy()
    if pad_samples is None:
        pad_samples = 3 * sum(2 if a2 else 1 for *_, a2 in sections)
    return signal.sosfiltfilt(
        np.array(sections), values, axis=0, padtype=padding, padlen=min(pad_samples, len(values) - 1)
    )


def delay_s(sections: Sections, rate_hz: float) -> float:
    """How late slow signals leave a low-pass filter that runs forward only: its group delay at 0 Hz."""
    samples = sum(
        (b1 + 2 * b2) / (b0 + b1 + b2) - (a1 + 2 * a2) / (1 + a1 + a2) for b0, b1, b2, _, a1, a2 in sections
    )
    return samples / rate_hz


@lru_cache(maxsize=256)
def settled_state(sections: Sections) -> Sections:
    """Each section's two delays (transposed direct form II) after an input that has always been 1."""
    return tuple(map(tuple, signal.sosfilt_zi(np.array(sections)).tolist()))


class CausalFilter:
    """Filters successive chunks forward, as if the first sample had always been there.

    The output is the same, bit for bit, however the samples are cut. A call costs some tens of microseconds
    whatever its size, so this suits many columns or long chunks.
    """

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._state: Floats | None = None

    def push(self, samples: Floats) -> Floats:
        """The next samples, filtered: a row per sample, with or without columns."""
        if not len(samples):
            return np.empty(samples.shape)
        if self._state is None:
            self._state = np.multiply.outer(settled_state(self._sections), samples[0])
        filtered, self._state = signal.sosfilt(np.array(self._sections), samples, axis=0, zi=self._state)
        return filtered


class ScalarFilter:
    """`CausalFilter` for one channel in plain Python: cheaper below about a hundred samples a call."""

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._state: list[list[float]] = []

    def push(self, samples: Sequence[float]) -> list[float]:
        """The next samples, filtered."""
        if not samples:
            return []
        if not self._state:
            self._state = [[z * samples[0] for z in delays] for delays in settled_state(self._sections)]
        stage: Iterable[float] = samples
        for (b0, b1, b2, _, a1, a2), delays in zip(self._sections, self._state, strict=True):
            z1, z2 = delays
            filtered = []
            for x in stage:
                y = b0 * x + z1
                z1 = b1 * x - a1 * y + z2
                z2 = b2 * x - a2 * y
                filtered.append(y)
            delays[:] = z1, z2
            stage = filtered
        return filtered
