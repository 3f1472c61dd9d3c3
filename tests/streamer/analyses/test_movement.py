import numpy as np
import pytest

import replay
from algorithms.sensors.channels import sensor_channels
from replay.items import Chunk
from streamer import Pipeline, analyze, load_settings
from tests.support.wrist import knocked, reaches, stirring

STARTS = 5.0 + 3 * np.arange(12)


def settings(*overrides):
    return load_settings(overrides=["analysis=movement", *overrides])


def streamed(wrists, *overrides):
    """The events of a pipeline that is never told that the samples have ended."""
    pipeline = Pipeline("p01", settings(*overrides))
    channels = tuple(name for at in wrists for name in sensor_channels(at, "gyr"))
    samples = np.hstack(list(wrists.values()))
    chunks = [Chunk("imu", channels, samples[i : i + 50], i / 100, 100.0) for i in range(0, len(samples), 50)]
    return [event for chunk in chunks for event in pipeline.process(chunk)]


def analysed(path, *overrides):
    return list(analyze(replay.open_recording(path), settings(*overrides)))


def pick(events, kind="movement", status="final"):
    return [event for event in events if (event.type, event.status) == (kind, status)]


def spans(events):
    return np.array([(event.start, event.end) for event in events])


def test_a_final_supersedes_the_start_and_the_provisional_movement():
    events = streamed({"wrist": reaches(STARTS, 60)})
    starts, ended = pick(events, "movement_start", "provisional"), pick(events, status="provisional")
    finals = pick(events)
    assert spans(finals).mean(axis=1) == pytest.approx(STARTS + 0.5, abs=0.02)
    for start, provisional, final in zip(starts, ended, finals, strict=True):
        assert start.start == start.end == provisional.start
        assert set(final.supersedes) == {start.id, provisional.id}
        assert start.data == {"location": "wrist"}
        assert provisional.data == {"location": "wrist", "peak_rad_s": pytest.approx(2.5, rel=0.05)}
        assert final.data == {
            "location": "wrist",
            "peak_rad_s": pytest.approx(2.5, rel=0.05),
            "typical": True,
        }


def test_each_wrist_has_its_own_threshold():
    finals = pick(
        streamed({"left_wrist": reaches(STARTS, 60, peak=0.5), "right_wrist": reaches([9], 60, peak=6)})
    )
    assert sorted(final.data["location"] for final in finals) == ["left_wrist"] * 12 + ["right_wrist"]


def test_a_window_spans_the_pauses_of_a_task_and_closes_soon_after_it():
    finals = pick(streamed({"wrist": reaches([5, 18, 31], 50)}))
    assert len(finals) == 3
    assert len({final.window for final in finals}) == 1


def test_a_knock_leaves_the_other_finals_of_an_automatic_window():
    middles = spans(pick(streamed({"wrist": knocked(reaches(STARTS, 65), 44)}))).mean(axis=1)
    assert middles[middles < 43] == pytest.approx(STARTS + 0.5, abs=0.02)


@pytest.mark.parametrize("max_s", [4.6, 5.0, 7.3, 13.0])
def test_a_cut_neither_loses_nor_doubles_a_movement(max_s):
    wrist = {"wrist": reaches(STARTS, 60)}
    finals = pick(streamed(wrist, f"windows.max_s={max_s}"))
    assert len({final.window for final in finals}) > 2
    assert spans(finals) == pytest.approx(spans(pick(streamed(wrist))), abs=0.011)


def test_a_movement_longer_than_the_overlap_of_two_windows_is_reported_once():
    finals = spans(pick(streamed({"wrist": stirring(5, 45, 65)}, "windows.max_s=12")))
    assert (finals[0, 0], finals[-1, 1]) == pytest.approx((5, 45), abs=0.3)
    assert finals[1:, 0] - finals[:-1, 1] == pytest.approx(0.01)


@pytest.mark.parametrize(("name", "count"), [("drinking_1", 109), ("drinking_2", 113)])
def test_the_authors_intervals_to_the_sample(data, name, count):
    path = data / "drinking" / f"{name}.h5"
    expected = np.loadtxt(path.with_suffix(".expected.csv"), delimiter=",", skiprows=1)
    finals = pick(analysed(path, "windows.mode=whole", "movement.merge_lower_bound=false"))
    assert len(finals) == count
    assert (spans(finals) - replay.open_recording(path).start) * 100 == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("name", "whole_count"), [("drinking_1", 109), ("drinking_2", 114)])
def test_live_onsets_agree_with_the_finals(data, name, whole_count):
    path = data / "drinking" / f"{name}.h5"
    assert len(pick(analysed(path, "windows.mode=whole"))) == whole_count
    events = analysed(path)
    finals, starts = pick(events), pick(events, "movement_start", "provisional")
    errors = np.abs(spans(finals)[:, :1] - spans(starts)[:, 0]).min(axis=1)
    assert len(finals) == pytest.approx(whole_count, rel=0.05)
    assert np.mean(errors <= 0.25) >= 0.96
    assert errors[errors <= 0.25].mean() <= 0.04
    assert np.median([start.decided_at - start.start for start in starts]) <= 0.35


def test_sensors_lying_still_give_no_movement(data):
    path = data / "apdm" / "skdh_apdm_sample.h5"
    moved = [event.start for event in analysed(path) if event.type.startswith("movement")]
    assert min(moved) - replay.open_recording(path).start > 260
    assert not pick(analysed(path, 'windows.given=["0:255"]'))


@pytest.mark.parametrize("name", ["A321_5_1", "T456_10_1"])
@pytest.mark.parametrize("max_s", [600, 3])
def test_a_biased_gyroscope_gives_separate_repetitions(data, name, max_s):
    turning_points = np.loadtxt(data / "curls" / f"{name}.reps.csv", delimiter=",", skiprows=1)
    middles = ((turning_points[:, :-1] + turning_points[:, 1:]) / 2).ravel()
    found = spans(pick(analysed(data / "curls" / f"{name}.imu.csv.gz", f"windows.max_s={max_s}")))
    held = ((found[:, :1] <= middles) & (middles <= found[:, 1:])).sum(axis=1)
    assert (held.max(), held.sum()) == (1, len(middles))
    assert all(found[1:, 0] > found[:-1, 1])
