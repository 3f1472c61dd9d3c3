"""Walking and running. Phase counts strides, and a foot lands at each whole number of its own phase."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import SIDES
from replay.simulator.curves import Cycle, Tracks, ease
from replay.simulator.truth import Step

# A leg is about vertical this long after landing, and this long before lifting: there it starts and stops.
_REST = 0.3
# Cadence wanders by a few slow waves, so that any step of an endless walk is known without those before it.
_WANDER_HZ = np.array([0.043, 0.117, 0.291])
_WANDER_STRIDES = np.array([0.022, 0.010, 0.005])
# No two steps bounce alike. The difference drifts from side to side, so it is no limp.
_UNEVEN, _UNEVEN_PER_STRIDE = 0.07, 0.93
_MOST_M_S2 = 5.0  # in speeding up and slowing down: a runner takes several strides for either


@dataclass(frozen=True)
class GaitStyle:
    """A way of moving, at its usual speed. Angles are forward of hanging; the foot's is toes up."""

    name: str
    speed_m_s: float
    stride_s: float
    foot_off: float  # phase
    thigh_deg: Cycle
    shank_rad: Cycle
    foot_rad: Cycle
    bounce_m: Cycle  # of the pelvis, over a step
    bounce_growth: float  # with speed, as an exponent; a runner falls freely at any speed, but for less long
    twist_rad: float  # of the pelvis: a walker's hip goes forward with the landing leg, and a runner's back
    surge_m: Cycle  # of the pelvis ahead of its even progress, over a step
    sway_m: Cycle  # of the pelvis, towards the side whose stride it is
    clearance_m: float  # of the sole, as it passes level in the swing
    impact_m_s2: float  # at the ankle
    thud_m_s2: float  # what is left of it at the pelvis
    arm_swing_rad: float
    elbow_rad: float
    lean_rad: float

    def stride_at(self, speed_m_s: float) -> float:
        """People go faster mostly by longer strides, and a little by quicker ones."""
        return self.stride_s * (self.speed_m_s / speed_m_s) ** 0.3


# Shank and foot are drawn as rates (rad/s) and the pelvis as acceleration (m/s²), as sensors show them.
# fmt: off
WALK = GaitStyle(
    "walk", speed_m_s=1.3, stride_s=1.12, foot_off=0.62,
    thigh_deg=Cycle.through({0: 22, 10: 21, 30: 1, 50: -16, 56: -17, 62: -8, 75: 17, 87: 26}, blur=0.03),
    shank_rad=Cycle.through({
        0: -2.2, 4: -2.8, 10: -2.0, 20: -0.8, 28: -0.7, 40: -1.3, 50: -2.4, 60: -4.5, 68: 0, 82: 6, 88: 7.4,
        93: 5.4, 98: -0.4,
    }).integral(1.12, zero_at=0.17),
    foot_rad=Cycle.through({
        0: -2, 4: -5, 11: 0, 33: 0, 45: -1.5, 52: -4.6, 58: -9, 65: 0, 71: 6, 80: 6.8, 91: 6, 98: 0,
    }).integral(1.12, zero_at=0.25),
    bounce_m=Cycle.through({
        3: 3, 16: 1.8, 30: 1.4, 48: -3.3, 62: -2.8, 76: -1.9, 90: 0.8,
    }, blur=0.04).integral(0.56).integral(0.56),
    bounce_growth=1.4, twist_rad=0.07,
    surge_m=Cycle.through({
        6: 0, 16: -3.4, 26: -2.3, 36: -0.9, 48: -0.7, 60: 0.5, 72: 1.4, 86: 1.4, 98: 3.2,
    }, blur=0.025).integral(0.56).integral(0.56),
    sway_m=Cycle.alternating({
        0: 0.3, 8: -0.2, 18: -0.9, 30: -0.7, 42: -0.55,
    }, blur=0.03).integral(1.12).integral(1.12),
    clearance_m=0.035, impact_m_s2=20, thud_m_s2=2, arm_swing_rad=0.25, elbow_rad=0.2, lean_rad=0.05,
)
RUN = GaitStyle(
    "run", speed_m_s=3.0, stride_s=0.73, foot_off=0.39,
    thigh_deg=Cycle.through({0: 25, 10: 23, 25: 0, 40: -19, 50: -14, 65: 12, 80: 37, 90: 34}, blur=0.04),
    shank_rad=Cycle.through({
        0: -2.4, 6: -6.4, 15: -3.5, 25: -1.3, 33: -0.5, 40: -2.3, 49: -5.6, 61: 0, 70: 5.5, 82: 9.8, 91: 6.8,
        98: 0,
    }, blur=0.018).integral(0.73, zero_at=0.04),
    foot_rad=Cycle.through({
        0: -3, 4: -2, 7: 0, 17: 0, 21: -3.8, 30: -9.5, 42: -5, 53: 0, 65: 6, 77: 8, 88: 5, 96: 0,
    }, blur=0.018).integral(0.73, zero_at=0.12),
    bounce_m=Cycle.through({
        3: -10.9, 14: 0, 29: 20, 44: 11, 58: 0, 67: -10.9,
    }, blur=0.04).integral(0.365).integral(0.365),
    bounce_growth=-0.6, twist_rad=-0.07,
    surge_m=Cycle.through({4: 0, 22: -2.2, 42: 0, 58: 2, 78: 0.4}, blur=0.05).integral(0.365).integral(0.365),
    sway_m=Cycle.alternating({0: 0, 18: -1.2, 39: 0}, blur=0.03).integral(0.73).integral(0.73),
    clearance_m=0.1, impact_m_s2=45, thud_m_s2=1, arm_swing_rad=0.45, elbow_rad=1.3, lean_rad=0.14,
)
# The swinging side of the pelvis drops as the other leg takes the weight, and comes level in mid-stance.
_ROLL_RAD = Cycle.alternating({
    0: 0.1, 6: 0.8, 12: 0.4, 19: -0.05, 26: -0.25, 34: -0.1, 43: 0.13,
}, blur=0.02).integral(1.12)
# fmt: on


def _jolt(since_s: Floats, peak_m_s2: float, width_s: float) -> Floats:
    """A brief dip in height, whose acceleration is a sharp peak that changes no speed."""
    return -peak_m_s2 * width_s**2 * np.exp(-0.5 * np.minimum((since_s / width_s) ** 2, 100))


class Bout:
    """Stepping from standing to standing, with a whole number of steps between `start` and `end`."""

    def __init__(
        self, style: GaitStyle, speed_m_s: float, start: float, end: float, rng: np.random.Generator
    ) -> None:
        self.style, self.start, self.end = style, start, end
        self._speed_m_s = speed_m_s
        self._first_phase = style.foot_off - _REST
        lead_in = 0.5 - self._first_phase + _REST  # strides, beyond half a stride a step
        self.count = max(2, round(2 * ((end - start) / style.stride_at(speed_m_s) - lead_in)))
        self._stride_s = (end - start) / (self.count / 2 + lead_in)
        self._run_up = max(1.0, 2 * speed_m_s / _MOST_M_S2 / self._stride_s)  # strides, as is the stop
        self.size = (speed_m_s / style.speed_m_s) ** 0.42
        self._sides = SIDES if rng.random() < 0.5 else SIDES[::-1]
        self._wander_at = rng.uniform(0, 2 * np.pi, len(_WANDER_HZ))
        self.seed = int(rng.integers(2**32))

    def _phase(self, t: Floats) -> Floats:
        """Phase of the leg that steps first; step k lands at 1 + k / 2."""
        since = t - self.start
        wander = np.sin(2 * np.pi * since[:, None] * _WANDER_HZ + self._wander_at) @ _WANDER_STRIDES
        settled = np.tanh(since) * np.tanh(self.end - t)  # keeps both ends on time
        return self._first_phase + since / self._stride_s + wander * settled

    def _time(self, phase: Floats) -> Floats:
        t = self.start + (phase - self._first_phase) * self._stride_s
        for _ in range(6):
            t = t + (phase - self._phase(t)) * self._stride_s
        return t

    def steps(self, start: float, end: float) -> Iterator[tuple[int, Step]]:
        """The steps that land between two times, with their numbers, and a stride more on either side.

        Only their timing is known here: `Footsteps` adds their lengths.
        """
        low, high = 2 * (self._phase(np.clip([start, end], self.start, self.end)) - 1)
        numbers = range(max(0, math.floor(low) - 2), min(self.count, math.ceil(high) + 3))
        landing = 1 + np.array(numbers) / 2
        offs, contacts = self._time(landing - 1 + self.style.foot_off), self._time(landing)
        for number, off, contact in zip(numbers, offs.tolist(), contacts.tolist(), strict=True):
            yield number, Step(self._sides[number % 2], off, contact)

    def mid_stance(self, numbers: Floats) -> Floats:
        """When the body is over the footprints of these steps.

        Those before step 0 are where the person stood, and the last two are where they stop.
        """
        passing = self._time(1 + (numbers.ravel() + self.style.foot_off) / 2).reshape(numbers.shape)
        return np.select([numbers < 0, numbers >= self.count - 2], [self.start, self.end], passing)

    def add_to(self, tracks: Tracks, t: Floats) -> None:
        """Add the motion. Steps shorten where the `turning` track, already filled, says so."""
        style, phase = self.style, self._phase(t)
        first, last = self._first_phase, (self.count + 1) / 2 + _REST
        spread = min(self._run_up, (last - first) / 2)
        going = ease(phase, first, first + spread) - ease(phase, last - spread, last)
        size = self.size * (0.6 + 0.4 * going) * (1 - 0.4 * tracks["turning"])
        twist = going * size * np.cos(2 * np.pi * phase) * self._outward(0)
        tracks["speed"] += self._speed_m_s * going * (1 - 0.65 * tracks["turning"])
        # The first swing is the first fall, and the closing step still has one to catch.
        vaulting = ease(phase, style.foot_off - 0.1, first + spread + 0.1) - ease(
            phase, last - 0.7 * spread, last
        )
        self._add_pelvis(tracks, phase, vaulting * size / self.size)
        tracks["lean"] += going * size * (style.lean_rad + 0.02 * np.sin(4 * np.pi * phase))
        tracks["pelvis_twist"] -= style.twist_rad * twist
        tracks["trunk_roll"] -= 0.015 * going * size * np.cos(2 * np.pi * (phase - 0.15)) * self._outward(0)
        for order, side in enumerate(self._sides):
            self._add_leg(tracks, order, phase - order / 2, size)
            swing = -style.arm_swing_rad * twist * self._outward(order)
            tracks[f"{side}_arm"] += swing
            tracks[f"{side}_forearm"] += 1.4 * swing + style.elbow_rad * going

    def _add_pelvis(self, tracks: Tracks, phase: Floats, share: Floats) -> None:
        """A walker vaults over the standing leg and sways towards it, and is lowest and fastest between two.

        `share` is that of the steady movement, which is less in starting, stopping and turning.
        """
        style, outward = self.style, self._outward(0)
        pace, slowness = self._speed_m_s / style.speed_m_s, self._stride_s / style.stride_s
        uneven = 1 + _UNEVEN * np.sin(2 * np.pi * _UNEVEN_PER_STRIDE * phase + self._wander_at[0])
        tracks["height"] += share * uneven * pace**style.bounce_growth * style.bounce_m(2 * phase)
        tracks["ahead"] += share * pace**0.6 * style.surge_m(2 * phase)
        # A slow step leaves more time to fall sideways, up to half the distance between the feet.
        tracks["leftward"] += share * min(slowness**2, 2.0) * style.sway_m(phase) * outward
        tracks["pelvis_roll"] += share * self.size * _ROLL_RAD(phase) * outward

    def _outward(self, order: int) -> int:
        return 1 if self._sides[order] == "left" else -1

    def _add_leg(self, tracks: Tracks, order: int, phase: Floats, size: Floats) -> None:
        style, side = self.style, self._sides[order]
        landings = (self.count + 1 - order) // 2
        active = ease(phase, self._first_phase, style.foot_off) - ease(phase, landings, landings + _REST)
        # After its last landing a leg's cycle runs down. Carried on, it would overshoot and swing back.
        beyond, coast = np.maximum(phase - landings, 0), style.foot_off / 6
        slowing = phase - beyond + coast * np.tanh(beyond / coast)
        tracks[f"{side}_thigh"] += active * size * np.radians(style.thigh_deg(slowing))
        tracks[f"{side}_shank"] += active * size * style.shank_rad(slowing)
        tracks[f"{side}_foot"] += active * size * style.foot_rad(slowing)
        # In a turn the planted leg lags behind the pelvis and the swinging one catches up.
        twist = 0.06 * size * self._outward(order) + 0.1 * tracks["turning"]
        tracks[f"{side}_leg_twist"] += active * twist * np.cos(2 * np.pi * phase)
        since_s = (phase - np.clip(np.round(phase), 1, landings)) * self._stride_s
        tracks[f"{side}_jolt"] += size * _jolt(since_s - 0.025, style.impact_m_s2, 0.012)
        tracks["height"] += size * _jolt(since_s - 0.045, style.thud_m_s2, 0.025)
