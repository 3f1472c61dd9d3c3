import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from algorithms.dsp.peaks import find_peaks, prominences, prominent_peaks

# Few levels, so that flat tops and ties abound.
SERIES = st.lists(st.sampled_from([-2.0, -1.0, 0.0, 0.5, 1.0, 3.0, np.nan]), max_size=80).map(np.array)
LEVELS = st.sampled_from([-5.0, 0.0, 1.0, 2.0])


@given(SERIES, LEVELS, st.integers(1, 12))
def test_the_peaks_are_scipys(values, height, distance):
    expected, _ = signal.find_peaks(values, height=height, distance=distance)
    assert find_peaks(values, height, distance).tolist() == expected.tolist()


@given(st.integers(0, 1000), st.none() | st.integers(2, 40))
def test_the_prominences_are_scipys(seed, window):
    values = np.random.default_rng(seed).normal(size=200).cumsum()
    expected, found = signal.find_peaks(values, prominence=0, wlen=window)
    assert prominences(values, expected, window).tolist() == found["prominences"].tolist()


@given(SERIES, LEVELS, LEVELS)
def test_the_prominent_peaks_are_scipys(values, prominence, height):
    expected, _ = signal.find_peaks(values, height=height, prominence=prominence)
    assert prominent_peaks(values, prominence, height).tolist() == expected.tolist()
