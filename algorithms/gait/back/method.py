"""The back method: foot contacts, their sides and the stride's length from one sensor on the lower back.

Sensors: an accelerometer on the lower back or a belt, in any mounting, at about 20 Hz or more. A gyroscope
beside it finds more of the soft steps, and tells turns.

Paper: none is followed, so there are no deviations. The body as an inverted pendulum is from Zijlstra and Hof
(Gait Posture 18(2), 2003).

Steps:

1. Find up, forward and left, and tell running from walking (`trunk.py`).
2. List the peaks that may be contacts, with the evidence for each (`candidates.py`). Part of that is the
   rhythm around it (`rhythm.py`). Move each from its peak to the moment of contact (`timing.py`).
3. Choose the series of alternating contacts with the most evidence (`chain.py`, `weights.py`).
4. Divide them into walks, and name their sides where those are sure (`walks.py`).
5. Estimate each stride's length from the person's height (`length.py`), and its turn (`measure_walk`).

`live.py` finds contacts while the samples arrive.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from algorithms.dsp.orientation import gyroscope_bias, track_vertical
from algorithms.dsp.resampling import resample
from algorithms.dsp.series import dot, local_median, median, norm
from algorithms.dsp.signal import Floats, Signal, interpolate
from algorithms.gait.back.length import MIN_RATE_HZ, stride_lengths
from algorithms.gait.back.trunk import RATE_HZ, Trunk, follow_trunk, mean, swing_deg
from algorithms.gait.back.walks import BackWalk, walks_of
from algorithms.gait.back.weights import ACCELEROMETER_ALONE, ON_A_THIGH, WITH_GYROSCOPE
from algorithms.gait.settings import GaitSettings
from algorithms.gait.steps import Steps, straight, timing
from algorithms.sensors.units import GRAVITY_M_S2

_SHORTEST_S = 2.0
_GRAVITY_ERROR = 0.3
_GRAVITY_S = 2.0  # of a mean: a runner's single readings are mostly far from gravity
_SLOWEST_GYROSCOPE_HZ = 12.0  # a slower one loses more contacts than it finds
_LAGGING_S = 0.5  # two streams of one device need not begin or end together
_TURN_PER_SHAKE = 0.02, 2.5  # rad/s per m/s²: about 0.15 in walking, and a wrong unit makes 57 times that
_POCKET_DEG = 5.0  # of `swing_deg`: more than any back had
_RUN_UP = 4  # contacts before and after a run, which are no walking either
_MAX_LOST_S = 0.1
_LEAST_VAULTING = 0.1  # level strides have 0.4 to 0.9, even in a severe limp


def find_walks(acc: Signal, gyr: Signal | None, settings: GaitSettings) -> list[BackWalk]:
    """Steps 1 to 4. A gyroscope that is absent for a part, slow, stuck or in another unit is done without."""
    count = int((acc.end - acc.t0) * RATE_HZ + 0.01) + 1
    if count < _SHORTEST_S * RATE_HZ:
        return []
    felt = resample(acc, RATE_HZ, acc.t0, count)
    if gyr is None or not _keeps_up(gyr, acc):
        return walks_in(felt, None, None, acc.t0, settings)
    turned = resample(gyr, RATE_HZ, acc.t0, count)
    turned -= gyroscope_bias(turned, RATE_HZ)
    return walks_in(felt, turned, track_vertical(felt, turned, RATE_HZ), acc.t0, settings)


def _keeps_up(gyr: Signal, acc: Signal) -> bool:
    covers = gyr.t0 <= acc.t0 + _LAGGING_S and gyr.end >= acc.end - _LAGGING_S
    return covers and gyr.rate_hz >= _SLOWEST_GYROSCOPE_HZ


def walks_in(
    acc: Floats, gyr: Floats | None, up: Floats | None, t0: float, settings: GaitSettings
) -> list[BackWalk]:
    """`find_walks` for samples at `RATE_HZ`, with a gyroscope that is free of bias and its vertical."""
    if abs(median(norm(mean(acc, _GRAVITY_S))) / GRAVITY_M_S2 - 1) > _GRAVITY_ERROR:
        return []
    least, most = _TURN_PER_SHAKE
    if gyr is None or up is None or not least * (shake := _spread(acc)) < _spread(gyr) < most * shake:
        return walks_of(follow_trunk(acc), t0, ACCELEROMETER_ALONE, settings)
    trunk = follow_trunk(acc, gyr, up)
    walks = walks_of(trunk, t0, WITH_GYROSCOPE, settings)
    if walks and swing_deg(trunk, up, np.concatenate([walk.at for walk in walks])) > _POCKET_DEG:
        return thigh_walks(acc, gyr, up, t0, settings)
    return walks


def thigh_walks(acc: Floats, gyr: Floats, up: Floats, t0: float, settings: GaitSettings) -> list[BackWalk]:
    """`walks_in` for a thigh. It bounces with the trunk but swings by itself, so it can only count steps."""
    vertical = up * dot(acc, up)[:, None]
    walks = walks_of(follow_trunk(vertical, gyr, up), t0, ON_A_THIGH, settings)
    return [replace(walk, on_thigh=True) for walk in walks]


def _spread(values: Floats) -> float:
    offsets = values - values.sum(axis=0) / len(values)
    return math.sqrt(np.einsum("ij,ij->", offsets, offsets) / len(values))


def measure_walk(
    walk: BackWalk,
    sensor_height_m: float | None,
    rate_hz: float,
    lost: Sequence[tuple[float, float]],
    settings: GaitSettings,
) -> tuple[Steps, list[str]]:
    """Step 5: the walk's steps, and for each why its stride has no length, or "".

    `rate_hz` is the sensor's own, and `lost` are the spans that were interpolated.
    """
    times, unknown = walk.times, np.full(len(walk.at), np.nan)
    broken = np.zeros(len(times), dtype=bool)
    for first, last in lost:
        broken |= (last - first > _MAX_LOST_S) & (first <= times + walk.stride_s) & (last >= times)
    causes = {
        "": np.isnan(walk.stride_s),
        "running": maximum_filter1d(walk.running, 2 * _RUN_UP + 1),
        "swinging": np.full(len(times), walk.on_thigh),
        "no_height": np.full(len(times), sensor_height_m is None),
        "rate": np.full(len(times), rate_hz < MIN_RATE_HZ),
        "lost": broken,
        "not_level": local_median(walk.vaulting, 5) < _LEAST_VAULTING,
    }
    hindrance = np.select(list(causes.values()), list(causes), "")
    length_m = stride_lengths(walk, sensor_height_m) if sensor_height_m else unknown
    length_m = np.where(hindrance == "", length_m, np.nan)
    turn = _turn_rad(walk.trunk, walk.at, walk.stride_s)
    turning = np.where(np.isnan(turn) | broken, np.nan, turn > math.radians(settings.gyro.turn_deg))
    metrics = timing(walk.step_s, walk.stride_s, unknown) | {
        "stride_length_m": length_m,
        "speed_m_s": length_m / walk.stride_s,
        "step_length_m": np.append(np.nan, length_m[:-1]) / 2,
        "turning": turning,
        "climb": unknown,
        "straight": straight(turning, hindrance == "not_level", walk.stride_s),
    }
    steps = Steps(times, walk.sides, np.ones(len(times), dtype=bool), walk.running, metrics)
    return steps, hindrance.tolist()


def _turn_rad(trunk: Trunk, at: Floats, stride_s: Floats) -> Floats:
    """The change of heading in each stride. Over a whole one, the pelvis' own swing cancels."""
    if trunk.yaw_rate is None:
        return np.full(len(at), np.nan)
    first = int(at[0])
    heading = interpolate(np.cumsum(trunk.yaw_rate[first : int(at[-1]) + 2]) / RATE_HZ, at - first)
    return np.where(np.isnan(stride_s), np.nan, np.abs(np.roll(heading, -2) - heading))
