"""A folder of format 2, which every later release must open. Never change the fixture.

It is simulated: two shank sensors that stamp with `millis()`. One walk is stored, and at the end of a second
the processor was killed.
"""

import numpy as np
import pytest

from replay import open_recording
from tests.support.command import pick
from tests.support.old_folders import assert_gives_its_steps_again, chunks, copy_of, resume, samples


@pytest.fixture
def folder(tmp_path):
    return copy_of("format-2", tmp_path)


def assert_holds(path, count, total):
    assert samples(path).shape == (count, 3)
    assert np.abs(samples(path)).sum() == pytest.approx(total, rel=1e-12)
    assert all(chunk.uptime and chunk.stamp < 1e4 for chunk in chunks(path))


def test_its_recording_and_events_open(folder):
    (path,) = folder.glob("recordings/p01/*.h5")
    assert_holds(path, 600, 1005.262)
    recording = open_recording(path)
    marker = recording.markers[0]
    assert (marker.label, marker.t - recording.start) == ("corridor", pytest.approx(3.16, abs=0.1))
    steps = assert_gives_its_steps_again(folder, path)
    assert len(steps) >= 12 and all(recording.start < step["start"] < recording.end for step in steps)


def test_its_journal_is_resumed(folder, broker):
    events = resume(folder, broker)
    path = sorted(folder.glob("recordings/p01/*.h5"))[1]
    assert_holds(path, 400, 765.411)
    recording = open_recording(path)
    assert recording.start > 1e9 and recording.end - recording.start == pytest.approx(7.96, abs=0.1)
    steps = [step for step in pick(events, "foot_contact") if recording.start < step["start"] < recording.end]
    assert len(steps) >= 8
