import json

import pytest

from algorithms.cimap import to_binary
from replay.activation_table import format_activation_table
from tests.support.command import kinestream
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
