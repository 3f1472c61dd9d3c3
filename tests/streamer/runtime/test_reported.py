"""Resuming what another version began. Another filter stands in for it, and moves every contact a little."""

from collections import Counter

import pytest

from benchmarks.validate import pick
from benchmarks.validate._gait_score import gait_events
from replay.simulator import Stand, Walk
from streamer.core.ledger import retraction
from streamer.runtime.reported import Reported, ReportedByOtherVersion
from tests.support.gait import simulated

TRIAL = (Stand(), Walk(8), Stand(10), Walk(8), Stand(10))


def resumed(reported, killed_at):
    """The old version's events until it was killed, and those that recovery adds."""
    trial = simulated(*TRIAL)
    journal = [e for e in gait_events(trial, "gait.gyro.cutoff_hz=6") if e.decided_at < killed_at]
    for event in journal:
        reported.note(event)
    events = journal + reported.new(gait_events(trial))
    settled = {id_ for event in events for id_ in event.supersedes}
    orphans = [e for e in journal if e.status == "provisional" and e.id not in settled]
    return events + reported.new(retraction(e, killed_at, None, "restart") for e in orphans)


@pytest.mark.parametrize("killed_at", [1, 6, 18, 25, 60])
def test_nothing_comes_twice_and_nothing_stays_provisional(killed_at):
    events, whole = resumed(ReportedByOtherVersion(), killed_at), gait_events(simulated(*TRIAL))
    for kind in ("foot_contact", "gait_bout"):
        starts = [[event.start for event in pick(each, kind)] for each in (events, whole)]
        assert starts[0] == pytest.approx(starts[1], abs=0.02)
    settled = Counter(id_ for event in events for id_ in event.supersedes)
    assert settled == Counter(event.id for event in events if event.status == "provisional")


def test_ids_alone_would_repeat_a_finished_walk():
    assert len(pick(resumed(Reported(), 18), "gait_bout")) == 3
