"""Plain arrays of samples: the length of each row, runs of flags, groups of times and local medians."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from algorithms.dsp.signal import Floats, Indices, Mask


def norm(values: Floats) -> Floats:
    """The length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", values, values))


def runs(mask: Mask) -> Indices:
    """A row (first, stop) for each run of True; `stop` is one beyond its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def groups(times: Floats | Indices, max_gap: float) -> list[slice]:
    """Ascending `times`, divided wherever two lie more than `max_gap` apart."""
    edges = [0, *(np.flatnonzero(np.diff(times) > max_gap) + 1).tolist(), len(times)]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop > first]


def local_median(values: Floats, size: int) -> Floats:
    """The median of each value's `size` nearest; of all of them where there are no more than that."""
    if len(values) <= size:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    inner = ndimage.median_filter(values, size)[size // 2 : len(values) - size // 2]
    return inner[np.clip(np.arange(len(values)) - size // 2, 0, len(inner) - 1)]
