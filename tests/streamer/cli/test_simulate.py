import json

import numpy as np
import pytest

from replay import open_recording
from replay.simulator import Mark, Sit, Tug, simulate, simulate_days
from tests.support.command import kinestream


def test_it_writes_a_recording_and_its_truth_once(tmp_path):
    acts = ["--act", "sit:1", "--act", "mark:start", "--act", "tug:5,speed_m_s=0.8"]
    done = kinestream("simulate", "p1.h5", *acts, "--sensors", "suit", "--quat", "--seed", 3, cwd=tmp_path)
    assert done.stdout.split() == ["p1.h5", "p1.truth.json"]
    recording, text = open_recording(tmp_path / "p1.h5"), (tmp_path / "p1.truth.json").read_text()
    (tug,) = simulate([Sit(1), Mark("start"), Tug(5, 0.8)], seed=3).truth.tugs
    assert len(recording.channels) == 110
    assert [(marker.label, marker.t) for marker in recording.markers] == [("start", 1)]
    assert json.loads(text)["v"] == 1
    assert json.loads(text)["height_m"] == 1.75 and "--height 1.75" in done.stderr
    assert json.loads(text)["tugs"][0]["transitions"] == list(tug.transitions)

    assert "exists already" in kinestream("simulate", "p1.csv", cwd=tmp_path, code=2).stderr
    assert (tmp_path / "p1.truth.json").read_text() == text
    assert not (tmp_path / "p1.csv").exists()


def test_a_refused_recording_leaves_no_truth(tmp_path):
    (line,) = kinestream("simulate", "p1.h5", "--emg", cwd=tmp_path, code=2).stderr.splitlines()
    assert "write CSV" in line
    assert not list(tmp_path.iterdir())


def test_days_are_written_with_their_truth_and_the_command_for_their_report(tmp_path):
    flags = ["--days", 1, "--start", "2025-10-26", "--timezone", "Europe/Rome"]
    done = kinestream("simulate", "a day.h5", *flags, cwd=tmp_path)
    assert (
        "kinestream analyze 'a day.h5' --height 1.75 --set day.timezone=Europe/Rome --report" in done.stderr
    )
    written = open_recording(tmp_path / "a day.h5")
    made = simulate_days(1, start="2025-10-26", timezone="Europe/Rome").recording
    assert (written.start, written.streams[0].samples) == (made.start, made.streams[0].samples)
    np.testing.assert_array_equal(next(written.items(60)).samples, next(made.items(60)).samples)
    assert json.loads((tmp_path / "a day.truth.json").read_text())["recorded"] == [[made.start, made.end]]


@pytest.mark.parametrize("flags", [("--timezone", "UTC"), ("--days", 1, "--act", "walk")])
def test_flags_for_days_and_for_acts_do_not_mix(tmp_path, flags):
    assert "--days" in kinestream("simulate", "p1.h5", *flags, cwd=tmp_path, code=2).stderr
    assert not list(tmp_path.iterdir())
