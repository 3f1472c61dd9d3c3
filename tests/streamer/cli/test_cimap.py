import json

import numpy as np
import pytest

from algorithms.cimap import to_binary
from replay.cimap_tables import format_activation_table
from replay.simulator import Stand, Walk, simulate
from tests.support.command import analyze, kinestream, pick
from tests.support.emg import EARLY, LATE


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    rows = {"TA_L": to_binary([EARLY] * 6), "TA_R": to_binary([LATE] * 5), "SO_L": to_binary([EARLY] * 2)}
    path.write_bytes(format_activation_table(rows))
    return path


def test_a_pipe_gets_the_authors_table(data):
    done = kinestream("cimap", data / "cimap" / "warped_1.csv.gz")
    assert done.stdout == (data / "cimap" / "warped_1.expected.csv").read_text()
    assert not done.stderr


def test_json_holds_the_full_result(table):
    done = kinestream("cimap", table, "--json")
    result = json.loads(done.stdout)
    assert (result["v"], result["cycles_used"]) == (1, 13)
    assert result["muscles"]["TA_R"]["principal_activations_percent"] == [[20, 42], [70, 92]]
    assert len(result["dendrograms"]["TA"][0]["linkage"]) == 10
    assert "SO_L: too few cycles" in done.stderr


def test_settings_apply(table):
    assert "TA_R" + ",020000" * 5 in kinestream("cimap", table, "--set", "cimap.min_cycles=12").stdout


def test_a_bad_table_gets_one_line(table):
    table.write_text(table.read_text().replace("TA_R,0", "TA_R,7"))
    done = kinestream("cimap", table, code=2)
    assert done.stderr.count("\n") == 1
    assert "row 2 (TA_R)" in done.stderr
    assert not done.stdout


def test_the_table_that_analyze_saves_gives_the_events_codes(tmp_path):
    walk = simulate([Stand(), Walk(20), Stand()], sensors=("left_shank", "right_shank"), emg=True).recording
    files = []
    for stream in walk.streams:
        samples = np.vstack([chunk.samples for chunk in walk.items() if chunk.stream == stream.name])
        table = np.column_stack([np.arange(len(samples)) / stream.rate_hz, samples])
        files.append(tmp_path / f"walk.{stream.name}.csv")
        np.savetxt(files[-1], table, "%.6g", ",", header=",".join(["time_s", *stream.channels]), comments="")
    (event,) = pick(analyze(*files, "--subject", "p1", "--out", tmp_path / "out"), "cimap")
    (saved,) = (tmp_path / "out").rglob("*activations*.csv")
    again = json.loads(kinestream("cimap", saved, "--json").stdout)["muscles"]
    assert event["data"]["cycles_used"] > 100
    for label, muscle in event["data"]["muscles"].items():
        assert again[label].items() <= muscle.items()
