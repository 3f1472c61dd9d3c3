"""What may be a step: a forward rotation of the leg, or a turn of it on the spot."""

import math
from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp.signal import Floats, Indices, Mask, Signal
from algorithms.gait.legs.lobes import Limb, Lobes, find_lobes, zero_offset
from algorithms.gait.legs.motion import FLAT_RAD_S, FLAT_WITHIN_S, IMPACT_S, MIN_IMPACT_M_S2, LegMotion

MIN_TRAVEL_M_S = 0.2
"""A foot that gets no faster has stayed where it was. In a shuffle at 0.1 m/s it reaches 0.3 m/s."""

_STALL_S, _MAX_HUMP_RATIO = 0.15, 2.5  # two humps this close, and this alike in angle, are one swing
_MAX_HUMP_RAD_S = {"shank": 1.8, "foot": 5.5}  # a faster lobe is a whole swing, and the next a rebound

_PIVOT_RAD, _PIVOT_RAD_S = math.radians(15), 1.0  # the least turn of a step on the spot, and its least peak
_MIN_FLAT_S = 0.15
_LANDS_FROM = 0.3  # of its duration
_LAST_IMPACT = 0.7  # it lands at the last jolt that has this share of the hardest


@dataclass(frozen=True, eq=False)
class Swings:
    """A leg's swings from `start` to `end`, in seconds, with their `angle` (rad) and `peak` (rad/s).

    `travel` is the foot's top speed in m/s, NaN where it is unknown. `way` is 0 for a forward swing. For a
    pivot, which is a step that turns on the spot, it is 1 to the left and −1 to the right. A `halting`
    swing went on after its first hump. The last swing may be `cut` short by the signal's end.
    """

    start: Floats
    end: Floats
    angle: Floats
    peak: Floats
    travel: Floats
    way: Floats
    halting: Mask
    cut: Mask

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: slice | Mask | Indices) -> "Swings":
        return Swings(*[column[which] for column in vars(self).values()])

    def __add__(self, more: "Swings") -> "Swings":
        return Swings(*map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True)))

    @property
    def pivot(self) -> Mask:
        return self.way != 0

    @property
    def moved(self) -> Mask:
        """Whether the foot is known to have left its place."""
        return self.pivot | (self.travel >= MIN_TRAVEL_M_S)

    @property
    def stayed(self) -> Mask:
        """Whether it is known not to have."""
        return self.travel < MIN_TRAVEL_M_S


def forward_humps(rate: Signal, limb: Limb, join_stalls: bool) -> Swings:
    """The forward lobes of a sagittal angular velocity, from zero crossing to zero crossing."""
    lobes = _with_stalls_joined(rate, limb) if join_stalls else find_lobes(rate)
    value, last, own = rate.values.item, len(rate) - 1, lobes.forward
    starts = [i - zero_offset(value(i), value(i - 1)) if i else 0 for i in lobes.first[own].tolist()]
    ends = [
        i + zero_offset(value(i), value(i + 1)) if i < last else i for i in (lobes.stop[own] - 1).tolist()
    ]
    start, end = rate.t0 + np.array([starts, ends]) / rate.rate_hz
    zeros, cut = np.zeros(len(start)), lobes.stop[own] > last
    return Swings(start, end, lobes.angle[own], lobes.peak[own], zeros + np.nan, zeros, zeros > 0, cut)


def _with_stalls_joined(rate: Signal, limb: Limb) -> Lobes:
    """The lobes, with a stiff knee's swing, which stalls briefly between like humps, as one."""
    lobes = find_lobes(rate)
    own = np.flatnonzero(lobes.forward)
    brief = lobes.first[own[1:]] - lobes.stop[own[:-1]] <= _STALL_S * rate.rate_hz
    alike = np.abs(np.diff(np.log(lobes.angle[own]))) <= math.log(_MAX_HUMP_RATIO)
    humps = lobes.peak[own] <= _MAX_HUMP_RAD_S[limb]
    stalls = np.flatnonzero(humps[:-1] & humps[1:] & brief & alike)
    if not len(stalls):
        return lobes
    values = rate.values.copy()
    for stop, first in zip(lobes.stop[own[stalls]], lobes.first[own[stalls + 1]], strict=True):
        values[stop:first] = values[first]
    return find_lobes(replace(rate, values=values))


def pivots(motion: LegMotion, forward: Swings, max_swing_s: float) -> Swings:
    """The steps that turn the leg about the vertical, either way. They need the accelerometer.

    One that lands about when one of the `forward` swings ends takes that swing's sharper times.
    """
    rows = []
    if (yaw := motion.yaw_rate) is not None:
        lobes = find_lobes(yaw)
        for i in np.flatnonzero((lobes.angle >= _PIVOT_RAD) & (lobes.peak >= _PIVOT_RAD_S)).tolist():
            first, stop = int(lobes.first[i]), int(lobes.stop[i])
            if (landing := _pivot_landing(motion, first, stop)) is not None:
                end, way = yaw.time(landing), 1 if lobes.forward[i] else -1
                start = max(yaw.time(first), end - max_swing_s)
                same = np.searchsorted(forward.end, end - IMPACT_S)
                if same < len(forward) and forward.end[same] <= end + IMPACT_S:
                    start, end = forward.start[same], forward.end[same]
                rows.append((start, end, lobes.angle[i], lobes.peak[i], math.nan, way))
    starts, ends, angles, peaks, travel, ways = np.array(rows).reshape(-1, 6).T
    never = np.zeros(len(rows), dtype=bool)
    return Swings(starts, ends, angles, peaks, travel, ways, never, never)


def _pivot_landing(motion: LegMotion, first: int, stop: int) -> int | None:
    """The row at which a turn of the leg lands; None if it is no step.

    A shank also turns with the body while its foot stands, so it must show an impact. A foot also turns in
    the air when the leg swings round sideways, so it must come to lie flat.
    """
    rate_hz = motion.gyr.rate_hz
    since = first + math.ceil(_LANDS_FROM * (stop - first))
    jolt = motion.jolt[since : stop + round(IMPACT_S * rate_hz)]
    hardest = jolt.max(initial=0.0)
    impact = (
        since + int(np.flatnonzero(jolt >= _LAST_IMPACT * hardest)[-1])
        if hardest >= MIN_IMPACT_M_S2
        else None
    )
    if motion.limb == "shank":
        return impact
    flat = (
        motion.unrest[stop : stop + round(FLAT_WITHIN_S * rate_hz)] < FLAT_RAD_S
    ).sum() >= _MIN_FLAT_S * rate_hz
    return (impact or stop) if flat else None
