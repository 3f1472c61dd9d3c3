from tests.support.browser import TABLET, chromium

DRAWN = "() => document.querySelectorAll('.figure.js-plotly-plot').length"
SHOWN_S = "plot => { const { x } = plot.data.find((trace) => trace.name == 'Raw'); return x.at(-1) - x[0]; }"


def test_figures_are_drawn_when_near_and_zoom_and_users_text_stays_text(minute):
    with chromium(TABLET) as tab:
        page = tab.page
        page.goto(minute.report.as_uri())
        page.wait_for_function(DRAWN)
        figures = page.locator(".figure")
        assert page.evaluate(DRAWN) < figures.count() / 2

        page.evaluate("() => document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        for figure in figures.all():
            figure.scroll_into_view_if_needed()
            figure.locator(".trace").first.wait_for(state="attached")
        assert page.evaluate("() => document.documentElement.scrollWidth") <= TABLET["width"]

        assert page.locator("h2").first.inner_text() == minute.subject
        assert page.get_by_role("cell", name=minute.marker, exact=True).count() == 1
        assert page.locator(".textpoint").text_content() == minute.marker[:16] + "…"
        assert page.locator("main img, .figure svg a").count() == 0

        bout = page.locator(".figure[aria-label^='Left shank: sagittal']").first
        bout.scroll_into_view_if_needed()
        whole_s, box = bout.evaluate(SHOWN_S), bout.bounding_box()
        page.mouse.move(box["x"] + 300, box["y"] + 120)
        page.mouse.down()
        page.mouse.move(box["x"] + 400, box["y"] + 120, steps=4)
        page.mouse.up()
        page.wait_for_function(f"plot => ({SHOWN_S})(plot) < {whole_s / 4}", arg=bout.element_handle())
        bout.get_by_role("button", name="Autoscale").click()
        page.wait_for_function(f"plot => ({SHOWN_S})(plot) >= {whole_s}", arg=bout.element_handle())
    assert tab.errors == []
    assert tab.requests == [minute.report.as_uri()]
