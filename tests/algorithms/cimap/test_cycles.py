import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.cimap import CimapSettings, to_binary, to_cycles
from algorithms.cimap.cycles import clean, intersect


def test_edges_are_the_first_and_last_sample_counted_from_one():
    binary = np.zeros(2000)
    binary[0:100] = binary[990:1010] = 1
    assert to_cycles(binary) == [((0.1, 10.0), (99.1, 100.0)), ((0.1, 1.0),)]


@given(st.lists(st.integers(0, 2999), max_size=30))
def test_cycles_and_samples_convert_without_loss(switches):
    binary = (np.cumsum(np.bincount(np.array(switches, dtype=int), minlength=3000)) % 2).reshape(3, 1000)
    assert (to_binary(to_cycles(binary)) == binary).all()


@pytest.mark.parametrize(
    "samples", [np.zeros(1500), np.zeros((1000, 2)), np.full(1000, 0.5), np.full(1000, np.nan)]
)
def test_what_is_not_whole_binary_cycles_is_refused(samples):
    with pytest.raises(ValueError, match=r"whole cycles|0 or 1"):
        to_cycles(samples)


@pytest.mark.parametrize(
    ("cycle", "cleaned"),
    [
        ([(10, 20), (23, 40)], ((10, 40),)),
        ([(10, 20), (23.1, 40)], ((10, 20), (23.1, 40))),
        ([(10, 13), (50, 53.1)], ((50, 53.1),)),
        ([(10, 12), (14, 16)], ((10, 16),)),  # gaps go first, so two short activations make one that stays
        ([(0.1, 1), (99, 100)], ((0.1, 1), (99, 100))),
        ([(0.2, 1), (99, 99.9)], ()),
    ],
)
def test_cleaning(cycle, cleaned):
    assert clean(cycle, CimapSettings()) == cleaned


def test_intersection():
    assert intersect([(0, 20), (50, 90)], [(10, 60), (80, 100)]) == ((10, 20), (50, 60), (80, 90))
