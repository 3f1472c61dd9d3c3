import doctest
import tracemalloc
from dataclasses import replace
from datetime import datetime
from itertools import islice, pairwise, takewhile
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from replay import InputError
from replay.simulator import simulate_days
from streamer import analyze, load_settings

G = 9.80665


@pytest.fixture(scope="module")
def day():
    """The first day's truth, and its chunks of a minute."""
    simulation = simulate_days(1)
    return simulation, list(simulation.recording.items(60))


def test_the_example_runs():
    (example,) = doctest.DocTestFinder().find(simulate_days)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("start", ["2025-03-28", "2025-10-24"])
def test_the_person_lives_by_the_local_clock_across_a_change_of_summer_time(start):
    (stream,) = simulate_days(7, start=start, timezone="Europe/Rome").recording.streams
    edges = [stream.start, *(t for gap in stream.gaps for t in gap), stream.end]
    local = [datetime.fromtimestamp(t, ZoneInfo("Europe/Rome")) for t in edges]
    first = datetime.fromisoformat(start).date()
    assert [(t.date() - first).days for t in local] == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 6, 6]
    assert len({t.utcoffset() for t in local}) == 2
    assert {t.hour for t in local[::2]} == {6} and {t.hour for t in local[1::2]} <= {22, 23}


def test_the_fourth_day_is_one_of_little_wear():
    truth = simulate_days(4).truth
    hours = [(end - start) / 3600 for start, end in truth.worn]
    assert min(hours[:3]) > 12 and 2 < hours[3] < 5
    for (on, off), (start, end) in zip(truth.worn, truth.recorded, strict=True):
        assert start < on < off < end
    assert all(any(on < step.contact < off for on, off in truth.worn) for step in truth.steps)


def test_a_day_has_short_and_long_walks_turns_rises_and_a_test(day):
    truth = day[0].truth
    kinds = [activity.kind for activity in truth.activities]
    walks_s = [walk.end - walk.start for walk in truth.activities if walk.kind == "walk"]
    assert 1500 < len(truth.steps) < 6000 and len(truth.tugs) == 1
    assert 20 < kinds.count("stand_up") == kinds.count("sit_down") < kinds.count("turn")
    assert min(walks_s) < 10 and max(walks_s) > 60


def test_the_samples_are_those_that_the_stream_announces(day):
    simulation, chunks = day
    (stream,) = simulation.recording.streams
    assert sum(len(chunk.samples) for chunk in chunks) == stream.samples
    assert chunks[0].t0 == stream.start
    assert chunks[-1].t0 + (len(chunks[-1].samples) - 1) / 25 == pytest.approx(stream.end, abs=1e-6)
    assert max(np.linalg.norm(chunk.samples[:, :3], axis=1).max() for chunk in chunks) < 2 * G  # no jumps


def test_van_hees_rule_tells_the_table_from_sitting(day):
    simulation, chunks = day
    ((on, off),) = simulation.truth.worn

    def still(minutes):
        acc_g = np.vstack([chunk.samples[:, :3] for chunk in minutes]) / G
        return np.sum((acc_g.std(axis=0) < 0.013) & (np.ptp(acc_g, axis=0) < 0.05)) >= 2

    worn = [chunk for chunk in chunks if on < chunk.t0 < off - 60]
    assert not any(still(worn[at : at + 20]) for at in range(0, len(worn) - 20, 5))
    on_the_table = [chunk for chunk in chunks if chunk.t0 > off]
    assert len(on_the_table) > 90 and still(on_the_table)


def test_the_analyses_find_the_steps_rises_and_test_of_a_morning(day):
    simulation, chunks = day
    truth = simulation.truth
    (tug,) = truth.tugs
    rises = [activity for activity in truth.activities if activity.kind == "stand_up"]
    start = max(rise.start for rise in rises if rise.start < tug.transitions[0] - 1200) - 60
    end = min(rise.start for rise in rises if rise.start > tug.transitions[-1] + 1200) - 10
    morning = [chunk for chunk in chunks if start - 60 < chunk.t0 < end - 60]
    recording = replace(simulation.recording, _read=lambda chunk_s: iter(morning))
    events = analyze(recording, load_settings(overrides=["analysis=gait,tug"]))
    finals = [event for event in events if event.status == "final"]
    steps = sum(start < step.contact < end for step in truth.steps)
    assert steps > 100
    assert sum(event.type == "foot_contact" for event in finals) == pytest.approx(steps, rel=0.05)
    found = [event.start for event in finals if event.data.get("kind") == "stand_up"]
    assert found == pytest.approx([rise.start for rise in rises if start < rise.start < end], rel=0, abs=0.5)
    (test,) = (event for event in finals if event.type == "tug")
    assert test.data["transitions"] == pytest.approx(tug.transitions, rel=0, abs=0.3)


def test_months_cost_nothing_until_read_and_begin_with_the_same_day_in_any_chunks(day):
    _, chunks = day
    tracemalloc.start()
    recording = simulate_days(90).recording
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5e6 and len(recording.streams[0].gaps) in (76, 77)
    assert all(a < b for a, b in pairwise(t for gap in recording.streams[0].gaps for t in gap))
    small = takewhile(lambda chunk: chunk.t0 < chunks[80].t0, recording.items(0.4))
    np.testing.assert_array_equal(
        np.vstack([chunk.samples for chunk in small]), np.vstack([chunk.samples for chunk in chunks[:80]])
    )
    (other,) = islice(simulate_days(1, seed=1).recording.items(60), 1)
    assert not np.array_equal(other.samples, chunks[0].samples)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"days": 0}, "days"),
        ({"days": 1.5}, "whole number"),
        ({"start": "3 March"}, "a date such as"),
        ({"start": "1970-01-01"}, "year"),
        ({"timezone": "Rome"}, "Europe/Rome"),
        ({"sensors": ()}, "name a sensor"),
        ({"sensors": ["ear"]}, "'ear'"),
        ({"rate_hz": 5}, "rate_hz"),
        ({"start": "2011-12-30", "timezone": "Pacific/Apia"}, "had no 2011-12-30"),
    ],
)
def test_what_cannot_be_lived_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate_days(**{"days": 1, **arguments})
