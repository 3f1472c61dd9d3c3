"""Rotations as unit quaternions: a row (w, x, y, z) per sample, beside vectors with a row (x, y, z).

`relative` and `running_product` equal their spelling with `multiply` except in the last bits. They keep their
own order of operations, so that analysing a stored recording again gives the very same numbers.
"""

import numpy as np

from algorithms.dsp.signal import Floats


def from_angles(yaw: Floats, pitch: Floats, roll: Floats | float = 0.0) -> Floats:
    """The rotation about z (to the left), then the new y (bowing forward), then the new x, in radians."""
    cy, cp, cr = np.cos(yaw / 2), np.cos(pitch / 2), np.cos(roll / 2)
    sy, sp, sr = np.sin(yaw / 2), np.sin(pitch / 2), np.sin(roll / 2)
    w, x, y, z = cy * cp, -sy * sp, cy * sp, sy * cp
    return np.array([w * cr - x * sr, x * cr + w * sr, y * cr + z * sr, z * cr - y * sr]).T


def inverse(q: Floats) -> Floats:
    """The opposite rotation."""
    return q * (1, -1, -1, -1)


def multiply(p: Floats, q: Floats) -> Floats:
    """The product pq: `p`, then `q` about the axes that `p` leaves. Either may be a single quaternion."""
    (a, b, c, d), (w, x, y, z) = p.T, q.T
    i, j, k = a * x + b * w + c * z - d * y, a * y - b * z + c * w + d * x, a * z + b * y - c * x + d * w
    return np.array([a * w - b * x - c * y - d * z, i, j, k]).T


def relative(p: Floats, q: Floats) -> Floats:
    """The rotation from `p` to `q` on the axes of `p`: p⁻¹q."""
    w1, v1, w2, v2 = p[:, :1], -p[:, 1:], q[:, :1], q[:, 1:]
    return np.hstack([w1 * w2 - (v1 * v2).sum(axis=1, keepdims=True), w1 * v2 + w2 * v1 + np.cross(v1, v2)])


def running_product(rotation_vectors: Floats) -> Floats:
    """The orientation after each of a series of rotations, given as the axis times the angle in radians.

    Doubling the reach of every partial product takes log n array steps in place of n scalar ones.
    """
    half = np.linalg.norm(rotation_vectors, axis=1) / 2
    x, y, z = rotation_vectors.T * np.sinc(half / np.pi) / 2
    a, b = np.cos(half) + 1j * x, y + 1j * z  # the quaternion a + bj
    reach = 1
    while reach < len(a):
        a1, b1, a2, b2 = a[:-reach], b[:-reach], a[reach:], b[reach:]
        a[reach:], b[reach:] = a1 * a2 - b1 * b2.conj(), a1 * b2 + b1 * a2.conj()
        reach *= 2
    return np.column_stack([a.real, a.imag, b.real, b.imag])


def rotate(q: Floats, vector: Floats) -> Floats:
    """A vector on the rotated axes, expressed on the fixed ones. Either may be a single row."""
    (w, a, b, c), (x, y, z) = q.T, vector.T
    u, v, s = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return np.array([x + w * u + b * s - c * v, y + w * v + c * u - a * s, z + w * s + a * v - b * u]).T


def angle_between(p: Floats, q: Floats) -> Floats:
    """The smallest rotation from each row of `p` to a single `q`, or to the same row of `q`, in radians."""
    w = p @ q if q.ndim == 1 else (p * q).sum(axis=1)  # of p⁻¹q
    return 2 * np.arccos(np.minimum(np.abs(w), 1.0))
