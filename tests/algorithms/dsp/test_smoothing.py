import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from algorithms.dsp.smoothing import gaussian, wide_gaussian

VALUES = np.random.default_rng(0).normal(size=(300, 3))


@pytest.mark.parametrize("values", [VALUES, VALUES[:, 0], VALUES[:2], VALUES[:0]])
@pytest.mark.parametrize("sigma", [0.1, 1.5, 5.0, 40.0])
@pytest.mark.parametrize("order", [0, 1])
def test_a_gaussian_of_any_width_agrees_with_scipy(values, sigma, order):
    expected = gaussian_filter1d(values, sigma, axis=0, order=order, mode="nearest", truncate=3.0)
    np.testing.assert_allclose(gaussian(values, sigma, order), expected, atol=1e-14)


@pytest.mark.parametrize("count", [2, 119, 120, 300])
def test_a_wide_gaussian_mirrors_the_ends_however_short_the_signal(count):
    values = VALUES[:count, 0]
    expected = gaussian_filter1d(values, 40.0, truncate=3.0)
    np.testing.assert_allclose(wide_gaussian(values, 40.0), expected, atol=1e-14)
