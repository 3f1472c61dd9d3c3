"""Rotations as unit quaternions: a row (w, x, y, z) per sample, beside vectors with a row (x, y, z)."""

import numpy as np
from scipy.linalg.blas import ztbsv

from algorithms.dsp.series import dot, norm
from algorithms.dsp.signal import Floats

_PIECE = 2000  # rotations that are chained at once; their system takes 128 bytes for each


def from_angles(yaw: Floats, pitch: Floats, roll: Floats | float = 0.0) -> Floats:
    """The rotation about z (to the left), then the new y (bowing forward), then the new x, in radians."""
    cy, cp, cr = np.cos(yaw / 2), np.cos(pitch / 2), np.cos(roll / 2)
    sy, sp, sr = np.sin(yaw / 2), np.sin(pitch / 2), np.sin(roll / 2)
    w, x, y, z = cy * cp, -sy * sp, cy * sp, sy * cp
    return np.array([w * cr - x * sr, x * cr + w * sr, y * cr + z * sr, z * cr - y * sr]).T


def inverse(q: Floats) -> Floats:
    """The opposite rotation."""
    return np.multiply(q, (1.0, -1.0, -1.0, -1.0), order="F")


def multiply(p: Floats, q: Floats) -> Floats:
    """The product pq: `p`, then `q` about the axes that `p` leaves. Either may be a single quaternion."""
    (a, b, c, d), (w, x, y, z) = p.T, q.T
    i, j, k = a * x + b * w + c * z - d * y, a * y - b * z + c * w + d * x, a * z + b * y - c * x + d * w
    return np.array([a * w - b * x - c * y - d * z, i, j, k]).T


def relative(p: Floats, q: Floats) -> Floats:
    """The rotation from `p` to `q` on the axes of `p`: p⁻¹q."""
    return multiply(inverse(p), q)


def running_product(rotation_vectors: Floats) -> Floats:
    """The orientation after each of a series of rotations, given as the axis times the angle in radians.

    Written as a + bj with complex a and b, each orientation is linear in the one before it:
    (a, b) becomes (a c − b d*, a d + b c*) by the rotation c + dj. That is a banded triangular system.
    """
    count = len(rotation_vectors)
    orientations, latest = np.empty((4, count)), np.array([1.0, 0.0], dtype=complex)
    band = np.zeros((min(count, _PIECE) + 1, 2, 4), dtype=complex)
    for first in range(0, count, _PIECE):
        vectors = rotation_vectors[first : first + _PIECE]
        size, angle = len(vectors), np.maximum(norm(vectors), 1e-100)
        c, d = np.empty((2, size), dtype=complex)  # negated, as they stand on the unknowns' side
        c.real = -np.cos(angle / 2)
        c.imag, d.real, d.imag = vectors.T * (np.sin(angle / -2) / angle)
        of_a, of_b = band[:size, 0], band[:size, 1]
        of_a[:, 2], of_a[:, 3], of_b[:, 1], of_b[:, 2] = c, d, -d.conj(), c.conj()
        chain = np.zeros(2 * size + 2, dtype=complex)
        chain[:2] = latest
        chain = ztbsv(3, band[: size + 1].reshape(-1, 4).T, chain, lower=1, diag=1, overwrite_x=1)
        orientations[:, first : first + size], latest = chain[2:].view(float).reshape(-1, 4).T, chain[-2:]
    return orientations.T


def matrices(q: Floats) -> Floats:
    """The rotations as 3 × 3 × n: `[:, k]` is the rotated axis k, expressed on the fixed ones."""
    w, x, y, z = q.T * 2**0.5
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * x, y * y, z * z, x * y, x * z, y * z, w * x, w * y, w * z
    return np.array(
        [[1 - yy - zz, xy - wz, xz + wy], [xy + wz, 1 - xx - zz, yz - wx], [xz - wy, yz + wx, 1 - xx - yy]]
    )


def rotate(q: Floats, vector: Floats) -> Floats:
    """A vector on the rotated axes, expressed on the fixed ones. Either may be a single row."""
    (w, a, b, c), (x, y, z) = q.T, vector.T
    u, v, s = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return np.array([x + w * u + b * s - c * v, y + w * v + c * u - a * s, z + w * s + a * v - b * u]).T


def angle_between(p: Floats, q: Floats) -> Floats:
    """The smallest rotation from each row of `p` to a single `q`, or to the same row of `q`, in radians."""
    w = p @ q if q.ndim == 1 else dot(p, q)  # of p⁻¹q
    return 2 * np.arccos(np.minimum(np.abs(w), 1.0))
