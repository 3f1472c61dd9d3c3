"""The lower back moves like a person's, so that a sensor there alone gives the truth."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from replay.simulator import Run, Stand, Walk, simulate
from replay.simulator.body import HEIGHT_M
from streamer import analyze, load_settings
from tests.replay.simulator.samples import Samples
from tests.support.lower_back import on_the_back


def free_acceleration(act):
    """Times, the lower back's acceleration forward, leftward and upward, and the true steps."""
    simulation = simulate([Stand(1), act, Stand(1)], sensors=["lumbar"], quat=True, noise=0)
    samples = Samples(simulation.recording)
    turned = Rotation.from_quat(samples.sensor("lumbar", "quat")[:, [1, 2, 3, 0]])
    return samples.t, turned.apply(samples.sensor("lumbar", "acc")) - [0, 0, 9.80665], simulation.truth.steps


@pytest.mark.parametrize("speed_m_s", [0.4, 1.3, 2.0])
def test_a_walker_is_fastest_and_lowest_on_both_feet_and_sways_towards_the_standing_one(speed_m_s):
    t, acc, steps = free_acceleration(Walk(12, speed_m_s))
    velocity = np.cumsum(acc, axis=0) / 100
    place = np.cumsum(velocity, axis=0) / 100
    for step, other in pairwise(steps[3:-3]):
        during = (t >= step.contact - 0.1) & (t < other.contact - 0.1)
        for moment in (velocity[during, 0].argmax(), place[during, 2].argmin()):
            assert step.contact - 0.02 <= t[during][moment] <= other.foot_off
        swing = (other.foot_off + other.contact) / 2
        before, aside = np.interp([2 * step.contact - swing, swing], t, place[:, 1])
        assert 0.01 < (aside - before) * (1 if step.side == "left" else -1) < 0.12


@pytest.mark.parametrize("act", [Walk(10), Run(10), Run(10, 6)], ids=repr)
def test_nobody_starts_with_a_jolt_or_falls_much_faster_than_a_stone(act):
    _, acc, _ = free_acceleration(act)
    assert np.abs(acc[:, 0]).max() < 10
    assert acc[:, 2].min() > -13


def gait(act, gyroscope):
    recording, truth = on_the_back(Stand(4), act, Stand(4), gyroscope=gyroscope)
    settings = load_settings(None, ["analysis=gait", f"person.height_m={HEIGHT_M}"])
    events = list(analyze(recording, settings))
    (bout,) = (event.data for event in events if event.type == "gait_bout")
    contacts = {
        status: [event for event in events if (event.type, event.status) == ("foot_contact", status)]
        for status in ("provisional", "final")
    }
    return bout, contacts, truth.steps


def nearest(contacts, step):
    return min(contacts, key=lambda contact: abs(contact.start - step.contact))


@pytest.mark.parametrize("gyroscope", [True, False])
@pytest.mark.parametrize("speed_m_s", [0.4, 0.8, 1.3, 2.0])
def test_the_back_alone_gives_a_walks_contacts_sides_and_speed(speed_m_s, gyroscope):
    bout, contacts, steps = gait(Walk(20, speed_m_s), gyroscope)
    assert (bout["method"], bout["activity"]) == ("back", "walk")
    assert bout["steps"] == pytest.approx(len(steps), abs=1)
    # Short, even steps read too long, as the manual says: the slow walkers of the fitting all limp or turn.
    expected, within = (0.55, 0.02) if speed_m_s == 0.4 else (speed_m_s, 0.15)
    assert bout["speed_m_s"] == pytest.approx(expected, abs=within)
    # The closing step is soft, and live the first ones only show which way is forward.
    for status, own, within_s in (("final", steps[:-1], 0.05), ("provisional", steps[5:-2], 0.1)):
        found = [nearest(contacts[status], step) for step in own]
        assert [each.start for each in found] == pytest.approx([step.contact for step in own], abs=within_s)
        assert [each.data["side"] for each in found] == [step.side for step in own]


@pytest.mark.parametrize("gyroscope", [True, False])
@pytest.mark.parametrize("speed_m_s", [2.0, 3.0])
def test_the_back_alone_gives_a_runs_contacts(speed_m_s, gyroscope):
    bout, contacts, steps = gait(Run(20, speed_m_s), gyroscope)
    assert (bout["activity"], bout["speed_m_s"]) == ("run", None)
    steady = steps[5:-5]
    found = [nearest(contacts["final"], step).start for step in steady]
    assert found == pytest.approx([step.contact for step in steady], abs=0.04)
