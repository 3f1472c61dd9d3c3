"""A day's totals in the terminal and on the dashboard."""

import asyncio
import re
from datetime import date

import msgspec
import pytest
from playwright.sync_api import expect

from replay.items import Marker
from streamer.analyses.day.today import panel
from streamer.core.events import window_event
from streamer.views.terminal.view import has_line, line
from streamer.views.web.digest import Digests
from streamer.views.web.viewer import Viewer
from streamer.views.wording import describe
from tests.support.broker import free_port
from tests.support.browser import chromium
from tests.support.command import Running
from tests.support.day_totals import at, store, today, totals
from tests.support.plain_client import PlainClient
from tests.support.web import idle_service

DAY = date(2026, 3, 28)
HTML = "<img src=x onerror=alert(1)>"
PHONE = {"width": 390, "height": 844}
NOT_WORN = dict.fromkeys(
    ["steps", "walking_s", "distance_m", "stand_ups", "turns", "steps_by_hour", "mobility"]
)
NOT_WORN |= {"worn_s": 0.0, "worn_spans": []}

expect.set_options(timeout=60_000)


def test_the_terminal_has_a_line_for_the_totals_and_none_for_their_windows():
    whole = "4,210 steps, 48 min of walking, 2.4 km, 31 rises, worn"
    assert describe(totals()) == f"Sat 28 Mar 2026 so far: {whole} 7 h 30 min"
    assert describe(totals(until=24)) == f"Sat 28 Mar 2026: {whole} 17 h 00 min"
    assert describe(totals(late=True, **NOT_WORN)) == "Sat 28 Mar 2026, corrected: steps unknown, not worn"
    assert line(totals()).plain.split()[0] != line(totals(until=15)).plain.split()[0]  # its time
    windows = [window_event("p", "w", 0, 1, 1, {"state": "opened", "analysis": a}) for a in ("day", "gait")]
    assert [has_line(event) for event in (totals(), *windows)] == [True, False, True]


@pytest.mark.parametrize(
    ("now", "title", "subtitle", "warning", "hours_begun"),
    [
        (at(DAY, 23.99), "Today", "Sat 28 Mar 2026, counted until 14:30", None, 24),
        (at(DAY, 16), "Today", "Sat 28 Mar 2026, counted until 14:30", None, 17),
        (at(DAY, 24), "Yesterday", "Sat 28 Mar 2026, counted until 14:30", "are from yesterday.", 24),
        (at("2026-03-30"), "Sat 28 Mar 2026", "counted until 14:30", "are from 2 days ago.", 24),
        (at(DAY, -1), "Sat 28 Mar 2026", "counted until 14:30", "of this gateway.", 15),
    ],
)
def test_today_is_the_date_in_the_persons_zone(now, title, subtitle, warning, hours_begun):
    shown = panel(totals(), now)
    assert (shown["title"], shown["subtitle"], shown["hours_begun"]) == (title, subtitle, hours_begun)
    assert shown["warning"].endswith(warning) if warning else shown["warning"] is None


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        ([], "it was not on the body"),
        ([(7, 12.5), (14, 24)], "07:00–12:30 and 14:00–24:00"),
        ([(7, 8), (9, 10), (11, 12)], "07:00–12:00, with 2 breaks"),
    ],
)
def test_it_says_when_the_sensor_was_worn(hours, words):
    event = totals(until=24, worn_spans=[[at(DAY, start), at(DAY, end)] for start, end in hours])
    assert panel(event, at(DAY, 24))["figures"][-1]["note"] == words


async def test_the_panel_outlasts_its_subjects_eviction_and_is_no_mark_or_row():
    async with idle_service() as service:
        processor, digests = service.processor, Digests(service.processor)
        processor.listeners.append(digests.on_events)
        viewer = Viewer(service, digests)
        processor.accept("anna", Marker("hello"))
        assert viewer.frame(None)["panels"] == {}
        processor.emit([totals()])
        held = Viewer(service, digests).frame(None)
        assert not (held["absent"] or held["digest"]["marks"] or held["digest"]["rows"])
        del processor.subjects["anna"]
        evicted = msgspec.to_builtins(viewer.frame(None))
        assert (evicted["subject"], evicted["absent"]) == ("anna", True)
        assert evicted["panels"] == held["panels"] != {}
        assert evicted["roster"] == [("anna", "absent")]
        assert "panels" not in viewer.frame(None) and viewer.frame("ben")["panels"] == {}


def test_a_relative_reads_it_on_a_phone_after_a_restart(tmp_path, broker):
    unworn = totals(subject="ben", notes=[HTML], **NOT_WORN)
    asyncio.run(store(tmp_path / "out", unworn, totals(today(), 24)))
    run = ["run", "--mqtt", broker.url, "--web", free_port(), "--out", "out"]
    with Running(tmp_path, *run) as processor, chromium(PHONE, timezone_id="Asia/Kolkata") as tab:
        processor.ready()
        page, shown = tab.page, tab.page.locator("#today")
        page.goto(re.search(r"dashboard: (\S+)", processor.log)[1])
        values = ["4,210", "48 min", "2.4 km", "0.87 m/s", "31 times", re.compile(r"\d+ h 00 min")]
        expect(shown.locator(".value")).to_have_text(values)
        expect(shown).to_contain_text("(Europe/Rome time)")
        hours = [each.get_attribute("aria-label") for each in shown.locator(".hours div").all()]
        assert hours[6:9] == ["6:00–7:00: unknown", "7:00–8:00: 210 steps", "8:00–9:00: 0 steps"]
        expect(page.locator("#waiting")).to_contain_text("is sending now")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

        with PlainClient(broker) as sender:
            sender.mark("anna", "hello")
            expect(page.locator("main")).to_be_visible()
        expect(shown.locator(".value")).to_have_text(values)
        expect(page.locator("#live-heading #mark")).to_be_enabled()

        page.get_by_role("link", name="ben").click()
        expect(shown.locator(".value")).to_have_text(["unknown"] * 4 + ["0 min"])
        expect(shown.locator("h2")).to_have_text("Sat 28 Mar 2026")
        expect(shown.locator(".warning")).to_contain_text("Nothing is known about today")
        expect(shown.locator(".notes")).to_have_text(HTML)

        with PlainClient(broker) as sender:
            sender.mark("lab", "hello")
            page.get_by_role("link", name="lab").click()
        expect(shown).to_have_count(0)
        expect(page.locator("#live-heading")).to_be_hidden()
        expect(page.locator("header #mark")).to_be_visible()
        assert (tab.errors, tab.outside_requests) == ([], [])
