import numpy as np

from algorithms.dsp.series import groups, local_median, runs


def test_runs_reach_both_ends():
    assert runs(np.array([True, True, False, True])).tolist() == [[0, 2], [3, 4]]
    assert runs(np.zeros(0, dtype=bool)).shape == (0, 2)


def test_groups_part_only_beyond_the_gap():
    assert groups(np.array([0.0, 1.0, 2.5, 3.0]), 1.0) == [slice(0, 2), slice(2, 4)]
    assert groups(np.empty(0), 1.0) == []


def test_a_local_median_keeps_its_size_at_the_ends():
    assert local_median(np.array([9.0, 1, 2, 3, 4]), 3).tolist() == [2, 2, 2, 3, 3]
