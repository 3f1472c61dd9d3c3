"""A worker: the Quix Streams application that gives each partition its records and its state."""

import functools
import logging
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
from confluent_kafka import KafkaException
from quixstreams import message_context
from quixstreams.exceptions import QuixException
from quixstreams.models import Deserializer, SerializationContext, Serializer, Topic
from quixstreams.state.exceptions import InvalidStoreChangelogOffset
from quixstreams.state.rocksdb import RocksDBOptions

from replay.errors import InputError
from streamer.fleet.application import FencedApplication, StallDetector
from streamer.fleet.cluster import KafkaCluster
from streamer.fleet.offsets import restore_offsets
from streamer.fleet.partition import Partition
from streamer.fleet.records import NewerFormat
from streamer.fleet.state import KeyValueStore
from streamer.fleet.topics import Topics, prepare, takes
from streamer.runtime.processor import Listener
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings
from streamer.storage.journal import EventRow

log = logging.getLogger(__name__)

_COMMIT_S, _COMMIT_RECORDS = 1.0, 10_000
_REJOIN_S = 2.0
_RECOVERY_STUCK = "Recovery stuck"  # how Quix Streams gives up on a broker that is away while state is read
_LAG_S, _REMIND_S = 5.0, 30.0
# The store is written all the time and read only on a takeover, and Kafka holds it all.
_ROCKSDB = RocksDBOptions(write_buffer_size=4 << 20, block_cache_size=16 << 20, use_fsync=False)


class _Row(msgspec.Struct):
    site: str
    subject: str
    json: bytes


class _AsJson(Serializer):
    def __call__(self, value: _Row, ctx: SerializationContext) -> bytes:
        return value.json


class _OneKey(Deserializer):
    """Quix Streams scopes state by key. With one key for all, a tick reaches every subject of a partition."""

    def __call__(self, value: bytes, ctx: SerializationContext) -> bytes:
        return b"p"


_ONE_KEY = _OneKey()  # type: ignore[no-untyped-call]


class Worker:
    """`on_joined` is called each time that the group has settled on who has which partitions."""

    def __init__(
        self,
        cluster: KafkaCluster,
        settings: Settings,
        folder: Path,
        listener: Listener,
        on_joined: Callable[[], None],
        stop: threading.Event,
    ) -> None:
        self._cluster, self._settings, self._folder = cluster, settings, folder
        self._listener, self._on_joined, self._stop = listener, on_joined, stop
        self._throttle = Throttle()
        self._stalls = StallDetector(int(cluster.client()["session.timeout.ms"]) / 2000)
        self._partitions: dict[int, Partition] = {}
        self._assigned: list[int] | None = None
        self._lag_said = -math.inf

    def run(self, topics: Topics | None) -> None:
        """Work until told to stop. Whatever goes wrong with Kafka, go on from the last commit."""
        while topics and not self._stop.is_set():
            try:
                self._app = self._build(self._folder / topics.identity)
                self._app.work()
            except NewerFormat as error:
                raise InputError(str(error)) from None
            except InvalidStoreChangelogOffset:
                log.warning("Kafka has lost state that %s had; reading it all again", self._folder)
                self._app.clear_state()  # type: ignore[no-untyped-call]
                self._partitions.clear()
            except (QuixException, KafkaException, RuntimeError) as error:
                if isinstance(error.__cause__, InputError):  # Quix Streams wraps what a rebalance raises
                    raise error.__cause__ from None
                if isinstance(error, RuntimeError) and not str(error).startswith(_RECOVERY_STUCK):
                    raise
                cause = f"{type(error).__name__} ({error.__cause__ or error})"
                self._throttle.warn("kafka", f"Kafka: {cause}; joining the group again")
                self._stop.wait(_REJOIN_S)
                was, topics = topics, prepare(self._cluster, topics.partitions, None, self._stop)
                if topics != was:
                    self._partitions.clear()
        self._throttle.flush()

    def _build(self, folder: Path) -> FencedApplication:
        client = self._cluster.client()
        del client["logger"]  # Quix Streams brings its own
        app = FencedApplication(
            self._stalls,
            functools.partial(restore_offsets, self._cluster),
            broker_address=self._cluster.servers,
            consumer_group=self._cluster.workers,
            auto_offset_reset="earliest",
            commit_interval=_COMMIT_S,
            commit_every=_COMMIT_RECORDS,
            consumer_poll_timeout=0.2,
            consumer_extra_config=client | {"statistics.interval.ms": 500, "stats_cb": self._on_statistics},
            producer_extra_config=client,
            state_dir=folder,
            rocksdb_options=_ROCKSDB,
            auto_create_topics=False,
            broker_availability_timeout=0,
            loglevel=None,
        )
        samples = app.topic(self._cluster.samples, value_deserializer="bytes", key_deserializer=_ONE_KEY)

        @functools.lru_cache(4096)
        def events_topic(site: str) -> Topic:
            return Topic(self._cluster.events(site), value_serializer=_AsJson(), key_serializer="str")

        decided = app.dataframe(samples).apply(self._take, stateful=True, expand=True, metadata=True)
        decided.to_topic(lambda row, *_: events_topic(row.site), key=lambda row: row.subject)
        return app

    def _take(
        self, value: bytes | None, key: Any, timestamp: int, headers: Any, state: KeyValueStore
    ) -> list[_Row]:
        if key is None:  # its state would lie elsewhere
            self._throttle.warn("records", "refused: a record without a key, which no bridge wrote")
            return []
        context = message_context()
        partition = self._partitions.get(context.partition)
        if partition is None:
            partition = self._partitions[context.partition] = Partition(self._settings, self._throttle)
        self._mind_lag(time.time() - timestamp / 1000)
        decided = partition.take(state, context.offset, value or b"")
        if not decided:
            return []
        rows = [
            (event, EventRow(0, None, event.subject, event.type, event.to_json())) for _, event in decided
        ]
        self._listener(rows)
        for event, _ in rows:
            self._throttle.tell(event)
        out = (_Row(site, row.subject, row.json) for (site, _), (_, row) in zip(decided, rows, strict=True))
        return [row for row in out if self._fits(row)]

    def _fits(self, row: _Row) -> bool:
        """Whether Kafka takes an event. One that it refuses would hold its partition up for ever."""
        topic, size = self._cluster.events(row.site), len(row.json)
        if not (fits := takes(self._cluster, topic, size)):
            cause = f"an event of {size} bytes is too large for {topic} (max.message.bytes), and is not sent"
            self._throttle.warn(row.subject, f"{row.subject}: {cause}")
        return fits

    def _mind_lag(self, lag_s: float) -> None:
        if lag_s > _LAG_S and time.monotonic() - self._lag_said > _REMIND_S:
            self._lag_said = time.monotonic()
            log.warning("the lag behind the bridge is %.1f s, and Kafka holds the rest", lag_s)

    def _on_statistics(self, text: str) -> None:
        """The one call that comes on the worker's thread with or without records, and during recovery."""
        if self._stop.is_set():
            self._app.stop()
        self._throttle.flush(when_due=True)
        statistics = msgspec.json.decode(text, type=_Statistics)
        if statistics.cgrp.get("join_state") != "steady":
            return
        topic = statistics.topics.get(self._cluster.samples, _TopicStatistics())
        assigned = sorted(number for number, it in topic.partitions.items() if it.desired)
        self._partitions = {number: it for number, it in self._partitions.items() if number in assigned}
        if assigned != self._assigned:
            self._assigned = assigned
            log.info("working on partitions: %s", ", ".join(map(str, assigned)) or "none, standing by")
        self._on_joined()


class _PartitionStatistics(msgspec.Struct):
    desired: bool = False


class _TopicStatistics(msgspec.Struct):
    partitions: dict[int, _PartitionStatistics] = {}


class _Statistics(msgspec.Struct):
    cgrp: dict[str, Any] = {}
    topics: dict[str, _TopicStatistics] = {}
