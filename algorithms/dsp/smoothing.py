"""Averages around each sample. Unlike sharp filters, they add no peaks of their own. Widths are samples."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from algorithms.dsp.signal import Floats


def gaussian(values: Floats, sigma: float, order: int = 0) -> Floats:
    """Each column's Gaussian average; with `order` 1, its change per sample."""
    return gaussian_filter1d(values, sigma, axis=0, order=order, mode="nearest", truncate=3.0)


def triangular(values: Floats, span: float) -> Floats:
    """Each column's mean under a triangle with a base of `span`. It costs the same for any span."""
    size = int(span / 2) | 1
    return uniform_filter1d(uniform_filter1d(values, size, axis=0), size, axis=0)


def local_rms(values: Floats, span: float) -> Floats:
    """The root of the `triangular` mean square; of several columns, that of their norm."""
    squares = np.square(values).reshape(len(values), -1).sum(axis=1)
    return np.sqrt(np.maximum(triangular(squares, span), 0.0))
