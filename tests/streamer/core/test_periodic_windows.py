"""Windows that follow each other: between them, every sample and every final once."""

import dataclasses
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replay import Chunk
from streamer import Analysis, Finding, Track, WindowRule, load_settings
from streamer.core.driver import StageDriver
from streamer.core.live_stage import END
from tests.support.home import sent, spell
from tests.support.items import of


class Tally(Analysis):
    """Reports what each window held."""

    name, needs, every_s = "tally", ("gait",), 7

    def tracks(self, channels):
        return [Track("all", tuple(sorted(channels)))]

    def rule(self):
        return WindowRule(every_s=self.every_s)

    def finalize(self, window, carry):
        data = {
            "samples": {name: sum(map(len, window.stretches(name))) for name in window.channels},
            "finals": [(event.id, event.start) for event in window.finals],
            "settled_until": window.settled_until,
            "watched": window.watched,
        }
        return [Finding(self.name, window.start, window.end, data)], carry


class TallyOfTallies(Tally):
    name, needs, every_s = "tallies", ("tally",), 30


def run(items, *overrides):
    loaded = load_settings(overrides=["analysis=gait", "person.height_m=1.75", *overrides])
    fields = {field.name: getattr(loaded, field.name) for field in dataclasses.fields(loaded)}
    analyses = (*loaded.analyses, Tally(None), TallyOfTallies(None))
    driver = StageDriver("p", types.SimpleNamespace(**fields | {"analysis": (), "analyses": analyses}))
    return [event for item in (*items, END) for event in driver.step(item).events]


def held(tallies):
    return sorted(name for tally in tallies for name, _ in tally.data["finals"])


SPELLS = ("2026-03-28 09:00", "2031-01-01 09:00")


@pytest.mark.parametrize("windows", ["windows.mode=auto", "windows.max_s=20", "windows.mode=whole"])
def test_they_hold_each_sample_and_final_once_and_none_comes_after_its_time_was_settled(windows):
    spells = list(map(spell, SPELLS))
    events = run(sent(*spells), windows)
    tallies = of(events, "tally")
    assert sum(tally.data["samples"]["lumbar_acc_x"] for tally in tallies) == 2 * len(spells[0].samples)
    assert held(tallies) == sorted(e.id for e in (*of(events, "foot_contact"), *of(events, "gait_bout")))
    assert held(of(events, "tallies")) == sorted(tally.id for tally in tallies)
    assert 36 <= len(tallies) <= 40 and len(held(tallies)) > 200
    settled = -np.inf
    for tally in tallies:
        assert all(start >= settled for _, start in tally.data["finals"])
        settled = tally.data["settled_until"]
    assert tallies[0].data["watched"] == {"gait": list(spells[0].channels)}


@settings(max_examples=8)
@given(size=st.integers(1, 3000))
def test_chunks_change_no_window(size):
    items = [sent(*map(spell, SPELLS), size=rows) for rows in (size + 4, 250)]
    assert of(run(items[0]), "tally") == of(run(items[1]), "tally")


def test_a_stream_that_lags_far_behind_loses_no_sample():
    def second(name, t):
        return Chunk(name, (name,), np.full((10, 1), float(t)), float(t), 10.0)

    items = [second(name, t) for t in range(3) for name in "ab"]
    items += [second(name, t) for name in "ab" for t in range(3, 100)]
    tallies = of(run(items), "tally")
    assert [sum(tally.data["samples"][name] for tally in tallies) for name in "ab"] == [1000, 1000]


@pytest.mark.parametrize("every_s", [0, 601, float("nan")])
def test_a_period_without_a_bound_on_memory_or_work_is_refused(every_s):
    with pytest.raises(ValueError, match="every_s"):
        WindowRule(every_s=every_s)
