"""Cutting activations into cycles."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np

from algorithms.cimap.cycles import CYCLE_SAMPLES
from algorithms.dsp.signal import Mask, Signal

_BOUNCE_S = 0.2
_LONGEST_S = 10.0
_COMPARED = 7
# Against the cycles around it: a missed contact doubles a cycle, and a false one at least halves it.
_SHORTEST_RATIO, _LONGEST_RATIO = 0.55, 1.7
_STEPPING_RAD_S = 0.4  # the shank of even a slow walker varies more than this, and a standing one far less
_STEP_REACH_S = 0.5


def cycles_between(contacts: Iterable[float]) -> list[tuple[float, float]]:
    """(start, end) from each contact of one foot to its next, in seconds.

    The bounces of a switch count once. Pauses, and what a missed or a false contact leaves, are no cycles.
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


def is_stepping(shank_gyr: Signal, start: float, end: float) -> bool:
    """Whether the leg steps during a movement of the arm, which is then the swing of walking and no task."""
    around = shank_gyr.between(start - _STEP_REACH_S, end + _STEP_REACH_S).values
    return len(around) > 0 and around.var(axis=0).sum() > _STEPPING_RAD_S**2


def normalise_cycles(
    on: Mask, rate_hz: float, cycles: Sequence[tuple[float, float]], t0: float = 0.0
) -> Mask:
    """A row of 1000 samples for each (start, end), in seconds; the first sample of `on` lies at `t0`."""
    bounds = (np.reshape(cycles, (-1, 2)) - t0) * rate_hz
    if len(bounds) and (bounds.min() < -1 or bounds.max() > len(on) + 1):
        raise ValueError("a cycle reaches beyond the samples")
    places = np.linspace(bounds[:, 0], bounds[:, 1], CYCLE_SAMPLES, endpoint=False, axis=1)
    return on.take(np.rint(places).astype(np.intp), mode="clip")
