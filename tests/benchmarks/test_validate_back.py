import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from algorithms.dsp.signal import Signal
from algorithms.gait.back.length import LENGTH_MODEL
from benchmarks.validate import Unavailable, _mobgap
from benchmarks.validate._back_length import Examples, Features, fit, with_model
from benchmarks.validate._back_score import BackScore, Gait, Stride, Truth, compare


def test_a_contact_matches_whatever_its_side_and_is_not_false_where_nothing_is_known():
    truth = Truth(Gait([1.0, 2.0, 3.0], ["left", "right", "left"]), (0, 10), unknown=[(2.1, 2.5), (8, 10)])
    score = compare(Gait([1.1, 2.25, 5.0, 9.0], ["left"] * 4), truth)
    assert (score.found, score.f1, score.side) == (3, pytest.approx(2 / 3), 0.5)
    assert score.error_ms == pytest.approx(175)


def test_a_reference_without_contacts_scores_the_bouts_alone():
    score = compare(Gait([1.0], ["left"], bouts=[(0, 40)]), Truth(Gait(bouts=[(20, 60)]), (0, 100)))
    assert math.isnan(score.f1)
    assert score.bout_f1 == pytest.approx(0.5, abs=0.01)


def test_a_bout_has_the_means_of_its_own_strides_and_one_without_any_has_no_speed():
    truth = Truth(Gait(strides=[Stride(0, 3, 100, 1.0), Stride(10, 13, 100, 1.0)]), (0, 20))
    strides = [Stride(0, 1, 100, 0.8), Stride(1, 2, 110, math.nan), Stride(2.5, 3.5, 60, 0.1)]
    score = BackScore() + compare(Gait(strides=strides), truth)
    assert (score.cadence_error, score.speed_bias, score.with_speed) == pytest.approx((5, -0.2, 0.5))


def constant_rows(count):
    return np.tile([float(name == "constant") for name in LENGTH_MODEL], (count, 1))


def test_people_weigh_the_same_in_the_fit_and_one_can_be_left_out():
    examples = [
        Examples(who, constant_rows(count), np.full(count, log_length))
        for who, count, log_length in (("a", 90, 1.0), ("a", 10, 1.0), ("b", 2, 2.0), ("c", 5, 6.0))
    ]
    assert fit(examples)["constant"] == pytest.approx(3)
    assert fit(examples, without="c")["constant"] == pytest.approx(1.5)
    assert fit(examples, without="a")["constant"] == pytest.approx(4)


def test_another_model_rescales_the_speeds_and_adds_none():
    gait = Gait(strides=[Stride(0, 1, 120, 0.5), Stride(1, 2, 120, math.nan)])
    doubling = {**LENGTH_MODEL, "constant": LENGTH_MODEL["constant"] + math.log(2)}
    strides = with_model(gait, Features(np.array([0.0, 1.0]), constant_rows(2)), doubling).strides
    np.testing.assert_allclose([stride.speed_m_s for stride in strides], [1, math.nan])


@pytest.mark.parametrize(("angles_deg", "oblique"), [((0, 25, 180), False), ((40, 70, 10), True)])
def test_mobgap_gets_up_right_and_forward(angles_deg, oblique):
    phase = 2 * np.pi * 1.8 * np.arange(2000) / 100
    height, falling = np.cos(phase), np.sin(phase)
    body = np.column_stack([9.81 - 2 * height, np.sin(phase / 2), falling])
    worn = Rotation.from_euler("xyz", angles_deg, degrees=True).apply(body)
    axes = _mobgap.body_axes(Signal(worn, 100.0, 0.0), [(2, 18)], oblique=oblique)
    np.testing.assert_allclose(worn @ axes.T, body, atol=0.2)


def test_a_failed_installation_is_one_line_and_is_tried_again(tmp_path, monkeypatch):
    commands = []

    def run(command, **_):
        commands.append(command)
        failed = command[0] != sys.executable
        return subprocess.CompletedProcess(command, int(failed), "", "Retrying\nERROR: no such version\n")

    monkeypatch.setattr(subprocess, "run", run)
    for _ in range(2):
        with pytest.raises(Unavailable, match=r"^mobgap \S+ could not be installed: ERROR: no such version$"):
            _mobgap._python(tmp_path)
    assert len(commands) == 4
