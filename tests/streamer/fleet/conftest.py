import contextlib
import itertools
import os

import pytest

from streamer.fleet.cluster import KafkaCluster
from tests.support.command import Running
from tests.support.kafka import Kafka

_numbers = itertools.count()
_KAFKA = pytest.StashKey()


def pytest_runtest_teardown(item, nextitem):
    """Stop Kafka after this folder's last test: even idle, it takes some of a core from the rest."""
    if nextitem and nextitem.path.parent != item.path.parent and _KAFKA in item.config.stash:
        item.config.stash[_KAFKA].stop()


@pytest.fixture(scope="session")
def _shared_kafka(tmp_path_factory, pytestconfig):
    with Kafka(tmp_path_factory.mktemp("kafka")) as running:
        pytestconfig.stash[_KAFKA] = running
        yield running


@pytest.fixture
def kafka(_shared_kafka):
    """One for all tests, because it is slow to start. A test may stop it."""
    return _shared_kafka.start()


@pytest.fixture
def cluster(kafka):
    """A fleet of the test's own."""
    return KafkaCluster(kafka.address, f"fleet-{next(_numbers)}")


@pytest.fixture
def start(tmp_path, cluster):
    """Starts a member of that fleet. Six seconds is the shortest session that Kafka allows by default."""
    environment = os.environ | {"KINESTREAM_KAFKA_SESSION_TIMEOUT_MS": "6000", "TMPDIR": str(tmp_path)}
    environment["KINESTREAM_KAFKA_RECONNECT_BACKOFF_MAX_MS"] = "1000"
    with contextlib.ExitStack() as members:

        def start(*flags, partitions=4):
            command = (
                "fleet",
                "--kafka",
                cluster.servers,
                "--name",
                cluster.name,
                "--partitions",
                partitions,
            )
            return members.enter_context(Running(tmp_path, *command, *flags, env=environment))

        yield start
