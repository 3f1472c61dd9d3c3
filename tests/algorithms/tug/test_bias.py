import numpy as np
import pytest

from algorithms.tug.bias import GyroscopeBias

RATE_HZ = 50
KNOWN = GyroscopeBias((0.01, 0.0, -0.01), rest_s=20.0)


def walk_with_rest(rest_s):
    swinging = np.outer(np.sin(np.arange(10 * RATE_HZ) / 8), [1.0, 0.5, 0.2])
    return np.vstack([swinging, np.tile([0.06, 0.0, 0.0], (rest_s * RATE_HZ, 1))])


@pytest.mark.parametrize("rest_s", [0, 1, 4])
def test_a_bias_stands_through_a_stretch_with_little_rest(rest_s):
    assert KNOWN.renewed(walk_with_rest(rest_s), RATE_HZ) == KNOWN


@pytest.mark.parametrize(("known", "rest_s"), [(KNOWN, 5), (KNOWN.after(3600), 1), (GyroscopeBias(), 1)])
def test_a_long_rest_renews_it_and_so_does_any_once_it_is_old(known, rest_s):
    assert known.renewed(walk_with_rest(rest_s), RATE_HZ).rad_s == pytest.approx((0.06, 0, 0))
