import numpy as np

from algorithms.dsp.series import end_to_end, groups, local_median, over_spans, runs


def test_runs_reach_both_ends():
    assert runs(np.array([True, True, False, True])).tolist() == [[0, 2], [3, 4]]
    assert runs(np.zeros(0, dtype=bool)).shape == (0, 2)


def test_groups_part_only_beyond_the_gap():
    assert groups(np.array([0.0, 1.0, 2.5, 3.0]), 1.0) == [slice(0, 2), slice(2, 4)]
    assert groups(np.empty(0), 1.0) == []


def test_a_local_median_keeps_its_size_at_the_ends():
    assert local_median(np.array([9.0, 1, 2, 3, 4]), 3).tolist() == [2, 2, 2, 3, 3]


def test_extremes_over_spans_that_overlap_are_empty_or_reach_beyond_the_ends():
    values, first, stop = (
        np.array([3.0, 1, 4, 1, 5]),
        np.array([-2, 1, 0, 3, 4, 7]),
        np.array([2, 4, 9, 3, 2, 9]),
    )
    assert over_spans(np.maximum, values, first, stop, -1.0).tolist() == [3, 4, 5, -1, -1, -1]


def test_spans_end_to_end():
    rows, spans, starts = end_to_end(np.array([5, 2]), np.array([7, 5]))
    assert (rows.tolist(), spans.tolist(), starts.tolist()) == ([5, 6, 2, 3, 4], [0, 0, 1, 1, 1], [0, 2])
