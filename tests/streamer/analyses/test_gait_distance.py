"""Lengths, speed, turns and the notices about them, on simulated feet that travel a known distance."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.validate import events, pick
from benchmarks.validate._gait_score import gait_events
from replay.simulator import DEMO, Run, Stand, Walk, simulate
from tests.support.gait import LEGS, simulated

WALK = (Stand(), Walk(12), Stand())
TWO_WALKS = (*WALK, Stand(8), *WALK)


def notices(found):
    return [e.data for e in pick(found, "sensor") if e.window]


def bout_of(trial, *overrides):
    (bout,) = pick(gait_events(trial, *overrides), "gait_bout")
    return bout.data


@pytest.mark.parametrize(("limb", "share"), [("foot", 0.01), ("shank", 0.07)])
@pytest.mark.parametrize("act", [Walk(20, 0.3), Walk(12), Walk(10, 2), Run(10)], ids=repr)
def test_speed_and_distance_are_the_simulators(act, limb, share):
    script = (Stand(), act, Stand())
    bout = bout_of(simulated(*script).only(limb))
    travelled_m = sum(step.length_m for step in simulate(script, sensors=LEGS).truth.steps) / 2
    assert bout["distance_m"] == pytest.approx(travelled_m, rel=share)
    assert bout["straight"]["speed_m_s"] == pytest.approx(act.speed_m_s, rel=share + 0.01)
    assert bout["speed_m_s"] < bout["straight"]["speed_m_s"]


def test_a_length_belongs_to_the_stride_that_begins_with_the_contact():
    found = pick(gait_events(simulated(*WALK).only("foot")), "foot_contact")
    later_swings = [step.length_m for step in simulate(WALK, sensors=LEGS).truth.steps[2:]]
    assert [e.data["stride_length_m"] for e in found] == pytest.approx([*later_swings, None, None], abs=0.03)
    assert {(e.data["terrain"], e.data["turning"]) for e in found[:-2]} == {("level", False)}
    assert all(e.data["speed_m_s"] == e.data["stride_length_m"] / e.data["stride_time_s"] for e in found[:-2])


def test_one_leg_and_a_walk_that_is_cut_give_the_same_distance():
    trial = simulated(Stand(), Walk(40), Stand()).only("foot")
    whole = bout_of(trial)["distance_m"]
    assert bout_of(trial.only("left"))["distance_m"] == pytest.approx(whole, rel=0.01)
    parts = pick(gait_events(trial, "windows.max_s=15"), "gait_bout")
    assert len(parts) > 2
    assert sum(bout.data["distance_m"] for bout in parts) == pytest.approx(whole, rel=0.01)


def test_the_demos_tug_has_no_false_contact_and_is_steady_where_it_is_straight():
    demo = simulate(DEMO)
    found = events(demo.recording, "analysis=gait")
    assert [e.start for e in pick(found, "foot_contact")] == pytest.approx(
        [step.contact for step in demo.truth.steps], abs=0.05
    )
    assert not [e for e in pick(found, "foot_contact", "retracted") if 46 < e.start < 55]
    tug = pick(found, "gait_bout")[-1].data
    assert 2 <= tug["straight"]["strides"] < tug["valid_strides"] / 2
    assert abs(tug["straight"]["symmetry_percent"]["step_time_s"]) < 3
    assert tug["straight"]["metrics"]["stride_time_s"]["all"]["cv"] < 0.02
    assert tug["straight"]["speed_m_s"] == pytest.approx(1.2, abs=0.1)
    assert notices(found) == []


def test_gyroscopes_alone_tell_turns_but_no_terrain():
    found = pick(gait_events(simulated(*DEMO).only("shank_gyr")), "foot_contact")
    assert {e.data["terrain"] for e in found} == {None}
    assert not any(e.data["turning"] for e in found[:-12])
    assert sum(bool(e.data["turning"]) for e in found[-12:]) >= 4


def test_sensorrun_knows_no_straight_stride():
    bout = bout_of(simulated(Stand(), Run(10), Stand()).only("acc"))
    assert (bout["speed_m_s"], bout["distance_m"], bout["straight"]["strides"]) == (None, None, 0)


def test_a_list_of_metrics_hides_no_length():
    found = gait_events(simulated(*WALK), 'gait.metrics=["step_time_s"]')
    assert pick(found, "foot_contact")[5].data["stride_length_m"] > 1
    assert list(pick(found, "gait_bout")[0].data["straight"]["metrics"]) == ["step_time_s"]


def test_a_swing_with_lost_samples_has_no_length_and_the_distance_holds():
    trial = simulated(*WALK).only("foot")
    found = gait_events(replace(trial, lost=frozenset(range(800, 815))))
    unknown = [e for e in pick(found, "foot_contact")[:-2] if e.data["stride_length_m"] is None]
    assert 1 <= len(unknown) <= 4
    assert all(5.5 < e.start < 8.2 for e in unknown)
    assert pick(found, "gait_bout")[0].data["distance_m"] == pytest.approx(
        bout_of(trial)["distance_m"], rel=0.03
    )


def test_a_swing_with_repeated_samples_has_no_length_either():
    rows = np.arange(len(trial := simulated(*WALK).only("foot")))
    rows[800:815] = 799
    held, lost = (
        trial.changed(lambda _, values: values[rows]),
        replace(trial, lost=frozenset(range(800, 815))),
    )
    unknown = [
        [e.data["stride_length_m"] is None for e in pick(gait_events(each), "foot_contact")]
        for each in (held, lost)
    ]
    assert 3 <= sum(unknown[0]) <= sum(unknown[1])


@pytest.mark.parametrize("limb", ["foot", "shank"])
def test_a_gyroscopes_bias_is_found_without_a_rest(limb):
    trial = simulated(Walk(40, 0.4)).only(limb).changed(lambda _, values: values[800:2800])
    biased = trial.changed(lambda name, values: values + np.array([0.06, -0.06, 0.05]) * ("gyr" in name))
    assert bout_of(biased)["speed_m_s"] == pytest.approx(bout_of(trial)["speed_m_s"], abs=0.015)


@pytest.mark.parametrize("mode", ["auto", "whole"])
def test_the_strides_that_can_be_measured_do_not_speak_for_those_that_are_too_fast(mode):
    found = gait_events(
        simulated(Stand(), Walk(30), Stand(2), Run(10), Stand(), rate_hz=60.0), f"windows.mode={mode}"
    )
    bouts = [bout.data for bout in pick(found, "gait_bout")]
    assert [bool(bout["distance_m"] or bout["speed_m_s"]) for bout in bouts] == [True] * (mode == "auto") + [
        False
    ]
    assert [notice["reason"] for notice in notices(found)] == ["running_rate"]


@pytest.mark.parametrize("limb", ["foot", "shank"])
def test_the_slowest_shuffle_keeps_its_steps(limb):
    trial = simulated(Stand(), Walk(25, 0.1), Stand())
    assert bout_of(trial.only(limb))["steps"] >= len(trial.reference) - 2


SPOILT = {
    "no_accelerometer": lambda trial: trial.only("gyr"),
    "gravity": lambda trial: trial.changed(lambda name, v: v * (1.15 if "acc" in name else 1)),
    "clipped": lambda trial: trial.changed(lambda name, v: v.clip(-4.36, 4.36) if "gyr" in name else v),
    "rate": lambda trial: replace(trial.changed(lambda _, values: values[::3]), rate_hz=100 / 3),
}


@pytest.mark.parametrize("reason", SPOILT)
def test_a_missing_length_is_explained_once(reason):
    found = gait_events(SPOILT[reason](simulated(*TWO_WALKS).only("foot")))
    assert [bout.data["speed_m_s"] for bout in pick(found, "gait_bout")] == [None, None]
    (notice,) = notices(found)
    assert (notice["state"], notice["reason"]) == ("no_stride_length", reason)
    assert "left_foot or right_foot" in notice["message"]


@pytest.mark.parametrize("told", ["moved like right_shank", "hardly moved"])
def test_a_leg_without_steps_is_named_once(told):
    def spoil(name, values):
        if name != "left_shank_gyr":
            return values
        dangling = np.outer(3 * np.sin(np.arange(len(values)) / 16), [0, 1, 0])
        return dangling if told.startswith("moved") else 0.02 * values

    found = gait_events(simulated(*TWO_WALKS).only("shank").changed(spoil))
    assert {bout.data["left_steps"] for bout in pick(found, "gait_bout")} == {0}
    (notice,) = [notice for notice in notices(found) if notice["state"] == "no_steps"]
    assert notice["location"] == "left_shank"
    assert told in notice["message"]


def test_a_notice_comes_again_after_a_walk_that_was_fine():
    trial = simulated(*WALK, Stand(8), *TWO_WALKS).only("foot")
    third = len(trial) // 3

    def spoil(name, values):
        clipped = SPOILT["clipped"](trial).sensors[name]
        return np.vstack([clipped[:third], values[third : 2 * third], clipped[2 * third :]])

    assert [notice["reason"] for notice in notices(gait_events(trial.changed(spoil)))] == ["clipped"] * 2
