import json

from replay import open_recording
from replay.simulator import Mark, Sit, Tug, simulate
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
