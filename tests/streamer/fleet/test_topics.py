"""Making and checking the topics, on Apache Kafka."""

import dataclasses
import threading
from concurrent.futures import Future

import pytest
from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from replay.errors import InputError
from streamer.fleet import topics
from tests.support.needs import wait_for


def prepare(cluster, partitions=None, **topic_config):
    config = {key.replace("_", "."): value for key, value in topic_config.items()}
    return topics.prepare(
        dataclasses.replace(cluster, topic_config=config), partitions, "main", threading.Event()
    )


def config_of(cluster, topic):
    admin = AdminClient(cluster.client())
    (answer,) = admin.describe_configs([ConfigResource("topic", topic)]).values()
    return {key: entry.value for key, entry in answer.result().items()}


def by_hand(cluster, topic, partitions, config):
    admin = AdminClient(cluster.client())
    admin.create_topics([NewTopic(topic, partitions, config=config)])[topic].result()
    wait_for(lambda: topic in admin.list_topics(timeout=30).topics)


def failed(code, text):
    answer = Future()
    answer.set_exception(KafkaException(KafkaError(code, text)))
    return answer


def test_topics_are_made_with_the_users_settings_over_ours(cluster, caplog):
    made = prepare(cluster, 2, max_message_bytes="2000000", segment_ms="", replication_factor="1")
    assert (made.partitions, made.largest_record) == (2, 2_000_000)
    assert prepare(cluster) == made
    state = config_of(cluster, cluster.state)
    assert (state["cleanup.policy"], state["min.compaction.lag.ms"]) == ("compact", "600000")
    assert state["segment.ms"] == "604800000"  # Kafka's own
    sizes = (100, 1_900_000, 2_000_000)
    assert [topics.takes(cluster, cluster.events("main"), size) for size in sizes] == [True, True, False]
    assert cluster.name not in caplog.text


def test_a_setting_of_the_user_that_kafka_refuses_is_named(cluster):
    with pytest.raises(InputError, match=r"refuses to make .*retension\.ms.*--topic-config"):
        prepare(cluster, retension_ms="1")


def test_defaults_that_a_managed_cluster_refuses_are_left_to_it(cluster, monkeypatch, caplog):
    class WithPolicy(AdminClient):
        def create_topics(self, new, **options):
            if refused := {"max.message.bytes", "segment.ms"} & set(new[0].config):
                return {new[0].topic: failed(KafkaError.POLICY_VIOLATION, f"{refused} is out of bounds")}
            return super().create_topics(new, **options)

    monkeypatch.setattr(topics, "AdminClient", WithPolicy)
    made = prepare(cluster, 1)
    state = config_of(cluster, cluster.state)
    assert made.largest_record == int(state["max.message.bytes"]) < 2_000_000
    assert (state["cleanup.policy"], state["min.compaction.lag.ms"]) == ("compact", "600000")
    assert f"{cluster.state}: Kafka refuses segment.ms=600000" in caplog.text


@pytest.mark.parametrize("request_name", ["create_topics", "describe_topics"])
def test_a_member_waits_while_the_cluster_has_no_controller(cluster, monkeypatch, caplog, request_name):
    errors = [KafkaError.NOT_CONTROLLER, KafkaError._TIMED_OUT]

    def request(admin, *args, **options):
        if errors:
            return {cluster.samples: failed(errors.pop(), "Failed while waiting for controller")}
        return getattr(AdminClient, request_name)(admin, *args, **options)

    monkeypatch.setattr(topics, "AdminClient", type("Headless", (AdminClient,), {request_name: request}))
    assert prepare(cluster, 1).partitions == 1
    assert not errors
    assert caplog.text.count("waiting for Kafka, which may lack its controller") == 1


COMPACT = {"cleanup.policy": "compact"}


@pytest.mark.parametrize(
    ("topic", "partitions", "config", "cause"),
    [
        ("samples", 2, {}, "has 2 partitions"),
        ("samples", 1, COMPACT, "is compacted"),
        ("samples", 1, {"max.message.bytes": "100000"}, "has max.message.bytes=100000"),
        ("state", 2, COMPACT, "must have 1 partitions"),
        ("state", 1, {}, "has cleanup.policy=delete"),
        ("state", 1, {"cleanup.policy": "compact,delete"}, "has cleanup.policy=compact,delete"),
        ("events", 2, {}, "must have one partition"),
        ("events", 1, COMPACT, "is compacted"),
    ],
)
def test_a_topic_made_by_hand_that_would_lose_something_is_refused(cluster, topic, partitions, config, cause):
    name = cluster.events("main") if topic == "events" else getattr(cluster, topic)
    by_hand(cluster, name, partitions, config)
    with pytest.raises(InputError, match=f"{name} {cause}"):
        prepare(cluster, 1)


def test_risky_settings_are_told_and_the_smaller_limit_on_records_holds(cluster, caplog):
    by_hand(cluster, cluster.samples, 1, {"retention.ms": "60000", "max.message.bytes": "9000000"})
    by_hand(cluster, cluster.state, 1, COMPACT | {"max.message.bytes": "3000000"})
    by_hand(cluster, cluster.events("main"), 1, {"retention.bytes": "1000"})
    assert prepare(cluster).largest_record == 3_000_000
    for risk in ("retention.ms=60000", "set min.compaction.lag.ms", "retention.bytes=1000"):
        assert risk in caplog.text
