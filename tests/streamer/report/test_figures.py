import dataclasses
import re

import numpy as np
import pytest

from algorithms.dsp.signal import Signal
from replay import Chunk, open_recording
from replay.simulator import STANDARD, Drink, Sit, Stand, Walk, simulate
from streamer.presentation.figures import SignalPlotter
from streamer.report import drawing, write_report
from tests.support.report import body, panels, store


def assert_movements_lie_on_the_norm(panel, movements, origin=0.0):
    times, norm = panel["Filtered norm"]
    (threshold,) = {y[0] for name, (_, y) in panel.items() if name.startswith("Threshold")}
    for movement in movements:
        inside = (times >= movement.start - origin - 1e-4) & (times <= movement.end - origin + 1e-4)
        assert norm[inside].max() == pytest.approx(movement.data["peak_rad_s"], abs=1e-3)
        assert min(norm[inside][[0, -1]]) > threshold - 1e-3
    boxes = np.concatenate([panel[name][0][::5] for name in ("Movement", "Atypical duration")])
    assert sorted(boxes) == pytest.approx([movement.start - origin for movement in movements], abs=1e-3)


def test_real_movements_on_their_norm_and_before_and_after_correction(data, tmp_path):
    recording = open_recording(data / "drinking" / "drinking_1.h5")
    movements = [event for event in store(tmp_path, recording) if event.type == "movement"]
    report = write_report(tmp_path)
    (panel,) = panels(report, "Angular velocity")
    assert_movements_lie_on_the_norm(panel, movements, recording.start)
    before, after = (
        panels(report, f"{when} correction")[0]["Movements"][1].sum() for when in ("Before", "After")
    )
    assert before > after == len(movements)


def test_recordings_whose_clocks_overlap_each_get_their_own_signals(tmp_path):
    trials = [simulate([Drink(n)], sensors=["right_wrist"], seed=n).recording for n in (1, 2)]
    found = [store(tmp_path, trial, "windows.mode=whole") for trial in trials]
    for panel, finals in zip(panels(write_report(tmp_path), "Angular velocity"), found, strict=True):
        assert_movements_lie_on_the_norm(panel, [event for event in finals if event.type == "movement"])


def sensorrun_bouts(folder, recording, mode):
    """Each bout's data, its sacrum's panel, and its left shank's."""
    finals = store(folder, recording, f"windows.mode={mode}", "gait.method=sensorrun", "analysis=gait")
    bouts, report = [event.data for event in finals if event.type == "gait_bout"], write_report(folder)
    sacra = [panel for panel in panels(report, "Sacrum") if "Raw" in panel]
    assert bouts
    return list(zip(bouts, sacra, panels(report, "Left shank: acceleration norm"), strict=True))


@pytest.mark.parametrize("mode", ["markers", "auto"])
def test_sensorruns_contacts_lie_on_the_peaks_of_the_filtered_norm(data, tmp_path, mode):
    recording = open_recording(data / "running" / "three_bouts.h5")
    bouts = sensorrun_bouts(tmp_path, recording, mode)
    for bout, sacrum, shank in bouts:
        times, filtered = shank["Filtered"]
        at = np.searchsorted(times, shank["Left contact"][0] - 0.002)
        assert len(at) == bout["left_steps"]
        assert (filtered[at] >= np.maximum(filtered[at - 1], filtered[at + 1])).all()
        assert len(sacrum["Unidentified step"][0]) == bout["unidentified_steps"]
    assert mode == "auto" or any(bout["unidentified_steps"] for bout, *_ in bouts)


def test_an_ensemble_swings_forward_late_in_the_stride_however_the_sensor_is_worn(tmp_path):
    finals = store(
        tmp_path, simulate([Walk(10)], sensors=STANDARD, random_mounting=True).recording, "analysis=gait"
    )
    (panel,) = panels(write_report(tmp_path), "Legs")
    for side in ("left", "right"):
        strides = sum(
            e.type == "foot_contact" and e.data["side"] == side and e.data["valid_stride"] for e in finals
        )
        percent, mean = panel[f"{side.capitalize()} strides ({strides})"]
        assert 75 < percent[mean.argmax()] < 95


def test_a_tug_turns_fastest_within_a_turn(minute):
    (test,), (panel,) = minute.of_type("tug"), panels(minute.report, "turning rate")
    ((times, rate),) = panel.values()
    assert np.searchsorted(test.data["transitions"], times[abs(rate).argmax()]) in (3, 5)


def test_cimap_has_principal_activations_cycles_and_dendrograms(minute):
    muscles = minute.of_type("cimap")[-1].data["muscles"]
    onsets = panels(minute.report, "Principal activations")[0]["Left"][0][::5]
    left = [
        muscle["principal_activations_percent"] for muscle in muscles.values() if muscle["side"] == "left"
    ]
    assert onsets == pytest.approx([onset for each in left for onset, _ in each], abs=0.01)
    assert len(panels(minute.report, "cycles by cluster")) == len(muscles)
    assert len(panels(minute.report, "Dendrogram")) >= len(muscles) / 2
    assert 'class="note"' not in body(minute.report)


def test_a_sensor_that_no_analysis_uses_shows_with_its_peak_its_gap_and_a_clock_that_went_back(tmp_path):
    values = np.sin(np.arange(60_000.0) / 50)[:, None]
    values[12_345] = 9.0
    spans = ((0, 60_000), (700, 500), (705, 500), (3, 500), (8, 500))
    chunks = [Chunk("belt", ("breath",), values[:count], t0, 100.0) for t0, count in spans]
    recording = simulate([Sit(1)], sensors=["head"]).recording
    store(tmp_path, dataclasses.replace(recording, streams=(), _read=lambda _: iter(chunks)))
    report = write_report(tmp_path)
    first, second = panels(report, "breath")
    times, shown = first[""]
    assert times[np.nanargmax(shown)] == pytest.approx(123.45, abs=0.1)
    assert np.isnan(shown[(times > 601) & (times < 699)]).all()
    assert second[""][0][0] == 3
    assert "belt sent nothing for 100.00 s" in body(report)


def test_thinning_bounds_the_size_and_keeps_the_extremes():
    values = np.zeros(100_001)
    values[[777, 778]] = 5.0, -3.0
    packed = SignalPlotter(origin=0.0, rate_hz=2.0).curve("", Signal(values, 100.0), "")["y"]
    assert len(packed["steps"]) < 2.7 * 2010
    assert (packed["low"], packed["low"] + 65534 * packed["step"]) == pytest.approx((-3, 5))


def test_beyond_the_cap_each_subject_keeps_their_longest_bout(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "MOST_FIGURES", 2)
    for name, seconds in (("a", (12, 16)), ("b", (9, 6))):
        script = [Walk(seconds[0]), Stand(8), Walk(seconds[1])]
        store(tmp_path, simulate(script, sensors=["left_shank"], subject=name).recording)
    page = body(write_report(tmp_path))
    assert re.findall(r"<summary>Bout (\d)", page) == ["2", "1"]
    assert page.count("No figure for 1 of 2") == 2
