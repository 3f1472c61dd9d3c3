"""RabbitMQ and NATS themselves, where they are installed."""

import asyncio

import pytest

from replay import simulate
from replay.export import write_recording
from replay.simulator import Stand, Walk
from streamer.transports.mqtt.topics import INPUT_FILTERS
from tests.support.command import Running, analyze, closed_windows, kinestream, once_per_id, parse, pick
from tests.support.mqtt import Peer
from tests.support.other_brokers import Nats, RabbitMq
from tests.support.plain_client import PlainClient


# After a kill NATS sends again only when `ack_wait` is over.
@pytest.fixture(scope="module", params=[RabbitMq, Nats])
def other(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("other")) as broker:
        yield broker


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    path = tmp_path_factory.mktemp("walk") / "walk.h5"
    simulation = simulate([Stand(), Walk(120), Stand(6)], sensors=["left_shank", "right_shank"])
    write_recording(simulation.recording, path)
    return path


def test_a_replayed_recording_gives_the_events_of_analyze(other, walk, tmp_path):
    expected = analyze(walk)
    with Running(tmp_path, "run", "--mqtt", other.url) as run, PlainClient(other, listen=True) as listener:
        run.ready()
        kinestream("replay", walk, "--to", other.url, "--speed", "max")
        run.until(lambda: len(listener.events) >= len(expected))
        events = run.stop()
    assert once_per_id(events) == once_per_id(listener.events) == once_per_id(expected)
    assert len(events) == len(expected) and len(pick(events, "foot_contact")) > 100


def test_a_kill_in_a_backlog_changes_no_event(other, walk, tmp_path):
    expected, command = analyze(walk), ("run", "--mqtt", other.url, "--out", "out")
    with Running(tmp_path, *command) as run:
        run.ready().stop()
    kinestream("replay", walk, "--to", other.url, "--speed", "max")
    with Running(tmp_path, *command) as run:
        run.until(lambda: len(run.events) > 20)
    with Running(tmp_path, *command) as run:
        written = tmp_path / "out" / "events.jsonl"
        run.ready().until(
            lambda: len(closed_windows(parse(written.read_text()))) >= len(closed_windows(expected))
        )
        run.stop()
    events = parse(written.read_text())
    assert once_per_id(events) == once_per_id(expected) and len(events) == len(expected)
    assert "lost the session" not in run.log


async def test_a_long_backlog_keeps_its_order_across_topics(other):
    def processor():
        return Peer(other.url, "ordered", INPUT_FILTERS, persistent=True, announce=True)

    sent = [b"%d" % number for number in range(3000)]
    async with processor():
        pass
    async with Peer(other.url) as source:
        await source.publish("kinestream/q/samples/w", *sent)
        await source.publish("kinestream/q/markers", b"end")
    async with processor() as back:
        assert await back.receives(len(sent) + 1) == [*sent, b"end"]


async def test_a_session_with_the_filters_of_release_1_gets_each_message_once(other):
    for topic in INPUT_FILTERS:
        async with Peer(other.url, "older", [topic], persistent=True):
            pass
    async with Peer(other.url, "older", INPUT_FILTERS, persistent=True) as peer:
        await peer.publish("kinestream/r/markers", b"1", b"2")
        await peer.publish("kinestream/r/samples/w", b"3")
        assert await peer.receives(3) == [b"1", b"2", b"3"]


async def test_a_restart_keeps_the_session_its_queue_and_retained_messages(other, lines):
    sent = [b"%d" % number for number in range(2000)]
    async with Peer(other.url, "away", ["queued"], persistent=True):
        pass
    async with Peer(other.url) as source:
        await source.publish("queued", *sent)
        await source.publish("kept", b"retained", retain=True)
    await asyncio.to_thread(other.stop)
    await asyncio.to_thread(other.start)
    back = Peer(other.url, "away", ["queued"], persistent=True)
    back.link.had_session = True
    async with back, Peer(other.url, topics=["kept"]) as later:
        assert await back.receives(len(sent)) == sent
        assert await later.receives(1) == [b"retained"]
    assert not any("lost the session" in line for line in lines())
