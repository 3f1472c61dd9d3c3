"""A real two-leg walk under random clocks and links. KINESTREAM_EXAMPLES sets how many each property tries.

What no receiver can see is left out: a clock's error that a difference in lag cancels, and a difference in
lag between sensors that have only their arrival to be placed by. So faulty clocks share their least lag.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from streamer import load_settings
from streamer.core.driver import StageDriver
from streamer.core.final_stage import ClosedWindow
from streamer.core.live_stage import END
from tests.support.clocks import (
    NOW,
    SECONDS,
    Sender,
    clean,
    contacts,
    delivered,
    marked,
    notices,
    on_time,
    step_error_s,
    walk,
)
from tests.support.items import assert_settled, by_id, run

SEEDS = range(2 * int(os.environ.get("KINESTREAM_EXAMPLES", 25)))
WALKS = "pp02_1Reg", "pp03_1Reg"  # an even walk, and a limp: steps of 0.56 and 0.39 s


def signed(random, least, most):
    """Any size between the two is as likely as any other, and so is either sign."""
    return float(random.choice([-1, 1]) * np.exp(random.uniform(np.log(least), np.log(most))))


def link(random, lag_s, stall):
    """A sender with a true clock, which batches, jitters and stalls."""
    size, moment = int(random.choice([2, 5, 10, 25, 50, 100])), random.uniform(0, SECONDS - 8)
    return Sender(
        stamps=str(random.choice(["t0", "t"])),
        size=size,
        lag_s=lag_s,
        jitter_s=float(random.choice([0.001, 0.01, 0.03])),
        stall=stall or ((moment, random.uniform(0.2, 8)) if random.random() < 0.3 else None),
    )


def outage(random):
    """Of the whole network, or of the processor: often from the very start."""
    return (
        (random.choice([0, random.uniform(0, 14)]), random.uniform(1, 12)) if random.random() < 0.4 else None
    )


def with_a_faulty_clock(random, sender):
    moment, kind = (
        random.uniform(1, SECONDS - 5),
        random.choice(["date", "uptime", "none"], p=[0.55, 0.35, 0.1]),
    )
    if kind == "none":
        return replace(sender, stamps="none", declared_hz=100 * (1 + signed(random, 1e-4, 0.03)))
    if random.random() < 0.3:
        sender = replace(sender, drift=signed(random, 1e-4, 0.01))
    if kind == "uptime":
        sender = replace(sender, stamps="uptime", origin=abs(signed(random, 1, 1e6)))
        if random.random() < 0.2:
            return replace(sender, wraps_at=65.536, origin=65.536 - moment)
        return replace(sender, reboot=(moment, random.uniform(0.5, 4))) if random.random() < 0.4 else sender
    if random.random() < 0.5:
        sender = replace(sender, origin=NOW + signed(random, 0.1, 2e4))
    if random.random() < 0.1:
        return replace(sender, origin=20.0, steps=((moment, NOW - 20),))
    return replace(sender, steps=((moment, signed(random, 0.1, 2e4)),)) if random.random() < 0.4 else sender


def faulty_senders(seed):
    random = np.random.default_rng(seed)
    lag_s, stall = random.uniform(0, 0.1), outage(random)
    return [with_a_faulty_clock(random, link(random, lag_s, stall)) for _ in range(2)]


@pytest.mark.parametrize("seed", SEEDS)
def test_step_times_are_right_or_marked(data, seed):
    legs, senders = walk(data, WALKS[seed % 2]), faulty_senders(seed)
    events = run(delivered(legs, senders, seed), "analysis=gait")
    assert_settled(events)
    assert len(contacts(events)) >= 0.7 * len(clean(legs)), senders
    assert step_error_s(events, legs) < 0.04, senders
    assert not marked(events) or "clocks_disagree" in notices(events), senders


@pytest.mark.parametrize("seed", SEEDS)
def test_true_clocks_are_not_moved_and_like_links_are_not_doubted(data, seed):
    random, legs = np.random.default_rng(seed), walk(data, WALKS[seed % 2])
    lag_s, stall, alike = random.uniform(0, 0.3), outage(random), seed % 3 > 0
    lags = random.permutation([lag_s, lag_s + random.uniform(0, 0.05 if alike else 3)])
    senders = [link(random, float(lag), stall) for lag in lags]
    events = run(delivered(legs, senders, seed), "analysis=gait")
    assert on_time(events, legs, within_s=1e-3) == 1, senders
    assert set(notices(events)) <= (set() if alike else {"clocks_disagree", "silent"}), senders
    assert not (alike and marked(events)), senders


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_lost_and_reordered_messages_are_not_taken_for_a_clock(data, seed):
    random, legs = np.random.default_rng(seed), walk(data)
    senders = [
        replace(link(random, 0.02, None), drop=0.02, reorder=0.03, size=size, stall=None) for size in (5, 10)
    ]
    senders[seed % 4 // 2] = replace(senders[seed % 4 // 2], jitter_s=0.08)
    items = delivered(legs, senders, seed)
    events = run(items, "analysis=gait")
    assert set(notices(events)) <= {"lost", "no_stride_length"}, senders
    assert not marked(events), senders
    assert on_time(events, legs) > 0.9, senders


@pytest.mark.parametrize("seed", SEEDS[::10])
def test_deferring_the_detectors_changes_no_event(data, seed):
    items = delivered(walk(data), faulty_senders(seed)[: 1 + seed // 10 % 2], seed)
    driver, events = StageDriver("p", load_settings(None, ["analysis=gait"])), []
    for item in filter(driver.admit, [*items, END]):
        for result in driver.feed(item, defer=True):
            events += driver.finalize(result).events if isinstance(result, ClosedWindow) else [result]
    assert by_id(events) == by_id(run(items, "analysis=gait"))
