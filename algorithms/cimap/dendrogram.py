"""Hierarchical clustering of the cycles of one modality, and the choice of where to cut the tree."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.cimap.settings import CimapSettings
from algorithms.dsp.signal import Floats

_METRICS = {"manhattan": "cityblock", "chebyshev": "chebyshev"}  # our names, and SciPy's


@dataclass(frozen=True, eq=False)
class Dendrogram:
    """The chosen cluster tree for the cycles of one muscle that have `modality` activations.

    `linkage` is in SciPy's form. Its leaves are those cycles, side after side in the order of the rows;
    `labels` gives each one's cluster, from 1. Merges above `cut_height` are undone.
    """

    modality: int
    distance: str
    linkage: Floats
    labels: NDArray[np.int32]
    cut_height: float


def best_dendrogram(edges: Floats, settings: CimapSettings) -> Dendrogram:
    """Cluster cycles, given as a row of edges each, under both distances, and keep the tighter result."""
    trees = [_cut_tree(edges, distance, settings) for distance in _METRICS]
    return min(trees, key=lambda tree: _spread_about_medians(edges, tree.labels))


def _cut_tree(edges: Floats, distance: str, settings: CimapSettings) -> Dendrogram:
    # Most recordings have no EMG, and are spared the time and memory of these imports.
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import pdist

    tree = linkage(pdist(edges, _METRICS[distance]), "complete")
    cuts = dict.fromkeys(candidate_cuts(tree[:, 2], settings))
    candidates = [fcluster(tree, len(edges) - merges, "maxclust") for merges in cuts]
    labels = min(candidates, key=lambda candidate: _cut_score(edges, candidate))
    last_merge = len(edges) - labels.max() - 1
    return Dendrogram(edges.shape[1] // 2, distance, tree, labels, float(tree[last_merge, 2]))


def candidate_cuts(heights: Floats, settings: CimapSettings) -> tuple[int, int, int]:
    """Three proposals for how many merges to keep, from the steps between successive merge heights."""
    steps = np.diff(heights)
    count = len(steps)
    upper = steps[round(count / 2) - 1 :]

    def before_first_above(limit: float) -> int:
        above = np.flatnonzero(steps > limit)
        return int(above[0]) + 1 if len(above) else count + 1

    def smoothed(index: int) -> float:
        reach = min(settings.smoothing_points // 2, index, count - 1 - index)
        return steps[index - reach : index + reach + 1].mean()

    knee = count - 1
    while knee > settings.tail_share * count and smoothed(knee) > smoothed(knee - 1):
        knee -= 1
    return before_first_above(upper.mean()), before_first_above(upper.mean() + upper.std(ddof=1)), knee + 2


def _clusters(edges: Floats, labels: NDArray[np.int32]) -> list[Floats]:
    """The cycles of each cluster that holds more than one."""
    return [edges[labels == label] for label in np.flatnonzero(np.bincount(labels) > 1)]


def _cut_score(edges: Floats, labels: NDArray[np.int32]) -> float:
    clusters = _clusters(edges, labels)
    return sum(map(_mean_pairwise_distance, clusters)) * len(clusters) / sum(map(len, clusters))


def _mean_pairwise_distance(cycles: Floats) -> float:
    """Manhattan, without listing pairs: the step above the i-th lowest of n edges lies in i(n − i) pairs."""
    count = len(cycles)
    below = np.arange(1, count)
    ordered = np.sort(cycles, axis=0)
    return float((below * (count - below)) @ (ordered[1:] - ordered[:-1]).sum(axis=1)) / math.comb(count, 2)


def _spread_about_medians(edges: Floats, labels: NDArray[np.int32]) -> float:
    distances = [
        np.abs(cycles - np.median(cycles, axis=0)).sum(axis=1) for cycles in _clusters(edges, labels)
    ]
    return float(np.mean([distance.mean() for distance in distances]))
