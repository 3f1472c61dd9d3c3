"""The moment of a contact, near the peak that revealed it.

No single mark holds for everybody: a heel strikes sharply, a paretic foot softly, and the other foot's
push-off follows with a jerk of its own. So each moment around the peak gets a likelihood from several signs,
and the contact is their mean. The weights were fitted to the reference contacts of 21 people.
"""

import numpy as np

from algorithms.dsp.signal import Floats, Indices
from algorithms.gait.back.trunk import RATE_HZ, Trunk, slope, smooth

_AROUND = np.arange(-15, 6)  # samples: from 0.3 s before the peak to 0.1 s after it
_MEAN = np.full(len(_AROUND), 1 / len(_AROUND))  # along short rows, a product is quicker than `mean`
_PRIOR = -0.26 * _AROUND - 0.021 * _AROUND**2
_JERK_S, _FAINT_M_S3 = 0.025, 2.0
_SLOWING, _LOADED, _BRAKED, _IMPACT_OVER = 1.05, 1.9, 0.75, 1.15
_RUNNER_S = 0.135  # a runner lands this long before the peak of the load


def contact_samples(trunk: Trunk, peaks: Indices) -> Floats:
    """The fractional sample of the contact that belongs to each peak. It may lie outside the signal."""

    samples = peaks[:, None] + _AROUND

    def around(values: Floats, later: int = 0) -> Floats:
        return values.take(samples + later, mode="clip")

    upward, forward = slope(trunk.upward, _JERK_S), slope(trunk.forward, _JERK_S)
    jerk = np.sqrt(around(upward**2 + forward**2) @ _MEAN)[:, None] + _FAINT_M_S3
    signs = (
        _PRIOR
        - _SLOWING * _standardised(around(slope(trunk.forward, 0.12)))
        + _LOADED * _standardised(around(smooth(trunk.upward, 0.04), 4))
        - (_BRAKED * around(forward, 1) + _IMPACT_OVER * around(upward, 3)) / jerk
    )
    likelihood = np.exp(signs - signs.max(axis=1, keepdims=True))
    offsets = likelihood @ _AROUND / likelihood.sum(axis=1)
    if (runs := trunk.running[peaks] > 0.5).any():
        load = around(smooth(trunk.upward, 0.055))[:, np.abs(_AROUND) <= 1]
        top = (load[:, 0] - load[:, 2]) / np.minimum(2 * np.diff(load, 2)[:, 0], -1e-9)  # of their parabola
        offsets = np.where(runs, top.clip(-1, 1) - _RUNNER_S * RATE_HZ, offsets)
    return peaks + offsets


def _standardised(rows: Floats) -> Floats:
    centred = rows - (rows @ _MEAN)[:, None]
    return centred / (np.sqrt(np.square(centred) @ _MEAN) + 1e-3)[:, None]
