import numpy as np
import pytest
from scipy import signal

from algorithms.dynamos import DynamosSettings, dynamos, intervals, preprocess
from tests.support.wrist import reaches


def test_preprocess_is_the_norm_of_the_filtered_axes():
    axes = np.random.default_rng(0).normal(size=(500, 3))
    expected = np.linalg.norm(
        signal.filtfilt(*signal.butter(4, 1.5, fs=100), axes, axis=0, padlen=12), axis=1
    )
    assert preprocess(axes.tolist(), 100) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("act", "expected"),
    [
        ([], []),
        ([0, 0], []),
        ([1], [[0, 0]]),
        ([1, 1, 0, 1, 0, 0, 1, 1], [[0, 1], [3, 3], [6, 7]]),
        ([[False], [True], [True]], [[1, 2]]),
    ],
)
def test_intervals_are_the_runs_with_both_ends(act, expected):
    found = intervals(act)
    assert found.tolist() == expected
    assert found.shape == (len(expected), 2)


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_any_number_of_movements_is_ordinary(count):
    starts = 2.0 + 3 * np.arange(count)
    found = dynamos(preprocess(reaches(starts, 20), 100))
    assert found.shape == (count, 2)
    assert found.mean(axis=1) / 100 == pytest.approx(starts + 0.5, abs=0.02)


@pytest.mark.parametrize("length", [0, 1, 2, 13])
def test_a_few_still_samples_hold_no_movement(length):
    assert dynamos(preprocess(np.zeros((length, 3)), 100)).shape == (0, 2)


def test_movements_lie_above_a_share_of_the_maximum():
    norm = np.array([0, 1.0, 1.2, 10, 1.2, 1.0, 0])
    assert dynamos(norm).tolist() == [[2, 4]]
    assert dynamos(norm, settings=DynamosSettings(threshold_ratio=0.05)).tolist() == [[1, 5]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: preprocess(np.zeros((3, 100)), 100), "a row per sample"),
        (lambda: preprocess(np.full((100, 3), np.nan), 100), "must be finite"),
        (lambda: preprocess(np.zeros((100, 3)), 0), "positive"),
        (lambda: intervals([0.0, 0.5]), "zeros and ones"),
        (lambda: dynamos(np.zeros((100, 3))), "a vector"),
        (lambda: DynamosSettings(short_factor=1.0), "0 < short_factor < 1 < long_factor < 2"),
        (lambda: DynamosSettings(long_factor=2.0), "0 < short_factor < 1 < long_factor < 2"),
        (lambda: DynamosSettings(threshold_ratio=11), "threshold_ratio"),
        (lambda: DynamosSettings(cutoff_hz=float("nan")), "cutoff_hz"),
        (lambda: DynamosSettings(idle_s=0), "idle_s"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
