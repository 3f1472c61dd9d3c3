"""Which recordings the commands make of their files."""

import json
import shlex

import numpy as np

from algorithms.sensors.units import GRAVITY_M_S2
from tests.support.command import analyze, kinestream, parse, pick
from tests.support.exports import EXPORTS, HZ, axes, motion, write
from tests.support.files import table
from tests.support.lab_files import write_mat

T, ACC, GYR, GRAVITY = motion()


def test_each_trial_is_analysed_with_its_persons_height(tmp_path):
    back = {"Acc": ACC / GRAVITY_M_S2, "Gyr": np.degrees(GYR), "Fs": {"Acc": HZ, "Gyr": HZ}}
    trials = {name: {"SU": {"LowerBack": back}} for name in ("Trial1", "Trial2")}
    path = write_mat(tmp_path / "data.mat", {"TimeMeasure1": {"Test5": trials}})
    (tmp_path / "people.csv").write_text("subject,height_m\nanna,1.7\n")
    bouts = pick(analyze(path, "--subject", "anna", "--participants", tmp_path / "people.csv"), "gait_bout")
    assert [bout["subject"] for bout in bouts] == ["anna_Test5_Trial1", "anna_Test5_Trial2"]
    assert all(bout["data"]["speed_m_s"] for bout in bouts)
    shown = parse(kinestream("inspect", path, "--json").stdout)
    assert [each["subject"] for each in shown] == ["data_Test5_Trial1", "data_Test5_Trial2"]


def test_the_files_of_one_device_are_one_subject(tmp_path):
    files = sorted(write(tmp_path, EXPORTS["metamotion"]()[0]).iterdir())
    shown = json.loads(kinestream("inspect", *files, "--map", "sensor=lumbar", "--json").stdout)
    assert shown["subject"] == "walk_MetaWear_C42732BE255C"
    assert [sensor["kind"] for stream in shown["streams"] for sensor in stream["sensors"]] == ["acc", "gyr"]


def test_a_refusal_gives_the_whole_command(tmp_path):
    path = write(tmp_path, {"a walk.csv": table([*axes("Acc {}"), *axes("Gyro {} (LSB)")], ACC, GYR)})
    (line,) = kinestream("analyze", path, "--height", "1.7", code=2).stderr.splitlines()
    command = line.partition("run: kinestream ")[2]
    for capitals, value in {"HZ": str(HZ), "UNIT": "rad/s", "LOCATION": "lumbar"}.items():
        command = command.replace(capitals, value)
    (bout,) = pick(parse(kinestream(*shlex.split(command)).stdout), "gait_bout")
    assert bout["data"]["speed_m_s"]


def test_the_note_on_gravity_comes_before_the_refusal_that_it_explains(tmp_path):
    path = write(tmp_path, {"lumbar.csv": table(["t", *axes("FreeAcc_{}")], T, ACC - GRAVITY)})
    note, refusal = kinestream("analyze", path, "--analysis", "gait", code=2).stderr.splitlines()
    assert "has no gravity in it" in note and "gait needs" in refusal
