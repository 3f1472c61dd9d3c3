import numpy as np
import pytest

from algorithms.gait import com_position, sensorrun_contacts


def test_com_position_recovers_a_bounce_in_any_mounting():
    t = np.arange(2000) / 200
    height = 0.04 * np.sin(2 * np.pi * 3 * t)
    acc = np.outer(9.81 - (2 * np.pi * 3) ** 2 * height, [0.6, 0, -0.8])
    np.testing.assert_allclose(com_position(acc, 200)[400:-400], height[400:-400], atol=0.004)


def test_sensorrun_takes_the_higher_shank_and_the_right_on_a_tie():
    t = np.arange(400) / 100
    sacrum, shank = (10 + np.cos(2 * np.pi * 2 * t))[:, None], (10 - np.cos(2 * np.pi * 2 * t))[:, None]
    tie = sensorrun_contacts(shank, shank, sacrum, 100)
    assert tie.step_frequency_hz == 2
    assert tie.samples.tolist() == [75, 125, 175, 225, 275, 325]
    assert set(tie.sides) == {"right"}
    assert set(sensorrun_contacts(shank + 1, shank, sacrum, 100).sides) == {"left"}
    assert set(sensorrun_contacts(t[:, None], t[:, None], sacrum, 100).sides) == {None}
    with pytest.raises(ValueError, match="same shape"):
        sensorrun_contacts(shank[1:], shank, sacrum, 100)
