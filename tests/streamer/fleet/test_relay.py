"""Which offset the relay gives Kafka. A list stands in for the events topic."""

from types import SimpleNamespace

import pytest

pytest.importorskip("confluent_kafka")

from streamer.core.events import Event
from streamer.fleet import relay as relay_module
from streamer.fleet.cluster import KafkaCluster
from streamer.runtime.throttle import Throttle
from streamer.transports.mqtt import connection
from tests.support.mqtt import Peer, until
from tests.support.scripted_broker import SILENT, ScriptedBroker


def record(offset):
    event = Event(
        id=f"e{offset}", subject=f"p{offset}", type="tug", status="final", start=0, end=9, decided_at=9
    )
    return SimpleNamespace(error=lambda: None, offset=lambda: offset, value=event.to_json)


class ListConsumer:
    def __init__(self, records):
        self.records, self.stored = records, None

    def subscribe(self, topics, on_assign, on_revoke):
        on_assign(self, topics)

    def poll(self, timeout):
        return self.records.pop(0) if self.records else None

    def consume(self, most, timeout):
        records, self.records = self.records, []
        return records

    def store_offsets(self, offsets):
        self.stored = offsets[0].offset


@pytest.mark.parametrize(("outcome", "stored"), [(SILENT, 11), (0x83, 11), (0x87, 14)])
async def test_the_offset_does_not_pass_an_event_that_may_yet_reach_the_broker(
    outcome, stored, monkeypatch, caplog
):
    consumer = ListConsumer([record(offset) for offset in range(10, 14)])
    monkeypatch.setattr(relay_module, "Consumer", lambda config: consumer)
    monkeypatch.setattr(connection, "_RETRY_S", 3600)
    relay = relay_module.Relay(KafkaCluster("127.0.0.1:1", "test"), "home", Throttle())
    async with ScriptedBroker(
        on_publish=lambda message: outcome if "/p11/" in message.topic else 0
    ) as broker:
        async with Peer(broker.url) as peer:
            await relay.fetch()
            relay.send(peer.link)
            await until(lambda: len(relay) == (stored == 11))
            await relay.fetch()
        assert consumer.stored == stored and ("event e11 " in caplog.text) == (stored == 14)
        broker.on_publish = lambda message: 0
        relay.disconnected()
        async with Peer(broker.url) as peer:
            relay.send(peer.link)
            await until(lambda: not relay)
            await relay.fetch()
    assert consumer.stored == 14 and len(broker.payloads) == (4 if stored == 11 else 3)
