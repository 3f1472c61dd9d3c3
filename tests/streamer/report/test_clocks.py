"""A stored recording whose clocks disagree, in the report, the tables and `inspect`."""

import json
import re

import pytest

from replay.simulator import Sit, Stand, Tug, Walk, simulate
from streamer.report import write_report
from tests.support.command import kinestream
from tests.support.doubts import arriving, by_place, received, three_clocks
from tests.support.items import whole
from tests.support.report import body, read_table, store


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("clocks")
    store(path, received(three_clocks()), "analysis=gait")
    write_report(path)
    return path


def rows_of(folder):
    rows = re.findall(r"<tr>(.*?)</tr>", body(folder / "report.html"))
    return [re.sub(r"(<[^>]*>)+", " ", row).strip() for row in rows]


def test_the_report_queries_step_times_and_not_stride_times(folder):
    rows = rows_of(folder)
    steps, strides = ([row for row in rows if row.startswith(name)] for name in ("Step time", "Stride time"))
    assert steps and all("?" in row for row in steps)
    assert strides and not any("?" in row for row in strides)
    assert re.search(r"Doubtful, as clocks may be 0\.2\d s apart: step time", body(folder / "report.html"))


def test_data_quality_has_the_notices_and_each_clock(folder):
    text = "\n".join(rows_of(folder))
    assert re.search(r"the clocks of \w+ and \w+ may disagree", text)
    assert "lumbar +2.40 s, corrected 100 Hz 100 Hz" in text
    assert re.search(r"left_shank -0\.20 s, not corrected 100 Hz 100 Hz may be 0\.2\d s off", text)


@pytest.mark.parametrize("name", ["steps", "bouts", "aggregates"])
def test_tables_end_in_the_amount_and_the_fields(folder, name):
    for row in read_table(folder, name):
        assert list(row)[-2:] == ["clock_doubt_s", "doubtful"]
        assert float(row["clock_doubt_s"]) == pytest.approx(0.2, abs=0.05)
        assert "step_time_s" in row["doubtful"].split() and "stride" not in row["doubtful"]


def test_without_a_doubt_these_columns_are_empty(minute):
    for name in ("steps", "bouts", "aggregates", "tugs", "clusters", "muscles"):
        assert {tuple(row.items())[-2:] for row in read_table(minute.folder, name)} == {
            (("clock_doubt_s", ""), ("doubtful", ""))
        }
    assert "oubtful" not in body(minute.report)


def test_inspect_shows_each_clock(folder):
    (file,) = folder.glob("recordings/*/*.h5")
    clocks = json.loads(kinestream("inspect", file, "--json").stdout)["clocks"]
    assert {name: (round(each["offset_s"], 2), each["corrected"]) for name, each in clocks.items()} == {
        "left_shank": (-0.2, False),
        "lumbar": (2.4, True),
        "right_shank": (0, False),
    }
    assert "lumbar +2.40 s, corrected 100 Hz 100 Hz" in " ".join(kinestream("inspect", file).stdout.split())


def test_a_timed_up_and_go_and_muscle_patterns_are_queried_too(tmp_path):
    worn = ("lumbar", "trunk", "left_shank", "right_shank")
    script = [Sit(8), Tug(), Sit(4), Stand(3), Walk(30), Stand(3)]
    chunks = whole(simulate(script, sensors=worn, emg=True).recording)
    emg, imu = sorted(chunks, key=lambda chunk: "emg" not in chunk.channels[0])
    store(tmp_path, received(arriving([emg, *by_place(imu, *worn)], trunk=-0.2, **{emg.stream: -0.3})))
    page = body(write_report(tmp_path))
    assert re.search(r"Test 1, [^<]* s\? \(with doubtful figures\)", page) and "clusters (doubtful)" in page
    rows = rows_of(tmp_path)
    assert [row.count("?") for row in rows if row.startswith(("Duration (s)", "Turn angle"))] == [7, 0]
    assert {row["doubtful"] for row in read_table(tmp_path, "muscles")} == {"all"}
    assert "total_s" in read_table(tmp_path, "tugs")[0]["doubtful"]
    assert {row["doubtful"] for row in read_table(tmp_path, "bouts")} <= {""}
