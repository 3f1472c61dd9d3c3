"""Cycles as binary samples and as activation intervals, and their cleaning."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from algorithms.cimap.settings import CimapSettings
from algorithms.dsp.signal import Mask

CYCLE_SAMPLES = 1000  # as in the authors' tables

Cycle: TypeAlias = Sequence[Sequence[float]]
"""The (onset, offset) of each activation in percent of the cycle: its first sample is 0.1, its last 100."""


def _percent(sample: int) -> float:
    # In exactly this form: its rounding decides gaps of 3.0 %, and the authors' results depend on that.
    return sample * 100 / CYCLE_SAMPLES


def to_cycles(binary: ArrayLike) -> list[Cycle]:
    """The activation intervals of binary cycles.

    Args:
        binary: Cycles of 1000 samples that are 0 or 1: k × 1000, or end to end.

    Returns:
        For each cycle its (onset, offset) pairs in percent. The first sample is 0.1, and the last 100.

    Example:
        >>> to_cycles(np.arange(1000) < 250)
        [((0.1, 25.0),)]
    """
    samples = np.asarray(binary)
    if samples.size % CYCLE_SAMPLES or (samples.ndim > 1 and samples.shape[-1] != CYCLE_SAMPLES):
        raise ValueError(f"samples of shape {samples.shape} are not whole cycles of {CYCLE_SAMPLES}")
    on = (samples == 1).reshape(-1, CYCLE_SAMPLES)
    if np.count_nonzero(on) != np.count_nonzero(samples):
        raise ValueError("activations must be 0 or 1")
    switches = np.flatnonzero(np.diff(on, axis=1, prepend=False, append=False))
    numbers, changes = np.divmod(switches, CYCLE_SAMPLES + 1)
    cycles: list[list[tuple[float, float]]] = [[] for _ in on]
    for number, (first, stop) in zip(numbers[::2].tolist(), changes.reshape(-1, 2).tolist(), strict=True):
        cycles[number].append((_percent(first + 1), _percent(stop)))
    return [tuple(cycle) for cycle in cycles]


def to_binary(cycles: Sequence[Cycle]) -> Mask:
    """The samples of cycles that are given as intervals: the inverse of `to_cycles`.

    Args:
        cycles: For each of k cycles its (onset, offset) pairs in percent.

    Returns:
        k × 1000 flags.

    Example:
        >>> to_binary([[(0.1, 25.0)], []]).sum(axis=1).tolist()
        [250, 0]
    """
    binary = np.zeros((len(cycles), CYCLE_SAMPLES), dtype=bool)
    for row, cycle in zip(binary, cycles, strict=True):
        for onset, offset in cycle:
            first, last = round(onset * CYCLE_SAMPLES / 100), round(offset * CYCLE_SAMPLES / 100)
            row[max(first - 1, 0) : last] = True
    return binary


def clean(cycle: Cycle, settings: CimapSettings) -> Cycle:
    """Fill short gaps, then remove short activations, except those that continue into another cycle."""
    joined: list[tuple[float, float]] = []
    for onset, offset in cycle:
        if joined and onset - joined[-1][1] <= settings.short_gap_percent:
            joined[-1] = (joined[-1][0], offset)
        else:
            joined.append((onset, offset))
    return tuple(
        (onset, offset)
        for onset, offset in joined
        if offset - onset > settings.short_activation_percent or onset <= _percent(1) or offset >= 100
    )


def always_on(cycle: Cycle, settings: CimapSettings) -> bool:
    """Whether the muscle has no rest to speak of in this cycle."""
    return sum(offset - onset for onset, offset in cycle) > settings.always_on_percent


def intersect(one: Cycle, other: Cycle) -> Cycle:
    """Where both are on."""
    overlaps = ((max(a[0], b[0]), min(a[1], b[1])) for a in one for b in other)
    return tuple((onset, offset) for onset, offset in overlaps if onset <= offset)
