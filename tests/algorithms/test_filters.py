import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from algorithms.filters import CausalFilter, ScalarFilter, butterworth, delay_s, zero_phase

LOWPASS = butterworth(4, 1.5, 100.0)
NOISE = np.random.default_rng(0).normal(size=(300, 3))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_zero_phase_pads_three_samples_per_order(order):
    b, a = signal.butter(order, 10, fs=100)
    expected = signal.filtfilt(b, a, NOISE, axis=0, padlen=3 * order)
    assert zero_phase(NOISE, butterworth(order, 10.0, 100.0)) == pytest.approx(expected)


def test_zero_phase_takes_another_padding():
    b, a = signal.butter(2, 10, fs=100)
    expected = signal.filtfilt(b, a, NOISE, axis=0, padtype="even", padlen=50)
    assert zero_phase(NOISE, butterworth(2, 10.0, 100.0), "even", 50) == pytest.approx(expected)


@pytest.mark.parametrize("length", [0, 1, 2, 3, 12, 13])
@pytest.mark.parametrize("padding", ["odd", "even", "constant"])
def test_zero_phase_copes_with_any_length(length, padding):
    constant = np.full((length, 3), 9.81)
    assert zero_phase(constant, LOWPASS, padding) == pytest.approx(constant)


@pytest.mark.parametrize("cutoff_hz", [49.9, 50.0, 400.0])
def test_nothing_lies_above_the_nyquist_frequency(cutoff_hz):
    assert zero_phase(NOISE, butterworth(4, cutoff_hz, 100.0)) == pytest.approx(NOISE)
    assert not zero_phase(NOISE, butterworth(4, cutoff_hz, 100.0, "highpass")).any()
    assert butterworth(2, (20.0, cutoff_hz), 100.0, "bandpass") == butterworth(2, 20.0, 100.0, "highpass")


@pytest.mark.parametrize("design", [(0, 1.0, 100.0), (2, 0.0, 100.0), (2, 1.0, 0.0), (2, np.nan, 100.0)])
def test_a_senseless_design_is_refused(design):
    with pytest.raises(ValueError, match="must all be positive"):
        butterworth(*design)


def test_a_ramp_comes_out_late_by_the_delay():
    ramp = np.arange(2000) / 100
    assert ramp[-1] - CausalFilter(LOWPASS).push(ramp)[-1] == pytest.approx(delay_s(LOWPASS, 100.0))


def test_causal_filters_start_without_a_transient():
    constant = np.tile([9.81, -2.0, 0.0], (50, 1))
    assert CausalFilter(LOWPASS).push(constant) == pytest.approx(constant)
    assert ScalarFilter(LOWPASS).push([9.81] * 50) == pytest.approx([9.81] * 50)
    highpass = butterworth(2, 1.0, 100.0, "highpass")
    assert CausalFilter(highpass).push(constant) == pytest.approx(0 * constant, abs=1e-9)


@given(st.lists(st.integers(0, len(NOISE)), max_size=12))
def test_neither_chunking_nor_pickling_changes_a_bit(cuts):
    columns, scalar, rows, values = CausalFilter(LOWPASS), ScalarFilter(LOWPASS), [], []
    for chunk in np.split(NOISE, sorted(cuts)):
        rows.append(columns.push(chunk))
        values += scalar.push(chunk[:, 0].tolist())
        columns, scalar = pickle.loads(pickle.dumps((columns, scalar)))
    whole = CausalFilter(LOWPASS).push(NOISE)
    assert np.array_equal(np.concatenate(rows), whole)
    assert values == ScalarFilter(LOWPASS).push(NOISE[:, 0].tolist())
    assert values == pytest.approx(whole[:, 0])
