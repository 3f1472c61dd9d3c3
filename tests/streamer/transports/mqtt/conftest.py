import logging

import pytest


@pytest.fixture(autouse=True)
def _no_password_from_outside(monkeypatch):
    monkeypatch.delenv("KINESTREAM_MQTT_PASSWORD", raising=False)


@pytest.fixture
def lines(caplog):
    """The warnings and errors logged so far."""
    caplog.set_level(logging.DEBUG, "streamer")
    return lambda: [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
