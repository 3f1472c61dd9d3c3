import numpy as np
import pytest

from streamer.transports.lsl.clocks import HostClocks

OFFSET = 1.7e9


def test_a_drifting_noisy_correction_is_followed_without_steps_and_alike_for_all_streams():
    clocks, noise = HostClocks(), np.random.default_rng(0)
    early, late = [], []
    for second in range(0, 1200, 2):
        offset = OFFSET + 100e-6 * second + noise.normal(0, 0.001)
        clock = clocks.find("lab", offset)
        clock.steer(offset)
        stamps = 1000 + second + np.arange(200) / 100
        early.append(clock.to_unix(stamps))
        late.append(clock.to_unix(stamps - 2))
    t = np.concatenate(early)
    assert np.diff(t) == pytest.approx(0.01, abs=1e-5)
    assert t[-1] == pytest.approx(OFFSET + stamps[-1] + 0.12, abs=0.01)
    assert np.concatenate(late[1:]) == pytest.approx(t[:-200], abs=1e-6, rel=0)


def test_unix_stamps_stay_exactly_as_they_are():
    stamps = 1.2e9 + np.arange(100) / 52
    assert np.array_equal(HostClocks().find("lab", OFFSET).to_unix(stamps), stamps)


def test_hosts_that_share_a_name_or_reboot_get_clocks_of_their_own():
    clocks = HostClocks()
    first = clocks.find("raspberrypi", OFFSET)
    assert clocks.find("raspberrypi", OFFSET + 0.002) is first
    assert clocks.find("raspberrypi", OFFSET + 60) is not first
    assert clocks.find("laptop", OFFSET) is not first
