"""Publishing a recording's items, as `replay` and the demo do."""

import asyncio
import functools
import itertools
import logging
import time
from typing import Self

from replay.errors import InputError
from replay.items import Item
from streamer.settings.mqtt import MqttSettings
from streamer.transports.mqtt import failures
from streamer.transports.mqtt.connection import ClientOptions, Connection
from streamer.transports.mqtt.endpoint import parse_endpoint
from streamer.transports.mqtt.failures import ConnectionFailure
from streamer.transports.mqtt.payloads import encode
from streamer.transports.mqtt.publications import Publication
from streamer.transports.mqtt.session import connect, new_client_id

log = logging.getLogger(__name__)

_IN_FLIGHT = 64
_RETRY_EVERY_S = 0.25


class MqttSender:
    """Sends at QoS 1 and in order; leaving the `async with` waits until the broker has everything.

    If the connection breaks, it tries again for `retry_s` and repeats what was not acknowledged.
    """

    def __init__(self, url: str, settings: MqttSettings, *, retry_s: float = 30) -> None:
        self._broker = parse_endpoint(url, settings)
        # Never mqtt.client_id: with a shared config file, that would throw the processor off the broker.
        self._options = ClientOptions(self._broker, new_client_id("replay"), self._on_refused)
        self._retry_s = retry_s
        self._numbers = itertools.count()
        self._unconfirmed: dict[int, tuple[str, bytes]] = {}
        self._progress = asyncio.Event()
        self._refusal: str | None = None
        self._give_up_at: float | None = None
        self._connection: Connection

    async def __aenter__(self) -> Self:
        try:
            await self._connect()
        except ConnectionFailure as failure:
            raise InputError(str(failure)) from None
        return self

    async def __aexit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None:
                await self._wait_until_at_most(0)
        finally:
            self._connection.close()

    async def send(self, subject: str, item: Item) -> None:
        """Publish one item, after waiting for room if too many are in flight."""
        message = encode(subject, item)
        await self._wait_until_at_most(_IN_FLIGHT - 1)
        number = next(self._numbers)
        self._unconfirmed[number] = message
        self._publish(number)
        await asyncio.sleep(0)  # the write happens on the loop's next turn

    async def _connect(self) -> None:
        self._connection = await connect(self._options)
        self._connection.set_paused(False)
        self._connection.ended.add_done_callback(lambda _: self._progress.set())
        for number in self._unconfirmed:
            self._publish(number)

    def _publish(self, number: int) -> None:
        on_ack = functools.partial(self._confirm, number)
        message = self._unconfirmed[number]
        self._connection.publish(
            Publication(message, retain=False, on_ack=on_ack, on_refused=self._on_refused)
        )

    def _confirm(self, number: int) -> None:
        self._unconfirmed.pop(number, None)
        self._give_up_at = None
        self._progress.set()

    def _on_refused(self, topic: str, code: int, for_good: bool) -> None:
        # Even if it may pass later: it would then come behind newer samples, too late to be analysed.
        self._refusal = self._refusal or failures.refused_publication(self._broker, topic, code)

    async def _wait_until_at_most(self, count: int) -> None:
        while not self._refusal:
            if self._unconfirmed and self._connection.ended.done():
                await self._reconnect(self._connection.ended.result())
            elif len(self._unconfirmed) <= count:
                return
            else:
                self._progress.clear()
                await self._progress.wait()
        raise InputError(self._refusal)

    async def _reconnect(self, failure: Exception) -> None:
        if self._give_up_at is None:
            self._give_up_at = time.monotonic() + self._retry_s
            log.warning("%s; retrying for %g s", failure, self._retry_s)
        while time.monotonic() < self._give_up_at:
            await asyncio.sleep(_RETRY_EVERY_S)
            try:
                return await self._connect()
            except ConnectionFailure as again:
                failure = again
        raise InputError(f"{failure}; the rest was not sent")
