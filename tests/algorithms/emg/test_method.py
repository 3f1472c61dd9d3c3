import numpy as np
import pytest

from algorithms.emg import EmgSettings, detect_activations
from benchmarks.validate.cimap import dice, labelled_channels
from tests.support.emg import EARLY, on_in_cycles, raw_emg


def walking(rate_hz=1000, seconds=12):
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    return times, on_in_cycles(times, np.arange(0, 12.1, 1.2), [EARLY])


def worst_edge_s(found, on, rate_hz):
    edges, truth = np.flatnonzero(np.diff(found.on)), np.flatnonzero(np.diff(on))
    assert len(edges) == len(truth)
    return np.abs(edges - truth).max() / rate_hz


@pytest.mark.parametrize("rate_hz", [500, 1000, 2148.1481, 4000])
@pytest.mark.parametrize("gain", [5, 50])
def test_edges_at_any_rate_and_contrast(rate_hz, gain):
    _, on = walking(rate_hz)
    found = detect_activations(raw_emg(on, gain), rate_hz)
    assert worst_edge_s(found, on, rate_hz) < 0.03
    assert found.mains_hz is None


def test_unit_and_offset_do_not_matter():
    emg = raw_emg(walking()[1])
    counts, volts = detect_activations(emg + 2048, 1000), detect_activations(emg * 1e-6, 1000)
    assert (counts.on == volts.on).all()
    assert counts.noise_floor == pytest.approx(0.85, abs=0.1)
    assert volts.threshold == pytest.approx(counts.threshold * 1e-6)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_stronger_than_the_bursts_is_found_and_removed(mains_hz):
    times, on = walking()
    phase = 2 * np.pi * (mains_hz + 0.05) * times + 1
    found = detect_activations(raw_emg(on) + 40 * np.sin(phase) + 10 * np.sin(3 * phase), 1000)
    assert found.mains_hz == mains_hz
    assert worst_edge_s(found, on, 1000) < 0.03


def test_a_set_mains_frequency_is_obeyed():
    times, on = walking()
    emg = raw_emg(on) + 40 * np.sin(2 * np.pi * 60 * times)
    assert detect_activations(emg, 1000, EmgSettings(mains_hz=60)).problem is None
    assert "no bursts" in detect_activations(emg, 1000, EmgSettings(mains_hz=50)).problem


def test_a_short_walk_in_a_long_rest():
    _, on = walking(seconds=300)
    assert worst_edge_s(detect_activations(raw_emg(on), 1000), on, 1000) < 0.03


def test_bursts_without_any_noise_between_them():
    _, on = walking()
    assert worst_edge_s(detect_activations(raw_emg(on) * on, 1000), on, 1000) < 0.03


def test_a_stretch_of_zeros_is_not_taken_for_the_noise_floor():
    times, on = walking(seconds=24)
    found = detect_activations(raw_emg(on) * (times < 12), 1000)
    assert worst_edge_s(found, on, 1000) < 0.03
    assert (found.dead == (times >= 12)).all()


@pytest.mark.parametrize("on", [walking(100)[1], np.ones(500, dtype=bool)])
def test_binary_input_passes_unchanged(on):
    found = detect_activations(on, 100)
    assert (found.on == on).all()
    assert found.problem is None


def test_a_slow_envelope_needs_saying_so():
    _, on = walking(100)
    envelope = np.where(on, 0.8, 0.05)
    assert "too slow" in detect_activations(envelope, 100).problem
    assert worst_edge_s(detect_activations(envelope, 100, EmgSettings(input="envelope")), on, 100) < 0.03


@pytest.mark.parametrize(
    ("emg", "problem"),
    [
        ([], "flat"),
        ([0.3], "flat"),
        (np.zeros(5000), "flat"),
        (np.full(5000, 3.3), "flat"),
        ([0.1, -0.2, 0.3], "no bursts"),
        (raw_emg(np.zeros(60_000)), "no bursts"),
        (raw_emg(np.zeros(5000)) + 100 * np.sin(2 * np.pi * 50 * np.arange(5000) / 1000 + 1), "no bursts"),
    ],
)
def test_a_signal_that_tells_nothing_says_so(emg, problem):
    found = detect_activations(emg, 1000)
    assert problem in found.problem
    assert len(found.on) == len(emg)
    assert not found.on.any()


def test_samples_must_be_finite():
    with pytest.raises(ValueError, match="finite"):
        detect_activations([0.1, np.nan], 1000)


def test_dice_against_labelled_walks(data):
    assert dice(sum(channel.overlap(EmgSettings()) for channel in labelled_channels(data))) >= 0.82
