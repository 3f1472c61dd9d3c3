import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from algorithms.gait.back.live_rest import RestGate


def passed(*chunks):
    """The number, value and lateness of each row that gets through."""
    gate, rows = RestGate(tolerance=1.0, settle=2, keep=3), []
    for chunk in filter(None, chunks):
        for run in gate.push(np.array(chunk, dtype=float)[:, None]):
            rows += [(number, value, run.late) for number, (value,) in enumerate(run.rows, run.first)]
        gate = pickle.loads(pickle.dumps(gate))
    return rows


def test_only_the_end_of_a_rest_is_passed_on_when_it_is_over():
    resting = [5, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    before = [(0, 5, False), (1, 0, False), (2, 0.1, False), (3, 0.2, False)]
    assert passed(resting) == before
    assert passed([*resting, 9]) == [*before, (6, 0.5, True), (7, 0.6, True), (8, 0.7, True), (9, 9, False)]


def test_a_rest_that_fills_whole_chunks_ends_in_the_same_rows():
    chunks = [0, 0, 0, 0], [0.1, 0.2, 0.3], [0.4, 0.5, 0.6, 0.7], [0.8, 9]
    assert passed(*chunks)[2:] == [(9, 0.6, True), (10, 0.7, True), (11, 0.8, True), (12, 9, False)]


def test_a_slow_drift_ends_a_rest():
    assert (11, 1.1, False) in passed([number / 10 for number in range(12)])


@given(st.lists(st.sampled_from([0, 0.1, 0.2, 0.3, 5]), max_size=40), st.integers(1, 9))
def test_chunks_change_nothing(values, size):
    assert passed(*(values[first : first + size] for first in range(0, len(values), size))) == passed(values)
