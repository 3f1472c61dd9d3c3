"""The opening of a report of days, on totals that are made up."""

import json
import re
from datetime import date, timedelta

import pytest

from replay import InputError
from replay.timing.zones import midnight, zone
from streamer.report import write_report
from streamer.storage.folder import Folder
from tests.support.browser import chromium
from tests.support.command import kinestream
from tests.support.report import body, panels, read_table, text_of

FIRST, ROME, HOUR_S = date(2026, 10, 22), zone("Europe/Rome"), 3600
SPEED = "wb_10_30__walking_speed_mps__avg"


def totals(after, steps, worn_h=14, subject="anna", **changes):
    """The events of one update of the date `after` the first."""
    day = FIRST + timedelta(after)
    start, end = midnight(day, ROME), midnight(day + timedelta(1), ROME)
    worn = [end - (2 + worn_h) * HOUR_S, end - 2 * HOUR_S]
    data = {
        **{"date": str(day), "timezone": "Europe/Rome", "length_s": end - start, "complete": True},
        **{"late": False, "recorded_s": 16.0 * HOUR_S, "worn_s": worn_h * HOUR_S, "steps": steps},
        **{"steps_counted_s": worn_h * HOUR_S, "rises_counted_s": worn_h * HOUR_S},
        **{"walking_s": 1800.0, "distance_m": 1500.0, "stand_ups": 30, "turns": 100},
        **{"steps_by_hour": [None] * 20 + [steps, 0, None, None], "mobility": {SPEED: 1 - after / 100}},
        **{"worn_spans": [worn], "off_body_spans": [[worn[1], end]], "notes": []},
    } | changes
    window = f"{subject}/{day}/{steps}"
    shared = {"subject": subject, "status": "final", "start": start, "end": end, "decided_at": end}
    about = {"analysis": "day", "track": "body", "reason": "period"}
    parts = ("window", about | {"state": "opened"}), ("day", data), ("window", about | {"state": "closed"})
    return [
        shared | {"id": f"{window}/{number}", "window": window, "type": kind, "data": own}
        for number, (kind, own) in enumerate(parts)
    ]


def folder_of(path, *updates):
    Folder(path).note_run({}, 1.8e9)
    Folder(path).events.write_text("".join(json.dumps(event) + "\n" for each in updates for event in each))
    return path


@pytest.fixture
def week(tmp_path):
    """Thursday to Tuesday. Sunday has 25 hours, Monday no samples, and Thursday a late update."""
    days = [totals(0, 10), totals(1, 3000, worn_h=12), totals(2, 5000, worn_h=12.25), totals(3, 6000)]
    return folder_of(tmp_path, *days, totals(5, 700, complete=False), totals(0, 4000, late=True))


def test_a_row_per_date_with_its_last_totals_and_no_zero_for_a_day_without_samples(week):
    write_report(week)
    rows = read_table(week, "days")
    assert [row["date"] for row in rows] == [f"2026-10-{day}" for day in range(22, 28)]
    assert [row["steps"] for row in rows] == ["4000", "3000", "5000", "6000", "", "700"]
    assert (rows[3]["length_s"], rows[3][SPEED]) == ("90000.0", "0.97")
    assert json.loads(rows[0]["steps_by_hour"])[19:22] == [None, 4000, 0]
    assert read_table(week, "quality") == []
    assert not list((week / "tables").glob("events_*"))


def test_only_full_days_are_joined_in_a_trend_and_make_a_typical_day(week):
    report = write_report(week)
    (steps,) = panels(report, "Steps")
    full, partial = ([None if y != y else y for y in ys] for _, ys in steps.values())
    assert full == [4000, None, 5000, 6000, None, None]
    assert partial == [None, 3000, None, None, None, 700]
    page = text_of(report)
    assert "5,000 steps" in page[page.index("A typical day") : page.index("Each day")]
    assert re.findall(r"(\w+ \d+ Oct) (little wear|unfinished|Nothing was recorded)", page) == [
        ("Tue 27 Oct", "unfinished"),
        ("Mon 26 Oct", "Nothing was recorded"),
        ("Fri 23 Oct", "little wear"),
    ]
    assert "No figures on any of these days for: Timed Up and Go" in page


def test_wear_lies_at_its_clock_time_on_a_day_of_25_hours_too(week):
    page = body(write_report(week))
    _, sunday, _, _, thursday = re.findall(r'<path d="([^"]*)" class="worn"', page)
    assert sunday == thursday
    assert re.match(r"M480\.0 \d+H1320\.0", sunday)  # in minutes: from 8:00 to 22:00
    assert "this day had 25 hours" in page


def test_what_the_sensors_cannot_give_is_a_dash_with_its_reason(tmp_path):
    unknown = dict.fromkeys(("worn_s", "walking_s", "distance_m", "stand_ups", "steps_by_hour", "mobility"))
    unknown |= {"worn_spans": [], "off_body_spans": [], "notes": ["It takes a <belt>."]}
    report = write_report(folder_of(tmp_path, totals(0, None, **unknown), totals(1, None, **unknown)))
    page = text_of(report)
    assert page.count("wear unknown") == page.count("Steps – Walking –") == 2
    assert page.count("It takes a <belt>.") == 1
    assert panels(report, "") == []


def test_a_range_of_dates_narrows_the_days_and_is_a_report_of_its_own(week):
    whole = write_report(week)
    assert kinestream("report", week, "--from", "2026-10-24", "--to", "2026-10-25").stdout != f"{whole}\n"
    assert [row["steps"] for row in read_table(week, "days", "tables-2")] == ["5000", "6000"]
    assert write_report(week, from_date=date(2026, 10, 24), to_date="2026-10-25") == week / "report-2.html"


@pytest.mark.parametrize(
    ("first", "last", "complaint"),
    [
        ("24.10.2026", None, "is not a date"),
        ("2026-10-25", "2026-10-24", "wrong way round"),
        ("2026-11-01", None, "its results are from 2026-10-22 up to 2026-10-27"),
        (None, "0001-01-01", "holds nothing up to"),
    ],
)
def test_dates_that_give_nothing_are_refused_and_leave_nothing(week, first, last, complaint):
    with pytest.raises(InputError, match=complaint):
        write_report(week, from_date=first, to_date=last)
    assert sorted(path.name for path in week.iterdir()) == ["events.jsonl", "kinestream.json"]


def test_a_range_may_end_in_a_long_time_without_samples(tmp_path):
    report = write_report(folder_of(tmp_path, totals(0, 4000), totals(360, 10)), to_date="2027-10-01")
    assert "Ask for others with --from and --to" in text_of(report)
    assert read_table(tmp_path, "days")[0]["steps"] == "4000"


@pytest.mark.parametrize("counted", ["steps_counted_s", "rises_counted_s"])
def test_a_day_that_was_worn_but_hardly_counted_is_no_typical_day(tmp_path, counted):
    days = totals(0, 4000), totals(1, 300, **{counted: 300.0}), totals(2, 5000)
    page = text_of(write_report(folder_of(tmp_path, *days)))
    assert "Fri 23 Oct partly counted" in page
    assert "4,500 steps" in page[page.index("A typical day") : page.index("Each day")]


def test_a_clock_that_was_not_set_adds_no_empty_years(tmp_path):
    unset = totals((date(2000, 1, 1) - FIRST).days, 70)
    page = text_of(write_report(folder_of(tmp_path, unset, totals(0, 4000), totals(2, 5000))))
    assert [row["steps"] for row in read_table(tmp_path, "days")] == ["70", "4000", "", "5000"]
    assert "Of these 3 days" in page and "more than a year away: Sat 1 Jan 2000" in page


def test_months_fit_a_phone_compare_then_with_now_and_keep_users_text_as_text(tmp_path):
    name = '<img src=x onerror="alert(1)">'
    days = (totals(after, 6000 - 10 * after, subject=name, notes=[f"{name}{after}"]) for after in range(60))
    report = write_report(folder_of(tmp_path, *days, totals(0, 5, subject="ben")))
    assert "Steps 5,970 5,440" in text_of(report)
    with chromium({"width": 390, "height": 844}) as tab:
        page = tab.page
        page.goto(report.as_uri())
        assert page.locator("#days-1 h2").inner_text() == f"{name}: day by day"
        assert page.locator("#days-1 .day svg:visible").count() == 14
        page.evaluate("() => document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        assert page.locator("#days-1 .day svg:visible").count() == 60
        trend = page.locator(".figure[aria-label='Steps']")
        trend.scroll_into_view_if_needed()
        trend.locator(".point").first.wait_for()
        assert trend.locator(".point").count() == 60
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 390
        assert page.locator("main img").count() == 0
    assert tab.errors == []
