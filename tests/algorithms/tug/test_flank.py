import numpy as np
import pytest

from algorithms.tug.flank import PeakFlank
from algorithms.tug.motion import RATE_HZ

T = np.arange(1000) / RATE_HZ


def test_a_level_is_found_on_the_flank_of_the_last_large_peak():
    peaks = sum(height * np.exp(-((T - at) ** 2) / 0.5) for at, height in ((5, 1.0), (9, 0.6), (13, 0.2)))
    half_width = np.sqrt(0.5 * np.log(2))
    found = [
        PeakFlank(peaks, (150, 750), share, 0, 1).crossings(np.array([8.0]), [0.5]).item() / RATE_HZ
        for share in (1.0, 0.3)
    ]
    assert found == pytest.approx([5 + half_width, 9 + half_width], abs=0.005)


def test_the_ideal_filter_removes_a_ripple_above_its_cutoff_from_the_first_minimum():
    wave = np.cos(2 * np.pi * 0.25 * T) + 0.1 * np.cos(2 * np.pi * 5 * T)
    below, above = PeakFlank(wave, (180, 220), 1.0, 0, 1).extrema(np.array([2.0, 8.0]), 0.0025) / RATE_HZ
    assert (below, above) == pytest.approx((6.0, 4.1), abs=0.03)
