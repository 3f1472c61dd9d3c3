import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.gait.back.live import LiveBack
from algorithms.gait.live import Contact
from benchmarks.validate import match
from benchmarks.validate._back_score import TOLERANCE_S
from benchmarks.validate._gait_data import load, resampled, rotated
from tests.support.back import HEALTHY, between, lumbar

either_sensors = pytest.mark.parametrize("columns", [6, 3], ids=["with a gyroscope", "accelerometer alone"])


def rows(trial, columns=6):
    return np.hstack([trial.sensors["lumbar_acc"], trial.sensors["lumbar_gyr"]])[:, :columns]


def contacts(trial, columns=6):
    found = LiveBack(trial.rate_hz, trial.t0).push(rows(trial, columns))
    return [each for each in found if isinstance(each, Contact)]


@pytest.mark.parametrize(("rate_hz", "columns"), [(20.0, 6), (128.0, 3), (200.0, 6)])
@given(cuts=st.lists(st.floats(0, 1), max_size=12))
def test_chunks_and_restarts_change_nothing(data, rate_hz, columns, cuts):
    samples = rows(resampled(between(lumbar(data, HEALTHY), 8, 13), rate_hz), columns)
    detector, found = LiveBack(rate_hz), []
    for chunk in np.split(samples, sorted(round(cut * len(samples)) for cut in cuts)):
        found += detector.push(chunk)
        detector = pickle.loads(pickle.dumps(detector))
    assert found == LiveBack(rate_hz).push(samples) != []


def test_a_contact_is_reported_soon_by_the_very_sample_that_decides_it(data):
    detector, delays = LiveBack(100.0, 50.0), []
    for i, row in enumerate(rows(lumbar(data, HEALTHY))):
        for found in detector.push(row[None]):
            assert found.decided_at == pytest.approx(50 + i / 100)
            delays.append(found.decided_at - found.time)
    assert len(delays) > 30
    assert 0 < min(delays) <= max(delays) < 0.25


@either_sensors
def test_standing_and_constant_input_give_nothing(data, columns):
    still = rows(between(lumbar(data, HEALTHY), 0, 5), columns)
    constant = np.tile(still[0], (500, 1))
    for samples in (still, still[:0], still[:1], constant, 0 * constant, 1e300 * constant):
        assert LiveBack(100.0).push(samples) == []


@either_sensors
def test_an_absurd_reading_does_not_blind_it(data, columns):
    trial = lumbar(data, HEALTHY)
    spoilt = trial.changed(lambda _, values: np.vstack([values[:150], np.full((3, 3), 1e300), values[153:]]))
    sound, found = ([c.time for c in contacts(each, columns) if c.time > 12] for each in (trial, spoilt))
    assert len(match(found, sound, TOLERANCE_S)) >= 0.9 * max(len(sound), len(found), 20)


@either_sensors
def test_any_mounting_gives_the_same_contacts(data, columns):
    trial = lumbar(data, HEALTHY)
    worn, turned = contacts(trial, columns), contacts(rotated(trial, np.random.default_rng(0)), columns)
    assert [c.time for c in turned] == pytest.approx([c.time for c in worn])
    assert [c.side for c in turned] == [c.side for c in worn] != []


@either_sensors
def test_a_stream_that_begins_in_the_middle_of_a_run_has_contacts_at_once(data, columns):
    found = contacts(load(data / "running" / "P02_run_01.h5"), columns)
    assert len(found) >= 12  # the legs find 14


@either_sensors
def test_a_long_rest_changes_no_contact_after_it(data, columns, monkeypatch):
    walk = rows(lumbar(data, HEALTHY), columns)
    samples = np.vstack([np.tile(walk[:20], (200, 1)), walk])
    detector = LiveBack(100.0)
    found = [each for chunk in np.array_split(samples, 500) for each in detector.push(chunk)]
    assert found == LiveBack(100.0).push(samples)
    monkeypatch.setattr("algorithms.gait.back.live._RESTING_M_S2", -1.0)
    unspared = LiveBack(100.0).push(samples)
    assert len(unspared) > 20
    assert [each.time for each in found] == pytest.approx([each.time for each in unspared], abs=0.005)
