import subprocess
import sys

import numpy as np
import pytest

from replay import Chunk, InputError, ReadOptions, open_recording
from tests.support.files import GYRO, samples, table, wave

T = np.arange(500) / 100


def write(folder, name, *columns):
    (folder / name).write_text(table(*columns))
    return folder / name


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"nope\.csv: No such file"):
        open_recording(tmp_path / "nope.csv")
    with pytest.raises(InputError, match=tmp_path.name):
        open_recording(tmp_path)


def test_several_files_are_one_subject_in_time_order(tmp_path):
    fast = 1 + np.arange(3000) / 1000
    events = np.where(T == 2.5, "start", "")
    imu = write(tmp_path, "p07_a.imu.csv", ["t", *GYRO, "event"], T, wave(T), events)
    emg = write(tmp_path, "p07_a.emg.csv", ["t", "emg_biceps"], fast, wave(fast, 1))
    recording = open_recording([imu, emg])
    items = list(recording.items(0.5))
    times = [item.t0 if isinstance(item, Chunk) else item.t for item in items]
    assert (recording.subject, recording.channels) == ("p07_a", (*GYRO, "emg_biceps"))
    assert times == sorted(times) and len(items) == 10 + 6 + 1
    assert [item.label for item in items if not isinstance(item, Chunk)] == ["start"]


def test_a_file_per_sensor_is_placed_by_its_name_or_the_map(tmp_path):
    header = ["t", "Gyro X (rad/s)", "Gyro Y", "Gyro Z", "temp"]
    paths = [write(tmp_path, name, header, T, wave(T, 4)) for name in ("p1 Left Ankle.csv", "00B4.csv")]
    recording = open_recording(paths, ReadOptions(map={"00B4": "lumbar"}), "p1")
    assert recording.channels[::4] == ("left_shank_gyr_x", "lumbar_gyr_x")
    assert len(set(recording.channels)) == 8


def test_successive_files_are_one_stream_and_simultaneous_twins_are_refused(tmp_path):
    first, second = (write(tmp_path, f"{n}.csv", ["t", *GYRO], T + 5 * n, wave(T + 5 * n)) for n in (0, 1))
    t, values = samples(open_recording([second, first]))
    assert len(t) == 1000
    np.testing.assert_allclose(values, wave(t), atol=1e-9)
    with pytest.raises(InputError, match="wrist_gyr_x is there twice"):
        open_recording([first, write(tmp_path, "twin.csv", ["t", *GYRO], T, wave(T + 1))])


def test_the_package_loads_no_file_library_until_needed():
    code = "import sys, replay; replay.open_recording; print({'h5py', 'scipy', 'pyxdf'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
