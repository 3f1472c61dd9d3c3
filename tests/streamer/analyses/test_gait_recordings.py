"""Gait through the pipeline, on recordings of real people."""

import numpy as np
import pytest

from benchmarks.validate import events, pick
from benchmarks.validate._gait_data import as_shanks, load, load_all, lossy, rotated
from benchmarks.validate._gait_score import alternation, gait_events, parity, score
from replay import Marker, Recording, open_recording

MARKED = [(6.0, 10.43), (16.44, 20.8), (26.81, 30.98)]  # the annotations of three_bouts.h5


@pytest.fixture
def insoles(data):
    return [trial.only("shank", "lumbar") for trial in load_all(data / "gait_insoles")]


def contacts(trial, *overrides):
    return pick(gait_events(trial, *overrides), "foot_contact")


def test_sensorrun_gives_the_authors_contacts_and_metrics(data):
    paths = sorted((data / "running").glob("P*.h5"))
    assert paths
    for path in paths:
        _, differing, worst = parity(path)
        assert differing == 0, path.name
        assert worst < 0.01, path.name


@pytest.mark.parametrize("method", ["sensorrun", "gyro"])
@pytest.mark.parametrize(
    ("way", "spans"),
    [
        (["windows.mode=auto"], MARKED),
        (["windows.mode=whole"], [(0, 36.98)]),
        (["windows.mode=markers"], MARKED),
        (['windows.given=["@1:@2","@3:@4","@5:@6"]'], MARKED),
        (['windows.given=["6:10.4","16.4:20.8","26.8:31"]'], MARKED),
        (['windows.given=["6","@3","26.8"]', "windows.duration_s=4"], [(a, a + 4) for a, _ in MARKED]),
        (["windows.mode=markers", "windows.duration_s=4"], [(a, a + 4) for a, _ in MARKED]),
    ],
)
def test_the_ways_of_making_bouts(data, method, way, spans):
    path = data / "running" / "three_bouts.h5"
    bouts = pick(events(path, "analysis=gait", f"gait.method={method}", *way), "gait_bout")
    found = np.array([(bout.start, bout.end) for bout in bouts]) - load(path).t0
    np.testing.assert_allclose(found, spans, atol=0.9 if way == ["windows.mode=auto"] else 0.05)
    assert all(bout.data["activity"] == "run" and bout.data["steps"] >= 6 for bout in bouts)


def test_annotations_are_chosen_by_their_text(data):
    recording = open_recording(data / "running" / "three_bouts.h5")
    names = iter(["go", "halt", "start", "stop", "go", "halt"])
    markers = tuple(Marker(next(names), marker.t) for marker in recording.markers)
    items = sorted(
        [*markers, *(item for item in recording.items() if not isinstance(item, Marker))],
        key=lambda item: item.t if isinstance(item, Marker) else item.t0,
    )
    renamed = Recording("p", recording.streams, markers, lambda _: iter(items))
    labels = ("windows.mode=markers", "windows.start_label=go", "windows.stop_label=halt")
    bouts = pick(events(renamed, "analysis=gait", *labels), "gait_bout")
    np.testing.assert_allclose(
        [(b.start - recording.start, b.end - recording.start) for b in bouts], MARKED[::2], atol=0.01
    )


def test_accuracy_against_insoles(insoles):
    final, provisional = score(insoles)
    assert final.f1 >= 0.99
    assert final.error_ms <= 25
    assert final.offs_found >= 0.95
    assert final.off_error_ms <= 30
    assert provisional.f1 >= 0.95
    assert provisional.error_ms <= 30
    assert provisional.delay_ms <= 100


def test_feet_alone(data):
    final, _ = score(trial.only("foot") for trial in load_all(data / "gait_insoles"))
    assert final.f1 >= 0.98
    assert final.error_ms <= 25


def test_lost_messages(insoles):
    rng = np.random.default_rng(0)
    final, _ = score(lossy(trial, rng, message_s) for trial in insoles for message_s in (0.1, 0.5))
    assert final.f1 >= 0.97


def test_contacts_alternate_after_a_stroke(data):
    for trial in load_all(data / "gait_stroke"):
        found = contacts(trial.only("shank", "lumbar"))
        assert len(found) > 150
        assert alternation(found) >= 0.98, trial.name


def test_neither_the_mounting_nor_the_other_leg_matters(insoles):
    rng = np.random.default_rng(0)
    for trial in insoles[::2]:
        usual, one = contacts(trial), contacts(trial.only("left_shank"))
        turned = [e.start for e in contacts(rotated(trial, rng))]
        assert turned == pytest.approx([e.start for e in usual], abs=1 / trial.rate_hz)
        left = [e for e in usual if e.data["side"] == "left"]
        assert [e.start for e in one] == pytest.approx([e.start for e in left], abs=0.01)
        strides = [e.data["stride_time_s"] for e in left]
        assert [e.data["stride_time_s"] for e in one] == pytest.approx(strides, abs=0.01)


@pytest.mark.parametrize("max_s", [9.7, 30])
def test_seams_in_a_real_walk(data, max_s):
    trial = load_all(data / "gait_stroke")[0].only("shank")
    whole, cut = contacts(trial), contacts(trial, f"windows.max_s={max_s}")
    assert [e.data["side"] for e in cut] == [e.data["side"] for e in whole]
    assert [e.start for e in cut] == pytest.approx([e.start for e in whole], abs=0.05)


@pytest.mark.parametrize("max_s", [20, 600])
def test_automatic_sensorrun_keeps_both_legs_of_a_limp(data, max_s):
    trial = load(data / "gait_stroke" / "pp03_1Reg.csv.gz").only("shank", "lumbar")
    found = contacts(trial, "gait.method=sensorrun", f"windows.max_s={max_s}")
    assert len(found) == pytest.approx(len(contacts(trial)), rel=0.05)
    assert alternation(found) > 0.9


@pytest.mark.parametrize("method", ["gait.method=sensorrun", "gait.method=gyro"])
def test_annotated_bouts_give_the_contacts_of_the_runs_they_were_joined_from(data, method):
    def rows(name, mode, first=0):
        path = data / "running" / f"{name}.h5"
        found = pick(events(path, "analysis=gait", method, f"windows.mode={mode}"), "foot_contact")
        return [(first + round((e.start - load(path).t0) * 128), e.data["side"]) for e in found]

    runs = {"P05_run_01": 768, "P05_run_02": 2104, "P06_run_01": 3432}
    assert rows("three_bouts", "markers") == [row for name in runs for row in rows(name, "whole", runs[name])]


@pytest.mark.parametrize("pattern", ["drinking/*.h5", "curls/*.imu.csv.gz", "apdm/*.h5"])
def test_arm_movements_and_handling_passed_off_as_legs_give_no_bout(data, pattern):
    for trial in load_all(data, pattern):
        legs = as_shanks(trial)
        assert pick(gait_events(legs), "gait_bout") == []
        if "lumbar_acc" in legs.sensors:
            assert pick(gait_events(legs, "gait.method=sensorrun"), "gait_bout") == []
