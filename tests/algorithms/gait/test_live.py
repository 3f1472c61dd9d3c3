import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.gait import sensorrun_contacts
from algorithms.gait.legs.live import LiveLeg
from algorithms.gait.legs.live_axis import LiveAxis
from algorithms.gait.live import Contact
from algorithms.gait.sensorrun.live import LiveSensorrun
from replay.simulator import Run, Stand, Walk
from tests.support.gait import simulated, times_of

WALK = (Stand(), Walk(10), Stand())
COLUMNS = {
    LiveLeg: ("left_shank_gyr", "left_shank_acc"),
    LiveSensorrun: ("left_shank_acc", "right_shank_acc", "lumbar_acc"),
}
both = pytest.mark.parametrize("kind", list(COLUMNS))


def rows(kind, trial):
    return np.hstack([trial.sensors[name] for name in COLUMNS[kind]])


def contacts(detector, samples):
    return [found for found in detector.push(samples) if isinstance(found, Contact)]


@both
@pytest.mark.parametrize("rate_hz", [23.0, 370.37])
@given(cuts=st.lists(st.floats(0, 1), max_size=12))
def test_chunks_and_restarts_change_nothing(kind, rate_hz, cuts):
    samples = rows(kind, simulated(Walk(5), rate_hz=rate_hz))
    detector, found = kind(rate_hz), []
    for chunk in np.split(samples, sorted(round(cut * len(samples)) for cut in cuts)):
        found += detector.push(chunk)
        detector = pickle.loads(pickle.dumps(detector))
    assert found == kind(rate_hz).push(samples) != []


@both
def test_a_contact_is_reported_by_the_very_sample_that_decides_it(kind):
    detector, count = kind(250.0, 50.0), 0
    for i, row in enumerate(rows(kind, simulated(*WALK, rate_hz=250.0))):
        for found in detector.push(row[None]):
            assert found.time <= found.decided_at == pytest.approx(50 + i / 250)
            count += 1
    assert count > 5


@both
def test_standing_and_constant_input_give_nothing(kind):
    samples = rows(kind, simulated(Stand(10)))
    assert kind(100.0).push(samples) == kind(100.0).push(0 * samples) == kind(100.0).push(samples[:0]) == []


@both
def test_an_absurd_reading_does_not_blind_it(kind):
    samples = rows(kind, simulated(Stand(8), Walk(10)))
    spoilt = samples.copy()
    spoilt[100:103] = 1e300
    assert abs(len(contacts(kind(100.0), spoilt)) - len(contacts(kind(100.0), samples))) <= 2


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("act", [Walk(15, 0.3), Walk(10), Run(10)], ids=repr)
def test_forward_is_known_by_the_second_swing(act, sign):
    trial = simulated(Stand(), act, Stand())
    found = np.array([c.time for c in contacts(LiveLeg(100.0), sign * trial.sensors["left_shank_gyr"])])
    apart = np.abs(found[:, None] - times_of(trial, "left"))
    assert apart.min(axis=0)[1:-1].max() < 0.05
    assert apart.min(axis=1).max() < 0.15


def test_a_sensor_strapped_on_anew_is_learnt_within_a_few_strides():
    trial = simulated(*WALK)
    gyr, detector = trial.sensors["left_shank_gyr"], LiveLeg(100.0)
    detector.push(gyr)
    for again, turned in enumerate((-gyr, gyr[:, [1, 2, 0]]), 1):
        found = np.array([c.time for c in contacts(detector, turned)]) - again * len(gyr) / 100
        assert np.abs(found[:, None] - times_of(trial, "left")[4:-1]).min(axis=0).max() < 0.05


def walks_around_a_rest(rate_hz=100.0):
    return rows(LiveLeg, simulated(Walk(4), Stand(12), Walk(4), rate_hz=rate_hz))


@pytest.mark.parametrize("rate_hz", [23.0, 100.0])
@pytest.mark.parametrize("size", [1, 7, 333])
def test_chunks_and_restarts_change_nothing_around_a_rest(rate_hz, size):
    samples, detector, found = walks_around_a_rest(rate_hz), LiveLeg(rate_hz), []
    for first in range(0, len(samples), size):
        found += detector.push(samples[first : first + size])
        detector = pickle.loads(pickle.dumps(detector))
    assert found == LiveLeg(rate_hz).push(samples)
    assert found[-1].time > 16


def test_skipping_the_middle_of_a_rest_moves_no_contact(monkeypatch):
    samples, skipped, skip = walks_around_a_rest(), [], LiveAxis.skip
    monkeypatch.setattr(LiveAxis, "skip", lambda axis, blocks: (skipped.append(blocks), skip(axis, blocks)))
    found = [c.time for c in contacts(LiveLeg(100.0), samples)]
    monkeypatch.setattr("algorithms.gait.legs.live._REST_BLOCKS", len(samples))
    assert found == pytest.approx([c.time for c in contacts(LiveLeg(100.0), samples)], abs=1e-4)
    assert len(skipped) == 1


def test_a_long_rest_does_not_grow_the_state():
    still, detector, sizes = rows(LiveLeg, simulated(Stand(10))), LiveLeg(100.0), []
    for _ in range(10):
        detector.push(still)
        sizes.append(len(pickle.dumps(detector)))
    assert sizes[-1] < sizes[1] + 100


def test_a_dangling_leg_soon_gives_no_more_contacts():
    t = np.arange(3000) / 100
    found = contacts(LiveLeg(100.0), np.outer(3 * np.sin(2 * np.pi * t), [0, 1, 0]))
    assert all(contact.time < 5 for contact in found)


def test_live_sensorrun_foretells_the_batch():
    samples = rows(LiveSensorrun, simulated(Run(20)))
    batch = sensorrun_contacts(*np.hsplit(samples, 3), 100.0)
    live = contacts(LiveSensorrun(100.0), samples)
    foretold = [
        any(c.side == side and abs(c.time - sample / 100) < 0.1 for c in live)
        for sample, side in zip(batch.samples, batch.sides, strict=True)
    ]
    assert np.mean(foretold) > 0.85
