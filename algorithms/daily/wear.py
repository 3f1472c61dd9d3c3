"""Whether an accelerometer is off the body, after van Hees et al., PLoS ONE 8:e61691, 2013.

A quarter of an hour is off the body if, in the 60 minutes around it, two of three axes hardly vary. Time is
cut into *slots* of an eighth of an hour, of which both the quarter and its hour are made. Only each slot's
`Spread` is needed, and no samples.

Deviations from the paper:
- An hour with gaps is judged by the samples that it has.
- Every slot of an hour that was wholly recorded and still is off the body, not only the middle two. The
  paper's rule counts up to 37 minutes at either end of a spell on the table as worn.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from algorithms.dsp.signal import Floats
from algorithms.sensors.units import GRAVITY_M_S2

SLOT_S = 450  # the clocks of all time zones differ by whole quarters of an hour
HOUR_SLOTS = 8
_M_S2_PER_MG = GRAVITY_M_S2 / 1000
_WHOLE_HOUR_S = 0.95 * 3600


@dataclass(frozen=True)
class WearSettings:
    """The `day.wear` settings: an axis is still if it stays under both, in thousandths of g."""

    max_sd_mg: float = 13.0
    max_range_mg: float = 50.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if not 0 <= value <= 1000:
                raise ValueError(f"{key} must lie between 0 and 1000")


class Spread(NamedTuple):
    """How the three axes varied over so many seconds, in m/s²."""

    seconds: float
    mean: tuple[float, ...]
    sd: tuple[float, ...]
    least: tuple[float, ...]
    most: tuple[float, ...]


def spread_of(acc: Floats, rate_hz: float, earlier: Spread | None = None) -> Spread:
    """That of these samples, together with `earlier` ones."""
    acc = np.asfortranarray(acc)  # along an axis that is contiguous, NumPy reduces ten times as fast
    mean = acc.sum(0) / len(acc)
    offsets = acc - mean
    sd = np.sqrt(np.einsum("ij,ij->j", offsets, offsets) / len(acc))
    seconds, axes = len(acc) / rate_hz, np.array([mean, sd, acc.min(0), acc.max(0)])
    if earlier:
        both = np.array([axes, earlier[1:]]).transpose(1, 2, 0)
        axes = np.array(_pooled(np.array([seconds, earlier.seconds]), *both))
        seconds += earlier.seconds
    return Spread(round(seconds, 6), *map(tuple, axes.round(5).tolist()))


def _pooled(seconds: Floats, mean: Floats, sd: Floats, least: Floats, most: Floats) -> tuple[Floats, ...]:
    """Along the last axis."""
    shares = seconds / np.maximum(seconds.sum(-1, keepdims=True), 1e-9)
    centre = (shares * mean).sum(-1, keepdims=True)
    variance = (shares * (sd**2 + (mean - centre) ** 2)).sum(-1)
    return centre[..., 0], np.sqrt(variance), least.min(-1), most.max(-1)


def off_body(spreads: Mapping[int, Spread], slots: range, settings: WearSettings) -> list[bool]:
    """For each of `slots`, whether one accelerometer was off the body. Slot n begins at n × `SLOT_S`."""
    around = range(slots.start - HOUR_SLOTS, slots.stop + HOUR_SLOTS)
    nothing = Spread(0.0, (0.0,) * 3, (0.0,) * 3, (np.inf,) * 3, (-np.inf,) * 3)
    known = [spreads.get(slot, nothing) for slot in around]
    seconds = sliding_window_view(np.array([spread.seconds for spread in known]), HOUR_SLOTS)
    axes = sliding_window_view(np.array([spread[1:] for spread in known]), HOUR_SLOTS, axis=0)
    _, sd, least, most = _pooled(seconds[:, None], *axes.transpose(1, 0, 2, 3))
    quiet = (sd < settings.max_sd_mg * _M_S2_PER_MG) & (most - least < settings.max_range_mg * _M_S2_PER_MG)
    still = quiet.sum(axis=1) >= 2  # for the hour that begins with each slot

    at = np.arange(len(slots)) + HOUR_SLOTS
    around_its_quarter = still[at - (at + around.start) % 2 - 3]
    whole = still & (seconds.sum(axis=1) >= _WHOLE_HOUR_S)
    in_a_whole_hour = whole[at[:, None] - np.arange(HOUR_SLOTS)].sum(axis=1) > 0
    return (around_its_quarter | in_a_whole_hour).tolist()
