"""The bridge's way in: MQTT messages become records, and time spent listening becomes ticks."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from confluent_kafka import KafkaError, KafkaException, Producer

from replay.errors import InputError
from streamer.fleet import records
from streamer.fleet.cluster import KafkaCluster
from streamer.fleet.records import TICK_S, Delivery, Tick
from streamer.runtime.lifetime import OVERLOAD
from streamer.runtime.throttle import Throttle
from streamer.storage.packing import pack
from streamer.transports.mqtt.link import MqttLink, Receipt, fingerprint
from streamer.transports.mqtt.payloads import Decoder

_MOST_RECORDS, _MOST_BYTES = 4000, 64 << 20  # on their way to Kafka; then the MQTT broker holds the rest
_TOO_LARGE = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)


@dataclass(eq=False, slots=True)
class _UnconfirmedMessage:
    """The records of one message. The polling thread only appends to `outcomes`."""

    topic: str
    receipt: Receipt | None
    records: int
    size: int
    outcomes: list[KafkaError | None]

    def on_delivery(self, error: KafkaError | None, message: object) -> None:
        self.outcomes.append(error)


class Intake:
    """A message is acknowledged once Kafka has it, refused ones in their turn. Set `link` before use."""

    def __init__(
        self, cluster: KafkaCluster, site: str, partitions: int, decoder: Decoder, throttle: Throttle
    ) -> None:
        self.link: MqttLink | None = None
        self._topic, self._site, self._partitions = cluster.samples, site, partitions
        self._decoder, self._throttle = decoder, throttle
        config = cluster.client()
        self._largest = int(config["message.max.bytes"]) - records.OVERHEAD_BYTES
        # In order, once each, and for as long as it takes.
        self._producer = Producer(
            config | {"enable.idempotence": True, "message.timeout.ms": 0, "partitioner": "murmur2"}
        )
        self._unconfirmed: deque[_UnconfirmedMessage] = deque()
        self._records = self._bytes = 0
        self._busy_s = 0.0
        self._paused = self._interrupted = False

    def __len__(self) -> int:
        return len(self._unconfirmed)

    def on_message(
        self, topic: str, payload: bytes, receipt: Receipt | None, again: bool, retained: bool
    ) -> None:
        began = time.perf_counter()
        try:
            values = self._records_of(topic, payload, receipt, again, retained)
        except Exception as error:  # unacknowledged, it would come back and do this at every start
            cause = error if isinstance(error, InputError) else f"{topic}: {type(error).__name__}: {error}"
            self._throttle.warn(topic, f"refused: {cause}")
            values = []
        if not values:
            self.pass_over(receipt)
            return
        on_delivery = self._expect(topic, receipt, [value for _, value in values])
        for subject, value in values:
            self._producer.produce(self._topic, value, subject, on_delivery=on_delivery)
        self._busy_s += time.perf_counter() - began

    def pass_over(self, receipt: Receipt | None) -> None:
        """Acknowledge, in its turn, a message that holds nothing for Kafka."""
        self._expect("", receipt, [])
        self._settle()

    def _records_of(
        self, topic: str, payload: bytes, receipt: Receipt | None, again: bool, retained: bool
    ) -> list[tuple[str, bytes]]:
        message = fingerprint(topic, payload, receipt or 0)
        values = []
        for number, (subject, item) in enumerate(self._decoder.decode(topic, payload, time.time(), retained)):
            name = 0 if receipt is None else message << 15 | number & 0x7FFF
            value = records.write(Delivery(self._site, subject, pack(item), name, again))
            if len(value) > self._largest:
                raise InputError(
                    f"{topic}: {len(value)} bytes of samples are over the {self._largest} that Kafka takes "
                    "(the topics' max.message.bytes, or the client's message.max.bytes)"
                )
            values.append((subject, value))
        return values

    def _expect(self, topic: str, receipt: Receipt | None, values: list[bytes]) -> Callable[..., None]:
        waiting = _UnconfirmedMessage(topic, receipt, len(values), sum(map(len, values)), [])
        self._unconfirmed.append(waiting)
        self._records += waiting.records
        self._bytes += waiting.size
        if self.link and (self._records > _MOST_RECORDS or self._bytes > _MOST_BYTES):
            self._paused = self._interrupted = True
            self.link.pause()
        return waiting.on_delivery

    async def confirm(self) -> None:
        """Pass Kafka's answers on to the MQTT broker, for ever."""
        while True:
            await asyncio.to_thread(self._producer.poll, 0.1)
            self._settle()

    def _settle(self) -> None:
        receipts = []
        while self._unconfirmed and len(self._unconfirmed[0].outcomes) == self._unconfirmed[0].records:
            waiting = self._unconfirmed[0]
            for error in filter(None, waiting.outcomes):
                if error.code() not in _TOO_LARGE:
                    raise KafkaException(error)
                self._throttle.warn(waiting.topic, f"refused: {waiting.topic}: {error.str()}")
            receipts.append(self._unconfirmed.popleft().receipt)
            self._records -= waiting.records
            self._bytes -= waiting.size
        if self.link and receipts:
            self.link.acknowledge(receipts)
            if self._paused and self._records <= _MOST_RECORDS / 2 and self._bytes <= _MOST_BYTES / 2:
                self._paused = False
                self.link.resume()

    def stop_reading(self) -> None:
        """What is still on its way is acknowledged; the broker keeps the rest for the next bridge."""
        self._paused = False
        if self.link:
            self.link.pause()

    async def tick(self) -> None:
        """Tell every partition of the time in which a subject could have been heard, for ever."""
        while True:
            listening = self._listening()
            self._interrupted, self._busy_s = False, 0.0
            await asyncio.sleep(TICK_S)
            self._throttle.flush(when_due=True)
            if listening and self._listening() and not self._interrupted:
                # When we are behind, a quiet subject's messages may only be waiting their turn.
                share = 0.1 if self._busy_s > OVERLOAD * TICK_S else 1.0
                value = records.write(Tick(self._site, share * TICK_S))
                on_delivery = self._expect("a tick", None, [value] * self._partitions)
                for partition in range(self._partitions):
                    self._producer.produce(self._topic, value, b"tick", partition, on_delivery=on_delivery)

    def _listening(self) -> bool:
        return self.link is not None and self.link.connected and not self._paused

    def discard(self) -> None:
        """Give up what Kafka has not confirmed. It is unacknowledged, so the next bridge gets it."""
        self._producer.purge()
        self._producer.flush(0)
