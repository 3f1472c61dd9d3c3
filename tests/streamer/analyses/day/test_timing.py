"""When `day` events come, and that totals outlast whatever happens to a recording."""

import json
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replay import Chunk
from replay.simulator import Stand, Walk
from streamer import Pipeline, load_settings
from streamer.core.driver import StageDriver
from streamer.core.live_stage import END, IDLE, RENEW, SHUTDOWN, SILENCE
from tests.support.home import (
    IN_ROME,
    MORNING,
    assert_same_totals,
    at,
    on_the_table,
    seconds_of,
    sent,
    spell,
    three_days,
    totals,
)
from tests.support.items import by_id, columns, of, run

ASKED = (*IN_ROME, "analysis=day")
CARRY_1 = Path(__file__).parents[3] / "fixtures" / "day-carry-1.json"


def through(items, carry=None, overrides=ASKED):
    """The events, and the carry as it is stored."""
    driver = StageDriver("p", load_settings(overrides=overrides), carry)
    events = [event for item in items for event in driver.step(item).events]
    return events, json.loads(json.dumps(driver.carry))


def messages(events):
    return [event.data["message"] for event in of(events, "sensor") if "message" in event.data]


@pytest.fixture(scope="module")
def errand():
    """The totals of one."""
    return totals(run(sent(spell(MORNING)), *ASKED))["2026-03-28"]


def test_unasked_it_waits_for_an_hour_and_then_counts_from_the_first_sample(errand):
    assert "day" not in str(run(sent(spell(MORNING), spell("2026-03-28 09:55")), *IN_ROME))
    events = run(sent(spell(MORNING), spell("2026-03-28 09:59")), *IN_ROME)
    assert of(events, "day")[0].decided_at >= at("2026-03-28 10:00") - 0.1
    assert totals(events)["2026-03-28"]["steps"] == 2 * errand["steps"]


def test_times_that_are_no_dates_give_no_day_and_asking_for_one_says_why():
    undated = spell(MORNING)
    items = sent(*(Chunk("imu", undated.channels, undated.samples, t0, 25) for t0 in (0.0, 5000.0)))
    assert "day" not in str(run(items))
    events = run(items, "analysis=day")
    assert not of(events, "day") and [text[:28] for text in messages(events)] == [
        "there are no totals by day: "
    ]


def test_totals_follow_every_five_minutes_at_midnight_and_at_the_end():
    table, midnight = on_the_table("2026-03-28 23:32", 2400), at("2026-03-29")
    days = of(run(sent(table), *ASKED), "day")
    saturday, sunday = ([e for e in days if e.data["date"] == date] for date in ("2026-03-28", "2026-03-29"))
    assert days == saturday + sunday
    assert [b.decided_at - a.decided_at for a, b in pairwise(saturday[:-1])] == pytest.approx([300] * 5)
    assert [event.data["complete"] for event in days] == [False] * 6 + [True] + [False] * len(sunday)
    assert midnight < saturday[-1].decided_at == sunday[0].decided_at < midnight + 80
    assert (saturday[-1].start, saturday[-1].end, sunday[0].start) == (at("2026-03-28"), midnight, midnight)
    assert sunday[-1].end == table.t0 + 2400 and sunday[-1].data["recorded_s"] == 720


def test_a_date_is_not_complete_until_the_walk_across_its_midnight_is_over():
    walk = spell("2026-03-28 23:59", (Stand(5), Walk(240, 1.1), Stand(100)))
    days = of(run(sent(walk), *ASKED), "day")
    (complete,) = [event for event in days if event.data["complete"]]
    assert complete.decided_at > walk.t0 + 245 and complete.data["walking_s"] == pytest.approx(240, abs=3)
    assert [event.data["date"] for event in days] == sorted(event.data["date"] for event in days)


def test_a_date_without_samples_has_no_event():
    days = totals(run(sent(spell(MORNING), spell("2026-03-30 09:00")), *ASKED))
    assert {date: day["complete"] for date, day in days.items()} == {"2026-03-28": True, "2026-03-30": False}


@settings(max_examples=6)
@given(size=st.integers(7, 4000), idle_every=st.integers(3, 50), save_at=st.floats(0, 1))
def test_chunks_pauses_and_a_saved_state_change_no_event(size, idle_every, save_at):
    spells = three_days()[3:5]
    items, pipeline, events = sent(*spells, size=size), Pipeline("p", load_settings(overrides=ASKED)), []
    for number, item in enumerate(items):
        if number == int(save_at * len(items)):
            pipeline = Pipeline.restore(pipeline.save())
        events += pipeline.process(item) + (pipeline.process(IDLE) if number % idle_every == 2 else [])
    expected = of(run(sent(*spells), *ASKED), "day")
    assert len(expected) > 2 and of(events + pipeline.finish(), "day") == expected


@pytest.mark.parametrize("ending", [END, SILENCE, SHUTDOWN, RENEW], ids=lambda marker: marker.label)
def test_totals_go_on_from_a_stored_carry(ending):
    first = spell(MORNING)
    spells = [first, spell(first), spell("2026-03-28 23:59:05"), spell("2026-03-29 08:00")]
    events, carry = [], None
    for each in spells:
        more, carry = through([*sent(each), END if each is spells[-1] else ending], carry)
        events += more
    assert len(by_id(events)) == len(events)
    assert_same_totals(totals(events), totals(run(sent(*spells), *ASKED)))


def test_a_renewal_adds_no_event():
    first = spell(MORNING)
    assert len(of(through([*sent(first), RENEW])[0], "day")) == len(of(through(sent(first))[0], "day"))


@pytest.mark.parametrize("gap", [False, True])
def test_after_a_renewal_at_rest_the_back_finds_the_same_steps_live_and_final(gap):
    def contacts(events):
        return [(e.status, round(e.start, 2), e.data["side"]) for e in events if e.type == "foot_contact"]

    first = spell(MORNING)
    second = spell("2026-03-28 09:30" if gap else first)
    before, carry = through([*sent(first), RENEW], overrides=IN_ROME)
    after, _ = through([*sent(second), END], carry, IN_ROME)
    assert contacts(before + after) == contacts(run(sent(first, second), *IN_ROME))


def test_samples_that_come_again_count_once(errand):
    items = [*sent(spell(MORNING)), END]
    (day,) = totals(through(items + sent(spell(MORNING), size=99) + [END])[0]).values()
    assert "already counted" in day["notes"][0] and day | {"notes": []} == errand


def test_a_backlog_goes_to_its_own_date_and_is_marked_late(errand):
    spells = (spell(start) for start in ("2026-03-28 18:00", "2026-03-29 09:00", MORNING))
    events, _ = through(item for each in spells for item in (*sent(each), END))
    day = totals(events)["2026-03-28"]
    assert day["steps"] == 2 * errand["steps"] and day["late"] and day["complete"]
    assert not totals(events)["2026-03-29"]["late"]


def test_a_backlog_counts_where_only_another_sensor_has_recorded(errand):
    wrist = columns(spell(MORNING, sensors=("right_wrist",)), "wrist", "wrist")
    (day,) = totals(through([*sent(wrist), END, *sent(spell(MORNING)), END])[0]).values()
    assert day == errand


def test_a_backlog_fills_a_short_hole(errand):
    first = spell(MORNING)
    spells = [first, second := spell(first), spell(second)]
    events, _ = through([*sent(*spells[::2]), END, *sent(second), END])
    (day,) = totals(events).values()
    assert (day["steps"], day["notes"]) == (3 * errand["steps"], [])
    assert day["recorded_s"] == pytest.approx(seconds_of(*spells), abs=0.06)


def test_the_carry_holds_three_dates_and_an_older_one_is_never_given_partial_totals():
    carry, sizes = None, []
    for day in range(1, 8):
        _, carry = through([*sent(spell(f"2026-04-0{day} 09:00")), END], carry)
        sizes.append(len(json.dumps(carry["analyses"])))
    assert sizes[-1] < 1.1 * sizes[2]
    events, _ = through([*sent(spell("2026-04-02 15:00")), END], carry)
    assert not of(events, "day")
    assert [text[:33] for text in messages(events)] == ["samples of 2026-04-02 came after "]


@pytest.mark.parametrize("month", ["2026-03", "2025-01"])
def test_a_backlog_of_many_days_does_not_cost_today(errand, month):
    starts = [MORNING, *(f"{month}-2{day} 09:00" for day in range(5)), "2026-03-28 12:00"]
    days = totals(through(item for start in starts for item in (*sent(spell(start)), END))[0])
    assert [day["steps"] / errand["steps"] for day in days.values()] == [2, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("wrong", ["2026-04-07 12:00", "2035-01-01 12:00"])
def test_a_clock_that_leaps_ahead_and_comes_back_does_not_cost_today(errand, wrong):
    spells = (spell(start) for start in (MORNING, wrong, "2026-03-28 12:00"))
    day = totals(through(item for each in spells for item in (*sent(each), END))[0])["2026-03-28"]
    assert day["steps"] == 2 * errand["steps"] and not day["late"] and not day["complete"]


def test_after_an_hour_of_samples_a_date_makes_any_backlog_late():
    items = [*sent(on_the_table("2026-04-07 12:00", 3600)), END, *sent(spell(MORNING)), END]
    assert totals(through(items)[0])["2026-03-28"]["late"]


def test_lengths_from_an_earlier_height_are_noted():
    _, carry = through([*sent(spell(MORNING)), END], overrides=(*ASKED, "person.height_m=1.4"))
    (day,) = totals(through([*sent(spell("2026-03-28 12:00")), END], carry)[0]).values()
    assert day["notes"] == ["Some lengths and speeds were estimated with an earlier height, of 1.4 m."]


def test_a_corrected_zone_sorts_the_kept_days_anew(errand):
    _, carry = through([*sent(spell("2026-03-28 00:30")), END], overrides=("analysis=day", IN_ROME[1]))
    days = totals(through([*sent(spell(MORNING)), END], carry)[0])
    assert days["2026-03-28"]["steps"] == 2 * errand["steps"]


def test_a_carry_of_version_1_goes_on(errand):
    """The fixture holds an errand, and 70 minutes on the table. Never change it."""
    later = spell("2026-03-28 12:00")
    (day,) = totals(through([*sent(later), END], json.loads(CARRY_1.read_text()))[0]).values()
    assert day["steps_by_hour"][9] == 111 and day["steps"] == 111 + errand["steps"]
    assert (day["stand_ups"], day["turns"]) == (2 + errand["stand_ups"], 2 + errand["turns"])
    assert day["mobility"]["wb_all__count"] == 3 + errand["mobility"]["wb_all__count"]
    assert day["worn_s"] == pytest.approx(450 + seconds_of(later), abs=0.1)


def test_a_carry_of_a_later_release_is_left_as_it_is():
    carry = {"analyses": {"day/body": {"v": 2, "unheard_of": 1}}}
    events, left = through([*sent(spell(MORNING)), END], carry)
    assert left["analyses"]["day/body"] == carry["analyses"]["day/body"] and not of(events, "day")
    assert "later release" in of(events, "window")[-1].data["message"]
