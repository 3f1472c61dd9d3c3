"""Whatever a plug-in gets wrong costs only the part that it got wrong."""

import pytest

from tests.support.command import Running, closed_windows, kinestream, on_a_terminal, parse, pick
from tests.support.plugins import with_plugin
from tests.support.report import body

PLUGIN = """
import numpy as np
from streamer import Analysis, EventType, Finding, ReportSection, Track

class Lazy(dict):
    def __getitem__(self, name):
        raise RuntimeError("the figure would not draw")

def fail(*_):
    raise KeyError("peak")

class Plugin(Analysis):
    name = "faulty"
    {members}

    def tracks(self, channels):
        return [Track("all", tuple(sorted(channels)))]

    def finalize(self, window, carry):
        good = Finding("note", window.start, window.end, key="good", files={{"good.txt": b"fine"}})
        return [good, Finding("note", window.start, window.end, key="odd", {odd})], carry
"""
BAD_FILES = ['files={"a.txt": "text"}', 'files={"a.txt": None}', 'files=Lazy(a=b"")', "files=3"]


def lab(tmp_path, members="", odd=""):
    kinestream("simulate", tmp_path / "p.h5", "--act", "stand:3")
    env = with_plugin(tmp_path, "faulty", PLUGIN.format(members=members, odd=odd))
    return ("--analysis", "faulty", "--out", tmp_path / "out"), env


def assert_only_the_file_is_lost(folder):
    events = parse((folder / "events.jsonl").read_text())
    assert len(pick(events, "note")) == 2
    assert "faulty could not make a file" in closed_windows(events)[0]["data"]["message"]
    assert [path.read_bytes() for path in folder.glob("files/p/*")] == [b"fine"]


@pytest.mark.parametrize("odd", BAD_FILES)
def test_a_file_that_fails_costs_no_event_of_analyze(tmp_path, odd):
    flags, env = lab(tmp_path, odd=odd)
    assert "could not make a file" in kinestream("analyze", tmp_path / "p.h5", *flags, env=env).stderr
    assert_only_the_file_is_lost(tmp_path / "out")


def test_nor_does_it_cost_its_events_other_files(tmp_path):
    flags, env = lab(tmp_path, odd='files={"a.txt": None, "b.txt": b"also"}')
    kinestream("analyze", tmp_path / "p.h5", *flags, env=env)
    assert {path.read_bytes() for path in tmp_path.glob("out/files/p/*")} == {b"fine", b"also"}


def test_a_file_that_fails_costs_no_event_of_run(tmp_path, broker):
    flags, env = lab(tmp_path, odd=BAD_FILES[2])
    with Running(tmp_path, "run", "--mqtt", broker.url, *flags, env=env) as run:
        run.ready()
        kinestream("replay", tmp_path / "p.h5", "--to", broker.url, "--speed", "max")
        run.until(lambda: closed_windows(run.events))
        run.stop()
    assert_only_the_file_is_lost(tmp_path / "out")


@pytest.mark.parametrize("odd", ["data=[1, 2]", "data={'a': '\\ud800'}", "data={'a': object()}"])
def test_a_finding_that_no_event_can_hold_fails_its_window_in_words(tmp_path, odd):
    flags, env = lab(tmp_path, odd=odd)
    (closed,) = closed_windows(parse(kinestream("analyze", tmp_path / "p.h5", *flags, env=env).stdout))
    assert "faulty could not analyse a window" in closed["data"]["message"]


@pytest.mark.parametrize(
    ("members", "warning"),
    [
        ("event_types = 'mine'; report_section = 3", None),  # older than the hooks
        ("report_section = classmethod(fail)", "by faulty is left out"),
        ("report_section = classmethod(lambda _: ReportSection('T', tables={'t': fail}))", "is left out"),
        ("report_section = classmethod(lambda _: ReportSection('T', plots=fail))", "is left out"),
        ("event_types = [EventType('note', describe=fail)]", "plain words stand in"),
    ],
)
def test_hooks_that_fail_give_way_to_the_defaults(tmp_path, members, warning):
    flags, env = lab(tmp_path, members)
    shown = on_a_terminal("analyze", tmp_path / "p.h5", *flags, "--report", env=env)
    assert "note, 2.99 s" in shown
    assert (warning in shown) if warning else ("warning" not in shown)
    assert body(tmp_path / "out" / "report.html").count(">2.99</td>") == 4  # two ends and two durations
