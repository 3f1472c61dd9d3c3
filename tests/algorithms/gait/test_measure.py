import numpy as np
import pytest

from algorithms import Signal
from algorithms.gait import GaitSettings, LegContacts, com_position
from algorithms.gait.bouts import AGGREGATES, by_activity, summarize
from algorithms.gait.legs.method import Leg
from algorithms.gait.legs.travel import Travel
from algorithms.gait.measure import Accelerations, impacts, measure_steps, merge_legs

NOTHING = Accelerations({}, None)
NAN = np.nan


def leg(first, count=5, stride_s=1.0, stance_s=0.6, running=False, length_m=1.2, climb=0, turning=0):
    times = first + stride_s * np.arange(count)
    strides = np.append(np.diff(times), NAN)
    contacts = LegContacts(times, times + stance_s, strides, np.broadcast_to(running, count), None)
    columns = (np.broadcast_to(values, count).astype(float) for values in (length_m, climb, turning))
    return Leg(contacts, Travel(*columns, np.full(count, "")))


def merged(**legs):
    return merge_legs(legs, NOTHING, com_position, GaitSettings())


def test_sensorrun_validity():
    sides = ["left", "right", "left", "left", None, "right", "left"]
    steps = measure_steps(np.arange(7) * 0.4, sides, NOTHING, com_position, GaitSettings())
    np.testing.assert_allclose(steps.metrics["step_time_s"], [0.4, 0.4, NAN, NAN, NAN, 0.4, NAN])
    np.testing.assert_allclose(steps.metrics["stride_time_s"], [0.8, NAN, NAN, NAN, NAN, NAN, NAN])
    summary = summarize(steps, [], {})
    counts = {key: value for key, value in summary.items() if key.endswith("steps")}
    assert counts == {
        "steps": 6,
        "left_steps": 4,
        "right_steps": 2,
        "valid_steps": 3,
        "invalid_steps": 3,
        "unidentified_steps": 1,
    }


@pytest.mark.parametrize(("stance_s", "flight_s", "double_s"), [(0.6, 0.0, 0.1), (0.3, 0.2, 0.0)])
def test_phases(stance_s, flight_s, double_s):
    (steps,) = merged(left=leg(0, stance_s=stance_s, running=flight_s > 0), right=leg(0.5, stance_s=stance_s))
    first = {name: values[0] for name, values in steps.metrics.items()}
    assert first["swing_time_s"] == pytest.approx(1 - stance_s)
    assert (first["flight_time_s"], first["double_support_s"]) == pytest.approx((flight_s, double_s))
    assert (first["step_frequency_hz"], first["stride_frequency_hz"]) == (2, 1)


def test_a_limp_shows_in_the_symmetry_and_not_in_the_cadence():
    (steps,) = merged(left=leg(0), right=leg(0.6))
    summary = summarize(steps, ["step_time_s", "com_excursion_m"], AGGREGATES)
    assert summary["cadence_steps_per_min"] == pytest.approx(120)
    assert summary["symmetry_percent"] == {"step_time_s": pytest.approx(40), "com_excursion_m": None}
    every, values = summary["metrics"]["step_time_s"]["all"], np.array([0.6] * 5 + [0.4] * 4)
    assert (every["count"], every["mean"]) == (9, pytest.approx(values.mean()))
    assert (every["sd"], every["cv"]) == pytest.approx(values.std(ddof=1) / np.array([1, values.mean()]))
    assert summary["metrics"]["com_excursion_m"]["left"] == dict.fromkeys(AGGREGATES) | {"count": 0}


def test_too_few_steps_and_hopping_are_no_series():
    assert merged(left=leg(0, 2)) == merged(left=leg(0, 2), right=leg(0.5, 2)) == []
    assert merged(left=leg(0), right=leg(0.02)) == []
    assert len(merged(left=leg(0, 3), right=leg(0.5, 2))) == len(merged(left=leg(0, 3))) == 1


def test_a_pair_of_contacts_at_once_is_no_step_and_ends_no_stride():
    left, right = leg(0, 6), leg(0.5, 6)
    right.contacts.times[-1] = left.contacts.times[-1]
    (steps,) = merged(left=left, right=right)
    np.testing.assert_allclose(steps.times, np.arange(10) / 2)
    assert steps.valid_stride.tolist() == [True] * 8 + [False] * 2
    assert np.isnan(steps.metrics["stance_time_s"][-2:]).all()


@pytest.mark.parametrize(("lead", "kept"), [(2, 0), (6, 6)])
def test_one_foot_shuffling_before_a_walk_is_no_step_unless_it_goes_on(lead, kept):
    (steps,) = merged(left=leg(-lead, 5 + lead), right=leg(0.5))
    assert (steps.times[0], len(steps)) == (-kept, 10 + kept)


@pytest.mark.parametrize(("run", "lengths"), [(slice(20, 40), [40, 40]), (slice(20, 24), [80])])
def test_only_sustained_running_is_a_bout_of_its_own(run, lengths):
    running = np.zeros(40, dtype=bool)
    running[run] = True
    (steps,) = merged(left=leg(0, 40, running=running), right=leg(0.5, 40, running=running))
    assert [len(bout) for bout in by_activity(steps)] == lengths


def test_the_impact_is_the_largest_norm_within_reach():
    acc = np.zeros((100, 3))
    acc[[39, 40, 61]] = [[9, 0, 0], [3, 4, 0], [9, 0, 0]]
    np.testing.assert_array_equal(impacts(Signal(acc, 100.0000001), np.array([0.5, 2.0]), 0.1), [5, NAN])


def test_turns_stairs_and_both_ends_stay_out_of_the_straight_figures():
    odd = np.arange(10) == 4
    left = leg(0, 10, length_m=np.where(odd, 0.4, 1.2), turning=odd)
    right = leg(0.5, 10, length_m=np.where(odd, 0.6, 1.2), climb=odd)
    (steps,) = merged(left=left, right=right)
    summary = summarize(steps, ["stride_length_m"], AGGREGATES)
    straight = summary["straight"]
    assert (summary["valid_strides"], straight["strides"]) == (18, 14)
    assert (summary["speed_m_s"], straight["speed_m_s"]) == pytest.approx(((16 * 1.2 + 1) / 18, 1.2))
    assert straight["metrics"]["stride_length_m"]["all"]["sd"] == pytest.approx(0)
    assert summary["distance_m"] == pytest.approx(9 * 1.2 + 0.5)


def test_a_foot_that_is_seldom_measured_or_seen_has_no_say_in_the_distance():
    rarely = np.where(np.arange(10) < 3, 0.5, NAN)
    for other in (leg(0.5, 10, length_m=rarely), leg(0.5, 5)):
        (steps,) = merged(left=leg(0, 10), right=other)
        assert summarize(steps, [], {})["distance_m"] == pytest.approx(12)
    (steps,) = merged(left=leg(0, 10, length_m=rarely))
    assert [summarize(steps, [], {})[name] for name in ("distance_m", "speed_m_s")] == [None, None]
