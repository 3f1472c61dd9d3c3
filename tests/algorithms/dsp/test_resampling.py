import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import Signal
from algorithms.dsp.resampling import BlockBuffer, Decimator, decimate, resample, time_normalise

RAMP = Signal(np.arange(10.0)[:, None], 10.0, 5.0)


def test_resampling_keeps_slow_signals_in_time_and_does_not_alias():
    t = 3.0 + np.arange(4000) / 200
    signal = Signal(np.column_stack([np.sin(t), np.sin(2 * np.pi * 50 * t + 1)]), 200.0, 3.0)
    slow, fast = resample(signal, 50.0, 4.0, 500).T
    assert slow == pytest.approx(np.sin(4.0 + np.arange(500) / 50), abs=1e-3)
    assert np.abs(fast).max() < 0.01


def test_a_slower_signal_is_interpolated_and_held_beyond_its_ends():
    assert resample(RAMP, 20.0, 4.9, 6).ravel() == pytest.approx([0, 0, 0, 0.5, 1, 1.5])


def test_spans_of_any_length_get_the_same_number_of_points():
    rows = time_normalise(RAMP, np.array([5.0, 5.2]), np.array([5.1, 5.8]), 3)
    np.testing.assert_allclose(rows[..., 0], [[0, 0.5, 1], [2, 5, 8]])


def test_a_block_mean_lies_in_the_middle_of_its_block():
    slow = decimate(RAMP, 2.5)
    assert (slow.values.ravel().tolist(), slow.rate_hz) == ([1.5, 5.5], 2.5)
    assert slow.at(slow.times) == pytest.approx(RAMP.at(slow.times))


def test_leftover_rows_wait_for_their_block():
    blocks = BlockBuffer(4)
    assert blocks.push(RAMP.values[:3]) is None
    assert blocks.push(RAMP.values[3:])[..., 0].tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]


@given(st.sampled_from([100.0, 333.0, 1000.0]), st.lists(st.integers(0, 200)), st.sampled_from("CF"))
def test_decimating_in_chunks_equals_decimating_the_whole(rate_hz, cuts, order):
    values = np.random.default_rng(0).normal(size=(200, 3))
    whole, live = decimate(Signal(values, rate_hz, 2.0), 100.0), Decimator(rate_hz, 2.0, 100.0)
    rows = [live.push(np.asarray(chunk, order=order)) for chunk in np.split(values, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(rows), whole.values)
    assert (live.rate_hz, live.time(3)) == pytest.approx((whole.rate_hz, whole.time(3)))
