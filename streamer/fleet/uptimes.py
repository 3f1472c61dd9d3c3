"""What puts devices' time since boot onto Unix time, handed from one bridge of a site to the next."""

import contextlib
import time

import msgspec
from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from streamer.fleet.cluster import KafkaCluster

_PATIENCE_S = 5.0


class Uptimes(msgspec.Struct):
    """A stored format, in JSON. The topic's last record holds them all."""

    offsets: dict[str, list[float]]
    v: int = 1


def read_uptimes(cluster: KafkaCluster, site: str) -> dict[str, list[float]]:
    """Raises KafkaException if Kafka does not answer, and ValueError for what no bridge wrote."""
    options = {"group.id": cluster.bridges(site), "enable.auto.commit": False, "enable.partition.eof": True}
    with contextlib.closing(Consumer(cluster.client() | options)) as consumer:
        low, high = consumer.get_watermark_offsets(TopicPartition(cluster.uptimes(site), 0), _PATIENCE_S)
        if high <= low:
            return {}
        consumer.assign([TopicPartition(cluster.uptimes(site), 0, high - 1)])
        last, deadline = b"", time.monotonic() + _PATIENCE_S
        while (record := consumer.poll(max(deadline - time.monotonic(), 0))) is not None:
            if error := record.error():
                if error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                return msgspec.json.decode(last, type=Uptimes).offsets
            last = record.value() or b""
    raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
