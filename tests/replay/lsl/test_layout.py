import math
import tomllib

import msgspec
import numpy as np
import pytest

from replay.errors import InputError
from replay.lsl.layout import LslHeader, marker_label, stream_layout
from replay.lsl.mapping import StreamMapping

XYZ = ("X", "Y", "Z")


def header(labels=(), unit="", name="dev", type="IMU", count=None, **more):
    return LslHeader(
        name, type, "id", count or len(labels), labels=labels, units=(unit,) * len(labels), **more
    )


def layout(of, sensor_map=None, **mapping):
    return stream_layout(of, {"*": StreamMapping(**mapping)} if mapping else {}, sensor_map or {})


@pytest.mark.parametrize(
    ("of", "sensor_map", "first"),
    [
        (header(("RShank Gyro X",), "deg/s"), {}, "right_shank_gyr_x"),
        (header(("Gyro X (deg/s)",), name="Left Wrist IMU"), {}, "left_wrist_gyr_x"),
        (header(XYZ, "dps", "Muse-7 Gyroscope", "Gyroscope"), {}, "Muse-7_gyr_x"),
        (header(XYZ, "dps", "Muse-7 Gyroscope", "misc"), {"Muse-7": "head"}, "head_gyr_x"),
        (header(XYZ, "dps", types=("gyroscope",) * 3), {"sensor": "wrist"}, "wrist_gyr_x"),
        (header(("ch1",), "dps"), {"ch1": "wrist_gyr_z"}, "wrist_gyr_z"),
    ],
)
def test_a_channel_is_named_by_its_label_its_stream_and_the_sensor_map(of, sensor_map, first):
    found = layout(of, sensor_map)
    assert (found.channels[0], found.scales[0]) == (first, pytest.approx(math.pi / 180))
    assert ("--map" in "".join(found.notes)) == first.startswith("Muse")


def test_muscles_in_a_stream_of_type_emg():
    found = layout(header(("TA_L", "Soleus right"), "microvolts", type="EMG"))
    assert (found.channels, found.scales) == (("emg_TA_L", "emg_Soleus_R"), (1e-6, 1e-6))


def test_clock_columns_go_and_other_channels_stay_unscaled():
    found = layout(header(("Timestamp", "wrist_acc_x", "battery", "Euler X"), "g", type="acc"))
    assert found.channels == ("wrist_acc_x", "wrist_battery", "wrist_Euler X")
    assert found.convert(np.array([[9, 1, 2, 3]], np.int16)).tolist() == [[9.80665, 2, 3]]


def test_canonical_labels_without_units_are_si_and_say_so():
    found = layout(header(("wrist_gyr_x",)))
    assert found.scales == (1.0,)
    assert "rad/s" in found.notes[0]


def test_unrelated_and_ignored_streams_have_no_layout():
    assert layout(header(("Fp1", "Fp2"), "microvolts", type="EEG")) is None
    assert layout(header(("wrist_gyr_x",)), ignore=True) is None


def test_mappings_match_by_any_part_and_add_up():
    mappings = {
        "all": StreamMapping(type="I*", units={"acc": "g"}, location="head", rate_hz=50),
        "dev": StreamMapping(channels=("ax", "", "gx"), units={"gyr": "rad/s"}, scale={"gyr": -2}),
        "mine": StreamMapping(source_id="id", location="left ankle"),
        "theirs": StreamMapping(name="dev", source_id="other", ignore=True),
    }
    found = stream_layout(header(count=3), mappings, {})
    assert (found.columns, found.channels) == ((0, 2), ("left_shank_acc_x", "left_shank_gyr_x"))
    assert (found.scales, found.rate_hz) == ((9.80665, -2), 50)


@pytest.mark.parametrize(
    ("of", "cause"),
    [
        (header(count=3, type="ACC", name='a "b" \\ é'), "no channel labels"),
        (header(count=7), "no channel labels"),
        (header(count=230, type="MoCap"), "no channel labels"),
        (header(("1", "2", "3")), "no labels that name"),
        (header(("gx", "gx"), "dps"), "two columns"),
        (header(("gx", "gy", "gz"), "dps", count=2), "3 labels for 2"),
        (header(("Gyro X",)), "does not name its gyr unit"),
        (header(("Gyro X",), "furlongs"), "unknown gyr unit"),
        (header(("wrist_acc_x",), channel_format="int16"), "integer counts"),
    ],
)
def test_what_is_left_open_is_one_line_whose_snippet_settles_it(of, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        layout(of)
    line = str(refusal.value)
    assert "\n" not in line
    pasted = tomllib.loads(line[line.index("lsl.streams.") :])["lsl"]["streams"]
    assert stream_layout(of, msgspec.convert(pasted, dict[str, StreamMapping]), {}).channels


@pytest.mark.parametrize("mapping", [{"channels": ("ax",)}, {"columns": (3,)}])
def test_a_mapping_that_does_not_fit_the_stream_is_refused(mapping):
    with pytest.raises(InputError, match="3 columns"):
        layout(header(XYZ), **mapping)


def test_marker_labels():
    values = [" end\n", '{"label": 3}', "{broken", '{"a":' * 5000, 1234567.0, 0.5, math.nan]
    assert [marker_label(value)[:7] for value in values] == [
        "end",
        "3",
        "{broken",
        '{"a":{"',
        "1234567",
        "0.5",
        "nan",
    ]


@pytest.mark.parametrize(
    "free", ["FreeAcc_", "Linear Acceleration ", "userAcceleration", "lin_acc_", "Acceleration without g "]
)
def test_acceleration_without_gravity_is_left_out(free):
    linear, gyr, acc = (tuple(f"{kind}{axis}" for axis in XYZ) for kind in (free, "Gyr_", "Acc_"))
    said = {"location": "lumbar", "units": {"acc": "m/s2", "gyr": "rad/s"}}
    without = layout(header(linear + gyr), **said)
    assert (without.columns, without.channels[0]) == ((3, 4, 5), "lumbar_gyr_x")
    assert "gravity" in without.notes[0]
    both = layout(header(linear + acc), **said)
    assert (both.columns, both.channels[0], both.notes) == ((3, 4, 5), "lumbar_acc_x", ())


def test_a_stream_of_linear_acceleration_is_refused_unless_its_channels_are_given():
    linear = header(XYZ, "m/s2", "Phone Linear Acceleration", "Accelerometer")
    with pytest.raises(InputError, match="gravity removed"):
        layout(linear)
    assert (
        layout(linear, channels=("acc_x", "acc_y", "acc_z"), location="lumbar").channels[0] == "lumbar_acc_x"
    )


@pytest.mark.parametrize("name", ["User 1 Accelerometer", "Berlin Accelerometer", "Freestyle Accelerometer"])
def test_a_name_that_only_sounds_so_keeps_its_accelerometer(name):
    assert layout(header(XYZ, "g", name, "Accelerometer"), location="lumbar").columns == (0, 1, 2)
