from collections import Counter

import numpy as np
import pytest

from replay.simulator import Stand, Walk, simulate
from tests.replay.simulator.samples import Samples


@pytest.mark.parametrize("rate_hz", [1000, 2148.15, 4000])
def test_bursts_lie_where_the_truth_says(rate_hz):
    simulation = simulate([Stand(1), Walk(20)], sensors=[], emg=True, emg_rate_hz=rate_hz)
    samples = Samples(simulation.recording)
    for channel in samples.info.channels:
        inside, near = np.zeros((2, len(samples.t)), dtype=bool)
        for cycle in (cycle for cycle in simulation.truth.emg_cycles if cycle.channel == channel):
            for on, off in cycle.start + (cycle.end - cycle.start) * np.array(cycle.bursts) / 100:
                burst = samples.during(on, off)
                assert samples[channel][burst].std() > 60e-6
                inside |= burst
                near |= samples.during(on - 0.005, off + 0.005)
        assert np.abs(samples[channel][~near]).max() < 35e-6
        power = np.abs(np.fft.rfft(samples[channel])) ** 2
        hz = np.fft.rfftfreq(len(inside), 1 / rate_hz)
        assert power[(hz > 20) & (hz < 450)].sum() > 0.97 * power.sum()


def test_cycles_run_from_contact_to_contact_and_follow_their_patterns():
    truth = simulate([Walk(120)], emg=True).truth
    cycles = [cycle for cycle in truth.emg_cycles if cycle.channel == "emg_TA_L"]
    contacts = [step.contact for step in truth.steps if step.side == "left"]
    assert [cycle.start for cycle in cycles] == contacts[:-1]
    assert [cycle.end for cycle in cycles] == contacts[1:]
    assert Counter(cycle.pattern for cycle in cycles).keys() == {0, 1, 2}
    off_by = [np.abs(np.subtract(c.bursts, truth.emg_patterns["TA"][c.pattern])).max() for c in cycles]
    assert 0 < min(off_by) < max(off_by) < 3


def test_mains_hum():
    samples = Samples(simulate([Stand(2)], sensors=[], emg=True, mains_hz=60).recording)
    assert np.abs(np.fft.rfft(samples["emg_RF_R"])).argmax() == 120
