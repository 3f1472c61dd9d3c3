"""What may be a foot contact: when, of which foot, and what speaks for it.

A landing foot pushes the trunk up and brakes it. Meanwhile the trunk, which was falling towards that foot,
is turned back. The first shows in every firm step, and the second also in the soft steps of a turn.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from algorithms.dsp.peaks import find_peaks
from algorithms.dsp.series import norm
from algorithms.dsp.signal import Floats, Indices, interpolate, take_rows
from algorithms.gait.back.rhythm import Rhythm, find_rhythm
from algorithms.gait.back.timing import contact_samples
from algorithms.gait.back.trunk import RATE_HZ, Trunk, detrended, mean, rms, slope, smooth, step_band

BRAKING_S = 0.1
"""Forward jerk times this counts as much as upward acceleration."""

_LANDING_S = 0.055  # σ
_SWAY_S, _SWAY_WEIGHT_S = 0.2, 0.3  # σ, and what makes an acceleration of the sideways jerk
_LEAST_M_S2 = 0.2
_BESIDE = 41  # samples
_NEARBY_S, _CONTEXT_S = 4.0, 24.0
_SIDE_PATTERN = ((-0.164, 0.12, 1.2), (0.051, 0.035, -0.5), (0.141, 0.035, 0.6), (0.266, 0.06, -0.7))
"""The leftward acceleration around a left contact, as bumps: seconds from it, σ and weight."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """An entry per candidate, in order. A peak that suits both feet is two candidates."""

    at: Floats  # samples of the trunk
    sides: Floats  # 1 for left, −1 for right
    landing: Floats  # m/s²
    evidence: Mapping[str, Floats]
    rhythm: Rhythm

    def __len__(self) -> int:
        return len(self.at)


def find_candidates(trunk: Trunk) -> Candidates:
    """The peaks of landing and sway together, each moved to the moment of its contact."""
    landing = smooth(trunk.upward, _LANDING_S) - BRAKING_S * slope(trunk.forward, _LANDING_S)
    sway = -_SWAY_WEIGHT_S * slope(trunk.leftward, _SWAY_S)
    left, right = (find_peaks(landing + side * sway, _LEAST_M_S2) for side in (1, -1))
    peaks, sides = np.concatenate([left, right]), np.repeat([1.0, -1.0], [len(left), len(right)])
    at = contact_samples(trunk, peaks)
    order = np.lexsort((sides, at))
    order = order[(at[order] >= 0) & (at[order] <= len(trunk) - 1)]
    peaks, sides, at = peaks[order], sides[order], at[order]

    rhythm = find_rhythm(trunk, landing)
    frames, own_sway = rhythm.frames(peaks), sides * sway[peaks]
    evidence = {
        "constant": np.ones(len(peaks)),
        "landing": np.log(landing[peaks].clip(0, 3) + 0.3),
        "sway": np.log(own_sway.clip(0, 3) + 0.2),
        "relative_sway": (own_sway / (rms(sway, _NEARBY_S)[peaks] + 0.05)).clip(-1.2, 1.2),
        "alternation": rhythm.alternation[frames],
        "repetition": rhythm.repetition[frames],
        "running": trunk.running[peaks],
        **_vaulting(trunk, peaks),
        **_transferring(trunk, peaks),
    }
    if trunk.yaw_rate is None:
        evidence["side_pattern"] = (sides * _side_pattern(trunk, at)).clip(-1.5, 1.5)
    else:
        evidence["turning"] = np.abs(smooth(trunk.yaw_rate, 0.4))[peaks].clip(0, 1)
    return Candidates(at, sides, landing[peaks], evidence, rhythm)


def _vaulting(trunk: Trunk, peaks: Indices) -> dict[str, Floats]:
    """How well forward acceleration goes with falling, nearby and for long. In a vehicle it does not."""
    forward = step_band(trunk.forward)
    product = -trunk.rising * forward

    def correlation(span_s: float, faint_m_s: float) -> Floats:
        rising, ahead = rms(trunk.rising, span_s)[peaks], rms(forward, span_s)[peaks]
        return mean(product, span_s)[peaks] / np.hypot(rising, faint_m_s) / np.hypot(ahead, 10 * faint_m_s)

    found = {"vaulting": correlation(_NEARBY_S, 0.01).clip(0)}  # down a stair it is negative
    if trunk.yaw_rate is None:  # the sway says less then
        found["lasting_vaulting"] = np.minimum(correlation(_CONTEXT_S, 0.004), 0.4)
    return found


def _transferring(trunk: Trunk, peaks: Indices) -> dict[str, Floats]:
    """How fast the trunk bends, and rises or sinks, as at a chair or in stooping.

    The calmer side of the peak counts: people set off while they are still rising, and arrive sitting down.
    """

    def beside(values: Floats, shift: int) -> list[Floats]:
        return [take_rows(values, peaks + side * shift) for side in (-1, 1)]

    bent = [norm(posture - trunk.posture[peaks]) for posture in beside(trunk.posture, _BESIDE)]
    lift = np.minimum(*beside(maximum_filter1d(np.abs(trunk.lift), _BESIDE), _BESIDE // 2))
    # Who starts to run does both, too.
    gentle = 1 - maximum_filter1d(trunk.running, 151)[peaks] if trunk.running.any() else 1.0
    return {
        "bending": gentle * np.minimum(*bent).clip(0, 0.5),
        "lifting": gentle * (lift - 0.08).clip(0, 0.4),
    }


def _side_pattern(trunk: Trunk, at: Floats) -> Floats:
    """Positive for a left contact, without a gyroscope.

    As the pelvis drops after a contact, gravity leaks into the sideways axis, and may outweigh the sway. So
    the drop is part of the pattern.
    """
    leftward = detrended(trunk.leftward, 3.0)
    match = sum(
        weight * interpolate(smooth(leftward, sigma_s), at + after_s * RATE_HZ)
        for after_s, sigma_s, weight in _SIDE_PATTERN
    )
    return match / (interpolate(rms(smooth(leftward, 0.035), _NEARBY_S), at) + 0.1)
