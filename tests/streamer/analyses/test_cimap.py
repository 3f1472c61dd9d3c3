import json

import numpy as np
import pytest

from algorithms.cimap import cluster_cycles
from benchmarks.validate.cimap import treadmill_cycles
from replay import open_recording
from replay.items import Chunk, Marker
from replay.simulator import Drink, Sit, Stand, Walk, simulate
from streamer import Pipeline, load_settings
from tests.support.emg import EARLY, LATE, on_in_cycles, raw_emg
from tests.support.planted import assert_recovers_planted

RATE_HZ = 1000
TIMES = np.arange(50 * RATE_HZ) / RATE_HZ
CONTACTS = np.arange(3.0, 44.0)  # 40 cycles
ON = on_in_cycles(TIMES, CONTACTS, [EARLY, LATE])
LEGS = ("left_shank", "right_shank")


def emg_chunks(columns, times=TIMES, lost=()):
    """Half-second chunks, without the samples in the spans `lost`."""
    samples = np.column_stack(list(columns.values())).astype(float)
    sent = np.ones(len(times), dtype=bool)
    for start, end in lost:
        sent &= (times < start) | (times >= end)
    numbers = np.flatnonzero(sent)
    cuts = np.flatnonzero((np.diff(numbers) > 1) | (numbers[1:] % (RATE_HZ // 2) == 0)) + 1
    return [
        Chunk("emg", tuple(columns), samples[part], times.item(part[0]), RATE_HZ)
        for part in np.split(numbers, cuts)
    ]


def switch(contacts=CONTACTS, side="left"):
    return [Marker(f"contact_{side}", float(t)) for t in contacts]


def in_time_order(items):
    return sorted(items, key=lambda item: item.t if isinstance(item, Marker) else item.t0)


def run(items, *overrides):
    """The data of the `cimap` events."""
    pipeline = Pipeline("p", load_settings(config=None, overrides=["analysis=cimap", *overrides]))
    events = [event for item in items for event in pipeline.process(item)] + pipeline.finish()
    assert not [event.data for event in events if "could not analyse" in event.data.get("message", "")]
    return [json.loads(event.to_json())["data"] for event in events if event.type == "cimap"]


def with_switch(emg, *overrides, contacts=CONTACTS, lost=()):
    """The last word on one muscle whose cycles come from a foot switch."""
    items = in_time_order(emg_chunks({"emg_TA_L": emg}, lost=lost) + switch(contacts))
    return run(items, *overrides)[-1]["muscles"]["TA_L"]


@pytest.mark.parametrize("emg", [raw_emg(ON), ON], ids=["raw", "binary"])
@pytest.mark.parametrize("mode", ["auto", "whole"])
def test_a_foot_switch_cuts_the_cycles(emg, mode):
    muscle = with_switch(emg, f"windows.mode={mode}")
    assert (muscle["cycle_source"], muscle["cycles_used"], muscle["reason"]) == ("markers", 40, None)
    assert set(muscle["codes"][::2]).isdisjoint(muscle["codes"][1::2])
    np.testing.assert_allclose(muscle["principal_activations_percent"], [(20, 30), (70, 80)], atol=2)


def test_soleus_and_tibialis_on_a_treadmill(data):
    cycles = treadmill_cycles(data)
    assert cycles["SO_R"][:, [400, 850]].tolist() == [[True, False]] * 5
    assert cycles["TA_R"][:, [0, 20, 980, 999]].all()


@pytest.mark.parametrize(("rate_hz", "mains_hz", "mode"), [(1000, 50, "auto"), (2148.1481, 60, "whole")])
def test_simulated_walking_gives_back_the_planted_patterns(rate_hz, mains_hz, mode):
    walk = simulate(
        [Stand(), Walk(60), Stand(6)], sensors=LEGS, emg=True, emg_rate_hz=rate_hz, mains_hz=mains_hz
    )
    (data,) = run(walk.recording.items(), f"windows.mode={mode}")
    assert_recovers_planted(data, walk.truth)
    assert {(m["cycle_source"], m["mains_hz"]) for m in data["muscles"].values()} == {("gait", mains_hz)}


def test_real_curls_are_cut_by_the_wrist(data):
    files = [data / "curls" / f"T456_10_1.{part}.csv.gz" for part in ("imu", "emg")]
    biceps = run(open_recording(files).items(0.5))[-1]["muscles"]["biceps"]
    assert biceps["cycle_source"] == "movement"
    assert biceps["cycles_used"] >= 5


def test_the_event_holds_enough_to_cluster_again():
    muscle = with_switch(raw_emg(ON))
    again = cluster_cycles({"TA_L": muscle["activations_percent"]})
    assert list(again.muscles["TA_L"].codes) == muscle["codes"]


def test_short_bouts_add_up_within_a_bound():
    contacts = [*range(2, 9), *range(18, 25), *range(34, 41)]
    items = in_time_order(
        emg_chunks({"emg_TA_L": on_in_cycles(TIMES, range(50), [EARLY])}) + switch(contacts)
    )
    first, second, third = run(items, "cimap.max_cycles=15")
    assert [data["cycles_used"] for data in (first, second, third)] == [6, 12, 15]
    assert "too few cycles" in first["message"]
    assert "message" not in second
    assert (third["muscles"]["TA_L"]["cycles_new"], third["muscles"]["TA_L"]["cycles_forgotten"]) == (6, 3)


def test_windows_given_by_hand_may_overlap():
    items = in_time_order(emg_chunks({"emg_TA_L": ON}) + switch())
    events = run(items, 'windows.given=["0:25.75", "9.75:20.75", "15:50"]')
    assert [data["cycles_used"] for data in events] == [10, 22, 40]


def test_a_second_trial_on_a_restarted_clock_adds_its_cycles():
    first = in_time_order(emg_chunks({"emg_TA_L": ON}) + switch())
    second = in_time_order(emg_chunks({"emg_TA_L": ~ON}) + switch())
    assert [data["cycles_used"] for data in run([*first, Marker("end"), *second])] == [40, 80]


@pytest.fixture(scope="module")
def walk():
    return simulate([Stand(), Walk(40), Stand(6)], sensors=LEGS, emg=True)


def test_seams_neither_lose_nor_repeat_a_cycle(walk):
    assert with_switch(ON, "windows.max_s=15")["cycles_used"] == 40
    *earlier, last = run(walk.recording.items(), "windows.max_s=15")
    assert earlier
    assert last["cycles_used"] == run(walk.recording.items())[-1]["cycles_used"]


@pytest.mark.parametrize(("choice", "source"), [("auto", "markers"), ("gait", "gait")])
def test_a_foot_switch_beside_the_shanks_counts_each_cycle_once(walk, choice, source):
    markers = [Marker(f"contact_{step.side}", step.contact) for step in walk.truth.steps]
    (data,) = run(in_time_order([*walk.recording.items(0.5), *markers]), f"cimap.cycles={choice}")
    assert_recovers_planted(data, walk.truth)
    assert {muscle["cycle_source"] for muscle in data["muscles"].values()} == {source}


@pytest.mark.parametrize("mode", ["auto", "whole"])
def test_walking_and_arm_tasks_keep_their_cycles_apart(mode):
    script = [Sit(), Drink(3, "left"), Sit(8), Drink(4, "right"), Walk(15), Stand(8)]
    person = simulate(script, sensors=(*LEGS, "left_wrist", "right_wrist"))
    times = np.arange(person.recording.end * RATE_HZ) / RATE_HZ
    burst = np.zeros(len(times), dtype=bool)
    for movement in person.truth.movements:
        burst |= on_in_cycles(times, [movement.start, movement.end], [[(30, 60)]])
    emg = emg_chunks(dict.fromkeys(["emg_biceps_L", "emg_biceps_R", "emg_deltoid", "emg_TA_L"], burst), times)
    muscles = run(in_time_order([*person.recording.items(0.5), *emg]), f"windows.mode={mode}")[-1]["muscles"]
    for label, movements in (("biceps_L", 12), ("biceps_R", 16), ("deltoid", 16)):
        assert muscles[label]["cycle_source"] == "movement"
        assert muscles[label]["cycles_used"] == movements
        assert muscles[label]["cycles_always_off"] <= 1  # rising from the chair, but no swing of the walk
    assert (muscles["TA_L"]["cycle_source"], muscles["TA_L"]["cycles_used"]) == ("gait", 0)


@pytest.mark.parametrize(
    ("emg", "reason"),
    [
        (np.ones(len(ON)), "always on"),
        (np.zeros(len(ON)), "always off"),
        (np.full(len(ON), 0.2), "dead electrode"),
        (raw_emg(np.zeros(len(ON))), "no bursts"),
    ],
)
def test_a_muscle_without_a_pattern_gets_a_reason(emg, reason):
    items = in_time_order(emg_chunks({"emg_TA_L": raw_emg(ON), "emg_SO_L": emg}) + switch())
    (data,) = run(items)
    assert reason in data["muscles"]["SO_L"]["reason"]
    assert data["muscles"]["TA_L"]["cycles_used"] == data["cycles_used"] == 40


def test_a_side_without_contacts_gets_a_reason():
    (data,) = run(in_time_order(emg_chunks({"emg_TA_L": ON, "emg_TA_R": ON, "emg_RF": ON}) + switch()))
    assert "no cycles on this side" in data["muscles"]["TA_R"]["reason"]
    assert data["muscles"]["TA_L"]["cycles_used"] == data["muscles"]["RF"]["cycles_used"] == 40


@pytest.mark.parametrize(("contacts", "mode"), [([], "whole"), ([5], "auto")])
def test_a_window_without_cycles_says_where_they_come_from(contacts, mode):
    (data,) = run(in_time_order(emg_chunks({"emg_TA_L": ON}) + switch(contacts)), f"windows.mode={mode}")
    assert "contact_left" in data["message"]


@pytest.mark.parametrize("mode", ["auto", "whole"])
@pytest.mark.parametrize(
    ("lost", "used"),
    [((0, 10.5), 32), ((20.5, 28.5), 31), ((20.15, 20.25), 39), ((20.2, 20.21), 40), ((33.5, 50), 30)],
    ids=["late", "gap", "hole", "tiny hole", "ends early"],
)
def test_cycles_without_all_their_emg_are_left_out(lost, used, mode):
    muscle = with_switch(raw_emg(ON), f"windows.mode={mode}", lost=[lost])
    assert muscle["cycles_used"] == used
    np.testing.assert_allclose(muscle["principal_activations_percent"], [(20, 30), (70, 80)], atol=2)


@pytest.mark.parametrize("mode", ["auto", "whole"])
def test_emg_with_a_gap_beside_the_shanks(walk, mode):
    items = [
        item
        for item in walk.recording.items(1)
        if item.stream != "emg" or not (item.t0 < 6 or 20 <= item.t0 < 26)
    ]
    muscle = run(items, f"windows.mode={mode}")[-1]["muscles"]["TA_L"]
    cycles = [cycle for cycle in walk.truth.emg_cycles if cycle.channel == "emg_TA_L"]
    covered = sum(cycle.start > 6 and (cycle.end < 20 or cycle.start > 26) for cycle in cycles)
    assert covered - 2 <= muscle["cycles_used"] <= covered


def test_an_electrode_that_dies_on_the_way():
    muscle = with_switch(raw_emg(ON) * (TIMES < 23.5))
    assert muscle["cycles_used"] == 20
    assert [("dead electrode" in why, count) for why, count in muscle["cycles_skipped"].items()] == [
        (True, 20)
    ]
