"""Gait through the pipeline, on simulated people."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from benchmarks.validate import pick
from benchmarks.validate._gait_data import Trial
from benchmarks.validate._gait_score import gait_events
from replay import Chunk, InputError
from replay.simulator import Run, Sit, Stand, Walk
from streamer import Pipeline, load_settings
from tests.support.gait import simulated

WALK = (Stand(), Walk(12), Stand())
METHODS = pytest.mark.parametrize("method", ["gait.method=gyro", "gait.method=sensorrun"])


def contacts(events, side=None):
    return [e for e in pick(events, "foot_contact") if side in (None, e.data["side"])]


def starts(events):
    return [event.start for event in events]


def test_a_walk_gives_provisional_contacts_then_finals_with_every_metric_and_a_bout():
    trial = simulated(*WALK)
    events = gait_events(trial)
    final, (bout,) = contacts(events), pick(events, "gait_bout")
    assert abs(len(final) - len(trial.reference)) <= 2
    assert {e.id for e in pick(events, "foot_contact", "provisional")} == {
        i for e in final for i in e.supersedes
    }
    middle = final[10].data
    assert [name for name, value in middle.items() if value is None] == ["clock_doubt_s"]
    assert middle["stance_time_s"] + middle["swing_time_s"] == pytest.approx(middle["stride_time_s"])
    assert (middle["valid_step"], middle["interpolated"], final[-1].data["valid_step"]) == (
        True,
        False,
        False,
    )
    assert (bout.start, bout.end) == (final[0].start, final[-1].start)
    assert (bout.data["activity"], bout.data["method"], bout.data["steps"]) == ("walk", "gyro", len(final))
    assert set(bout.data["metrics"]["step_time_s"]["left"]) == {"count", "mean", "sd", "cv"}


@METHODS
def test_walking_and_running_are_bouts_of_their_own(method):
    events = gait_events(simulated(Stand(), Walk(12), Stand(4), Run(10), Stand()), method)
    assert [bout.data["activity"] for bout in pick(events, "gait_bout")] == ["walk", "run"]


def test_accelerometers_alone_get_sensorrun_live_and_final():
    events = gait_events(simulated(Stand(), Run(10), Stand()).only("acc"))
    assert [bout.data["method"] for bout in pick(events, "gait_bout")] == ["sensorrun"]
    assert np.mean([bool(e.supersedes) for e in contacts(events)]) > 0.8
    assert all(e.data["stance_time_s"] is None for e in contacts(events))


@pytest.mark.parametrize("limb", ["shank", "foot"])
def test_a_sensor_without_a_side(limb):
    trial = simulated(*WALK).only(f"left_{limb}")
    events = gait_events(
        replace(trial, sensors={k.removeprefix("left_"): v for k, v in trial.sensors.items()})
    )
    assert starts(contacts(events)) == starts(contacts(gait_events(trial))) != []
    assert all(e.data["side"] is None and e.data["step_time_s"] is None for e in contacts(events))
    assert sum(bool(e.supersedes) for e in contacts(events)) > 8
    assert pick(events, "gait_bout")[0].data["cadence_steps_per_min"] == pytest.approx(108, abs=12)


def test_a_foot_stands_in_for_a_missing_shank():
    events = gait_events(simulated(*WALK).only("left_shank", "right_foot"))
    assert all(e.data["shank_impact_m_s2"] for e in contacts(events, "left"))
    assert [e.data["shank_impact_m_s2"] for e in contacts(events, "right")[:9]] == [None] * 9


def test_legs_on_separate_streams_of_which_one_stops_early():
    left = simulated(*WALK).only("left_shank")
    right = simulated(*WALK, rate_hz=250.0).only("right_shank").changed(lambda _, values: values[:2000])
    chunks = [
        Chunk(name, chunk.channels, chunk.samples, chunk.t0, chunk.rate_hz)
        for name, trial in (("a", left), ("b", right))
        for chunk in trial.recording().items(0.2)
    ]
    pipeline = Pipeline("p", load_settings(overrides=["analysis=gait"]))
    events = [
        e for chunk in sorted(chunks, key=lambda c: c.t0) for e in pipeline.process(chunk)
    ] + pipeline.finish()
    for side, trial in (("left", left), ("right", right)):
        assert starts(contacts(events, side)) == pytest.approx(
            starts(contacts(gait_events(trial))), abs=0.005
        )
    late = contacts(events, "left")[-3].data
    assert late["step_time_s"] is None
    assert late["stride_time_s"] > 1


@METHODS
@pytest.mark.parametrize("mode", ["auto", "whole"])
@pytest.mark.parametrize(
    "what", ["table", "standing", "sitting down", "knock", "knocks", "fidgeting", "swaying"]
)
def test_what_is_not_gait_gives_no_bout(what, mode, method):
    rng = np.random.default_rng(1)

    def knock(name, values):
        ring = np.r_[np.zeros(500), np.exp(-np.arange(100) / 8) * np.sin(np.arange(100) / 1.5), np.zeros(900)]
        return values + ring[: len(values), None] * (8 if "gyr" in name else 60)

    def fidget(name, values):
        wobble = signal.sosfilt(
            signal.butter(2, 2, fs=100, output="sos"), rng.normal(size=values.shape), axis=0
        )
        return values + wobble / wobble.std() * (1.0 if "gyr" in name else 1.5)

    def knocks(name, values):
        return np.tile(knock(name, values)[490:570], (15, 1))

    def sway(name, values):
        waves = np.sin(2 * np.pi * 1.5 * np.arange(len(values))[:, None] / 100 + rng.uniform(0, 6, 3))
        return values + waves * (0.6 if "gyr" in name or "lumbar" in name else 2.0)

    trial = {
        "table": lambda: simulated(Stand(15)).changed(lambda _, values: np.tile(values[0], (len(values), 1))),
        "standing": lambda: simulated(Stand(15)),
        "sitting down": lambda: simulated(*[Stand(0.2), Sit(0.2)] * 5),
        "knock": lambda: simulated(Stand(14)).changed(knock),
        "knocks": lambda: simulated(Stand(14)).changed(knocks),
        "swaying": lambda: simulated(Stand(14)).changed(sway),
        "fidgeting": lambda: simulated(Stand(60)).changed(fidget),
    }[what]()
    events = gait_events(trial, method, f"windows.mode={mode}")
    assert pick(events, "gait_bout") == contacts(events) == []


def test_sitting_down_and_rising_between_walks_add_no_contact():
    trial = simulated(Walk(8), Sit(5), Walk(8))
    assert starts(contacts(gait_events(trial))) == pytest.approx([c.time for c in trial.reference], abs=0.15)


@pytest.mark.parametrize("max_s", [7, 11.3, 20])
def test_a_seam_loses_and_doubles_no_step(max_s):
    trial = simulated(Stand(), Run(40), Stand())
    for method in ("gait.method=gyro", "gait.method=sensorrun"):
        whole, cut = (
            contacts(gait_events(trial, method)),
            gait_events(trial, method, f"windows.max_s={max_s}"),
        )
        bouts = pick(cut, "gait_bout")
        assert starts(contacts(cut)) == pytest.approx(starts(whole), abs=0.035)
        assert len(bouts) > 1
        assert sum(bout.data["steps"] for bout in bouts) == len(whole)
        assert sum(bout.data["valid_steps"] for bout in bouts) == sum(e.data["valid_step"] for e in whole)


def test_steps_that_rest_on_lost_samples_say_so():
    events = gait_events(replace(simulated(*WALK), lost=frozenset(range(800, 810))))
    flagged = [e.start for e in contacts(events) if e.data["interpolated"]]
    assert 2 <= len(flagged) <= 3
    assert all(6.6 < start < 8.2 for start in flagged)


def test_missing_sensors_are_named():
    trial = Trial("p", {"left_shank_acc": np.tile([0, 0, 9.81], (300, 1))}, 100.0)
    with pytest.raises(InputError, match="gyroscope on a shank or a foot"):
        gait_events(trial)
