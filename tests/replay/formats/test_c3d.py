import json

import numpy as np
import pytest

from replay import InputError, Marker, open_recording
from tests.support.files import read, samples, wave
from tests.support.items import of, run
from tests.support.lab_files import assert_same_contacts, axes, c3d, damaged, opened_or_refused, walk
from tests.support.workbooks import zipped

EMG = ["EMG TA left", "EMG SOL left"], ["V", "V"]
VALUES = wave(np.arange(1000) / 100, 2)


def opened(folder, *arguments, options=None, **quirks):
    return read(folder, c3d(*arguments, **quirks), "p01.c3d", **options or {})


def channels_of(folder, listed, options=None, **parameters):
    """The channels that are read of (label, unit, description), in a file at 1000 Hz."""
    labels, units, descriptions = map(list, zip(*listed, strict=True))
    values = wave(np.arange(200) / 100, len(labels)) / 20 + 0.58
    parameters = {name.replace("__", ":"): value for name, value in parameters.items()}
    parameters["ANALOG:DESCRIPTIONS"] = descriptions
    return opened(
        folder, labels, units, values, per_frame=20, parameters=parameters, options=options
    ).channels


def test_two_blue_tridents_with_the_same_labels_give_the_clean_contacts(tmp_path):
    clean = walk("left_shank", "right_shank")["imu"]
    labels, units, descriptions, values = [], [], [], []
    for device, place in ((3, "left_shank"), (4, "right_shank")):
        acc, gyr = axes(clean, place, "acc"), axes(clean, place, "gyr")
        outputs = [("Global Angle", "rad", gyr / 9), ("HighG", "mm/s²", 0 * acc), ("accel", "mm/s²", acc)]
        for output, unit, columns in [*outputs, ("gyro", "rad/s", gyr), ("mag", "T", acc * 1e-6)]:
            labels += [f"{output}.{axis}" for axis in "xyz"]
            descriptions += [f"Vicon BlueTrident 1.0.0::{output} [{device},{n}]" for n in (1, 2, 3)]
            units += [unit] * 3
            values.append(columns)
    content = c3d(
        labels, units, np.hstack(values), points=3, parameters={"ANALOG:DESCRIPTIONS": descriptions}
    )
    unplaced = read(tmp_path, content, "LeftFoot.c3d")
    assert "imu4_gyr_x" in unplaced.channels and "--map imu3=" in " ".join(unplaced.notes)
    recording = read(tmp_path, content, "export", map={"imu3": "left_shank", "imu4": "right_shank"})
    assert_same_contacts(recording, clean)
    acc = recording.sensor("left_shank", "acc").values
    np.testing.assert_allclose(acc, axes(clean, "left_shank", "acc"), atol=1e-4)


def test_emg_among_force_plates_is_cut_into_cycles_by_the_foot_strikes(tmp_path):
    streams = walk("left_shank", "right_shank", emg=True)
    emg = streams["emg"]
    strikes = [(e.data["side"], round(e.start, 2)) for e in of(run([streams["imu"]]), "foot_contact")]
    labels = ["Fx1", "Mx1", *(f"Voltage.{name[-1]}_{name[4:-2]}" for name in emg.channels)]
    parameters = {
        "ANALOG:DESCRIPTIONS": ["", ""] + ["Analog EMG::Voltage [2,1]"] * len(emg.channels),
        "EVENT:USED": len(strikes),
        "EVENT:CONTEXTS": [side.title() for side, _ in strikes],
        "EVENT:LABELS": ["Foot Strike"] * len(strikes),
        "EVENT:SUBJECTS": ["Wearers Name"] * len(strikes),
        "EVENT:TIMES": [[0.0, t] for _, t in strikes],
    }
    values = np.hstack([emg.samples[:, :2] + 1, emg.samples])
    recording = opened(tmp_path, labels, ["V"] * len(labels), values, per_frame=20, parameters=parameters)
    markers = [Marker(f"contact_{side}", t) for side, t in strikes]
    assert recording.channels == emg.channels and list(recording.markers) == sorted(
        markers, key=lambda m: m.t
    )
    (got,), (wanted,) = (of(run(items), "cimap") for items in (recording.items(), [*markers, emg]))
    assert got.data["cycles_used"] == wanted.data["cycles_used"] > 50
    for muscle, figures in wanted.data["muscles"].items():
        assert got.data["muscles"][muscle]["codes"] == figures["codes"]


@pytest.mark.parametrize(
    ("listed", "wanted"),
    [
        ([("Sensor 1.IM EMG1", "V", ""), ("delt_ant.EMG2", "V", "")], "emg_Sensor_1 emg_delt_ant"),
        (
            [(f"L Shank.ACC{axis}12", "g", "") for axis in "XYZ"],
            "left_shank_acc_x left_shank_acc_y left_shank_acc_z",
        ),
        ([("Voltage.1", "V", "Analog EMG::Voltage [3,1]"), ("Voltage.2", "V", "Generic::Voltage")], "emg_1"),
        ([("R_Tibialis anterior", "uV", ""), ("Channel_07", "V", "")], "emg_Tibialis_anterior_R"),
        (
            [("RTA", "mV", ""), ("LTA", "mV", ""), ("LGM", "N", ""), ("RF", "V", "")],
            "emg_TA_R emg_TA_L emg_RF",
        ),
        ([("Ch1", "uV", "Cometa Wave"), ("Sync", "V", "Noraxon EMG"), ("FSW_A", "V", "Cometa")], "emg_Ch1"),
        ([(f"Wrist {axis}", "", "Accelerometer") for axis in "xyz"], "wrist_acc_x wrist_acc_y wrist_acc_z"),
        ([("RGASTROC", "V", ""), ("LGAS", "V", "")], "emg_GASTROC_R emg_LGAS"),
        ([("EMG L TA", "V", "")] * 2 + [("", "V", "EMG")], "emg_TA_L emg_TA_2_L emg_column3"),
        ([("EMG1", "V", ""), ("Mx", "V", ""), ("Ax", "mm", ""), ("Ay", "V", "AMTI Force Plate")], "emg_1"),
        ([("EMG1", "V", ""), *((f"TA_ACC_{axis}", "V", "Delsys EMG") for axis in "XYZ")], "emg_1"),
    ],
)
def test_labels_and_descriptions(tmp_path, listed, wanted):
    assert channels_of(tmp_path, listed) == tuple(wanted.split())


def test_a_force_plate_on_the_emg_board_is_not_emg(tmp_path):
    listed = [(f"EMG{n}", "V", "Analog EMG") for n in range(1, 8)]
    plate = {"FORCE_PLATFORM__USED": 1, "FORCE_PLATFORM__CHANNEL": [[2, 3, 4, 5, 6, 7]]}
    assert channels_of(tmp_path, listed, **plate) == ("emg_1",)


def test_unknown_channels_are_refused_until_they_are_mapped(tmp_path):
    listed = [("Voltage.Pin 1", "V", ""), ("Voltage.Pin 2", "V", "")]
    with pytest.raises(InputError, match=r"Voltage\.Pin 1.*--map"):
        channels_of(tmp_path, listed)
    assert channels_of(tmp_path, listed, {"map": {"Voltage.Pin 2": "emg_TA_R"}}) == ("emg_TA_R",)


def test_more_than_255_channels_with_long_descriptions(tmp_path):
    listed = [(f"EMG{n}", "V", "x" * 200) for n in range(300)]
    assert channels_of(tmp_path, listed) == tuple(f"emg_{n}" for n in range(300))


@pytest.mark.parametrize("processor", ["INTEL", "DEC", "MIPS"])
@pytest.mark.parametrize(
    ("integer", "zero", "format"),
    [(False, 0, None), (True, -20, "SIGNED"), (True, 32768, "UNSIGNED"), (True, 32767, None)],
)
def test_storage_scales_and_offsets(tmp_path, processor, integer, zero, format):
    stated = {"ANALOG:GEN_SCALE": 0.5, "ANALOG:SCALE": [2e-4, -1e-4], "ANALOG:OFFSET": [zero, zero + 5]}
    stored = VALUES / [1e-4, -5e-5] + [zero, zero + 5]
    quirks = {"integer": integer, "processor": processor, "parameters": stated | {"ANALOG:FORMAT": format}}
    t, values = samples(opened(tmp_path, *EMG, stored, points=2, **quirks))
    np.testing.assert_allclose(t, np.arange(1000) / 100)
    np.testing.assert_allclose(values, VALUES, atol=1e-4)


def test_integers_without_a_scale_are_refused(tmp_path):
    with pytest.raises(InputError, match="ANALOG:SCALE"):
        opened(tmp_path, *EMG, VALUES * 100, integer=True, parameters={"ANALOG:SCALE": None})


def test_a_cropped_trial_keeps_its_times_and_its_events(tmp_path):
    events = {"EVENT:LABELS": ["Go", "stale"], "EVENT:TIMES": [[1.0, 2.5], [0.0, 0.0]], "EVENT:USED": 1}
    stale = {"TRIAL:ACTUAL_START_FIELD": [1, 0], "TRIAL:ACTUAL_END_FIELD": [9000, 0]}
    recording = opened(tmp_path, *EMG, VALUES, first=3001, parameters=events | stale)
    assert (recording.streams[0].start, recording.streams[0].samples) == (60, 1000)
    assert recording.markers == (Marker("Go", 62.5),) and not recording.notes
    assert opened(tmp_path, *EMG, VALUES, header_events=[(1.5, "RHS")]).markers == (
        Marker("contact_right", 1.5),
    )


def test_a_video_rate(tmp_path):
    assert opened(tmp_path, *EMG, VALUES, frame_hz=59.94, per_frame=10).streams[0].rate_hz == 599.4


@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
@pytest.mark.parametrize(
    ("first", "parameters"),
    [
        (1, {}),
        (70_001, {}),
        (11, {"TRIAL:ACTUAL_END_FIELD": None, "POINT:LONG_FRAMES": 66_048.0}),
        (11, {"TRIAL:ACTUAL_END_FIELD": None, "POINT:FRAMES": 65535}),
    ],
)
def test_more_than_65535_frames(tmp_path, overflow, first, parameters):
    values = wave(np.arange(66_048) / 50, 2)
    recording = opened(
        tmp_path, *EMG, values, per_frame=1, first=first, overflow=overflow, parameters=parameters
    )
    (stream,) = recording.streams
    assert (stream.start, stream.samples, recording.notes) == ((first - 1) / 50, 66_048, ())


def test_trajectories_only_are_refused(tmp_path):
    with pytest.raises(InputError, match="marker trajectories only"):
        opened(tmp_path, [], [], np.empty((100, 0)), points=5)


def test_a_file_that_is_cut_short_gives_its_whole_frames(tmp_path):
    content, read_in_part = c3d(*EMG, VALUES[:128], points=1), 0
    for length in range(0, len(content) - 512, 73):
        if recording := opened_or_refused(tmp_path / "a.c3d", content[:length]):
            values = samples(recording)[1]
            np.testing.assert_allclose(values, VALUES[: len(values)], atol=1e-6)
            assert "cut short" in " ".join(recording.notes)
            read_in_part += 1
    assert read_in_part > 20


def test_damage_gives_one_line_at_worst(tmp_path):
    content = c3d(*EMG, VALUES[:100], points=1)
    copies = [content[:515] + b"?" + content[516:], *damaged(content, 24, 30), *damaged(content, 900, 70)]
    assert 10 < sum(not opened_or_refused(tmp_path / "a.c3d", copy) for copy in copies) < len(copies)


def test_a_real_blue_trident(data):
    case = json.loads((data / "devices/expected.json").read_text())["c3d/blue_trident"]
    recording = open_recording(data / "devices" / case["files"][0])
    for sensor in case["sensors"]:
        values = recording.sensor(sensor["sensor"], sensor["kind"]).values
        assert (len(values), recording.streams[0].rate_hz) == (sensor["samples"], sensor["rate_hz"])
        np.testing.assert_allclose(values[0], sensor["first"], atol=1e-4)


def test_real_emg_among_force_plates(data):
    case = json.loads((data / "devices/expected.json").read_text())["c3d/emg"]
    recording, (emg,) = open_recording(data / "devices" / case["files"][0]), case["sensors"]
    values = samples(recording)[1]
    assert values.shape == (emg["samples"], len(recording.channels)) == (emg["samples"], len(emg["sensor"]))
    assert recording.streams[0].rate_hz == emg["rate_hz"]
    assert abs(values).max() == pytest.approx(emg["peak_v"], rel=0.02)
    assert recording.markers[2] == Marker("contact_left", 1.71)


def test_a_member_of_a_zip(tmp_path):
    recording = read(tmp_path, zipped({"trial.c3d": c3d(*EMG, VALUES)}), "export.zip")
    np.testing.assert_allclose(samples(recording)[1], VALUES, atol=1e-6)
