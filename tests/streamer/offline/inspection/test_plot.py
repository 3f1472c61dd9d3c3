import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from replay import open_recording
from streamer.offline.inspection.plot import plot_page
from tests.support.files import UNIX, wave, write_apdm
from tests.support.needs import program

HTML = "</script><img src=x onerror=alert(1)><b>%{x}"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def test_picking_windows_on_a_long_recording(tmp_path):
    t = np.arange(500_000) / 100
    values = wave(t / 100)
    values[123_457, 0] = 9  # one sample, which thinning must not lose
    path = write_apdm(tmp_path / "p.h5", {"1": ("<b>x", UNIX + t, values)}, [(UNIX + 1200, 1, HTML)])
    (tmp_path / "p.html").write_text(plot_page(open_recording(path, subject=HTML)), encoding="utf-8")
    assert (tmp_path / "p.html").stat().st_size < 13e6

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser"), args=QUIET
        )
        page, trouble = browser.new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("request", lambda request: request.url.endswith("p.html") or trouble.append(request.url))
        page.goto((tmp_path / "p.html").as_uri())
        expect(page.locator("#subject")).to_have_text(HTML)
        expect(page.locator("td").last).to_have_text(HTML)
        expect(page.locator(".annotation-text")).to_have_text("<b>x gyr")
        assert page.evaluate("Math.max(...document.getElementById('plot').data[1].y)") == 9

        def drag(left, right, windows):
            box = page.locator(".nsewdrag[data-subplot=xy2]").bounding_box()
            page.mouse.move(box["x"] + left * box["width"], box["y"] + 50)
            page.mouse.down()
            page.mouse.move(box["x"] + right * box["width"], box["y"] + 50, steps=4)
            page.mouse.up()
            expect(page.locator("#flags")).to_have_value(re.compile(r"(--window [\d.]+:[\d.]+ ?)" * windows))
            return [float(each) for each in re.findall(r"[\d.]+", page.input_value("#flags"))]

        assert drag(0.2, 0.3, 1) == pytest.approx([1000, 1500], abs=10)
        page.click("#zoom")
        page.click("#keep")
        assert drag(0.75, 0.5, 2) == pytest.approx([1000, 1500, 1250, 1400], abs=10)
        assert trouble == []
