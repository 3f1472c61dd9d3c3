"""What a replay sends of a stored recording whose clocks were off."""

import math

import pytest

from replay import Marker
from replay.store.writing import store_recording
from replay.timing.pacing import pace
from streamer import load_settings
from streamer.core.driver import StageDriver
from streamer.core.live_stage import END
from streamer.offline.replaying import open_all
from tests.support.clocks import NOW, Sender, delivered, on_time, walk
from tests.support.items import run


def stored(path, items):
    driver = StageDriver("p", load_settings(None, ["analysis=gait"]))
    with store_recording(path, "p", {"id_version": 2}, {}, "1.2") as writer:
        for item in [*items, END]:
            driver.step(item)
            writer.add(item)
        writer.spans = driver.live.spans
    (recording,) = open_all([path], None, load_settings())
    return recording


@pytest.mark.parametrize("left", [Sender(origin=NOW + 2.4), Sender(origin=5), Sender(steps=((8, 3600),))])
def test_corrected_stamps_are_sent_and_keep_the_pace(data, tmp_path, left):
    legs = walk(data)
    items = delivered(legs, [left, Sender()])
    recording = stored(tmp_path / "p.h5", [*items[:300], Marker("half", NOW + 15), *items[300:]])
    due, sent = zip(*pace(recording), strict=True)
    assert (max(due), recording.notes) == (pytest.approx(30, abs=0.1), ())
    assert Marker("half", NOW + 15) in sent
    assert on_time(run([item for _, item in pace(recording, math.inf)], "analysis=gait"), legs) == 1


def test_a_doubt_that_the_receiver_cannot_see_is_said(data, tmp_path):
    (note,) = stored(tmp_path / "p.h5", delivered(walk(data), [Sender(origin=NOW - 0.3), Sender()])).notes
    assert "may disagree by 0.30 s" in note
