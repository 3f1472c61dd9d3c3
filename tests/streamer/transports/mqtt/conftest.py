import logging

import aiomqtt
import pytest

from streamer.transports.mqtt import connection, link


@pytest.fixture(autouse=True)
def _no_password_from_outside(monkeypatch):
    monkeypatch.delenv("KINESTREAM_MQTT_PASSWORD", raising=False)


@pytest.fixture
def hurried(monkeypatch):
    """Retries and reconnections come within milliseconds."""
    monkeypatch.setattr(connection, "_RETRY_S", 0.01)
    monkeypatch.setattr(link, "_FIRST_DELAY_S", 0.005)
    monkeypatch.setattr(link, "_LONGEST_DELAY_S", 0.02)


@pytest.fixture
def subscribing_once(monkeypatch):
    """A SUBSCRIBE waits for its answer. Otherwise it is repeated after half a second, whoever was slow."""
    subscribe = aiomqtt.Client.subscribe
    monkeypatch.setattr(aiomqtt.Client, "subscribe", lambda *args, timeout=60: subscribe(*args, timeout=60))


@pytest.fixture
def lines(caplog):
    """The warnings and errors logged so far."""
    caplog.set_level(logging.DEBUG, "streamer")
    return lambda: [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
