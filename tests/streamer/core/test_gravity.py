"""Accelerometers in a false unit, without gravity or without an axis, through the pipeline."""

import json

import numpy as np
import pytest

from algorithms.dsp.orientation import track_vertical
from algorithms.sensors.units import GRAVITY_M_S2
from replay import Chunk
from replay.simulator import ChairStand, Sit, Stand, Tug, Walk
from streamer import Pipeline, load_settings
from streamer.core.driver import StageDriver
from streamer.core.live_stage import END, RENEW
from streamer.core.notices import describe_sensors
from tests.support.home import IN_ROME, MORNING, RATE_HZ, spell, totals
from tests.support.items import assert_settled, by_id, columns, cut, of, rows, run, spans

ASKED = (*IN_ROME, "analysis=day,gait,tug")
VISIT = (Stand(1), Walk(14, 1.1), Stand(6), Sit(4), Tug(), Sit(8), ChairStand(5, 2.4), Sit(8))
TWO_WALKS = (Stand(2), Walk(14, 1.1), Stand(20), Walk(14, 1.1), Stand(8))
RESULTS = ("foot_contact", "gait_bout", "tug", "chair_stands", "activity")


def spoilt(chunk, factor, start_s=0, end_s=1000):
    """With its accelerometers times `factor`, or without gravity if that is None."""
    samples, during = chunk.samples.copy(), slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
    for first in range(0, len(chunk.channels), 6):
        acc, gyr = np.hsplit(chunk.samples[:, first : first + 6], 2)
        false = acc - GRAVITY_M_S2 * track_vertical(acc, gyr, RATE_HZ) if factor is None else acc * factor
        samples[during, first : first + 3] = false[during]
    return Chunk(chunk.stream, chunk.channels, samples, chunk.t0, RATE_HZ)


def told(events):
    return [event.data for event in of(events, "sensor") if event.data.get("kind") == "acc"]


def figures(events, type, name):
    return [event.data[name] for event in of(events, type)]


@pytest.fixture(scope="module")
def visit():
    return spell(MORNING, VISIT)


@pytest.fixture(scope="module")
def clean(visit):
    return run(cut(visit, 25), *ASKED)


@pytest.fixture(scope="module")
def walks():
    return spell(MORNING, TWO_WALKS)


@pytest.mark.parametrize("factor", [1 / GRAVITY_M_S2, GRAVITY_M_S2, 1000 / GRAVITY_M_S2, 1000])
def test_a_false_unit_is_corrected_from_the_first_sample_with_one_notice(visit, clean, factor):
    events = run(cut(spoilt(visit, factor), 25), *ASKED)
    (notice,) = told(events)
    assert (notice["state"], notice["reason"]) == ("suspect_units", "other_unit")
    assert notice["factor"] == pytest.approx(1 / factor) and "gravity" in notice["message"]
    for type in RESULTS:
        assert len(spans(clean, type))
        assert spans(events, type) - visit.t0 == pytest.approx(spans(clean, type) - visit.t0, abs=0.01)
    for type, name in [("gait_bout", "speed_m_s"), ("day", "steps"), ("day", "worn_s")]:
        assert figures(events, type, name) == pytest.approx(figures(clean, type, name), rel=1e-3)
    assert_settled(events)
    assert not told(clean)


@pytest.mark.parametrize(("factor", "reason"), [(None, "no_gravity"), (2, "other_size"), (417, "other_size")])
def test_what_is_no_accelerometer_gives_no_number(visit, factor, reason):
    events = run(cut(spoilt(visit, factor), 25), *ASKED)
    (notice,) = told(events)
    assert (notice["state"], notice["reason"], notice["factor"]) == ("suspect_units", reason, None)
    assert "gravity" in notice["message"]
    assert not [event for type in RESULTS for event in of(events, type)]
    (day,) = totals(events).values()
    assert [day[name] for name in ("worn_s", "steps", "distance_m", "stand_ups", "turns")] == [None] * 5
    assert_settled(events)


def test_a_window_that_closes_before_any_verdict_gets_none_of_it(visit):
    (day,) = totals(run([rows(spoilt(visit, None), 0, 40)], *ASKED)).values()
    assert (day["worn_s"], day["steps"]) == (None, None)


def test_a_recording_that_ends_before_the_verdict_says_what_was_withheld(visit):
    (notice,) = told(run([rows(spoilt(visit, 1 / GRAVITY_M_S2), 0, 75)], *ASKED))
    assert notice["factor"] is None and "gravity" in notice["message"]


def test_a_chosen_window_says_why_it_holds_no_test(visit):
    events = run([spoilt(visit, None)], "analysis=tug", "windows.given=22:45")
    assert "lumbar does not show gravity" in figures(events, "tug_incomplete", "message")[0]


def test_the_legs_go_on_with_their_gyroscopes():
    legs = spell(MORNING, TWO_WALKS[:3], ("left_foot", "right_foot"))
    events, alone = (
        run(cut(each), "analysis=gait") for each in (spoilt(legs, None), columns(legs, "imu", "gyr"))
    )
    assert len(spans(alone, "foot_contact")) > 20
    assert spans(events, "foot_contact").tolist() == spans(alone, "foot_contact").tolist()
    assert len(of(events, "foot_contact", "provisional")) >= len(of(alone, "foot_contact", "provisional")) - 2
    assert set(figures(events, "foot_contact", "stride_length_m")) == {None}
    reasons = [event.data["reason"] for event in of(events, "sensor") if "reason" in event.data]
    assert reasons == ["no_gravity", "no_gravity", "gravity"]


@pytest.mark.parametrize(
    ("factor", "during", "states", "kept"),
    [
        (None, (0, 23.3), ["suspect_units", "ok"], [1]),
        (None, (27.3, 1000), ["suspect_units"], [0]),
        (1 / GRAVITY_M_S2, (0, 23.3), ["suspect_units", "ok"], [0, 1]),
        (1 / GRAVITY_M_S2, (27.3, 1000), ["suspect_units"], [0, 1]),
    ],
)
def test_a_sender_that_breaks_or_is_mended_is_followed(walks, factor, during, states, kept):
    events = run(cut(spoilt(walks, factor, *during), 25), *ASKED)
    speeds = figures(run([walks], *ASKED), "gait_bout", "speed_m_s")
    assert [notice["state"] for notice in told(events)] == states
    assert figures(events, "gait_bout", "speed_m_s") == pytest.approx([speeds[i] for i in kept], rel=0.01)


@pytest.mark.parametrize("factor", [None, 1 / GRAVITY_M_S2])
@pytest.mark.parametrize("apart", [False, True])
def test_neither_chunks_nor_a_restart_change_an_event(walks, factor, apart):
    whole = spoilt(walks, factor, 9.1, 38.3)
    streams = [columns(whole, kind, kind) for kind in ("gyr", "acc")] if apart else [whole]

    def sent(size):
        return sorted((chunk for each in streams for chunk in cut(each, size)), key=lambda chunk: chunk.t0)

    pipeline, events = Pipeline("p", load_settings(None, ASKED)), []
    for number, chunk in enumerate(sent(7)):
        pipeline = pipeline if number % 40 else Pipeline.restore(pipeline.save())
        events += pipeline.process(chunk)
    assert len(told(events)) == 2
    assert by_id(events + pipeline.finish()) == by_id(run(sent(23 if apart else 700), *ASKED))


def test_a_verdict_outlives_a_renewal(walks):
    chunks, settings = cut(spoilt(walks, 1 / GRAVITY_M_S2), 25), load_settings(None, ASKED)
    first = StageDriver("p", settings)
    events = [event for item in [*chunks[:30], RENEW] for event in first.step(item).events]
    second = StageDriver("p", settings, json.loads(json.dumps(first.carry)))
    events += [event for item in [*chunks[30:], END] for event in second.step(item).events]
    assert len(told(events)) == 1
    assert figures(events, "gait_bout", "speed_m_s") == pytest.approx([1.1, 1.1], abs=0.15)


def test_zeros_while_a_sensor_starts_up_are_no_want_of_gravity(walks):
    events = run(cut(spoilt(walks, 0, 0, 2.5), 25), *ASKED)
    assert "suspect_units" not in [notice["state"] for notice in told(events)]
    assert len(of(events, "gait_bout")) == 2


def test_a_sensor_that_lacks_an_axis_is_named_once_while_the_others_are_analysed(walks):
    names = (*walks.channels, "wrist_gyr_x", "wrist_gyr_y")
    events = run(cut(Chunk("imu", names, walks.samples[:, [*range(6), 3, 4]], 0.0, RATE_HZ), 25))
    (notice,) = (event.data for event in of(events, "sensor") if event.data["state"] == "missing_axis")
    assert (notice["location"], notice["kind"], list(notice["channels"])) == ("wrist", "gyr", ["wrist_gyr_z"])
    assert "wrist gyr lacks its z axis" in notice["message"]
    assert len(of(events, "gait_bout")) == 2
    assert describe_sensors(names[:-1]) == "wrist gyr (no y or z axis), lumbar acc, lumbar gyr"


def test_what_an_analysis_needs_is_told_with_the_axis_that_is_lacking():
    events = run(
        [Chunk("s", ("wrist_gyr_x", "wrist_gyr_y"), np.eye(200, 2), 0.0, 100.0)], "analysis=movement"
    )
    (message,) = (event.data["message"] for event in of(events, "sensor") if event.data["state"] == "missing")
    assert message == "movement needs a gyroscope on a wrist; the subject has wrist gyr (no z axis)"
