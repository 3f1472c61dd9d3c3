"""Butterworth filters: forward and backward for a closed window, forward only for live samples.

Filters are kept as second-order sections, because one (b, a) pair of order 4 is inaccurate at low cut-offs.
The tests hold them to `scipy.signal`, which is not used here: importing it costs a second and some 45 MB.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg.lapack import dtbtrs

from algorithms.dsp.signal import Floats

Kind: TypeAlias = Literal["lowpass", "highpass", "bandpass"]
Padding: TypeAlias = Literal["odd", "even"]
Sections: TypeAlias = tuple[tuple[float, ...], ...]
"""A row (b0, b1, b2, 1, a1, a2) per section. Two filters in a row are the sum of their tuples."""
_Polynomial: TypeAlias = tuple[float, ...]  # highest power first

_PASS_ALL: Sections = ((1.0, 0.0, 0.0, 1.0, 0.0, 0.0),)
_PASS_NONE: Sections = ((0.0, 0.0, 0.0, 1.0, 0.0, 0.0),)
# Closer to the Nyquist frequency than this, the poles all but touch the unit circle and ring for ever.
_NEAR_NYQUIST = 0.99
_TILE = 16  # rows of a band that are copied at once: one by one, that takes half as long as the filtering


@lru_cache(maxsize=256)
def butterworth(
    order: int, cutoff_hz: float | tuple[float, float], rate_hz: float, kind: Kind = "lowpass"
) -> Sections:
    """Design a filter; a band-pass takes a pair of cut-offs.

    A cut-off at or beyond the Nyquist frequency is no error, as the samples hold nothing above it: a low-pass
    then passes everything, a high-pass nothing, and a band keeps its lower edge alone.
    """
    edges = cutoff_hz if isinstance(cutoff_hz, tuple) else (cutoff_hz,)
    if order < 1 or not 0 < rate_hz < math.inf or not all(edge > 0 for edge in edges):
        raise ValueError(f"order {order}, cut-off {cutoff_hz} Hz and rate {rate_hz} Hz must all be positive")
    if len(edges) != 1 + (kind == "bandpass") or (len(edges) == 2 and edges[0] >= edges[-1]):
        raise ValueError(f"a {kind} filter cannot have the cut-off {cutoff_hz} Hz")
    if edges[-1] < _NEAR_NYQUIST * rate_hz / 2:
        warped = [math.tan(math.pi * edge / rate_hz) for edge in edges]
        return tuple(_bilinear(*section) for section in _analogue(order, warped, kind))
    if len(edges) == 2:
        return butterworth(order, edges[0], rate_hz, "highpass")
    return _PASS_ALL if kind == "lowpass" else _PASS_NONE


def _analogue(order: int, edges: list[float], kind: Kind) -> Iterator[tuple[_Polynomial, _Polynomial]]:
    """Numerator and denominator of each section, the least resonant first."""
    low, high = edges[0], edges[-1]
    width = high - low
    if order % 2 and kind == "bandpass":
        yield (0, width, 0), (1, width, low * high)
    elif order % 2:
        yield (0, low) if kind == "lowpass" else (1, 0), (1, low)
    for step in range(1 + order % 2, order, 2):
        pole = -cmath.exp(0.5j * math.pi * step / order)  # stands for its conjugate too
        if kind == "bandpass":
            middle = pole * width / 2
            apart = cmath.sqrt(middle**2 - low * high)
            for root in (middle + apart, middle - apart):
                yield (0, width, 0), (1, -2 * root.real, abs(root) ** 2)
        else:
            yield (0, 0, low**2) if kind == "lowpass" else (1, 0, 0), (1, -2 * pole.real * low, low**2)


def _bilinear(numerator: _Polynomial, denominator: _Polynomial) -> tuple[float, ...]:
    """The digital section, by s = (z - 1) / (z + 1)."""

    def in_z(p: _Polynomial) -> _Polynomial:
        if len(p) == 2:
            return p[0] + p[1], p[1] - p[0], 0
        return p[0] + p[1] + p[2], 2 * (p[2] - p[0]), p[0] - p[1] + p[2]

    b, a = in_z(numerator), in_z(denominator)
    return tuple(coefficient / a[0] for coefficient in (*b, *a))


def notch(centre_hz: float, width_hz: float, rate_hz: float) -> Sections:
    """Design a filter that removes one frequency; `width_hz` is measured at -3 dB."""
    gain = 1 / (1 + math.tan(math.pi * width_hz / rate_hz))
    middle = -2 * gain * math.cos(2 * math.pi * centre_hz / rate_hz)
    return ((gain, middle, gain, 1.0, middle, 2 * gain - 1),)


def causal(values: Floats, sections: Sections) -> Floats:
    """Filter each column forward, as if the first sample had always been there."""
    if not values.size:
        return np.empty(values.shape)
    return _forward(values.reshape(len(values), -1).T, sections).T.reshape(values.shape)


def _forward(channels: Floats, sections: Sections) -> Floats:
    """`causal` with a row per channel."""
    # What differs from the first sample finds the filter at rest.
    first, count = channels[:, :1], channels.shape[1]
    channels = np.subtract(channels, first, dtype=np.float64, order="C")
    for b0, b1, b2, _, a1, a2 in sections:
        for channel in channels:
            channel[:] = np.correlate(channel, (b2, b1, b0), "full")[:count]
        # The feedback, y[n] + a1 y[n-1] + a2 y[n-2] = x[n], is a banded triangular system.
        band = np.array([(1.0, a1, a2) * _TILE]).repeat(count // _TILE + 1, axis=0).reshape(-1, 3)[:count].T
        channels = dtbtrs(band, channels.T, uplo="L", diag="U", overwrite_b=True)[0].T
    channels += math.prod(map(_gain, sections)) * first
    return channels


def _gain(section: tuple[float, ...]) -> float:
    """At 0 Hz."""
    return sum(section[:3]) / sum(section[3:])


def zero_phase(
    values: Floats, sections: Sections, padding: Padding = "odd", pad_samples: int | None = None
) -> Floats:
    """Filter each column forward and backward. Any length will do: the padding shrinks to fit.

    The default padding is that of MATLAB's `filtfilt`, three samples per order of the filter.
    """
    values = np.asarray(values, dtype=np.float64)
    if not values.size:
        return values.copy()
    if pad_samples is None:
        pad_samples = 3 * sum(2 if a2 else 1 for *_, a2 in sections)
    pad = min(pad_samples, len(values) - 1)
    channels = values.reshape(len(values), -1).T
    padded = np.empty((len(channels), len(values) + 2 * pad))
    before, after = _padding(channels, pad, padding)[:, ::-1], _padding(channels[:, ::-1], pad, padding)
    np.concatenate([before, channels, after], axis=1, out=padded)
    # The way back ends at the first sample, as nothing depends on the padding beyond it.
    backward = _forward(_forward(padded, sections)[:, pad:][:, ::-1], sections)
    return backward[:, pad:][:, ::-1].copy().T.reshape(values.shape)


def _padding(channels: Floats, count: int, padding: Padding) -> Floats:
    """What is taken to precede each channel's first sample, the nearest first."""
    mirrored = channels[:, 1 : count + 1]
    return mirrored if padding == "even" else 2 * channels[:, :1] - mirrored


def delay_s(sections: Sections, rate_hz: float) -> float:
    """How late slow signals leave a low-pass filter that runs forward only: its group delay at 0 Hz."""
    samples = sum(
        (b1 + 2 * b2) / (b0 + b1 + b2) - (a1 + 2 * a2) / (1 + a1 + a2) for b0, b1, b2, _, a1, a2 in sections
    )
    return samples / rate_hz


@lru_cache(maxsize=256)
def settled_state(sections: Sections) -> Sections:
    """Each section's two delays (transposed direct form II) after an input that has always been 1."""
    states, x = [], 1.0
    for section in sections:
        b0, _, b2, _, _, a2 = section
        y = _gain(section) * x
        states.append((y - b0 * x, b2 * x - a2 * y))
        x = y
    return tuple(states)


class ScalarFilter:
    """`causal` for successive chunks of one channel: the same, bit for bit, however they are cut."""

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
