import numpy as np
import pytest

from algorithms import Signal
from algorithms.dsp.envelope import Envelope, thinned

VALUES = np.random.default_rng(0).normal(size=(1003, 2))


@pytest.mark.parametrize("size", [2, 7, 100])
def test_thinning_keeps_each_buckets_low_and_high_near_its_time(size):
    thin = thinned(Signal(VALUES, 100.0, 5.0), size)
    for bucket, first in enumerate(range(0, len(VALUES), size)):
        rows, pair = VALUES[first : first + size], thin.values[2 * bucket : 2 * bucket + 2]
        assert np.array_equal(np.sort(pair, axis=0), [rows.min(axis=0), rows.max(axis=0)])
        assert thin.times[2 * bucket : 2 * bucket + 2].mean() == pytest.approx(
            5 + (first + (size - 1) / 2) / 100
        )


def test_buckets_widen_so_that_any_length_fits():
    envelope = Envelope(0.0, 100.0, 2, buckets=20)
    for first in range(0, len(VALUES), 50):
        rows = VALUES[first : first + 50]
        envelope.add((first + np.arange(len(rows))) / 100, rows)
    assert np.array_equal(envelope.values(), thinned(Signal(VALUES, 100.0, 0.0), 64).values)
