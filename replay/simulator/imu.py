"""Which sensors the person wears, and what each measures of its segment's motion."""

import numpy as np

from algorithms.dsp.quaternions import inverse, multiply, rotate
from algorithms.dsp.signal import Floats
from algorithms.sensors.channels import LIMBS, LOCATIONS, sensor_channels
from algorithms.sensors.units import GRAVITY_M_S2
from replay.errors import InputError
from replay.simulator.body import BodyModel

# Every location but the limbs without a side. A sensor's place in this order seeds its noise.
SUIT = tuple(location for location in LOCATIONS if location not in LIMBS)
STANDARD = ("left_shank", "right_shank", "lumbar")
DEMO_SENSORS = ("right_wrist", "right_thigh", *STANDARD)

MARGIN = 2  # samples on either side of a block, which the derivatives use up
_ACC_NOISE_M_S2, _GYR_NOISE_RAD_S = 0.03, 0.005  # standard deviations, on each axis


def check_locations(locations: tuple[str, ...]) -> None:
    """Refuse sensors that the person cannot wear."""
    for location in locations:
        if location not in SUIT:
            raise InputError(f"cannot simulate a sensor at {location!r}: choose from {', '.join(SUIT)}")
        if locations.count(location) > 1:
            raise InputError(f"the sensor {location} is named twice")


def imu_channels(locations: tuple[str, ...], quat: bool) -> tuple[str, ...]:
    """The columns of these sensors, side by side."""
    kinds = ("acc", "gyr", "quat") if quat else ("acc", "gyr")
    return tuple(name for at in locations for kind in kinds for name in sensor_channels(at, kind))


class Imu:
    """One sensor. Its mounting, bias and noise do not depend on which others are worn."""

    def __init__(
        self, location: str, seed: int, quat: bool, noise: float, bias_rad_s: float, random_mounting: bool
    ) -> None:
        self._location, self._quat = location, quat
        self._rng = np.random.default_rng([seed, 1, SUIT.index(location)])
        mounting, bias = self._rng.standard_normal(4), self._rng.standard_normal(3)
        self._mounting = mounting / np.linalg.norm(mounting) if random_mounting else None
        self._bias = np.append(np.zeros(3), bias_rad_s * bias / np.linalg.norm(bias))
        self._noise = noise * np.repeat([_ACC_NOISE_M_S2, _GYR_NOISE_RAD_S], 3)

    def measure(self, body: BodyModel, rate_hz: float, every: int) -> Floats:
        """The next block of samples: one in `every` of the body's moments, which come at `rate_hz`."""
        q, position = body.sensor(self._location)
        if self._mounting is not None:
            q = multiply(q, self._mounting)

        def near(values: Floats, shift: int) -> Floats:
            return values[MARGIN + shift : len(values) - MARGIN + shift : every]

        force = (near(position, 1) - 2 * near(position, 0) + near(position, -1)) * rate_hz**2
        force[:, 2] += GRAVITY_M_S2
        # A five-point derivative: three points would lose a per cent of a runner's swing.
        turning = (8 * (near(q, 1) - near(q, -1)) - (near(q, 2) - near(q, -2))) * rate_hz / 12
        to_sensor = inverse(near(q, 0))
        exact = np.hstack([rotate(to_sensor, force), 2 * multiply(to_sensor, turning)[:, 1:]])
        measured = exact + self._bias + self._noise * self._rng.standard_normal(exact.shape)
        return np.hstack([measured, near(q, 0)]) if self._quat else measured
