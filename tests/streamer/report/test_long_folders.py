"""Folders that span days, from samples: clock times, the choice of what is drawn, and earlier releases."""

import shutil
from dataclasses import replace
from datetime import datetime

import pytest

from replay.items import Chunk
from replay.recording import Recording
from replay.simulator import Tug, Walk, simulate
from streamer.report import choosing, session, write_report
from streamer.storage.folder import Folder
from tests.support.browser import chromium
from tests.support.report import panels, read_table, store, text_of

# In Rome the second is in the hour that comes twice, and the third is still the day before in UTC.
VISITS = {
    "2026-10-24T10:00:00+02:00": [Walk(25), Tug()],
    "2026-10-25T02:30:00+01:00": [Walk(12)],
    "2026-10-27T00:10:00+01:00": [Walk(8)],
}
SETTINGS = "day.timezone=Europe/Rome", "person.height_m=1.75"


def visits():
    """One recording of all of them."""
    parts = {
        datetime.fromisoformat(start).timestamp(): simulate(acts, sensors=["lumbar"], rate_hz=50).recording
        for start, acts in VISITS.items()
    }

    def read(chunk_s):
        for start, part in parts.items():
            chunks = (item for item in part.items(chunk_s) if isinstance(item, Chunk))
            yield from (Chunk(c.stream, c.channels, c.samples, start + c.t0, c.rate_hz) for c in chunks)

    streams = [part.streams[0] for part in parts.values()]
    samples = sum(stream.samples for stream in streams)
    whole = replace(streams[0], start=min(parts), end=max(parts) + streams[-1].end, samples=samples)
    return Recording("anna", (whole,), (), read)


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    return folder, store(folder, visits(), *SETTINGS)


@pytest.fixture
def folder(analysed, tmp_path):
    return shutil.copytree(analysed[0], tmp_path / "out")


def test_the_days_come_first_and_add_up_to_the_steps(folder, analysed):
    report = write_report(folder)
    days = read_table(folder, "days")
    assert [bool(row["steps"]) for row in days] == [True, True, False, True]
    assert sum(int(row["steps"] or 0) for row in days) == len(read_table(folder, "steps")) > 50
    (test,) = (event for event in analysed[1] if event.type == "tug")
    ((_, seconds),) = panels(report, "Timed Up and Go")[0].values()
    assert seconds[0] == pytest.approx(test.data["total_s"], abs=1e-3)
    page = text_of(report)
    assert page.index("anna: day by day") < page.index("In detail") < page.index("Bout 1,")


def test_times_are_the_persons_and_a_night_is_a_pause_and_no_fault(folder):
    page = text_of(report := write_report(folder))
    assert "Bout 1, Sat 24 Oct 2026, 10:00:0" in page
    assert "Sun 25 Oct 2026, 02:30:00 CET" in page
    assert "2 pauses in recording" in page
    assert "no gap and no fault" in page
    with chromium(timezone_id="America/Lima") as tab:
        tab.page.goto(report.as_uri())
        bout = tab.page.locator(".figure[aria-label^='Lower back']").first
        bout.scroll_into_view_if_needed()
        first_tick = bout.locator(".xtick").first.text_content()
        assert (first_tick[:7], first_tick[8:]) == ("10:00:0", "Sat 24 Oct")
    assert tab.errors == []


def test_a_range_keeps_to_local_dates_in_every_table(folder):
    page = text_of(write_report(folder, from_date="2026-10-27"))
    (day,) = read_table(folder, "days")
    assert int(day["steps"]) == len(read_table(folder, "steps")) > 0
    assert (len(read_table(folder, "bouts")), read_table(folder, "tugs")) == (1, [])
    assert "Bout 1, Tue 27 Oct 2026, 00:10" in page


def test_of_long_recordings_the_longest_and_the_newest_are_drawn(folder, monkeypatch):
    monkeypatch.setattr(session, "_VISITS_UNDER_S", 30)
    monkeypatch.setattr(choosing, "MOST_OF_DAYS", 2)
    page, bouts = text_of(write_report(folder)), len(read_table(folder, "bouts"))
    assert [number for number in range(1, bouts + 1) if f"Bout {number}," in page] == [1, bouts]
    assert f"No figure for {bouts - 2} of {bouts}" in page
    assert "not found" not in page


def test_the_days_outlive_their_recordings(folder):
    before = text_of(write_report(folder))
    shutil.rmtree(folder / "recordings")
    after = text_of(write_report(folder))
    days = [page[page.index("day by day") : page.index("In detail")] for page in (before, after)]
    assert days[0] == days[1]
    assert "old recordings may have been deleted" in after


def test_a_folder_without_totals_opens_and_says_how_to_get_them(folder, analysed):
    of_days = {event.window for event in analysed[1] if event.data.get("analysis") == "day"}
    events = Folder(folder).events
    kept = [line for line in events.read_text().splitlines(True) if not any(w in line for w in of_days)]
    events.write_text("".join(kept))
    page = text_of(write_report(folder))
    assert "There are no totals by day here" in page
    assert "Bout 1, Sat 24 Oct 2026, 10:00:0" in page
    assert read_table(folder, "days") == []


def test_a_short_session_has_no_days_and_keeps_its_seconds(minute):
    page = text_of(minute.report)
    assert "day by day" not in page
    assert "clock times" not in page
    assert "Start (s)" in page
