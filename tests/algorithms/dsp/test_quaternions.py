from itertools import accumulate
from operator import mul

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from algorithms.dsp import quaternions

A, B, VECTORS = np.random.default_rng(0).normal(size=(3, 37, 3))
P, Q = Rotation.from_rotvec(A), Rotation.from_rotvec(B)


def wxyz(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


def assert_same(rows, rotation):
    """q and −q are one rotation."""
    expected = wxyz(rotation)
    sign = np.sign((rows * expected).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(sign * rows, expected, atol=1e-12)


def test_angles_are_yaw_pitch_and_roll():
    assert_same(quaternions.from_angles(*A.T), Rotation.from_euler("ZYX", A))


def test_products_and_inverses_agree_with_scipy():
    assert_same(quaternions.multiply(wxyz(P), wxyz(Q)), P * Q)
    assert_same(quaternions.multiply(wxyz(P), wxyz(Q[0])), P * Q[0])
    assert_same(quaternions.inverse(wxyz(P)), P.inv())
    assert_same(quaternions.relative(wxyz(P), wxyz(Q)), P.inv() * Q)


def test_the_running_product_takes_each_rotation_about_the_axes_before_it():
    expected = Rotation.concatenate(list(accumulate((P[i] for i in range(len(P))), mul)))
    assert_same(quaternions.running_product(A), expected)


@pytest.mark.parametrize("vector", [VECTORS, VECTORS[0]])
def test_rotating_agrees_with_scipy(vector):
    np.testing.assert_allclose(quaternions.rotate(wxyz(P), vector), P.apply(vector), atol=1e-12)


@pytest.mark.parametrize("other", [Q, Q[0]])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_angle_between_rotations_is_the_shorter_one(other, sign):
    angles = quaternions.angle_between(wxyz(P), sign * wxyz(other))
    np.testing.assert_allclose(angles, (P.inv() * other).magnitude())


def test_a_long_running_product_goes_on_from_piece_to_piece():
    steps = np.tile(A[0] / 100, (5000, 1))
    steps[::7] = 0.0
    assert_same(quaternions.running_product(steps), Rotation.from_rotvec(steps.cumsum(axis=0)))


def test_matrices_agree_with_scipy():
    np.testing.assert_allclose(quaternions.matrices(wxyz(P)).transpose(2, 0, 1), P.as_matrix(), atol=1e-12)
