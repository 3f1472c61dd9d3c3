"""Plain arrays of samples: products of rows, runs of flags, groups of times and medians."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from algorithms.dsp.signal import Floats, Indices, Mask


def dot(a: Floats, b: Floats) -> Floats:
    """The scalar product of each pair of rows."""
    return np.einsum("ij,ij->i", a, b)


def norm(values: Floats) -> Floats:
    """The length of each row."""
    return np.sqrt(dot(values, values))


def cross(a: Floats, b: Floats) -> Floats:
    """The cross product of each pair of rows; either may be a single one. `np.cross` is far slower."""
    (x, y, z), (u, v, w) = a.T, b.T
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u]).T


def runs(mask: Mask) -> Indices:
    """A row (first, stop) for each run of True; `stop` is one beyond its last."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def groups(times: Floats | Indices, max_gap: float) -> list[slice]:
    """Ascending `times`, divided wherever two lie more than `max_gap` apart."""
    edges = [0, *((times[1:] - times[:-1] > max_gap).nonzero()[0] + 1).tolist(), len(times)]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop > first]


def median(values: Floats) -> float:
    """Of at least one value, with no NaN. On a few values `np.median` takes ten times as long."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    ordered = np.sort(values)
    return (ordered.item(low) + ordered.item(high)) / 2


def local_median(values: Floats, size: int) -> Floats:
    """The median of each value's `size` nearest; of all of them where there are no more than that."""
    if len(values) <= size:
        return np.full(len(values), median(values) if len(values) else 0.0)
    medians, half = ndimage.median_filter(values, size), size // 2
    medians[:half], medians[len(values) - half :] = medians[half], medians[len(values) - half - 1]
    return medians
