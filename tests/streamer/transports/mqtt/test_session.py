"""What a broker grants at login, and what it keeps."""

import pytest

from tests.support.broker import Mosquitto
from tests.support.mqtt import Peer, until
from tests.support.scripted_broker import NO_RETAIN, ScriptedBroker, Will, session_expiry

pytestmark = pytest.mark.usefixtures("hurried")


@pytest.mark.parametrize(("persistent", "present"), [(True, True), (True, False), (False, False)])
async def test_a_lost_session_is_reported(persistent, present, lines):
    async with ScriptedBroker() as broker, Peer(broker.url, topics=["t"], persistent=persistent) as peer:
        assert not lines()
        broker.session_present = present
        broker.hang_up()
        await until(lambda: len(peer.states) == 3)
    assert sum("lost the session of 'peer'" in line for line in lines()) == (persistent and not present)


@pytest.mark.parametrize(
    ("granted_s", "words"),
    [(0, "keeps no session"), (3600, "only 1 h"), (100, "only 100 s"), (2**32 - 1, None)],
)
async def test_a_shorter_session_than_we_asked_for_is_said_once(granted_s, words, lines):
    async with ScriptedBroker(session_expiry(granted_s)) as broker, Peer(broker.url, persistent=True) as peer:
        broker.session_present = True
        broker.hang_up()
        await until(lambda: len(peer.states) == 3)
    assert [words in line for line in lines() if "session" in line] == ([True] if words else [])


@pytest.mark.parametrize(
    ("config", "said"),
    [
        (["retain_available false"], ["retains nothing"]),
        (["max_qos 0"], ["no QoS 1"]),
        (["retain_available false", "max_qos 0"], ["no QoS 1", "retains nothing"]),
    ],
)
async def test_a_mosquitto_without_retain_or_qos_1_is_usable(config, said, tmp_path, lines):
    with Mosquitto(tmp_path, ["allow_anonymous true", *config]) as broker:
        async with Peer(broker.url, "watcher", ["#"]) as watcher:
            async with Peer(broker.url, "gateway", ["t"], announce=True, persistent=True) as gateway:
                await gateway.publish("t", b"1", b"2")
                assert await gateway.receives(2) == [b"1", b"2"]
            assert await watcher.receives(4) == [b"online", b"1", b"2", b"offline"]
    assert gateway.states == [True]
    assert all(any(words in line for line in lines()) for words in said)
    assert all(any(words in line for words in said) for line in lines())


async def test_a_broker_that_takes_the_will_but_announces_no_retain_gets_none():
    async with ScriptedBroker(NO_RETAIN) as broker, Peer(broker.url, announce=True):
        pass
    assert [(m.payload, m.retain) for m in broker.seen] == [(b"online", False), (b"offline", False)]


async def test_a_will_that_the_acl_refuses_is_not_taken_for_a_wrong_password(lines):
    async with (
        ScriptedBroker(on_connect=lambda will: 0x87 if will else 0) as broker,
        Peer(broker.url, announce=True),
    ):
        pass
    assert broker.wills == [Will(qos=1, retain=True), None]
    assert len(lines()) == 1 and "kinestream/_status/peer (not authorized; see its ACL)" in lines()[0]
