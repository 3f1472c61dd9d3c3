"""What `kinestream run` decides at a tick of the wall clock."""

import pytest

from replay.simulator import Stand, Walk
from tests.support.day_totals import service_in
from tests.support.home import on_the_table, sent, spell

START = "2026-03-28 09:00"


@pytest.mark.parametrize("backlog", [False, True], ids=["in time", "in a backlog"])
@pytest.mark.parametrize("walking", [False, True], ids=["at rest", "walking"])
async def test_a_recording_that_is_due_is_renewed_only_at_rest(tmp_path, walking, backlog):
    rest = on_the_table(START, 100)
    spells = [rest, spell(rest, (Stand(), Walk(40)))] if walking else [rest]
    async with service_in(tmp_path, "storage.recording_s=60") as service:
        for chunk in sent(*spells, size=25)[:-5]:
            subject = service.processor.accept("p", chunk, defer=backlog)
        assert subject.live.waiting == backlog
        service.monitor.tick(listening_to_broker=True)
        assert (subject.recording is not None) == walking
