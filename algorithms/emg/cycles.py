"""Cutting activations into cycles."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np

from algorithms.cimap.cycles import CYCLE_SAMPLES
from algorithms.dsp.signal import Mask

_BOUNCE_S = 0.2  # contacts closer than this are one, as from a switch that bounces
_LONGEST_S = 10.0  # a longer span between contacts is a pause
_COMPARED = 7  # cycles, whose median is the usual duration
# Against the cycles around it: a missed contact doubles a cycle, and a false one at least halves it.
_SHORTEST_RATIO, _LONGEST_RATIO = 0.55, 1.7


def cycles_between(contacts: Iterable[float]) -> list[tuple[float, float]]:
    """The gait cycles between one foot's contacts.

    The bounces of a switch count once. Pauses, and what a missed or a false contact leaves, are no cycles.

    Args:
        contacts: Times in seconds, in any order.

    Returns:
        The (start, end) of each cycle, in seconds.

    Example:
        >>> cycles_between([0.0, 1.0, 1.05, 2.0, 30.0, 31.0])
        [(0.0, 1.0), (1.0, 2.0), (30.0, 31.0)]
    """
    times: list[float] = []
    for time in sorted(contacts):
        if not times or time - times[-1] >= _BOUNCE_S:
            times.append(time)
    spans = [(start, end) for start, end in pairwise(times) if end - start <= _LONGEST_S]
    durations = [end - start for start, end in spans]

    def is_usual(index: int) -> bool:
        first = max(min(index - _COMPARED // 2, len(spans) - _COMPARED), 0)
        usual = median_low(durations[first : first + _COMPARED])
        return _SHORTEST_RATIO * usual <= durations[index] <= _LONGEST_RATIO * usual

    return [span for index, span in enumerate(spans) if is_usual(index)]


def normalise_cycles(
    on: Mask, rate_hz: float, cycles: Sequence[tuple[float, float]], t0: float = 0.0
) -> Mask:
    """Activations cut into cycles of 1000 samples each, as `cimap` takes them.

    Args:
        on: n flags, as in `Activations.on`.
        rate_hz: Their sampling rate.
        cycles: k pairs (start, end) in seconds, all within the samples.
        t0: The time of the first sample, in seconds.

    Returns:
        k × 1000 flags.

    Example:
        >>> on = np.arange(200) % 100 < 50
        >>> normalise_cycles(on, 100, [(0.0, 1.0), (1.0, 2.0)]).shape
        (2, 1000)
    """
    bounds = (np.reshape(cycles, (-1, 2)) - t0) * rate_hz
    if len(bounds) and (bounds.min() < -1 or bounds.max() > len(on) + 1):
        raise ValueError("a cycle reaches beyond the samples")
    places = np.linspace(bounds[:, 0], bounds[:, 1], CYCLE_SAMPLES, endpoint=False, axis=1)
    return on.take(np.rint(places).astype(np.intp), mode="clip")
