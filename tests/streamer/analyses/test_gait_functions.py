"""The choice of metrics and aggregates, and the user's own functions."""

import sys

import pytest

from benchmarks.validate import pick
from benchmarks.validate._gait_score import gait_events
from replay import InputError
from replay.simulator import Stand, Walk
from streamer import load_settings
from streamer.analyses.gait.user_functions import UserFunction
from tests.support.gait import simulated

MODULE = """
import numpy as np

not_callable = 3

def spread(values):
    return np.ptp(values)

def ramp(acc, rate_hz):
    return np.arange(len(acc)) / rate_hz

def metronome(sensors):
    assert sensors["left_shank_gyr"].values.shape[1] == sensors["lumbar_acc"].values.shape[1] == 3
    return [(4 + i / 2, ("left", "right")[i % 2]) for i in range(10)]

def sample_numbers(sensors):
    return [(400, "left")]

def broken(values):
    raise RuntimeError("first line\\nsecond line")
"""


@pytest.fixture(autouse=True)
def _own_module(tmp_path, monkeypatch):
    (tmp_path / "own_gait.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("own_gait", None)


def walk():
    return simulated(Stand(), Walk(12), Stand())


def test_chosen_metrics_and_aggregates():
    events = gait_events(
        walk(), 'gait.metrics=["step_time_s"]', 'gait.aggregates=["min","max","own_gait:spread"]'
    )
    metrics = pick(events, "gait_bout")[0].data["metrics"]
    assert list(metrics) == ["step_time_s"]
    every = metrics["step_time_s"]["all"]
    assert every["spread"] == pytest.approx(every["max"] - every["min"])
    assert pick(events, "foot_contact")[5].data["stride_time_s"] is None


def test_own_detector_and_excursion():
    events = gait_events(walk(), "gait.detector=own_gait:metronome", "gait.excursion=own_gait:ramp")
    contacts = pick(events, "foot_contact")
    assert [e.start for e in contacts] == [4 + i / 2 for i in range(10)]
    assert [e.data["com_excursion_m"] for e in contacts[:-1]] == pytest.approx([0.5] * 9)
    assert pick(events, "gait_bout")[0].data["cadence_steps_per_min"] == 120


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("gait.detector=nowhere:f", "gait.detector: nowhere:f cannot be loaded.*PYTHONPATH"),
        ("gait.excursion=own_gait:absent", "gait.excursion: own_gait:absent cannot be loaded"),
        ("gait.excursion=own_gait:not_callable", "is not a function"),
        ("gait.detector=own_gait", "module:function"),
        ('gait.aggregates=["mode"]', "'mode' is none of count, mean"),
        ('gait.aggregates=["mean","statistics:mean"]', "two are named 'mean'"),
    ],
)
def test_a_wrong_name_is_refused_at_the_start(override, message):
    with pytest.raises(InputError, match=message):
        load_settings(overrides=[override]).analyses  # noqa: B018


def test_a_failing_function_is_named_in_one_line():
    acc = walk().signal("lumbar_acc")
    with pytest.raises(InputError, match=r"own_gait:broken failed: RuntimeError: first line second line$"):
        UserFunction("aggregates", "own_gait:broken").aggregate(acc.values[:, 0])
    with pytest.raises(InputError, match="a contact is a time from"):
        UserFunction("detector", "own_gait:sample_numbers").contacts({"lumbar_acc": acc})
    with pytest.raises(InputError, match="one position per sample"):
        UserFunction("excursion", "numpy:add").position(acc.values, 100.0)
