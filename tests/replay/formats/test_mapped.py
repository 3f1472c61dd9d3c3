import h5py
import numpy as np
import pytest
import scipy.io

from replay import InputError, ReadOptions, open_recording
from tests.support.files import GYRO, samples, wave

T = np.arange(500) / 128
VALUES = wave(T)


@pytest.mark.parametrize("name", ["p.h5", "p.mat"])
def test_any_layout_through_a_mapping(tmp_path, name):
    path, arrays = tmp_path / name, {"w": np.degrees(VALUES).T, "clock": T * 1000}
    if name == "p.mat":
        scipy.io.savemat(path, {"imu": arrays})
    else:
        with h5py.File(path, "w") as file:
            file.create_group("imu").update(arrays)
    with pytest.raises(InputError, match=r'imu/w \(3×500\).*files\.datasets = \{"imu/w"'):
        open_recording(path)
    with pytest.raises(InputError, match="'imu/x', which is not in the file"):
        open_recording(path, ReadOptions(datasets={"imu/x": "wrist_gyr"}))
    datasets = {"imu/w": "wrist_gyr (deg/s)"}
    for options in (
        ReadOptions(datasets=datasets | {"imu/clock": "time (ms)"}),
        ReadOptions(128, datasets=datasets),
    ):
        recording = open_recording(path, options)
        assert (recording.channels, recording.streams[0].rate_hz) == (GYRO, 128)
        np.testing.assert_allclose(samples(recording)[1], VALUES)
