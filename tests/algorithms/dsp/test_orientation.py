import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from algorithms import Signal
from algorithms.dsp.orientation import (
    degrees_between,
    gyroscope_bias,
    integrate_gyroscope,
    resample_orientation,
    track_vertical,
    unit,
)


def test_the_bias_is_read_only_while_the_sensor_is_steady():
    gyr = np.tile([0.1, -0.2, 0.05], (500, 1))
    gyr[:300] += np.sin(np.arange(300) / 10)[:, None]
    assert gyroscope_bias(gyr, 100.0) == pytest.approx([0.1, -0.2, 0.05])
    assert not gyroscope_bias(gyr[:300], 100.0).any()
    assert not gyroscope_bias(np.ones((500, 3)), 100.0).any()


def test_half_a_turn_a_second_gives_half_a_turn():
    orientation = integrate_gyroscope(np.tile([0, 0, np.pi], (101, 1)), 100.0)
    np.testing.assert_allclose(orientation[[0, -1]], [[1, 0, 0, 0], [0, 0, 0, 1]], atol=1e-12)


@pytest.mark.parametrize("rate_hz", [25.0, 50.0, 200.0])
def test_the_vertical_follows_a_tumbling_sensor_that_is_shaken(rate_hz):
    t, rate = np.arange(30 * rate_hz) / rate_hz, np.array([0.5, -1.0, 0.3])
    to_sensor = (Rotation.from_rotvec([1.0, -2.0, 0.5]) * Rotation.from_rotvec(np.outer(t, rate))).inv()
    acc = to_sensor.apply(np.outer(3 * np.cos(4 * np.pi * t), [1, 0, 0]) + np.array([0, 0, 9.81]))
    up = track_vertical(acc, np.tile(rate, (len(t), 1)), rate_hz)
    assert degrees_between(up, to_sensor.apply([0, 0, 1])).max() < 0.5


def test_a_flip_of_sign_is_no_rotation():
    flipping = Signal(np.outer([1, -1, 1, -1], [0.6, 0, 0.8, 0]), 10.0)
    np.testing.assert_allclose(resample_orientation(flipping, 20.0, 0.0, 7), [[0.6, 0, 0.8, 0]] * 7)


def test_zero_has_no_direction():
    assert unit(np.array([[3.0, 0, 4], [0, 0, 0]])).tolist() == [[0.6, 0, 0.8], [0, 0, 0]]
