import csv
from dataclasses import replace

import numpy as np
import pytest

from algorithms.dsp.resampling import resample
from algorithms.dsp.signal import Signal
from algorithms.tug import Sensor, TugSettings, analyze_tug
from algorithms.tug.landmarks import AdaptedLandmarks, Landmark
from algorithms.tug.motion import RATE_HZ, track_motion
from replay.simulator import Sit, Stand, Tug, Walk
from tests.support.items import load
from tests.support.tug import SUIT, labelled_transitions, performed, sensors

USUAL = (Sit(3), Tug(turn2="right"), Sit(3))


def only_test(worn, settings=None):
    (test,) = analyze_tug(worn, settings=settings).tests
    return test


@pytest.mark.parametrize(
    "tug", [Tug(3, 1.8), Tug(5, 0.8, "right"), Tug(10, 1.3), Tug(3, 0.15, turn_steps=4, pause_s=8)], ids=repr
)
def test_a_suit_gives_transitions_and_ranges_of_motion(tug):
    chunk, truth = performed(Sit(3), tug, Sit(3), worn=SUIT, noise=2, gyr_bias_rad_s=0.03)
    test, (expected,) = only_test(sensors(chunk)), truth.tugs
    assert test.transitions == pytest.approx(expected.transitions, abs=0.093)
    assert test.sensors == tuple(sorted(SUIT))
    assert test.reference == ("quiet_stance" if tug.pause_s else "after_rising")
    for side in ("left", "right"):
        assert test.joints[f"{side}_hip"].range_deg == pytest.approx(expected.hip_rom_deg[side], abs=3)
        assert test.joints[f"{side}_knee"].range_deg == pytest.approx(expected.knee_rom_deg[side], abs=3)


@pytest.mark.parametrize(("at", "within_s"), [("lumbar", 0.1), ("trunk", 0.1), ("right_thigh", 0.3)])
def test_one_sensor_gives_phases_turns_and_steps(at, within_s):
    chunk, truth = performed(*USUAL, worn=(at,))
    found, (expected,) = analyze_tug(sensors(chunk)), truth.tugs
    (test,) = found.tests
    assert test.transitions == pytest.approx(expected.transitions, abs=within_s)
    assert sum(test.phases.values()) == pytest.approx(test.total_s)
    assert [turn.direction for turn in test.turns] == ["left", "right"]
    assert [turn.angle_deg for turn in test.turns] == pytest.approx(np.abs(expected.turn_angles_deg), abs=12)
    steps = sum(expected.transitions[1] <= step.contact < expected.transitions[5] for step in truth.steps)
    assert sum(test.steps.values()) == pytest.approx(steps, abs=1)
    assert (test.joints, test.reference, test.turns[0].head_confirms) == ({}, None, None)
    kinds = ["stand_up", "walk", "turn", "walk", "turn", "sit_down"]
    assert [(each.kind, each.start) for each in found.activities] == list(
        zip(kinds, test.transitions[:-1], strict=True)
    )


@pytest.mark.parametrize("at", ["lumbar", "trunk", "head", "left_thigh"])
@pytest.mark.parametrize("fault", ["lies still", "stops early"])
def test_a_faulty_sensor_is_left_out_and_does_no_harm(at, fault):
    chunk, truth = performed(*USUAL, worn=SUIT)
    worn = sensors(chunk)
    signals = (worn[at].acc, worn[at].gyr, worn[at].quat)
    if fault == "lies still":
        worn[at] = Sensor(
            *(replace(each, values=np.tile(each.values[0], (len(each), 1))) for each in signals)
        )
    else:
        worn[at] = Sensor(*(each.between(0, 6) for each in signals))
    test = only_test(worn)
    assert test.transitions == pytest.approx(truth.tugs[0].transitions, abs=0.1)
    assert set(SUIT) - set(test.sensors) <= {at, "left_shank"} and at not in test.sensors


def test_the_published_extrema_enclose_the_turns_that_the_levels_mark():
    worn = sensors(performed(Sit(3), Tug(5), Sit(3), worn=SUIT)[0])
    later = np.subtract(
        only_test(worn, TugSettings(method="published")).transitions, only_test(worn).transitions
    )
    assert np.sign(later[2:6]).tolist() == [-1, 1, -1, 1]
    assert np.abs(later).max() < 1.5


def test_landmarks_of_the_lowest_rank_with_a_sensor_are_averaged():
    worn = sensors(performed(*USUAL)[0])
    mark = Landmark("lumbar_pitch_rate", 2.5, 0.2, rank=1)
    marks = (
        Landmark("thigh_pitch_rate", 1.0, offset_s=2.0),
        replace(mark, offset_s=-0.1),
        replace(mark, offset_s=-0.3),
        replace(mark, offset_s=1.0, rank=2),
    )
    moved = only_test(worn, TugSettings(transitions=AdaptedLandmarks(sit_to_stand=marks)))
    assert np.subtract(moved.transitions, only_test(worn).transitions) == pytest.approx([-0.2, *[0] * 6])


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_daily_life_has_activities_and_no_test(at):
    chunk, truth = performed(Sit(3), Stand(3), Walk(8), Stand(3), Sit(3), worn=(at,))
    found = analyze_tug(sensors(chunk))
    assert not found.tests
    assert [activity.kind for activity in found.activities] == ["stand_up", "walk", "sit_down"]
    for activity, expected in zip(found.activities, truth.activities, strict=True):
        assert (activity.start, activity.end) == pytest.approx((expected.start, expected.end), abs=0.8)


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_two_turns_without_a_chair_are_no_test(at):
    chunk, truth = performed(*USUAL, worn=(at,))
    times, worn = truth.tugs[0].transitions, sensors(chunk)[at]
    walking = Sensor(*(each.between(times[1] + 0.3, times[5] - 0.1) for each in (worn.acc, worn.gyr)))
    found = analyze_tug({at: walking})
    assert not found.tests
    assert sum(activity.kind == "turn" for activity in found.activities) == 2


@pytest.mark.parametrize("count", [0, 1, 51, 60, 500])
@pytest.mark.parametrize("value", [0.0, 9.81])
def test_short_or_constant_input_holds_nothing(count, value):
    found = analyze_tug(
        {"lumbar": Sensor(Signal(np.full((count, 3), value), 50.0), Signal(np.zeros((count, 3)), 50.0))}
    )
    assert found.tests == found.activities == ()


def test_values_that_are_not_finite_are_refused():
    with pytest.raises(ValueError, match="finite"):
        analyze_tug({"thigh": Sensor(*[Signal(np.full((200, 3), np.nan), 50.0)] * 2)})


def test_locations_may_have_their_usual_spellings():
    worn = sensors(performed(*USUAL)[0])
    assert only_test({"Sacrum": worn["lumbar"]}) == only_test(worn)


@pytest.mark.parametrize(
    ("names", "rate_hz", "cause"),
    [
        (["pocket"], 50.0, "'pocket' is no body location"),
        (["lumbar", "sacrum"], 50.0, "second sensor at lumbar"),
        (["left_wrist"], 50.0, "one of lumbar"),
        (["lumbar"], 5.0, "10 Hz or more"),
    ],
)
def test_sensors_that_cannot_give_a_test_are_refused(names, rate_hz, cause):
    signal = Signal(np.zeros((200, 3)), rate_hz)
    with pytest.raises(ValueError, match=cause):
        analyze_tug(dict.fromkeys(names, Sensor(signal, signal)))


def test_bare_arrays_are_refused():
    with pytest.raises(TypeError, match="acc must be a Signal"):
        Sensor(np.zeros((200, 3)), np.zeros((200, 3)))


@pytest.mark.parametrize(("signal", "swings"), [("lumbar_pitch_rate", 0.5), ("thigh_pitch_rate", np.nan)])
def test_senseless_swings_are_refused(signal, swings):
    with pytest.raises(ValueError, match="offset_swings"):
        Landmark(signal, 1.0, offset_swings=swings)


@pytest.mark.parametrize("changes", [{"peak_share": 1.0}, {"max_test_s": float("nan")}, {"min_rise_m": 0.0}])
def test_senseless_settings_are_refused(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        TugSettings(**changes)


def test_people_with_a_phone_in_their_pocket(data):
    errors = [
        only_test(sensors(load(path))).transitions - labelled_transitions(path)
        for path in sorted((data / "tug_thigh").glob("*_0[25].csv.gz"))
    ]
    assert np.abs(errors).mean() < 0.15
    assert np.sqrt(np.mean([(row[-1] - row[0]) ** 2 for row in errors])) < 0.35


def test_steep_stairs_are_no_chair(data):
    """The same accelerations over more time make higher steps."""
    worn = sensors(load(data / "daily_waist" / "exp15_user08.csv.gz"))["lumbar"]
    with (data / "daily_waist" / "exp15_user08.labels.csv").open() as file:
        stairs = [row for row in csv.DictReader(file) if row["phase"].endswith("stairs")]
    speed = 0.8
    rate_hz = speed * worn.acc.rate_hz
    steep = Sensor(Signal(worn.acc.values, rate_hz), Signal(speed * worn.gyr.values, rate_hz))
    kinds = {
        activity.kind
        for activity in analyze_tug({"lumbar": steep}).activities
        for row in stairs
        if float(row["start_s"]) <= speed * activity.start and speed * activity.end <= float(row["end_s"])
    }
    assert "walk" in kinds and not kinds & {"stand_up", "sit_down"}


@pytest.mark.parametrize("name", ["tug_back/tug_DS01", "tug_thigh/s05_03"])
def test_a_real_test_five_times_as_slow_is_found_by_posture(data, name):
    ((at, worn),) = sensors(load(data / f"{name}.csv.gz")).items()
    count = int((worn.acc.end - worn.acc.t0) * RATE_HZ)
    motion = track_motion(*(resample(each, RATE_HZ, each.t0, count) for each in (worn.acc, worn.gyr)))
    acc = 9.81 * motion.up + (motion.acc - 9.81 * motion.up) / 5**2
    slow = Sensor(Signal(acc, RATE_HZ / 5), Signal(motion.gyr / 5, RATE_HZ / 5))
    assert only_test({at: slow}).total_s == pytest.approx(5 * only_test({at: worn}).total_s, rel=0.15)
