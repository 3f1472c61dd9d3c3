import csv
from dataclasses import replace

import h5py
import numpy as np
import pytest

from replay import Chunk, InputError, Recording, open_recording, simulate
from replay.export import write_recording
from replay.recording import StreamInfo
from replay.simulator import Mark, Stand, Walk
from tests.replay.simulator.samples import Samples

SCRIPT = [Stand(1.234), Mark("start"), Walk(11), Mark('stop, "früh"'), Stand(1)]


def assert_same(read, written):
    assert sorted(read.channels) == sorted(written.channels)
    assert [m.label for m in read.markers] == [m.label for m in written.markers]
    assert [m.t for m in read.markers] == pytest.approx([m.t for m in written.markers], abs=1e-5)
    for at, stream in enumerate(written.streams):
        before = Samples(written, at)
        after = Samples(read, next(i for i, s in enumerate(read.streams) if stream.channels[0] in s.channels))
        np.testing.assert_allclose(after.t, before.t, atol=1e-5)
        for channel in stream.channels:
            np.testing.assert_allclose(after[channel], before[channel], rtol=1e-8)


@pytest.mark.parametrize("rate_hz", [100, 128])
@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.h5"])
def test_what_is_written_reads_back(tmp_path, name, rate_hz):
    recording = simulate(SCRIPT, quat=True, rate_hz=rate_hz).recording
    write_recording(recording, tmp_path / name)
    assert_same(open_recording(tmp_path / name), recording)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("rate_hz", [100, 128])
def test_csv_holds_streams_of_different_rates(tmp_path, rate_hz):
    recording = simulate(SCRIPT, sensors=["lumbar"], emg=True, rate_hz=rate_hz).recording
    write_recording(recording, tmp_path / "a.csv")
    assert_same(open_recording(tmp_path / "a.csv"), recording)


def test_the_layout_is_that_of_a_genuine_apdm_file(tmp_path, data):
    write_recording(simulate(SCRIPT, quat=True, sensors=["lumbar"]).recording, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as ours, h5py.File(data / "apdm" / "skdh_apdm_sample.h5") as genuine:
        assert dict(ours.attrs) == dict(genuine.attrs)
        assert ours["Annotations"].dtype.descr == [f for f in genuine["Annotations"].dtype.descr if f[0]]
        mine, theirs = (next(iter(file["Sensors"].values())) for file in (ours, genuine))
        for name in ("Time", "Accelerometer", "Gyroscope"):
            assert (mine[name].dtype, mine[name].shape[1:]) == (theirs[name].dtype, theirs[name].shape[1:])
            assert mine[name].attrs["Units"] == theirs[name].attrs["Units"]
        assert mine["Configuration"].attrs["Label 0"] == b"Lumbar"


def test_a_repeated_stamp_keeps_both_samples(tmp_path):
    chunk = Chunk("s", ("a",), np.array([[1.0], [2.0], [3.0]]), t=np.array([0, 0.5, 0.5]))
    recording = Recording("p", (StreamInfo("s", ("a",), 2, 0, 0.5, 3),), (), lambda _: iter([chunk]))
    write_recording(recording, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "time_s,a\n0.000000,1\n0.500000,2\n0.500000,3\n"


def test_a_label_is_no_formula(tmp_path):
    write_recording(simulate([Mark("=1+1"), Stand(1)]).recording, tmp_path / "a.csv")
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1][-1] == "'=1+1"


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_recording(simulate(SCRIPT).recording, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "cause"), [("a.h5", "no place for emg_TA_L"), ("a.xlsx", "must end in"), ("b/a.csv", "No such")]
)
def test_a_refusal_leaves_nothing_behind(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_recording(simulate(SCRIPT, emg=True).recording, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_interruption_leaves_nothing_behind(tmp_path):
    recording = simulate(SCRIPT).recording

    def interrupted(chunk_s):
        yield next(recording.items(chunk_s))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_recording(replace(recording, _read=interrupted), tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())
