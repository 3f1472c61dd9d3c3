"""Gait from the lower back through the pipeline: when it is chosen, and what its events say."""

import json
from dataclasses import replace
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

from benchmarks.validate import pick
from benchmarks.validate._gait_data import resampled
from benchmarks.validate._gait_score import gait_events
from replay import Chunk, InputError, Marker
from tests.support.back import HEALTHY, STROKE, between, lumbar, person
from tests.support.emg import EARLY, on_in_cycles
from tests.support.items import run

HEIGHT = "person.height_m=1.72"


@pytest.fixture
def walk(data):
    """With sensors on the back, the shanks and the feet."""
    return between(person(data, STROKE).trial, 40, 70)


@pytest.fixture
def back(walk):
    return walk.only("lumbar")


def chunks(*trials, chunk_s=0.2):
    """A stream for each, in the order of time."""
    named = [
        Chunk(f"imu{number}", chunk.channels, chunk.samples, chunk.t0, chunk.rate_hz)
        for number, trial in enumerate(trials)
        for chunk in trial.recording().items(chunk_s)
    ]
    return sorted(named, key=lambda chunk: chunk.t0)


def starts(events):
    return [event.start for event in pick(events, "foot_contact")]


def methods(events):
    return [bout.data["method"] for bout in pick(events, "gait_bout")]


def notices(events):
    return [e.data for e in pick(events, "sensor") if e.data["state"] == "no_stride_length"]


@pytest.mark.parametrize(
    ("sensors", "setting", "method"),
    [
        (("lumbar", "shank", "foot"), "auto", "gyro"),
        (("lumbar", "left_foot"), "auto", "gyro"),
        (("lumbar", "shank_acc"), "auto", "sensorrun"),
        (("lumbar", "left_shank_acc", "foot_acc"), "auto", "back"),
        (("lumbar_acc",), "auto", "back"),
        (("lumbar", "shank", "foot"), "back", "back"),
    ],
)
def test_the_back_is_used_where_the_legs_are_not_or_when_asked_for(walk, sensors, setting, method):
    assert set(methods(gait_events(walk.only(*sensors), f"gait.method={setting}"))) == {method}


@pytest.mark.parametrize(
    ("sensors", "setting"),
    [("lumbar", "gyro"), ("lumbar", "sensorrun"), ("lumbar_gyr", "auto"), ("shank", "back")],
)
def test_a_method_without_its_sensors_is_refused(walk, sensors, setting):
    with pytest.raises(InputError, match=r"accelerometer on the lower back, lumbar \(gait.method=back\)"):
        gait_events(walk.only(sensors), f"gait.method={setting}")


def test_a_users_detector_gets_the_back_alone_only_when_asked_to(back, tmp_path, monkeypatch):
    (tmp_path / "by_the_clock.py").write_text(
        "def detect(sensors):\n"
        "    return [(sensors['lumbar_acc'].t0 + n, ('left', 'right')[n % 2]) for n in range(1, 9)]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    own = ("gait.detector=by_the_clock:detect", "windows.mode=whole")
    with pytest.raises(InputError, match="gait needs"):
        gait_events(back, *own)
    assert starts(gait_events(back, *own, "gait.method=back")) == pytest.approx(range(41, 49))


def test_the_events_have_the_fields_of_the_legs_and_fit_the_schema(data, walk, back):
    found, legs = gait_events(back, HEIGHT), gait_events(walk)
    for kind in ("foot_contact", "gait_bout"):
        assert list(pick(found, kind)[0].data) == list(pick(legs, kind)[0].data)
    middle = pick(found, "foot_contact")[10].data
    assert {name for name, value in middle.items() if value is None} == {
        *("stance_time_s", "swing_time_s", "flight_time_s", "double_support_s"),
        *("shank_impact_m_s2", "terrain", "clock_doubt_s"),
    }
    assert middle["speed_m_s"] == pytest.approx(middle["stride_length_m"] / middle["stride_time_s"])
    schema = json.loads((files("streamer") / "event.schema.json").read_text())
    for event in [*found, *gait_events(lumbar(data, HEALTHY).only("acc"))]:
        jsonschema.Draft202012Validator(schema).validate(json.loads(event.to_json()))


def test_a_final_supersedes_its_provisional_whatever_their_sides(data):
    found = gait_events(lumbar(data, HEALTHY).only("acc"))
    live, final = {e.id: e for e in pick(found, "foot_contact", "provisional")}, pick(found, "foot_contact")
    assert all(event.supersedes for event in final[1:-1])
    assert any(live[id].data["side"] != event.data["side"] for event in final for id in event.supersedes)


def test_without_a_height_lengths_are_null_and_one_notice_names_the_flag(data):
    thrice = lumbar(data, HEALTHY).changed(lambda _, values: np.tile(values, (3, 1)))
    found, measured = gait_events(thrice), gait_events(thrice, HEIGHT)
    assert len([e for e in pick(found, "window") if e.data["state"] == "closed"]) >= 3
    assert [(b.data["speed_m_s"], b.data["distance_m"]) for b in pick(found, "gait_bout")] == [
        (None, None)
    ] * 3
    assert {e.data[key] for e in pick(found, "foot_contact") for key in ("stride_length_m", "speed_m_s")} == {
        None
    }
    assert [notice["reason"] for notice in notices(found)] == ["no_height"]
    assert sum("--height" in event.data.get("message", "") for event in found) == 1
    assert starts(measured) == starts(found)
    assert notices(measured) == []


def test_the_sensors_height_goes_before_the_bodys(back):
    def speed(*facts):
        return pick(gait_events(back, *facts), "gait_bout")[0].data["speed_m_s"]

    low = "person.sensor_height_m=0.8"
    assert speed(low, HEIGHT) == speed(low) < 0.9 * speed(HEIGHT)


def test_lengths_and_speeds_have_no_variability_but_times_have(back):
    (bout,) = pick(gait_events(back, HEIGHT), "gait_bout")
    for metrics in (bout.data["metrics"], bout.data["straight"]["metrics"]):
        for part in ("all", "left", "right"):
            assert all(metrics["stride_time_s"][part].values())
            for name in ("stride_length_m", "speed_m_s"):
                assert [key for key, value in metrics[name][part].items() if value is None] == ["sd", "cv"]


def test_metrics_aggregates_and_the_least_steps_can_be_chosen(back):
    found = gait_events(back, HEIGHT, "gait.metrics=speed_m_s", "gait.aggregates=median")
    (bout,), contact = pick(found, "gait_bout"), pick(found, "foot_contact")[10]
    assert list(bout.data["metrics"]) == ["speed_m_s"]
    assert bout.data["metrics"]["speed_m_s"]["all"] == {"median": pytest.approx(0.42, abs=0.05)}
    assert contact.data["step_time_s"] is None
    assert methods(gait_events(back, f"gait.min_steps={bout.data['steps'] + 1}")) == []


@pytest.mark.parametrize("chunk_s", [0.01, 0.37, 60])
def test_chunks_change_nothing(back, chunk_s):
    found, expected = (run(chunks(back, chunk_s=each), "analysis=gait", HEIGHT) for each in (chunk_s, 0.2))
    assert sorted(event.to_json() for event in found) == sorted(event.to_json() for event in expected)
    assert methods(found) == ["back"]


@pytest.mark.parametrize("rate_hz", [100.0, 40.0])
def test_the_gyroscope_may_be_a_stream_of_its_own(back, rate_hz):
    found = run(chunks(back.only("acc"), resampled(back.only("gyr"), rate_hz)), "analysis=gait")
    assert starts(found) == pytest.approx(starts(gait_events(back)), abs=0.02)
    assert pick(found, "foot_contact")[10].data["turning"] is False


def test_legs_that_join_take_over(walk, back):
    found = run(chunks(back, between(walk.only("shank"), 15, 30)), "analysis=gait")
    assert methods(found) == ["back", "gyro"]
    assert len(starts(found)) == pytest.approx(len(starts(gait_events(back))), abs=2)
    assert np.diff(starts(found)).min() > 0.25


def test_strides_over_lost_samples_say_so_and_have_no_length(data):
    trial = lumbar(data, HEALTHY)
    found = gait_events(replace(trial, lost=frozenset(range(1100, 1115))), HEIGHT)
    over = [e.data for e in pick(found, "foot_contact") if 10.0 < e.start < 11.0]
    assert [(stride["interpolated"], stride["stride_length_m"]) for stride in over] == [(True, None)] * 2
    (bout,), (sound,) = pick(found, "gait_bout"), pick(gait_events(trial, HEIGHT), "gait_bout")
    assert bout.data["distance_m"] == pytest.approx(sound.data["distance_m"], rel=0.03)


@pytest.mark.parametrize("setting", ["windows.mode=markers", 'windows.given=["10:20"]'])
def test_a_chosen_window_is_one_bout_of_the_steps_within_it(back, setting):
    items = chunks(back)
    items = [*items[:50], Marker("start", 50.0), *items[50:100], Marker("stop", 60.0), *items[100:]]
    found = run(items, "analysis=gait", setting)
    (bout,) = pick(found, "gait_bout")
    assert (bout.start, bout.end) == pytest.approx((50, 60), abs=0.011)
    within = [t for t in starts(gait_events(back)) if 50 <= t <= 59.75]  # a landing must have time to show
    assert starts(found) == pytest.approx(within, abs=0.05)


def cimap_muscles(trial):
    """For a muscle that follows the reference's right foot. Its channel names no side."""
    times = trial.t0 + np.arange(round(1000 * len(trial) / trial.rate_hz)) / 1000
    on = on_in_cycles(times, [c.time for c in trial.reference if c.side == "right"], [EARLY]).astype(float)
    emg = [
        Chunk("emg", ("emg_TA",), on[i : i + 200, None], times.item(i), 1000) for i in range(0, len(on), 200)
    ]
    found = run(sorted([*chunks(trial), *emg], key=lambda chunk: chunk.t0), "analysis=gait,cimap")
    assert len(starts(found)) > 30
    return [muscle for event in pick(found, "cimap") for muscle in event.data["muscles"].values()]


def test_cimap_cuts_its_cycles_by_the_backs_contacts_only_if_they_have_sides(data):
    trial = lumbar(data, HEALTHY)
    (muscle,) = cimap_muscles(trial)
    assert muscle["cycle_source"] == "gait"
    prototypes = [cluster["prototype_percent"] for cluster in muscle["clusters"] if cluster["significant"]]
    assert np.abs(np.median(prototypes, axis=0) - EARLY).max() < 3
    assert not any(muscle["cycles_used"] for muscle in cimap_muscles(trial.only("acc")))
