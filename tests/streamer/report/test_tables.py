import re

import numpy as np
import pytest
from scipy.io import loadmat

from replay.export import write_recording
from replay.simulator import Drink, simulate
from tests.support.command import kinestream
from tests.support.plugins import with_plugin
from tests.support.report import body, read_table


@pytest.mark.parametrize(
    ("name", "kind", "time"),
    [
        ("movements", "movement", "start_s"),
        ("steps", "foot_contact", "time_s"),
        ("bouts", "gait_bout", "start_s"),
        ("tugs", "tug", "start_s"),
        ("activities", "activity", "start_s"),
    ],
)
def test_a_row_per_final_event_with_its_exact_time(minute, name, kind, time):
    rows = [(row["id"], float(row[time])) for row in read_table(minute.folder, name)]
    assert rows
    assert rows == [(event.id, event.start) for event in minute.of_type(kind)]


def test_steps_add_up_to_their_bouts_aggregates(minute):
    steps = read_table(minute.folder, "steps")
    aggregates = read_table(minute.folder, "aggregates")
    assert len(aggregates) == 3 * len(minute.of_type("gait_bout"))
    for row in aggregates:
        own = [step for step in steps if step["bout"] == row["bout"] and row["side"] in ("all", step["side"])]
        times = [float(step["step_time_s"]) for step in own if step["step_time_s"]]
        assert len(times) == int(row["step_time_count"])
        assert np.mean(times) == pytest.approx(float(row["step_time_mean_s"]))


def test_nested_results_become_columns_with_units(minute):
    (tug,), (event,) = read_table(minute.folder, "tugs"), minute.of_type("tug")
    assert float(tug["walk_back_s"]) == event.data["phases"]["walk_back"]
    assert float(tug["transition_7_s"]) == event.end
    assert float(tug["turn2_angle_deg"]) == event.data["turns"][1]["angle_deg"]

    clusters = minute.of_type("cimap")[-1].data["muscles"]["TA_L"]["clusters"]
    rows = read_table(minute.folder, "clusters")
    rows = [row for row in rows if (row["latest"], row["muscle"], row["side"]) == ("true", "TA", "left")]
    assert [row["code"] for row in rows] == [cluster["code"] for cluster in clusters]
    assert float(rows[0]["prototype_offset_1_percent"]) == clusters[0]["prototype_percent"][0][1]


def test_a_formula_stays_text_and_a_negative_number_a_number(minute):
    bouts = read_table(minute.folder, "bouts")
    assert {row["subject"] for row in bouts} == {f"'{minute.subject}"}
    assert min(float(cell) for row in bouts for name, cell in row.items() if "symmetry" in name and cell) < 0
    assert [row["label"] for row in read_table(minute.folder, "markers")] == [minute.marker]


def field_names(value):
    if isinstance(value, dict):
        for name, item in value.items():
            yield name
            yield from field_names(item)


def test_the_matlab_session_holds_the_same(minute):
    session = loadmat(minute.folder / "tables" / "session.mat", simplify_cells=True)["session"]
    contacts = minute.of_type("foot_contact")
    assert session["steps"]["time_s"].tolist() == [event.start for event in contacts]
    assert session["steps"]["side"].tolist() == [event.data["side"] for event in contacts]
    assert np.isnan(session["steps"]["step_time_s"]).tolist() == [not e.data["valid_step"] for e in contacts]
    assert session["tugs"]["subject"] == minute.subject
    assert session["settings"]["movement"]["cutoff_hz"] == 1.5
    assert {path.stem for path in (minute.folder / "tables").glob("*.csv")} < set(session)
    assert all(re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) for name in field_names(session))


PLUGIN = """
from streamer import Analysis, Finding, Track

class Plugin(Analysis):
    name = "odd"

    def tracks(self, channels):
        return [Track("all", tuple(sorted(channels)))]

    def finalize(self, window, carry):
        data = {"id": "@own", "=tilt °": {"low_deg": -2.5}, "list": [1, 2], "2nd": None}
        return [Finding(kind, window.start, window.end, data) for kind in ("../<b>", "tug")], None
"""


def test_a_plugins_events_get_tables_of_their_own_even_where_it_is_not_installed(tmp_path):
    write_recording(simulate([Drink()], sensors=["right_wrist"]).recording, tmp_path / "p.csv")
    env = with_plugin(tmp_path, "odd", PLUGIN)
    kinestream("analyze", "p.csv", "--windows", "whole", "--out", "out", cwd=tmp_path, env=env)
    assert kinestream("report", "out", cwd=tmp_path).stdout == "out/report.html\n"

    folder = tmp_path / "out"
    assert read_table(folder, "tugs") == []
    for name in ("events_tug", "events_____b_"):
        (row,) = read_table(folder, name)
        assert (row["data_id"], row["'=tilt °_low_deg"], row["list"]) == ("'@own", "-2.5", "[1, 2]")
    session = loadmat(folder / "tables" / "session.mat", simplify_cells=True)["session"]
    assert session["events_tug"]["x_tilt___low_deg"] == -2.5
    assert "<h3>../&lt;b&gt;</h3>" in body(folder / "report.html")


def test_a_bouts_row_has_its_distance_and_its_straight_figures(minute):
    row, bout = read_table(minute.folder, "bouts")[-1], minute.of_type("gait_bout")[-1].data
    assert float(row["distance_m"]) == bout["distance_m"]
    assert float(row["straight_speed_m_s"]) == bout["straight"]["speed_m_s"] != float(row["speed_m_s"])
    mean_m = read_table(minute.folder, "aggregates")[-3]["straight_stride_length_mean_m"]
    assert float(mean_m) == bout["straight"]["metrics"]["stride_length_m"]["all"]["mean"]


def test_what_gait_says_about_its_sensors_is_on_the_page_and_among_the_warnings(tmp_path):
    write_recording(simulate(sensors=["left_foot"], rate_hz=30).recording, tmp_path / "slow.csv")
    assert kinestream("analyze", tmp_path / "slow.csv", "--out", tmp_path / "out", "--report").returncode == 0
    (warning,) = [row for row in read_table(tmp_path / "out", "quality") if row["message"]]
    assert (warning["state"], warning["reason"]) == ("no_stride_length", "rate")
    assert (tmp_path / "out" / "report.html").read_text().count(warning["message"]) == 2
