"""A real two-leg walk, with one fault of a clock or a link at a time. docs/time.md has the same table."""

import json
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from replay import Chunk, Marker
from streamer import load_settings
from streamer.core.axis.least_delay import AGREE_S
from streamer.core.driver import StageDriver
from streamer.core.live_stage import END, RENEW, SHUTDOWN
from tests.support.clocks import (
    NOW,
    Sender,
    clean,
    contacts,
    delivered,
    marked,
    notices,
    on_time,
    step_error_s,
    uptime,
    walk,
)
from tests.support.items import assert_settled, of, run

TRUE = Sender()


@pytest.fixture(scope="module")
def legs(data):
    return walk(data)


def played(legs, senders, *settings):
    events = run(delivered(legs, senders), "analysis=gait", *settings)
    assert_settled(events)
    return events


def doubts(events):
    return {event.data["clock_doubt_s"] for event in contacts(events)}


def set_by(seconds, at=8.05, **changes):
    return Sender(steps=((at, seconds),), **changes)


def unstamped(**changes):
    return Sender("none", **changes)


RIGHT = {
    "the second seconds ahead": (TRUE, Sender(origin=NOW + 2.4), ["other_clock"]),
    "an hour behind": (Sender(origin=NOW - 3600), TRUE, ["other_clock"]),
    "the first in 1970": (Sender(origin=5), TRUE, ["other_clock"]),
    "running fast": (Sender(origin=NOW + 2, drift=0.01), TRUE, ["other_clock"]),
    "running very fast": (Sender(origin=NOW + 2, drift=0.03), TRUE, ["other_clock"]),
    "ahead, in batches without a rate": (
        Sender("t", NOW + 2, size=100, declared_hz=None),
        TRUE,
        ["other_clock"],
    ),
    "set by an hour in a backlog": (set_by(3600, at=5, stall=(0, 8)), Sender(stall=(0, 8)), ["clock_set"]),
    "set by an hour at once": (set_by(3600, at=0.2), TRUE, ["clock_set"]),
    **{f"set by {s} s": (set_by(s), TRUE, ["clock_set"]) for s in (0.1, -0.1, 3, -3, 3600, -3600)},
    "set within a message": (set_by(-0.2, stamps="t"), TRUE, ["clock_set"]),
    "set in a backlog": (set_by(2, at=12, stall=(10, 5)), Sender(stall=(10, 5)), ["clock_set"]),
    "set in a backlog that lasts": (set_by(2.4, stall=(6, 24)), Sender(stall=(6, 24)), ["clock_set"]),
    "both set": (set_by(3600), set_by(3600, at=9), ["clock_set"] * 2),
    "set right": (set_by(0.3, origin=NOW - 0.3), TRUE, ["clocks_disagree", "clock_set"]),
    "set to the date": (set_by(NOW - 5, origin=5), TRUE, ["other_clock", "clock_set"]),
    "other batches": (Sender(size=100), Sender(size=5), []),
    "a link that is slow for a while": (Sender(slow=(10, 18, 0.4)), TRUE, []),
    "one backlog at the start": (Sender(stall=(0, 15)), TRUE, []),
    "uptimes": (uptime(5), uptime(77), []),
    "uptime beside dates": (uptime(5), TRUE, []),
    "uptime, late at first": (uptime(5, slow=(0, 5, 0.25)), uptime(77), []),
    "uptimes in a backlog": (uptime(5, stall=(0, 12)), uptime(7, stall=(0, 12)), []),
    "uptimes that drift": (uptime(5, drift=0.01), uptime(77, drift=-0.005), []),
    "a counter that wraps": (uptime(60, wraps_at=65.536), uptime(77), []),
    "a wrap in a backlog": (uptime(55, wraps_at=65.536, stall=(8, 5)), uptime(77, stall=(8, 5)), []),
    "no stamps, a backlog": (unstamped(stall=(0, 6)), unstamped(stall=(0, 6)), []),
    "no stamps, one outage": (unstamped(stall=(10, 6)), unstamped(), []),
    "no stamps, no rate, a backlog": (unstamped(declared_hz=None, stall=(0, 4)), TRUE, []),
    "no stamps, 3 % slow": (unstamped(declared_hz=103), unstamped(), []),
    "half the rate": (Sender(every=2), TRUE, ["wrong_rate"]),
    "half the rate, a stamp each": (Sender("t", every=2), TRUE, ["wrong_rate"]),
    **{
        f"{hz} Hz in messages of {n}": (Sender(declared_hz=hz, size=n), TRUE, [])
        for hz, n in ((104, 50), (101, 100))
    },
    "twice the rate in long messages": (Sender(declared_hz=50, size=50), TRUE, ["wrong_rate"]),
    **{
        f"LSL's stamps for {hz} Hz": (Sender("lsl", declared_hz=hz), TRUE, ["wrong_rate"])
        for hz in (50, 80, 128, 200)
    },
    "four times the rate": (Sender(declared_hz=25), TRUE, ["wrong_rate"]),
    "no stamps, twice the rate": (unstamped(declared_hz=50), TRUE, ["wrong_rate"]),
}


@pytest.mark.parametrize("case", RIGHT)
def test_what_the_evidence_settles_is_corrected(legs, case):
    *senders, said = RIGHT[case]
    events = played(legs, senders)
    assert (notices(events), doubts(events)) == (said, {None})
    assert on_time(events, legs) == 1
    assert step_error_s(events, legs) < 0.012


@pytest.mark.parametrize(
    ("left", "right", "doubt_s"),
    [
        (Sender(origin=NOW - 0.1), TRUE, 0.1),
        (Sender(origin=NOW + 0.1), TRUE, 0.1),
        (Sender(origin=NOW + 0.2, lag_s=0.205), Sender(origin=NOW + 0.2), 0.2),
        (TRUE, Sender(origin=NOW - 2.4), 2.4),
        (Sender(lag_s=0.305), TRUE, 0.3),
        (Sender(origin=NOW + 500), Sender(origin=NOW + 500.1), 0.1),
        (Sender(drift=-0.01), TRUE, 0.3),
        (uptime(5), Sender(lag_s=0.4), 0.4),
    ],
)
def test_what_it_leaves_open_is_marked_and_said_once(legs, left, right, doubt_s):
    events = played(legs, [left, right])
    assert notices(events) == ["clocks_disagree"]
    assert len(marked(events)) == len(clean(legs))
    assert [*doubts(events), of(events, "gait_bout")[0].data["clock_doubt_s"]] == pytest.approx(
        [doubt_s] * 2, abs=0.02
    )
    (notice,) = [event for event in of(events, "sensor") if event.data["state"] == "clocks_disagree"]
    assert notice.start < contacts(events)[len(clean(legs)) // 2].start, "said while the walk goes on"


def test_a_limp_is_never_evened_out(data):
    legs = walk(data, "pp03_1Reg")
    (bout,) = of(played(legs, [uptime(5), Sender(origin=NOW + 3600)]), "gait_bout")
    (true,) = of(played(legs, [TRUE, TRUE]), "gait_bout")
    assert true.data["symmetry_percent"]["step_time_s"] > 30
    assert bout.data["symmetry_percent"]["step_time_s"] == pytest.approx(
        true.data["symmetry_percent"]["step_time_s"], abs=3
    )


@pytest.mark.parametrize(
    ("left", "setting"),
    [
        (Sender(lag_s=0.3), "clock.synchronised=true"),
        (Sender(origin=NOW - 0.3), "clock.synchronised=false"),
        (Sender(origin=NOW - 0.3, lag_s=0.2), "clock.offsets_s.left=-0.3"),
        (Sender(origin=NOW + 0.3, lag_s=0.2), "clock.offsets_s.p/left=0.3"),
        (uptime(5, lag_s=0.205), "clock.offsets_s.left=0.2"),
    ],
)
def test_the_users_word_settles_it(legs, left, setting):
    events = played(legs, [left, TRUE], setting)
    assert (doubts(events), on_time(events, legs, 0.025)) == ({None}, 1)
    assert "clocks_disagree" not in notices(events)


def test_an_offset_applies_to_files_too(legs):
    items = [
        msgspec.structs.replace(c, arrival=None) for c in delivered(legs, [Sender(origin=NOW + 0.3), TRUE])
    ]
    assert on_time(run(items, "analysis=gait", "clock.offsets_s.left=0.3"), legs, 1e-3) == 1


@pytest.mark.parametrize(("left", "right"), [(5, 47), (5, 5), (NOW - 3, NOW - 3), (NOW + 3, NOW + 3)])
def test_when_the_clocks_are_set_right_in_turn_events_have_the_true_time(legs, left, right):
    events = played(legs, [set_by(NOW - left, origin=left), set_by(NOW - right, at=14, origin=right)])
    assert "silent" not in notices(events)
    assert len(contacts(events)) == len(clean(legs))
    assert on_time(events, legs) > 0.7
    assert (doubts(events), notices(events).count("clock_reset")) == ({None}, 1)


@pytest.mark.parametrize(
    "left",
    [
        uptime(5, reboot=(10, 2)),
        uptime(0.5, reboot=(1, 1)),
        uptime(1, reboot=(5, 1), lost=(5, 14)),  # it comes back with a larger stamp than its last
        uptime(500, reboot=(10, 1), stall=(8, 8)),
    ],
)
def test_a_reboot_costs_only_what_was_not_sent(legs, left):
    events = played(legs, [left, uptime(77)])
    unsent_s = max(left.reboot[1], np.ptp(left.lost or [0]))
    assert sum(gap.data["lost_s"] for gap in of(events, "gap")) == pytest.approx(unsent_s, abs=0.05)
    assert on_time(events, legs) > 0.95 - unsent_s / 60
    assert (doubts(events), step_error_s(events, legs) < 0.01) == ({None}, True)


def test_a_clock_that_is_set_in_an_outage_is_doubted_from_then_on(legs):
    events = played(legs, [set_by(-0.5, at=12, lost=(10, 14)), TRUE])
    assert {e.data["clock_doubt_s"] for e in contacts(events) if e.start < NOW + 10} == {None}
    assert {e.data["clock_doubt_s"] for e in contacts(events) if e.start > NOW + 15} == {0.5}


def test_a_backlog_without_stamps_that_has_a_hole_is_marked_where_it_lies(legs):
    events = played(legs, [unstamped(stall=(10, 8), lost=(13, 18)), unstamped()])
    assert marked(events) and all(NOW + 14 < event.start < NOW + 19 for event in marked(events))
    assert step_error_s(events, legs) < 0.02


def test_a_rate_that_changes_unannounced_is_followed(legs):
    halves = (delivered(legs, [Sender(every=every)]) for every in (1, 2))
    items = [
        c for chunks, later in zip(halves, (0, 1), strict=True) for c in chunks if (c.t0 >= NOW + 10) == later
    ]
    events = run(items, "analysis=gait")
    assert notices(events).count("wrong_rate") == 1
    assert max(gap.end for gap in of(events, "gap")) < NOW + 23, "it looks like loss for up to 60 messages"


@pytest.mark.parametrize("by_s", [3600, -3600, -0.4])
def test_setting_the_processors_own_clock_moves_no_true_stamp(legs, by_s):
    items = [
        msgspec.structs.replace(chunk, arrival=chunk.arrival + by_s * (chunk.arrival > NOW + 10))
        for chunk in delivered(legs, [TRUE, Sender(size=25)])
    ]
    events = run(items, "analysis=gait")
    assert (notices(events), on_time(events, legs, 1e-3)) == ([], 1)


@pytest.mark.parametrize("speed", [0.5, 0.9, 0.95, 1.05, 1.1, 1.3, 2, 50])
def test_a_replay_at_any_speed_keeps_its_stamps(legs, speed):
    senders = [Sender(size=size, drop=0.02, reorder=0.02) for size in (5, 10)]
    items = delivered(legs, senders)
    paced = [msgspec.structs.replace(c, arrival=NOW + 1e6 + (c.arrival - NOW) / speed) for c in items]
    assert run(paced, "analysis=gait") == run(
        [msgspec.structs.replace(c, arrival=0.0) for c in items], "analysis=gait"
    )


def test_a_marker_may_count_uptime_too(legs):
    items = delivered(legs, [uptime(5), uptime(777)])
    events = run(
        [*items[:1000], Marker("start", 777 + 10), *items[1000:]], "analysis=gait", "windows.mode=markers"
    )
    assert of(events, "window")[0].start == pytest.approx(NOW + 10, abs=0.02)


def in_recordings(items, cut_at, marker):
    """As the fleet runs them: each with a driver of its own, and the carry in JSON."""
    events, carry = [], None
    for later in (False, True):
        driver = StageDriver("p", load_settings(None, ["analysis=gait"]), carry)
        part = [item for item in items if isinstance(item, Chunk) and (item.arrival > NOW + cut_at) == later]
        events += [event for item in [*part, END if later else marker] for event in driver.step(item).events]
        carry = json.loads(json.dumps(driver.carry))
    return events


@pytest.mark.parametrize("left", [uptime(5), Sender(origin=NOW + 2.4), set_by(3600, at=5)])
def test_the_next_recording_goes_on_with_the_clocks(legs, left):
    events = in_recordings(delivered(legs, [left, TRUE]), 15, RENEW)
    assert on_time(events, legs) > 0.93
    assert len(notices(events)) <= 1 and not of(events, "gap")


def test_a_backlog_that_never_ends_is_placed_by_what_was_known(legs):
    senders = [replace(sender, stall=(10, 600)) for sender in (uptime(5), uptime(77))]
    events = in_recordings(delivered(legs, senders), 10, SHUTDOWN)
    assert (on_time(events, legs) > 0.93, doubts(events)) == (True, {None})


def test_one_that_never_ends_and_was_not_known_is_marked(legs):
    events = played(legs, [uptime(5, stall=(0, 600)), uptime(77, stall=(0, 600))])
    assert len(marked(events)) == len(clean(legs))


def test_hours_of_drift_are_taken_out_at_rest():
    """Two crystals 100 ppm apart. The samples are their own true times."""
    driver, worst = StageDriver("p", load_settings(None, ["analysis=movement"])), [0.0]
    driver.live.on_samples = lambda stream, samples: worst.append(abs(stream.last - NOW - samples[-1, 0]))
    for second in range(3 * 3600):
        t = second + np.arange(5) / 5
        for name, drift in (("a", 5e-5), ("b", -5e-5)):
            driver.step(Chunk(name, (name,), t[:, None], None, 5.0, t * (1 + drift), NOW + t[-1], True))
    assert 0.1 < max(worst) < 0.3


def test_a_recording_of_release_1_is_doubted_but_not_moved(legs):
    events = played(legs, [Sender(origin=NOW + 0.3), TRUE], "id_version=1")
    assert (notices(events), doubts(events)) == (["clocks_disagree"], {0.3})
    assert 0.4 < on_time(events, legs) < 0.6


def test_the_readings_say_each_offset_and_rate(legs):
    driver = StageDriver("p", load_settings(None, ["analysis=gait"]))
    for item in delivered(legs, [Sender(origin=NOW + 2.4, every=2), TRUE]):
        driver.step(item)
    left, right = (driver.live.clocks()[side] for side in ("left", "right"))
    assert (left.offset_s, left.measured_hz, right.offset_s) == pytest.approx((2.4, 50, 0), abs=0.005)
    assert (left.timing, left.corrected, right.timing, right.corrected) == ("arrival", True, "stamps", False)


@pytest.mark.parametrize("slow_s", [0, 2])
def test_a_queue_that_drops_messages_moves_no_true_stamp(legs, slow_s):
    events = played(legs, [Sender(stall=(8, 8), lost=(11, 14), slow=(14, 24, slow_s))] * 2)
    assert [gap.data["lost_s"] for gap in of(events, "gap")] == pytest.approx([3, 3])
    assert (set(notices(events)), doubts(events)) == ({"lost"}, {None})
    assert on_time(events, legs, 0.005) > 0.85


@pytest.mark.parametrize("offset_s", [0.3, -0.3, 2.4])
@pytest.mark.parametrize("until", [27, 28, 29, 60])
def test_a_walk_that_lies_in_a_backlog_is_doubted_by_the_order_of_its_messages(legs, offset_s, until):
    backlog = Sender(stall=(0, until))
    events = played(legs, [replace(backlog, origin=NOW + offset_s), backlog])
    assert len(marked(events)) == len(clean(legs))
    assert all(AGREE_S < doubt_s < abs(offset_s) + 0.01 for doubt_s in doubts(events)), "the least it can be"
    assert notices(played(legs, [backlog, replace(backlog, size=50)])) == []


@pytest.mark.parametrize("drift", [0.05, -0.05, -0.5])
def test_a_clock_that_drifts_faster_than_any_crystal_is_doubted(legs, drift):
    events = played(legs, [Sender("t", drift=drift, declared_hz=100 / (1 + drift)), TRUE])
    assert len(marked(events)) == len(contacts(events)) > 0
    (notice,) = [event for event in of(events, "sensor") if event.data["state"] == "wrong_rate"]
    assert notice.data["rate_hz"] == pytest.approx(100, rel=0.01), "stamps counted from a wrong rate"


def test_an_offset_with_the_wrong_sign_leaves_the_doubt(legs):
    assert doubts(played(legs, [Sender(origin=NOW - 0.2), TRUE], "clock.offsets_s.left=0.2")) == {0.4}


def test_an_offset_for_a_sender_holds_for_its_streams(legs):
    items = delivered(
        [msgspec.structs.replace(leg, stream=f"{leg.stream}.gyr") for leg in legs],
        [Sender(origin=NOW - 0.2), TRUE],
    )
    assert on_time(run(items, "analysis=gait", "clock.offsets_s.left=-0.2"), legs, 1e-3) == 1
