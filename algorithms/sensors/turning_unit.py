"""Whether a gyroscope's values are in rad/s or in deg/s, as the accelerometer beside it shows.

When a sensor tilts, gravity turns in its axes by the angle that the gyroscope measures. The body's own
accelerations blur that by a factor of two or three, but the two units lie a factor of 57 apart.
"""

import numpy as np

from algorithms.dsp.signal import Floats
from algorithms.sensors.quality import MIN_RATE_HZ

_BLOCK_S = 0.5
_LEAST_TILT_RAD = 0.02  # from one block to the next; noise stays well below
_LEAST_BLOCKS = 3
_FASTEST_RAD_S = 20.0
# Of the gyroscope's angle, read as radians, to gravity's. Between the two, nothing is decided.
_RATIOS = {"rad/s": (0.1, 2.5), "deg/s": (12.0, 400.0)}


def turning_unit(gyr: Floats, acc: Floats, rate_hz: float) -> str | None:
    """The unit, "rad/s" or "deg/s", or None if the sensor moves too little to tell.

    Both arrays have the shape (n, 3) and the same times. The acceleration has gravity, in any unit.
    """
    block = round(_BLOCK_S * rate_hz)
    if rate_hz < MIN_RATE_HZ or len(gyr) < (_LEAST_BLOCKS + 1) * block:
        return None
    count = len(gyr) // block
    turn, up = (values[: count * block].reshape(count, block, 3).mean(axis=1) for values in (gyr, acc))
    with np.errstate(invalid="ignore", divide="ignore"):
        up = up / np.linalg.norm(up, axis=1, keepdims=True)
    tilt = np.linalg.norm(np.diff(up, axis=0), axis=1)
    # Turning about the vertical leaves gravity where it is.
    angle = np.linalg.norm(np.cross(turn[1:] + turn[:-1], up[1:] + up[:-1]), axis=1) * _BLOCK_S / 4
    tilted = (tilt > _LEAST_TILT_RAD) & np.isfinite(angle)
    if np.count_nonzero(tilted) < _LEAST_BLOCKS:
        return None
    ratio = float(np.median(angle[tilted] / tilt[tilted]))
    unit = next((unit for unit, (low, high) in _RATIOS.items() if low < ratio < high), None)
    # A foot swings back within a block, so its angles cancel; but then its values are large.
    return None if unit == "rad/s" and np.nanpercentile(abs(gyr), 99.9) > _FASTEST_RAD_S else unit
