"""Gait through the pipeline on recordings of patients, on stairs and on a bicycle."""

import numpy as np
import pytest

from benchmarks.validate import pick
from benchmarks.validate._gait_data import rotated
from benchmarks.validate._gait_score import gait_events
from benchmarks.validate._patient_score import (
    TERRAINS,
    contacts_of,
    contacts_per_turn,
    distance_share,
    events_of,
    length_errors,
    people,
    share_in_bouts,
    step_f1,
    stopwatch_error,
    terrains_called,
)


def named(data, folder, *names):
    return [person for person in people(data / folder) if person.name in names]


def reasons(events):
    return [
        event.data["reason"] for event in pick(events, "sensor") if event.data["state"] == "no_stride_length"
    ]


def test_steps_in_a_clinic(data):
    everyone = people(data / "feet_clinic")
    assert step_f1(everyone) >= 0.98
    assert min(step_f1([person]) for person in everyone) >= 0.9
    assert step_f1(everyone) > step_f1(everyone, status="provisional") >= 0.97
    assert step_f1(everyone[::3], "left_foot") >= 0.975
    assert np.nanmedian([distance_share(person) for person in everyone]) == pytest.approx(1, abs=0.05)


def test_the_worst_walks_need_no_particular_mounting(data):
    rng = np.random.default_rng(0)
    for person in named(data, "feet_clinic", "s048", "s123", "s165", "s183"):
        usual, turned = (
            contacts_of(person, "foot"),
            pick(gait_events(rotated(person.trial, rng)), "foot_contact"),
        )
        assert [e.start for e in turned] == pytest.approx([e.start for e in usual], abs=0.011)
        lengths = [[e.data["stride_length_m"] for e in events] for events in (turned, usual)]
        assert lengths[0] == pytest.approx(lengths[1], abs=0.01)


def test_a_swing_of_several_humps_lands_at_its_impact(data):
    """This stiff leg's first hump ends a quarter of a second early. Its foot shows the impact clearly."""
    (person,) = named(data, "legs_stroke", "pp01")
    shank, foot = ([e.start for e in contacts_of(person, limb)] for limb in ("left_shank", "left_foot"))
    assert np.median(np.abs(np.subtract.outer(shank, foot)).min(axis=1)) < 0.07


@pytest.mark.parametrize(
    ("name", "start", "end", "strides"),
    [
        ("SC03_first", 16.5, 44.6, 18),
        ("SC05_first", 36, 48, 7),
        ("SC07_last", 7, 29, 14),
        ("SC07_last", 32, 53, 12),
    ],
)
def test_irregular_walks_at_home_keep_their_strides(data, name, start, end, strides):
    """The counts are model-labelled, from plots of the angular velocity."""
    (person,) = named(data, "feet_als_home", name)
    assert sum(start <= e.start <= end for e in contacts_of(person, "foot")) == strides


def test_turning_on_the_spot_counts_both_ways(data):
    left, right = contacts_per_turn(people(data / "shank_freezing"))
    assert left == pytest.approx(right, rel=0.15)
    assert left > 4


def test_turning_on_the_spot_covers_no_distance_and_no_stair(data):
    for person in named(data, "shank_freezing", "s10", "s13", "s28"):
        events = events_of(person, "shank")
        assert {bout.data["distance_m"] for bout in pick(events, "gait_bout")} == {None}
        assert {e.data["terrain"] for e in pick(events, "foot_contact")} <= {"level", None}
        assert reasons(events) == ["on_the_spot"]


@pytest.mark.parametrize("limb", ["foot", "shank"])
def test_cycling_is_no_gait_and_its_retractions_are_explained_once(data, limb):
    rides = named(data, "legs_cycling", "cycling_02", "cycling_08", "cycling_12")
    assert share_in_bouts(rides, limb) <= 0.01
    assert [e.data["state"] for e in events_of(rides[0], limb) if e.type == "sensor"].count(
        "contacts_retracted"
    ) == 1


def test_stride_length_against_markers(data):
    mocap = people(data / "legs_mocap")
    walks = [person for person in people(data / "legs_lowrate") if person.facts["cohort"] != "run"]
    for group, limb, most_m in ((mocap, "foot", 0.035), ([*walks, *mocap], "shank", 0.085)):
        errors, wanted = length_errors(group, limb)
        assert len(errors) >= 0.9 * wanted
        assert np.abs(errors).mean() <= most_m


def test_speed_against_a_stopwatch(data):
    patients = [person for person in people(data / "feet_als") if person.facts["cohort"] == "als"]
    assert np.abs([stopwatch_error(person) for person in patients]).mean() <= 0.04


@pytest.mark.parametrize(
    ("folder", "name", "limb", "reason"),
    [
        ("legs_lowrate", "P02_walk_01", "foot", "rate"),
        ("legs_lowrate", "P05_run_01", "shank", "running_rate"),
        ("legs_cycling", "walking_00", "foot", "clipped"),
        ("feet_clinic", "s006", "foot", "feet_disagree"),
    ],
)
def test_what_allows_no_length_gives_none_and_one_notice(data, folder, name, limb, reason):
    (person,) = named(data, folder, name)
    events = events_of(person, limb)
    assert {e.data["stride_length_m"] for e in pick(events, "foot_contact")} == {None}
    assert {(e.data["speed_m_s"], e.data["distance_m"]) for e in pick(events, "gait_bout")} == {(None, None)}
    assert reasons(events) == [reason]


def test_stairs_from_a_shank(data):
    for terrain, least in zip(TERRAINS, (0.95, 0.88, 0.97), strict=True):
        assert np.mean(terrains_called(people(data / "shank_terrain"), terrain)) >= least


@pytest.mark.parametrize("terrain", ["stairs_up", "stairs_down"])
def test_stairs_from_the_feet_stay_out_of_the_straight_figures(data, terrain):
    (person,) = named(data, "feet_stairs", f"gaitmap_{terrain}")
    called = [e.data["terrain"] for e in contacts_of(person, "foot")]
    (bout,) = pick(events_of(person, "foot"), "gait_bout")
    assert set(called) == {terrain, "level", None}
    assert called.count(terrain) > 2 * called.count("level") >= 2 * bout.data["straight"]["strides"]
