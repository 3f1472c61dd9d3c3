import pytest

from algorithms.sensors.channels import LOCATIONS
from algorithms.sensors.labels import canonical_channel, canonical_location, parse_label, split_unit


@pytest.mark.parametrize(
    ("location", "spellings"),
    [
        ("lumbar", ["sacrum", "Pelvis", "WAIST", "lower back", "LowerBack", "L5", "l5"]),
        ("trunk", ["Sternum", "chest"]),
        ("right_shank", ["Right Lower Leg", "RShank", "rshank", "r_tibia", "ankle R", "IMU 2 right shank"]),
        ("left_thigh", ["Left Upper Leg", "thigh_left", "LTHIGH", "Thigh (L)"]),
        ("shank", ["Lower Leg", "ankle"]),
        ("wrist", ["P01_wrist", " Wrist "]),
    ],
)
def test_usual_spellings_of_a_location(location, spellings):
    assert {canonical_location(spelling) for spelling in spellings} == {location}


@pytest.mark.parametrize("name", [*LOCATIONS, "XI-0042", "forearm", "upper back", "left chest", "wrist 2"])
def test_canonical_and_unknown_names_stay(name):
    assert canonical_location(name) == name
    assert canonical_channel(f"{name}_gyr_x") == f"{name}_gyr_x"


@pytest.mark.parametrize(
    ("label", "channel"),
    [
        ("sacrum_acc_x", "lumbar_acc_x"),
        ("Wrist Gyro X (°/s)", "wrist_gyr_x"),
        ("RShank.gyroscope.z", "right_shank_gyr_z"),
        ("gyr_wrist_y", "wrist_gyr_y"),
        ("Angular Velocity X (left wrist)", "left_wrist_gyr_x"),
        ("X-axis acceleration, chest", "trunk_acc_x"),
        ("wristgyrox", "wrist_gyr_x"),
        ("foot_qw", "foot_quat_w"),
        ("GyroXAxis", "sensor_gyr_x"),
        ("Az", "sensor_acc_z"),
        ("XSens Gyro X", "XSens_gyr_x"),
        ("Wrist linear acceleration X", "Wrist linear_acc_x"),  # it may lack gravity
        ("emg_TA_L", "emg_TA_L"),
        ("Left TA EMG (mV)", "emg_TA_L"),
        ("emg_MV", "emg_MV"),
        ("battery (%)", "battery (%)"),
        ("max", "max"),
        ("wrist_acc_norm", "wrist_acc_norm"),
    ],
)
def test_channel_labels(label, channel):
    assert canonical_channel(label) == channel
    assert canonical_channel(channel) == channel


def test_the_map_overrides_by_any_spelling():
    sensor_map = {"xi 0042": "Left Lower Leg", "lumbar": "trunk", "sensor": "wrist", "ch3": "foot_acc_y"}
    labels = ["XI-0042 Gyro X", "sacrum_acc_z", "Gyro Y", "CH3 (g)", "head_acc_x"]
    channels = ["left_shank_gyr_x", "trunk_acc_z", "wrist_gyr_y", "foot_acc_y", "head_acc_x"]
    assert [canonical_channel(label, sensor_map) for label in labels] == channels


@pytest.mark.parametrize(
    ("label", "name", "unit"),
    [
        ("Acc X [m/s^2]", "Acc X", "m/s^2"),
        ("Acc X (m/(s^2))", "Acc X", "m/(s^2)"),
        ("wrist_gyr_x_deg_s", "wrist_gyr_x", "deg_s"),
        ("Gyro X, rad/s", "Gyro X", "rad/s"),
        ("time_ms", "time", "ms"),
        ("Gyro (X)", "Gyro (X)", ""),
        ("weight_g", "weight_g", ""),
    ],
)
def test_a_unit_is_split_off(label, name, unit):
    assert split_unit(label) == (name, unit)


def test_time_labels():
    labels = ["t", "Timestamp (ms)", "seconds_elapsed", "Zeit [s]", "stride time"]
    assert [parse_label(label).kind for label in labels] == ["time"] * 4 + [""]


def test_a_unit_is_found_after_any_number_of_words():
    name = "a b " * 80 + "gyro x"
    assert parse_label(f"{name} deg/s")[1:] == ("gyr", "x", "deg/s")
