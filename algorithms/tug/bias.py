"""A gyroscope's bias, from one stretch of samples to the next.

It shows only at rest, and a stretch of walking may have none. Left in, it tilts the vertical and adds to
every turn. It belongs to the sensor and not to the stretch, so an earlier rest counts too.
"""

import math
from typing import NamedTuple

from algorithms.dsp.orientation import steady_readings
from algorithms.dsp.series import median
from algorithms.dsp.signal import Floats

_MEMORY_S = 180.0  # a bias drifts with the temperature, so a rest's weight fades with this time constant
_ENOUGH_REST_S = 5.0  # in less, an even turn may be all that is steady


class GyroscopeBias(NamedTuple):
    """What each axis reads at rest, and how many seconds of rest that is worth."""

    rad_s: tuple[float, ...] = (0.0, 0.0, 0.0)
    rest_s: float = 0.0

    def after(self, elapsed_s: float) -> "GyroscopeBias":
        """The same bias, with the weight that it has so much later."""
        return GyroscopeBias(self.rad_s, self.rest_s * math.exp(-max(elapsed_s, 0.0) / _MEMORY_S))

    def renewed(self, gyr: Floats, rate_hz: float) -> "GyroscopeBias":
        """The bias that these samples show, unless they rest too little to outweigh this one."""
        readings = steady_readings(gyr, rate_hz)
        rest_s = readings.shape[1]
        if not rest_s or rest_s < min(self.rest_s, _ENOUGH_REST_S):
            return self
        return GyroscopeBias(tuple(map(median, readings)), rest_s)
