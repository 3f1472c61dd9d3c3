"""A script or a supervisor can stop each command that waits, though it started it with SIGINT ignored."""

import signal

import numpy as np
import pytest

from tests.support.command import Running
from tests.support.files import UNIX, wave, write_apdm
from tests.support.plain_client import PlainClient, messages

pytestmark = pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=lambda how: how.name)
T = np.arange(100) / 100


def test_inspect_shows_what_it_has_from_a_broker(broker, tmp_path, how):
    flags = ("--mqtt", broker.url, "--json", "--seconds", 600)
    with Running(tmp_path, "inspect", *flags, sigint_ignored=True) as inspect, PlainClient(broker) as sender:
        inspect.until(lambda: "listening" in inspect.log)
        sender.send("ann", *messages(wave(T)), "{")  # the warning about it shows that all has come
        inspect.until(lambda: "warning" in inspect.log)
        (summary,) = inspect.stop(how)
    assert summary["streams"][0]["samples"] == 100


def test_inspect_stops_listening_to_lsl(tmp_path, how):
    with Running(tmp_path, "inspect", "--lsl=absent", "--seconds", 600, sigint_ignored=True) as inspect:
        inspect.until(lambda: "listening" in inspect.log)
        assert inspect.stop(how) == []
    assert "nothing arrived" in inspect.log


def test_run_stops(broker, tmp_path, how):
    with Running(tmp_path, "run", "--mqtt", broker.url, "--no-store", sigint_ignored=True) as run:
        assert run.ready().stop(how) == []


def test_replay_stops(tmp_path, how):
    file = write_apdm(tmp_path / "p.h5", {"1": ("Right Wrist", UNIX + T, wave(T))})
    with Running(tmp_path, "replay", file, "--to", "lsl", sigint_ignored=True) as replay:
        replay.until(lambda: "waiting for an LSL consumer" in replay.log)
        replay.stop(how)
    assert replay.log.splitlines()[-1] == "stopped"
