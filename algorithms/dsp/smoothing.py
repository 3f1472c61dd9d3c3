"""Averages around each sample. Unlike sharp filters, they add no peaks of their own. Widths are samples."""

from functools import lru_cache

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import correlate1d, uniform_filter1d

from algorithms.dsp.series import dot
from algorithms.dsp.signal import Floats

_REACH = 3.0  # of a Gaussian, in σ
_FEW, _MANY = 11, 64  # weights; only between these is scipy's correlation quicker than numpy's


def gaussian(values: Floats, sigma: float, order: int = 0) -> Floats:
    """Each column's Gaussian average; with `order` 1, its change per sample. The ends are held."""
    weights = _gaussian_weights(sigma, order)
    # scipy's pairs the samples on either side, so that the change of a constant is exactly zero.
    if order or _FEW < len(weights) < _MANY or not values.size:
        return correlate1d(values, weights, axis=0, output=np.empty(values.shape, order="F"), mode="nearest")
    channels, reach = values.reshape(len(values), -1).T, len(weights) // 2
    padded, smooth = np.empty(len(values) + 2 * reach), np.empty(channels.shape)
    for row, channel in enumerate(channels):
        padded[:reach], padded[reach + len(values) :] = channel[0], channel[-1]
        padded[reach : reach + len(values)] = channel
        smooth[row] = np.correlate(padded, weights)
    return smooth.T.reshape(values.shape)


def wide_gaussian(values: Floats, sigma: float) -> Floats:
    """One channel's Gaussian average with the ends mirrored. It costs the same for any σ."""
    weights = _gaussian_weights(sigma, 0)
    reach = len(weights) // 2
    if reach > len(values):
        padded = np.pad(values, reach, "symmetric")
    else:
        padded = np.concatenate([values[:reach][::-1], values, values[::-1][:reach]])
    size = next_fast_len(len(padded), real=True)
    return np.fft.irfft(np.fft.rfft(padded, size) * np.fft.rfft(weights, size), size)[2 * reach : len(padded)]


@lru_cache(maxsize=64)
def _gaussian_weights(sigma: float, order: int) -> Floats:
    reach = int(_REACH * sigma + 0.5)
    offsets = np.arange(-reach, reach + 1) / sigma
    weights = np.exp(-0.5 * offsets**2)
    return weights / weights.sum() * (offsets / sigma if order else 1.0)


def moving_mean(values: Floats, size: int) -> Floats:
    """Each column's mean over `size` rows, with the ends mirrored."""
    return uniform_filter1d(values, size, axis=0, output=np.empty(values.shape, order="F"))


def triangular(values: Floats, span: float) -> Floats:
    """Each column's mean under a triangle with a base of `span`. It costs the same for any span."""
    size = int(span / 2) | 1
    return moving_mean(moving_mean(values, size), size)


def local_rms(values: Floats, span: float) -> Floats:
    """The root of the `triangular` mean square; of several columns, that of their norm."""
    rows = values.reshape(len(values), -1)
    return np.sqrt(np.maximum(triangular(dot(rows, rows), span), 0.0))
