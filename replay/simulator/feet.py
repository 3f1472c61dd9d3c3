"""Where the feet go: each stands on a footprint, rolls from heel to toes, and swings to the next.

A footprint lies under the hip at mid-stance and points where the pelvis heads, so the feet keep pace with the
body. Only the way from one footprint to the next is worked out, so any step is known without those before it.
A place or a direction on the ground is a complex number, x + iy.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp.signal import Floats
from replay.simulator.body import HIP_M
from replay.simulator.curves import Tracks
from replay.simulator.gait import Bout
from replay.simulator.truth import Step

Places: TypeAlias = NDArray[np.complexfloating]

_ANKLE_M = 0.08  # above the sole
_HEEL_M, _TOES_M = -0.06, 0.2  # where the sole rolls, ahead of the ankle
# The toes let go this share of a swing before foot-off, as the push-off peaks. Held any longer, they would
# brake the ankle, which would then need far more than a person's acceleration to arrive on time.
_RELEASE = 0.11
# The heel comes to rest this share of a swing after contact: the jolt is what stops it.
_SETTLE = 0.08
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)  # to integrate the pelvis's velocity over a stride
_NEAR_S = 0.002  # the spacing of the three moments that give a velocity and an acceleration
_BATCH_S = 600.0  # of steps listed at once, which bounds the memory for it

# A fifth-degree polynomial's coefficients, from its value and two derivatives at 0, and then at 1.
_QUINTIC = np.array(
    [
        [1, 0, 0, -10, 15, -6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 10, -15, 6],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0, 0.5, -1, 0.5],
    ]
)


def _rolled_ahead(pitch: Floats) -> Floats:
    """How far ahead the ankle moves as a planted foot tips back on its heel or forward on its toes."""
    return np.where(pitch > 0, _HEEL_M, _TOES_M) * (1 - np.cos(pitch)) - _ANKLE_M * np.sin(pitch)


def _rolled_up(pitch: Floats, clearance_m: Floats) -> Floats:
    """How far the ankle rises to keep heel and toes out of the ground, and a level sole this far above it."""
    sine = np.sin(pitch)
    lower_end = np.hypot((_TOES_M - _HEEL_M) / 2 * sine, clearance_m)
    return lower_end - (_TOES_M + _HEEL_M) / 2 * sine - _ANKLE_M * (1 - np.cos(pitch))


@dataclass(frozen=True)
class _SwingPaths:
    """Consecutive swings, of the two feet in turn. A row per swing; a pair of columns is before and after."""

    steps: list[Step]
    times: Floats  # when the toes let go, and when the heel is at rest
    headings: Floats  # of the two footprints
    travel: Places  # from one to the other
    path: Places  # of the ankle from the first footprint: a polynomial in the share of the swing done


@dataclass(frozen=True)
class Footsteps:
    """The feet during one bout. They start side by side, and end side by side.

    `pose` gives the body's other tracks at any times. The last footprints point where the body heads at
    `until`, as the feet then stay put while the rest of it finishes a turn.
    """

    bout: Bout
    pose: Callable[[Floats], Tracks]
    until: float

    def steps(self, end: float) -> Iterator[Step]:
        """The steps that have landed by this time, with their lengths."""
        for start in np.arange(self.bout.start, min(end, self.bout.end), _BATCH_S).tolist():
            stop = min(start + _BATCH_S, end)
            swings = self._swings(start, stop)
            for step, length_m in zip(swings.steps, np.abs(swings.travel).tolist(), strict=True):
                if start < step.contact <= stop:
                    yield replace(step, length_m=length_m)

    def add_to(self, tracks: Tracks, t: Floats) -> None:
        """Place and turn both feet, whose pitch the tracks already hold. The times are in order."""
        swings = self._swings(t[0], t[-1])
        for first in (0, 1):
            side, own = swings.steps[first].side, slice(first, None, 2)
            travel, (offs, contacts) = swings.travel[own], swings.times[own].T
            latest = np.maximum(np.searchsorted(offs, t) - 1, 0)
            done = np.clip((t - offs[latest]) / (contacts - offs)[latest], 0, 1)
            before, after = swings.headings[own][latest].T
            heading = before + (after - before) * (done - np.sin(2 * np.pi * done) / (2 * np.pi))

            pitch = tracks[f"{side}_foot"]
            planted = done * travel[latest] + _rolled_ahead(pitch) * np.exp(1j * heading)
            flying = np.polynomial.polynomial.polyval(done, swings.path[own][latest].T, tensor=False)
            footprints = np.cumsum(travel) - travel
            ankle = footprints[latest] + np.where((done > 0) & (done < 1), flying, planted)
            moved = np.diff(ankle, prepend=ankle[0])
            late = done * np.sqrt(done)  # the sole passes level well after half-way
            arch = self.bout.size * (4 * late * (1 - late)) ** 3
            height = _rolled_up(pitch, self.bout.style.clearance_m * arch)

            # Of a scene's bouts, each has the feet until the next one starts.
            during = (t >= self.bout.start) & (t < self.until)
            tracks[f"{side}_ankle_dx"] += during * moved.real
            tracks[f"{side}_ankle_dy"] += during * moved.imag
            tracks[f"{side}_ankle_height"] += during * height
            tracks[f"{side}_foot_heading"][t >= self.bout.start] = heading[t >= self.bout.start]

    def _swings(self, start: float, end: float) -> _SwingPaths:
        numbers, steps = zip(*self.bout.steps(start, end), strict=True)
        times = np.array([(step.foot_off, step.contact) for step in steps])
        times += np.diff(times) * [-_RELEASE, _SETTLE]
        stances = self.bout.mid_stance(np.array(numbers)[:, None] + [-2, 0])
        half_s = np.diff(stances) / 2
        moments = np.hstack(
            [
                stances[:, :1] + half_s * (1 + _NODES),
                np.where(stances < self.bout.end, stances, self.until),
                (times[:, :, None] + [-_NEAR_S, 0, _NEAR_S]).reshape(-1, 6),
            ]
        )
        tracks = self.pose(moments.ravel())

        def read(name: str) -> list[Floats]:
            """A track along the stride, at its two footprints, and around both ends of its swing."""
            return np.hsplit(tracks[name].reshape(moments.shape), [len(_NODES), len(_NODES) + 2])

        (speed, _, _), (course, headings, _) = read("speed"), read("heading")
        left = np.array([[step.side == "left"] for step in steps])
        ahead = np.exp(1j * headings)
        pelvis = (half_s * _WEIGHTS * speed * np.exp(1j * course)).sum(axis=1)
        travel = pelvis + (np.where(left, 1j, -1j) * HIP_M * np.diff(ahead))[:, 0]

        # The swing starts and ends with the place, velocity and acceleration of the rolling ankle.
        pitch = np.where(left, read("left_foot")[2], read("right_foot")[2]).reshape(-1, 2, 3)
        early, at, late = _rolled_ahead(pitch).transpose(2, 0, 1) * ahead
        scale = np.diff(times) / _NEAR_S
        ends = np.stack([at, (late - early) / 2 * scale, (late - 2 * at + early) * scale**2], axis=2)
        ends[:, 1, 0] += travel
        return _SwingPaths(list(steps), times, headings, travel, ends.reshape(-1, 6) @ _QUINTIC)
