"""Which figures are marked when clocks may disagree, and that the others stay right."""

import functools

import numpy as np
import pytest
from msgspec.structs import replace

from replay.simulator import Sit, Stand, Tug, Walk, simulate
from streamer.analyses.cimap.analysis import _unpack
from streamer.analyses.cimap.cycles import CarriedCycles, NewCycles
from streamer.views.wording import describe
from tests.support.doubts import by_place, with_doubt
from tests.support.items import load, of, rows, whole
from tests.support.tug import performed

GAIT = "analysis=gait"
THREE = ("left_shank", "right_shank", "lumbar")
OF_ONE_LEG = ("stride_time_s", "stance_time_s", "swing_time_s", "stride_length_m", "speed_m_s")


@functools.cache
def walk(*places, seconds=15):
    (chunk,) = whole(simulate([Stand(3), Walk(seconds), Stand(3)], sensors=places).recording)
    return by_place(chunk, *places)


def marked(events, kind):
    return {(e.data["clock_doubt_s"], *e.data.get("clock_doubt_fields", ())) for e in of(events, kind)}


def notices(events):
    return [event.data["state"] for event in of(events, "sensor") if event.window]


def test_without_a_doubt_the_field_is_null():
    events = with_doubt(walk(*THREE), "lumbar", 0, GAIT)
    assert marked(events, "foot_contact") == marked(events, "gait_bout") == {(None,)}


def test_legs_in_doubt_leave_one_legs_figures_plain():
    events = with_doubt(walk(*THREE[:2]), "left_shank", 0.2, GAIT)
    steps = (0.2, "step_time_s", "double_support_s", "flight_time_s", "step_frequency_hz")
    assert marked(events, "foot_contact") == {(*steps, "valid_step")}
    assert marked(events, "gait_bout") == {(*steps, "valid_steps", "invalid_steps")}
    line = describe(of(events, "foot_contact")[4])
    assert " s?, stride 1." in line and " m; doubtful, as clocks may be 0.20 s apart: step time, " in line


def test_the_lower_back_in_doubt_concerns_only_the_excursion_and_makes_no_run_of_a_walk(data):
    streams = by_place(rows(load(data / "gait_stroke" / "pp02_1Reg.csv.gz"), 0, 6000), *THREE)
    events = with_doubt(streams, "lumbar", 0.3, GAIT)
    assert marked(events, "foot_contact") == marked(events, "gait_bout") == {(0.3, "com_excursion_m")}
    assert [bout.data["activity"] for bout in of(events, "gait_bout")] == ["walk"]


def test_one_leg_is_compared_with_nothing():
    events = with_doubt(walk("left_shank", "lumbar"), "lumbar", 0.2, GAIT)
    assert marked(events, "foot_contact") == marked(events, "gait_bout") == {(None,)}


def test_sensorrun_is_in_doubt_as_a_whole():
    events = with_doubt(walk(*THREE), "lumbar", 0.1, GAIT, "gait.method=sensorrun")
    assert marked(events, "foot_contact") == marked(events, "gait_bout") == {(0.1,)}


@pytest.mark.parametrize("seconds", [0.1, 0.5, 2.4, 10])
def test_a_wrong_offset_loses_no_contact_and_blames_no_sensor(data, seconds):
    streams = by_place(rows(load(data / "gait_stroke" / "pp02_1Reg.csv.gz"), 0, 6000), *THREE)
    (clean,) = of(with_doubt(streams, "left_shank", 0, GAIT), "gait_bout")
    events = with_doubt(streams, "left_shank", seconds, GAIT)
    (bout,) = of(events, "gait_bout")
    assert notices(events) == [] and 0 <= bout.data["steps"] - clean.data["steps"] <= 1
    for name in ("distance_m", "speed_m_s", "cadence_steps_per_min"):
        assert bout.data[name] == pytest.approx(clean.data[name], rel=0.02)
    for name in OF_ONE_LEG:
        means = [each.data["straight"]["metrics"][name]["all"]["mean"] for each in (bout, clean)]
        assert means[0] == pytest.approx(means[1], rel=0.02)
    assert ("duration_s" in bout.data["clock_doubt_fields"]) == (seconds > 0.5)


def test_a_short_walk_that_falls_apart_has_doubtful_counts_and_distance():
    events = with_doubt(walk(*THREE[:2], seconds=5), "left_shank", 10, GAIT)
    bouts = of(events, "gait_bout")
    assert len(bouts) == 2 and notices(events) == []
    assert all({"steps", "distance_m"} < set(bout.data["clock_doubt_fields"]) for bout in bouts)


def test_a_leg_that_really_gives_no_steps_is_still_reported():
    left, right = walk(*THREE[:2])
    still = replace(left, samples=left.samples[np.arange(len(left.samples)) % 200])
    assert notices(with_doubt([still, right], "left_shank", 0.3, GAIT)) == ["no_steps"]


TIMES = ("total_s", "phases", "transitions", "steps", "duration_s")


@pytest.mark.parametrize(
    ("worn", "late", "fields"),
    [
        (("lumbar", "trunk"), "trunk", TIMES),
        (("lumbar", "head"), "head", ("head_confirms",)),
        (("lumbar", "left_thigh", "left_shank"), "left_shank", ("left_knee",)),
        (("lumbar", "left_thigh", "left_shank"), "lumbar", ("left_hip", "left_knee")),
        (("lumbar", "left_shank"), "left_shank", ()),
    ],
)
def test_a_timed_up_and_go_is_doubtful_only_where_it_joins_sensors(worn, late, fields):
    chunk, _ = performed(Sit(3), Tug(), Sit(4), worn=worn)
    events = with_doubt(by_place(chunk, *worn), late, 0.2, "analysis=tug")
    assert marked(events, "tug") == {(0.2 if fields else None, *fields)}
    timed = {"duration_s" in each.data.get("clock_doubt_fields", ()) for each in of(events, "activity")}
    assert timed == {fields == TIMES}


def test_muscle_cycles_keep_their_doubt_in_later_windows():
    script = [Stand(3), Walk(15), Stand(12), Walk(15), Stand(3)]
    chunks = whole(simulate(script, sensors=THREE[:2], emg=True).recording)
    emg, legs = sorted(chunks, key=lambda chunk: "shank" in chunk.channels[0])
    streams = [emg, *by_place(legs, *THREE[:2])]
    first, second = of(with_doubt(streams, emg.stream, 0.2, "analysis=cimap", until=10), "cimap")
    for event in (first, second):
        assert event.data["clock_doubt_s"] == 0.2
        assert event.data["clock_doubt_fields"] == list(event.data["muscles"])
    assert marked(with_doubt(streams, emg.stream, 0, "analysis=cimap"), "cimap") == {(None,)}


def test_a_doubt_is_forgotten_with_its_cycles_and_an_old_carry_has_none():
    row, seen = CarriedCycles(), []
    for doubt_s in (0.3, 0.2, None, None):
        row = row.plus(NewCycles([(0, 1)], [((10, 20),)] * 5, clock_doubt_s=doubt_s), 10)
        seen.append(row.clock_doubt_s)
    assert seen == [0.3, 0.3, 0.2, None]
    old = {"source": ["gait", "left"], "cycles": [[[10, 20]]], "forgotten": 0, "seen": [], "problem": None}
    assert _unpack({"v": 1, "rows": {"TA_L": old}})["TA_L"].clock_doubt_s is None
