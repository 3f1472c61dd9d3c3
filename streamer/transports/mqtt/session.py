"""Logging in: with MQTT 5 where the broker has it, else with 3.1.1."""

import secrets
from dataclasses import replace

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from streamer.transports.mqtt import refusals
from streamer.transports.mqtt.connection import ClientOptions, Connection
from streamer.transports.mqtt.failures import ConnectionFailure

# Mosquitto drops what neither is in flight nor fits its queue of 1000. Both together must fit the packet ids.
RECEIVE_MAXIMUM = 64_000
SESSION_EXPIRY_S = 28 * 24 * 3600
_FIRST_TIMEOUT_S, _TIMEOUT_S = 1.0, 10.0


async def connect(options: ClientOptions) -> Connection:
    """An open connection, or ConnectionFailure. A will that is refused is made plainer, or left out."""
    while True:
        try:
            return await _log_in(options)
        except ConnectionFailure as failure:
            will = options.will
            if will and will.retain and failure.reason == refusals.NO_RETAIN:
                will = replace(will, retain=False)
            elif will and will.qos and failure.reason == refusals.NO_QOS:
                will = replace(will, qos=0)
            elif will and failure.reason == refusals.NOT_AUTHORIZED:
                # The same code stands for a wrong password. Only a login without the will tells them apart.
                connection = await _log_in(replace(options, will=None))
                options.on_refused(will.topic, refusals.NOT_AUTHORIZED, True)
                return connection
            else:
                raise
            options = replace(options, will=will)


async def _log_in(options: ClientOptions) -> Connection:
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = RECEIVE_MAXIMUM
    if options.persistent:
        properties.SessionExpiryInterval = SESSION_EXPIRY_S
    clean = not options.persistent
    # Old brokers may just hang up on MQTT 5. So does one that is restarting, and it must not pass for old:
    # the versions subscribe to other filters, and a session with both would get each message twice.
    for attempt, timeout_s in enumerate((_FIRST_TIMEOUT_S, _TIMEOUT_S, _TIMEOUT_S)):
        if attempt == 2:
            await _make_sure_it_is_up(options)
        try:
            connection = Connection(options, v5=True, clean_start=clean, properties=properties)
            return await connection.open(timeout_s)
        except ConnectionFailure as failure:
            first_silence = failure.cause == "silent" and timeout_s == _FIRST_TIMEOUT_S
            if failure.cause == "version" or (first_silence and not await _speaks_5(options)):
                break
            if failure.cause != "closed" and not first_silence:
                raise
    if options.will:  # like the status; see `subscriptions`
        options = replace(options, will=replace(options.will, qos=0))
    return await Connection(options, v5=False, clean_session=clean).open(_TIMEOUT_S)


async def _make_sure_it_is_up(options: ClientOptions) -> None:
    """ConnectionFailure unless the broker answers a login with MQTT 3.1.1, which leaves our session alone."""
    probe = ClientOptions(options.broker, new_client_id("probe"), options.on_refused)
    try:
        (await Connection(probe, v5=False, clean_session=True).open(_TIMEOUT_S)).close()
    except ConnectionFailure as failure:
        if failure.reason is None:
            raise


async def _speaks_5(options: ClientOptions) -> bool:
    """Tell a slow broker from amqtt, which misreads a CONNECT with properties and waits for more."""
    bare = ClientOptions(replace(options.broker, username=None), new_client_id("probe"), options.on_refused)
    try:
        (await Connection(bare, v5=True).open(_TIMEOUT_S)).close()
    except ConnectionFailure as failure:
        if failure.cause == "silent":
            raise
        return failure.cause != "version"
    return True


def new_client_id(role: str) -> str:
    """An id that no other client has."""
    return f"kinestream-{role}-{secrets.token_hex(4)}"
