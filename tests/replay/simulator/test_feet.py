"""The feet stand still on their footprints, and travel as far as the truth says."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from replay.simulator import Run, Sit, Stand, Tug, Walk, simulate
from replay.simulator.truth import Step
from tests.replay.simulator.test_imu import GRAVITY, exact, orientation

SIDES = ("left", "right")
LEGS = [f"{side}_{part}" for side in SIDES for part in ("foot", "shank")]
FROM_ANKLE_M = {"foot": (0.08, 0, -0.03), "shank": (0.04, 0, 0.15)}
HEEL_M, TOES_M = (-0.06, 0, -0.08), (0.2, 0, -0.08)  # from the ankle
STRAIGHT = [Walk(25, 0.1), Walk(15, 0.5), Walk(25), Walk(10, 2.2), Run(10, 2), Run(10), Run(10, 6)]
ACTS = [*STRAIGHT, Walk(2, 0.3), Tug(), Tug(4, 0.5, "right", turn_steps=3, pause_s=2)]


def track(samples, location):
    """A sensor's velocity and position, integrated from rest at the start with no correction."""
    free = orientation(samples, location).apply(samples.sensor(location, "acc")) - GRAVITY
    velocity = cumulative_trapezoid(free, samples.t, axis=0, initial=0)
    return velocity, cumulative_trapezoid(velocity, samples.t, axis=0, initial=0)


def ankle(samples, side, part):
    location = f"{side}_{part}"
    return track(samples, location)[1] - orientation(samples, location).apply(FROM_ANKLE_M[part])


def flat_moments(samples, steps):
    """A sample with the foot flat before the first step, between steps and after the last."""
    rate = samples.norm(f"{steps[0].side}_foot", "gyr")
    moments = [0]
    for step, following in pairwise(steps):
        (flat,) = np.nonzero(samples.during(step.contact, following.foot_off) & (rate < 0.02))
        assert len(flat) >= 2
        moments.append(flat[len(flat) // 2])
    return [*moments, len(rate) - 1]


@pytest.fixture(scope="module", params=ACTS, ids=repr)
def performed(request):
    return exact([Stand(0.5), request.param, Sit(0.5)], sensors=LEGS, rate_hz=200)


@pytest.fixture(params=SIDES)
def leg(request, performed):
    samples, truth = performed
    return samples, request.param, [step for step in truth.steps if step.side == request.param]


@pytest.mark.parametrize("part", FROM_ANKLE_M)
def test_integrating_a_sensor_gives_each_length_on_level_ground(leg, part):
    samples, side, steps = leg
    moved = np.diff(ankle(samples, side, part)[flat_moments(samples, steps)], axis=0)
    assert np.hypot(*moved.T[:2]) == pytest.approx([step.length_m for step in steps], abs=0.002)
    assert np.abs(moved[:, 2]).max() < 0.002


def test_a_flat_foot_is_still_and_so_is_the_ankle_under_the_shank(leg):
    samples, side, steps = leg
    flat = flat_moments(samples, steps)
    assert np.abs(track(samples, f"{side}_foot")[0][flat]).max() < 0.01
    assert np.abs(np.gradient(ankle(samples, side, "shank"), samples.t, axis=0)[flat]).max() < 0.01


def test_a_planted_foot_neither_slides_nor_spins(leg):
    samples, side, steps = leg
    turned, place = orientation(samples, f"{side}_foot"), ankle(samples, side, "foot")
    heel, toes = place + turned.apply(HEEL_M), place + turned.apply(TOES_M)
    # The toes let go a little before foot-off, and the heel comes to rest during the jolt.
    swings = np.array([(step.foot_off, step.contact) for step in steps])
    swings += np.diff(swings) * [-0.11, 0.08]
    edges = [0, *np.ravel(swings), np.inf]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        stance = samples.during(start, end)
        on_heel = heel[:, 2] < toes[:, 2]
        for end_of_sole in (heel[stance & on_heel], toes[stance & ~on_heel]):
            assert not len(end_of_sole) or np.ptp(end_of_sole[:, :2], axis=0).max() < 0.001
        assert np.ptp(turned[stance].apply([0, 1, 0]), axis=0).max() < 1e-6


def test_a_swinging_foot_clears_the_ground(leg):
    samples, side, steps = leg
    turned, place = orientation(samples, f"{side}_foot"), ankle(samples, side, "foot")
    heel, toes = ((place + turned.apply(end))[:, 2] for end in (HEEL_M, TOES_M))
    sole = np.minimum(heel, toes) - heel[0]
    assert sole.min() > -0.01  # the jolt dips
    for step in steps:
        assert 0.005 < np.interp((step.foot_off + 2 * step.contact) / 3, samples.t, sole) < 0.2


def test_sitting_and_rising_leave_the_feet_still():
    samples, _ = exact([Stand(1), Sit(1), Stand(1)], sensors=LEGS)
    for side in SIDES:
        assert np.abs(samples.sensor(f"{side}_foot", "acc") - GRAVITY).max() < 1e-6
        assert np.ptp(ankle(samples, side, "shank"), axis=0).max() < 0.001


@pytest.mark.parametrize("act", STRAIGHT, ids=repr)
def test_the_feet_keep_pace_with_the_pelvis(act):
    samples, truth = exact([Stand(0.5), act, Stand(0.5)], sensors=["lumbar"])
    pelvis_m = track(samples, "lumbar")[1][-1, 0]
    for side in SIDES:
        assert sum(s.length_m for s in truth.steps if s.side == side) == pytest.approx(pelvis_m, abs=0.02)
    # A walker reaches full speed in one stride. A runner takes longer, so as to stay within 5 m/s².
    stride_s = 2 * np.median(np.diff([step.contact for step in truth.steps]))
    run_up = max(1.0, 2 * act.speed_m_s / 5 / stride_s)
    more = int(np.ceil(2 * (run_up - 1)))
    steady = truth.steps[1 + more : -2 - more]
    for before, step in zip(steady, steady[2:], strict=False):
        assert step.length_m == pytest.approx(act.speed_m_s * (step.contact - before.contact), rel=0.02)
    stride_m = np.median([step.length_m for step in steady])
    assert max(truth.steps[0].length_m, truth.steps[-1].length_m) < 0.8 * stride_m
    assert max(step.length_m for step in truth.steps) < 1.15 * stride_m
    # Starting and stopping cost one run-up between them.
    assert pelvis_m == pytest.approx(act.speed_m_s * act.seconds - run_up * stride_m, abs=0.1 * stride_m)


def test_steps_shorten_in_a_turn_and_the_feet_end_up_facing_with_the_body():
    samples, truth = exact([Tug(6, 0.8, turn2="right"), Walk(3)])
    _, _, turn1, back, *_ = truth.tugs[0].transitions
    turning = [step.length_m for step in truth.steps if turn1 < step.foot_off and step.contact < back]
    assert max(turning) < 0.7 * max(step.length_m for step in truth.steps if step.contact < turn1)
    for side in SIDES:
        apart = orientation(samples, "lumbar")[-1].inv() * orientation(samples, f"{side}_foot")[-1]
        assert apart.magnitude() < 0.01


@pytest.mark.parametrize("act", [Walk(6), Run(6), Tug(pause_s=1)], ids=repr)
def test_acceleration_has_no_jump(act):
    def largest_change(rate_hz):
        samples, _ = exact([Stand(0.5), act, Walk(2)], sensors=LEGS, rate_hz=rate_hz)
        return max(np.abs(np.diff(samples.sensor(at, "acc"), axis=0)).max() for at in LEGS)

    assert largest_change(1000) < 0.35 * largest_change(250)  # a jump would not shrink


@pytest.mark.parametrize(("act", "foot_m_s2", "shank_m_s2"), [(Walk(10), 35, 27), (Run(10), 50, 42)])
def test_a_swing_has_a_human_acceleration(act, foot_m_s2, shank_m_s2):
    samples, truth = exact([act], sensors=LEGS)
    for step in truth.steps:
        swing = samples.during(step.foot_off, step.contact - 0.03)
        assert samples.norm(f"{step.side}_foot", "acc")[swing].max() < foot_m_s2
        assert samples.norm(f"{step.side}_shank", "acc")[swing].max() < shank_m_s2


def test_a_long_walk_lists_each_step_once_whenever_it_is_cut():
    short, long = (simulate([Walk(1e6)], seconds=seconds).truth.steps for seconds in (700, 1300))
    assert all(a.side != b.side and 0.5 < b.contact - a.contact < 0.62 for a, b in pairwise(long))
    assert [step.length_m for step in short] == pytest.approx([s.length_m for s in long[: len(short)]])


def test_a_step_can_be_made_without_a_length():
    assert Step("left", 1.0, 1.4).length_m == 0
