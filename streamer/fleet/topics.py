"""A fleet's topics: made where they are missing, and checked whoever made them."""

import logging
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from replay.errors import InputError
from streamer.fleet.cluster import LARGEST_RECORD, KafkaCluster
from streamer.fleet.records import OVERHEAD_BYTES
from streamer.runtime.throttle import Throttle

log = logging.getLogger(__name__)

_BATCH_BYTES = 1_000_000  # librdkafka fills its batches up to this, so every topic must take it
_PARTITIONS = 12
_PATIENCE_S, _RETRY_S = 5.0, 0.25
_SHORT_RETENTION_MS, _SMALL_RETENTION_BYTES = 3_600_000, 100_000_000
# A dead worker's uncommitted values are skipped on recovery, so they must not yet have replaced older ones.
_COMPACTION_LAG_MS = 600_000
_QUEUE = {
    "cleanup.policy": "delete",
    "retention.ms": str(7 * 86_400_000),
    "max.message.bytes": str(LARGEST_RECORD),
}
_STATE = _QUEUE | {
    "cleanup.policy": "compact",
    "min.compaction.lag.ms": str(_COMPACTION_LAG_MS),
    "segment.ms": str(_COMPACTION_LAG_MS),
}
_REFUSALS = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG)
_PASSING = (
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._TRANSPORT,
    KafkaError.BROKER_NOT_AVAILABLE,
    KafkaError.INVALID_REPLICATION_FACTOR,  # too few brokers are up yet
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NETWORK_EXCEPTION,
    KafkaError.NOT_CONTROLLER,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.THROTTLING_QUOTA_EXCEEDED,
    KafkaError.UNKNOWN_TOPIC_OR_PART,  # a new topic takes a moment to reach every broker
)
_QUIET_TRIES = 8  # of the last kind


@dataclass(frozen=True)
class Topics:
    """What a member must know of the topics.

    `identity` changes when they are made anew, which a worker's folder must not outlive.
    `largest_record` is the size in bytes that the client, the samples topic and the state topic all take.
    """

    partitions: int
    identity: str
    largest_record: int = field(compare=False)


def prepare(
    cluster: KafkaCluster, partitions: int | None, site: str | None, stop: threading.Event
) -> Topics | None:
    """Wait for Kafka, make the topics that are missing, and check all. None if told to stop first."""
    try:
        admin = AdminClient(cluster.client())
    except KafkaException as error:
        raise InputError(f"Kafka options: {error.args[0].str()}") from None
    throttle, tries = Throttle(), 0
    while (existing := _wait_for_topics(admin, cluster, stop)) is not None:
        maker = _TopicMaker(admin, cluster, existing, throttle)
        try:
            return maker.make_all(partitions, site)
        except KafkaException as error:
            code, cause = error.args[0].code(), f"topic {maker.topic}: {error.args[0].str()}"
            if code not in _PASSING:
                raise InputError(f"Kafka {cause}") from None
            tries += 1
            if code != KafkaError.UNKNOWN_TOPIC_OR_PART or tries > _QUIET_TRIES:
                throttle.warn(
                    "kafka", f"waiting for Kafka, which may lack its controller or a broker ({cause})"
                )
            stop.wait(min(tries * _RETRY_S, _PATIENCE_S))
    return None


def takes(cluster: KafkaCluster, topic: str, size: int) -> bool:
    """Whether the client and a topic take a value of so many bytes. Kafka is asked only about large ones."""
    size += OVERHEAD_BYTES
    if size <= _BATCH_BYTES:
        return True
    config = _read_config(AdminClient(cluster.client()), topic)
    return config is not None and size <= _largest(cluster, config)


def _largest(cluster: KafkaCluster, *configs: Mapping[str, str]) -> int:
    limits = (int(config.get("max.message.bytes", LARGEST_RECORD)) for config in configs)
    return min(int(cluster.client()["message.max.bytes"]), *limits)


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


def _read_config(admin: AdminClient, topic: str) -> dict[str, str] | None:
    """A topic's settings, or None if this member is not allowed to see them."""
    (answer,) = admin.describe_configs([ConfigResource("topic", topic)], request_timeout=_PATIENCE_S).values()
    try:
        return {key: entry.value for key, entry in answer.result().items() if entry.value is not None}
    except KafkaException as error:
        if error.args[0].code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
            raise
        return None


class _TopicMaker:
    """One attempt at making and checking the topics. `topic` is the one at hand."""

    def __init__(
        self, admin: AdminClient, cluster: KafkaCluster, existing: set[str], throttle: Throttle
    ) -> None:
        self._admin, self._cluster, self._existing, self._throttle = admin, cluster, existing, throttle
        self.topic = cluster.samples

    def make_all(self, partitions: int | None, site: str | None) -> Topics:
        cluster = self._cluster
        count = len(self._ensure(cluster.samples, partitions or _PARTITIONS, _QUEUE).partitions)
        if partitions not in (None, count):
            raise InputError(f"{cluster.samples} has {count} partitions; another number needs another --name")
        of_samples = self._checked_config()
        state = self._ensure(cluster.state, count, _STATE)
        if len(state.partitions) != count:
            raise InputError(f"{cluster.state} must have {count} partitions, as {cluster.samples} has")
        of_state = self._checked_config()
        if site:
            if len(self._ensure(cluster.events(site), 1, _QUEUE).partitions) != 1:
                raise InputError(f"{self.topic} must have one partition: its reader is the site's bridge")
            self._checked_config()
        return Topics(count, re.sub(r"\W", "_", str(state.topic_id)), _largest(cluster, of_samples, of_state))

    def _ensure(self, topic: str, partitions: int, defaults: Mapping[str, str]) -> Any:
        """The topic's description."""
        self.topic = topic
        if topic not in self._existing:
            self._create(partitions, defaults)
        return self._admin.describe_topics(TopicCollection([topic]), request_timeout=_PATIENCE_S)[
            topic
        ].result()

    def _create(self, partitions: int, defaults: Mapping[str, str]) -> None:
        """With those of our defaults that the cluster allows. Managed ones have limits of their own."""
        given = self._cluster.topic_config
        config = {key: value for key, value in given.items() if value}
        config["cleanup.policy"] = defaults["cleanup.policy"]
        wishes = {key: value for key, value in defaults.items() if key not in config and key not in given}
        if not self._ask(partitions, config | wishes):
            return
        if refusal := self._ask(partitions, config, only_validate=True):
            raise InputError(f"Kafka refuses to make {self.topic}: {refusal}; see --topic-config")
        for key, value in wishes.items():
            if refusal := self._ask(partitions, config | {key: value}, only_validate=True):
                self._warn(f"Kafka refuses {key}={value}, so its own default applies ({refusal})")
            else:
                config[key] = value
        if refusal := self._ask(partitions, config):
            raise InputError(f"Kafka refuses to make {self.topic}: {refusal}; see --topic-config")

    def _ask(self, partitions: int, config: Mapping[str, str], only_validate: bool = False) -> str | None:
        """Ask for the topic to be made. Gives the cluster's reason if it refuses the settings."""
        settings = dict(config)
        new = NewTopic(self.topic, partitions, int(settings.pop("replication.factor", -1)), config=settings)
        try:
            asked = self._admin.create_topics([new], request_timeout=_PATIENCE_S, validate_only=only_validate)
            asked[self.topic].result()
        except KafkaException as error:
            if error.args[0].code() in _REFUSALS:
                return error.args[0].str()
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another member was quicker
                raise
        return None

    def _checked_config(self) -> dict[str, str]:
        """The topic's settings. Those that are sure to lose something are refused, and risky ones told."""
        if (config := _read_config(self._admin, self.topic)) is None:
            self._warn("its settings are not checked, because this member is not allowed DescribeConfigs")
            return {}
        if (largest := int(config.get("max.message.bytes", _BATCH_BYTES))) < _BATCH_BYTES:
            raise InputError(
                f"{self.topic} has max.message.bytes={largest}; set it to {_BATCH_BYTES} or more"
            )
        (self._check_state if self.topic == self._cluster.state else self._check_queue)(config)
        return config

    def _check_queue(self, config: Mapping[str, str]) -> None:
        if "compact" in config.get("cleanup.policy", ""):
            raise InputError(
                f"{self.topic} is compacted, so unread records get lost; set cleanup.policy=delete"
            )
        for key, little in (
            ("retention.ms", _SHORT_RETENTION_MS),
            ("retention.bytes", _SMALL_RETENTION_BYTES),
        ):
            if 0 <= int(config.get(key, -1)) < little:
                self._warn(f"with {key}={config[key]}, a short outage loses what has not been read")

    def _check_state(self, config: Mapping[str, str]) -> None:
        policy = config.get("cleanup.policy", "compact")
        if "delete" in policy and any(
            int(config.get(key, -1)) >= 0 for key in ("retention.ms", "retention.bytes")
        ):
            raise InputError(
                f"{self.topic} has cleanup.policy={policy}, so old state gets lost; set it to compact"
            )
        if "compact" not in policy:
            self._warn("it grows without end, and takeovers get slower; set cleanup.policy=compact")
        elif int(config.get("min.compaction.lag.ms", _COMPACTION_LAG_MS)) < _COMPACTION_LAG_MS:
            self._warn(
                f"a worker that dies may cost state; set min.compaction.lag.ms={_COMPACTION_LAG_MS} or more"
            )

    def _warn(self, text: str) -> None:
        self._throttle.warn(self.topic, f"{self.topic}: {text}")
