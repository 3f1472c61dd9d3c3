"""What must hold for any input, with every analysis on.

The sessions and their deliveries are generated. KINESTREAM_EXAMPLES sets how many each property tries.
"""

import functools
import json
import os
from importlib.resources import files

import jsonschema
import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from replay import Chunk, InputError, Marker
from replay.simulator import DEMO
from streamer import Pipeline, load_settings
from streamer.core.driver import StageDriver
from streamer.core.final_stage import ClosedWindow
from tests.support.items import assert_settled, by_id, of, rows, run
from tests.support.strategies import Delivery, Session, deliveries, seeds, sessions

MODES = {
    "auto": ("windows.max_s=12",),
    "whole": ("windows.mode=whole", "windows.max_s=25"),
    "markers": ("windows.mode=markers",),
    "given": ("windows.given=2:9.5,14:40",),
}
MARKERS = (("start", 1.5), ("stop", 9.0), ("start", 15.0), ("stop", 58.0))
DEMO_SESSION = Session(DEMO, 60, emg=True, split=(0, 0, 3, 3, 1, 2, 3, 3, 3, 3), markers=MARKERS)
EXAMPLES = int(os.environ.get("KINESTREAM_EXAMPLES", 25))
generated = settings(max_examples=EXAMPLES, phases=[Phase.explicit, Phase.generate])
demo_streams = functools.cache(DEMO_SESSION.streams)


def by_window_and_id(events):
    """Given windows that overlap may each report one event, under one id."""
    found = {(event.window, event.id): event for event in events}
    assert len(found) == len(events), "an id came twice"
    return found


@pytest.mark.parametrize("mode", MODES)
def test_the_demo_gives_every_kind_of_event_and_each_fits_the_schema(mode):
    events = run(Delivery().items(DEMO_SESSION, demo_streams()), *MODES[mode])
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


@generated
@given(sessions(), deliveries)
def test_chunking_interleaving_and_repeats_change_no_event(session, delivery):
    streams = session.streams()
    events = run(delivery.items(session, streams), *session.windows)
    assert by_window_and_id(events) == by_window_and_id(
        run(Delivery().items(session, streams), *session.windows)
    )
    assert_settled(events)


@generated
@given(sessions(), deliveries, st.floats(0.2, 0.95))
def test_later_samples_change_no_earlier_provisional_event(session, delivery, share):
    streams = session.streams()
    items = delivery.items(session, streams)
    sent = items[: int(share * len(items))]
    chunks = [item for item in sent if isinstance(item, Chunk)]
    newest = min(max((c.t0 for c in chunks if c.stream == each.stream), default=0) for each in streams)
    early, whole = run(sent, *session.windows), run(items, *session.windows)

    def provisional(events):
        return by_id([e for e in events if e.status == "provisional" and e.decided_at < newest])

    assert provisional(early) == provisional(whole)
    assert_settled(early)


@generated
@given(sessions(), deliveries, st.lists(st.floats(0, 1), min_size=1, max_size=6))
def test_save_and_restore_change_nothing(session, delivery, shares):
    items = delivery.items(session, session.streams())
    points = {int(share * len(items)) for share in shares}
    pipeline, events = Pipeline("p", load_settings(None, session.windows)), []
    for number, item in enumerate(items):
        if number in points:
            pipeline = Pipeline.restore(pipeline.save())
        events += pipeline.process(item)
    assert events + pipeline.finish() == run(items, *session.windows)


@generated
@given(seeds, st.sampled_from(sorted(MODES)))
@example(2352590267, "markers")  # the unit of the stamps is guessed anew in the middle of a chunk
def test_no_stamps_however_bad_break_the_ledger(seed, mode):
    random = np.random.default_rng(seed)
    pipeline, events = Pipeline("p", load_settings(None, [*MODES[mode], "analysis=movement,gait"])), []
    offsets = dict.fromkeys(range(3), 0.0)
    for first in range(0, 2500, 25):
        for number in offsets:
            stream = demo_streams()[number]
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
    assert max(abs(event.end) for event in events) < 1e11
    assert not [event.data for event in events if "Error" in event.data.get("message", "")]


@generated
@given(sessions(), seeds)
def test_deferring_the_detectors_changes_no_event(session, seed):
    random = np.random.default_rng(seed)
    gap = session.t0 + random.uniform(0, session.seconds)
    items = [
        item
        for item in Delivery((0.1,)).items(session, session.streams())
        if isinstance(item, Marker) or (random.random() > 0.01 and not gap < item.t0 < gap + 3)
    ]
    driver, events = StageDriver("p", load_settings(None, session.windows)), []
    for item in filter(driver.admit, [*items, Marker("end")]):
        for result in driver.feed(item, defer=random.random() < 0.95):
            events += driver.finalize(result).events if isinstance(result, ClosedWindow) else [result]
    assert by_window_and_id(events) == by_window_and_id(run(items, *session.windows))
