"""A site's bridge between its MQTT broker and Kafka. Of several, one is on duty and the rest stand by."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable

from confluent_kafka import KafkaException

from replay.errors import InputError
from streamer.fleet.cluster import KafkaCluster
from streamer.fleet.intake import Intake
from streamer.fleet.relay import Relay
from streamer.runtime.throttle import Throttle
from streamer.settings.loading import Settings
from streamer.transports.mqtt.home_assistant import HomeAssistant
from streamer.transports.mqtt.link import MqttLink, Receipt
from streamer.transports.mqtt.payloads import Decoder

log = logging.getLogger(__name__)

_DRAIN_S = 5.0


class Bridge:
    """`on_ready` is called once it is subscribed, or knows that another bridge is on duty."""

    def __init__(
        self,
        cluster: KafkaCluster,
        site: str,
        url: str,
        partitions: int,
        settings: Settings,
        on_ready: Callable[[], None],
        stop: threading.Event,
    ) -> None:
        self._cluster, self._site, self._url, self._partitions = cluster, site, url, partitions
        self._settings, self._on_ready, self._stop = settings, on_ready, stop
        self._throttle = Throttle()
        self._decoder = Decoder(settings.senders, settings.map, settings.limits)

    async def run(self) -> None:
        """Until told to stop."""
        relay = Relay(self._cluster, self._site, self._throttle)
        try:
            standing_by = False
            while not self._stop.is_set():
                await relay.fetch()
                if relay.on_duty:
                    await self._serve(relay)
                    standing_by = False
                elif relay.on_duty is not None and not standing_by:
                    standing_by = True
                    log.info("the bridge stands by until Kafka gives it the site %s", self._site)
                    self._on_ready()
        except KafkaException as error:
            raise InputError(f"Kafka: {error.args[0].str()}") from None
        finally:
            relay.close()
            self._throttle.flush()

    async def _serve(self, relay: Relay) -> None:
        """One spell of duty. The site's bridges share a client id, and with it the broker's session."""
        settings = self._settings
        client_id = settings.mqtt.client_id or f"{self._cluster.name}-fleet-{self._site}"
        intake = Intake(self._cluster, self._site, self._partitions, self._decoder, self._throttle)

        def on_message(topic: str, payload: bytes, receipt: Receipt | None, again: bool, kept: bool) -> None:
            if topic in home.topics:
                home.on_message(topic, payload)
                intake.pass_over(receipt)
            else:
                intake.on_message(topic, payload, receipt, again, kept)

        def on_state(connected: bool) -> None:
            if connected:
                home.on_connected()
                self._on_ready()
            else:
                relay.disconnected()

        link = intake.link = MqttLink(
            self._url,
            settings.mqtt,
            client_id=client_id,
            persistent=True,
            topics=self._decoder.topics,
            on_message=on_message,
            on_state=on_state,
            payload_bytes=settings.limits.payload_bytes,
        )
        link.had_session = await relay.has_relayed()
        home = HomeAssistant(link, client_id, settings.mqtt)
        link.topics += home.topics
        log.info("the bridge is on duty for %s", link.address)
        tasks = [asyncio.create_task(work) for work in (intake.tick(), intake.confirm(), link.run())]
        try:
            while relay.on_duty and not self._stop.is_set() and not any(task.done() for task in tasks):
                relay.send(link)
                for event in await relay.fetch():
                    home.on_event(event)
            tasks[0].cancel()
            intake.stop_reading()
            if relay.on_duty:
                relay.send(link)
                deadline = time.monotonic() + _DRAIN_S
                while (len(intake) or len(relay)) and link.connected and time.monotonic() < deadline:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
                await home.drain()
        finally:
            await link.close()
            for task in tasks:
                task.cancel()
            outcomes = await asyncio.gather(*tasks, return_exceptions=True)
            intake.discard()
        if not relay.on_duty:
            relay.forget()
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
