"""All sensors of one person, on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from algorithms.dsp.orientation import resample_orientation
from algorithms.dsp.quaternions import relative
from algorithms.dsp.resampling import resample
from algorithms.dsp.signal import Floats, Signal
from algorithms.tug.bias import GyroscopeBias
from algorithms.tug.landmarks import BACK, LEADS
from algorithms.tug.motion import RATE_HZ, Motion, samples, track_motion
from algorithms.tug.placement import readings
from algorithms.tug.results import Sensor
from algorithms.tug.sequence import ActivityFinder, Detections
from algorithms.tug.settings import TugSettings

JOINTS = {
    **{f"{side}hip": ("lumbar", f"{side}thigh") for side in ("left_", "right_", "")},
    **{f"{side}knee": (f"{side}thigh", f"{side}shank") for side in ("left_", "right_", "")},
}
"""The segments above and below each joint."""

MIN_RATE_HZ = 10.0
_SHORTEST_S = 1.0
_MOVING_RAD_S = 0.25


@dataclass(frozen=True, eq=False)
class Body:
    """One person's sensors at `RATE_HZ`, with what each has detected.

    Sample 0 lies at `t0`. `spans` are the samples that each sensor or joint really has.
    """

    t0: float
    length: int
    detections: list[Detections]
    motions: Mapping[str, Motion]
    joints: Mapping[str, Floats]
    spans: Mapping[str, tuple[int, int]]

    @property
    def ends_in_motion(self) -> bool:
        """Whether the person is clearly moving in the last half second."""
        return bool(self.detections[0].motion.rotation[-samples(0.5) :].mean() > _MOVING_RAD_S)

    def time(self, sample: float) -> float:
        """The time of a sample."""
        return self.t0 + float(sample) / RATE_HZ

    def covers(self, name: str, start: float, stop: float) -> bool:
        """Whether a sensor or joint has data from `start` to `stop`."""
        return self.spans[name][0] <= start and stop <= self.spans[name][1]

    def joints_during(self, start: float, stop: float) -> dict[str, Floats]:
        """The joints that have data from `start` to `stop`."""
        return {name: rows for name, rows in self.joints.items() if self.covers(name, start, stop)}


def align_sensors(
    sensors: Mapping[str, Sensor],
    settings: TugSettings,
    swung: bool | None = None,
    biases: Mapping[str, GyroscopeBias] | None = None,
) -> Body | None:
    """Bring the sensors to one clock, and find each one's activities.

    None without a second of acceleration and angular velocity from the back or a thigh.
    `swung` is the last `Detections.swings` of a lone sensor, and `biases` are the last `Motion.bias` of each.
    """
    inertial = {
        at: (sensor.acc, sensor.gyr)
        for at in (*LEADS, "head")
        if (sensor := sensors.get(at)) and sensor.acc and sensor.gyr and _usable(sensor.acc, sensor.gyr)
    }
    leading = [signal for at, pair in inertial.items() if at in LEADS for signal in pair]
    if not leading:
        return None
    t0 = min(signal.t0 for signal in leading)
    length = int((max(signal.end for signal in leading) - t0) * RATE_HZ + 0.01) + 1

    def span(*signals: Signal) -> tuple[int, int]:
        first, last = max(signal.t0 for signal in signals), min(signal.end for signal in signals)
        return max(samples(first - t0), 0), min(max(samples(last - t0) + 1, 0), length)

    motions, spans = {}, {}
    for at, (acc, gyr) in inertial.items():
        start, stop = spans[at] = span(acc, gyr)
        rates = resample(gyr, RATE_HZ, t0, length)
        rates[:start] = rates[stop:] = 0.0
        motions[at] = track_motion(resample(acc, RATE_HZ, t0, length), rates, (biases or {}).get(at))

    quats = {
        at: sensor.quat for at, sensor in sensors.items() if sensor.quat and _has_orientation(sensor.quat)
    }
    joints = {}
    for name, (upper, lower) in JOINTS.items():
        if upper in quats and lower in quats:
            pair = quats[upper], quats[lower]
            joints[name] = relative(*(resample_orientation(quat, RATE_HZ, t0, length) for quat in pair))
            spans[name] = span(*pair)
    leads = {at: motion for at, motion in motions.items() if at in LEADS}
    if len(leads) == 1:
        detections = readings(*leads.popitem(), settings, swung)
    else:  # who wears several has put each where its name says
        detections = [
            ActivityFinder(at, motion, settings).read(at not in BACK) for at, motion in leads.items()
        ]
    return Body(t0, length, detections, motions, joints, spans)


def fast_enough(*signals: Signal) -> bool:
    """Whether they have the least rate, give or take the drift of a clock."""
    return all(signal.rate_hz >= 0.99 * MIN_RATE_HZ for signal in signals)


def _usable(*signals: Signal) -> bool:
    for signal in signals:
        if signal.values.shape[1:] != (3,) or not np.isfinite(signal.values).all():
            raise ValueError("acceleration and angular velocity need three columns of finite values")
    shared_s = min(signal.end for signal in signals) - max(signal.t0 for signal in signals)
    return shared_s >= _SHORTEST_S and fast_enough(*signals)


def _has_orientation(quaternions: Signal) -> bool:
    """Devices that compute no orientation fill these columns with zeros, or with one value."""
    if quaternions.values.shape[1:] != (4,):
        raise ValueError("an orientation needs four columns: w, x, y, z")
    return bool(np.ptp(quaternions.values, axis=0).any())
