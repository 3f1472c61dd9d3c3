"""The samples obey physics, and show what the truth says."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import find_peaks
from scipy.spatial.transform import Rotation

from replay.simulator import SUIT, Drink, Run, Sit, Stand, Tug, Walk, simulate
from tests.replay.simulator.samples import Samples

GRAVITY = np.array([0, 0, 9.80665])
EVERYTHING = [Sit(1), Drink(side="left"), Walk(6), Run(5), Tug(turn_steps=2, pause_s=1), Stand(1)]
TUGS = [Tug(), Tug(10, 1.9, "right"), Tug(5, 0.6, turn2="right"), Tug(3, 0.15, turn_steps=4, pause_s=5)]


def exact(script, **arguments):
    simulation = simulate(
        script, **{"sensors": SUIT, "quat": True, "noise": 0, "gyr_bias_rad_s": 0} | arguments
    )
    return Samples(simulation.recording), simulation.truth


def orientation(samples, location):
    return Rotation.from_quat(samples.sensor(location, "quat")[:, [1, 2, 3, 0]])


@pytest.fixture(scope="module")
def mounted_anyhow():
    return exact(EVERYTHING, random_mounting=True)[0]


@pytest.mark.parametrize("location", SUIT)
def test_integrating_the_gyroscope_gives_the_quaternion(mounted_anyhow, location):
    gyr, turned = mounted_anyhow.sensor(location, "gyr"), orientation(mounted_anyhow, location)
    now = turned[0].as_matrix()
    path = [
        now,
        *((now := now @ step) for step in Rotation.from_rotvec((gyr[1:] + gyr[:-1]) / 200).as_matrix()),
    ]
    assert np.degrees((Rotation.from_matrix(np.array(path)).inv() * turned).magnitude().max()) < 1


@pytest.mark.parametrize("location", SUIT)
def test_integrating_acceleration_without_gravity_ends_at_rest(mounted_anyhow, location):
    free = orientation(mounted_anyhow, location).apply(mounted_anyhow.sensor(location, "acc")) - GRAVITY
    velocity = np.cumsum(free, axis=0) / 100
    assert np.abs(free[:90]).max() < 0.01
    assert np.linalg.norm(velocity, axis=1).max() > 3
    assert np.linalg.norm(velocity[-1]) < 0.01
    assert np.abs(free).max() < 80  # a seam between acts or blocks would be a spike


def test_noise_bias_and_mounting():
    still = Samples(simulate([Stand(60)], sensors=["left_foot"], gyr_bias_rad_s=0.2).recording)
    gyr, acc = still.sensor("left_foot", "gyr"), still.sensor("left_foot", "acc")
    assert np.linalg.norm(gyr.mean(axis=0)) == pytest.approx(0.2, abs=0.001)
    assert gyr.std(axis=0) == pytest.approx([0.005] * 3, rel=0.1)
    assert acc.mean(axis=0) == pytest.approx(GRAVITY, abs=0.01)
    askew, _ = exact([Stand(1)], random_mounting=True)
    assert np.linalg.norm(askew.sensor("left_foot", "acc")[0] - GRAVITY) > 1


def test_a_slow_sensor_samples_the_same_motion():
    (slow, _), (fast, _) = exact([Walk(30)], rate_hz=25), exact([Walk(30)])
    np.testing.assert_allclose(slow.values, fast.values[::4], atol=1e-6)


@pytest.mark.parametrize("act", [Walk(15, 0.4), Walk(15), Walk(15, 2), Run(15, 2), Run(15, 5)])
def test_each_step_is_one_swing_that_ends_in_an_impact(act):
    samples, truth = exact([act])
    assert all(a.side != b.side for a, b in pairwise(truth.steps))
    for side in ("left", "right"):
        steps = [step for step in truth.steps if step.side == side]
        forward = -samples[f"{side}_shank_gyr_y"]
        swings = samples.t[find_peaks(forward, height=0.2 * forward.max())[0]]
        assert len(swings) == len(steps)
        for swing, step in zip(swings, steps, strict=True):
            assert step.foot_off < swing < step.contact
            assert 0 < step.contact - samples.t[(samples.t > swing) & (forward < 0)][0] + 0.01 < 0.05
            sharpest = np.abs(np.gradient(np.gradient(samples.norm(f"{side}_shank", "acc"))))
            near = samples.during(swing, step.contact + 0.15)
            assert samples.t[near][sharpest[near].argmax()] == pytest.approx(step.contact + 0.025, abs=0.03)
    steady = samples.during(truth.steps[2].contact - 0.1, truth.steps[-3].contact - 0.1)
    peaks, _ = find_peaks(samples.norm("lumbar", "acc"), prominence=1.5)
    assert steady[peaks].sum() == len(truth.steps) - 5


def test_walking_has_double_support_and_running_has_flight():
    for act, sign in ((Walk(), -1), (Run(), 1)):
        steps = simulate([act]).truth.steps
        assert all(sign * (a.contact - b.foot_off) > 0.05 for a, b in pairwise(steps))


def test_the_wrist_moves_when_the_truth_says():
    samples, truth = exact([Drink(3, "left")])
    rate, moving = samples.norm("left_wrist", "gyr"), np.zeros(len(samples.t), dtype=bool)
    assert [movement.location for movement in truth.movements] == ["left_wrist"] * 12
    for movement in truth.movements:
        moving |= samples.during(movement.start, movement.end)
        assert rate[samples.during(movement.start + 0.15, movement.end - 0.15)].min() > 0.25
    assert rate[~moving].max() < 0.01
    assert samples.norm("right_wrist", "gyr").max() < 0.01


@pytest.mark.parametrize("act", TUGS)
def test_a_tug_shows_its_transitions(act):
    samples, truth = exact([Sit(1), act, Sit(1)])
    (tug,) = truth.tugs
    rise, upright, turn1, back, turn2, lower, seated = tug.transitions
    bowing = np.abs(samples["trunk_gyr_y"])
    visible = samples.t[bowing > 0.1]
    assert (visible[0], visible[-1]) == pytest.approx((rise, seated), abs=0.1)

    thigh_deg = np.degrees(np.arccos(orientation(samples, "left_thigh").apply([0, 0, 1])[:, 2].clip(-1, 1)))
    at_rise, *standing, at_seated = np.interp([rise, upright, lower, seated], samples.t, thigh_deg)
    assert min(at_rise, at_seated) > 75
    assert max(standing) < 25

    heading = np.degrees(np.unwrap(orientation(samples, "lumbar").as_euler("ZYX")[:, 0]))
    turned = np.diff(np.interp([turn1, back, turn2, lower], samples.t, heading))[::2]
    assert turned / tug.turn_angles_deg == pytest.approx([0.92, 0.92], abs=0.09)
    assert heading[-1] - heading[0] == pytest.approx(sum(tug.turn_angles_deg), abs=0.5)
    assert [angle > 0 for angle in tug.turn_angles_deg] == [act.turn1 == "left", act.turn2 == "left"]


def test_range_of_motion_follows_from_the_quaternions_however_they_are_mounted():
    samples, truth = exact([Stand(1), Tug(), Sit(1)], random_mounting=True)
    (tug,) = truth.tugs
    during = samples.during(tug.transitions[0], tug.transitions[-1])
    for upper, lower, told in (
        ("lumbar", "left_thigh", tug.hip_rom_deg["left"]),
        ("right_thigh", "right_shank", tug.knee_rom_deg["right"]),
    ):
        joint = orientation(samples, upper).inv() * orientation(samples, lower)
        assert np.degrees(np.ptp((joint[0].inv() * joint).magnitude()[during])) == pytest.approx(told, abs=1)


def test_a_frail_person_takes_a_minute_and_stands_still_in_the_pause():
    samples, truth = exact(TUGS[-1:])
    before, after = (activity for activity in truth.activities if activity.kind == "walk")
    assert np.ptp(truth.tugs[0].transitions) > 60
    assert after.start - before.end > 5
    assert samples.norm("left_shank", "gyr")[samples.during(before.end + 1, after.start - 1)].max() < 0.01
