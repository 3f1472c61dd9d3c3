"""Logging in: with MQTT 5 where the broker has it, else with 3.1.1."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from streamer.transports.mqtt.connection import Connection, Message
from streamer.transports.mqtt.endpoint import Endpoint
from streamer.transports.mqtt.failures import ConnectionFailure

# Mosquitto drops what neither is in flight nor fits its queue of 1000. Both together must fit the packet ids.
RECEIVE_MAXIMUM = 64_000
_SESSION_EXPIRY_S = 28 * 24 * 3600
_FIRST_PATIENCE_S, _PATIENCE_S = 1.0, 10.0


@dataclass(frozen=True)
class Session:
    """What stays the same from one connection to the next."""

    broker: Endpoint
    client_id: str
    on_refused: Callable[[str, int], None]
    on_messages: Callable[[list[Message]], None] = lambda *_: None
    payload_bytes: int = 0
    persistent: bool = False
    will: aiomqtt.Will | None = None

    async def connect(self) -> Connection:
        """An open connection, or ConnectionFailure."""
        # Old brokers may just hang up on MQTT 5. So does one that is restarting, hence the second try.
        for patience_s in (_FIRST_PATIENCE_S, _PATIENCE_S):
            try:
                return await self._open(self._options_5(), patience_s)
            except ConnectionFailure as failure:
                first_silence = failure.cause == "silent" and patience_s == _FIRST_PATIENCE_S
                if failure.cause == "version" or (first_silence and not await self._speaks_5()):
                    break
                if failure.cause != "closed" and not first_silence:
                    raise
        return await self._open(self._options_3(), _PATIENCE_S)

    async def _speaks_5(self) -> bool:
        """Tell a slow broker from amqtt, which misreads a CONNECT with properties and waits for more."""
        bare = Session(replace(self.broker, username=None), new_client_id("probe"), self.on_refused)
        try:
            (await bare._open({"v5": True}, _PATIENCE_S)).close()
        except ConnectionFailure as failure:
            if failure.cause == "silent":
                raise
            return failure.cause != "version"
        return True

    def _options_5(self) -> dict[str, Any]:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        if self.persistent:
            properties.SessionExpiryInterval = _SESSION_EXPIRY_S
        return {"v5": True, "clean_start": not self.persistent, "properties": properties}

    def _options_3(self) -> dict[str, Any]:
        return {"v5": False, "clean_session": not self.persistent}

    async def _open(self, options: dict[str, Any], patience_s: float) -> Connection:
        connection = Connection(
            self.broker,
            self.client_id,
            payload_bytes=self.payload_bytes,
            on_messages=self.on_messages,
            on_refused=self.on_refused,
            will=self.will,
            **options,
        )
        await connection.open(patience_s)
        return connection


def new_client_id(role: str) -> str:
    """An id that no other client has."""
    return f"kinestream-{role}-{secrets.token_hex(4)}"
