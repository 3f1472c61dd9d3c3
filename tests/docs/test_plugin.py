"""The example plug-in, installed by pip as a package of its own."""

import asyncio
import json
import os
import re
import subprocess
import sys

import jsonschema
import pytest

from tests.support.command import Running, kinestream, on_a_terminal, parse, pick
from tests.support.manual import DOCS, commands, examples, read
from tests.support.mqtt import Peer, until
from tests.support.plugins import with_plugin
from tests.support.report import body, panels, read_table

INSTALL, SIMULATE, ANALYZE = commands("plugins.md")

IN_CHUNKS = """
from replay import open_recording
from streamer import Pipeline, load_settings

for chunk_s in (0.03, 10):
    settings = load_settings(overrides=["analysis=impact", "impact.threshold_m_s2=42"])
    pipeline, events = Pipeline("run", settings), []
    for number, item in enumerate(open_recording("run.h5").items(chunk_s)):
        events += pipeline.process(item)
        if number % 100 == 0:
            pipeline = Pipeline.restore(pipeline.save())
    print(b" ".join(sorted(event.to_json() for event in events + pipeline.finish())).decode())
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Where and how to run a command so that it finds the plug-in and the page's recording."""
    folder = tmp_path_factory.mktemp("plugin")
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", *INSTALL, *offline, "--no-cache-dir", "--target", folder / "site"]
    subprocess.run(pip, cwd=DOCS.parent, check=True)
    kinestream(*SIMULATE[1:], cwd=folder)
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "site")}}


@pytest.fixture(scope="module")
def events(lab):
    return parse(kinestream(*ANALYZE[1:], **lab).stdout)


def of_leg(events, side):
    return [event for event in pick(events, "impact") if event["data"]["location"] == f"{side}_shank"]


def test_each_provisional_impact_turns_final(events):
    provisional, final = pick(events, "impact", "provisional"), pick(events, "impact")
    assert len(final) > 30
    assert sorted(event["supersedes"] for event in final) == sorted([event["id"]] for event in provisional)


@pytest.mark.parametrize("side", ["left", "right"])
def test_impacts_are_landings_and_are_numbered_across_windows(lab, events, side):
    (truth,) = parse((lab["cwd"] / "run.truth.json").read_text())
    landings = [step["contact"] for step in truth["steps"] if step["side"] == side]
    impacts = of_leg(events, side)
    assert all(min(abs(event["start"] - t) for t in landings) < 0.1 for event in impacts)
    assert len({event["window"] for event in impacts}) == 2
    assert [event["data"]["number"] for event in impacts] == list(range(1, len(impacts) + 1))


def test_its_setting_is_applied_and_checked(lab, events):
    peaks = sorted(event["data"]["peak_m_s2"] for event in pick(events, "impact"))
    half = len(peaks) // 2
    between = (peaks[half - 1] + peaks[half]) / 2
    harder = parse(kinestream(*ANALYZE[1:], "--set", f"impact.threshold_m_s2={between}", **lab).stdout)
    assert sorted(event["data"]["peak_m_s2"] for event in pick(harder, "impact")) == peaks[half:]
    refusal = kinestream(*ANALYZE[1:], "--set", "impact.threshold_m_s2=6", code=2, **lab)
    assert "must be above gravity" in refusal.stderr


def test_cut_windows_neither_lose_nor_repeat_an_impact(lab, events):
    cut = parse(kinestream(*ANALYZE[1:], "--set", "windows.max_s=4", **lab).stdout)
    assert len({event["window"] for event in of_leg(cut, "left")}) > 2
    assert [event["data"] for event in of_leg(cut, "left")] == [
        event["data"] for event in of_leg(events, "left")
    ]


def test_chunks_and_saved_states_do_not_change_its_events(lab):
    small, large = subprocess.check_output([sys.executable, "-c", IN_CHUNKS], text=True, **lab).splitlines()
    assert '"type":"impact","status":"provisional"' in small
    assert small == large


def test_the_pages_second_plugin_builds_on_the_first(lab, events, tmp_path):
    (source,) = examples("plugins.md", "python")
    env = with_plugin(tmp_path, "hardest", f"{source}\nPlugin = Hardest\n")
    env["PYTHONPATH"] += os.pathsep + lab["env"]["PYTHONPATH"]
    found = parse(kinestream(*ANALYZE[1:], "--analysis", "hardest", cwd=lab["cwd"], env=env).stdout)
    by_window = {}
    for event in pick(events, "impact"):
        by_window.setdefault(event["window"], []).append(event["data"]["peak_m_s2"])
    hardest = [event["data"]["peak_m_s2"] for event in pick(found, "hardest_impact")]
    assert sorted(hardest) == sorted(map(max, by_window.values()))


def test_the_page_quotes_the_real_entry_point():
    (quoted,) = examples("plugins.md", "toml")
    assert quoted in read("example-plugin/pyproject.toml")


def test_it_has_its_own_line_in_the_terminal(lab, events):
    shown = on_a_terminal("analyze", lab["cwd"] / "run.h5", *ANALYZE[3:], env=lab["env"])
    for side in ("left", "right"):
        lines = re.findall(rf"hard landing, {side} shank, ([\d.]+) g", shown)
        assert lines == [f"{event['data']['peak_m_s2'] / 9.81:.1f}" for event in of_leg(events, side)]


def test_it_has_its_own_table_and_figure_in_the_report(lab, events, tmp_path):
    kinestream(*ANALYZE[1:], "--out", tmp_path / "out", "--report", **lab)
    rows = read_table(tmp_path / "out", "impacts_by_leg")
    assert [(row["location"], int(row["impacts"])) for row in rows] == [
        (f"{side}_shank", len(of_leg(events, side))) for side in ("left", "right")
    ]
    assert "<h3>Hard landings</h3>" in body(tmp_path / "out" / "report.html")
    drawn = panels(tmp_path / "out" / "report.html", "Shank acceleration")
    assert sorted(peak for panel in drawn for peak in panel["Impact"][1]) == pytest.approx(
        sorted(event["data"]["peak_m_s2"] for event in pick(events, "impact")), abs=0.01
    )
    assert {level for panel in drawn for level in panel["Threshold"][1]} == {42}


def test_it_has_its_own_schema(lab, events):
    validator = jsonschema.Draft202012Validator(json.loads(kinestream("schema", **lab).stdout))
    assert all(map(validator.is_valid, events))
    assert not validator.is_valid(pick(events, "impact")[0] | {"data": {"location": "left_shank"}})


async def test_it_has_its_own_entities_in_home_assistant(lab, broker):
    flags = ("--mqtt", broker.url, "--set", "mqtt.home_assistant=true")
    async with Peer(broker.url, topics=["homeassistant/device/#"]) as peer:
        with Running(lab["cwd"], "run", *flags, env=lab["env"]) as run:
            await asyncio.to_thread(run.ready)
            await asyncio.to_thread(
                kinestream, "replay", "run.h5", "--to", broker.url, "--speed", "max", **lab
            )
            await until(lambda: peer.payloads)
    entities = json.loads(peer.payloads[0])["components"]
    assert (entities["impact"]["name"], entities["impact_peak"]["unit_of_measurement"]) == (
        "Hard landing",
        "m/s²",
    )
