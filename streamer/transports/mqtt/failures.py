"""Why a connection failed, in words that say what to do about it."""

import ssl
from typing import Literal, TypeAlias

from paho.mqtt.client import WebsocketConnectionError
from paho.mqtt.reasoncodes import ReasonCode

from streamer.transports.mqtt.endpoint import PASSWORD_VARIABLE, Endpoint

Cause: TypeAlias = Literal[
    "unreachable",
    "tls",
    "credentials",
    "version",
    "refused",
    "subscription",
    "silent",
    "closed",
    "taken over",
    "dropped",
    "overrun",
]

_UNSUPPORTED_VERSION, _BAD_PASSWORD, _NOT_AUTHORIZED, _TAKEN_OVER = 0x84, 0x86, 0x87, 0x8E


class ConnectionFailure(Exception):
    """Why a connection failed or ended. The text is one line for the user; `cause` is its kind."""

    def __init__(self, cause: Cause, text: str) -> None:
        super().__init__(text)
        self.cause = cause


def from_socket(broker: Endpoint, error: BaseException | None, *, accepted: bool) -> ConnectionFailure:
    """The socket raised `error`, or just ended. `accepted` says whether the broker had let us in."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return ConnectionFailure(
            "tls",
            f"the certificate of the broker at {broker} is not trusted ({error.verify_message}); "
            "check mqtt.ca_file and the host name",
        )
    detail = getattr(error, "strerror", None) or str(error or "closed by the broker")
    if accepted:
        return ConnectionFailure("dropped", f"lost the connection to the broker at {broker} ({detail})")
    if isinstance(error, WebsocketConnectionError):
        return ConnectionFailure("refused", f"the broker at {broker} does not speak WebSocket on that path")
    if isinstance(error, ssl.SSLError) and "ALERT" in (error.reason or ""):
        return ConnectionFailure(
            "tls",
            f"the broker at {broker} refused TLS ({error.reason.lower().replace('_', ' ')}); "
            "check the client certificate in mqtt.cert_file",
        )
    if error is None or isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
        hint = "is it a TLS port, and does it want a client certificate?"
        if not broker.tls:
            hint = "does that port want mqtts:// or ws://?"
        return ConnectionFailure("closed", f"the broker at {broker} hung up without an answer; {hint}")
    return ConnectionFailure("unreachable", f"cannot reach the broker at {broker} ({detail})")


def from_refusal(broker: Endpoint, reason: ReasonCode) -> ConnectionFailure:
    """The broker answered our CONNECT with `reason`."""
    if reason.value not in (_BAD_PASSWORD, _NOT_AUTHORIZED):
        cause: Cause = "version" if reason.value == _UNSUPPORTED_VERSION else "refused"
        return ConnectionFailure(cause, f"the broker at {broker} refused the connection ({reason})")
    what = "wrong user name or password" if broker.username else "it wants a user name and password"
    return ConnectionFailure(
        "credentials",
        f"not authorized by the broker at {broker}: {what} "
        f"(mqtt.username, and {PASSWORD_VARIABLE} or mqtt.password_file)",
    )


def from_disconnect(broker: Endpoint, client_id: str, reason: ReasonCode) -> ConnectionFailure:
    """The broker ended the connection with `reason`."""
    if reason.value == _TAKEN_OVER:
        return shared_client_id(broker, client_id)
    return ConnectionFailure("dropped", f"lost the connection to the broker at {broker} ({reason})")


def shared_client_id(broker: Endpoint, client_id: str) -> ConnectionFailure:
    """Two clients with one id throw each other out in turn."""
    return ConnectionFailure(
        "taken over",
        f"the broker at {broker} drops us for what seems to be another instance with the same client id "
        f"{client_id!r}; stop that one, or give each its own mqtt.client_id",
    )


def not_mqtt(broker: Endpoint) -> ConnectionFailure:
    """Something else listens on that port."""
    return ConnectionFailure("refused", f"what answers at {broker} does not speak MQTT")


def refused_publication(broker: Endpoint, topic: str, code: int) -> str:
    """The broker answered a PUBLISH with this reason code."""
    reasons = {_NOT_AUTHORIZED: "not authorized; see its ACL", 0x95: "too large", 0x97: "quota exceeded"}
    return f"the broker at {broker} refused a message on {topic} ({reasons.get(code, f'reason {code:#x}')})"


def overrun(broker: Endpoint) -> ConnectionFailure:
    """Packet ids show that the broker skipped messages."""
    return ConnectionFailure(
        "overrun",
        f"the broker at {broker} skipped messages that we read too late (raise its max_queued_messages)",
    )


def silence(broker: Endpoint) -> ConnectionFailure:
    """The socket is open, but an answer is overdue."""
    return ConnectionFailure("silent", f"the broker at {broker} does not answer")
