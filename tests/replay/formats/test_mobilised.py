import json
from datetime import datetime

import numpy as np
import pytest

from replay import InputError, ReadOptions, open_recording
from replay.formats import mobilised
from replay.formats.common.contents import Contents
from replay.formats.common.input_file import InputFile
from replay.formats.common.source import FileSource
from tests.support.files import samples
from tests.support.lab_files import G, assert_same_contacts, axes, damaged, opened_or_refused, walk, write_mat

STARTED = "2020-12-10T13:57:44.730+01:00"
START = datetime.fromisoformat(STARTED).timestamp()
each_version = pytest.mark.parametrize("version", ["5", "7.3"])


def sensor(location="lumbar", rows=200, **fields):
    clean = walk("lumbar") if location == "lumbar" else walk("left_foot", "right_foot")
    acc, gyr = (axes(clean["imu"], location, kind)[:rows] for kind in ("acc", "gyr"))
    usual = {"Acc": acc / G, "Gyr": np.degrees(gyr), "Mag": np.empty((0, 0)), "Fs": {"Acc": 100, "Gyr": 100}}
    return {name: value for name, value in (usual | fields).items() if value is not None}


def trial(system="SU", started=STARTED, **sensors):
    return {"StartDateTime": started, "TimeZone": "Europe/Berlin", system: sensors or {"LowerBack": sensor()}}


def opened(folder, recording, version="5", **options):
    path = write_mat(folder / "data.mat", {"TimeMeasure1": {"Recording4": recording}}, version)
    return open_recording(path, ReadOptions(**options))


def contents_of(path, trial=None):
    contents = Contents(ReadOptions(trial=trial))
    mobilised.read(InputFile(FileSource.of(path), ReadOptions()), contents)
    return contents


@each_version
def test_the_feet_give_the_clean_contacts(tmp_path, version):
    clean = walk("left_foot", "right_foot")["imu"]
    stamps = START + np.arange(len(clean.samples)) / 100
    feet = {
        f"{side}Foot": sensor(f"{side.lower()}_foot", None, Timestamp=stamps) for side in ("Left", "Right")
    }
    recording = opened(tmp_path, trial("SU_INDIP", **feet), version)
    assert len(recording.streams) == 1 and not recording.notes
    assert_same_contacts(recording, clean, START)


@each_version
def test_trials_are_listed_in_the_files_order_and_read_one_at_a_time(tmp_path, version):
    tests = {
        "Test5": {"Trial2": trial(LowerBack=sensor(rows=100)), "Trial1": trial(LowerBack=sensor(rows=110))},
        "Test7": {"Trial1": {"StartDateTime": STARTED}},
        "Test11": {"Trial1": trial(LowerBack=sensor(rows=120))},
        "Test1": {"Trial1": trial(LowerBack=sensor(rows=130))},
    }
    path = write_mat(tmp_path / "data.mat", {"TimeMeasure1": tests}, version)
    assert contents_of(path).trials == ["Test5/Trial2", "Test5/Trial1", "Test11/Trial1", "Test1/Trial1"]
    for name, rows in {
        None: 100,
        "test5_trial1": 110,
        "TimeMeasure1.Test11.Trial1": 120,
        "Test1": 130,
    }.items():
        assert [stream.info.samples for stream in contents_of(path, name).streams] == [rows]
    for name in ("Test5", "Test7/Trial1"):
        with pytest.raises(InputError, match="only Test5/Trial2, Test5/Trial1, "):
            contents_of(path, name)


def test_several_time_measures_are_named(tmp_path):
    path = write_mat(tmp_path / "data.mat", {f"TimeMeasure{n}": {"Recording4": trial()} for n in (1, 2)})
    assert contents_of(path).trials == ["TimeMeasure1/Recording4", "TimeMeasure2/Recording4"]


def test_the_reference_systems_sensors_are_left_out_beside_su(tmp_path):
    recording = opened(tmp_path, trial("SU_INDIP", LeftFoot=sensor("left_foot")) | trial())
    assert {name[:6] for name in recording.channels} == {"lumbar"} and "SU_INDIP" in recording.notes[0]


@each_version
@pytest.mark.parametrize(
    ("fields", "started", "noted"),
    [
        ({}, STARTED, False),
        ({"Fs": 100}, "2020-12-10 13:57:44.730", False),
        ({"Timestamp": 1000 * START + 10 * np.arange(200), "Fs": None}, "unknown", False),
        ({"Timestamp": 50 + np.arange(200) / 100}, STARTED, False),
        ({"Timestamp": np.full(200, np.nan)}, STARTED, True),
        ({"Timestamp": np.arange(150.0)}, STARTED, True),
    ],
)
def test_what_times_the_samples(tmp_path, version, fields, started, noted):
    recording = opened(tmp_path, trial(started=started, LowerBack=sensor(**fields)), version)
    np.testing.assert_allclose(samples(recording)[0] - START, np.arange(200) / 100, atol=1e-5)
    assert ["Timestamp" in note for note in recording.notes] == [True] * noted


def test_a_hole_in_the_stamps_is_a_gap(tmp_path):
    stamps = START + np.r_[0:100, 300:400] / 100
    assert len(opened(tmp_path, trial(LowerBack=sensor(Timestamp=stamps))).streams[0].gaps) == 1


def test_without_a_rate_it_has_to_be_given(tmp_path):
    with pytest.raises(InputError, match="--rate"):
        opened(tmp_path, trial(LowerBack=sensor(Fs=None)))
    assert opened(tmp_path, trial(LowerBack=sensor(Fs=None)), rate_hz=128).streams[0].rate_hz == 128


@each_version
def test_a_file_that_is_cut_short_is_refused(tmp_path, version):
    content = write_mat(
        tmp_path / "whole.mat", {"TimeMeasure1": {"Recording4": trial()}}, version
    ).read_bytes()
    lengths = range(0, len(content) - 100, len(content) // 25)
    assert not any(opened_or_refused(tmp_path / "data.mat", content[:length]) for length in lengths)


def test_damage_gives_one_line_at_worst(tmp_path):
    content = write_mat(tmp_path / "whole.mat", {"TimeMeasure1": {"Recording4": trial()}}).read_bytes()
    assert sum(not opened_or_refused(tmp_path / "data.mat", copy) for copy in damaged(content, 1000, 40)) > 20


def test_a_real_file(data):
    case = json.loads((data / "devices/expected.json").read_text())["mobilised/mat"]
    path = data / "devices" / case["files"][0]
    recording = open_recording(path)
    for each in case["sensors"]:
        values = recording.sensor(each["sensor"], each["kind"]).values
        assert (len(values), recording.streams[0].rate_hz) == (each["samples"], each["rate_hz"])
        np.testing.assert_allclose(values[0], each["first"], atol=1e-4)
    assert contents_of(path).trials == ["Test5/Trial1", "Test5/Trial2", "Test11/Trial1"]
