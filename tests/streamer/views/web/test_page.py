"""The page in Chromium, against the installed command and a real broker."""

import asyncio
import math
import os
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from replay import open_recording, simulate
from replay.simulator import Run, Stand, Walk
from streamer.offline.player import play
from streamer.settings.loading import load_settings
from streamer.views.web.access import TOKEN_VARIABLE
from tests.support.broker import free_port
from tests.support.browser import TABLET, chromium
from tests.support.command import Running, closed_windows, parse, pick
from tests.support.lower_back import on_the_back
from tests.support.needs import wait_for
from tests.support.plain_client import PlainClient

HTML = "<img src=x onerror=alert(1)>&amp;<b>"
TOKEN = "correct horse battery"

expect.set_options(timeout=60_000)


def traces_move(page):
    pictures = set()
    canvas = page.locator("#traces .gauge canvas")
    wait_for(lambda: pictures.add(canvas.evaluate("canvas => canvas.toDataURL()")) or len(pictures) > 3)


def all_windows_closed(events):
    opened = {event["window"] for event in pick(events, "window")}
    return opened == {event["window"] for event in closed_windows(events)}


def test_a_session_in_the_lab(tmp_path, broker, data):
    port = free_port()
    run = ["run", "--mqtt", broker.url, "--web", port, "--windows", "markers", "--out", "out"]
    replay = ["replay", data / "drinking" / "drinking_1.h5", "--to", broker.url, "--subject", HTML]
    with chromium() as tab, Running(tmp_path, *run) as processor:
        page = tab.page
        processor.ready()
        page.goto(re.search(r"dashboard: (\S+)", processor.log)[1])
        expect(page.locator("#waiting")).to_contain_text("Waiting for samples")
        expect(page.locator("#start")).to_be_disabled()

        with Running(tmp_path, *replay, "--speed", 4, "--loop") as sender:
            expect(page.locator("h1")).to_have_text(HTML)
            expect(page.locator("#sensors")).to_contain_text(re.compile("OK.*100 Hz"))
            traces_move(page)
            page.fill("#label", HTML)
            page.click("#mark")
            expect(page.locator("#events .marker .text")).to_have_text(HTML)
            assert page.locator("img[src=x]").count() == 0

            expect(page.locator("#windows")).to_contain_text("No window open")
            page.click("#start")
            expect(page.locator("#windows")).to_contain_text(re.compile(r"Window open \d\d+ s"))
            expect(page.locator("#events .provisional").first).to_contain_text("movement")
            expect(page.locator("#events .final")).to_have_count(0)
            page.click("#stop")
            expect(page.locator("#events .final").first).to_contain_text("movement")
            assert any(event["supersedes"] for event in pick(processor.events, "movement"))

            page.click("#start")
            # A marker is on disk, and outlives the kill, once the window that it opened is.
            events = tmp_path / "out" / "events.jsonl"
            processor.until(lambda: len(pick(parse(events.read_text()), "window")) == 3)
            expect(page.locator("#windows")).to_contain_text(re.compile(r"Window open [1-9]"))
            processor.kill()
            expect(page.locator("#connection")).to_contain_text("Reconnecting")
            expect(page.locator("#start")).to_be_disabled()
            with Running(tmp_path, *run) as restarted:
                expect(page.locator("#connection")).to_contain_text("Connected")
                expect(page.locator("#windows")).to_contain_text("Window open")
                traces_move(page)
                sender.kill()
                expect(page.locator("#sensors")).to_contain_text(re.compile(r"SILENT.*nothing for \d s"))
                restarted.stop()
        (stored,) = (tmp_path / "out").rglob("*.h5")
        labels = [marker.label for marker in open_recording(stored).markers if not marker.control]
        assert labels == [HTML, "start", "stop", "start"]
        assert tab.errors == []
        assert tab.outside_requests == [] and f"ws://127.0.0.1:{port}/internal/live" in tab.requests


def test_signing_in_on_a_tablet_and_reading_the_results(tmp_path, broker):
    port = free_port()
    recording = simulate(seconds=64, emg=True, subject="long" * 25).recording
    run = ["run", "--mqtt", broker.url, "--web", port, "--no-store"]
    with Running(tmp_path, *run, env=os.environ | {TOKEN_VARIABLE: TOKEN}) as processor, ExitStack() as stack:
        processor.ready()
        stack.enter_context(PlainClient(broker)).mark(HTML, "hello")
        asyncio.run(play(recording, broker.url, load_settings(), speed=math.inf))
        tab = stack.enter_context(chromium(TABLET))
        page = tab.page
        page.goto(f"http://127.0.0.1:{port}/")
        for token in ("wrong", TOKEN):
            expect(page.locator("#wrong-token")).to_be_visible(visible=token == TOKEN)
            page.fill("#token", token)
            page.click("button")
        page.get_by_role("link", name="long").click()
        expect(page.locator("h1")).to_have_text("long" * 25)
        expect(page.locator("#sensors .ended")).not_to_have_count(0)
        expect(page.locator("#hint")).to_contain_text("only annotate")
        expect(page.locator("#subjects")).to_contain_text(HTML)

        processor.until(lambda: all_windows_closed(processor.events), "the finals")
        tug, bout = (pick(processor.events, kind)[-1]["data"] for kind in ("tug", "gait_bout"))
        expect(page.locator("#tug .phases b")).to_have_count(6)
        shown = [float(text.split()[0]) for text in page.locator("#tug .phases b").all_inner_texts()]
        assert shown == pytest.approx(list(tug["phases"].values()), abs=0.051)
        cadence = page.locator(".figure", has_text="Cadence").locator("strong")
        expect(cadence).to_have_text(f"{bout['straight']['cadence_steps_per_min']:.0f}")
        speed = page.locator(".figure", has_text="Speed").locator("strong")
        expect(speed).to_have_text(f"{bout['straight']['speed_m_s']:.2f}")
        expect(page.locator("#bout")).to_contain_text(f"{bout['distance_m']:.1f} m")
        expect(page.locator("#cimap .muscle .principal")).to_have_count(8)
        assert page.evaluate("document.documentElement.scrollWidth") <= TABLET["width"]
        assert (tab.errors, tab.outside_requests) == ([], [])


SHOW = """async ([frame, digest]) => {
  const { showCards, showFigures } = await import("/internal/static/results.js");
  showCards(digest.last);
  showFigures(frame, digest);
}"""


def test_doubtful_figures_have_a_question_mark_and_words(tmp_path, broker):
    doubt = {"at": "", "clock_doubt_s": 0.3, "doubt": "Doubtful, as told."}
    muscle = {"cycles_used": 9, "principal_activations_percent": [], "clusters": []}
    last = {
        "tug": doubt | {"total_s": 9, "transitions": [0, 9], "phases": {"stand_up": 9}, "turns": []},
        "cimap": doubt | {"clock_doubt_fields": ["TA"], "muscles": {"TA": muscle, "SO": muscle}},
    }
    marks = [["foot_contact", "provisional", n / 2, n / 2, ("left", "right")[n % 2]] for n in range(8)]
    legs = [{"channels": [f"{side}_shank_gyr_x"], "doubt_s": 0.2} for side in ("left", "right")]
    frame = {"analyses": ["gait", "tug"], "sensors": legs}
    with chromium() as tab, Running(tmp_path, "run", "--mqtt", broker.url, "--web", free_port()) as processor:
        processor.ready()
        tab.page.goto(re.search(r"dashboard: (\S+)", processor.log)[1])
        tab.page.evaluate(SHOW, [frame, {"last": last, "marks": marks, "finals": {}, "pending": {}}])
        for part, texts in {
            "#figures": ("Cadence120 /min", "0? %doubtful: clocks ±0.20 s", "9.0? sdoubtful: clocks ±0.30 s"),
            "#tug": ("9.0 s? in all", "? Doubtful, as told."),
            "#cimap": ("TA? 9 cycles", "SO 9 cycles"),
        }.items():
            for text in texts:
                expect(tab.page.locator(part)).to_contain_text(text)
        assert tab.errors == []


def test_the_lower_back_alone_shows_what_it_gives_and_why_there_is_no_speed(tmp_path, broker):
    with (
        Running(tmp_path, "run", "--mqtt", broker.url, "--web", free_port()) as processor,
        ExitStack() as stack,
    ):
        processor.ready()
        for subject, act in (("walker", Walk(10)), ("runner", Run(12))):
            recording, _ = on_the_back(Stand(), act, Stand(), subject=subject)
            asyncio.run(play(recording, broker.url, load_settings(), speed=math.inf))
        tab = stack.enter_context(chromium())
        page = tab.page
        page.goto(re.search(r"dashboard: (\S+)", processor.log)[1])
        for subject, cells, texts in (
            ("walker", 4, ("needs --height", re.compile(r"From the lower back: \d+ left and \d+ right"))),
            ("runner", 2, ("not in running", "sides unknown", "tells no sides in running")),
        ):
            page.get_by_role("link", name=subject).click()
            for text in texts:
                expect(page.locator("main")).to_contain_text(text)
            expect(page.locator("#bout td")).to_have_count(cells)
            expect(page.locator("#bout")).not_to_contain_text(re.compile("–|null"))
        assert tab.errors == []
        processor.stop()  # or its frames would replace what is shown below
        expect(page.locator("#connection")).to_contain_text("Reconnecting")  # after the last of them

        # Contacts without a side are of both feet on the back, and of one foot on a leg.
        marks = [["foot_contact", "provisional", n / 2, n / 2, None] for n in range(8)]
        for track, cadence in (("gait/back", "Cadence120"), ("gait/legs", "Cadence240")):
            frame = {"analyses": ["gait"], "tracks": [track], "sensors": []}
            page.evaluate(SHOW, [frame, {"last": {}, "marks": marks, "finals": {}, "pending": {}}])
            expect(page.locator("#figures")).to_contain_text(cadence)
