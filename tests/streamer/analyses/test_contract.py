"""What every registered analysis owes the core: where nothing happens, it finds nothing and does not fail."""

import logging
from importlib.metadata import entry_points

import numpy as np
import pytest

from algorithms.sensors.channels import sensor_channels, split_channel
from replay.items import Chunk, Marker
from streamer import Pipeline, load_settings

ANALYSES = {point.name: point for point in entry_points(group="kinestream.analyses")}
BODY = ("right_wrist", "left_shank", "right_shank", "right_thigh", "lumbar", "trunk")
MOTION = tuple(name for at in BODY for kind in ("acc", "gyr") for name in sensor_channels(at, kind))
EMG = ("emg_TA_L", "emg_TA_R")
NOISE = {"acc": 0.05, "gyr": 0.02, "emg": 0.01}

pytestmark = pytest.mark.parametrize("analysis", sorted(ANALYSES))
every_window = pytest.mark.parametrize("mode", ["auto", "whole"])


def zeros(channels, count):
    return np.zeros((count, len(channels)))


def constant(channels, count):
    """Upright, with a biased gyroscope and an offset on the EMG."""
    return zeros(channels, count) + [9.81 if name.endswith("acc_z") else 0.2 for name in channels]


def noise(channels, count):
    spread = [NOISE[split_channel(name).kind] for name in channels]
    upright = [9.81 if name.endswith("acc_z") else 0.0 for name in channels]
    return np.random.default_rng(0).normal(upright, spread, (count, len(channels)))


def explains_nothing_found(event):
    """A window that the user chose may be answered with an empty result that says why it is empty."""
    return event.status == "final" and "message" in event.data and event.data.get("cycles_used") == 0


def check_nothing_is_found(analysis, mode, caplog, make, count, rate_hz=100.0):
    """Send `count` motion samples, and EMG at ten times their rate, in chunks of a second."""
    pipeline = Pipeline("p01", load_settings(overrides=[f"analysis={analysis}", f"windows.mode={mode}"]))
    streams = [("imu", MOTION, make(MOTION, count), 1), ("emg", EMG, make(EMG, 10 * count), 10)]
    step, events = round(rate_hz), []
    for first in range(0, max(count, 1), step):
        for name, channels, samples, factor in streams:
            part = samples[first * factor : (first + step) * factor]
            events += pipeline.process(Chunk(name, channels, part, first / rate_hz, rate_hz * factor))
    events += pipeline.process(Marker("end")) + pipeline.finish()

    windows = [event for event in events if event.type == "window"]
    findings = [event for event in events if event.type not in ("window", "sensor")]
    assert [event for event in findings if not (mode == "whole" and explains_nothing_found(event))] == []
    assert [event.data["message"] for event in windows if "message" in event.data] == []
    assert [record.message for record in caplog.records if record.levelno >= logging.ERROR] == []
    if mode == "whole" and count > 2:
        assert analysis in {event.data["analysis"] for event in windows}, "it never ran"


def test_it_is_registered_under_its_name_and_wants_sensors(analysis):
    kind = ANALYSES[analysis].load()
    instance = kind(kind.settings_type())
    assert instance.name == analysis
    assert instance.tracks(frozenset(MOTION + EMG))
    assert not instance.tracks(frozenset({"temperature"}))


@every_window
@pytest.mark.parametrize("count", [0, 1, 2, 10, 60])
def test_too_few_samples(analysis, mode, count, caplog):
    check_nothing_is_found(analysis, mode, caplog, noise, count)


@every_window
@pytest.mark.parametrize("make", [zeros, constant])
def test_constant_input(analysis, mode, make, caplog):
    check_nothing_is_found(analysis, mode, caplog, make, 2000)


@every_window
@pytest.mark.parametrize("rate_hz", [2.0, 17.0, 100.0, 370.37, 1000.0])
def test_noise_only(analysis, mode, rate_hz, caplog):
    check_nothing_is_found(analysis, mode, caplog, noise, round(20 * rate_hz), rate_hz)
