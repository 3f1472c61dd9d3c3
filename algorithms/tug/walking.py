"""Walking: an angular velocity that oscillates, and a body that bounces with each step."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from algorithms.dsp.peaks import find_peaks, prominences
from algorithms.dsp.series import groups, runs
from algorithms.dsp.signal import Indices, Mask
from algorithms.tug.motion import RATE_HZ, Motion, samples, smooth, spread
from algorithms.tug.settings import TugSettings

_OSCILLATION_RAD_S = 0.025  # the least spread of the angular velocity in walking
_SHUFFLE_M_S2, _FIRM_M_S2 = 0.12, 0.5  # the least prominence of any step, and of a firm one
_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.28, 1.6
_MIN_STEPS = 4  # firm ones, in a walk


@dataclass(frozen=True, eq=False)
class StepPeaks:
    """The steps as peaks: each one's sample, and whether it was firm, as a shuffle looks like fidgeting."""

    at: Indices
    firm: Mask
    oscillating: Mask  # per sample

    def count(self, start: float, stop: float) -> int:
        """How many lie between two sample numbers."""
        return int(np.searchsorted(self.at, stop) - np.searchsorted(self.at, start))

    def oscillation_s(self, start: int, stop: int) -> float:
        """How long the angular velocity oscillates between two sample numbers."""
        return float(np.count_nonzero(self.oscillating[start:stop])) / RATE_HZ


def find_steps(motion: Motion, settings: TugSettings) -> StepPeaks:
    """The peaks of vertical acceleration that stand out while the angular velocity oscillates."""
    bounce = smooth(motion.vertical_acc, 0.08)
    at = find_peaks(bounce, distance=samples(_SHORTEST_STEP_S))
    prominence = prominences(bounce, at, samples(_LONGEST_STEP_S))
    oscillating = spread(motion.gyr, settings.walk_window_s) >= _OSCILLATION_RAD_S
    keep = (prominence >= np.maximum(spread(bounce, 2.0)[at], _SHUFFLE_M_S2)) & oscillating[at]
    return StepPeaks(at[keep], prominence[keep] >= _FIRM_M_S2, oscillating)


def find_walks(steps: StepPeaks, taken: Iterable[tuple[int, int]], length: int) -> list[tuple[int, int]]:
    """Start and stop of each run of steps, less the spans that other activities have `taken`."""
    walking = np.zeros(length, dtype=bool)
    for group in groups(steps.at, samples(_LONGEST_STEP_S)):
        at, firm = steps.at[group], steps.firm[group]
        # Shuffling proves itself by going on.
        if np.count_nonzero(firm) >= _MIN_STEPS or len(at) >= 3 * _MIN_STEPS:
            walking[max(at[0] - samples(0.3), 0) : at[-1] + samples(0.3)] = True
    for start, stop in taken:
        walking[max(start, 0) : stop] = False
    return [(start, stop) for start, stop in runs(walking) if steps.count(start, stop) >= _MIN_STEPS - 1]
