import numpy as np
import pytest

from algorithms.dsp.signal import take_rows

VALUES = np.arange(15.0).reshape(5, 3)


@pytest.mark.parametrize("values", [VALUES, np.asfortranarray(VALUES), VALUES[:, :2], VALUES[:, 0]])
def test_rows_beyond_the_ends_are_the_end_rows_in_any_layout(values):
    np.testing.assert_array_equal(take_rows(values, np.array([-2, 3, 1, 9])), values[[0, 3, 1, 4]])
