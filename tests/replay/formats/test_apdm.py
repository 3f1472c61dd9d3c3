import h5py
import numpy as np
import pytest

from replay import InputError, Marker, ReadOptions, open_recording
from tests.support.files import UNIX, samples, wave, write_apdm

T = np.arange(500) / 128
VALUES = wave(T)


@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_apdm_versions(tmp_path, version):
    sensors = {
        "SI-000001": ("Right Lower Leg", UNIX + T, VALUES),
        "SI-000002": ("Cane", UNIX + T, -VALUES),
        "SI-000003": ("Sacrum", UNIX + T[100:], VALUES[100:]),
    }
    notes = [(UNIX + 2, 0, "stop"), (UNIX + 1, 3, "départ")]
    recording = open_recording(write_apdm(tmp_path / "p.h5", sensors, notes, version))
    assert [(s.channels[::3], s.rate_hz, s.start) for s in recording.streams] == [
        (("right_shank_gyr_x", "Cane_gyr_x"), 128, UNIX),
        (("lumbar_gyr_x",), 128, UNIX + T[100]),
    ]
    np.testing.assert_array_equal(samples(recording)[1], np.hstack([VALUES, -VALUES]))
    assert recording.markers == (Marker("départ", UNIX + 1, "lumbar"), Marker("stop", UNIX + 2))


def test_apdm_sensors_with_one_label_keep_their_ids_until_mapped(tmp_path):
    path = write_apdm(tmp_path / "p.h5", dict.fromkeys(["XI-0041", "XI-0042"], ("Ankle", UNIX + T, VALUES)))
    assert open_recording(path).channels[::3] == ("XI-0041_gyr_x", "XI-0042_gyr_x")
    mapped = open_recording(path, ReadOptions(map={"XI-0042": "left_shank"}))
    assert mapped.channels[::3] == ("shank_gyr_x", "left_shank_gyr_x")


def test_an_old_apdm_file_with_padded_lists_and_a_pressed_button(tmp_path):
    path = write_apdm(tmp_path / "p.h5", {"SI-000001": ("", UNIX + T, VALUES)}, [(0, 0, "")], version=3)
    with h5py.File(path, "r+") as file:
        file.attrs["CaseIdList"] = np.array([b"SI-000001", b""])
        file.attrs["MonitorLabelList"] = np.array([b"\x02Cane\x01", b""])
        file["SI-000001/ButtonStatus"] = ((T >= 1) & (T < 1.5)).astype("u1")
    assert open_recording(path).markers == (Marker("button", UNIX + 1, "Cane"),)


def test_the_genuine_apdm_file(data):
    path = data / "apdm" / "skdh_apdm_sample.h5"
    recording = open_recording(path)
    (stream,) = recording.streams
    assert (stream.rate_hz, stream.samples, len(stream.channels), recording.notes) == (128, 36460, 90, ())
    with h5py.File(path) as file:
        lumbar = file["Sensors/XI-010284/Accelerometer"][:, 2]
    np.testing.assert_array_equal(samples(recording)[1][:, stream.channels.index("lumbar_acc_z")], lumbar)


def test_apdm_datasets_of_unequal_length_are_refused(tmp_path):
    path = write_apdm(tmp_path / "p.h5", {"1": ("Wrist", UNIX + T, VALUES[:-1])})
    with pytest.raises(InputError, match=r"Gyroscope has 499 samples but .*Time has 500"):
        open_recording(path)


def test_a_cut_file_is_refused(tmp_path):
    path = write_apdm(tmp_path / "p.h5", {"1": ("Wrist", UNIX + T, VALUES)})
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"p\.h5: the HDF5 file is damaged or cut short"):
        open_recording(path)
