"""The chosen contacts as walks: their step and stride times, and their sides where those are sure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from algorithms.dsp.series import groups, local_median, median
from algorithms.dsp.signal import Floats, Indices, Mask, interpolate
from algorithms.gait.back.candidates import find_candidates
from algorithms.gait.back.chain import best_contacts, find_links
from algorithms.gait.back.trunk import RATE_HZ, Trunk
from algorithms.gait.settings import GaitSettings
from algorithms.gait.steps import LONGEST_STRIDE, Sides

_NEIGHBOURS = 9  # contacts
_SURE_SIDE = 0.5  # of the mean evidence; no walk with a reference had under 0.69
_SURE_FORWARD = 0.25  # of the trunk's `clarity`


@dataclass(frozen=True, eq=False)
class BackWalk:
    """An unbroken series of contacts, an entry each. Durations begin with the contact; NaN is unknown."""

    trunk: Trunk
    t0: float  # of the trunk's first sample
    at: Floats  # samples of the trunk
    sides: Sides  # "" where the back cannot tell
    step_s: Floats
    stride_s: Floats
    running: Mask
    vaulting: Floats  # how well forward acceleration goes with falling; going down a stair, it does not
    on_thigh: bool = False

    @property
    def times(self) -> Floats:
        return self.t0 + self.at / RATE_HZ


def walks_of(trunk: Trunk, t0: float, weights: Mapping[str, float], settings: GaitSettings) -> list[BackWalk]:
    """The walks and runs of a trunk whose first sample lies at `t0`."""
    candidates = find_candidates(trunk)
    chosen, stepped = best_contacts(candidates, find_links(candidates), weights)
    for_side = candidates.evidence["side_pattern" if trunk.yaw_rate is None else "relative_sway"]
    walks = []
    for group in groups(candidates.at[chosen], settings.max_pause_s * RATE_HZ):
        own: Indices = chosen[group]
        step_s, stride_s = _durations(candidates.at[own] / RATE_HZ, stepped[group])
        if len(own) >= settings.min_steps and np.isfinite(stride_s).any():
            at, vaulting = candidates.at[own], candidates.evidence["vaulting"][own]
            running = local_median(interpolate(trunk.running, at), _NEIGHBOURS) > 0.5
            sure = ~running & (median(interpolate(trunk.clarity, at)) >= _SURE_FORWARD)
            sure &= sure.sum() >= settings.min_steps and for_side[own][sure].mean() >= _SURE_SIDE
            sides = np.where(sure, np.where(candidates.sides[own] > 0, "left", "right"), "")
            walks.append(BackWalk(trunk, t0, at, sides, step_s, stride_s, running, vaulting))
    return walks


def _durations(times: Floats, stepped: Mask) -> tuple[Floats, Floats]:
    """Of each step and stride, unless it holds a halt."""
    step_s = np.where(stepped, np.diff(times, append=np.nan), np.nan)
    stride_s = step_s + np.append(step_s[1:], np.nan)
    if (known := np.isfinite(stride_s)).any():
        usual = np.interp(times, times[known], local_median(stride_s[known], 2 * _NEIGHBOURS + 1))
        step_s[step_s > usual] = np.nan
        stride_s[stride_s > LONGEST_STRIDE * usual] = np.nan
    return step_s, stride_s
