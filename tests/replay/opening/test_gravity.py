"""What a file calls an acceleration is held against gravity, and a gyroscope's unit against that."""

import numpy as np
import pytest

from algorithms.sensors.units import GRAVITY_M_S2 as G
from replay import InputError, ReadOptions, open_recording
from tests.support.exports import axes, motion, write
from tests.support.files import read, table, xdf

T, ACC, GYR, GRAVITY = motion()
ACC_CHANNELS = tuple(axes("lumbar_acc_{}", "xyz"))


def acceleration(folder, form, values, **options):
    text = table(["t", *axes(form), *axes("Lumbar Gyro {} (rad/s)")], T, values, GYR)
    return read(folder, text, **options)


@pytest.mark.parametrize(
    ("unit", "factor", "true_unit"),
    [
        ("m/s^2", 1 / G, "g"),
        ("g", 1, "m/s²"),
        ("mm/s²", 1, "m/s²"),
        ("g", 1000 / G, "mg"),
        ("mg", 1 / G, "g"),
    ],
)
def test_a_false_unit_is_corrected_with_a_note(tmp_path, unit, factor, true_unit):
    recording = acceleration(tmp_path, f"Lumbar Acc {{}} ({unit})", ACC * factor)
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values, ACC)
    (note,) = recording.notes
    assert f"said to be in {unit}, but gravity shows {true_unit}" in note


def test_a_false_flag_is_corrected_too(tmp_path):
    recording = acceleration(tmp_path, "Lumbar Acc {}", ACC, units={"acc": "g"})
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values, ACC)


def test_an_xdf_stream_is_held_against_gravity(tmp_path):
    stream = ("Lumbar", "Accelerometer", [(axis, "g") for axis in "XYZ"], 500 + T, ACC, 0.0)
    recording = read(tmp_path, xdf(stream), "p.xdf")
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values, ACC)
    assert "gravity shows m/s²" in recording.notes[0]


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("Lumbar Acc {} (m/s²)", ACC - GRAVITY),
        ("Lumbar Acc {}", ACC - GRAVITY),
        ("Lumbar Acc {} (g)", (ACC - GRAVITY) / G),
        ("Lumbar FreeAcc_{}", ACC - GRAVITY),
        ("Lumbar Gravity {} (m/s²)", GRAVITY),
        ("Lumbar Earth Acceleration {} (m/s²)", ACC),
        ("Lumbar Acc {} (m/s²)", 0 * ACC),
        ("Lumbar Acc {} (m/s²)", 4 * ACC),
    ],
    ids=range(8),
)
def test_what_lacks_gravity_is_no_accelerometer(tmp_path, form, values):
    recording = acceleration(tmp_path, form, values)
    assert not any("_acc_" in name for name in recording.channels)
    assert any("gravity" in note for note in recording.notes)
    np.testing.assert_array_equal(recording.sensor("lumbar", "gyr").values, GYR)


def test_a_linear_acceleration_that_has_gravity_is_one(tmp_path):
    """ROS calls an accelerometer's own signal so."""
    recording = acceleration(tmp_path, "Lumbar linear_acceleration.{}", ACC)
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values, ACC)


@pytest.mark.parametrize("values", [ACC, ACC - GRAVITY], ids=["with", "without"])
def test_gravity_is_added_only_where_it_is_missing(tmp_path, values):
    text = table(["t", *axes("Acc {} (m/s²)"), *axes("gravity{}")], T, values, GRAVITY / G)
    recording = read(tmp_path, text, "lumbar.csv")
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values, ACC, atol=1e-9)


def test_gravity_from_a_slower_file_that_ends_early(tmp_path):
    files = {
        "Linear Acceleration.csv": table(["t", *axes("{} (m/s²)")], T, ACC - GRAVITY),
        "Gravity.csv": table(["t", *axes("{} (m/s²)")], T[:500:2], GRAVITY[:500:2]),
    }
    values = (
        open_recording(write(tmp_path, files), ReadOptions(map={"sensor": "lumbar"}))
        .signal(*ACC_CHANNELS)
        .values
    )
    np.testing.assert_allclose(values[:498], ACC[:498], atol=0.05)
    assert np.isnan(values[510:]).all()


def test_gravity_is_sought_beyond_minutes_of_zeros(tmp_path):
    values = np.vstack([np.zeros((7000, 3)), ACC / G])
    recording = read(tmp_path, table(axes("Lumbar Acc {}"), values), rate_hz=50)
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values[7000:], ACC)


def test_counts_are_refused_with_their_factor(tmp_path):
    counts = np.rint(ACC / G * 4096).astype(int)
    with pytest.raises(InputError, match=r"gravity reads about 4\d\d\d.*--units acc=0\.002[34]"):
        acceleration(tmp_path, "Lumbar Acc {}", counts)
    recording = acceleration(tmp_path, "Lumbar Acc {} (g)", counts, units={"acc": str(G / 4096)})
    np.testing.assert_allclose(recording.signal(*ACC_CHANNELS).values, ACC, atol=0.002)


@pytest.mark.parametrize("per_rad", [1, 180 / np.pi], ids=["rad/s", "deg/s"])
def test_gravity_shows_the_unit_of_a_slow_gyroscope(tmp_path, per_rad):
    angle, rate = 0.4 * np.sin(T), 0.4 * np.cos(T)  # at most 23 deg/s
    acc = G * np.column_stack([0 * T, np.sin(angle), np.cos(angle)])
    gyr = np.column_stack([rate, 0 * T, 0 * T])
    recording = read(
        tmp_path, table(["t", *axes("Wrist Acc {}"), *axes("Wrist Gyro {}")], T, acc, gyr * per_rad)
    )
    np.testing.assert_allclose(recording.sensor("wrist", "gyr").values, gyr)


def test_a_gyroscope_at_rest_leaves_its_unit_open(tmp_path):
    text = table(["t", *axes("Wrist Acc {}"), *axes("Wrist Gyro {}")], T[:80], ACC[:80], GYR[:80])
    with pytest.raises(InputError, match="--units gyr=UNIT"):
        read(tmp_path, text)


def test_a_swing_does_not_pass_for_gravity_where_the_label_says_that_there_is_none(tmp_path):
    pull = np.column_stack([11 + 5 * np.sin(9 * T), 6 * np.cos(4.5 * T), 0 * T])  # towards the shoulder
    assert "lumbar_acc_x" in acceleration(tmp_path, "Lumbar Acc {} (m/s²)", pull).channels
    assert "lumbar_acc_x" not in acceleration(tmp_path, "Lumbar Linear Acc {} (m/s²)", pull).channels


def test_after_a_false_unit_the_gyroscopes_is_checked_too(tmp_path):
    labels = ["t", *ACC_CHANNELS, *axes("lumbar_gyr_{}", "xyz")]
    recording = read(tmp_path, table(labels, T, ACC / G, np.degrees(GYR)))
    np.testing.assert_allclose(recording.signal(*labels[1:]).values, np.hstack([ACC, GYR]))
