"""CIMAP: the patterns in which a muscle switches on and off over many cycles, and what they have in common.

Sensors: none of its own. It reads binary activations by cycle, which `algorithms.emg` makes from surface EMG.

Papers: Rosati et al., Biomed Signal Process Control 31:463, 2017; Dotti et al., EMBC 2021.

Steps:

1. Turn each cycle into activation intervals, fill short gaps and drop short activations (`cycles.py`).
2. Group a muscle's cycles, both sides together, by modality: their number of activations (`_cluster_muscle`).
3. Cluster each modality hierarchically, and choose the distance and the cut (`dendrogram.py`). A cycle's code
   names its modality and its cluster, and a cluster's prototype is its median.
4. For each side, intersect the prototypes of the significant clusters: the principal activations
   (`_patterns`).

Deviations from the authors: the codes equal those of their package. That has no principal activations, so
those follow the papers. A prototype is the median of both sides' cycles, but significance is counted per
side, so that each leg gets its own result.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from algorithms.cimap.cycles import Cycle, always_on, clean, intersect, to_cycles
from algorithms.cimap.dendrogram import Dendrogram, best_dendrogram
from algorithms.cimap.settings import CimapSettings

_PUBLISHED = CimapSettings()
_SIDED = re.compile(r"(.+)[_ -](l|r|left|right)", re.IGNORECASE)


@dataclass(frozen=True)
class Cluster:
    """A cluster as one side sees it.

    The prototype is the median of the whole cluster, both sides pooled. `cycles` counts this side's, and
    `share` relates them to this side's cycles in clusters of two or more (0 for a lone cycle).
    """

    code: str
    modality: int
    cycles: int
    share: float
    significant: bool
    prototype_percent: Cycle


@dataclass(frozen=True)
class Patterns:
    """The result for one muscle on one side.

    `codes`, `activations_percent` (after cleaning) and `cycle_indices` (0-based places in the input) have
    an entry per cycle used. `clusters` come largest first. `reason` says why there are no principal
    activations, if there are none.
    """

    muscle: str
    side: str | None
    cycles_used: int
    cycles_always_off: int
    cycles_always_on: int
    codes: tuple[str, ...]
    clusters: tuple[Cluster, ...]
    principal_activations_percent: Cycle
    reason: str | None
    cycle_indices: tuple[int, ...]
    activations_percent: tuple[Cycle, ...]


@dataclass(frozen=True)
class CimapResult:
    """The patterns of all muscles.

    `muscles` are by row label, in the order given; `dendrograms` by muscle, one per clustered modality.
    """

    muscles: Mapping[str, Patterns]
    dendrograms: Mapping[str, tuple[Dendrogram, ...]]


def cimap(table: Mapping[str, ArrayLike], settings: CimapSettings = _PUBLISHED) -> CimapResult:
    """Cluster the cycles of binary activations, and find each muscle's principal activations.

    Args:
        table: By label (`TA_L`, `TA_R`, or `biceps` without a side), cycles of 1000 samples that are 0 or 1:
            k × 1000, or end to end.
        settings: The published values, by default.

    Returns:
        A `CimapResult`. Its intervals are (onset, offset) in percent of the cycle.

    Example:
        >>> cycles = np.zeros((12, 1000))
        >>> cycles[:, 100:400] = 1
        >>> cimap({"TA_L": cycles}).muscles["TA_L"].principal_activations_percent
        ((10.1, 40.0),)
    """
    rows = {}
    for label, binary in table.items():
        try:
            rows[label] = to_cycles(binary)
        except ValueError as error:
            raise ValueError(f"{label}: {error}") from None
    return cluster_cycles(rows, settings)


def cluster_cycles(rows: Mapping[str, Sequence[Cycle]], settings: CimapSettings = _PUBLISHED) -> CimapResult:
    """`cimap` for cycles that are given as activation intervals.

    Args:
        rows: By label, for each cycle its (onset, offset) pairs in percent of the cycle.
        settings: The published values, by default.

    Returns:
        A `CimapResult`.

    Example:
        >>> cycles = [[(10.0, 40.0)]] * 6 + [[(30.0, 60.0)]] * 6
        >>> cluster_cycles({"TA_L": cycles}).muscles["TA_L"].principal_activations_percent
        ((30.0, 40.0),)
    """
    by_muscle: dict[str, dict[str, list[Cycle]]] = defaultdict(dict)
    for label, cycles in rows.items():
        by_muscle[_split_label(label)[0]][label] = [clean(cycle, settings) for cycle in cycles]
    patterns, dendrograms = {}, {}
    for muscle, sides in by_muscle.items():
        dendrograms[muscle], codes, prototypes = _cluster_muscle(sides, settings)
        for label, cycles in sides.items():
            patterns[label] = _patterns(label, cycles, codes[label], prototypes, settings)
    return CimapResult({label: patterns[label] for label in rows}, dendrograms)


def _split_label(label: str) -> tuple[str, str | None]:
    """The muscle and the side of a row label: `TA_L` is ("TA", "left"), `biceps` is ("biceps", None)."""
    match = _SIDED.fullmatch(label)
    return (match[1], "left" if match[2][0] in "lL" else "right") if match else (label, None)


def _cluster_muscle(
    sides: Mapping[str, Sequence[Cycle]], settings: CimapSettings
) -> tuple[tuple[Dendrogram, ...], dict[str, dict[int, str]], dict[str, Cycle]]:
    """The trees, each side's codes by cycle index, and the prototypes by code."""
    modalities: dict[int, list[tuple[str, int]]] = defaultdict(list)
    for label, cycles in sides.items():
        for index, cycle in enumerate(cycles):
            if cycle and not always_on(cycle, settings):
                modalities[len(cycle)].append((label, index))
    trees = []
    codes: dict[str, dict[int, str]] = {label: {} for label in sides}
    prototypes: dict[str, Cycle] = {}
    for modality, members in sorted(modalities.items()):
        numbers = [0] * len(members)
        if len(members) >= settings.min_cycles:
            intervals = np.array([sides[label][index] for label, index in members], dtype=float)
            tree = best_dendrogram(intervals.reshape(len(members), -1), settings)
            trees.append(tree)
            numbers = tree.labels.tolist()
            for number in set(numbers):
                # Edges are tenths of a percent, so a median needs two decimals and the rest is float noise.
                median = np.median(intervals[tree.labels == number], axis=0).round(2)
                prototypes[_code(modality, number)] = tuple(map(tuple, median.tolist()))
        for (label, index), number in zip(members, numbers, strict=True):
            codes[label][index] = _code(modality, number)
    return tuple(trees), codes, prototypes


def _code(modality: int, cluster: int) -> str:
    return f"{modality:02d}{cluster:04d}"


def _patterns(
    label: str,
    cycles: Sequence[Cycle],
    codes: Mapping[int, str],
    prototypes: Mapping[str, Cycle],
    settings: CimapSettings,
) -> Patterns:
    """One side's clusters and principal activations."""
    indices = sorted(codes)
    sizes = Counter(codes[index] for index in indices if codes[index] in prototypes)
    in_company = sum(size for size in sizes.values() if size > 1)
    clusters = []
    for code, size in sizes.most_common():
        share = size / in_company if size > 1 else 0.0
        prototype = prototypes[code]
        is_significant = share > settings.significant_share
        clusters.append(Cluster(code, len(prototype), size, share, is_significant, prototype))
    significant = [cluster.prototype_percent for cluster in clusters if cluster.significant]
    principal = reduce(intersect, significant) if significant else ()
    off = sum(not cycle for cycle in cycles)
    on = len(cycles) - len(indices) - off
    return Patterns(
        *_split_label(label),
        cycles_used=len(indices),
        cycles_always_off=off,
        cycles_always_on=on,
        codes=tuple(codes[index] for index in indices),
        clusters=tuple(clusters),
        principal_activations_percent=principal,
        reason=None if principal else _why_none(len(indices), off, on, clusters, settings),
        cycle_indices=tuple(indices),
        activations_percent=tuple(cycles[index] for index in indices),
    )


def _why_none(used: int, off: int, on: int, clusters: Sequence[Cluster], settings: CimapSettings) -> str:
    if not used + off + on:
        return "no cycles"
    if not used and not (on and off):
        return f"the muscle is always {'on' if on else 'off'}, in all {on + off} cycles"
    if not used:
        return f"the muscle is always on in {on} cycles and always off in the other {off}"
    if not clusters:
        return (
            f"too few cycles: {used} usable, and clustering needs {settings.min_cycles} "
            "with the same number of activations, both sides together"
        )
    if not any(cluster.significant for cluster in clusters):
        return "no cluster holds a significant share of the cycles"
    return "the significant prototypes do not overlap"
