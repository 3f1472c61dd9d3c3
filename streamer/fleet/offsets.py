"""The workers' place in the samples topic, put back where Kafka has forgotten it.

Kafka drops the offsets of a group that has been empty for a week. Quix Streams recovers only the state that
is older than the committed offset, so without one it would recover none. But each value in the state topic
names the offset that it was written at, and the last of them tells where the workers stood.
"""

import contextlib
import json
import logging
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from replay.errors import InputError
from streamer.fleet.cluster import KafkaCluster

log = logging.getLogger(__name__)

_PATIENCE_S = 30.0
_WRITTEN_AT = "__processed_tp_offsets__"  # the header in which Quix Streams names that offset


def restore_offsets(cluster: KafkaCluster, consumer: Any, assigned: list[TopicPartition]) -> None:
    """See that each newly assigned partition has a committed offset, and one that the topic still holds.

    A new fleet commits its very start, so that a first commit that failed is never taken for an expired one.
    """
    ours = [TopicPartition(it.topic, it.partition) for it in assigned if it.topic == cluster.samples]
    if not ours:
        return
    repaired = []
    for committed in _checked(consumer.committed(ours, _PATIENCE_S)):
        number, offset = committed.partition, committed.offset
        low, high = _ends(consumer, cluster.samples, number)
        if offset < 0:
            offset = _after_state(cluster, consumer, number, low, high)
        if offset < low:
            log.warning(
                "Kafka deleted %d records of partition %d unread; raise the retention of %s",
                *(low - offset, number, cluster.samples),
            )
        if (offset := max(offset, low)) != committed.offset:
            repaired.append(TopicPartition(cluster.samples, number, offset))
    if repaired:
        _checked(consumer.commit(offsets=repaired, asynchronous=False))


def _after_state(cluster: KafkaCluster, consumer: Any, number: int, low: int, high: int) -> int:
    """The offset of the first record that the partition's state has not taken in."""
    last = _last_value(cluster, number, *_ends(consumer, cluster.state, number))
    if last is None:
        return low
    try:
        offset = json.loads(dict(last.headers())[_WRITTEN_AT])[cluster.samples] + 1
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{cluster.state} ends with a record that no worker of this fleet wrote") from None
    if offset > high:
        raise InputError(
            f"{cluster.samples} is shorter than the state says, so it was made anew: "
            f"delete {cluster.state} too, or take another --name"
        )
    log.warning("Kafka has forgotten the workers' offset in partition %d; going on from the state", number)
    return offset


def _last_value(cluster: KafkaCluster, number: int, low: int, high: int) -> Any:
    """The last record in a partition of the state topic, or None. Compaction may have left holes there."""
    if low == high:
        return None
    options = {"group.id": cluster.workers, "enable.auto.commit": False, "enable.partition.eof": True}
    with contextlib.closing(Consumer(cluster.client() | options)) as reader:  # it never joins the group
        last, start = None, high
        while last is None and start > low:
            start = max(low, start - 1 - 8 * (high - start))
            reader.assign([TopicPartition(cluster.state, number, start)])
            while (record := reader.poll(_PATIENCE_S)) is not None and not record.error():
                last = record
            error = KafkaError(KafkaError._TIMED_OUT) if record is None else record.error()
            if error.code() != KafkaError._PARTITION_EOF:
                raise KafkaException(error)
        return last


def _ends(consumer: Any, topic: str, number: int) -> tuple[int, int]:
    ends = consumer.get_watermark_offsets(TopicPartition(topic, number), _PATIENCE_S)
    if ends is None:
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
    return ends


def _checked(partitions: list[TopicPartition]) -> list[TopicPartition]:
    for partition in partitions:
        if partition.error:
            raise KafkaException(partition.error)
    return partitions
