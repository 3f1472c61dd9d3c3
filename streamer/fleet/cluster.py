"""How to reach Kafka, and a fleet's topics on it."""

import logging
import os
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient, NewTopic

from replay.errors import InputError
from replay.text_files import open_text
from streamer.fleet.records import NAME_PATTERN
from streamer.runtime.throttle import Throttle

log = logging.getLogger(__name__)

_ENVIRONMENT = "KINESTREAM_KAFKA_"
_PARTITIONS = 12
_PATIENCE_S = 30.0
_LARGEST_RECORD = 32 << 20
_DEFAULTS = {
    "enable.metrics.push": "false",
    "message.max.bytes": str(_LARGEST_RECORD),
    "socket.nagle.disable": "true",
    "session.timeout.ms": "10000",
    "heartbeat.interval.ms": "1000",
    "fetch.wait.max.ms": "100",
    "reconnect.backoff.max.ms": "5000",
}
_TOPIC = {"retention.ms": str(7 * 86_400_000), "max.message.bytes": str(_LARGEST_RECORD)}
# A dead worker's uncommitted values are skipped on recovery, so they must not yet have replaced older ones.
_COMPACTED = _TOPIC | {"cleanup.policy": "compact", "min.compaction.lag.ms": "600000", "segment.ms": "600000"}


@dataclass(frozen=True)
class KafkaCluster:
    """`options` are librdkafka's. They may hold secrets, so they are no settings and are never shown."""

    servers: str
    name: str
    options: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[^\s/@,]+:\d+(,[^\s/@,]+:\d+)*", self.servers):
            raise InputError("--kafka takes HOST:PORT, or several with commas; TLS is set in --kafka-config")
        check_name("--name", self.name)

    @property
    def samples(self) -> str:
        return f"{self.name}.samples"

    @property
    def workers(self) -> str:
        """Their consumer group."""
        return f"{self.name}.workers"

    @property
    def state(self) -> str:
        """The topic behind the state, under the name that Quix Streams gives it."""
        return f"changelog__{self.workers}--{self.samples}--default"

    def events(self, site: str) -> str:
        return f"{self.name}.events.{site}"

    def bridges(self, site: str) -> str:
        """Their consumer group."""
        return f"{self.name}.bridges.{site}"

    def client(self) -> dict[str, Any]:
        """A client's configuration."""
        return {
            **_DEFAULTS,
            **self.options,
            "bootstrap.servers": self.servers,
            "logger": logging.getLogger("kafka"),
        }


@dataclass(frozen=True)
class Topics:
    """`identity` changes when the topics are made anew, which a worker's folder must not outlive."""

    partitions: int
    identity: str


def check_name(flag: str, name: str) -> None:
    if not re.match(NAME_PATTERN, name):
        raise InputError(f"{flag} takes up to 64 letters, digits and hyphens, not {name!r}")


def read_options(file: Path | None) -> dict[str, str]:
    """The `key=value` lines of a file, overruled by variables such as KINESTREAM_KAFKA_SASL_PASSWORD."""
    options = {}
    if file is not None:
        with open_text(file) as lines:
            for number, line in enumerate(map(str.strip, lines), 1):
                key, equals, value = line.partition("=")
                if not line or line.startswith("#"):
                    continue
                if not equals or not key:
                    raise InputError(f"{file}, line {number}: expected key=value")
                options[key.strip()] = value.strip()
    for variable, value in os.environ.items():
        if variable.startswith(_ENVIRONMENT):
            options[variable.removeprefix(_ENVIRONMENT).lower().replace("_", ".")] = value
    return options


class _ClientErrors(logging.Handler):
    """Kafka's clients report a broker that is down many times a second."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self._throttle = Throttle()

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:  # it is raised as well
            return
        text = re.sub(
            r"^.*\[thrd:.*?\]: |^Kafka \w+ error: | \(after \d+ms.*| code=.*", "", record.getMessage()
        )
        self._throttle.warn("kafka", f"Kafka: {text}")


def throttle_client_errors() -> None:
    handler = _ClientErrors()
    for name in ("kafka", "quixstreams"):
        logging.getLogger(name).handlers = [handler]
        logging.getLogger(name).propagate = False


def prepare(
    cluster: KafkaCluster, partitions: int | None, site: str | None, stop: threading.Event
) -> Topics | None:
    """Wait for Kafka, and make the topics that are missing. None if told to stop first."""
    try:
        admin = AdminClient(cluster.client())
    except KafkaException as error:
        raise InputError(f"Kafka options: {error.args[0].str()}") from None
    existing = _wait_for_topics(admin, cluster, stop)
    if existing is None:
        return None

    def ensure(topic: str, count: int, config: dict[str, str]) -> Any:
        try:
            if topic not in existing:
                _create(admin, topic, count, config)
            return _describe(admin, topic, stop)
        except KafkaException as error:
            raise InputError(f"Kafka topic {topic}: {error.args[0].str()}") from None

    count = len(ensure(cluster.samples, partitions or _PARTITIONS, _TOPIC).partitions)
    if partitions not in (None, count):
        raise InputError(f"{cluster.samples} has {count} partitions; another number needs another --name")
    state = ensure(cluster.state, count, _COMPACTED)
    if len(state.partitions) != count:
        raise InputError(f"{cluster.state} must have {count} partitions, as {cluster.samples} has")
    if site and len(ensure(cluster.events(site), 1, _TOPIC).partitions) != 1:
        raise InputError(f"{cluster.events(site)} must have one partition: its reader is the site's bridge")
    return Topics(count, re.sub(r"\W", "_", str(state.topic_id)))


def _wait_for_topics(admin: AdminClient, cluster: KafkaCluster, stop: threading.Event) -> set[str] | None:
    said = False
    while not stop.is_set():
        try:
            return set(admin.list_topics(timeout=2).topics)
        except KafkaException:
            admin.poll(0)  # logs the cause
            if not said:
                log.warning("cannot reach Kafka at %s; retrying", cluster.servers)
            said = True
    return None


def _create(admin: AdminClient, topic: str, partitions: int, config: dict[str, str]) -> None:
    try:
        new = NewTopic(topic, partitions, config=config)
        admin.create_topics([new], request_timeout=_PATIENCE_S)[topic].result()
    except KafkaException as error:
        if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another member was quicker
            raise


def _describe(admin: AdminClient, topic: str, stop: threading.Event) -> Any:
    """A new topic takes a moment to reach every broker."""
    tries = 20
    while True:
        try:
            return admin.describe_topics(TopicCollection([topic]), request_timeout=_PATIENCE_S)[
                topic
            ].result()
        except KafkaException as error:
            tries -= 1
            if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART or not tries or stop.wait(0.5):
                raise
