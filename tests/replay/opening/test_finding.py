"""Folders, zips and workbooks, and what the names of files and columns say."""

import io
import zipfile

import numpy as np
import pytest

from replay import InputError, ReadOptions, open_recording
from replay.opening import bundles
from replay.opening.finding import of_one_device
from tests.support.exports import axes, write
from tests.support.files import GYRO, read, table, wave, write_apdm

T = np.arange(200) / 100
VALUES = wave(T)
UNPLACED = table(["t", *axes("Gyro {} (rad/s)")], T, VALUES)


def places(recording):
    return [name.removesuffix("_gyr_x") for name in recording.channels if name.endswith("_gyr_x")]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "sensor_map", "place"),
    [
        ("p/Back0626WristMotion.csv", {}, "wrist"),
        ("Left Lower Leg 64F61CB3 (UDP)/Inertial.csv", {}, "left_shank"),
        ("p/head_turns_lumbar.csv", {}, "sensor"),
        ("foot study/p01.csv", {}, "sensor"),
        ("left_foot/p01_wrist.csv", {}, "wrist"),
        ("left_foot/p01.csv", {"sensor": "lumbar"}, "lumbar"),
        ("p/MT_0120_000_00B47786.txt", {"00B47786": "head", "00B47787": "wrist"}, "head"),
        ("p/p01_right_wrist.csv", {"wrist": "left_wrist"}, "right_wrist"),
    ],
)
def test_a_place_from_a_name(tmp_path, name, sensor_map, place):
    assert places(open_recording(write(tmp_path, {name: UNPLACED}), ReadOptions(map=sensor_map))) == [place]


def test_a_place_that_is_a_guess_gets_a_note(tmp_path):
    (note,) = open_recording(write(tmp_path, {"left_foot/p01.csv": UNPLACED})).notes
    assert note == "left_foot is from the name 'left_foot'; --map left_foot=LOCATION changes that"


def test_files_of_one_name_are_their_folders_sensors(tmp_path):
    folder = write(
        tmp_path, {f"NGIMU - {serial}/sensors.csv": UNPLACED for serial in ("0029D0B4", "003A1B2C")}
    )
    assert places(open_recording(folder)) == ["NGIMU - 0029D0B4", "NGIMU - 003A1B2C"]
    sensor_map = {"0029D0B4": "left_foot", "003A1B2C": "right_foot"}
    assert places(open_recording(folder, ReadOptions(map=sensor_map))) == ["left_foot", "right_foot"]


def test_files_are_one_devices_if_only_their_kind_differs(tmp_path):
    names = ["a_acc_12.5Hz.csv", "b_acc.csv", "a_gyro_25Hz.csv", "a.csv", "x/a_mag.csv", "b_acc.csv"]
    write(tmp_path, dict.fromkeys(names, ""))
    groups = of_one_device([tmp_path / name for name in names])
    assert [[names.index(path.relative_to(tmp_path).as_posix()) for path in group] for group in groups] == [
        [0, 2],
        [1],
        [3],
        [4],
        [1],
    ]


def test_what_is_no_recording_is_left_out_of_a_folder_with_a_note(tmp_path):
    files = {"wrist.csv": UNPLACED, "gps.csv": table(["t", "latitude"], T, T), "photo.jpg": bytes(range(256))}
    recording = open_recording(write(tmp_path / "anna", files | {".DS_Store": b"\0"}))
    assert (recording.subject, recording.channels) == ("anna", GYRO)
    assert recording.notes[0].endswith("left out: gps.csv, photo.jpg")


def test_a_damaged_file_in_a_folder_is_not_passed_over(tmp_path):
    files = {"wrist.csv": UNPLACED, "head.csv": UNPLACED.replace("\n1.0,", "\n1.0,oops")}
    with pytest.raises(InputError, match=r"head\.csv: line 102: 'oops"):
        open_recording(write(tmp_path, files))


def test_a_zip_may_hold_hdf5_and_another_zip(tmp_path):
    write_apdm(tmp_path / "p.h5", {"1": ("Wrist", T, VALUES)})
    content = zipped({"p.h5": (tmp_path / "p.h5").read_bytes(), "more.zip": zipped({"head.csv": UNPLACED})})
    assert sorted(places(read(tmp_path, content, "p.zip"))) == ["head", "wrist"]


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)}) if depth else zipped({"wrist.csv": UNPLACED})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({}), "it is empty"),
        (zipped({"notes.txt": "A walk."}), r"no recording in it \(notes.txt: there are no rows"),
        (zipped({"wrist.csv": UNPLACED})[:-30], "the zip is damaged or cut short"),
        (zipped({"wrist.csv": UNPLACED}).replace(b"wrist.csv", b"wrist.csw", 1), "the zip is damaged"),
        (zipped({f"{n}.csv": "" for n in range(11)}), "over 10 files"),
        (zipped({"wrist.csv": "0" * (2 << 20)}), "unpacks to over"),
        (nested(3), "too deep"),
    ],
    ids=range(7),
)
def test_a_zip_that_cannot_be_read_names_the_cause(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(bundles, "MOST_MEMBERS", 10)
    monkeypatch.setattr(bundles, "MOST_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, "p.zip")


def test_a_line_without_end_is_refused_before_it_fills_the_memory(tmp_path):
    with pytest.raises(InputError, match="line 202 has over 100000 characters"):
        read(tmp_path, zipped({"wrist.csv": UNPLACED + "1" * 3_000_000}), "p.zip")


def test_a_refusal_names_all_that_is_missing(tmp_path):
    counts = np.rint([0, 0, 4096] + 20 * VALUES).astype(int)
    text = table([*axes("Acc {}"), *axes("Gyro {}")], counts, VALUES)
    flags = "--rate HZ --units acc=FACTOR --units gyr=UNIT --map sensor=LOCATION"
    with pytest.raises(InputError, match=f"^[^\n]*In all, add: {flags}$"):
        read(tmp_path, text)
    units = {"acc": "0.0024", "gyr": "rad/s"}
    assert places(read(tmp_path, text, rate_hz=100, units=units, map={"sensor": "wrist"})) == ["wrist"]


TWICE = table(["t", *axes("Gyro {} (rad/s)") * 2], T, VALUES, -VALUES)
BY_NUMBER = {f"column{number}": f"right_foot_gyr_{axis}" for number, axis in enumerate("xyz", 5)}


@pytest.mark.parametrize("second", [{"sensor_2": "right_foot"}, {"left_foot_2": "right_foot"}, BY_NUMBER])
def test_the_map_tells_apart_columns_of_one_name(tmp_path, second):
    recording = read(tmp_path, TWICE, map={"sensor": "left_foot"} | second)
    np.testing.assert_array_equal(recording.sensor("left_foot", "gyr").values, VALUES)
    np.testing.assert_array_equal(recording.sensor("right_foot", "gyr").values, -VALUES)


def test_columns_of_one_name_are_not_guessed_at(tmp_path):
    assert places(read(tmp_path, TWICE)) == ["sensor", "sensor_2"]
    with pytest.raises(InputError, match=r"In all, add: --map wrist_2=LOCATION$"):
        read(tmp_path, TWICE, "wrist.csv")


def test_of_an_ankle_and_a_shank_the_shank_is_the_shank(tmp_path):
    text = table(
        ["t", *axes("leftAnkle Gyro {} (rad/s)"), *axes("leftShank Gyro {} (rad/s)")], T, VALUES, -VALUES
    )
    recording = read(tmp_path, text)
    assert places(recording) == ["leftAnkle", "left_shank"]
    assert places(read(tmp_path, text, map={"leftAnkle": "left_shank"})) == ["left_shank", "leftShank"]


def test_a_sensor_without_place_or_unit_does_not_hold_up_the_others(tmp_path):
    recording = read(tmp_path, table(["t", *GYRO, *axes("Cup Gyro {}")], T, VALUES, VALUES))
    assert places(recording) == ["wrist"]
    assert "Cup_gyr is left aside" in recording.notes[0]
