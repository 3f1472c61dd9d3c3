"""What a day's figures are, and when they are null."""

import json
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

from replay import Chunk, InputError, Marker, open_recording
from replay.simulator import Run, Stand, Walk
from streamer import load_settings
from streamer.analyses.gait.analysis import GaitAnalysis
from tests.support.home import (
    IN_ROME,
    MORNING,
    at,
    on_date,
    on_the_table,
    seconds_of,
    sent,
    spell,
    three_days,
    totals,
)
from tests.support.items import by_id, columns, of, run, whole

ASKED = (*IN_ROME, "analysis=day,gait,tug")
COUNTS = ("steps", "steps_by_hour", "walking_s", "distance_m", "mobility", "stand_ups", "turns")


def one_day(items, *overrides):
    events = run(items, *ASKED, *overrides)
    (day,) = totals(events).values()
    return day, events


def unknown(day):
    return {name for name in (*COUNTS, "worn_s") if day[name] is None}


@pytest.fixture(scope="module")
def events():
    return run(sent(*three_days()), *IN_ROME)


@pytest.mark.parametrize("date", ["2026-03-28", "2026-03-29", "2026-03-30"])
def test_totals_are_those_of_the_finals_that_start_on_the_date(events, date):
    day, bouts = totals(events)[date], on_date(events, date, "gait_bout")
    assert (
        day["steps"] == len(on_date(events, date, "foot_contact")) == sum(filter(None, day["steps_by_hour"]))
    )
    assert day["stand_ups"] == len(on_date(events, date, "activity", "stand_up")) > 1
    assert day["turns"] == len(on_date(events, date, "activity", "turn")) > 1
    assert day["walking_s"] == pytest.approx(sum(bout.end - bout.start for bout in bouts), abs=0.06)
    assert day["distance_m"] == pytest.approx(sum(bout.data["distance_m"] for bout in bouts), abs=0.06)
    speeds = [bout.data["speed_m_s"] for bout in bouts if 10 < bout.end - bout.start <= 30]
    assert day["mobility"]["wb_all__count"] == len(bouts)
    assert day["mobility"]["wb_10_30__walking_speed_mps__avg"] == pytest.approx(np.mean(speeds))
    assert day["mobility"]["wb_30__stride_length_m__avg"] == pytest.approx(1.3, abs=0.15)
    assert 0 < day["mobility"]["wb_all__n_turns__sum"] <= day["turns"]
    assert day["notes"] == []


def test_a_walk_across_midnight_is_the_first_days_and_its_later_steps_the_seconds(events):
    midnight, days = at("2026-03-29"), totals(events)
    assert any(bout.start < midnight - 5 and bout.end > midnight + 5 for bout in of(events, "gait_bout"))
    assert days["2026-03-28"]["steps_by_hour"][23] > 30 and days["2026-03-29"]["steps_by_hour"][0] > 30
    assert days["2026-03-28"]["worn_spans"][-1][1] == days["2026-03-29"]["worn_spans"][0][0] == midnight


def test_a_day_of_23_hours_lacks_an_hour(events):
    day = totals(events)["2026-03-29"]
    assert day["length_s"] == 23 * 3600
    assert [hour for hour, steps in enumerate(day["steps_by_hour"]) if steps is not None] == [0, 1, 3, 18]


def test_in_a_day_of_25_hours_one_hour_holds_two():
    early = spell("2026-10-25 02:10")
    again = Chunk("imu", early.channels, early.samples, early.t0 + 3600, early.rate_hz)
    day, _ = one_day(sent(early, again))
    assert day["length_s"] == 25 * 3600 and day["steps_by_hour"][2] == day["steps"] > 200


def test_time_on_the_table_is_recorded_but_not_worn(events):
    first, table, second, *_ = three_days()
    day = totals(events)["2026-03-28"]
    assert day["recorded_s"] == pytest.approx(seconds_of(first, table, second) + 55, abs=0.1)
    ((start, end),) = day["off_body_spans"]
    assert table.t0 <= start < table.t0 + 450 and second.t0 - 450 < end <= second.t0
    assert day["worn_s"] == pytest.approx(day["recorded_s"] - (end - start), abs=0.1)


def test_events_fit_the_schema_and_have_ids_of_their_own(events):
    schema = json.loads(files("streamer").joinpath("event.schema.json").read_text())
    validator = jsonschema.Draft202012Validator(schema)
    for event in of(events, "day"):
        validator.validate(json.loads(event.to_json()))
    assert {event.window for event in of(events, "day")} <= {event.window for event in of(events, "window")}
    assert len(by_id(events)) == len(events)


def test_a_sensor_that_was_never_worn_has_no_counts():
    day, _ = one_day(sent(on_the_table(MORNING, 600)))
    assert (day["recorded_s"], day["worn_s"], unknown(day)) == (600, 0, set(COUNTS))
    assert "not worn" in day["notes"][0]


def test_a_worn_wrist_does_not_make_a_belt_on_the_table_worn():
    wrist = columns(spell(MORNING, sensors=("right_wrist",)), "wrist", "wrist")
    both = sorted(sent(wrist, on_the_table(MORNING, 120), size=25), key=lambda chunk: chunk.t0)
    assert one_day([chunk for chunk in both if chunk.t0 < wrist.t0 + 120])[0]["worn_s"] == 0


@pytest.mark.parametrize(
    ("sensor", "word", "null", "said"),
    [
        ("right_wrist", "wrist", set(COUNTS), "Steps need a sensor on the lower back"),
        ("lumbar", "acc", {"stand_ups", "turns"}, "Rises and turns need"),
        ("left_shank", "gyr", {"worn_s", "distance_m", "stand_ups", "turns"}, "takes an accelerometer"),
    ],
)
def test_what_the_sensors_cannot_give_is_null_with_a_reason(sensor, word, null, said):
    day, _ = one_day(sent(columns(spell(MORNING, sensors=(sensor,)), "imu", word)))
    assert unknown(day) == null and said in " ".join(day["notes"])


def test_a_sensor_that_is_too_slow_gives_no_zero():
    full = spell(MORNING)
    day, _ = one_day(sent(Chunk("imu", full.channels, full.samples[::5], full.t0, 5)))
    assert unknown(day) == set(COUNTS) and "rate" in day["notes"][0]


def test_without_a_height_the_back_gives_no_distance():
    (day,) = totals(run(sent(spell(MORNING)), "analysis=day")).values()
    assert unknown(day) == {"distance_m"} and "--height" in day["notes"][0]
    assert day["mobility"]["wb_10_30__walking_speed_mps__avg"] is None


def test_one_leg_gives_the_steps_of_two():
    script = (Stand(5), Walk(40, 1.1), Stand(10))
    one, two = (
        one_day(sent(spell(MORNING, script, legs)))[0]
        for legs in (("left_foot",), ("left_foot", "right_foot"))
    )
    assert one["steps"] == pytest.approx(two["steps"], abs=2) and two["steps"] > 60
    assert "one leg" in " ".join(one["notes"]) and "one leg" not in " ".join(two["notes"])


def test_a_run_counts_as_steps_but_not_as_walking():
    day, events = one_day(sent(spell(MORNING, (Stand(5), Run(20), Stand(10)))))
    assert day["steps"] == len(of(events, "foot_contact")) > 40
    assert day["walking_s"] == day["mobility"]["wb_all__count"] == 0


def test_marked_windows_give_no_count_for_the_day():
    day, events = one_day([Marker("start"), *sent(spell(MORNING))], "windows.mode=markers")
    assert of(events, "foot_contact") and unknown(day) == set(COUNTS) and "marked" in day["notes"][0]


def test_a_whole_window_gives_steps_but_no_bouts_and_nothing_before_it_closes():
    day, events = one_day(sent(spell(MORNING)), "windows.mode=whole")
    assert unknown(day) == {"walking_s", "distance_m", "mobility"}
    assert [event.data["steps"] for event in of(events, "day")] == [len(of(events, "foot_contact"))]


def test_a_sensor_that_stops_while_another_goes_on_is_noted():
    both = spell(MORNING, sensors=("lumbar", "right_wrist"))
    back, wrist = (sent(columns(both, name, name), size=25) for name in ("lumbar", "wrist"))
    day, _ = one_day(sorted(back[:60] + wrist, key=lambda chunk: chunk.t0))
    assert "Steps could be counted for only 1 min of 2 min." in day["notes"]
    assert day["steps_counted_s"] == day["rises_counted_s"] == 60


def test_a_day_without_the_sensors_that_counted_steps_before_has_no_zero():
    both = spell(MORNING, sensors=("lumbar", "left_shank"))
    back, leg = (sent(columns(both, name, name), size=25) for name in ("lumbar", "shank"))
    later = sent(columns(spell("2026-03-29 09:00"), "lumbar", "lumbar"))
    day = totals(run(sorted(back + leg, key=lambda chunk: chunk.t0) + later, *IN_ROME))["2026-03-29"]
    assert day["steps"] is None and day["stand_ups"] == 2
    assert day["notes"] == ["Steps are unknown: the sensors that count them measured nothing."]


def without_numbers(chunk, word, rows=slice(None)):
    samples = chunk.samples.copy()
    samples[rows, [word in name for name in chunk.channels]] = np.nan
    return Chunk(chunk.stream, chunk.channels, samples, chunk.t0, chunk.rate_hz)


def _by_kind(chunk, *kinds):
    return sorted(
        (c for kind in kinds for c in sent(columns(chunk, kind, kind), size=25)), key=lambda c: c.t0
    )


def _stuck_gyroscope(chunk):
    samples = np.where(["gyr" in name for name in chunk.channels], 0.0, chunk.samples)
    return sent(Chunk("imu", chunk.channels, samples, chunk.t0, chunk.rate_hz))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (sent, lambda chunk: sent(without_numbers(chunk, "gyr"))),
        (sent, _stuck_gyroscope),
        (sent, lambda chunk: sent(columns(chunk, "imu", "acc"))),
        (lambda chunk: _by_kind(chunk, "acc", "gyr"), lambda chunk: _by_kind(chunk, "acc")),
    ],
    ids=["NaN", "stuck", "left out", "its stream is silent"],
)
def test_a_day_on_which_the_gyroscope_fails_has_steps_but_no_rises(first, second):
    before, day = totals(run([*first(spell(MORNING)), *second(spell("2026-03-29 09:00"))], *ASKED)).values()
    assert unknown(day) == {"stand_ups", "turns"} and day["notes"][0].startswith("Rises and turns")
    assert day["rises_counted_s"] == 0 and day["mobility"]["wb_all__n_turns__sum"] is None
    assert day["steps"] == pytest.approx(before["steps"], abs=5)


def test_an_accelerometer_that_sends_no_numbers_does_not_lie_still():
    day, _ = one_day(sent(without_numbers(spell(MORNING), "acc")))
    assert unknown(day) == {*COUNTS, "worn_s"} and "not worn" not in " ".join(day["notes"])


@pytest.mark.parametrize("size", [3, 250])
def test_time_without_numbers_is_not_recorded(size):
    full = spell(MORNING)
    day, _ = one_day(sent(without_numbers(full, "lumbar", slice(500, 2500)), size=size))
    assert day["recorded_s"] == day["worn_s"] == pytest.approx(seconds_of(full) - 80, abs=0.3)


@pytest.mark.parametrize(
    ("on_table", "null"),
    [("lumbar", {"stand_ups", "turns"}), ("shank", set(COUNTS) - {"stand_ups", "turns"})],
)
def test_each_count_needs_its_own_sensors_on_the_body(on_table, null):
    worn = spell(MORNING, sensors=("lumbar", "left_shank", "right_shank"))
    samples, table = worn.samples.copy(), on_the_table(MORNING, 200).samples
    for column, name in enumerate(worn.channels):
        if on_table in name:
            samples[:, column] = table[: len(samples), 3 * ("gyr" in name) + "xyz".index(name[-1])]
    day, _ = one_day(sent(Chunk("imu", worn.channels, samples, worn.t0, worn.rate_hz)))
    assert unknown(day) == null and "the sensors that count them were not worn" in day["notes"][0]


def test_a_window_that_failed_is_noted(monkeypatch):
    monkeypatch.setattr(GaitAnalysis, "finalize", lambda *_: 1 / 0)
    day, _ = one_day(sent(spell(MORNING)))
    assert "Steps are missing for 2 min: the analysis failed." in day["notes"]


def test_a_persons_own_zone_outranks_the_setting():
    day, _ = one_day(sent(spell("2026-03-28 20:00")), "person.timezone=Asia/Kathmandu")
    assert (day["date"], day["timezone"], day["steps_by_hour"][0]) == (
        "2026-03-29",
        "Asia/Kathmandu",
        day["steps"],
    )


def test_a_zone_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="IANA name, such as Europe/Rome, not 'Rome'"):
        load_settings(overrides=["day.timezone=Rome"])


def test_real_people_wear_their_sensor_while_they_sit_lie_and_walk(data):
    for path in sorted(data.glob("back_daily/*.csv.gz"))[:2]:
        (chunk,) = whole(open_recording(path))
        day, events = one_day(sent(Chunk("imu", chunk.channels, chunk.samples, at(MORNING), chunk.rate_hz)))
        assert day["worn_s"] == day["recorded_s"] == pytest.approx(len(chunk.samples) / 50, abs=0.06)
        assert day["steps"] == len(of(events, "foot_contact")) > 150
        # A third of their steps are on stairs, where the back tells no length.
        assert day["distance_m"] is None and "stairs" in day["notes"][0]
