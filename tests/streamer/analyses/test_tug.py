import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from replay import Chunk, Marker
from replay.simulator import Sit, Stand, Tug, Walk
from tests.support.items import assert_settled, by_id, columns, cut, load, of, rows, run
from tests.support.tug import SUIT, labelled_transitions, performed

ONLY = "analysis=tug"
USUAL = (Sit(3), Tug(), Sit(4))


def kinds(events):
    return [event.data["kind"] for event in sorted(of(events, "activity"), key=lambda event: event.start)]


def test_sitting_down_closes_the_window_and_brings_the_test():
    chunk, truth = performed(*USUAL)
    events = run(cut(chunk), ONLY, finish=False)
    (test,), (expected,) = of(events, "tug"), truth.tugs
    assert test.data["transitions"] == pytest.approx(expected.transitions, abs=0.1)
    assert (test.start, test.end) == (test.data["transitions"][0], test.data["transitions"][-1])
    assert test.data["total_s"] == pytest.approx(sum(test.data["phases"].values()))
    assert test.data["sensors"] == ["lumbar"]
    assert test.data["range_of_motion"] is None
    assert test.decided_at - expected.transitions[-1] < 2
    _, closed = of(events, "window")
    assert closed.start < test.start and closed.window == test.window
    assert kinds(events) == ["stand_up", "walk", "turn", "walk", "turn", "sit_down"]
    turns = [event for event in of(events, "activity") if event.data["kind"] == "turn"]
    assert [turn.supersedes for turn in turns] == [
        (live.id,) for live in of(events, "activity", "provisional")
    ]


def test_events_do_not_depend_on_chunking():
    chunk, _ = performed(*USUAL)
    assert by_id(run(cut(chunk, 1), ONLY)) == by_id(run(cut(chunk, 333), ONLY))


@pytest.mark.parametrize("at", ["lumbar", "left_thigh"])
def test_tests_in_a_row_amid_daily_life_and_with_long_pauses(at):
    frail = Tug(3, 0.2, turn_steps=4, pause_s=25)
    script = (Walk(15), Sit(2), Tug(), Sit(1), Tug(turn1="right"), Sit(3), Walk(6), Sit(3), frail, Sit(5))
    chunk, truth = performed(*script, worn=(at,))
    events = run(cut(chunk, 60), ONLY, finish=False)
    tests = of(events, "tug")
    assert [test.end for test in tests] == pytest.approx(
        [each.transitions[-1] for each in truth.tugs], abs=0.5
    )
    assert tests[-1].data["total_s"] == pytest.approx(np.ptp(truth.tugs[-1].transitions), abs=1)
    assert all(test.decided_at - test.end < 3 for test in tests)
    for kind in ("stand_up", "turn", "sit_down"):
        assert kinds(events).count(kind) == sum(each.kind == kind for each in truth.activities)
    assert_settled(events)


def test_a_test_across_the_longest_window_is_reported_once():
    chunk, truth = performed(Sit(3), Tug(10, 0.4), Sit(4))
    (test,) = of(run(cut(chunk, 60), ONLY, "windows.max_s=30"), "tug")
    assert test.data["transitions"] == pytest.approx(truth.tugs[0].transitions, abs=0.1)


def test_a_person_who_never_comes_to_rest_is_answered_within_three_seconds():
    chunk, truth = performed(Sit(3), Tug(), Sit(10), worn=("left_thigh",))
    seated, t = truth.tugs[0].transitions[-1], np.arange(len(chunk.samples)) / chunk.rate_hz
    samples = chunk.samples.copy()
    samples[:, 3:] += ((t > seated + 0.3) * np.sin(4 * np.pi * t))[:, None]
    (test,) = of(run(cut(Chunk("imu", chunk.channels, samples, 0.0, chunk.rate_hz)), ONLY), "tug")
    assert test.end == pytest.approx(seated, abs=0.3)
    assert test.decided_at - seated < 3


def test_rest_opens_no_window_despite_a_biased_gyroscope():
    assert not of(run(cut(performed(Sit(20), gyr_bias_rad_s=0.27)[0]), ONLY), "window")


@pytest.mark.parametrize(
    ("first", "last", "missing"),
    [
        (0, 5, ["sit_down"]),
        (0, 3, ["walk_back", "turn2", "sit_down"]),
        (1, 7, ["stand_up"]),
        (7, 8, ["stand_up", "walk_out", "turn1", "walk_back", "turn2", "sit_down"]),
    ],
)
def test_a_given_window_without_a_whole_test_says_what_is_missing(first, last, missing):
    chunk, truth = performed(*USUAL)
    times = [*truth.tugs[0].transitions, 14.0, 16.0]
    events = run(cut(chunk), ONLY, f'windows.given=["{times[first] + 0.2 * bool(first)}:{times[last]}"]')
    (notice,) = of(events, "tug_incomplete")
    assert notice.data["missing"] == missing
    assert ", ".join(missing) in notice.data["message"]
    assert not of(events, "tug")


@pytest.mark.parametrize("early_s", [0.1, 0.5])
def test_markers_set_like_a_stopwatch_hold_the_test(early_s):
    chunk, truth = performed(*USUAL)
    times = truth.tugs[0].transitions
    markers = [Marker("start", times[0] + 0.3), Marker("stop", times[-1] - early_s)]
    events = run([*markers, *cut(chunk)], ONLY, "windows.mode=markers")
    (test,) = of(events, "tug")
    assert test.data["transitions"] == pytest.approx([*times[:-1], times[-1] - early_s], abs=0.15)
    assert not of(events, "tug_incomplete")


def test_a_whole_recording_is_called_incomplete_only_if_it_looks_like_an_attempt():
    assert not of(run([performed(Stand(2), Walk(8))[0]], ONLY, "windows.mode=whole"), "tug_incomplete")
    broken_off = rows(performed(*USUAL)[0], 0, 570)
    (notice,) = of(run([broken_off], ONLY, "windows.mode=whole"), "tug_incomplete")
    assert notice.data["missing"] == ["turn2", "sit_down"]


@pytest.mark.parametrize(
    ("markers", "pose"), [([Marker("Calibrate", 1.0)], "calibration"), ([], "quiet_stance")]
)
def test_the_standing_pose_is_carried_to_a_later_test(markers, pose):
    chunk, truth = performed(Stand(12), Sit(20), Tug(), Sit(3), worn=SUIT)
    (test,) = of(run([*markers, *cut(chunk, 60)], ONLY, "tug.max_test_s=12"), "tug")
    assert test.data["reference_pose"] == pose
    hip = test.data["range_of_motion"]["left_hip"]
    assert hip["range_deg"] == pytest.approx(truth.tugs[0].hip_rom_deg["left"], abs=1)
    assert hip["phases_deg"]["stand_up"] > 60 > hip["phases_deg"]["walk_back"]


def test_sensors_may_come_on_separate_streams_at_different_rates():
    chunk, truth = performed(*USUAL, worn=SUIT)
    back, thigh = columns(chunk, "back", "lumbar"), columns(chunk, "leg", "left_thigh")
    thigh = Chunk("leg", thigh.channels, thigh.samples[60::2], 1.0, 30.0)
    (test,) = of(run(sorted([*cut(back, 6), *cut(thigh, 3)], key=lambda each: each.t0), ONLY), "tug")
    assert test.data["sensors"] == ["left_thigh", "lumbar"]
    assert test.data["transitions"] == pytest.approx(truth.tugs[0].transitions, abs=0.1)
    assert list(test.data["range_of_motion"]) == ["left_hip"]


def test_a_handled_phone_gives_one_test_soon_after_sitting_down(data):
    for path in sorted((data / "tug_thigh").glob("*_07.csv.gz")):
        (test,) = of(run([load(path)], ONLY), "tug")
        assert test.decided_at - labelled_transitions(path)[-1] < 3, path.name


@pytest.mark.parametrize("name", ["s03_07", "s07_05", "s21_09"])
def test_taking_the_phone_out_straight_after_sitting_down_loses_nothing(data, name):
    path = data / "tug_thigh" / f"{name}.csv.gz"
    chunk, donor = load(path), load(path.with_name("s01_03.csv.gz"))
    seated = labelled_transitions(path)[-1]
    test_part = chunk.samples[: int((seated + 0.3) * chunk.rate_hz)]
    before, handling = np.split(donor.samples, [int(32.3 * donor.rate_hz)])
    turn, _ = Rotation.align_vectors([test_part[-10:, :3].mean(axis=0)], [before[-40:-20, :3].mean(axis=0)])
    handling = turn.apply(handling[: int(4 * donor.rate_hz)].reshape(-1, 3)).reshape(-1, 6)
    joined = Chunk("imu", chunk.channels, np.vstack([test_part, handling]), 0.0, chunk.rate_hz)
    (test,) = of(run([joined], ONLY), "tug")
    assert test.end == pytest.approx(seated, abs=0.7)


def test_on_the_back_only_the_tests_are_tests(data):
    for path in sorted((data / "tug_back").glob("*.csv.gz")):
        assert len(of(run([load(path)], ONLY), "tug")) == path.name.startswith("tug"), path.name


def test_lying_down_and_stairs_are_no_test_and_the_chair_is_found(data):
    events = run([load(data / "daily_waist" / "exp07_user04.csv.gz")], ONLY)
    assert not of(events, "tug")
    for kind, at in (("sit_down", 28.0), ("stand_up", 48.6)):
        assert any(e.data["kind"] == kind and e.start < at < e.end for e in of(events, "activity"))
