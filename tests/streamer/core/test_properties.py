"""What must hold for any input, with every analysis on."""

import functools
import json
from importlib.resources import files
from itertools import pairwise

import jsonschema
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from replay import Chunk, InputError, Marker, simulate
from streamer import Pipeline, load_settings
from streamer.core.final_stage import ClosedWindow, FinalStage
from streamer.core.live_stage import LiveStage
from tests.support.items import assert_settled, by_id, columns, cut, of, rows, run, whole

MODES = {
    "auto": ["windows.max_s=12"],
    "whole": ["windows.mode=whole", "windows.max_s=25"],
    "markers": ["windows.mode=markers"],
    "given": ["windows.given=2:9.5,14:40"],
}
MARKERS = [Marker("start", 1.5), Marker("stop", 9.0), Marker("start", 15.0), Marker("stop", 58.0)]
seeds, modes = st.integers(0, 2**32), st.sampled_from(sorted(MODES))
few = settings(max_examples=4, phases=[Phase.generate])


@functools.cache
def streams():
    """The demo's minute, as four streams: one sensor's accelerometer comes apart from its gyroscope."""
    imu, emg = whole(simulate(seconds=60, emg=True).recording)
    rest = [name for name in imu.channels if not name.startswith(("left_shank", "right_wrist"))]
    others = Chunk(
        "rest", tuple(rest), imu.samples[:, [imu.channels.index(name) for name in rest]], 0.0, 100.0
    )
    return [columns(imu, word, word) for word in ("left_shank_acc", "left_shank_gyr", "right_wrist")] + [
        others,
        emg,
    ]


def arrive(seed, lateness_s=0.0):
    """The items in random chunks, each stream and each marker late by a little."""
    random, timed = np.random.default_rng(seed), []
    for stream in streams():
        longest = int(stream.rate_hz * random.choice([0.15, 0.3, 0.5]))
        edges = np.cumsum([0, *random.integers(1, longest + 1, 2 * len(stream.samples) // longest + 99)])
        edges, delay = (
            [*edges[edges < len(stream.samples)], len(stream.samples)],
            random.uniform(0, lateness_s),
        )
        timed += [(a / stream.rate_hz + delay, rows(stream, a, b)) for a, b in pairwise(edges)]
    timed += [(marker.t + random.uniform(-lateness_s, lateness_s), marker) for marker in MARKERS]
    return [item for _, item in sorted(timed, key=lambda pair: pair[0])]


@functools.cache
def expected(mode):
    return run(arrive(0), *MODES[mode])


@pytest.mark.parametrize("mode", MODES)
def test_the_example_exercises_everything(mode):
    events = expected(mode)
    assert_settled(events)
    for type in ("movement", "foot_contact"):
        assert len(of(events, type)) >= 4
        assert len(of(events, type, "provisional")) >= 4
    assert of(events, "cimap")
    assert not [event.data for event in events if "could not" in event.data.get("message", "")]
    validator = jsonschema.Draft202012Validator(
        json.loads((files("streamer") / "event.schema.json").read_text())
    )
    for event in events:
        validator.validate(json.loads(event.to_json()))


@few
@given(seeds, modes)
def test_chunking_and_interleaving_change_no_event(seed, mode):
    events = run(arrive(seed, lateness_s=0.4), *MODES[mode])
    assert by_id(events) == by_id(expected(mode))
    assert_settled(events)


@few
@given(st.floats(0.05, 0.95), modes)
def test_later_samples_change_no_earlier_provisional_event(share, mode):
    items = arrive(0)
    early = run(items[: int(share * len(items))], *MODES[mode])
    provisional = [event for event in expected(mode) if event.status == "provisional"]
    newest = min(
        max(c.t0 for c in items[: int(share * len(items))] if getattr(c, "stream", "") == s.stream)
        for s in streams()
    )
    assert by_id([e for e in early if e.status == "provisional" and e.decided_at < newest]) == by_id(
        [event for event in provisional if event.decided_at < newest]
    )
    assert_settled(early)


@few
@given(st.sets(st.integers(0, 1500), min_size=1, max_size=6), modes)
def test_save_and_restore_change_nothing(points, mode):
    pipeline, events = Pipeline("p", load_settings(None, MODES[mode])), []
    for number, item in enumerate(arrive(0)):
        if number in points:
            pipeline = Pipeline.restore(pipeline.save())
        events += pipeline.process(item)
    assert events + pipeline.finish() == expected(mode)


@settings(max_examples=25, phases=[Phase.generate])
@given(seeds, modes)
def test_no_stamps_however_bad_break_the_ledger(seed, mode):
    random = np.random.default_rng(seed)
    pipeline, events = Pipeline("p", load_settings(None, [*MODES[mode], "analysis=movement,gait"])), []
    offsets = dict.fromkeys(range(3), 0.0)
    for first in range(0, 2500, 25):
        for number in offsets:
            stream = streams()[number]
            if random.random() < 0.02:
                offsets[number] += random.choice([-1e5, -30, -2, -0.3, 0.013, 0.6, 3, 40, 1e7])
            t = offsets[number] + (first + np.arange(25)) / 100
            fault = random.integers(0, 60)
            timing = [
                {"t": t[::-1].copy()},
                {"t": np.full(25, t[0])},
                {"t": t * 1e3},
                {},
                {"t0": np.nan},
                {"t": t},
            ]
            chunk = rows(
                stream,
                first,
                first + 25,
                **{"t0": None, **(timing[fault] if fault < 6 else {"t0": t[0]})},
                arrival=first / 100,
            )
            extra = [
                Marker(
                    str(random.choice(["start", "stop", "x", "end"], p=[0.4, 0.3, 0.25, 0.05])),
                    [None, t[0]][fault % 2],
                )
            ]
            for item in [] if fault == 6 else [chunk, *(extra if fault in (7, 8) else ())]:
                try:
                    events += pipeline.process(item)
                except InputError:
                    assert fault == 4
    events += pipeline.finish()
    assert_settled(events)
    assert not [event.data for event in events if "Error" in event.data.get("message", "")]


@few
@given(seeds, modes)
def test_deferring_the_detectors_changes_no_event(seed, mode):
    random = np.random.default_rng(seed)
    imu = whole(simulate(seconds=60).recording)[0]
    chunks = [chunk for chunk in cut(imu) if random.random() > 0.01 and not 30 < chunk.t0 < 33]
    items = sorted([*chunks, *MARKERS], key=lambda item: item.t0 if isinstance(item, Chunk) else item.t)
    live, final, events = LiveStage("p", load_settings(None, MODES[mode])), FinalStage(), []
    for item in [*items, Marker("end")]:
        assert live.admit(item)
        for result in live.feed(item, defer=random.random() < 0.95):
            events += final.run(result).events if isinstance(result, ClosedWindow) else [result]
    assert by_id(events) == by_id(run(items, *MODES[mode]))
