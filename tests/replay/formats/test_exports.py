"""Makers' text exports: each gives the clean file's samples and events, however it was saved again."""

import csv
import functools
import io
import json
import re
import zipfile

import numpy as np
import pytest

from replay import InputError, ReadOptions, open_recording
from replay.opening.finding import of_one_device
from streamer import analyze, load_settings
from tests.support.exports import EXPORTS, HZ, emg, motion, opened, write
from tests.support.files import UNIX

WITHOUT_GYROSCOPE = ("actigraph_table", "geneactiv_table")
DATED = ("shimmer_consensys", "apdm_format_7", "metamotion", "phyphox", "sensor_logger", "core_motion")
each_export = pytest.mark.parametrize("name", [name for name in EXPORTS if name != "clean"])


def assert_the_motion(recording, name, whole=True):
    _, acc, gyr, _ = motion()
    for kind, truth in [("acc", acc), ("gyr", gyr)][: 2 - (name in WITHOUT_GYROSCOPE)]:
        if whole or f"lumbar_{kind}_x" in recording.channels:
            signal = recording.sensor("lumbar", kind)
            assert signal.rate_hz == pytest.approx(HZ, rel=1e-4)
            truth = truth if whole else truth[: len(signal.values)]
            known = whole | ~np.isnan(signal.values)
            np.testing.assert_allclose(signal.values[known], truth[known], atol=1e-4)


def contacts(recording):
    events = analyze(recording, load_settings(overrides=["analysis=gait"]))
    return [e.start - recording.start for e in events if (e.type, e.status) == ("foot_contact", "final")]


@functools.cache
def clean_contacts(folder, gyroscope):
    text = EXPORTS["clean"]()[0]["clean.csv"]
    text = text if gyroscope else re.sub(r"(?m)(,[^,\n]*){3}$", "", text)
    return contacts(opened(folder / f"clean-{gyroscope}", {"clean.csv": text}, {}))


@each_export
def test_an_export_gives_the_clean_files_samples_and_steps(tmp_path, tmp_path_factory, name):
    recording = opened(tmp_path, *EXPORTS[name]())
    assert_the_motion(recording, name)
    clean = clean_contacts(tmp_path_factory.getbasetemp(), name not in WITHOUT_GYROSCOPE)
    assert len(clean) > 12
    assert contacts(recording) == pytest.approx(clean, abs=1e-3)
    if name.startswith(DATED + WITHOUT_GYROSCOPE):
        assert recording.start == pytest.approx(UNIX, abs=1e-3)
    assert not re.search("Surname|1941", repr(recording))


@pytest.mark.parametrize(("name", "volts"), [("delsys_discover", 1e-3), ("delsys_emgworks", 1)])
def test_an_emg_beside_an_imu_keeps_its_own_rate(tmp_path, name, volts):
    signal = opened(tmp_path, *EXPORTS[name]()).signal("emg_Soleus_L")
    assert signal.rate_hz == 4 * HZ
    np.testing.assert_allclose(signal.values, volts * emg(motion()[0])[1], atol=1e-6 * volts)


def test_noraxons_emg_is_known_by_its_unit(tmp_path):
    signal = opened(tmp_path, *EXPORTS["noraxon"]()).signal("emg_SOLEUS_L")
    np.testing.assert_allclose(signal.values[:, 0], 1e-6 * np.sin(motion()[0]), atol=1e-11)


def by_a_spreadsheet(text, delimiter, decimal):
    """Every row as wide as the widest, quotes only where needed, and no `sep=` line."""
    lines = [line for line in text.splitlines() if "sep=" not in line]
    was = max("\t;,", key=lambda mark: "".join(lines[-12:]).count(mark) * (1 + 9 * (mark != ",")))
    rows = list(csv.reader(lines, delimiter=was, skipinitialspace=True))
    out = io.StringIO()
    for row in rows:
        cells = [re.sub(r"^(-?\d+)[.,](\d+(e-\d+)?)$", rf"\1{decimal}\2", cell) for cell in row]
        csv.writer(out, delimiter=delimiter).writerow(cells + [""] * (max(map(len, rows)) - len(row)))
    return out.getvalue()


SAVED = {
    "excel": lambda text: by_a_spreadsheet(text, ",", ".").encode("utf-8-sig"),
    "german excel": lambda text: by_a_spreadsheet(text, ";", ",").encode("cp1252"),
    "unicode text": lambda text: by_a_spreadsheet(text, "\t", ".").encode("utf-16"),
}


@each_export
@pytest.mark.parametrize("way", SAVED)
def test_an_export_saved_again_gives_the_same_samples(tmp_path, name, way):
    files, options = EXPORTS[name]()
    saved = {
        path: text if path.endswith("json") or not text else SAVED[way](text) for path, text in files.items()
    }
    assert_the_motion(opened(tmp_path, saved, options), name)


@each_export
def test_a_cut_export_gives_what_is_whole_or_one_line(tmp_path, name):
    files, options = EXPORTS[name]()
    read = []
    for size in (0, 30, 55, 5002, 7003):
        try:
            cut = {path: text.encode()[:size] for path, text in files.items() if len(text) > 1000}
            recording = opened(tmp_path, files | cut, options)
        except InputError as error:
            assert "\n" not in str(error)
            continue
        assert_the_motion(recording, name, whole=False)
        read.append(size)
    assert 7003 in read


@pytest.mark.parametrize("name", ["phyphox", "sensor_logger_ios", "x_imu3", "motion_bids", "xsens_mtw"])
def test_a_zip_is_read_as_its_folder_is(tmp_path, name):
    files, options = EXPORTS[name]()
    with zipfile.ZipFile(tmp_path / "p07.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path, text in files.items():
            archive.writestr(f"export/{path}", text)
            archive.writestr(f"__MACOSX/export/._{path}", b"\0\5\x16\7")
    recording = open_recording(tmp_path / "p07.zip", ReadOptions(**options))
    assert recording.subject == "p07"
    assert_the_motion(recording, name)
    assert [path.name for path in tmp_path.iterdir()] == ["p07.zip"]


def test_the_files_of_one_device_may_be_given_one_by_one(tmp_path):
    files, options = EXPORTS["sensor_logger_ios"]()
    folder = write(tmp_path / "anna", files)
    paths = [folder / f"{name}.csv" for name in ("Gyroscope", "Gravity", "Accelerometer")]
    recording = open_recording(paths, ReadOptions(**options))
    assert recording.subject == "anna"
    assert_the_motion(recording, "sensor_logger_ios")


def test_all_files_of_a_phones_folder_are_that_folder(tmp_path):
    files, options = EXPORTS["sensor_logger_ios"]()
    (paths,) = of_one_device(sorted(write(tmp_path / "anna", files).iterdir()))
    recording = open_recording(paths, ReadOptions(**options))
    assert recording.subject == "anna"
    assert_the_motion(recording, "sensor_logger_ios")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("actigraph_table", "Filter Normal", "Filter LowFrequencyExtension"),
        ("actigraph_table", "Accelerometer ", ""),
        ("apdm_format_7", ",5718,", ",XI-005718,"),
        ("phyphox", r'"([XYZ]) \(rad', r'"Rotation \1 (rad'),
    ],
)
def test_another_versions_wording(tmp_path, name, old, new):
    files, options = EXPORTS[name]()
    reworded = {path: re.sub(old, new, text) for path, text in files.items()}
    assert reworded != files
    assert_the_motion(opened(tmp_path, reworded, options), name)


def test_nexus_channels_are_muscles_by_their_names_and_never_a_force_plates(tmp_path):
    titles = "Devices\n1000\n,,Myon - Voltage,,Sync - Voltage,Plate - Moment\nFrame,Sub Frame,RTA,LTA,1,Mx\n"
    text = titles + ",,V,V,V,N.mm\n" + "".join(f"1,{row},0.001,0.002,5,7\n" for row in range(10))
    assert opened(tmp_path, {"p.csv": text}, {}).channels[2:] == (
        "emg_TA_R",
        "emg_TA_L",
        "1",
        "Plate - Moment: Mx",
    )


def test_a_watch_in_a_phones_folder_is_not_the_phone(tmp_path):
    files, options = EXPORTS["sensor_logger_ios"]()
    watch = EXPORTS["core_motion"]()[0]["Motion.csv"]
    recording = opened(tmp_path, files | {"WristMotion.csv": watch, "Headphone.csv": watch}, options)
    places = {name.removesuffix("_acc_x") for name in recording.channels if name.endswith("_acc_x")}
    assert places == {"lumbar", "wrist", "Headphone"}


def test_sensor_loggers_annotations_are_markers(tmp_path):
    files, options = EXPORTS["sensor_logger_android"]()
    text = f"time,seconds_elapsed,text\n{UNIX + 2}000000000,2,turn\n{UNIX + 5}000000000,5,turn\n"
    markers = opened(tmp_path, files | {"Annotation.csv": text}, options).markers
    assert [(marker.label, round(marker.t - UNIX, 3)) for marker in markers] == [("turn", 2), ("turn", 5)]


def test_a_pause_of_phyphox_is_a_gap(tmp_path):
    files, options = EXPORTS["phyphox"]()
    times = files["meta/time.csv"] + f'"PAUSE",5.99,{UNIX + 5.99}\n"START",5.99,{UNIX + 65.99}\n'
    for stream in opened(tmp_path, files | {"meta/time.csv": times}, options).streams:
        assert np.array(stream.gaps) - UNIX == pytest.approx(np.array([[5.98, 66]]), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("actigraph_table", "00:00:00", "00:01:00", "activity counts per epoch"),
        ("geneactiv_table", ",25.5", ",25.5,1.2,0.1", "means per epoch"),
        ("vicon_nexus", "Devices", "Joints", "no Devices section"),
        ("motion_bids", "GYRO_z\tz\tGYRO\tpelvis\trad/s\n", "", "9 columns, but its channels.tsv lists 8"),
    ],
)
def test_an_export_without_samples_is_refused_with_the_cause(tmp_path, name, old, new, cause):
    files, options = EXPORTS[name]()
    with pytest.raises(InputError, match=cause):
        opened(tmp_path, {path: text.replace(old, new) for path, text in files.items()}, options)


def test_real_exports_begin_with_their_true_values(data):
    compared = 0
    for key, case in json.loads((data / "devices" / "expected.json").read_text()).items():
        wanted = [s for s in case["sensors"] if "first" in s and s.get("gravity", True)]
        if not wanted:
            continue
        flags = dict(zip(case["flags"][::2], case["flags"][1::2], strict=True))
        pairs = {
            flag: dict(pair.split("=") for pair in text.split(","))
            for flag, text in flags.items()
            if "=" in text
        }
        rate_hz = float(flags["--rate"]) if "--rate" in flags else None
        options = ReadOptions(rate_hz, pairs.get("--units", {}), pairs.get("--map", {}))
        recording = open_recording([data / "devices" / name for name in case["files"]], options)
        for sensor in wanted[:2]:
            ending = f"_{sensor['kind']}_x"
            places = [name.removesuffix(ending) for name in recording.channels if name.endswith(ending)]
            signal = recording.sensor(
                sensor["sensor"] if sensor["sensor"] in places else places[0], sensor["kind"]
            )
            assert signal.values[0] == pytest.approx(sensor["first"], abs=2e-3), key
            assert len(signal.values) / signal.rate_hz == pytest.approx(sensor["duration_s"], abs=0.25), key
            compared += 1
    assert compared > 40
