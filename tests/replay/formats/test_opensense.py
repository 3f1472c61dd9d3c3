import numpy as np
import pytest

from replay import InputError, ReadOptions, open_recording
from replay.formats import opensense
from replay.formats.common.input_file import InputFile
from replay.formats.common.source import FileSource
from tests.support.files import read


def storage(data_type, cell, end="\n"):
    rows = [f"{t:g}\t{cell}" for t in np.arange(20) / 100]
    header = ["DataRate=100.000000", f"DataType={data_type}", "version=3", "endheader", "time\tpelvis_imu"]
    return end.join(header + rows)


@pytest.mark.parametrize(("name", "end"), [("a.sto", "\n"), ("a.mot", "\r\n"), ("a.txt", "\n")])
def test_orientations_are_refused_with_what_to_export(tmp_path, name, end):
    with pytest.raises(InputError, match=r"orientations only.*accelerometer and gyroscope"):
        read(tmp_path, storage("Quaternion", "1,0,0,0", end), name)


def test_vectors_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"vectors.*gravity"):
        read(tmp_path, storage("Vec3", "0,0,9.8"), "a_linearAccelerations.sto")


def test_plain_numbers_are_left_to_the_table_reader(tmp_path):
    (path := tmp_path / "a.sto").write_text(storage("double", "1"))
    assert not opensense.recognises(InputFile(FileSource.of(path), ReadOptions()))


def test_a_real_file(data):
    with pytest.raises(InputError, match="orientations only"):
        open_recording(next((data / "devices/opensense/sto").iterdir()))
