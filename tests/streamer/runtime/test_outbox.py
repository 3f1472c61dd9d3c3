"""The journal's mark of what is published, and the outbox's bounds."""

import asyncio
import contextlib
import json

import pytest

from streamer.runtime.journal_writer import JournalWriter
from streamer.runtime.outbox import Outbox
from streamer.runtime.throttle import Throttle
from streamer.settings.storage import StorageSettings
from streamer.storage.folder import Folder
from streamer.storage.journal import EventRow
from streamer.transports.mqtt import connection, event_queue
from tests.support.mqtt import Peer, until
from tests.support.scripted_broker import SILENT, ScriptedBroker


def row(seq):
    return EventRow(seq, None, "p", "tug", json.dumps({"id": seq}).encode())


def ids(broker):
    return [json.loads(payload)["id"] for payload in broker.payloads]


@contextlib.asynccontextmanager
async def started(broker, path):
    """Leaving it is like a kill: nothing more is committed."""
    with Folder(path) as folder, contextlib.closing(JournalWriter(folder, StorageSettings())) as writer:
        folder.note_run({}, 0.0)
        async with Peer(broker.url) as peer:
            outbox = Outbox(peer.link, writer, Throttle())
            writer.published = lambda: outbox.published
            outbox.send()
            yield outbox, writer


async def emit(outbox, writer, seqs):
    for seq in seqs:
        writer.add_event(row(seq))
        outbox.add(row(seq))
    await writer.flush()


async def checkpoint(writer):
    writer.wind_up()
    await writer.maintain()
    return writer.reader.meta("published", 0)


@pytest.mark.parametrize("outcome", [SILENT, 0x97])
async def test_the_mark_stays_before_an_event_that_the_broker_lacks(outcome, tmp_path):
    async with ScriptedBroker(on_publish=lambda m: outcome if m.payload == row(2).json else 0) as broker:
        async with started(broker, tmp_path) as (outbox, writer):
            await emit(outbox, writer, [1, 2, 3, 4])
            await until(lambda: len(outbox) == 1)
            assert await checkpoint(writer) == 1
        broker.on_publish = lambda message: 0
        async with started(broker, tmp_path) as (outbox, writer):
            await until(lambda: not outbox)
            assert await checkpoint(writer) == 4
    assert ids(broker) == [1, 3, 4, 2, 3, 4]


async def test_the_mark_stays_within_what_is_committed(tmp_path):
    async with ScriptedBroker() as broker, started(broker, tmp_path) as (outbox, writer):
        await emit(outbox, writer, [1])
        outbox.add(row(2))
        await until(lambda: not outbox)
        assert outbox.published == 2 and await checkpoint(writer) == 1


async def test_a_stored_mark_beyond_the_journal_skips_no_event(tmp_path):
    async with ScriptedBroker(on_publish=lambda message: SILENT) as broker:
        async with started(broker, tmp_path) as (outbox, writer):
            writer.set_meta("published", 5)
            await emit(outbox, writer, [1])
        async with started(broker, tmp_path) as (outbox, writer):
            await emit(outbox, writer, [2, 3])
            assert len(outbox) == 2 and await checkpoint(writer) == 1


async def test_what_a_refusing_broker_leaves_no_room_for_waits_in_the_journal(tmp_path, monkeypatch):
    monkeypatch.setattr(event_queue, "_MOST_BYTES", 5000)
    monkeypatch.setattr(connection, "_RETRY_S", 0.01)
    async with (
        ScriptedBroker(on_publish=lambda message: 0x97) as broker,
        started(broker, tmp_path) as (outbox, writer),
    ):
        await emit(outbox, writer, range(1, 2501))
        await until(lambda: len(broker.seen) > 30)
        assert len({message.payload for message in broker.seen}) == 10 and len(outbox) == 2500
        broker.on_publish = lambda message: 0
        await until(lambda: not outbox)
    assert sorted(ids(broker)) == list(range(1, 2501))


async def test_without_a_journal_the_outbox_is_bounded_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(event_queue, "_MOST_BYTES", 5000)
    async with ScriptedBroker(on_publish=lambda message: 0x97) as broker, Peer(broker.url) as peer:
        outbox = Outbox(peer.link, None, Throttle())
        for seq in range(1, 100):
            outbox.add(row(seq))
            await asyncio.sleep(0)
    assert len(outbox) == 10 and "are being dropped" in caplog.text
