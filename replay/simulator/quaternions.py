"""Rotations as arrays whose first axis is w, x, y, z; vectors likewise have x, y, z first.

Whole rows of samples go through each formula at once, and the simulator need not import SciPy.
"""

import numpy as np

from algorithms.dsp.signal import Floats


def from_angles(yaw: Floats, pitch: Floats, roll: Floats | float = 0.0) -> Floats:
    """Turn about z (to the left), then about the new y (bowing forward), then about the new x."""
    cy, cp, cr = np.cos(yaw / 2), np.cos(pitch / 2), np.cos(roll / 2)
    sy, sp, sr = np.sin(yaw / 2), np.sin(pitch / 2), np.sin(roll / 2)
    w, x, y, z = cy * cp, -sy * sp, cy * sp, sy * cp
    return np.array([w * cr - x * sr, x * cr + w * sr, y * cr + z * sr, z * cr - y * sr])


def inverse(q: Floats) -> Floats:
    """The opposite rotation."""
    return np.concatenate([q[:1], -q[1:]])


def multiply(p: Floats, q: Floats) -> Floats:
    """`p`, then `q` about the axes that `p` leaves."""
    a, b, c, d = p
    w, x, y, z = q
    return np.array(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ]
    )


def rotate(q: Floats, vector: Floats | tuple[float, float, float]) -> Floats:
    """A vector on the rotated axes, expressed on the fixed ones."""
    w, a, b, c = q
    x, y, z = vector
    u, v, s = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return np.array([x + w * u + b * s - c * v, y + w * v + c * u - a * s, z + w * s + a * v - b * u])


def angle_between(p: Floats, q: Floats) -> Floats:
    """The smallest rotation from one to the other, in radians."""
    return 2 * np.arccos(np.minimum(np.abs((p * q).sum(axis=0)), 1))
