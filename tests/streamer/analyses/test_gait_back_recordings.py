"""Gait from the lower back against the references of real recordings."""

import math
from collections import Counter

import numpy as np
import pytest

from benchmarks.validate import events, pick
from benchmarks.validate._back_score import compare, gait_of, truth_of, within
from benchmarks.validate._gait_data import Trial, load, load_all, read_rows, resampled
from benchmarks.validate._gait_score import gait_events
from tests.support.back import HEALTHY, STROKE, between, lumbar, person

DAILY, VERY_SLOW = "back_mobilised/HA001_daily1", "back_stroke_floor/average"
HEIGHT = "person.height_m=1.75"
WAYS = {
    "as recorded": lambda trial: trial,
    "20 Hz": lambda trial: resampled(trial, 20.0),
    "200 Hz": lambda trial: resampled(trial, 200.0),
    "accelerometer alone": lambda trial: trial.only("acc"),
}


def scores(data, path, way="as recorded"):
    """Of the final and of the provisional events."""
    who = person(data, path)
    height = f"person.sensor_height_m={who.facts['sensor_height_m']}"
    found = gait_events(WAYS[way](who.trial.only("lumbar")), height)
    return [compare(gait_of(found, status), truth_of(who)) for status in ("final", "provisional")]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("path", "f1", "live_f1", "bout_f1", "cadence", "speed_m_s"),
    [
        (HEALTHY, 0.96, 0.95, 0.95, 1, 0.12),
        (STROKE, 0.96, 0.87, 0.98, 2, 0.05),
        (DAILY, 0.79, 0.67, 0.77, 6, 0.18),
    ],
)
def test_contacts_bouts_and_speeds(data, way, path, f1, live_f1, bout_f1, cadence, speed_m_s):
    final, live = scores(data, path, way)
    assert final.f1 >= f1
    assert live.f1 >= live_f1
    assert final.error_ms <= 35
    assert final.bout_f1 >= bout_f1
    assert final.cadence_error <= cadence
    assert final.speed_error <= speed_m_s
    assert final.with_speed == 1
    if (path, way) != (HEALTHY, "accelerometer alone"):  # there the sides are null
        assert final.side >= 0.97


@pytest.mark.parametrize(("way", "cadence"), list(zip(WAYS, (2, 2, 2, 5), strict=True)))
def test_a_very_slow_walk(data, way, cadence):
    final, _ = scores(data, VERY_SLOW, way)
    assert final.bout_f1 >= 0.94
    assert final.cadence_error <= cadence
    assert final.speed_error <= 0.05


@pytest.mark.parametrize("path", ["back_insoles/P09_fast01", "back_insoles/P09_fast02"])
def test_the_fastest_walk_is_no_run_and_has_its_sides(data, path):
    (bout,) = pick(gait_events(lumbar(data, path), HEIGHT), "gait_bout")
    assert bout.data["activity"] == "walk"
    assert bout.data["speed_m_s"] > 2
    assert scores(data, path)[0].side == 1


@pytest.mark.parametrize("subject", ["P02", "P03", "P05", "P06", "P09"])
def test_a_run_has_the_cadence_of_the_legs_and_neither_speed_nor_sides(data, subject):
    trial = load(data / "running" / f"{subject}_run_01.h5")
    (legs,) = pick(gait_events(trial), "gait_bout")
    for sensors in ("lumbar", "lumbar_acc"):
        found = gait_events(trial.only(sensors), HEIGHT)
        (bout,) = (event.data for event in pick(found, "gait_bout"))
        assert (bout["activity"], bout["speed_m_s"], bout["distance_m"]) == ("run", None, None)
        assert bout["cadence_steps_per_min"] == pytest.approx(legs.data["cadence_steps_per_min"], rel=0.05)
        assert {(e.data["side"], e.data["speed_m_s"]) for e in pick(found, "foot_contact")} == {(None, None)}
        assert [e.data["reason"] for e in pick(found, "sensor") if "reason" in e.data] == ["running"]


@pytest.mark.parametrize("name", ["S2_02_2.50ms_slope+0", "S2_06_4.17ms_slope+0"])
def test_a_runner_with_quick_low_steps_is_running(data, name):
    """The recording has two axes. The third, sideways, hardly moves in running."""
    folder = data / "running_sacrum"
    rows = read_rows(folder / f"{name}.contacts.csv")
    two_axes = np.loadtxt(folder / f"{name}.csv.gz", delimiter=",", skiprows=1, usecols=(1, 2))
    trial = Trial(name, {"lumbar_acc": np.pad(two_axes, ((0, 0), (0, 1)))}, 500.0)
    (bout,) = (event.data for event in pick(gait_events(trial, HEIGHT), "gait_bout"))
    assert (bout["activity"], bout["speed_m_s"]) == ("run", None)
    step_s = np.diff([float(row["time_s"]) for row in rows]).mean()
    assert bout["cadence_steps_per_min"] == pytest.approx(60 / step_s, abs=2)


def test_a_phone_that_swings_in_a_pocket_gives_steps_and_no_more(data):
    found = gait_events(lumbar(data, "tug_old_phone/S06"), HEIGHT)
    contacts = pick(found, "foot_contact")
    assert len(contacts) > 40
    assert {(e.data["side"], e.data["speed_m_s"], e.data["com_excursion_m"]) for e in contacts} == {
        (None,) * 3
    }
    assert [e.data["reason"] for e in pick(found, "sensor") if "reason" in e.data] == ["swinging"]


@pytest.mark.parametrize("sensors", ["lumbar", "lumbar_acc"])
def test_chairs_stoops_and_squats_give_no_bout(data, sensors):
    trials = load_all(data / "chair_stands_back")
    for task in ("chair_quick", "lowchair_slow", "stoop", "squat"):
        trials += load_all(data / "sit_old", f"SE03_{task}_*.csv.gz")
    assert [trial.name for trial in trials if pick(gait_events(trial.only(sensors)), "gait_bout")] == []


def test_going_down_a_stair_has_steps_but_no_lengths(data):
    folder = data / "daily_waist"
    found = gait_events(load(folder / "exp01_user01.csv.gz"), HEIGHT)
    contacts, labels = pick(found, "foot_contact"), read_rows(folder / "exp01_user01.labels.csv")
    measured = np.array([event.data["stride_length_m"] is not None for event in contacts])
    for phase, least, most in (("walking", 0.95, 1), ("walking_downstairs", 0, 0.05)):
        spans = [(float(row["start_s"]), float(row["end_s"])) for row in labels if row["phase"] == phase]
        own = within([event.start for event in contacts], spans)
        assert own.sum() > 60
        assert least <= measured[own].mean() <= most
    assert [e.data["reason"] for e in pick(found, "sensor") if "reason" in e.data] == ["not_level"]


@pytest.mark.parametrize(("sensors", "sided"), [("lumbar", True), ("lumbar_acc", False)])
def test_the_distance_is_the_corridor_with_sides_or_without(data, sensors, sided):
    (bout,) = pick(gait_events(person(data, HEALTHY).trial.only(sensors), HEIGHT), "gait_bout")
    assert (bout.data["left_steps"] is not None) == sided
    assert bout.data["distance_m"] == pytest.approx(
        bout.data["speed_m_s"] * bout.data["duration_s"], rel=0.08
    )
    assert bout.data["distance_m"] == pytest.approx(21, rel=0.15)  # 10 m, a turn, and back


@pytest.mark.parametrize("max_s", [7, 11.3, 20])
def test_a_seam_loses_and_doubles_no_step(data, max_s):
    trial = between(lumbar(data, STROKE), 0, 60)
    whole, cut = gait_events(trial, HEIGHT), gait_events(trial, HEIGHT, f"windows.max_s={max_s}")
    before, after = pick(whole, "foot_contact"), pick(cut, "foot_contact")
    assert [e.start for e in after] == pytest.approx([e.start for e in before], abs=0.035)
    assert [e.data["side"] for e in after] == [e.data["side"] for e in before]
    (one,), bouts = pick(whole, "gait_bout"), pick(cut, "gait_bout")
    assert len(bouts) > 2
    for name in ("steps", "valid_strides", "distance_m"):
        assert math.fsum(bout.data[name] for bout in bouts) == pytest.approx(one.data[name], rel=0.005)


def test_a_walk_activity_has_as_many_steps_as_gait_has_contacts(data):
    differences = Counter()
    for trial in load_all(data / "tug_back"):
        found = events(trial.recording(), "analysis=gait,tug")
        times = [event.start for event in pick(found, "foot_contact")]
        for event in pick(found, "activity"):
            if event.data["kind"] == "walk":
                differences[event.data["steps"] - within(times, [(event.start, event.end)]).sum()] += 1
    assert differences.keys() == {0}
    assert differences[0] >= 30
