"""What gravity says of true accelerometers, of false units, and of acceleration without gravity."""

import numpy as np
import pytest

from algorithms.dsp.orientation import track_vertical
from algorithms.sensors.gravity import USUAL_LEVELS, check_gravity
from algorithms.sensors.units import GRAVITY_M_S2
from replay.simulator import Run, Stand, Walk
from tests.support.items import columns, load
from tests.support.tug import performed

RATE_HZ = 60
WORN = ("lumbar", "left_shank", "left_foot", "left_wrist")


def moving(act, at):
    """Its acceleration with and without gravity, from the midst of the act."""
    chunk, _ = performed(Stand(2), act, Stand(1), worn=WORN)
    acc, gyr = (columns(chunk, "", f"{at}_{kind}").samples for kind in ("acc", "gyr"))
    midst = slice(4 * RATE_HZ, 14 * RATE_HZ)
    return acc[midst], (acc - GRAVITY_M_S2 * track_vertical(acc, gyr, RATE_HZ))[midst]


def resting(vector, noise, count=600):
    return np.random.default_rng(0).normal(vector, noise, (count, 3))


@pytest.mark.parametrize("at", WORN)
@pytest.mark.parametrize("act", [Walk(14), Run(14)], ids=["walk", "run"])
def test_a_true_accelerometer_fits(act, at):
    acc, _ = moving(act, at)
    assert check_gravity(acc, RATE_HZ, 1.0).verdict == "fits"
    assert check_gravity(acc[::12], RATE_HZ / 12, 1.0).verdict == "fits"
    assert check_gravity(acc / GRAVITY_M_S2, RATE_HZ, GRAVITY_M_S2).verdict == "fits"


@pytest.mark.parametrize("at", WORN)
@pytest.mark.parametrize("unit", USUAL_LEVELS)
def test_walking_settles_a_false_or_unstated_unit(unit, at):
    values = moving(Walk(14), at)[0] * USUAL_LEVELS[unit] / GRAVITY_M_S2
    for scale in (None, GRAVITY_M_S2 if unit == "m/s²" else 1.0):
        assert check_gravity(values, RATE_HZ, scale)[:2] == ("other_unit", unit)


@pytest.mark.parametrize("at", WORN)
@pytest.mark.parametrize("scale", [None, 1.0])
def test_walking_without_gravity_passes_for_no_unit(scale, at):
    assert check_gravity(moving(Walk(14), at)[1], RATE_HZ, scale).verdict == "absent"


@pytest.mark.parametrize(
    ("values", "scale", "verdict", "level"),
    [
        (resting([0.05, 0.2, 0], 0.002), 1.0, "absent", 0.206),
        (resting([0.002, 0.01, 0], 0.001), None, "absent", 0.0103),
        (resting([0, 10, 0], 3), GRAVITY_M_S2 / 1000, "absent", 10.9),
        (np.zeros((600, 3)), 1.0, "absent", 0),
        (resting([0, 19.6, 0], 0.02), 1.0, "other_size", 19.6),
        (resting([0, 4.9, 0], 0.02), 1.0, "other_size", 4.9),
        (resting([0, 1024, 0], 3).round(), None, "other_size", 1024),
        (resting([0, 8192, 0], 9).round(), 1.0, "other_size", 8192),
        (resting([0, 1024, 0], 3).round(), GRAVITY_M_S2 / 1024, "fits", 1024),
        (resting([0, 9.8, 0], 0.02, 3), 1.0, "fits", 9.8),
        (resting([0, 1, 0], 0.002, 3), None, "other_unit", 1),
        (resting([0, 1, 0], 0.002, 3), 1.0, "unknown", 1),
        (np.full((600, 3), np.nan), 1.0, "unknown", 0),
        (np.r_[np.zeros((900, 3)), np.full((9, 3), np.nan), resting([0, 9.8, 0], 0.02)], 1.0, "fits", 9.8),
    ],
)
def test_a_sensor_at_rest(values, scale, verdict, level):
    found = check_gravity(values, RATE_HZ, scale)
    assert (found.verdict, found.level) == (verdict, pytest.approx(level, rel=0.03))


def test_a_sensor_that_is_turned_over_and_over_fits():
    angle = np.arange(600) / RATE_HZ * np.pi
    acc = GRAVITY_M_S2 * np.c_[np.sin(angle), np.cos(angle), 0 * angle] + resting(0, 0.5)
    assert check_gravity(acc, RATE_HZ, 1.0).verdict == "fits"


@pytest.mark.parametrize(
    ("path", "at"),
    [
        ("gait_insoles/P02_run_01.csv.gz", "left_foot"),
        ("gait_insoles/P02_run_01.csv.gz", "lumbar"),
        ("legs_cycling/cycling_00.csv.gz", "left_foot"),
    ],
)
def test_real_running_and_cycling_fit(data, path, at):
    chunk = columns(load(data / path), "", f"{at}_acc")
    assert check_gravity(chunk.samples, chunk.rate_hz, 1.0).verdict == "fits"
