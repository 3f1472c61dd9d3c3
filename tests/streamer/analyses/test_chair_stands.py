"""Rises in quick series, stoops and sensors at the hip, through the pipeline."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms.dsp.orientation import track_vertical
from algorithms.tug.results import ChairStands
from benchmarks.validate import events as analysed
from benchmarks.validate import pick
from benchmarks.validate._gait_data import rotated
from benchmarks.validate._patient_score import people
from benchmarks.validate.chairs import found_as, found_at, kinds, transfers
from benchmarks.validate.chairs import tests_of as labelled_tests
from replay.simulator import ChairStand, Sit, Stand, Tug, Walk
from tests.support.items import assert_settled, by_id, cut, of, run
from tests.support.tug import performed

ONLY = "analysis=tug"


def named(data, folder, name):
    return next(person for person in people(data / folder) if person.name == name)


def slowed(trial, times):
    """The same movement over more time: its own accelerations shrink with the square."""
    acc, gyr = trial.sensors.values()
    gravity = 9.81 * track_vertical(acc, gyr, trial.rate_hz)
    values = gravity + (acc - gravity) / times**2, gyr / times
    return replace(
        trial, sensors=dict(zip(trial.sensors, values, strict=True)), rate_hz=trial.rate_hz / times
    )


@pytest.mark.parametrize("cycle_s", [1.6, 2.4, 4, 6])
@pytest.mark.parametrize("at", ["lumbar", "trunk", "left_thigh"])
def test_a_series_is_one_event_with_each_rise(at, cycle_s):
    chunk, truth = performed(Sit(3), ChairStand(5, cycle_s), Sit(8), worn=(at,))
    events = run(cut(chunk, 30), ONLY, finish=False)
    (series,) = of(events, "chair_stands")
    rises = [each for each in truth.activities if each.kind == "stand_up"]
    assert (series.data["count"], series.data["location"]) == (5, at)
    assert series.data["in_30_s"] == (5 if 5 * cycle_s >= 30 else None)
    starts = np.add(series.start, series.data["starts_s"])
    assert starts == pytest.approx([rise.start for rise in rises], abs=0.2 * cycle_s)
    assert series.end == pytest.approx(rises[-1].end, abs=0.1 * cycle_s)
    assert series.data["five_times_s"] == series.data["total_s"] == series.end - series.start
    assert sorted(e.data["kind"] for e in of(events, "activity")) == ["sit_down"] * 5 + ["stand_up"] * 5
    assert_settled(events)


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_rises_are_counted_live_whatever_the_chunks(at):
    chunk, truth = performed(Sit(3), ChairStand(5), Sit(8), worn=(at,))
    events = run(cut(chunk, 1), ONLY)
    live = of(events, "activity", "provisional")
    assert [e.data["count"] for e in live] == [2, 3, 4, 5]
    ends = [each.end for each in truth.activities if each.kind == "stand_up"]
    assert [e.decided_at for e in live] == pytest.approx(ends[1:], abs=0.6)
    assert not of(events, "activity", "retracted")
    assert by_id(events) == by_id(run(cut(chunk, 333), ONLY))


def test_two_rises_are_no_series_and_a_long_rest_parts_two():
    script = Sit(3), ChairStand(2), Sit(8), ChairStand(3), Sit(8), ChairStand(4), Sit(8), Tug(), Sit(3)
    events = run(cut(performed(*script)[0], 60), ONLY)
    assert [(e.data["count"], e.data["five_times_s"]) for e in of(events, "chair_stands")] == [
        (3, None),
        (4, None),
    ]
    assert len(of(events, "tug")) == 1


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
@pytest.mark.parametrize(
    ("acts", "counts", "tests"),
    [
        ((Walk(8), Sit(2), ChairStand(5)), [5], 0),
        ((Tug(), Sit(1), ChairStand(5)), [5], 1),
        ((ChairStand(5), Sit(1), Tug()), [5], 1),
        ((Walk(3), Sit(1)) * 4, [], 0),
    ],
)
def test_a_series_takes_in_no_walk_and_no_test_beside_it(at, acts, counts, tests):
    events = run(cut(performed(Sit(5), *acts, Sit(8), worn=(at,))[0], 60), ONLY)
    assert [e.data["count"] for e in of(events, "chair_stands")] == counts
    assert len(of(events, "tug")) == tests


def test_sitting_straight_down_again_is_no_stoop_on_the_trunk():
    events = run(cut(performed(Sit(5), *(ChairStand(1), Sit(8)) * 2, worn=("trunk",))[0], 60), ONLY)
    assert sorted(e.data["kind"] for e in of(events, "activity")) == ["sit_down"] * 2 + ["stand_up"] * 2


def test_shanks_take_chair_stands_for_no_steps():
    chunk, _ = performed(Sit(3), ChairStand(5), Sit(8), worn=("left_shank", "right_shank"), quat=False)
    assert not [e for e in run(cut(chunk), "analysis=gait") if e.type == "foot_contact"]


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_walking_is_no_series(at):
    events = run(cut(performed(Sit(2), Walk(8, 1.8), Stand(2), Walk(8, 0.5), Sit(3), worn=(at,))[0]), ONLY)
    assert not of(events, "chair_stands")


def test_the_last_rise_in_30_seconds_counts_if_it_is_half_done():
    def series(last_half_s, until_s):
        rises = [(2.0 * n, 2.0 * n + 0.5, 2.0 * n + 1) for n in range(10)]
        return ChairStands("lumbar", (*rises, (last_half_s - 0.5, last_half_s, last_half_s + 0.5)), until_s)

    assert [series(*case).in_30_s for case in [(29.9, 32), (30.1, 32), (22, 24)]] == [11, 10, None]


@pytest.mark.parametrize("place", ["lumbar", "trunk", "thigh"])
def test_real_series_are_counted_in_any_mounting_and_hold_no_walk(data, place):
    rng = np.random.default_rng(0)
    for person in people(data / "chair_stands"):
        found = analysed(rotated(person.trial.only(place), rng).recording(), ONLY)
        (series,), stands = pick(found, "chair_stands"), int(person.facts["stands"])
        assert series.data["count"] == kinds(found).count("stand_up") == stands
        assert (series.data["in_30_s"] is None) == ("five" in person.name)
        assert len(transfers(found)) == len(pick(found, "activity"))


def test_a_back_that_is_called_a_thigh_counts_the_same(data):
    for person in people(data / "chair_stands_back"):
        (series,) = pick(found_as(person, "thigh"), "chair_stands")
        assert series.data["count"] == int(person.facts["stands"])


@pytest.mark.parametrize("place", ["lumbar", "thigh"])
def test_a_series_across_the_longest_window_is_whole(data, place):
    trial = named(data, "chair_stands", "S01_thirty").trial.only(place)
    (series,) = pick(analysed(trial.recording(), ONLY, "windows.max_s=20"), "chair_stands")
    assert (series.data["count"], series.data["in_30_s"], series.data["doubts"]) == (14, 14, [])


@pytest.mark.parametrize(
    ("lost_s", "five_is_known"),
    [((6, 8), False), ((12, 12.5), False), ((12, 15), False), ((20, 21), True), ((30, 32), True)],
)
def test_lost_samples_void_the_scores_that_they_touch(data, lost_s, five_is_known):
    trial = named(data, "chair_stands", "S01_thirty").trial.only("lumbar")
    lossy = replace(trial, lost=frozenset(range(*(round(t * trial.rate_hz) for t in lost_s))))
    series = [e.data for e in pick(analysed(lossy.recording(), ONLY), "chair_stands")]
    assert series and all(each["doubts"] and each["in_30_s"] is None for each in series)
    known = [each["five_times_s"] for each in series if each["five_times_s"]]
    assert known == pytest.approx([9.7] * five_is_known, abs=0.2)


def test_a_window_that_begins_within_a_series_has_its_own_rises_and_no_score(data):
    trial = named(data, "chair_stands", "S01_thirty").trial.only("lumbar")
    (series,) = pick(analysed(trial.recording(), ONLY, 'windows.given=["10:25"]'), "chair_stands")
    assert (series.data["count"], series.data["five_times_s"], len(series.data["doubts"])) == (6, None, 1)


@pytest.mark.parametrize("times", [2, 3])
@pytest.mark.parametrize("place", ["lumbar", "thigh"])
def test_a_real_series_at_a_frail_pace(data, place, times):
    trial = slowed(named(data, "chair_stands", "S01_five").trial.only(place), times)
    assert [e.data["count"] for e in pick(analysed(trial.recording(), ONLY), "chair_stands")] == [5]


def test_stairs_are_no_series(data):
    assert not pick(found_at(named(data, "back_daily", "user02"), "lumbar"), "chair_stands")
    assert not pick(found_at(named(data, "thigh_sports", "p1_stairs_up"), "right_thigh"), "chair_stands")


def test_stoops_are_no_transfers_and_chairs_are(data):
    trials = [p for p in people(data / "sit_old") if p.name.endswith("_1")]
    for person in trials:
        if "chair" in person.facts["task"] or person.facts["task"] == "stoop":
            assert kinds(found_at(person, "lumbar")) == person.facts["expected"].split(), person.name


@pytest.mark.parametrize("name", ["SE01_stoop_1", "SE07_stoop_1"])
def test_a_stoop_without_a_halt_at_the_bottom(data, name):
    trial = named(data, "sit_old", name).trial
    acc, gyr = trial.sensors.values()
    first = acc[:50].mean(axis=0)
    cosine = acc @ first / np.linalg.norm(acc, axis=1) / np.linalg.norm(first)
    held = np.flatnonzero((cosine < np.cos(np.radians(50))) & (np.linalg.norm(gyr, axis=1) < 0.1))
    assert held[-1] - held[0] > trial.rate_hz / 2
    quick = trial.changed(lambda _, values: np.delete(values, slice(held[0], held[-1]), axis=0))
    assert kinds(analysed(quick.recording(), ONLY)) == []


@pytest.mark.parametrize(
    ("folder", "name"), [("tug_old_phone", "S06"), ("tug_old_phone", "S13"), ("tug_old_hip", "S03_T08")]
)
def test_a_sensor_at_the_hip_gives_the_same_tests_under_either_name(data, folder, name):
    person = named(data, folder, name)
    back, thigh = (labelled_tests(person, place) for place in ("lumbar", "thigh"))
    assert [test.data["total_s"] for test in back] == pytest.approx(
        [t.data["total_s"] for t in thigh], abs=0.1
    )
    assert {tuple(test.data["sensors"]) for test in back} == {("lumbar",)}
    assert kinds(found_as(person, "lumbar")) == ["stand_up", "sit_down"] * len(back)  # and no rebound
