"""Where a partition really ends.

Tansu, when asked, names the start of the last batch. Quix Streams then takes a store that is up to date for
one that is ahead of Kafka, and refuses it. The answer to a fetch has the true end, on every broker.
"""

from typing import Any

from confluent_kafka import Consumer, TopicPartition

from streamer.fleet.cluster import KafkaCluster

_PATIENCE_S = 5.0


class Watermarks:
    def __init__(self, cluster: KafkaCluster) -> None:
        self._topic = cluster.state
        options = {"group.id": cluster.workers, "enable.auto.commit": False, "fetch.wait.max.ms": 10}
        self._probe = Consumer(cluster.client() | options)  # it never joins the group

    def correct(self, consumer: Any) -> None:
        """Make a consumer give the true ends of the state's partitions."""
        ask = consumer.get_watermark_offsets

        def get_watermark_offsets(partition: TopicPartition, *args: Any, **options: Any) -> tuple[int, int]:
            low, high = ask(partition, *args, **options)
            if partition.topic == self._topic and high > low:
                high = max(
                    high, self._fetched_end(TopicPartition(self._topic, partition.partition, high - 1))
                )
            return low, high

        consumer.get_watermark_offsets = get_watermark_offsets

    def _fetched_end(self, last: TopicPartition) -> int:
        self._probe.assign([last])
        try:
            self._probe.poll(_PATIENCE_S)
            return self._probe.get_watermark_offsets(last, cached=True)[1]
        finally:
            self._probe.unassign()

    def close(self) -> None:
        self._probe.close()
