import h5py
import numpy as np
import pytest

from algorithms import Signal
from algorithms.gait import stride_ensemble, to_world

RAMP = Signal(np.arange(101) / 10, 10, t0=5)  # the seconds since its start


def test_strides_of_any_length_are_stretched_alike():
    ensemble = stride_ensemble(RAMP, [5, 6, 8], points=3)
    np.testing.assert_allclose(ensemble.percent, [0, 50, 100])
    np.testing.assert_allclose(ensemble.strides, [[0, 0.5, 1], [1, 2, 3]])
    np.testing.assert_allclose(ensemble.mean, [0.5, 1.25, 2])
    np.testing.assert_allclose(ensemble.sd, np.array([1, 1.5, 2]) / np.sqrt(2))


def test_invalid_and_uncovered_strides_are_left_out():
    channels = Signal(np.column_stack([RAMP.values, -RAMP.values]), 10, t0=5)
    ensemble = stride_ensemble(channels, [4, 6, 7, 14.5], [2, 1, None, 1])
    assert ensemble.strides.shape == (1, 101, 2)
    assert np.isnan(ensemble.sd).all()
    assert np.isnan(stride_ensemble(RAMP, []).mean).all()
    with pytest.raises(ValueError, match="ascending"):
        stride_ensemble(RAMP, [7, 6])


def test_to_world_reads_the_scalar_first_and_normalises():
    quarter_about_z, missing = [2, 0, 0, 2], [0, 0, 0, 0]
    world = to_world([[1, 0, 0]] * 2, [quarter_about_z, missing])
    np.testing.assert_allclose(world, [[0, 1, 0], [np.nan] * 3], atol=1e-12)
    with pytest.raises(ValueError, match="n × 4"):
        to_world([[1, 0, 0]], [[1, 0, 0]])


def test_gravity_points_up_in_a_genuine_recording(data):
    with h5py.File(data / "apdm" / "skdh_apdm_sample.h5") as file:
        name = next(iter(file["Sensors"]))
        world = to_world(file["Sensors"][name]["Accelerometer"], file["Processed"][name]["Orientation"])
    np.testing.assert_allclose(world.mean(axis=0), [0, 0, 9.85], atol=0.15)
