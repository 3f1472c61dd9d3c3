import numpy as np
import pytest

from algorithms.cimap import to_cycles
from algorithms.emg import cycles_between, normalise_cycles


@pytest.mark.parametrize(
    ("contacts", "starts"),
    [
        ([], []),
        ([1], []),
        ([2, 0, 1], [0, 1]),
        ([0, 0.02, 1, 1, 1.05, 2], [0, 1]),  # a switch that bounces
        ([0, 1, 2, 4, 5, 6], [0, 1, 4, 5]),  # a missed contact
        ([0, 1, 2, 2.5, 3, 4, 5, 6], [0, 1, 3, 4, 5]),  # a false one
        ([0, 1, 5], [0]),  # a pause
        ([0, 30], []),
        ([0, 1.25, 2.5, 3.75, 5, 5.75, 6.5, 7.25], [0, 1.25, 2.5, 3.75, 5, 5.75, 6.5]),  # into a run
    ],
)
def test_cycles_between_contacts(contacts, starts):
    assert [start for start, _ in cycles_between(contacts)] == starts


def test_cycles_of_any_length_become_1000_samples():
    on = np.zeros(6000, dtype=bool)
    on[500:1000] = on[3000:4000] = True
    cycles = normalise_cycles(on, 2000, [(100, 101), (101, 103)], t0=100)
    assert to_cycles(cycles) == [((25.1, 50.0),)] * 2
    assert normalise_cycles(on, 2000, []).shape == (0, 1000)


def test_a_cycle_beyond_the_samples_is_refused():
    with pytest.raises(ValueError, match="beyond"):
        normalise_cycles(np.zeros(1000, dtype=bool), 1000, [(0.5, 1.5)])
