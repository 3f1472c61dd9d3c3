import numpy as np
import pytest

from algorithms.sensors.turning import TurningCheck
from replay import open_recording

ACC, GYR = {("at", "acc"): [0, 1, 2]}, {("at", "gyr"): [3, 4, 5]}
TOO_SMALL = [1, 1, 1, 57.3, 57.3, 57.3]
RECORDINGS = [
    ("gait_stroke/pp02_1Reg.csv.gz", "left_shank"),
    ("legs_stroke/*.csv.gz", "left_foot"),
    ("back_daily/*.csv.gz", "lumbar"),
    ("chair_stands/*.csv.gz", "thigh"),
    ("wrist_daily/*.csv.gz", "right_wrist"),
]


def stretches(samples, rate_hz, first=0):
    size = round(5 * rate_hz)
    for end in range(first + size, len(samples) + 1, size):
        yield samples[end - size : end], end / rate_hz, rate_hz


def verdicts(samples, rate_hz=100.0):
    check = TurningCheck(ACC | GYR)
    return [list(check.faults(*stretch)) for stretch in stretches(samples, rate_hz)]


@pytest.fixture(params=RECORDINGS, ids=[place for _, place in RECORDINGS])
def worn(request, data):
    pattern, place = request.param
    recording = open_recording(min(data.glob(pattern)))
    acc, gyr = (recording.sensor(place, kind) for kind in ("acc", "gyr"))
    samples = np.hstack([acc.values, gyr.values])
    return samples[np.isfinite(samples).all(axis=1)], acc.rate_hz


def test_true_units_pass_in_every_stretch_by_itself(worn):
    assert not any(list(TurningCheck(ACC | GYR).faults(*stretch)) for stretch in stretches(*worn))


@pytest.mark.parametrize("times", [1, 2])
def test_a_small_gyroscope_is_found_and_stays_so(worn, times):
    samples, rate_hz = worn
    found = verdicts(samples / np.power(TOO_SMALL, times), rate_hz)
    (fault,) = found[-1]
    assert (fault.kind, fault.state) == ("gyr", "suspect_units")
    assert "unit" in fault.explanation
    assert sorted(found, key=len) == found


def test_it_is_over_once_the_gyroscope_turns(worn):
    samples, rate_hz = worn
    assert not verdicts(np.vstack([samples / TOO_SMALL, samples]), rate_hz)[-1]


@pytest.mark.parametrize("small", [False, True])
def test_the_accelerometer_may_be_another_stream(worn, small):
    samples, rate_hz = worn
    samples = samples / TOO_SMALL if small else samples
    acc, gyr, found = TurningCheck(ACC), TurningCheck(GYR), []
    for pushed, turned in zip(stretches(samples, rate_hz), stretches(samples, rate_hz, 77), strict=False):
        found += [*acc.faults(*pushed, [gyr]), *gyr.faults(*turned, [acc])]
    assert bool(found) == small


def ride(bounce, engine, braking, pitch, rate_hz):
    """Ten made-up minutes in a vehicle. Amplitudes are in m/s², and that of `pitch` in rad/s."""
    t = np.arange(600 * rate_hz) / rate_hz
    samples = np.random.default_rng(0).normal(0, [0.3] * 3 + [0.003] * 3, (len(t), 6))
    samples[:, 2] += 9.81 + bounce * np.sin(2 * np.pi * 1.5 * t) + engine * np.sin(2 * np.pi * 23 * t)
    samples[:, 0] += braking * np.sign(np.sin(2 * np.pi * t / 13))
    samples[:, 4] += pitch * np.cos(2 * np.pi * 1.5 * t)
    return samples


@pytest.mark.parametrize("rate_hz", [20, 100])
@pytest.mark.parametrize(
    "vehicle",
    [(0.7, 0.3, 0, 0.01), (0.5, 0.3, 5, 0.01), (2, 1, 2, 0.06), (3, 3, 0, 0)],
    ids=["car", "hard braking", "bus on cobbles", "shaker"],
)
def test_a_ride_is_no_wrong_unit(vehicle, rate_hz):
    assert not any(verdicts(ride(*vehicle, rate_hz), rate_hz))


def test_other_faults_are_not_blamed_on_the_gyroscopes_unit(worn):
    samples, rate_hz = worn
    stuck = samples * [1, 1, 1, 0, 0, 0] + 0.01
    in_mg = samples * [102, 102, 102, 0.05, 0.05, 0.05]
    assert not any(verdicts(stuck, rate_hz) + verdicts(in_mg, rate_hz))
