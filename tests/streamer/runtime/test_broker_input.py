"""The processor in this process, against a scripted broker."""

import asyncio
import contextlib
import gc
import sys

import numpy as np
import pytest

from replay import Marker, simulate
from replay.simulator import STANDARD, Stand, Walk
from streamer import Event, Settings
from streamer.runtime import broker_input, journal_writer
from streamer.runtime.outbox import Outbox
from streamer.runtime.service import Sources, running
from streamer.runtime.worker import placement
from streamer.storage import archive
from streamer.storage.folder import Folder
from streamer.storage.journal import Journal
from tests.support.mqtt import until
from tests.support.needs import wait_for
from tests.support.plain_client import messages
from tests.support.scripted_broker import ScriptedBroker


@pytest.fixture(autouse=True)
def _interpreter_as_it_was():
    interval, threshold = sys.getswitchinterval(), gc.get_threshold()
    yield
    sys.setswitchinterval(interval)
    gc.set_threshold(*threshold)
    gc.unfreeze()


@contextlib.asynccontextmanager
async def processor(broker, path):
    async with running(Settings(), Sources(broker.url), Folder(path), lambda events: None) as service:
        await service.ready.wait()
        yield service


@pytest.mark.parametrize("crowd", [0, 30])
async def test_a_broker_that_sends_10_at_a_time_waits_for_the_disk_and_for_no_timer(
    tmp_path, monkeypatch, crowd
):
    monkeypatch.setattr(journal_writer, "_GROUP_WAIT_S", 3600)
    monkeypatch.setattr(journal_writer, "_CROWDS_WAIT_S", 3600)
    monkeypatch.setattr(broker_input, "_CROWD", crowd)
    unsent = list(enumerate(messages(np.zeros((1000, 3))), 1))
    stored_at_ack = {}

    def send_one():
        if unsent:
            packet_id, payload = unsent.pop(0)
            broker.deliver("kinestream/p/samples/wrist", payload.encode(), packet_id)

    def on_puback(packet_id):
        stored_at_ack[packet_id] = len(journal.recent_messages(1000))
        send_one()

    async with ScriptedBroker() as broker, processor(broker, tmp_path) as service:
        await until(lambda: crowd or service.broker.link.gather_s)
        with contextlib.closing(Journal(Folder(tmp_path).journal)) as journal:
            broker.on_puback = on_puback
            for _ in range(10):
                send_one()
            await until(lambda: not unsent)
            broker.on_puback = lambda packet_id: None
    assert len(stored_at_ack) >= 90 and list(stored_at_ack) == sorted(stored_at_ack)
    assert all(stored >= packet_id for packet_id, stored in stored_at_ack.items())


async def test_a_session_that_was_lost_between_two_runs_is_reported(tmp_path, caplog):
    async with ScriptedBroker() as broker:
        for present, reports in [(False, 0), (True, 0), (False, 1)]:
            broker.session_present = present
            async with processor(broker, tmp_path):
                assert caplog.text.count("has lost the session") == reports


async def test_a_shutdown_ends_the_wait_for_more_of_a_crowds_recordings(tmp_path, monkeypatch):
    waits, timed = [], asyncio.wait_for
    monkeypatch.setattr(
        asyncio, "wait_for", lambda what, timeout: waits.append(timeout) or timed(what, timeout)
    )
    monkeypatch.setattr(journal_writer, "_CROWDS_ARCHIVE_WAIT_S", 3600)
    monkeypatch.setattr(broker_input, "_CROWD", 0)
    async with ScriptedBroker() as broker, processor(broker, tmp_path) as service:
        await until(lambda: service.processor.writer.crowded and journal_writer._CHECKPOINT_S in waits)
        broker.deliver("kinestream/p/samples/wrist", messages(np.zeros((10, 3)))[0].encode(), 1)
        broker.deliver("kinestream/p/markers", b"end", 2)
        await until(lambda: 3600 in waits)
        assert not Folder(tmp_path).recordings()
    assert len(Folder(tmp_path).recordings()) == 1


async def test_a_shutdown_that_waits_for_the_workers_draft_blames_no_window(tmp_path, monkeypatch, caplog):
    said = "waiting to stop; a recording is being written"
    monkeypatch.setattr(placement.WorkPlacement, "close", lambda _: wait_for(lambda: said in caplog.text))
    monkeypatch.setattr("streamer.runtime.processor._SILENT_WAIT_S", 0.01)
    async with ScriptedBroker() as broker, processor(broker, tmp_path):
        pass
    assert said in caplog.messages and "windows still" not in caplog.text


async def test_a_shutdown_says_what_holds_it_up_and_still_waits_for_the_finals(tmp_path, monkeypatch, caplog):
    finalize = placement.finalize

    def held_up(*window):
        wait_for(lambda: "waiting to stop; windows still to analyse: " in caplog.text, timeout=20)
        return finalize(*window)

    monkeypatch.setattr(placement, "finalize", held_up)
    monkeypatch.setattr("streamer.runtime.processor._SILENT_WAIT_S", 0.01)
    async with ScriptedBroker() as broker, processor(broker, tmp_path) as service:
        for item in simulate([Stand(), Walk(8)], sensors=STANDARD).recording.items(1):
            service.processor.accept("p", item)
        assert not service.processor.event_counts["gait_bout", "final"]
    assert service.processor.event_counts["gait_bout", "final"] == 1


@pytest.mark.parametrize(("crowd", "overtakes"), [(2, True), (3, False)])
async def test_provisional_events_are_urgent_only_in_a_crowd_and_the_worker_writes_the_recordings(
    tmp_path, monkeypatch, crowd, overtakes
):
    urgent, add = set(), Outbox.add

    def note(outbox, row, **how):
        urgent.add((Event.from_json(row.json).status, how["urgent"]))
        add(outbox, row, **how)

    monkeypatch.setattr(Outbox, "add", note)
    monkeypatch.setattr(broker_input, "_CROWD", crowd)
    monkeypatch.setattr(journal_writer, "_CROWDS_ARCHIVE_WAIT_S", 0.01)
    monkeypatch.setattr(archive, "_draft", lambda *_: 1 / 0)  # in this process only
    chunks = list(simulate([Stand(), Walk(8)], sensors=STANDARD).recording.items(1))
    async with ScriptedBroker() as broker, processor(broker, tmp_path) as service:
        for item in [*chunks, Marker("end")]:
            for subject in "ab":
                service.processor.accept(subject, item)
            service.broker.relieve()
        await until(lambda: len(Folder(tmp_path).recordings()) == 2)
    assert urgent - {("retracted", False)} == {("provisional", overtakes), ("final", False)}
