"""A folder of format 1, which every later release must open. Never change the fixture.

It is simulated: a stored walk, and then a drinking task in which the processor was killed.
"""

import numpy as np
import pytest

from replay import Marker, open_recording
from tests.support.command import pick
from tests.support.old_folders import assert_gives_its_steps_again, copy_of, resume, samples


@pytest.fixture
def folder(tmp_path):
    return copy_of("format-1", tmp_path)


def test_its_recording_and_events_open(folder):
    (path,) = folder.glob("recordings/p01/*.h5")
    assert samples(path).shape == (275, 6)
    assert np.abs(samples(path)).sum() == pytest.approx(924.7038556839221, rel=1e-12)
    assert open_recording(path).markers[0] == Marker("corridor", 1_700_000_003)
    assert len(assert_gives_its_steps_again(folder, path)) == 12


def test_its_journal_is_resumed(folder, broker):
    assert len(pick(resume(folder, broker), "movement")) == 8
    resumed = samples(sorted(folder.glob("recordings/p01/*.h5"))[1])
    assert resumed.shape == (439, 3)
    assert np.abs(resumed).sum() == pytest.approx(393.8364654352612, rel=1e-12)
