import numpy as np
import pytest

from algorithms import Signal
from algorithms.dynamos import dynamos, preprocess
from algorithms.dynamos.method import segment
from tests.support.wrist import AXIS, knocked, reaches

STARTS = 4.0 + 3 * np.arange(10)
TASK = reaches(STARTS, 40)
BIAS = [-0.3, 0.2, 0.1]


def movements(samples, **options):
    return segment(Signal(samples, 100.0), **options).movements


def test_a_small_bias_is_left_in():
    biased = TASK + 0.05
    assert np.array_equal(segment(Signal(biased, 100.0)).norm.values, preprocess(biased, 100))


@pytest.mark.parametrize("bias", [BIAS, [1.0, 0.0, -1.0]])
def test_a_large_bias_is_removed(bias):
    assert len(dynamos(preprocess(TASK + bias, 100))) != len(STARTS)
    assert movements(TASK + bias) == pytest.approx(movements(TASK), abs=1)


def test_without_rest_the_bias_is_the_last_one_seen_or_the_mean():
    swings = np.outer(2.5 * np.sin(np.pi * np.arange(2001) / 100), AXIS)
    assert len(movements(swings + BIAS)) == 20
    short = swings[:501]
    seen = segment(Signal(TASK + BIAS, 100.0)).rest_bias
    assert movements(short + BIAS, rest_bias=seen) == pytest.approx(movements(short), abs=1)


def test_a_steady_turn_is_no_bias():
    turns = reaches([], 12)
    turns[200:450] += 0.5 * AXIS
    turns[600:850] += 0.5 * AXIS
    assert movements(turns).mean(axis=1) == pytest.approx([325, 725], abs=5)


@pytest.mark.parametrize("seconds", [0, 0.01, 0.5, 20])
@pytest.mark.parametrize("level", [0.0, 0.2, 5.0])
def test_a_sensor_on_a_table_holds_no_movement(seconds, level):
    assert not len(movements(reaches([], seconds) + level))


def test_a_knock_need_not_set_the_threshold():
    samples = knocked(TASK, 37)
    assert movements(samples).min() > 3600
    spared = movements(samples, ignore_knocks=True)
    assert spared[: len(STARTS)].mean(axis=1) / 100 == pytest.approx(STARTS + 0.5, abs=0.02)
    assert np.array_equal(movements(TASK, ignore_knocks=True), movements(TASK))


def test_an_outlier_that_cannot_be_mended_is_not_typical():
    found = segment(Signal(TASK + reaches([35], 40, duration_s=3.0, noise=0), 100.0))
    assert found.typical.tolist() == [True] * len(STARTS) + [False]


def test_durations_before_and_after_the_correction():
    joined = TASK + np.roll(reaches([34.0], 40), 1, axis=1) + reaches([34.85], 40)
    before, after = segment(Signal(joined, 100.0)).durations_s()
    assert (len(before), len(after)) == (len(STARTS) + 1, len(STARTS) + 2)
    assert before[-1] == pytest.approx(after[-2] + 0.02 + after[-1])


def test_what_an_earlier_window_reported_is_left_out():
    whole = movements(TASK)
    onset, offset = whole[3]
    assert np.array_equal(movements(TASK, reported_until=(offset - 5) / 100), whole[4:])
    assert movements(TASK, reported_until=(onset + 5) / 100)[0].tolist() == [onset + 6, offset]
