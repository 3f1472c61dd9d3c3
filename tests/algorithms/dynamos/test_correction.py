from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import argrelmin

from algorithms.dynamos import DynamosSettings, ints_correction

USUAL = [[1000 + 300 * i, 1100 + 300 * i] for i in range(7)]  # they hold the median at 100
FLAT = np.ones(4000)


def corrected(ints, norm=FLAT, **settings):
    found = ints_correction(ints + USUAL, norm, settings=DynamosSettings(**settings)).tolist()
    assert found[-len(USUAL) :] == USUAL
    return found[: -len(USUAL)]


def with_dips(dips):
    norm = FLAT.copy()
    norm[list(dips)] = list(dips.values())
    return norm


def test_a_short_movement_joins_the_nearer_neighbour_or_the_earlier():
    assert corrected([[0, 90], [102, 112], [120, 210]]) == [[0, 90], [102, 210]]
    assert corrected([[0, 90], [100, 110], [120, 210]]) == [[0, 110], [120, 210]]


def test_it_joins_the_other_if_the_result_would_be_long():
    assert corrected([[0, 130], [135, 145], [165, 255]]) == [[0, 130], [135, 255]]


def test_only_the_authors_program_merges_into_a_short_movement():
    assert corrected([[0, 20], [30, 50]]) == [[0, 20], [30, 50]]
    assert corrected([[0, 20], [30, 50]], merge_lower_bound=False) == [[0, 50]]


def test_a_long_movement_is_split_at_the_lowest_minimum_that_fits():
    assert corrected([[0, 200]], with_dips({30: 0.1, 90: 0.6, 110: 0.5})) == [[0, 110], [112, 200]]
    assert corrected([[0, 200]], with_dips({30: 0.1})) == [[0, 200]]


def word_for_word(spans, norm, lower_bound):
    """The intervals after each mend, starting again at the first movement every time."""
    while True:
        yield spans
        median = np.median([b - a for a, b in spans])
        short, long = 0.8 * median, 1.4 * median
        for i, (a, b) in enumerate(spans):
            options = []
            if b - a < short:
                pairs = [j for j in (i - 1, i) if 0 <= j < len(spans) - 1]
                for j in sorted(pairs, key=lambda j: spans[j + 1][0] - spans[j][1]):
                    if short * lower_bound <= spans[j + 1][1] - spans[j][0] <= long:
                        options.append([*spans[:j], [spans[j][0], spans[j + 1][1]], *spans[j + 2 :]])
            elif b - a > long:
                part = norm[a : b + 1]
                for q in sorted(argrelmin(part)[0], key=part.__getitem__):
                    if short <= q + 1 <= long and short <= len(part) - q - 1 <= long:
                        options.append([*spans[:i], [a, a + q], [a + q + 2, b], *spans[i + 1 :]])
            if options:
                spans = options[0]
                break
        else:
            return


@pytest.mark.parametrize("lower_bound", [True, False])
def test_the_result_is_that_of_starting_again_after_every_mend(lower_bound):
    rng, mends = np.random.default_rng(1), 0
    for _ in range(200):
        steps = np.column_stack([rng.integers(2, 12, 30), rng.integers(0, 70, 30)])[: rng.integers(1, 31)]
        spans = steps.cumsum().reshape(-1, 2).tolist()
        norm = rng.random(spans[-1][1] + 1)
        history = list(islice(word_for_word(spans, norm, lower_bound), 200))
        found = ints_correction(spans, norm, settings=DynamosSettings(merge_lower_bound=lower_bound))
        if len(history) < 200:
            assert found.tolist() == history[-1]
            mends += len(history) - 1
    assert mends > 500


@given(st.integers(0, 1000), st.floats(0.01, 0.99), st.floats(1.01, 1.99), st.booleans())
def test_with_any_bounds_it_ends_with_nothing_left_to_mend(seed, short, long, lower_bound):
    rng = np.random.default_rng(seed)
    spans = np.column_stack([rng.integers(2, 6, 60), rng.geometric(0.05, 60) - 1]).cumsum().reshape(-1, 2)
    norm = rng.random(spans[-1, 1] + 1)
    settings = DynamosSettings(short_factor=short, long_factor=long, merge_lower_bound=lower_bound)
    found = ints_correction(spans, norm, settings=settings)
    assert (found[0, 0], found[-1, 1]) == (spans[0, 0], spans[-1, 1])
    assert np.array_equal(ints_correction(found, norm, settings=settings), found)


@pytest.mark.parametrize("ints", [[[5, 2]], [[0, 9], [9, 12]], [[-1, 3]], [[0, 4000]], [[0.5, 3]], [1, 2, 3]])
def test_impossible_intervals_are_refused(ints):
    with pytest.raises(ValueError, match="ints must be"):
        ints_correction(ints, FLAT)
