import numpy as np
import pytest

from algorithms.dsp.signal import Signal
from algorithms.gait import GaitSettings
from algorithms.gait.back.method import find_walks, measure_walk
from benchmarks.validate._gait_data import load, resampled, rotated
from tests.support.back import HEALTHY, STROKE, between, lumbar

SETTINGS = GaitSettings()
either_sensors = pytest.mark.parametrize("sensors", ["lumbar", "lumbar_acc"])


@pytest.fixture
def walk(data):
    """Walking from the first sample to the last."""
    return between(lumbar(data, STROKE), 40, 70)


def walks(trial, gyr=None):
    gyr = gyr or (trial.signal("lumbar_gyr") if "lumbar_gyr" in trial.sensors else None)
    return find_walks(trial.signal("lumbar_acc"), gyr, SETTINGS)


def contacts(trial, gyr=None):
    return [pair for walk in walks(trial, gyr) for pair in zip(walk.times, walk.sides, strict=True)]


@either_sensors
@pytest.mark.parametrize("samples", [1, 2, 50, 190])
def test_too_short_for_a_walk(walk, sensors, samples):
    assert walks(walk.only(sensors).changed(lambda _, values: values[:samples])) == []


@either_sensors
@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda values: np.tile(values[0], (len(values), 1)), id="constant"),
        pytest.param(lambda values: 0 * values, id="zeros"),
        pytest.param(lambda values: 1e9 * values, id="huge"),
        pytest.param(lambda values: values / 9.81, id="in g"),
        pytest.param(lambda values: values - values.mean(axis=0), id="no gravity"),
        pytest.param(lambda values: np.random.default_rng(0).permutation(values), id="shuffled"),
    ],
)
def test_what_is_no_trunk_gives_no_walk(walk, sensors, change):
    assert len(walks(walk.only(sensors))) == 1
    assert walks(walk.only(sensors).changed(lambda _, values: change(values))) == []


@either_sensors
@pytest.mark.parametrize("seed", range(3))
def test_any_mounting_gives_the_same_contacts_and_lengths(walk, sensors, seed):
    trial = walk.only(sensors)
    (worn,), (turned,) = walks(trial), walks(rotated(trial, np.random.default_rng(seed)))
    np.testing.assert_allclose(turned.times, worn.times, atol=0.002)
    assert turned.sides.tolist() == worn.sides.tolist()
    assert set(worn.sides) == {"left", "right"}
    lengths = [
        measure_walk(w, 1.0, 100.0, [], SETTINGS)[0].metrics["stride_length_m"] for w in (worn, turned)
    ]
    assert np.isfinite(lengths[0]).mean() > 0.8
    np.testing.assert_allclose(*lengths, rtol=0.01)


@pytest.mark.parametrize("fault", ["stuck", "zeros", "deg/s", "taken for deg/s", "late", "stops", "slow"])
def test_a_faulty_gyroscope_is_done_without(walk, fault):
    values = walk.sensors["lumbar_gyr"]
    gyr = {
        "stuck": Signal(0 * values + 0.2, walk.rate_hz, walk.t0),
        "zeros": Signal(0 * values, walk.rate_hz, walk.t0),
        "deg/s": Signal(np.degrees(values), walk.rate_hz, walk.t0),
        "taken for deg/s": Signal(np.radians(values), walk.rate_hz, walk.t0),
        "late": between(walk, 10, 30).signal("lumbar_gyr"),
        "stops": between(walk, 0, 20).signal("lumbar_gyr"),
        "slow": resampled(walk, 5.0).signal("lumbar_gyr"),
    }[fault]
    assert contacts(walk, gyr) == contacts(walk.only("acc")) != contacts(walk)


@either_sensors
def test_a_runner_whose_median_reading_is_far_from_gravity_is_found(data, sensors):
    trial = load(data / "running" / "P03_run_01.h5").only(sensors)
    assert np.median(np.linalg.norm(trial.sensors["lumbar_acc"], axis=1)) > 13
    (run,) = walks(trial)
    assert run.running.all()


def test_each_stride_without_a_length_has_its_cause(data):
    (walk,) = walks(between(lumbar(data, HEALTHY), 5, 15))
    whole = np.isfinite(walk.stride_s)

    def causes(height_m=1.0, rate_hz=100.0, lost=()):
        steps, hindrances = measure_walk(walk, height_m, rate_hz, lost, SETTINGS)
        assert (np.isfinite(steps.metrics["speed_m_s"]) == whole & (np.array(hindrances) == "")).all()
        return np.array(hindrances)[whole].tolist()

    hole = walk.times[6] + 0.1
    assert set(causes()) == set(causes(lost=[(hole, hole + 0.05)])) == {""}
    assert set(causes(height_m=None)) == {"no_height"}
    assert set(causes(rate_hz=12.5)) == {"rate"}
    assert [i for i, cause in enumerate(causes(lost=[(hole, hole + 0.2)])) if cause == "lost"] == [5, 6]
