import numpy as np
import pytest

from algorithms import Signal
from algorithms.gait import GaitSettings, GyroSettings, gyro_contacts
from replay.simulator import Run, Stand, Walk
from tests.support.gait import simulated, times_of

WALK = (Stand(), Walk(12), Stand())


def left(trial, limb="shank", **options):
    return gyro_contacts(
        trial.signal(f"left_{limb}_gyr"), trial.signal(f"left_{limb}_acc"), limb=limb, **options
    )


@pytest.mark.parametrize("limb", ["shank", "foot"])
@pytest.mark.parametrize("act", [Walk(20, 0.2), Walk(12), Walk(12, 2.2), Run(12, 2), Run(12, 5)], ids=repr)
def test_finds_every_steady_contact_from_a_shuffle_to_a_fast_run(act, limb):
    trial = simulated(Stand(), act, Stand())
    found = left(trial, limb, lumbar=trial.signal("lumbar_acc"))
    truth = times_of(trial, "left")
    assert len(truth) - 2 <= len(found.times) <= len(truth)
    assert np.abs(found.times[:, None] - truth[1:-1]).min(axis=0).max() < 0.05
    assert (found.running.mean() > 0.5) == isinstance(act, Run)


@pytest.mark.parametrize("rate_hz", [17.0, 370.37, 1000.0])
def test_the_rate_hardly_matters(rate_hz):
    usual, other = left(simulated(*WALK)), left(simulated(*WALK, rate_hz=rate_hz))
    np.testing.assert_allclose(other.times, usual.times, atol=0.025)
    np.testing.assert_allclose(other.foot_offs, usual.foot_offs, atol=0.025)


def test_the_accelerometer_is_optional_and_may_be_stuck_slower_or_short():
    trial = simulated(*WALK)
    gyr, acc = trial.signal("left_shank_gyr"), trial.signal("left_shank_acc")
    for other in (None, Signal(0 * acc.values, 100), Signal(acc.values[::2], 50), acc.between(0, 4)):
        np.testing.assert_allclose(gyro_contacts(gyr, other).times, left(trial).times, atol=0.01)


def test_a_known_axis_yields_to_a_sensor_strapped_on_the_other_way():
    trial = simulated(*WALK)
    first = left(trial)
    again = left(trial, axis=-first.axis)
    np.testing.assert_array_equal(again.times, first.times)
    assert again.axis @ first.axis > 0.99


def test_one_corrupt_sample_costs_no_contact():
    trial = simulated(*WALK)
    glitch = np.zeros((len(trial), 1))
    glitch[700] = 1e4
    spoilt = trial.changed(lambda _, values: values + glitch)
    np.testing.assert_allclose(left(spoilt).times, left(trial).times, atol=0.06)


def test_rest_keeps_the_known_axis():
    axis = np.array([0.0, 1.0, 0.0])
    assert left(simulated(Stand(5)), axis=axis).axis is axis


def test_a_halt_is_no_stride():
    trial = simulated(Walk(8), Stand(0.8), Walk(8))
    found = left(trial)
    assert np.diff(found.times).max() > 2
    assert np.nanmax(found.stride_s) < 2


def test_a_swing_cut_short_by_the_end_gives_the_foot_off_but_no_contact():
    trial = simulated(*WALK)
    whole = left(trial)
    cut = gyro_contacts(trial.signal("left_shank_gyr").between(0, whole.times[6] - 0.15))
    assert len(cut.times) == 6
    assert cut.foot_offs[-1] == pytest.approx(whole.foot_offs[5], abs=0.02)
    assert np.isnan(cut.stride_s[-1])


@pytest.mark.parametrize("rows", [0, 1, 2, 5, 500])
@pytest.mark.parametrize("value", [0.0, 3.0])
def test_short_or_constant_input_holds_no_contact(rows, value):
    signal = Signal(np.full((rows, 3), value), 100)
    assert not len(gyro_contacts(signal, signal).times)


@pytest.mark.parametrize(("rad_s", "hz"), [(3, 1), (0.45, 0.8), (2.5, 3), (2.5, 4)])
def test_a_dangling_or_jiggling_leg_is_no_gait(rad_s, hz):
    rate = rad_s * np.sin(2 * np.pi * hz * np.arange(3000) / 100)
    assert not len(gyro_contacts(Signal(np.outer(rate, [0, 1, 0]), 100)).times)


def test_a_slow_swing_that_stalls_halfway_lands_once_at_its_end():
    stride = np.interp(
        np.arange(120), [0, 10, 45, 60, 70, 80, 92, 105, 120], [0, -0.3, -0.2, -1, 0, 1.2, 0, 1, 0]
    )
    found = gyro_contacts(Signal(np.outer(np.tile(stride, 12), [0, 1, 0]), 100))
    np.testing.assert_allclose(found.times[:11], 1.2 * np.arange(1, 12), atol=0.06)


def test_turning_a_sensor_in_place_like_a_shank_is_no_gait():
    gyr = simulated(*WALK).signal("left_shank_gyr")
    acc = np.random.default_rng(0).normal([0, 0, 9.81], 0.05, gyr.values.shape)
    assert not len(gyro_contacts(gyr, Signal(acc, 100)).times)


def test_refuses_samples_and_settings_that_make_no_sense():
    for values in (np.zeros(9), np.zeros((9, 2)), np.full((9, 3), np.nan)):
        with pytest.raises(ValueError, match="finite and have three columns"):
            gyro_contacts(Signal(values, 100))
    with pytest.raises(ValueError, match="cutoff_hz must be a positive"):
        GyroSettings(cutoff_hz=0)
    with pytest.raises(ValueError, match="unknown metric 'speed'"):
        GaitSettings(metrics=("speed",))
