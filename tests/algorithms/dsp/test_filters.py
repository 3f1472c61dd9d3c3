import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from algorithms.dsp.filters import ScalarFilter, butterworth, causal, delay_s, notch, zero_phase

LOWPASS = butterworth(4, 1.5, 100.0)
NOISE = np.random.default_rng(0).normal(size=(300, 3))


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 8])
@pytest.mark.parametrize(
    ("cutoff_hz", "rate_hz", "kind"),
    [
        (1.5, 100.0, "lowpass"),
        (1.5, 2000.0, "lowpass"),
        (49.0, 100.0, "lowpass"),
        (0.1, 128.0, "highpass"),
        (30.0, 100.0, "highpass"),
        ((20.0, 450.0), 1000.0, "bandpass"),
        ((2.0, 3.0), 100.0, "bandpass"),
    ],
)
def test_filters_agree_with_scipy(order, cutoff_hz, rate_hz, kind):
    values = 9.81 + np.random.default_rng(1).normal(size=(5000, 2))
    ours = butterworth(order, cutoff_hz, rate_hz, kind)
    theirs = signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
    forward, _ = signal.sosfilt(theirs, values, axis=0, zi=signal.sosfilt_zi(theirs)[..., None] * values[0])
    np.testing.assert_allclose(causal(values, ours), forward, rtol=0, atol=1e-8)
    np.testing.assert_allclose(ScalarFilter(ours).push(values[:, 0].tolist()), forward[:, 0], 0, 1e-8)
    for padding in ("odd", "even"):
        both_ways = signal.sosfiltfilt(theirs, values, axis=0, padtype=padding, padlen=40)
        np.testing.assert_allclose(zero_phase(values, ours, padding, 40), both_ways, rtol=0, atol=1e-8)


def test_the_notch_is_scipys():
    assert notch(150, 2.0, 1000.0)[0] == pytest.approx(np.concatenate(signal.iirnotch(150, 75, 1000)), 1e-14)


@pytest.mark.parametrize("design", [((5.0, 2.0), "bandpass"), (5.0, "bandpass"), ((2.0, 5.0), "lowpass")])
def test_cut_offs_must_suit_the_kind(design):
    with pytest.raises(ValueError, match="cannot have the cut-off"):
        butterworth(2, design[0], 100.0, design[1])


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
@pytest.mark.parametrize("padding", ["odd", "even"])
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
    assert ramp[-1] - causal(ramp, LOWPASS)[-1] == pytest.approx(delay_s(LOWPASS, 100.0))


def test_causal_filters_start_without_a_transient():
    constant = np.tile([9.81, -2.0, 0.0], (50, 1))
    assert causal(constant, LOWPASS) == pytest.approx(constant)
    assert ScalarFilter(LOWPASS).push([9.81] * 50) == pytest.approx([9.81] * 50)
    highpass = butterworth(2, 1.0, 100.0, "highpass")
    assert causal(constant, highpass) == pytest.approx(0 * constant, abs=1e-9)


@given(st.lists(st.integers(0, len(NOISE)), max_size=12))
def test_neither_chunking_nor_pickling_changes_a_bit(cuts):
    scalar, values = ScalarFilter(LOWPASS), []
    for chunk in np.split(NOISE[:, 0], sorted(cuts)):
        values += scalar.push(chunk.tolist())
        scalar = pickle.loads(pickle.dumps(scalar))
    assert values == ScalarFilter(LOWPASS).push(NOISE[:, 0].tolist())
    assert values == pytest.approx(causal(NOISE[:, 0], LOWPASS))
