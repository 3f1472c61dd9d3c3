import itertools
import math
import tracemalloc

import numpy as np
import pytest

from replay import Chunk, InputError, Marker, simulate
from replay.simulator import STANDARD, SUIT, Drink, Mark, Run, Sit, Stand, Tug, Walk
from replay.simulator.script import parse_act
from tests.replay.simulator.samples import Samples


@pytest.mark.parametrize("chunk_s", [0.001, 0.1, 7.77, math.inf])
def test_the_cut_changes_no_sample(chunk_s):
    recording = simulate(seconds=25, emg=chunk_s > 0.01).recording
    for at, info in enumerate(recording.streams):
        cut, usual = Samples(recording, at, chunk_s), Samples(recording, at)
        np.testing.assert_array_equal(cut.values, usual.values)
        np.testing.assert_allclose(cut.t, np.arange(info.samples) / info.rate_hz, atol=1e-9)
        assert cut.t[-1] == pytest.approx(info.end)


def test_items_come_in_time_order_with_markers_between_the_acts():
    recording = simulate([Mark("a"), Stand(1), Mark("b"), Walk(3), Mark("c")], emg=True).recording
    items = list(recording.items(0.3))
    times = [item.t0 if isinstance(item, Chunk) else item.t for item in items]
    assert times == sorted(times)
    expected = [Marker("a", 0), Marker("b", 1), Marker("c", 4)]
    assert [item for item in items if isinstance(item, Marker)] == list(recording.markers) == expected
    assert max(len(item.samples) / item.rate_hz for item in items if isinstance(item, Chunk)) <= 0.3


def test_only_the_seed_changes_a_sensor():
    alone = Samples(simulate(seconds=30, sensors=["lumbar"]).recording)
    among_others = Samples(simulate(seconds=70, sensors=SUIT, emg=True).recording)
    other_seed = Samples(simulate(seconds=30, sensors=["lumbar"], seed=1).recording)
    np.testing.assert_array_equal(alone["lumbar_acc_z"], among_others["lumbar_acc_z"][:3000])
    assert not np.any(alone.values == other_seed.values)


@pytest.mark.parametrize("seed", range(10))
def test_the_first_minute_of_the_demo_shows_everything(seed):
    truth = simulate(seconds=60, seed=seed).truth
    (tug,) = truth.tugs
    walk = next(activity for activity in truth.activities if activity.kind == "walk")
    assert len(truth.movements) == 8
    assert sum(step.contact <= walk.end for step in truth.steps) >= 46
    assert tug.transitions[-1] < 57


def test_a_script_repeats_and_the_truth_stops_with_the_recording():
    assert len(simulate(seconds=600).truth.tugs) in (7, 8)
    truth = simulate([Walk(1e6)], seconds=10, emg=True).truth
    assert 9.3 < truth.steps[-1].contact == max(cycle.end for cycle in truth.emg_cycles) <= 10
    assert not truth.activities


def test_the_person_changes_posture_as_the_acts_require():
    truth = simulate([Drink(), Run(3), Stand(), Sit(), Sit(), Walk(3)]).truth
    assert [a.kind for a in truth.activities] == ["stand_up", "run", "sit_down", "stand_up", "walk"]


@pytest.mark.parametrize("script", [[Walk(86400)], [Drink(100_000)], [Tug(), Walk(5)]])
def test_memory_does_not_grow_with_length(script):
    def peak(minutes):
        tracemalloc.start()
        try:
            items = simulate(script, seconds=86400, sensors=STANDARD).recording.items(10)
            assert sum(1 for _ in itertools.islice(items, 6 * minutes)) == 6 * minutes
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(15) < 1.2 * peak(2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"script": []}, "takes time"),
        ({"script": [Mark("a")], "seconds": 5}, "takes time"),
        ({"script": ["walk"]}, "holds acts"),
        ({"sensors": ["knee"]}, "'knee'"),
        ({"sensors": ["head", "head"]}, "twice"),
        ({"sensors": []}, "nothing to record"),
        ({"seconds": math.inf}, "seconds"),
        ({"rate_hz": math.nan}, "rate_hz"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**arguments)


def test_acts_as_text():
    assert parse_act("walk") == Walk()
    assert parse_act("Tug:5, speed_m_s=0.6,turn2=right") == Tug(5, 0.6, turn2="right")
    assert parse_act("mark:a=1, b: 2") == Mark("a=1, b: 2")


@pytest.mark.parametrize(
    "text", ["fly", "mark", "walk:soon", "walk:1", "walk:pace=2", "sit:1,2", "sit:1,seconds=2", "drink:1,up"]
)
def test_a_bad_act_is_quoted(text):
    with pytest.raises(InputError, match=text):
        parse_act(text)
