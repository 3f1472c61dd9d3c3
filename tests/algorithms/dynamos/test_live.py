import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import Signal
from algorithms.dynamos.live import Began, Continues, Ended, MovementDetector
from algorithms.dynamos.method import segment
from tests.support.wrist import AXIS, knocked, reaches, stirring

STARTS = 4.0 + 3 * np.arange(10)


def reports(samples, kind, rate_hz=100.0):
    return [report for report in MovementDetector(rate_hz).push(samples) if isinstance(report, kind)]


def middles_s(samples):
    return [(ended.onset + ended.offset) / 200 for ended in reports(samples, Ended)]


@pytest.mark.parametrize("rate_hz", [25.0, 100.0, 370.37, 1000.0])
def test_it_agrees_with_the_batch_at_any_rate(rate_hz):
    samples = reaches(STARTS, 36, rate_hz, duration_s=1.4)
    final = segment(Signal(samples, rate_hz)).movements
    began, ended = reports(samples, Began, rate_hz), reports(samples, Ended, rate_hz)
    assert [report.onset for report in began] == [report.onset for report in ended]
    assert np.array([report[:2] for report in ended]) == pytest.approx(final, abs=0.05 * rate_hz)
    assert [report.peak_rad_s for report in ended] == pytest.approx([2.5] * len(STARTS), rel=0.05)
    assert max(report.decided - report.onset for report in began) <= 0.33 * rate_hz


@given(st.sampled_from([100.0, 370.37]), st.lists(st.floats(0, 1), max_size=20))
def test_neither_chunking_nor_pickling_changes_a_report(rate_hz, shares):
    samples = reaches([2, 4, 6, 8, 10], 13, rate_hz) + 0.15
    detector, found, pushed = MovementDetector(rate_hz), [], 0
    for chunk in np.split(samples, sorted(round(share * len(samples)) for share in shares)):
        new = detector.push(chunk)
        assert all(pushed <= report.decided < pushed + len(chunk) for report in new)
        found += new
        pushed += len(chunk)
        detector = pickle.loads(pickle.dumps(detector))
    assert len(found) >= 10
    assert found == MovementDetector(rate_hz).push(samples)


@pytest.mark.parametrize("bias", [[-0.25, 0.1, 0.05], [1.0, 1.0, 0.0]])
def test_bias_is_no_movement(bias):
    assert middles_s(reaches(STARTS, 36) + bias) == pytest.approx(STARTS + 0.5, abs=0.05)


def test_a_bias_that_appears_later_is_learnt():
    samples = reaches(STARTS + 10, 46)
    samples[500:] += 0.3
    assert middles_s(samples)[1:] == pytest.approx(STARTS + 10.5, abs=0.05)


def test_it_may_be_switched_on_in_mid_movement():
    assert middles_s(reaches([-0.5, *STARTS], 36))[-len(STARTS) :] == pytest.approx(STARTS + 0.5, abs=0.05)


@pytest.mark.parametrize("knock_s", [0.5, 20.0])
def test_a_knock_does_not_blind_it(knock_s):
    starts = knock_s + STARTS
    samples = knocked(reaches([*STARTS[knock_s - 2 > STARTS], *starts], 60), knock_s)
    assert middles_s(samples)[-len(starts) :] == pytest.approx(starts + 0.5, abs=0.05)


@pytest.mark.parametrize("duration_s", [0.3, 0.5, 0.7])
def test_the_filters_echo_is_no_movement(duration_s):
    samples = reaches(STARTS, 36, peak=3.0, duration_s=duration_s)
    assert middles_s(samples) == pytest.approx(STARTS + duration_s / 2, abs=0.05)


def test_a_movement_straight_after_another_keeps_its_onset():
    swings = np.outer(2.5 * np.sin(np.pi * np.arange(2001) / 150), AXIS)
    onsets = [began.onset for began in reports(swings, Began)]
    assert onsets[1:] == pytest.approx(
        segment(Signal(swings, 100.0)).movements[1:, 0][: len(onsets) - 1], abs=2
    )
    assert len(onsets) >= 13


def test_vigorous_exercise_is_forgotten():
    gentle = reaches([70, 73], 80, peak=0.8)
    assert middles_s(reaches(STARTS, 80, peak=12.0) + gentle)[-2:] == pytest.approx([70.5, 73.5], abs=0.05)


def test_a_movement_without_end_keeps_being_reported():
    decided = [report.decided for report in reports(stirring(0, 30, 30), Began | Continues)]
    assert np.diff([0, *decided, 3000]).max() <= 120
