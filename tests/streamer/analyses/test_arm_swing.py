import json

import numpy as np
import pytest

from replay import open_recording
from replay.items import Chunk
from replay.simulator import Drink, Sit, Stand, Walk, simulate
from streamer import Pipeline, analyze, load_settings
from streamer.settings import stored
from tests.support.items import assert_settled, by_id, columns, cut, load, of, rows, run, spans, whole

WALK_FROM_S, WALK_TO_S = 13.0, 24.0
OFF = "movement.ignore_walking=false"


@pytest.fixture(scope="module")
def person():
    script = [Sit(), Drink(1), Stand(1), Walk(14), Stand(1), Sit(1), Drink(1), Sit(17)]
    return simulate(script, sensors=("left_wrist", "right_wrist", "left_shank", "right_thigh", "lumbar"))


@pytest.fixture(scope="module")
def sensors(person):
    (everything,) = whole(person.recording)
    return lambda word: columns(everything, word, word)


def interleaved(*streams, size=50, late_s=None):
    chunks = [chunk for stream in streams for chunk in cut(stream, size)]
    late_s = late_s or {}
    return sorted(chunks, key=lambda chunk: chunk.t0 + late_s.get(chunk.stream, 0.0) * (chunk.t0 > 3))


def movements(items, *overrides, **options):
    return run(items, "analysis=movement", *overrides, **options)


def in_walk(events, status="final"):
    return sum(WALK_FROM_S < event.start < WALK_TO_S for event in of(events, "movement", status))


@pytest.mark.parametrize(
    "worn",
    [
        ["right_wrist_gyr"],
        ["wrist"],
        ["right_wrist_gyr", "right_wrist_acc"],
        ["right_wrist_gyr", "left_shank"],
        ["right_wrist_gyr", "left_shank_acc"],
        ["right_wrist_gyr", "right_thigh"],
        ["right_wrist_gyr", "lumbar_acc"],
    ],
    ids="+".join,
)
def test_the_drinks_are_typical_and_the_swings_are_gone(person, sensors, worn):
    events = movements(interleaved(*map(sensors, worn)))
    assert in_walk(events) == 0
    assert sum(16 < event.start < WALK_TO_S for event in of(events, "movement", "provisional")) == 0
    finals = [event for event in of(events, "movement") if event.data["location"] == "right_wrist"]
    for drink in person.truth.movements:
        (final,) = [event for event in finals if event.start < (drink.start + drink.end) / 2 < event.end]
        assert final.data["typical"]
    assert_settled(events)


@pytest.mark.parametrize("choice", [OFF, "windows.mode=whole", 'windows.given=["0:45"]'])
def test_swings_stay_when_asked_for_and_in_chosen_windows(sensors, choice):
    items = interleaved(sensors("right_wrist"), sensors("left_shank"))
    events = movements(items, choice)
    assert min(in_walk(events), in_walk(events, "provisional")) > 15
    assert events == movements(items, choice, OFF)


def test_legs_that_rest_keep_a_task_that_looks_like_swings(sensors):
    shank = sensors("left_shank_gyr")
    resting = Chunk("leg", shank.channels, np.resize(shank.samples[:150], shank.samples.shape), 0.0, 100.0)
    assert in_walk(movements(interleaved(sensors("right_wrist_gyr"), resting))) > 15


@pytest.mark.parametrize(
    ("lost_from", "lost_to"), [(0, 18), (18, 99), (16, 21)], ids=["joins", "stops", "gap"]
)
def test_the_wrist_stands_in_for_a_missing_leg_and_keeps_its_window(sensors, lost_from, lost_to):
    wrist = sensors("right_wrist")
    items = [
        chunk
        for chunk in interleaved(wrist, sensors("left_shank"))
        if chunk.stream == wrist.stream or not lost_from <= chunk.t0 < lost_to
    ]
    events, alone = movements(items), movements(cut(wrist, 50))
    assert in_walk(events) == 0
    assert {event.window for event in of(events, "movement")} == {of(alone, "movement")[0].window}
    assert of(events, "movement", "provisional") == of(alone, "movement", "provisional")
    assert_settled(events)


@pytest.mark.parametrize("max_s", [600, 9])
def test_neither_chunks_nor_a_late_leg_nor_a_restart_change_the_events(sensors, max_s):
    streams, cuts = (sensors("right_wrist"), sensors("left_shank")), f"windows.max_s={max_s}"
    expected = movements(interleaved(*streams), cuts)
    assert in_walk(expected) == 0
    items = interleaved(*streams, size=13, late_s={"left_shank": 6.0})
    pipeline = Pipeline("p", load_settings(None, ["analysis=movement", cuts]))
    events = [event for item in items[:300] for event in pipeline.process(item)]
    pipeline = Pipeline.restore(pipeline.save())
    events += [event for item in items[300:] for event in pipeline.process(item)] + pipeline.finish()
    assert by_id(events) == by_id(expected)


def test_a_recording_stored_without_the_setting_keeps_its_swings():
    settings = load_settings()
    tables = stored.of_recording(settings)
    del tables["movement"]["ignore_walking"]
    for old in (stored.on_top_of(tables), stored.resumed("p", json.dumps(tables), settings, trusted=True)[0]):
        assert stored.deciding(old)["movement"]["ignore_walking"] is False
    asked = stored.on_top_of(tables, load_settings(None, ["movement.ignore_walking=true"]))
    assert stored.deciding(asked)["movement"]["ignore_walking"] is True


def test_real_walking_and_stairs(data):
    recording = load(data / "wrist_daily" / "forth09.csv.gz")
    first, stop = (round(t * recording.rate_hz) for t in (600, 785))
    events = movements(cut(rows(recording, first, stop), 100))
    assert len(spans(events)) <= 6
    assert len(of(events, "movement", "provisional")) <= 15


def test_old_people_walking_with_a_gyroscope_alone(data):
    recordings = [open_recording(path) for path in (data / "wrist_daily").glob("weda*.csv.gz")]
    settings = load_settings(None, ["analysis=movement"])
    count = sum(len(of(list(analyze(recording, settings)), "movement")) for recording in recordings)
    assert 60 * count / sum(recording.end - recording.start for recording in recordings) < 10
