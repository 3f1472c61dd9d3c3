"""The trunk's acceleration upward, forward and to the left, from a sensor in any mounting.

Up is where gravity says. Forward shows in the walk itself: the body vaults over the standing leg like an
inverted pendulum, so it speeds up while it falls, and slows while it rises. Left follows from the two.
A runner is a spring and no pendulum, so in running only the upward acceleration is kept.
"""

from dataclasses import dataclass

import numpy as np

from algorithms.dsp.orientation import unit
from algorithms.dsp.series import cross, dot, median, norm
from algorithms.dsp.signal import Floats
from algorithms.dsp.smoothing import gaussian, local_rms, triangular

RATE_HZ = 50.0
"""Every sensor is brought to this rate."""

_POSTURE_S = 0.6  # without a gyroscope, up is the acceleration smoothed by this σ
_GRAVITY_S, _STEP_BAND_S = 3.0, 1.6  # slower changes are no steps
_LOCAL_S, _MOUNTING_S = 3.0, 30.0  # a few steps vote on what is forward, and so many seconds of votes decide
_FAINT_M_S, _FAINT_M_S2 = 0.02, 0.2  # fainter movements have less of a vote
_SWING_DEG_PER_M_S2 = 0.5  # a back tilts by under 4.5° in most walks, and by 6° in a very fast one
# A runner falls almost freely for a quarter of the time or more, and lands hard. The RMS of the bounce, plus
# ten times that share, was about 12 or more in most runs, under 7 in most fast walks, and 10.5 at 2.5 m/s.
_FALLING_M_S2, _FLIGHT_M_S2, _RUNNING_M_S2 = 7.0, 10.0, (10.7, 11.5)
_QUICK_RAD_S, _QUICK_M_S2 = (15.5, 17.5), 1.5  # quick steps are low, so a pace beyond walking adds this much


@dataclass(frozen=True, eq=False)
class Trunk:
    """The movement of the lower back, a row per sample at `RATE_HZ`. Accelerations are without gravity."""

    upward: Floats
    forward: Floats
    leftward: Floats
    clarity: Floats  # of what is forward: about 0.7 in walking on the level, and under 0.3 down a stair
    rising: Floats  # m/s, of the steps alone
    bounce: Floats  # the RMS of `upward` in a few steps
    running: Floats  # from 0 to 1
    lift: Floats  # m/s, of what is slower than steps, such as rising from a chair
    posture: Floats  # unit vectors that point up, on the sensor's axes
    yaw_rate: Floats | None  # rad/s, positive to the left; None without a gyroscope

    def __len__(self) -> int:
        return len(self.upward)


def smooth(values: Floats, sigma_s: float) -> Floats:
    """The Gaussian average."""
    return gaussian(values, sigma_s * RATE_HZ)


def slope(values: Floats, sigma_s: float) -> Floats:
    """The change per second of the Gaussian average."""
    return gaussian(values, sigma_s * RATE_HZ, order=1) * RATE_HZ


def mean(values: Floats, span_s: float) -> Floats:
    """The mean around each sample."""
    return triangular(values, span_s * RATE_HZ)


def rms(values: Floats, span_s: float) -> Floats:
    """The root mean square around each sample."""
    return local_rms(values, span_s * RATE_HZ)


def detrended(values: Floats, span_s: float) -> Floats:
    """Less the mean around each sample."""
    return values - mean(values, span_s)


def step_band(acceleration: Floats) -> Floats:
    """Without the impacts, and without what is slower than steps."""
    return detrended(smooth(acceleration, 0.06), _STEP_BAND_S)


def follow_trunk(acc: Floats, gyr: Floats | None = None, up: Floats | None = None) -> Trunk:
    """From samples at `RATE_HZ`. With a gyroscope, give it without its bias, and the vertical it tracked."""
    posture = unit(smooth(acc, 0.35) if up is None else smooth(up, 0.3))
    up = unit(smooth(acc, _POSTURE_S)) if up is None else up
    vertical = dot(acc, up)
    level = acc - vertical[:, None] * up
    upward = detrended(vertical, _GRAVITY_S)
    rising = detrended(np.cumsum(smooth(upward, 0.03)) / RATE_HZ, _STEP_BAND_S)
    bounce, vault = rms(upward, _LOCAL_S), rms(rising, _LOCAL_S)
    running = _running(upward, bounce, vault)
    level *= 1 - running[:, None]
    ahead, clarity = _ahead(step_band(level), rising, vault)
    ahead = unit(ahead - dot(ahead, up)[:, None] * up)
    lift = smooth(detrended(np.cumsum(detrended(vertical, 8.0)) / RATE_HZ, 6.0), 0.3)
    forward, leftward = dot(level, ahead), dot(level, cross(up, ahead))
    yaw_rate = None if gyr is None else dot(gyr, up)
    return Trunk(upward, forward, leftward, clarity, rising, bounce, running, lift, posture, yaw_rate)


def _running(upward: Floats, bounce: Floats, vault: Floats) -> Floats:
    """`bounce` and `vault` are the RMS of the upward acceleration and speed."""
    if upward.min() >= -_FALLING_M_S2 and bounce.max() + _QUICK_M_S2 <= _RUNNING_M_S2[0]:
        return np.zeros(len(upward))  # at any pace
    flight = mean((smooth(upward, 0.025) < -_FALLING_M_S2).astype(float), _LOCAL_S)
    pace = rms(smooth(upward, 0.04), _LOCAL_S) / (vault + _FAINT_M_S / 4)
    vigour = bounce + _FLIGHT_M_S2 * flight + np.interp(pace, _QUICK_RAD_S, (0.0, _QUICK_M_S2))
    return np.interp(vigour, _RUNNING_M_S2, (0.0, 1.0))


def swing_deg(trunk: Trunk, up: Floats, contacts: Floats) -> float:
    """The RMS of the sensor's tilting to and fro in these steps, less what their vigour explains."""
    at = contacts.astype(np.intp)
    wobble_deg = np.degrees(rms(smooth(up, 0.06) - mean(up, 2.2), 2.0)[at])
    return median(wobble_deg - _SWING_DEG_PER_M_S2 * trunk.bounce[at])


def _ahead(level: Floats, rising: Floats, vault: Floats) -> tuple[Floats, Floats]:
    """The direction whose acceleration goes with falling. A stretch counts by how clearly it does."""
    size = np.sqrt((vault**2 + _FAINT_M_S**2) * (mean(dot(level, level), _LOCAL_S) + _FAINT_M_S2**2))
    votes = mean(level * (-rising / size)[:, None], _LOCAL_S)
    weights = dot(votes, votes)
    ahead = mean(votes * weights[:, None], _MOUNTING_S)
    return ahead, norm(ahead) / np.maximum(mean(weights, _MOUNTING_S), 1e-9)
