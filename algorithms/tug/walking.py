"""Walking: the steps that the gait analysis' back method finds, and an angular velocity that oscillates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp.resampling import resample
from algorithms.dsp.series import runs
from algorithms.dsp.signal import Floats, Mask, Signal
from algorithms.gait.back.method import thigh_walks, walks_in
from algorithms.gait.back.trunk import swing_deg
from algorithms.gait.settings import GaitSettings
from algorithms.tug.motion import RATE_HZ, Motion, samples, spread
from algorithms.tug.settings import TugSettings

_OSCILLATION_RAD_S = 0.025  # the least spread of the angular velocity in walking
_BELT_DEG = 2.5  # of `swing_deg`: most backs have less, and every pocket had more
_MARGIN_S = 0.3  # of a walk, before its first contact and after its last
_SLOWEST_TRANSFER_S = 10.0  # so much of a standstill may belong to a smooth rise or descent
_MIN_STEPS = 3  # of a walk that other activities have cut short


@dataclass(frozen=True, eq=False)
class Footfalls:
    """The samples of the foot contacts, and of each bout's first and last."""

    at: Floats
    bouts: list[tuple[float, float]]
    oscillating: Mask  # per sample; the slowest shuffle shows in nothing else
    swings: bool | None  # like a thigh; in doubt as it was called, and None without a bout

    def count(self, start: float, stop: float) -> int:
        """How many lie between two sample numbers."""
        return int(self.at.searchsorted(stop) - self.at.searchsorted(start))

    def outside(self, spans: Iterable[tuple[int, int]]) -> "Footfalls":
        """Without the contacts in these spans."""
        at = self.at
        for start, stop in spans:
            at = at[(at < start) | (at >= stop)]
        return replace(self, at=at)

    def oscillation_s(self, start: int, stop: int) -> float:
        """How long the angular velocity oscillates between two sample numbers."""
        return float(np.count_nonzero(self.oscillating[start:stop])) / RATE_HZ


def find_steps(motion: Motion, on_thigh: bool, settings: TugSettings) -> Footfalls:
    """The contacts of the walks and runs. Both methods work at one rate."""
    find = thigh_walks if on_thigh else walks_in
    walks = find(motion.acc, motion.gyr, motion.up, 0.0, GaitSettings())
    at, bouts = np.concatenate([[], *(walk.at for walk in walks)]), [(w.at[0], w.at[-1]) for w in walks]
    oscillating = spread(motion.gyr, settings.walk_window_s) >= _OSCILLATION_RAD_S
    swings = walks[0].on_thigh and swing_deg(walks[0].trunk, motion.up, at) > _BELT_DEG if walks else None
    return Footfalls(at, bouts, oscillating, swings)


def last_long_pause(gyr: Signal, settings: TugSettings) -> float:
    """When the last standstill ended that is surely longer than `max_pause_s`; −∞ if there is none."""
    count = int((gyr.end - gyr.t0) * RATE_HZ)
    if count < samples(settings.max_pause_s):
        return -math.inf
    still = spread(resample(gyr, RATE_HZ, gyr.t0, count), settings.walk_window_s) < _OSCILLATION_RAD_S
    longest = samples(settings.max_pause_s + _SLOWEST_TRANSFER_S)
    ends = [stop for start, stop in runs(still).tolist() if stop - start > longest]
    return gyr.t0 + ends[-1] / RATE_HZ if ends else -math.inf


def find_walks(steps: Footfalls, taken: Iterable[tuple[int, int]], length: int) -> list[tuple[int, int]]:
    """Start and stop of each bout, less the spans that other activities have `taken`."""
    walking = np.zeros(length, dtype=bool)
    for first, last in steps.bouts:
        walking[max(round(first) - samples(_MARGIN_S), 0) : round(last) + samples(_MARGIN_S)] = True
    for start, stop in taken:
        walking[max(start, 0) : stop] = False
    return [(start, stop) for start, stop in runs(walking) if steps.count(start, stop) >= _MIN_STEPS]
