import time

import msgspec

from streamer.runtime.summaries import KEEP_S
from tests.support.day_totals import service_in, store, totals


async def test_the_newest_dates_totals_outlast_a_restart_and_late_ones_do_not_replace_them(tmp_path):
    newest = totals("2026-03-29", 12)
    other_type = msgspec.structs.replace(totals(), type="tug")
    await store(tmp_path, totals(until=24), totals("2026-03-29", 11), newest, totals(late=True), other_type)
    async with service_in(tmp_path) as service:
        assert service.summaries.all() == service.summaries.of("anna") == [newest]
        assert service.summaries.of("ben") == []


async def test_the_longest_unheard_make_room_in_memory_and_in_the_journal(tmp_path):
    async with service_in(tmp_path, "limits.subjects=2") as service:
        service.processor.emit([totals(subject=name) for name in ("a", "b", "a", "c")])
        assert list(service.summaries.subjects) == ["c", "a"]
    async with service_in(tmp_path) as service:
        assert set(service.summaries.subjects) == {"c", "a"}


async def test_someone_who_has_left_is_forgotten(tmp_path, monkeypatch):
    await store(tmp_path, totals())
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda now=time.time: now() + KEEP_S + 1)
        async with service_in(tmp_path) as service:
            assert "anna" not in service.summaries
    async with service_in(tmp_path) as service:
        assert "anna" not in service.summaries


async def test_an_unreadable_row_does_not_keep_the_processor_from_starting(tmp_path, caplog):
    async with service_in(tmp_path) as service:
        service.processor.emit([totals()])
        service.processor.writer.set_meta("summaries.1/ben", {"at": "noon"})
    async with service_in(tmp_path) as service:
        assert list(service.summaries.subjects) == ["anna"]
    assert "ben: the stored totals are unreadable" in caplog.text
