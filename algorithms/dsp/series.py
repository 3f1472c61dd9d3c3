"""Plain arrays of samples: products of rows, runs of flags, spans of rows, groups of times and medians."""

from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import ndimage

from algorithms.dsp.signal import Floats, Indices, Mask

_Values = TypeVar("_Values", Floats, Mask)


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
    padded = bordered(mask, False, False)
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def groups(times: Floats | Indices, max_gap: float) -> list[slice]:
    """Ascending `times`, divided wherever two lie more than `max_gap` apart."""
    edges = [0, *((times[1:] - times[:-1] > max_gap).nonzero()[0] + 1).tolist(), len(times)]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop > first]


def over_spans(extreme: np.ufunc, values: Floats, first: Indices, stop: Indices, empty: float) -> Floats:
    """`np.maximum` or `np.minimum` over each `values[first:stop]`, or `empty` where that holds nothing.

    The spans may overlap, and reach beyond the ends. It is quickest if they are roughly in order.
    """
    edges = np.minimum(np.maximum(np.array([first, stop]).T, 0), len(values))
    found = extreme.reduceat(np.concatenate([values, [empty]]), edges.ravel())[::2]
    return np.where(edges[:, 0] < edges[:, 1], found, empty)


def end_to_end(first: Indices, stop: Indices) -> tuple[Indices, Indices, Indices]:
    """The rows of all these spans in one list, the span of each row, and where in the list each span starts.

    With `reduceat`, it takes the place of a loop over the spans. None of them may be empty.
    """
    lengths = stop - first
    spans, starts = np.arange(len(first)).repeat(lengths), lengths.cumsum() - lengths
    return np.arange(len(spans)) + (first - starts)[spans], spans, starts


def running_max(values: Floats, size: int) -> Floats:
    """The largest of the `size` values around each."""
    return ndimage.maximum_filter1d(values, size, output=np.empty(len(values)))


def bordered(values: _Values, before: float, after: float) -> _Values:
    """With one more value at either end. `np.pad` takes twenty times as long."""
    longer = np.empty(len(values) + 2, dtype=values.dtype)
    longer[0], longer[1:-1], longer[-1] = before, values, after
    return longer


def median(values: Floats) -> float:
    """Of at least one value, with no NaN. On a few values `np.median` takes ten times as long."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    ordered = np.sort(values)
    return (ordered.item(low) + ordered.item(high)) / 2


def local_median(values: Floats, size: int) -> Floats:
    """The median of each value's `size` nearest, an odd few; of all where there are no more than that."""
    if len(values) <= size:
        return np.full(len(values), median(values) if len(values) else 0.0)
    half, count = size // 2, len(values)
    first = np.minimum(np.maximum(np.arange(-half, count - half), 0), count - size)
    return np.sort(values[first[:, None] + np.arange(size)], axis=1)[:, half]
