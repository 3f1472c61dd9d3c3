"""The report and the tables of a person who wears only the lower back's sensor."""

import numpy as np
import pytest

from replay.simulator import Run, Stand, Walk
from replay.simulator.body import HEIGHT_M
from streamer.report import write_report
from tests.support.lower_back import on_the_back
from tests.support.report import body, panels, read_table, store


def test_a_walk_has_each_sides_contacts_and_a_run_has_them_without_sides(tmp_path):
    recording, _ = on_the_back(Stand(3), Walk(10), Stand(10), Run(12), Stand(3))
    finals = store(tmp_path, recording, "analysis=gait", f"person.height_m={HEIGHT_M}")
    report = write_report(tmp_path)
    walk, walked, run, ran = panels(report, "Lower back: upward acceleration")
    assert set(walk) == {"Raw", "Filtered", "Left contact", "Right contact"}
    assert set(run) == {"Raw", "Filtered", "Contact, side unknown"}
    contacts = [event for event in finals if event.type == "foot_contact"]
    marked = {
        "left": walk["Left contact"],
        "right": walk["Right contact"],
        None: run["Contact, side unknown"],
    }
    for side, (times, _) in marked.items():
        assert times == pytest.approx(
            [each.start for each in contacts if each.data["side"] == side], abs=1e-3
        )
    assert (walk["Left contact"][1] > 0).all()  # in any mounting, a landing pushes up

    assert [name.split()[0] for name in walked] == ["Left", "Right"]
    ((_, stride),) = ran.values()
    assert (np.diff((stride > 5).astype(int)) == 1).sum() == 2  # a stride without a side is still two steps
    page = body(report)
    assert page.count("No speed or distance") == page.count("does not tell them in running.") == 1
    assert page.count(">Symmetry<") == 2  # both of the walk's tables, and neither of the run's
    assert "Stance" not in page and "Sacrum" not in page

    first, second = read_table(tmp_path, "bouts")
    assert int(first["left_steps"]) + int(first["right_steps"]) == int(first["steps"])
    assert [second[name] for name in ("left_steps", "speed_m_s", "step_time_symmetry_percent")] == [""] * 3
    assert {row["side"] for row in read_table(tmp_path, "steps") if row["bout"] == second["id"]} == {""}


def test_without_a_height_or_a_gyroscope_each_bout_says_why_it_has_no_speed(tmp_path):
    store(tmp_path, on_the_back(Stand(3), Walk(8), Stand(10), Walk(8), Stand(3), gyroscope=False)[0])
    page = body(write_report(tmp_path))
    assert page.count("No speed or distance for this bout: they need the person") == 2
    assert "Straight strides" not in page and "Speed (m/s)" not in page
