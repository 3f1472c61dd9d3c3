"""Guessed phases and chair stands as people see them."""

import re
from xml.etree.ElementTree import tostring

import pytest
from playwright.sync_api import expect

from replay.simulator import Sit, Tug
from streamer.analyses.tug import tables
from streamer.analyses.tug.report import SECTION
from streamer.core.events import Event
from streamer.presentation.markup import RowLister
from streamer.presentation.subject import SubjectResults
from streamer.report import write_report
from streamer.views.web.digest import Digest
from streamer.views.wording import describe
from tests.support.broker import free_port
from tests.support.browser import chromium
from tests.support.command import Running
from tests.support.doubts import received
from tests.support.items import rows
from tests.support.report import body, read_table, store
from tests.support.tug import performed

SERIES = {
    "count": 5,
    "total_s": 9.5,
    "rises_s": [0.9, 0.8, 1.0, 1.1, 1.2],
    "starts_s": [0.0, 2.0, 4.0, 6.1, 8.3],
    "five_times_s": 9.5,
    "in_30_s": None,
    "location": "lumbar",
}
SHOW = """async ([last, live]) => (await import("/internal/static/results.js")).showCards(last, live)"""


def event(kind, data, status="final", id="e", **others):
    times = {"start": 10.0, "end": 19.5, "decided_at": 21.0}
    return Event(id=id, subject="p", type=kind, status=status, data=data, **times, **others)


def table_rows(html):
    return [re.sub(r"(<[^>]*>)+", " ", row).strip() for row in re.findall(r"<tr>(.*?)</tr>", html)]


@pytest.fixture(scope="module")
def cut_short(tmp_path_factory):
    """The folder and the event of a test whose recording stops while the person sits down."""
    chunk, truth = performed(Sit(3), Tug(), Sit(4))
    stop = round((truth.tugs[0].transitions[-1] - 0.3) * chunk.rate_hz)
    recording = received([rows(chunk, 0, stop, arrival=stop / chunk.rate_hz)])
    folder = tmp_path_factory.mktemp("cut")
    (test,) = (each for each in store(folder, recording, "analysis=tug") if each.type == "tug")
    write_report(folder)
    return folder, test


def test_the_terminal_queries_a_guessed_phase_and_says_why(cut_short):
    line = describe(cut_short[1])
    assert re.findall(r"([A-Za-z]+) [\d.]+(?: s)?\?", line) == ["Go", "down"]
    assert "does not reach the end of sitting down" in line


def test_the_report_and_the_table_mark_a_guessed_phase(cut_short):
    folder, test = cut_short
    (row,) = read_table(folder, "tugs")
    assert list(row)[-4:] == ["guessed", "doubts", "clock_doubt_s", "doubtful"]
    assert (row["guessed"], [row["doubts"]]) == ("sit_down total", list(test.data["doubts"]))
    page = body(folder / "report.html")
    (durations,) = (each for each in table_rows(page) if each.startswith("Duration"))
    assert re.fullmatch(r"Duration \(s\)( [\d.]+){5}( [\d.]+ \?){2}", durations)
    assert any(re.fullmatch(r"1 [\d.]+ [\d.]+ \?( [\d.]+){6} \?", each) for each in table_rows(page))
    assert test.data["doubts"][0] in page and "Sit down?" in page


def test_chair_stands_in_words():
    assert describe(event("chair_stands", SERIES)) == "5 chair stands, 9.5 s, five in 9.5 s"
    assert "3 in a row" in describe(event("activity", {"kind": "stand_up", "count": 3}, "provisional"))


def test_the_tables_and_the_report_have_each_rise():
    subject = SubjectResults("p", 10.0, [event("chair_stands", SERIES)])
    (series,), rises = tables.chair_stands(subject), tables.chair_rises(subject)
    assert (series["count"], series["in_30_s"]) == (5, None)
    assert [rise["start_s"] for rise in rises] == pytest.approx([10, 12, 14, 16.1, 18.3])
    assert [rise["cycle_s"] for rise in rises] == pytest.approx([2, 2, 2.1, 2.2, None])
    assert (rises[-1]["series"], rises[-1]["end_s"]) == (series["id"], pytest.approx(series["end_s"]))
    page = "".join(tostring(part, "unicode") for part in SECTION.body([], RowLister(subject, 300)))
    assert {"1 0.000 5 9.50 9.50 Lumbar", "4 6.10 1.10 2.20"} <= set(table_rows(page))


def test_the_newest_counted_rise_is_live_until_it_is_superseded():
    digest = Digest()
    for id, data in {"a": {"count": 2}, "b": {"count": 3}, "c": {"kind": "turn"}}.items():
        digest.add(event("activity", {"kind": "stand_up"} | data, "provisional", id))
    digest.add(event("activity", {"kind": "stand_up"}, supersedes=("a",)))
    assert digest.live["activity"].data["count"] == 3
    digest.add(event("activity", {"kind": "stand_up"}, supersedes=("b",)))
    assert digest.live == {}


def test_the_cards_count_along_and_mark_guesses(tmp_path, broker, cut_short):
    digest = Digest()
    digest.add(cut_short[1])
    last = {"tug": digest.last["tug"].data | {"doubts": ["<b>As told."]}, "chair_stands": SERIES}
    with chromium() as tab, Running(tmp_path, "run", "--mqtt", broker.url, "--web", free_port()) as processor:
        processor.ready()
        page = tab.page
        page.goto(re.search(r"dashboard: (\S+)", processor.log)[1])
        page.evaluate(SHOW, [last, {"activity": {"count": 2, "provisional": True}}])
        expect(page.locator("#chair-stands")).to_contain_text("2 risescounting")
        page.evaluate(SHOW, [last, {}])
        expect(page.locator("#chair-stands")).to_contain_text("5 rises9.5 s in all; five in 9.5 s")
        expect(page.locator("#chair-stands .rises i")).to_have_count(5)
        expect(page.locator("#tug .track.guess")).to_have_count(1)
        expect(page.locator("#tug")).to_contain_text("? <b>As told.")
        assert tab.errors == []
